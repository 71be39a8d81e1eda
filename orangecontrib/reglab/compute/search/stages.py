"""The search itself: from the mean to lines, curves, a family, interactions and the spread."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..runtime.progress import checkpoint, stage
from . import wording
from .blocks import SearchRows
from .choices import (
    Slot,
    TermChoice,
    can_bend,
    is_level,
    levels,
    likeliest,
    plainest,
    size_of_interaction,
)
from .dependence import gammas_to_try
from .effort import Effort
from .families import best_family, predicts_as_well
from .features import Feature
from .pairs import can_interact, ranked_pairs
from .pruning import pruned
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
# The evidence that a large pair needs for each further coefficient, which slows every later fit.
_PRICE_OF_SIZE = 0.25
_MOST_FOR_SPREAD = 40
_FEWEST_TO_PRUNE = 20
# As ratios of errors, and of summed losses.
_CLEARLY = 1.05
_AS_GOOD = 1.01
_STANDARD_ERRORS = 2.0
# An error below this share of the response's spread is rounding.
_EXACT = 1e-5


class SearchStep(NamedTuple):
    """A model that can be used, and what the search did to reach it."""

    action: str
    fit: SampleFit
    gamma: float = 1.0


class Search:
    """`families` are those that the response can have. The first is where the search starts.

    A search that `is_plain` takes back what does not earn its place, and uses no technical words.
    """

    def __init__(
        self,
        rows: SearchRows,
        features: Sequence[Feature],
        families: Sequence[FamilyAndLink],
        effort: Effort,
        most_interactions: int,
        forced: Collection[Feature],
        is_plain: bool,
    ) -> None:
        self._is_plain = is_plain
        self._rows = rows
        self._features = features
        self._families = families
        self._effort = effort
        count = min(sum(map(can_interact, features)), _MOST_TO_INTERACT)
        n_pairs = count * (count - 1) // 2
        price = _PRICE_OF_SIZE if is_plain else 0.0
        self._bounds = Bounds(effort.most_coefficients, most_interactions, n_pairs, forced, price)
        self._model = self._fitted({}, families[0])

    def steps(self) -> Iterator[SearchStep]:
        """Each model in turn. The last is the best."""
        yield SearchStep(wording.start(self._model.fit), self._model.fit)
        slots = [(each,) for each in self._features if not each.is_extra]
        if not slots or np.ptp(self._rows.y) == 0:
            return
        self._model = self._fitted({slot: plainest(*slot) for slot in slots}, self._families[0])
        yield SearchStep(wording.lines(self._model), self._model.fit)
        gammas = [] if self._rows.are_independent else gammas_to_try(self._model.fit)
        yield from _within(0, 0.05, self._tempering(gammas[:1]))
        yield from _within(0.05, 0.05, self._level())
        lines = self._model
        yield from _within(0.05, 0.15, self._curves())
        yield from _within(0.15, 0.3, self._family(self._families))
        yield from _within(0.3, 0.55, self._main_effects())
        yield from _within(0.55, 0.55, self._level())
        if not self._rows.are_independent:
            yield from _within(0.55, 0.55, self._pruning())
        yield from _within(0.55, 0.9, self._interactions())
        yield from _within(0.9, 0.9, self._level())
        # Pruning keeps what happens to look best, and that would pass for a signal.
        is_noise = self._rows.are_independent and self._is_noise()
        if not is_noise:
            yield from _within(0.9, 0.9, self._pruning())
            yield from _within(0.9, 0.9, self._tempering(gammas))
        if is_noise or self._is_noise():
            yield SearchStep(wording.NO_SIGNAL, self._fitted({}, self._model.fit.family).fit)
            return
        if not self._is_exact() and not self._beats(lines.fit):
            action = wording.KEPT_TO_LINES if self._is_plain else wording.BACK_TO_LINES
            if self._is_plain and self._model.fit.family != lines.fit.family:
                action += f" {wording.family(self._model.fit, lines.fit, True)}"
            self._model, self._rows = lines, lines.fit.sample
            yield SearchStep(action, lines.fit)
        yield from _within(0.9, 0.9, self._tidying())
        is_of_classes = bool(self._families[0].n_classes)
        yield from _within(0.9, 1, self._sharpening() if is_of_classes else self._spread())

    def _tempering(self, gammas: Sequence[float]) -> Iterator[SearchStep]:
        """Rows that go together tell less than as many independent ones."""
        before = self._model
        if self._is_exact():
            return
        tried = (self._tried(before.choices, self._rows.tempered(gamma)) for gamma in gammas)
        self._model = min(itertools.chain(*tried), key=lambda each: each.fit.error, default=before)
        self._rows = self._model.fit.sample
        if self._rows.gamma != before.fit.sample.gamma:
            yield SearchStep(wording.tempered(self._rows), self._model.fit)

    def _level(self) -> Iterator[SearchStep]:
        """A trend, a level that wanders, both or neither: whichever predicts later dates best."""
        level = next(filter(is_level, self._features), None)
        if level is None or self._is_exact():
            return
        before = self._model
        trends = [(f,) for f in self._features if f.runs_with_time and f.column == level.column]
        rest = {s: each for s, each in before.choices.items() if s not in ((level,), *trends)}
        is_forced = any(slot[0] in self._bounds.forced for slot in trends)
        with_trend = rest | {slot: plainest(*slot) for slot in trends}
        found = [before]
        for base in [with_trend] if is_forced or not trends else [rest, with_trend]:
            for choices in [base, *(base | {(level,): each} for each in levels(level))]:
                checkpoint()
                if choices != before.choices:
                    found += self._tried(choices, self._rows)
        # A few folds can miss a change of level, so doing without one must be clearly better.
        self._model = min(
            found, key=lambda each: each.fit.error * (1 if (level,) in each.choices else _CLEARLY)
        )
        if action := wording.changes(before, self._model, self._is_plain):
            yield SearchStep(action, self._model.fit)

    def _pruning(self) -> Iterator[SearchStep]:
        before = self._model
        if not self._is_plain or self._is_exact() or len(self._rows) < _FEWEST_TO_PRUNE:
            return
        choices = pruned(before, self._bounds.forced, not self._rows.are_independent)
        for plainer in self._tried(choices, self._rows) if choices != before.choices else ():
            if plainer.fit.losses.sum() <= _AS_GOOD * before.fit.losses.sum():
                self._model = plainer
                yield SearchStep(wording.pruned(before, plainer), plainer.fit)

    def _tried(self, choices: Mapping[Slot, TermChoice], rows: SearchRows) -> list[SearchModel]:
        """The model, or nothing if it cannot be fitted."""
        try:
            model = self._fitted(choices, self._model.fit.family, rows)
            return [model] if np.isfinite(model.fit.error) else []
        except np.linalg.LinAlgError:
            return []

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
        self._model = next(iter(self._tried({**before.choices, **curves}, self._rows)), before)
        if action := wording.changes(before, self._model, self._is_plain):
            yield SearchStep(action, self._model.fit)

    def _family(self, families: Sequence[FamilyAndLink]) -> Iterator[SearchStep]:
        before = self._model.fit
        if len(set(families)) == 1 or self._is_exact():
            return
        fit = best_family(self._rows, before, families)
        if fit is not before:
            self._model = replace(self._model, fit=fit)
            yield SearchStep(wording.family(before, fit, self._is_plain), fit)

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
            yield SearchStep(wording.spread(before, fit, self._is_plain), fit)

    def _sharpening(self) -> Iterator[SearchStep]:
        if self._rows.gamma != 1:
            return
        if found := sharpened(self._rows, self._model.fit):
            yield SearchStep(wording.SHARPENED, *found)

    def _beats(self, plainer: SampleFit) -> bool:
        """Folds of groups are noisy and have chosen its terms, so there it must win clearly."""
        fit = self._model.fit
        if self._rows.holdout.use != "groups":
            return predicts_as_well(fit, plainer)
        gains = plainer.losses - fit.losses
        return bool(gains.sum() >= _STANDARD_ERRORS * self._rows.error_of_sum(gains))

    def _is_exact(self) -> bool:
        fit = self._model.fit
        return not fit.family.n_classes and fit.error < _EXACT * self._rows.y.std()

    def _is_noise(self) -> bool:
        return not self._bounds.forced and not self._has_signal()

    def _has_signal(self) -> bool:
        mean = self._fitted({}, self._model.fit.family)
        if not self._rows.are_independent:
            return self._model.fit.error < mean.fit.error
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
        return SearchStep(wording.changes(before, revised, self._is_plain), revised.fit)

    def _fitted(
        self,
        choices: Mapping[Slot, TermChoice],
        family: FamilyAndLink,
        rows: SearchRows | None = None,
    ) -> SearchModel:
        """Of those terms that the rows can have."""
        built = {slot: self._rows.columns(choice.spec) for slot, choice in choices.items()}
        terms = {slot: each for slot, each in built.items() if each is not None}
        kept = {slot: choices[slot]._replace(spec=each.spec) for slot, each in terms.items()}
        return SearchModel(fit_sample(rows or self._rows, family, list(terms.values())), kept)


def _within(start: float, stop: float, steps: Iterator[SearchStep]) -> Iterator[SearchStep]:
    """Their work as this part of the progress. A `with` cannot stay open across a yield."""
    while True:
        with stage(start, stop):
            step = next(steps, None)
        if step is None:
            return
        yield step
