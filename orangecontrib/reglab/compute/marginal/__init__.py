"""Effects in the response's own units, for any model (Arel-Bundock et al. 2024).

A `Subject` holds a model and what is to be predicted. Its averager averages that over a
`Population` of rows with some features changed, and gives intervals if the model has them.
Contrasts and slopes are functions of those averages.
"""

from .averaged_effects import average_predictions, contrasts, slopes
from .ratio_curves import RatioCurve, ratio_curve
from .row_contributions import contributions

__all__ = [
    "RatioCurve",
    "average_predictions",
    "contrasts",
    "contributions",
    "ratio_curve",
    "slopes",
]
