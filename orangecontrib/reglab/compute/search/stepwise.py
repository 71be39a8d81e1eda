"""One round of changes to a model's terms, between two whole fits."""

import contextlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ..data.levels import level_codes
from ..runtime.parallel import in_parallel, in_pieces
from ..runtime.progress import checkpoint
from .blocks import SearchRows
from .choices import (
    Slot,
    TermChoice,
    alternatives,
    is_level,
    likeliest,
    size_of_interaction,
    straightened,
)
from .features import Feature
from .posterior import Posterior, Weighed
from .sample_fit import SampleFit, fit_sample

# A change must gain this much, so that no term goes back and forth.
_LEAST_GAIN = 0.05
# And this much more, times the EDF for each row: near an exact fit, chance changes gain a lot.
_CROWDING = 4.0
# What an interaction must show beyond the log of the odds against any one pair. The first few tell
# the reader which features act together, so they must be sure.
_N_FIRST_PAIRS = 3
_FIRST_PAIR_PRICE = 0.7
_LATER_PAIR_PRICE = -0.7
_FREE_SIZE = 60
_LEAST_PAIR_PRICE = 0.5
# How far tidying may move the rows' predictors: for each term, and in all for each row.
_NEGLIGIBLE = 1.0
_NEGLIGIBLE_FOR_A_ROW = 0.003
# Codes with more levels than this are weighed only if a quick look finds this much scatter.
_MANY_LEVELS = 15
_PROMISING_SCATTER = 2.0


@dataclass(frozen=True)
class Bounds:
    most_coefficients: int
    most_interactions: int
    n_pairs: int  # that there are to choose from
    forced: Collection[Feature]
    price_of_size: float = 0.0


@dataclass(frozen=True)
class SearchModel:
    """A fit, and the choice behind each of its terms, in the same order."""

    fit: SampleFit
    choices: Mapping[Slot, TermChoice]

    @property
    def pairs(self) -> list[Slot]:
        return [slot for slot in self.choices if len(slot) == 2]


class _Option(NamedTuple):
    """A term with its evidence, or no term."""

    choice: TermChoice | None = None
    evidence: float = 0.0
    weighed: Weighed | None = None


