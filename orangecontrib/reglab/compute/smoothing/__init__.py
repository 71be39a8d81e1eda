"""Scatterplot smoothers."""

from .base import Band, Smoother
from .loess import Loess

__all__ = ["Band", "Loess", "Smoother"]
