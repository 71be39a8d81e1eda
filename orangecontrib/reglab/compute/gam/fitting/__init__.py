"""Estimating the coefficients, the smoothness and a family's constants."""

from .engine import Solution, solve

__all__ = ["Solution", "solve"]
