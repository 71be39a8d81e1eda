"""Shrinking less, where the classes can be told apart almost perfectly.

The marginal likelihood is nearly flat there, and Laplace's approximation to it leaves the
probabilities too timid. A gamma below 1 counts each row as more than one, which sharpens them.
"""

import numpy as np

from .blocks import SearchRows
from .sample_fit import SampleFit, fit_sample

_GAMMAS = (0.5, 0.25, 0.12, 0.06)
# Each must leave at most this share of the log loss.
_CLEARLY_LESS = 0.9
_LOW_LOSS = 0.1


def sharpened(rows: SearchRows, fit: SampleFit) -> tuple[SampleFit, float] | None:
    """A sharper fit and its gamma, if rows that are left out clearly gain by it."""
    if not fit.family.n_classes or fit.error > _LOW_LOSS:
        return None
    best = None
    for gamma in _GAMMAS:
        heavier = SearchRows(rows.frame, rows.y, rows.weights / gamma, rows.holdout)
        try:
            sharper = fit_sample(heavier, fit.family, fit.terms)
            if not (sharper.pooled.converged and sharper.error < _CLEARLY_LESS * fit.error):
                break
        except np.linalg.LinAlgError:
            break
        fit = sharper
        best = sharper, gamma
    return best
