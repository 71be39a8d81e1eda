"""The smoothers beside R, scikit-misc and Orange's Scatter Plot."""

import tracemalloc
from typing import Any

import numpy as np
from skmisc.loess import loess

from orangecontrib.reglab.compute import smoothing
from orangecontrib.reglab.datasets import EXAMPLES

from .harness import at_most, best_time, faster, r_data, r_time
from .widgets import Stage

ROWS, SLIDER_ROWS = 10**6, 10**4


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
    _slider_steps()
