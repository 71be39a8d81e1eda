"""Explaining any model: importance, interaction and partial dependence (Inglis et al. 2022)."""

from ..models.subject import subject_of
from .dependence import partial_dependence
from .effects import Curves, Surface
from .matrix import VIVI
from .scores import vivi
from .zen import zen_paths

__all__ = ["VIVI", "Curves", "Surface", "partial_dependence", "subject_of", "vivi", "zen_paths"]
