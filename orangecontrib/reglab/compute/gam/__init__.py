"""Generalised additive models, with mgcv's formulas and mgcv's answers."""

from ..storage import keep_old_names
from .estimator import GAM
from .formula import FormulaError, parse_formula, suggest_formula
from .pygam_import import from_pygam

__all__ = ["GAM", "FormulaError", "from_pygam", "parse_formula", "suggest_formula"]


keep_old_names(__name__)
