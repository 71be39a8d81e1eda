"""A quick ranking of all the pairs, by what the model's scores still show along them.

Each feature has a few plain shapes: polynomials in its rank, or its levels. Two matrix products
give the score test of every product of two shapes. A pair's rank is the evidence that its products
would have if they were independent, at the best of a few prior variances.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special, stats

from ..data.columns import numbers
from ..data.levels import level_codes
from ..runtime.arrays import Floats
from ..runtime.progress import batches
from .choices import Slot
from .features import Feature

MOST_LEVELS = 150
# The prior variances of a line, a parabola and a cubic in the rank.
_BY_DEGREE = (1.0, 0.4, 0.2)
_SIGNAL_TO_NOISE = 4.0 ** np.arange(6)
_ROWS_IN_BATCH = 5000


def can_interact(feature: Feature) -> bool:
    return not (feature.is_extra or feature.runs_with_time) and not (
        feature.is_factor and feature.n_values > MOST_LEVELS
    )


def ranked_pairs(
    frame: pd.DataFrame, features: Sequence[Feature], score: Floats, curvature: Floats
) -> list[Slot]:
    """The most promising first. `score` and `curvature` are the rows' under the model."""
    if len(features) < 2:
        return []
    shapes, variances = zip(*(_shapes(feature, frame) for feature in features), strict=True)
    starts = np.cumsum([0, *map(len, variances[:-1])])
    prior = np.outer(np.concatenate(variances), np.concatenate(variances))
    squares = _squared_tests(np.hstack(shapes), score, curvature)
    evidence = np.full((len(features),) * 2, -np.inf)
    for signal in _SIGNAL_TO_NOISE:
        shrinkage = signal * prior / (1 + signal * prior)
        own = squares * shrinkage + len(score) * np.log1p(-shrinkage)
        by_pair = np.add.reduceat(np.add.reduceat(own, starts, axis=0), starts, axis=1)
        evidence = np.maximum(evidence, by_pair)
    places = sorted(itertools.combinations(range(len(features)), 2), key=lambda at: -evidence[at])
    return [(features[i], features[j]) for i, j in places]


def _squared_tests(shapes: Floats, score: Floats, curvature: Floats) -> Floats:
    """Summed over the predictors. Half of each variance is the observed one, against outliers."""
    squares = np.zeros((shapes.shape[1],) * 2)
    for k, own in enumerate(score):
        noise = (own**2 + curvature[k, k]) / 2
        sums, variances = np.zeros_like(squares), np.zeros_like(squares)
        for rows in batches(len(own), _ROWS_IN_BATCH):
            sums += (shapes[rows].T * own[rows]) @ shapes[rows]
            weighted = shapes[rows] ** 2 * np.sqrt(noise[rows])[:, None]
            variances += weighted.T @ weighted
        squares += sums**2 / (variances + 1e-300)
    return squares


def _shapes(feature: Feature, frame: pd.DataFrame) -> tuple[Floats, Floats]:
    """Centred columns, and their prior variances."""
    column = feature.form.values(frame)
    if feature.is_factor:
        codes = pd.factorize(level_codes(column)[0], sort=True)[0]
        shapes = np.eye(codes.max() + 1)[codes]
        if shapes.shape[1] == 2:
            return shapes[:, 1:] - shapes[:, 1].mean(), np.ones(1)
        return shapes - shapes.mean(axis=0), shapes.mean(axis=0)
    x = numbers(column)
    ranks = stats.rankdata(np.where(np.isnan(x), np.nanmedian(x), x)) / len(x)
    degrees = np.arange(1, min(feature.n_values, len(_BY_DEGREE) + 1))
    shapes = special.eval_legendre(degrees, 2 * ranks[:, None] - 1)
    return np.linalg.qr(shapes - shapes.mean(axis=0))[0], np.array(_BY_DEGREE)[degrees - 1]
