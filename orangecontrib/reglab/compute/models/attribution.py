"""Sharing out among the features how far one row's prediction lies from a baseline."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..data.rows import Background
from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import whole_number
from ..runtime.progress import batches, stage
from .predictor import Predictor
from .shapley import (
    coalitions,
    exact_shapley,
    gains_in_orders,
    joined_after_each_step,
    random_orders,
)

# Up to so many predictions for a row, trying every set of features is no dearer than sampling.
_MOST_FOR_EXACT = 20_000
_MOST_CELLS = 2_000_000


class Shares(NamedTuple):
    """A baseline, and a contribution for each feature. Together they make the prediction."""

    baseline: float
    values: Floats


class Attribution(ABC):
    @abstractmethod
    def of(self, row: Floats) -> Shares:
        """In the units of the prediction."""

    def additive(self, row: Floats, class_code: int | None) -> Shares:
        """On the scale on which the model adds up its terms, if it has one."""
        return self.of(row)


class SampledAttribution(Attribution):
    """For any model, by calling it on mixtures of the row and the background."""

    def __init__(
        self, predictor: Predictor, background: Background, n_permutations: int, random_state: int
    ) -> None:
        n_pairs = whole_number(n_permutations, "The number of permutations", 2) // 2
        self._predictor = predictor
        self._background = background
        self._players = np.flatnonzero(predictor.used)
        self._baseline = float(background.weights @ predictor.at(background.x))
        self._is_exact = 2 ** len(self._players) * len(background.x) <= _MOST_FOR_EXACT
        if not self._is_exact:
            partners, weights = _partners(background.weights, n_pairs, random_state)
            self._partners = np.repeat(partners, 2)
            self._weights = np.repeat(weights / 2, 2)
            self._orders = random_orders(len(self._players), len(partners), random_state)

    def of(self, row: Floats) -> Shares:
        values = np.zeros(len(row))
        if len(self._players):
            values[self._players] = self._exact(row) if self._is_exact else self._sampled(row)
        return Shares(self._baseline, values)

    def _worths(self, row: Floats, others: Floats, is_own: Mask) -> Floats:
        """Predictions for the `others`, of shape (others, sets), with each set from the row."""
        mixed = np.repeat(others[:, None], is_own.shape[-2], axis=1)
        mixed[..., self._players] = np.where(is_own, row[self._players], mixed[..., self._players])
        return self._predictor.at(mixed.reshape(-1, len(row))).reshape(len(others), -1)

    def _exact(self, row: Floats) -> Floats:
        worths = self._worths(row, self._background.x, coalitions(len(self._players)))
        return exact_shapley(self._background.weights @ worths)

    def _sampled(self, row: Floats) -> Floats:
        n_steps = len(self._players) + 1
        worths = np.empty((len(self._orders), n_steps))
        for batch in batches(len(worths), _MOST_CELLS // (n_steps * len(row))):
            with stage(0, 0):
                others = self._background.x[self._partners[batch]]
                worths[batch] = self._worths(
                    row, others, joined_after_each_step(self._orders[batch])
                )
        gains = gains_in_orders(self._orders, worths)
        values = self._weights @ gains
        # The sample's baseline is not quite the background's. The noisiest values make that up.
        noise = self._weights @ (gains - values) ** 2
        if not noise.any():
            noise = np.ones(len(values))
        shortfall = worths[0, -1] - self._baseline - values.sum()
        return values + shortfall * noise / noise.sum()


def _partners(weights: Floats, n_pairs: int, random_state: int) -> tuple[Indices, Floats]:
    """A background row for each pair of orders, and its weight. With few rows, all serve alike."""
    if len(weights) <= n_pairs:
        repeats = n_pairs // len(weights)
        return np.tile(np.arange(len(weights)), repeats), np.tile(weights, repeats) / repeats
    shares = (np.arange(n_pairs) + np.random.default_rng(random_state).random()) / n_pairs
    rows = np.minimum(np.searchsorted(np.cumsum(weights), shares), len(weights) - 1)
    return rows, np.full(n_pairs, 1 / n_pairs)
