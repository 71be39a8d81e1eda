"""Explaining any model: importance, interaction and partial dependence (Inglis et al. 2022)."""

from .dependence import Curves, Surface, partial_dependence
from .estimators import subject_of
from .matrix import VIVI
from .scores import vivi
from .zen import zen_paths

__all__ = ["VIVI", "Curves", "Surface", "partial_dependence", "subject_of", "vivi", "zen_paths"]
