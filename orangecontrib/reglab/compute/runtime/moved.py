"""The released paths of modules that have moved, which still import."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_COMPUTE = "orangecontrib.reglab.compute"
_FOLDERS = {
    "runtime": ("arrays", "messages", "parallel", "progress", "storage", "threads", "warm_up"),
    "data": ("columns",),
    "drawing": ("scatter",),
}
_NEW_NAMES = {
    f"{_COMPUTE}.{module}": f"{_COMPUTE}.{folder}.{module}"
    for folder, modules in _FOLDERS.items()
    for module in modules
}


class MovedModules(MetaPathFinder, Loader):
    """Importing an old path gives the very module that the new one does."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _NEW_NAMES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_NEW_NAMES[module.__name__])
