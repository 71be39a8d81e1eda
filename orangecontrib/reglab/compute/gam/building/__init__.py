"""From formulas and training rows to a design whose coefficients are all identifiable."""

from .assembly import Assembled, assemble

__all__ = ["Assembled", "assemble"]