class Revision:
    def __init__(self, rows: SearchRows, model: SearchModel, bounds: Bounds) -> None:
        self._rows = rows
        self._bounds = bounds
        self._before = model
        self.posterior = Posterior.of(model.fit)
        self.choices = dict(model.choices)
        self._least_gain = _LEAST_GAIN + _CROWDING * model.fit.edf * rows.gamma / len(rows)

    @property
    def n_interactions(self) -> int:
        return sum(len(slot) == 2 for slot in self.choices)

    def by_importance(self, slots: Iterable[Slot]) -> list[Slot]:
        """The strongest first, and those with no term last."""
        sizes = {slot: self.posterior.importance(each.spec) for slot, each in self.choices.items()}
        return sorted(slots, key=lambda slot: -sizes.get(slot, 0.0))

    def reconsider(self, slot: Slot) -> None:
        """Give it the best of its terms, or none."""
        checkpoint()
        self._rows.forget_oldest()
        with contextlib.suppress(np.linalg.LinAlgError):
            self._reconsider(slot)

    def add_pairs(self, pairs: Sequence[Slot], most: int) -> None:
        """Up to `most` of these, from the best down, each weighed beside those before it."""
        weigh = partial(_evidence_of_pairs, self._rows, self.posterior)
        evidence = np.concatenate([[], *in_parallel(weigh, in_pieces(pairs, 4))])
        goal = min(self.n_interactions + most, self._bounds.most_interactions)
        for place in np.argsort(-evidence, kind="stable"):
            if self.n_interactions >= goal or evidence[place] < self._pair_price(pairs[place]):
                break
            self.reconsider(pairs[place])

    def tidy(self) -> None:
        """Straighten the curves, and then drop the terms, that all but change no prediction."""
        start = self.posterior
        most_in_all = _NEGLIGIBLE + _NEGLIGIBLE_FOR_A_ROW * len(self._rows)
        weakest_first = self.by_importance(self.choices)[::-1]
        lines = ((slot, straightened(slot, self.choices[slot])) for slot in weakest_first)
        changes = [(slot, line) for slot, line in lines if line is not None]
        unforced = [slot for slot in weakest_first if slot[0] not in self._bounds.forced]
        for slot, line in [*changes, *((slot, None) for slot in unforced)]:
            checkpoint()
            with contextlib.suppress(np.linalg.LinAlgError):
                simpler = self.posterior.without(self.choices[slot].spec)
                if line is not None:
                    columns = self._rows.columns(line.spec)
                    if columns is None:
                        continue
                    simpler = simpler.including(simpler.weigh(columns))
                is_slight = self.posterior.distance_to(simpler) < _NEGLIGIBLE
                if is_slight and start.distance_to(simpler) < most_in_all:
                    self._change(slot, line, simpler)

    def fitted(self) -> SearchModel | None:
        """None if nothing has changed."""
        if self.choices == self._before.choices:
            return None
        terms = [self.posterior.members[each.spec].columns for each in self.choices.values()]
        family = self._before.fit.family
        try:
            fit = fit_sample(self._rows, family, terms, self.posterior.warm_start())
        except np.linalg.LinAlgError:
            return None
        return SearchModel(fit, self.choices)

    def _reconsider(self, slot: Slot) -> None:
        if is_level(slot[0]):
            return
        choice = self.choices.get(slot)
        present, rest, share_used = _Option(), self.posterior, 0.0
        if choice is not None:
            rest = self.posterior.without(choice.spec)
            own = rest.weigh_removed(self.posterior.members[choice.spec])
            present, share_used = _Option(choice, own.evidence), own.share_used
        elif not self._is_promising(slot):
            return
        options = [] if slot[0] in self._bounds.forced and len(slot) == 1 else [_Option()]
        for other in alternatives(slot, choice, share_used):
            columns = self._rows.columns(other.spec)
            if columns is None or columns.spec in self.posterior.members:
                continue
            if (
                len(rest.places) + rest.n_predictors * columns.size
                <= self._bounds.most_coefficients
            ):
                weighed = rest.weigh(columns)
                options.append(
                    _Option(other._replace(spec=columns.spec), weighed.evidence, weighed)
                )
        best = max(
            options, key=lambda each: each.evidence - self._price(slot, each), default=present
        )
        gain = best.evidence - present.evidence
        price = self._price(slot, best) - self._price(slot, present) + self._least_gain
        if gain < price:
            return
        changed = rest if best.weighed is None else rest.including(best.weighed)
        if gain > 0 and gain / self.posterior.overdispersion_towards(changed) < price:
            return
        self._change(slot, best.choice, changed)

    def _change(self, slot: Slot, choice: TermChoice | None, posterior: Posterior) -> None:
        self.posterior = posterior
        if choice is None:
            del self.choices[slot]
        else:
            self.choices[slot] = choice

    def _is_promising(self, slot: Slot) -> bool:
        feature = slot[0]
        if len(slot) == 2 or not feature.is_extra or feature.n_values <= _MANY_LEVELS:
            return True
        codes = level_codes(feature.form.values(self._rows.frame))[0] + 1
        return self.posterior.scatter_of_levels(codes) > _PROMISING_SCATTER

    def _price(self, slot: Slot, option: _Option) -> float:
        if option.choice is None:
            return 0.0
        return option.choice.price + (self._pair_price(slot) if len(slot) == 2 else 0.0)

    def _pair_price(self, pair: Slot) -> float:
        """The more pairs interact, the likelier it is that one more does."""
        n_others = self.n_interactions - (pair in self.choices)
        odds = max(self._bounds.n_pairs + 2 - n_others, 1) / (1 + n_others)
        price = _FIRST_PAIR_PRICE if n_others < _N_FIRST_PAIRS else _LATER_PAIR_PRICE
        of_size = self._bounds.price_of_size * max(size_of_interaction(pair) - _FREE_SIZE, 0)
        return max(price + float(np.log(odds)), _LEAST_PAIR_PRICE) + of_size


def _evidence_of_pairs(
    rows: SearchRows, posterior: Posterior, pairs: Sequence[Slot]
) -> list[float]:
    evidence = [-np.inf] * len(pairs)
    for place, pair in enumerate(pairs):
        columns = rows.columns(likeliest(pair).spec)
        if columns is not None:
            with contextlib.suppress(np.linalg.LinAlgError):
                evidence[place] = posterior.weigh(columns).evidence
    return evidence
