"""A GAM's Shapley values, exactly and term by term."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..data.rows import Background
from ..gam.inference.estimands import mixture_of_class
from ..gam.model.block_rows import BlockRows
from ..gam.model.design import Block
from ..gam.model.terms import Encoded, Input
from ..runtime.arrays import Floats
from ..runtime.messages import InputError
from ..runtime.progress import checkpoint
from .attribution import Attribution, Shares
from .shapley import (
    coalitions,
    exact_shapley,
    gains_in_orders,
    random_orders,
)

if TYPE_CHECKING:
    from .gam_averager import GAMAverager

_MOST_FEATURES_IN_TERM = 10
_PAIRS_THROUGH_THE_LINK = 100


class _Part(NamedTuple):
    """A basis with its coefficients, or an offset, which has one input and no block."""

    predictor: int
    inputs: Sequence[Input]
    block: Block | None
    features: list[int]


class TermAttribution(Attribution):
    """For a GAM, exactly: each term is a small game among its own features."""

    def __init__(self, averager: "GAMAverager", background: Background) -> None:
        self._averager = averager
        self._background = background
        design = averager.fit.design
        self._raw_beta = design.to_raw(averager.fit.beta)
        self._encoded = averager.encode(background.x, design.inputs)
        self._features = {each: averager.features_of([each]) for each in design.inputs}
        parts: list[tuple[int, Sequence[Input], Block | None]]
        parts = [(block.predictor, block.inputs, block) for block in design.blocks]
        parts += [(predictor, [offset], None) for predictor, offset in design.offsets]
        self._parts = [_Part(*part, sorted(averager.features_of(part[1]))) for part in parts]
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
        own = self._averager.encode(row[None], inputs)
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
        averager, on_link = self._averager, self.on_link_scale(row)
        if averager.fit.design.alias_causes:
            averager.tell_if_undecided(averager.encode(row[None], averager.fit.design.inputs))
        orders = self._orders
        steps = np.pad(on_link[:, orders], ((0, 0), (0, 0), (1, 0)))
        worths = averager.score.at(
            averager.fit, self.baselines[:, None, None] + steps.cumsum(axis=2)
        )
        return Shares(float(worths[0, 0]), gains_in_orders(orders, worths).mean(axis=0))

    def additive(self, row: Floats, class_code: int | None) -> Shares:
        fit = self._averager.fit
        mixture = (
            np.eye(len(self.baselines))[0]
            if class_code is None
            else mixture_of_class(fit, class_code)
        )
        return Shares(float(mixture @ self.baselines), mixture @ self.on_link_scale(row))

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
                encoded |= self._averager.encode_changed(self._background.x, change, [each])
        return encoded

    def _mean(self, part: _Part, encoded: Encoded) -> float:
        if part.block is None:
            values = encoded[part.inputs[0]]
        else:
            values = BlockRows(part.block, encoded).times(self._raw_beta)
        return float(values[0, 0] if len(values) == 1 else self._background.weights @ values[:, 0])


class TooEntangledError(InputError):
    """A term has too many features to try all their sets, as a principal component can."""

    def __init__(self) -> None:
        super().__init__(f"A term of the model has over {_MOST_FEATURES_IN_TERM} variables.")
