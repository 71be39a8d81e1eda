"""The smoothers beside R, scikit-misc and Orange's Scatter Plot."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from skmisc.loess import loess

from orangecontrib.reglab.compute import smoothing
from orangecontrib.reglab.datasets import EXAMPLES

from .harness import (
    FIRST_RELEASE,
    ROOT,
    at_most,
    best_time,
    environment_for,
    faster,
    r_data,
    r_time,
    released,
    row,
)
from .widgets import Stage

ROWS, SLIDER_ROWS = 10**6, 10**4
SURFACES = {
    "gentle": lambda a, b, c: np.sin(3 * a) + b * c,
    "sharp": lambda a, b, c: np.sin(12 * a) * np.cos(9 * b) + c,
}
# What the widget computes, in names that the release has too. A small case compiles the loops.
# The release keeps all of its 220 fits until the end, in about 18 GB. So each is made on a copy
# that is dropped at once, which spares the release that memory and leaves its arithmetic alone.
_TUNING = """
import sys, time
from sklearn.base import clone
from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute import smoothing
from orangecontrib.reglab.datasets import EXAMPLES
from orangecontrib.reglab.widgets.owtunesmoother import compare

score = smoothing.tuning._score
smoothing.tuning._score = lambda x, y, w, piece: score(x, y, w, (clone(piece[0]), piece[1]))
learner = SmootherLearner(getattr(smoothing, sys.argv[1])())
for n_rows in (100, int(sys.argv[2])):
    data = to_table(EXAMPLES["wave"].load(n_rows)[["x", "y"]], target="y")
    start = time.perf_counter()
    compare([learner], data, 10, 0)
print(time.perf_counter() - start)
"""


def _against_peers() -> None:
    frame = EXAMPLES["wave"].load(ROWS)
    x, y, grid = frame["x"].to_numpy(), frame["y"].to_numpy(), np.linspace(0, 10, 200)
    with r_data({"x": x, "y": y}) as setup:
        r_loess = r_time(setup, "loess(y ~ x, d, statistics = 'none')")
        r_spline = r_time(setup, "smooth.spline(d$x, d$y)")
    misc = best_time(lambda: loess(x, y, trace_hat="approximate").fit())[0]
    peer, theirs = min(("R's `loess`", r_loess), ("scikit-misc", misc), key=lambda pair: pair[1])
    ours = best_time(lambda: smoothing.Loess().fit(x, y).band(grid))[0]
    faster("LOESS with its band, 10⁶ rows", ours, f"{peer} with none", theirs, 2)
    ours = best_time(lambda: smoothing.SmoothingSpline().fit(x, y))[0]
    faster("Smoothing spline with GCV, 10⁶ rows", ours, "`smooth.spline`", r_spline, 10)

    def peak(n_rows: int) -> float:
        kinds = [smoothing.BinnedMean, smoothing.RunningMean, smoothing.RunningLine]
        tracemalloc.start()
        for kind in (
            *kinds,
            smoothing.Loess,
            smoothing.SmoothingSpline,
            smoothing.RegressionSpline,
        ):
            kind().fit(x[:n_rows], y[:n_rows]).band(x[:n_rows])
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most / 1e9

    at_most(
        "Any smoother, 10⁶ rows: peak memory", peak(ROWS), "10⁵ rows", peak(ROWS // 10), 12, "GB"
    )


def _three_predictors(name: str, surface: Callable[..., np.ndarray]) -> None:
    def case(n_rows: int) -> tuple[np.ndarray, np.ndarray]:
        random = np.random.default_rng(0)
        x = random.random((n_rows, 3))
        return x, surface(*x.T) + random.normal(0, 0.3, n_rows)

    def timed(x: np.ndarray, y: np.ndarray, repeats: int) -> tuple[float, np.ndarray]:
        return best_time(lambda: smoothing.Loess().fit(x, y).predict(x), repeats)

    x, y = case(20_000)
    ours, fit = timed(x, y, 2)
    work = f"LOESS of three predictors, {name}, 20,000 rows"
    with r_data({**dict(zip("abc", x.T, strict=True)), "y": y}) as setup:
        default = r_time(setup, "predict(loess(y ~ a + b + c, d), d)", 1)
        with tempfile.NamedTemporaryFile() as file:
            bare_fit = "predict(loess(y ~ a + b + c, d, statistics = 'none'), d)"
            bare = r_time(setup, bare_fit)
            r_time(setup, f"writeBin(as.vector({bare_fit}), {file.name!r})", 1)
            r_fit = np.fromfile(file.name)
    at_most(work, ours, "R's default `loess`", default, 5)
    at_most(work, ours, "`loess` with no statistics", bare, 5)
    exact = smoothing.Loess().sketch(x, y, None, x[:2000])
    error, r_error = (np.abs(each[:2000] - exact).max() / y.std() for each in (fit, r_fit))
    shown = f"{error:.2g} sd", f"R's, {r_error:.2g} sd", f"{error / r_error:.2g}×"
    row(f"{work}: largest error", *shown, "≤ 1×", error <= r_error)
    at_most("The same, 200,000 rows", timed(*case(200_000), 1)[0], "20,000 rows", ours, 13)


def _tuning() -> None:
    def seconds(source: Path, kind: str) -> float:
        command = [sys.executable, "-c", _TUNING, kind, str(ROWS)]
        printed = subprocess.check_output(command, cwd=source, env=environment_for(source))
        return float(printed.split()[-1])

    with released(FIRST_RELEASE) as folder:
        for name, kind in (("LOESS", "Loess"), ("a smoothing spline", "SmoothingSpline")):
            ours, theirs = seconds(ROOT, kind), seconds(folder, kind)
            faster(f"Tune Smoother, {name}, 10⁶ rows", ours, "the first release", theirs, 5)


def _slider_steps() -> None:
    from orangecontrib.reglab.bridge.tables import to_table
    from orangecontrib.reglab.widgets.owloess import OWLoess
    from orangecontrib.reglab.widgets.owrunningsmoother import OWRunningSmoother
    from orangecontrib.reglab.widgets.owspline import OWSpline

    stage = Stage()
    frame = EXAMPLES["wave"].load(SLIDER_ROWS)
    data = to_table(frame.assign(target=frame["y"]), target="target", metas=["truth"])
    theirs = stage.scatter_plot_redraw(data)
    knobs: dict[Any, str] = {OWRunningSmoother: "k", OWLoess: "span", OWSpline: "lam"}
    for kind, knob in knobs.items():
        widget = stage.open(kind, data=data)
        ours = stage.sweep(widget, getattr(widget, f"{knob}_control").slider)
        at_most(f"{kind.name}: a slider step, 10⁴ rows", ours, "Scatter Plot's redraw", theirs, 1)


def run() -> None:
    _against_peers()
    for name, surface in SURFACES.items():
        _three_predictors(name, surface)
    _tuning()
    _slider_steps()
