"""Generalised additive models, with mgcv's formulas and mgcv's answers."""

from .estimator import GAM
from .formula import parse_formula
from .suggestion import suggest_formula
from .syntax import FormulaError

__all__ = ["GAM", "FormulaError", "parse_formula", "suggest_formula"]
