"""Scatterplot smoothers, and choosing their wiggliness."""

from ..runtime.storage import keep_old_names
from .base import Band, Knob, Smoother
from .bias_variance import TRUTHS, Experiment, simulate_fits, tradeoff
from .binned import BinnedMean
from .grouped import Grouped
from .loess import Loess
from .polynomial import Polynomial
from .regression_spline import RegressionSpline
from .running import RunningLine, RunningMean
from .smoothing_spline import SmoothingSpline
from .tuning import cross_validate

__all__ = [
    "TRUTHS",
    "Band",
    "BinnedMean",
    "Experiment",
    "Grouped",
    "Knob",
    "Loess",
    "Polynomial",
    "RegressionSpline",
    "RunningLine",
    "RunningMean",
    "Smoother",
    "SmoothingSpline",
    "cross_validate",
    "simulate_fits",
    "tradeoff",
]


keep_old_names(__name__)
