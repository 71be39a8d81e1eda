"""Fitted GAMs reduced to what the GAM Effects widget draws."""

from .comparisons import centile_panels, derivative_panels, difference_panels
from .panels import effect_panels
from .parts import EffectPanel, ModelRows, Surface
from .predictions import typical_inputs
from .table import effects_frame

__all__ = [
    "EffectPanel",
    "ModelRows",
    "Surface",
    "centile_panels",
    "derivative_panels",
    "difference_panels",
    "effect_panels",
    "effects_frame",
    "typical_inputs",
]
