"""The curves for many values of a smoother's knob, with the work that they share done once."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

from ..runtime.arrays import Floats, Indices
from ..runtime.messages import collect_notices
from ..runtime.parallel import in_parallel
from ..runtime.threads import one_blas_thread
from .loess import Loess
from .running import RunningLine, RunningMean
from .smoothing_spline import SmoothingSpline

# With fewer rows, separate fits are quick enough.
FEWEST_ROWS = 100_000
_KNOBS: dict[type, str] = {
    Loess: "span",
    RunningLine: "k",
    RunningMean: "k",
    SmoothingSpline: "lam",
}


def can_sweep(smoothers: Sequence[Any], shape: tuple[int, ...]) -> bool:
    """Whether they differ only in their knob, and have many rows of one predictor."""
    first = smoothers[0]
    if shape[0] < FEWEST_ROWS or shape[1] > 1 or type(first) not in _KNOBS:
        return False
    if isinstance(first, Loess) and first.weighting != "tricube":
        return False
    unturned = {_KNOBS[type(first)]: None}
    return all(
        type(other) is type(first)
        and other.is_linear
        and getattr(other, "df", None) is None
        and other.get_params() | unturned == first.get_params() | unturned
        for other in smoothers
    )


def sweeping_order(smoothers: Sequence[Any], line: Floats) -> Indices:
    """LOESS sorts each fold's rows, so it gains from one sort of them all.

    The running smoothers break ties by the order of the rows, which must then stay.
    """
    return np.argsort(line) if isinstance(smoothers[0], Loess) else np.arange(len(line))


def sweep(smoothers: Sequence[Any], x: Floats, y: Floats, weights: Floats, at: Floats) -> Floats:
    """Each smoother's curve through these clean rows, of shape (smoothers, len(at))."""
    order = np.argsort(at[:, 0])
    curves = np.empty((len(smoothers), len(at)))
    # The range reaches the wiggliest curves on purpose, so their notices are no news.
    with collect_notices():
        found = type(smoothers[0])._sweep(smoothers, x, y, weights, at[order])
        for curve, values in zip(curves, found, strict=True):
            curve[order] = values
    return curves


def swept_edf(smoothers: Sequence[Any], x: Floats, y: Floats, weights: Floats) -> Floats:
    """Each smoother's effective degrees of freedom on these clean rows."""
    if isinstance(smoothers[0], Loess):
        with collect_notices(), one_blas_thread():
            return Loess._swept_edf(smoothers, x, y, weights)
    return np.array(list(in_parallel(partial(_edf, x, y, weights), smoothers)))


def _edf(x: Floats, y: Floats, weights: Floats, smoother: Any) -> float:
    with collect_notices():
        return float(clone(smoother).fit(x, y, weights).edf_)
