"""How inner loops are compiled. Numba is slow to import, so import this late."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numba
from numba.core import event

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
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # Nowhere to keep a cache: a read-only install and home.
        return numba.njit(**options)(function)
