"""Compiling the inner loops ahead of their first use, by doing a little of each kind of work.

That happens in another process, which leaves the machine code in Numba's cache. A thread would
hold up the windows, and could not be stopped at exit.
"""

import atexit
import contextlib
import functools
import os
import subprocess
import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

from .messages import collect_notices

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


@functools.cache
def compile_ahead() -> "subprocess.Popen[bytes] | None":
    """Start that process, once. It gives way to all others, and ends with this one."""
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.IDLE_PRIORITY_CLASS | subprocess.CREATE_NO_WINDOW
    try:
        process = subprocess.Popen(
            # With -P, no file in the user's folder can stand in for a module.
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ONE_THREAD,
            creationflags=flags,
        )
    except OSError:  # The loops then compile when they are first used.
        return None
    atexit.register(process.kill)
    return process


def is_compiling() -> bool:
    """Whether some work in this process is waiting for the compiler."""
    compilations = getattr(sys.modules.get(f"{__package__}.jit"), "COMPILATIONS", None)
    return compilations is not None and compilations.under_way > 0


def exercise() -> None:
    """Run a small case of each kind of work, the most used first."""
    random = np.random.default_rng(0)
    x = pd.DataFrame(random.random((120, 2)), columns=["a", "b"])
    y = np.sin(4 * x["a"]) + x["b"] + random.normal(0, 0.3, len(x))
    works: list[Callable[[pd.DataFrame, pd.Series], None]]
    works = [_smooth, _fit_gams, _fit_times, _check, _rank, _explain]
    with collect_notices():
        for work in works:
            work(x, y)


def _smooth(x: pd.DataFrame, y: pd.Series) -> None:
    from ..smoothing import Loess, RegressionSpline, RunningLine, SmoothingSpline
    from ..smoothing.counting import Boxes
    from ..smoothing.local_regression import MOST_UNCONDENSED
    from ..smoothing.moments import fits_from_moments
    from ..smoothing.polyharmonic import PolyharmonicSpline

    for smoother in (Loess(), RunningLine(), SmoothingSpline(), RegressionSpline()):
        smoother.fit(x[["a"]], y).estimate(x[["a"]])
        smoother.equivalent_kernel([0.5])
    surface = Loess().fit(x, y)
    surface.equivalent_kernel([0.5, 0.5])
    many = np.linspace(0, 1, MOST_UNCONDENSED + 1)
    Loess().fit(many, many)
    regression = surface._patchwork.regression
    points = regression.neighbourhoods.points
    PolyharmonicSpline.through(points, fits_from_moments(regression, points), 1.0).evaluate(points)
    Boxes.of(x.to_numpy()).count_within(x.to_numpy(), np.ones(len(x)))


def _fit_gams(x: pd.DataFrame, y: pd.Series) -> None:
    from ..gam import GAM

    frame = x.assign(y=y, n=np.arange(len(y)) % 4, g=np.resize(list("pqr"), len(y)))
    for gam in (
        GAM("y ~ s(a) + s(b, bs='cr') + g"),
        GAM("n ~ te(a, b, k=3) + s(g, bs='re')", family="poisson"),
        GAM(["y ~ s(a, bs='cr')", "~ b"]),
    ):
        gam.fit(frame).standard_error(frame)
    # A thin plate spline of many knots has a loop of its own.
    many = np.linspace(0, 1, 400)
    GAM("y ~ s(a)").fit(pd.DataFrame({"a": many, "y": np.resize(y, len(many))}))


def _fit_times(x: pd.DataFrame, y: pd.Series) -> None:
    from ..gam import GAM

    GAM(f"Surv(time) ~ {x.columns[0]}", "cox").fit(x, y.abs())


def _check(x: pd.DataFrame, y: pd.Series) -> None:
    from ..checks import density_check, grid_check

    density_check(y.to_numpy(), x["a"])
    grid_check(y.to_numpy(), x["a"], n_simulations=10)


def _rank(x: pd.DataFrame, y: pd.Series) -> None:
    from ..partition import relevance

    relevance(x, y)
    relevance(x, y, pairs=True, validation=(x, y))


def _explain(x: pd.DataFrame, y: pd.Series) -> None:
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

    from ..explain import vivi

    is_high = y > y.median()
    vivi(RandomForestRegressor(2, random_state=0).fit(x, y), x, y)
    vivi(RandomForestClassifier(2, random_state=0).fit(x, is_high), x, is_high)


if __name__ == "__main__":
    with contextlib.suppress(AttributeError, OSError):  # Windows has no `nice`.
        os.nice(19)
    exercise()
