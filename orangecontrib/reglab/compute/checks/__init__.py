"""Residual checks for any model that gives each row a distribution."""

from .qq import QQCurve, normal_scores, qq_curve
from .residual import normal_reference, residuals

__all__ = ["QQCurve", "normal_reference", "normal_scores", "qq_curve", "residuals"]
