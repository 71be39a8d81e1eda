"""Fitted GAMs reduced to what the GAM Effects widget draws."""

from .comparisons import centile_panels, derivative_panels, difference_panels
from .groups import random_effect_panels
from .panels import effect_panels
from .parts import EffectPanel, EffectSurface, ModelRows
from .predictions import typical_inputs
from .table import effects_frame

# The name under which it was released.
Surface = EffectSurface

__all__ = [
    "EffectPanel",
    "EffectSurface",
    "ModelRows",
    "Surface",
    "centile_panels",
    "derivative_panels",
    "difference_panels",
    "effect_panels",
    "effects_frame",
    "random_effect_panels",
    "typical_inputs",
]
