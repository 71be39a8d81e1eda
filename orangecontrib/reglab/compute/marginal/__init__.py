"""Effects in the response's own units, for any model."""

from .averaged_effects import average_predictions, contrasts, slopes

__all__ = ["average_predictions", "contrasts", "slopes"]
