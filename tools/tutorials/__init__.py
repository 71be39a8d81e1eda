"""The tutorial workflows. Saving them from the canvas would pickle Orange's own settings.

Each module beside this one has `TUTORIALS`, by file name.
"""

import pkgutil
from importlib import import_module

from .scheme import Tutorial


def all_tutorials() -> dict[str, Tutorial]:
    names = (module.name for module in pkgutil.iter_modules(__path__))
    modules = (import_module(f"{__name__}.{name}") for name in names if name != "__main__")
    return dict(sorted(i for module in modules for i in getattr(module, "TUTORIALS", {}).items()))
