"""Dynamic added variable plots: a variable enters a linear model by degrees (Seo)."""

from .model import KINDS, AddedVariable, added_variable
from .views import View, Views

__all__ = ["KINDS", "AddedVariable", "View", "Views", "added_variable"]
