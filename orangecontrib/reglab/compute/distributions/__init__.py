"""The distribution that a fitted model gives each row. Every check rests on this interface."""

from .base import Band, Distribution, check_band
from .discrete import Categorical, ZeroInflated
from .normal import Normal, SinhArcsinh
from .quantiles import BetweenQuantiles
from .standard import Standard
from .tweedie import Tweedie

__all__ = [
    "Band",
    "BetweenQuantiles",
    "Categorical",
    "Distribution",
    "Normal",
    "SinhArcsinh",
    "Standard",
    "Tweedie",
    "ZeroInflated",
    "check_band",
]
