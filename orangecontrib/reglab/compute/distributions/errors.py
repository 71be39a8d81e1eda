"""The distribution of a model's errors on rows that it has not seen (Barber et al. 2021).

Each error is divided by a smooth of the errors' size along the prediction. Of n such scores, the
k-th smallest is the quantile k / (n + 1), since a new score is as likely to fall in any gap.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..runtime.arrays import Floats, Seed
from ..runtime.messages import InputError, counted
from .base import Distribution
from .predictive import Predictive

FEWEST_ERRORS = 10
_ROWS_FOR_A_SIZE, _MOST_SIZES = 50, 8
# The scores are joined up between these normal scores, which gives them a smooth density.
_KNOTS = special.ndtri(
    [0.001, 0.005, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.995, 0.999]
)
_FAR = 1e6


@dataclass(frozen=True)
class UnseenErrors:
    """Their mean `sizes` at some `predictions`, and their `scores` at some `normal_scores`."""

    predictions: Floats
    sizes: Floats
    normal_scores: Floats
    scores: Floats
    count: int

    @classmethod
    def of(cls, predictions: Floats, y: Floats) -> "UnseenErrors":
        is_known = np.isfinite(predictions + y)
        predictions, errors, count = (
            predictions[is_known],
            (y - predictions)[is_known],
            is_known.sum(),
        )
        if count < FEWEST_ERRORS:
            raise InputError(
                f"Intervals need the errors of {FEWEST_ERRORS} rows that the model has not seen, "
                f"and there {'is' if count == 1 else 'are'} {counted(int(count), 'row')}."
            )
        n_parts = int(np.clip(count // _ROWS_FOR_A_SIZE, 1, _MOST_SIZES))
        parts = np.array_split(np.argsort(predictions, kind="stable"), n_parts)
        usual = np.abs(errors).mean() + 1e-100
        centres = np.array([predictions[own].mean() for own in parts])
        sizes = np.array([0.9 * np.abs(errors[own]).mean() + 0.1 * usual for own in parts])
        ranked = np.sort(errors / np.interp(predictions, centres, sizes))
        own_scores = special.ndtri(np.arange(1, count + 1) / (count + 1))
        knots = np.unique(np.clip(_KNOTS, own_scores[0], own_scores[-1]))
        scores = np.interp(knots, own_scores, ranked) + 1e-6 * knots  # Ties must still rise.
        # Beyond the outermost errors, the tails go on as a normal's would.
        slopes = scores[[0, -1]] - np.interp(0, knots, scores)
        far = _FAR * slopes / np.abs(knots[[0, -1]])
        knots, scores = np.r_[-_FAR, knots, _FAR], np.r_[far[0], scores, far[1]]
        return cls(centres, sizes, knots, scores, int(count))

    def law(self, predictions: Floats) -> "ScaledErrors":
        sizes = np.interp(predictions, self.predictions, self.sizes)
        return ScaledErrors(predictions, sizes, self.normal_scores, self.scores)

    def around(self, predictions: Floats) -> "ConformalPredictive":
        return ConformalPredictive(predictions, self.law(predictions), n_errors=self.count)


@dataclass(frozen=True)
class ScaledErrors(Distribution):
    """Each row's `location`, plus its `size` times a score."""

    location: Floats
    size: Floats
    normal_scores: Floats
    scores: Floats

    def mean(self) -> Floats:
        return self.location

    def std(self) -> Floats:
        return (self.ppf(special.ndtr(1)) - self.ppf(special.ndtr(-1))) / 2

    def logcdf(self, y: ArrayLike) -> Floats:
        return special.log_ndtr(self._to_normal(y))

    def logsf(self, y: ArrayLike) -> Floats:
        return special.log_ndtr(-self._to_normal(y))

    def ppf(self, probability: ArrayLike) -> Floats:
        scores = np.interp(special.ndtri(probability), self.normal_scores, self.scores)
        return self.location + self.size * scores

    def sample(self, random_state: Seed = None) -> Floats:
        return self.ppf(np.random.default_rng(random_state).random(len(self.location)))

    def _to_normal(self, y: ArrayLike) -> Floats:
        return np.interp(
            (np.asarray(y) - self.location) / self.size, self.scores, self.normal_scores
        )


@dataclass(frozen=True)
class ConformalPredictive(Predictive):
    n_errors: int = 1

    def draws(self, count: int, random: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
        """All rows share the doubt about the mean error, which rules a long sum."""
        assert self.distribution is not None
        bias = self.distribution.std() / np.sqrt(self.n_errors)
        for means, values in super().draws(count, random):
            yield means, values + bias * random.standard_normal()
