"""Residual checks for any model that gives each row a distribution."""

from .calibration import Calibration, calibration_curve
from .density import DensityCheck, density_check
from .grid import GridCheck, grid_check
from .hazards import HazardCheck, proportional_hazards
from .histogram import Histogram, histogram, rootogram
from .lags import Correlogram, correlogram
from .patterns import Pattern, find_patterns
from .qq import QQ, QQCurve, qq_curve
from .reference import class_reference, normal_reference
from .residual import Residuals, residuals

__all__ = [
    "QQ",
    "Calibration",
    "Correlogram",
    "DensityCheck",
    "GridCheck",
    "HazardCheck",
    "Histogram",
    "Pattern",
    "QQCurve",
    "Residuals",
    "calibration_curve",
    "class_reference",
    "correlogram",
    "density_check",
    "find_patterns",
    "grid_check",
    "histogram",
    "normal_reference",
    "proportional_hazards",
    "qq_curve",
    "residuals",
    "rootogram",
]
