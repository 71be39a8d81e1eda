"""Effects in the response's own units, for any model (Arel-Bundock et al. 2024).

An `Averager` holds a model and an `Estimand`, which says what is predicted. It averages over a
`Population` of rows with some features changed. A `GAMAverager` also gives the gradients, from
which `Averaged` makes intervals. Contrasts and slopes are functions of those averages, and
`attribution` shares out one row's prediction.
"""

from .averaged_effects import average_predictions, contrasts, slopes
from .row_contributions import contributions

__all__ = ["average_predictions", "contrasts", "contributions", "slopes"]
