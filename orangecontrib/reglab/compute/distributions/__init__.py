"""The distribution that a fitted model gives each row. Every check rests on this interface."""

from .base import Band, Distribution, check_band
from .normal import Normal, SinhArcsinh
from .standard import Standard
from .tweedie import Tweedie

__all__ = ["Band", "Distribution", "Normal", "SinhArcsinh", "Standard", "Tweedie", "check_band"]
