"""Estimating the coefficients, the smoothness and a family's constants."""

from .criterion import Criterion
from .engine import Solution, solve

__all__ = ["Criterion", "Solution", "solve"]
