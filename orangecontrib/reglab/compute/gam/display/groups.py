"""Panels of terms with many groups: random effects ranked and against a normal, and curves."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from ...data.axis import Axis
from ...runtime.arrays import Floats, Indices
from ..inference.effects import Certainty, Effect, FittedTerm
from ..model.terms import Term
from .parts import EffectPanel, ModelRows, overlaid, scale_of

_MOST_NAMED = 30
_MOST_POINTS = 500
_MOST_CURVES = 200
_POINTS_IN_CURVE = 50


def random_effect_panels(models: Sequence[ModelRows], certainty: Certainty) -> list[EffectPanel]:
    """Two panels for each random effect: its groups in rank order, and against a normal.

    Parameters
    ----------
    models : sequence of ModelRows
        Each has its own panels.
    certainty : Certainty
        The intervals.

    Returns
    -------
    list of EffectPanel
    """

    def panels(model: ModelRows) -> Iterator[EffectPanel]:
        for fitted in map(model.gam.term, model.gam.terms_["term"]):
            if has_groups(fitted.term):
                ranking = GroupRanking(model, fitted, certainty)
                yield ranking.ranked_panel()
                yield ranking.normal_panel()

    return overlaid(models, panels)


def has_groups(term: Term) -> bool:
    return term.kind == "random" and any(each.levels for each in term.shown_inputs)


class GroupRanking:
    """The groups that have rows, from the lowest effect up. Of very many, some and both ends."""

    def __init__(self, model: ModelRows, fitted: FittedTerm, certainty: Certainty) -> None:
        self._term = term = fitted.term
        self._model = model
        # For a number, the effect at 1 is the slope.
        grid = tuple(
            np.arange(float(len(i.levels))) if i.levels else np.ones(1) for i in term.shown_inputs
        )
        self._effect = fitted.on_grid(grid, certainty._replace(n_draws=0))
        groups = _group_of_rows(term, model)
        present = np.unique(groups[groups >= 0])
        if not len(present):
            present = np.arange(len(self._effect.effect))
        self._order = present[np.argsort(self._effect.effect[present], kind="stable")]
        ranks = np.full(len(self._effect.effect) + 1, np.nan)  # The last is for the group −1.
        ranks[self._order] = np.arange(len(self._order))
        self._row_ranks = ranks[groups]
        self._row_effects = np.where(groups >= 0, self._effect.effect[groups], np.nan)
        self._shown = _some_ranks(len(self._order))

    def ranked_panel(self) -> EffectPanel:
        title = self._groups_title
        if len(self._order) <= _MOST_NAMED:
            return self._panel("ranked", Axis(title, levels=self._names), np.asarray)
        return self._panel("ranked", Axis(f"Rank of {title}"), lambda ranks: ranks + 1.0)

    def normal_panel(self) -> EffectPanel:
        count = len(self._order)
        panel = self._panel(
            "against a normal",
            Axis("Expected of a standard normal"),
            lambda ranks: special.ndtri((ranks + 0.5) / count),
        )
        return replace(panel, slope=float(np.sqrt(np.mean(self._effect.effect[self._order] ** 2))))

    @property
    def _groups_title(self) -> str:
        return ":".join(each.axis.title for each in self._term.shown_inputs if each.levels)

    @property
    def _names(self) -> tuple[str, ...]:
        factors = [each for each in self._term.shown_inputs if each.levels]
        codes = np.unravel_index(self._order[self._shown], [len(each.levels) for each in factors])
        names = (
            [each.levels[code] for code in own] for each, own in zip(factors, codes, strict=True)
        )
        return tuple(":".join(parts) for parts in zip(*names, strict=True))

    def _panel(self, view: str, axis: Axis, place_of: Callable[[Floats], Floats]) -> EffectPanel:
        term, gam = self._term, self._model.gam
        chosen = self._order[self._shown]
        fit, error, lower, upper = self._effect.figures().to_numpy()[chosen].T
        grid = place_of(self._shown.astype(float))
        effect = Effect.bare(f"{term.label}, {view}", (axis,), (grid,), fit)
        effect = replace(effect, standard_error=error, lower=lower, upper=upper)
        label = effect.term
        if len(chosen) < len(self._order):
            label += f", {len(chosen):,} of {len(self._order):,}"
        is_slope = not all(each.levels for each in term.shown_inputs)
        return EffectPanel(
            key=f"{gam.response_} ~ {effect.term}",
            label=label,
            scale=f"{'Slope of' if is_slope else 'Effect on'} {scale_of(gam, term.predictor)}",
            effects={0: effect},
            places=(place_of(self._row_ranks), self._row_effects),
            style="points",
            names=self._names,
        )


def has_many_curves(term: Term, most_panels: int) -> bool:
    """Whether it is a factor smooth whose curves belong in one panel."""
    n_numbers = sum(not each.levels for each in term.shown_inputs)
    if term.kind != "factor smooth" or n_numbers != 1:
        return False
    n_curves = np.prod([len(each.levels) or 1 for each in term.shown_inputs])
    return bool(n_curves > most_panels or not term.is_free.any())


def grid_of_curves(term: Term) -> tuple[tuple[Floats, ...], tuple[str, ...]]:
    """The groups to draw and the number's values, and each curve's name."""
    *factors, number = term.shown_inputs
    codes = [
        np.arange(len(each.levels))[:: -(-len(each.levels) // _MOST_CURVES)] for each in factors
    ]
    levels = ([each.levels[code] for code in own] for each, own in zip(factors, codes, strict=True))
    names = tuple(":".join(parts) for parts in itertools.product(*levels))
    along = np.linspace(*number.limits, _POINTS_IN_CURVE)
    return (*(own.astype(float) for own in codes), along), names


def _group_of_rows(term: Term, model: ModelRows) -> Indices:
    """Each row's place among the combinations of levels, or −1 if it has none."""
    factors = [each for each in term.shown_inputs if each.levels]
    counts = [len(each.levels) for each in factors]
    codes = np.array([each.encode(model.frame) for each in factors])
    is_known = model.used & (codes < np.array(counts)[:, None]).all(axis=0)
    places = np.ravel_multi_index(tuple(np.where(is_known, codes, 0).astype(int)), counts)
    return np.where(is_known, places, -1)


def _some_ranks(count: int) -> Indices:
    if count <= _MOST_POINTS:
        return np.arange(count)
    ends = np.arange(_MOST_POINTS // 10)
    evenly = np.linspace(0, count - 1, _MOST_POINTS - 2 * len(ends)).astype(int)
    return np.unique(np.r_[ends, evenly, count - 1 - ends])
