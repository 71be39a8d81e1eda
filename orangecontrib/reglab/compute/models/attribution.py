"""Sharing out among the features how far one row's prediction lies from a baseline."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .predictor import Background
from ..gam.model.design import Block
from ..gam.model.terms import Encoded, Input
from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import InputError, whole_number
from ..runtime.progress import batches, checkpoint, stage
from .averager import Averager
from .gam_averager import GAMAverager
from ..gam.model.block_rows import BlockRows
from .shapley import (
    coalitions,
    exact_shapley,
    gains_in_orders,
    joined_after_each_step,
    random_orders,
)

# Up to so many predictions for a row, trying every set of features is no dearer than sampling.
_MOST_FOR_EXACT = 20_000
_MOST_FEATURES_IN_TERM = 10
_MOST_CELLS = 2_000_000
_PAIRS_THROUGH_THE_LINK = 100


class Shares(NamedTuple):
    """A baseline, and a contribution for each feature. Together they make the prediction."""

    baseline: float
    values: Floats


class Attribution:
    """For any model, by calling it on mixtures of the row and the background."""

    def __init__(
        self, averager: Averager, background: Background, n_permutations: int, random_state: int
    ) -> None:
        n_pairs = whole_number(n_permutations, "The number of permutations", 2) // 2
        self._averager = averager
        self._background = background
        self._players = np.flatnonzero(averager.used)
        self._baseline = float(background.weights @ averager.at(background.x))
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
        return self._averager.at(mixed.reshape(-1, len(row))).reshape(len(others), -1)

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


class _Part(NamedTuple):
    """A basis with its coefficients, or an offset, which has one input and no block."""

    predictor: int
    inputs: Sequence[Input]
    block: Block | None
    features: list[int]


class TermAttribution:
    """For a GAM, exactly: each term is a small game among its own features."""

    def __init__(self, averager: GAMAverager, background: Background) -> None:
        self._averager = averager
        self._background = background
        columns, design = averager.columns, averager.fit.design
        self._encoded = columns.encode(background.x, design.inputs)
        self._features = {each: columns.features_of([each]) for each in design.inputs}
        parts: list[tuple[int, Sequence[Input], Block | None]]
        parts = [(block.predictor, block.inputs, block) for block in design.blocks]
        parts += [(predictor, [offset], None) for predictor, offset in design.offsets]
        self._parts = [_Part(*part, sorted(columns.features_of(part[1]))) for part in parts]
        if any(len(part.features) > _MOST_FEATURES_IN_TERM for part in self._parts):
            raise TooEntangledError
        self._means = [self._mean(part, self._encoded) for part in self._parts]
        self.baselines = np.zeros(design.n_predictors)
        for part, mean in zip(self._parts, self._means, strict=True):
            self.baselines[part.predictor] += mean
        self._orders = random_orders(background.x.shape[1], _PAIRS_THROUGH_THE_LINK, 0)
        # While a slider moves, only its feature's terms change.
        self._latest: dict[int, tuple[bytes, Floats]] = {}

    def on_link_scale(self, row: Floats) -> Floats:
        """Of shape (predictors, features). With the `baselines`, they make the predictors."""
        values = np.zeros((len(self.baselines), len(row)))
        keys = [row[part.features].tobytes() for part in self._parts]
        stale = [i for i, key in enumerate(keys) if self._latest.get(i, (None,))[0] != key]
        inputs = list(dict.fromkeys(each for i in stale for each in self._parts[i].inputs))
        own = self._averager.columns.encode(row[None], inputs)
        for place in stale:
            checkpoint()
            self._latest[place] = keys[place], self._shares_of_part(place, row, own)
        for place, part in enumerate(self._parts):
            values[part.predictor, part.features] += self._latest[place][1]
        excess = self.baselines[0] + values[0].sum() - self._averager.fit.ceiling
        if excess > 0:  # The model levels off, which takes from all that raise it.
            rises = np.maximum(values[0], 0)
            values[0] -= excess * rises / rises.sum()
        return values

    def predictors(self, row: Floats) -> Floats:
        return self.baselines + self.on_link_scale(row).sum(axis=1)

    def of(self, row: Floats) -> Shares:
        """In the estimand's units: the features join in random orders, and pass the link."""
        on_link = self.on_link_scale(row)
        orders = self._orders
        steps = np.pad(on_link[:, orders], ((0, 0), (0, 0), (1, 0)))
        worths = self._averager.of_predictors(self.baselines[:, None, None] + steps.cumsum(axis=2))
        return Shares(float(worths[0, 0]), gains_in_orders(orders, worths).mean(axis=0))

    def _shares_of_part(self, place: int, row: Floats, own: Encoded) -> Floats:
        part = self._parts[place]
        worths = [self._means[place]]
        for is_own in coalitions(len(part.features))[1:]:
            chosen = set(np.compress(is_own, part.features).tolist())
            worths.append(self._mean(part, self._mixed(part, row, own, chosen)))
        return exact_shapley(np.array(worths))

    def _mixed(self, part: _Part, row: Floats, own: Encoded, chosen: set[int]) -> Encoded:
        """The part's inputs in the background, with the chosen features from the row."""
        encoded = {}
        for each in part.inputs:
            if self._features[each] <= chosen:
                encoded[each] = own[each]
            elif self._features[each].isdisjoint(chosen):
                encoded[each] = self._encoded[each]
            else:
                change = {feature: row[[feature]] for feature in chosen}
                encoded |= self._averager.columns.encode_changed(self._background.x, change, [each])
        return encoded

    def _mean(self, part: _Part, encoded: Encoded) -> float:
        if part.block is None:
            values = encoded[part.inputs[0]]
        else:
            values = BlockRows(part.block, encoded).times(self._averager.raw_beta)
        return float(values[0, 0] if len(values) == 1 else self._background.weights @ values[:, 0])


class TooEntangledError(InputError):
    """A term has too many features to try all their sets, as a principal component can."""

    def __init__(self) -> None:
        super().__init__(f"A term of the model has over {_MOST_FEATURES_IN_TERM} variables.")
