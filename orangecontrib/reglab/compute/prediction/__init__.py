"""Putting a model to work: predictions with their intervals, forecasts, and the best settings.

rows        a table of predictions for new rows, with a note for each
scenarios   rows in which some variables go through ranges or lists
totals      sums and means by group, from joint draws
survival    a Cox model's survival curves
conformal   intervals for a model that has no distribution
best        the settings at which a model predicts the most, the least or a goal
"""

from .best import best_settings
from .conformal import Conformal
from .rows import predict
from .survival import SurvivalCurves, survival_curves

__all__ = ["Conformal", "SurvivalCurves", "best_settings", "predict", "survival_curves"]
