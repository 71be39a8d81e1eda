"""The statistics. Nothing in here imports Qt or Orange."""
