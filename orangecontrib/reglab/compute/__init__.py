"""The statistics. Nothing in here imports Qt or Orange."""

import sys

from .runtime.moved import MovedModules

sys.meta_path.append(MovedModules())
