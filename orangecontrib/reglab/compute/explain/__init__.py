"""Explaining any model: importance, interaction and partial dependence (Inglis et al. 2022)."""

from .dependence import partial_dependence
from .effects import Curves, Surface
from .estimators import subject_of
from .matrix import VIVI
from .scores import vivi
from .zen import zen_paths

__all__ = ["VIVI", "Curves", "Surface", "partial_dependence", "subject_of", "vivi", "zen_paths"]
