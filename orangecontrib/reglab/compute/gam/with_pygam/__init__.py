"""pyGAM as the engine for shapes and expectiles, and its own models as ours."""
