"""How inner loops are compiled. Numba is slow to import, so import this late."""

import functools
import inspect
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

import numba
from numba.core import event
from numba.misc.appdirs import AppDirs

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Compilations(event.Listener):
    """Counts the loops that are being compiled. Loading one from the cache does not count."""

    under_way = 0

    def on_start(self, _: object) -> None:
        self.under_way += 1

    def on_end(self, _: object) -> None:
        self.under_way -= 1


COMPILATIONS = Compilations()
event.register("numba:compile", COMPILATIONS)


def compiled(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Compile a loop that releases the GIL and may reorder its sums to use SIMD."""
    options = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
    options["no_cfunc_wrapper"] = True  # Nothing calls a loop from C, so that need not be compiled.
    return numba.njit(cache=_prepare_cache(Path(inspect.getfile(function))), **options)(function)


def _prepare_cache(source: Path) -> bool:
    """Point Numba at a folder that can be written, and say whether there is one.

    Numba would try the folders with `tempfile`, which on Windows answers a refusal by trying
    again two billion times. That hangs in an Orange that is installed for all users.
    """
    if _is_writable(Path(numba.config.CACHE_DIR or source.parent / "__pycache__")):
        return True
    of_user = AppDirs(appname="numba", appauthor=False).user_cache_dir
    if not _is_writable(Path(of_user)):
        return False
    numba.config.CACHE_DIR = of_user
    return True


@functools.cache
def _is_writable(folder: Path) -> bool:
    trial = folder / f"trial-{secrets.token_hex(8)}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        trial.touch()
        trial.unlink()
    except OSError:
        return False
    return True
