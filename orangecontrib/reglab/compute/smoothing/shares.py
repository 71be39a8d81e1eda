"""A smoother of zeros and ones, read as the chance of a one."""

import numpy as np
from scipy import special

from ..distributions import Band
from ..runtime.arrays import Floats
from .base import Estimate, Smoother


def as_chance(fit: Floats, n_rows: int) -> Floats:
    """A local line can leave the range from 0 to 1, and no number of rows proves a certainty."""
    margin = 0.5 / (n_rows + 1)
    return np.clip(fit, margin, 1 - margin)


def chance_estimate(smoother: Smoother, x: Floats, level: float, n_rows: int) -> Estimate:
    """With Wilson's interval, for as many rows as would give a plain mean the curve's variance."""
    fit, per_row = smoother._at(x)
    per_row = per_row * smoother.mean_weight_
    chance = as_chance(fit, n_rows)
    z = special.ndtri((1 + level) / 2)
    pull = z**2 * per_row
    middle = (chance + pull / 2) / (1 + pull)
    half = z * np.sqrt(per_row * (chance * (1 - chance) + pull / 4)) / (1 + pull)
    unknown = np.full(len(fit), np.nan)
    error = np.sqrt(per_row * chance * (1 - chance))
    return Estimate(chance, error, Band(middle - half, middle + half), Band(unknown, unknown))
