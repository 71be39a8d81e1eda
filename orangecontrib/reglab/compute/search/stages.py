"""The search itself: from the mean to lines, curves, a family, interactions and the spread."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..runtime.progress import checkpoint, stage
from . import wording
from .blocks import SearchRows
from .choices import Slot, TermChoice, can_bend, likeliest, plainest, size_of_interaction
from .effort import Effort
from .families import best_family, predicts_as_well
from .features import Feature
from .pairs import can_interact, ranked_pairs
from .sample_fit import FamilyAndLink, SampleFit, fit_sample
from .separation import sharpened
from .spread import with_spread
from .stepwise import Bounds, Revision, SearchModel

# The evidence that all the terms together must have over the mean.
_SIGNAL = 3.6
_MOST_FIRST_CURVES = 30
_ROOM_FOR_A_CURVE = 10
_MOST_TO_INTERACT = 60
_PAIRS_IN_STEP = 5
_LARGEST_INTERACTION = 500
_MOST_FOR_SPREAD = 40
# An error below this share of the response's spread is rounding.
_EXACT = 1e-5


class SearchStep(NamedTuple):
    """A model that can be used, and what the search did to reach it."""

    action: str
    fit: SampleFit
    gamma: float = 1.0


class Search:
    """`families` are those that the response can have. The first is where the search starts."""

    def __init__(
        self,
        rows: SearchRows,
        features: Sequence[Feature],
        families: Sequence[FamilyAndLink],
        effort: Effort,
        most_interactions: int,
        forced: Collection[Feature],
    ) -> None:
        self._rows = rows
        self._features = features
        self._families = families
        self._effort = effort
        count = min(sum(map(can_interact, features)), _MOST_TO_INTERACT)
        n_pairs = count * (count - 1) // 2
        self._bounds = Bounds(effort.most_coefficients, most_interactions, n_pairs, forced)
        self._model = self._fitted({}, families[0])

    def steps(self) -> Iterator[SearchStep]:
        """Each model in turn. The last is the best."""
        yield SearchStep(wording.start(self._model.fit), self._model.fit)
        slots = [(each,) for each in self._features if not each.is_extra]
        if not slots or np.ptp(self._rows.y) == 0:
            return
        lines = self._fitted({slot: plainest(*slot) for slot in slots}, self._families[0])
        self._model = lines
        yield SearchStep(wording.lines(lines), lines.fit)
        yield from _within(0.05, 0.15, self._curves())
        yield from _within(0.15, 0.3, self._family(self._families))
        yield from _within(0.3, 0.55, self._main_effects())
        yield from _within(0.55, 0.9, self._interactions())
        if not self._bounds.forced and not self._has_signal():
            yield SearchStep(wording.NO_SIGNAL, self._fitted({}, self._model.fit.family).fit)
            return
        if not self._is_exact() and not predicts_as_well(self._model.fit, lines.fit):
            self._model = lines
            yield SearchStep(wording.BACK_TO_LINES, lines.fit)
        yield from _within(0.9, 0.9, self._tidying())
        is_of_classes = bool(self._families[0].n_classes)
        yield from _within(0.9, 1, self._sharpening() if is_of_classes else self._spread())

    def _curves(self) -> Iterator[SearchStep]:
        """The strongest numbers all bend at first, so that the families are compared fairly."""
        before = self._model
        slots = Revision(self._rows, before, self._bounds).by_importance(before.choices)
        room = self._bounds.most_coefficients - len(before.fit.pooled.beta)
        count = np.clip(room // (_ROOM_FOR_A_CURVE * len(before.fit.eta)), 0, _MOST_FIRST_CURVES)
        curves = {slot: likeliest(slot) for slot in [s for s in slots if can_bend(s[0])][:count]}
        curves = {slot: each for slot, each in curves.items() if self._rows.columns(each.spec)}
        if not curves or self._is_exact():
            return
        try:
            self._model = self._fitted({**before.choices, **curves}, before.fit.family)
        except np.linalg.LinAlgError:
            return
        if action := wording.changes(before, self._model):
            yield SearchStep(action, self._model.fit)

    def _family(self, families: Sequence[FamilyAndLink]) -> Iterator[SearchStep]:
        before = self._model.fit
        if len(set(families)) == 1 or self._is_exact():
            return
        fit = best_family(self._rows, before, families)
        if fit is not before:
            self._model = replace(self._model, fit=fit)
            yield SearchStep(wording.family(before, fit), fit)

    def _main_effects(self) -> Iterator[SearchStep]:
        for count in range(self._effort.n_passes):
            checkpoint(count / self._effort.n_passes)
            step = self._pass_over([(each,) for each in self._features])
            if step is None:
                return
            yield step

    def _interactions(self) -> Iterator[SearchStep]:
        most = self._bounds.most_interactions
        while len(self._model.pairs) < most and not self._is_exact():
            checkpoint(len(self._model.pairs) / (most + _PAIRS_IN_STEP))
            revision = Revision(self._rows, self._model, self._bounds)
            with stage(0, 0):
                revision.add_pairs(self._promising_pairs(revision), _PAIRS_IN_STEP)
            step = self._adopt(revision)
            if step is None:
                break
            yield step
        if not self._model.pairs:
            return
        slots = [*self._model.pairs, *((each,) for each in self._features)]
        for _ in range(self._effort.n_passes):
            step = self._pass_over(slots)
            if step is None:
                break
            yield step
            slots = self._model.pairs
        # A log link may only have stood in for the interactions.
        yield from _within(1, 1, self._family([self._families[0], self._model.fit.family]))

    def _promising_pairs(self, revision: Revision) -> list[Slot]:
        slots = revision.by_importance((each,) for each in self._features if can_interact(each))
        strongest = {slot[0] for slot in slots[:_MOST_TO_INTERACT]}
        features = [each for each in self._features if each in strongest]
        posterior = revision.posterior
        ranked = ranked_pairs(self._rows.frame, features, posterior.score, posterior.curvature)
        room = min(self._bounds.most_coefficients - len(posterior.places), _LARGEST_INTERACTION)
        new = (pair for pair in ranked if pair not in revision.choices)
        small = (pair for pair in new if size_of_interaction(pair) * posterior.n_predictors <= room)
        return list(itertools.islice(small, self._effort.n_pairs))

    def _tidying(self) -> Iterator[SearchStep]:
        revision = Revision(self._rows, self._model, self._bounds)
        revision.tidy()
        if step := self._adopt(revision):
            yield step

    def _spread(self) -> Iterator[SearchStep]:
        if self._is_exact():
            return
        revision = Revision(self._rows, self._model, self._bounds)
        slots = revision.by_importance((each,) for each in self._features if not each.is_extra)
        built = (self._rows.columns(likeliest(slot).spec) for slot in slots[:_MOST_FOR_SPREAD])
        before = self._model.fit
        fit = with_spread(self._rows, before, [each for each in built if each is not None])
        if fit is not None:
            yield SearchStep(wording.spread(before, fit), fit)

    def _sharpening(self) -> Iterator[SearchStep]:
        if found := sharpened(self._rows, self._model.fit):
            yield SearchStep(wording.SHARPENED, *found)

    def _is_exact(self) -> bool:
        fit = self._model.fit
        return not fit.family.n_classes and fit.error < _EXACT * self._rows.y.std()

    def _has_signal(self) -> bool:
        mean = self._fitted({}, self._model.fit.family)
        return self._model.fit.evidence - mean.fit.evidence > _SIGNAL + self._selection_bias()

    def _selection_bias(self) -> float:
        """How much of the evidence may come from picking the best of many extras and pairs."""
        n_extras = sum(slot[0].is_extra for slot in self._model.choices)
        return n_extras + len(self._model.pairs) * float(np.log(self._bounds.n_pairs + 1)) / 2

    def _pass_over(self, slots: Iterable[Slot]) -> SearchStep | None:
        revision = Revision(self._rows, self._model, self._bounds)
        with stage(0, 0):
            for slot in revision.by_importance(slots):
                revision.reconsider(slot)
        return self._adopt(revision)

    def _adopt(self, revision: Revision) -> SearchStep | None:
        """Unless the whole fit shows that it does harm."""
        revised = revision.fitted()
        if revised is None:
            return None
        before = self._model
        if not self._is_exact() and not predicts_as_well(revised.fit, before.fit):
            return None
        self._model = revised
        return SearchStep(wording.changes(before, revised), revised.fit)

    def _fitted(self, choices: Mapping[Slot, TermChoice], family: FamilyAndLink) -> SearchModel:
        """Of those terms that the rows can have."""
        built = {slot: self._rows.columns(choice.spec) for slot, choice in choices.items()}
        terms = {slot: each for slot, each in built.items() if each is not None}
        kept = {slot: choices[slot]._replace(spec=each.spec) for slot, each in terms.items()}
        return SearchModel(fit_sample(self._rows, family, list(terms.values())), kept)


def _within(start: float, stop: float, steps: Iterator[SearchStep]) -> Iterator[SearchStep]:
    """Their work as this part of the progress. A `with` cannot stay open across a yield."""
    while True:
        with stage(start, stop):
            step = next(steps, None)
        if step is None:
            return
        yield step
