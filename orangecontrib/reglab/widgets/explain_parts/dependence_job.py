"""The background work of the three partial dependence widgets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from Orange.data import Table

from ...bridge.explain import Explained
from ...compute.data.rows import Background
from ...compute.drawing.selection import Coordinates, Paths
from ...compute.drawing.shortlist import Shortlist
from ...compute.explain import VIVI, Surface
from ...compute.explain.dependence import (
    Explanation,
    chosen_rows,
)
from ...compute.explain.sensitivity import influence
from ...compute.models.subject import Subject
from ...compute.runtime.arrays import Floats, Indices
from ...compute.runtime.messages import InputError, counted, notify, quoted
from ...compute.runtime.progress import stage
from ...plots.explain.dependence import Dependences, curve_key, pair_key
from .listing import drawable, shortlisted, with_words
from .model import used_first

MOST_CURVES = 500


@dataclass(frozen=True)
class Plan:
    """What to draw: curves for some features, and surfaces for paths of pairs, as (x, y)."""

    curves: Sequence[str] = ()
    paths: Sequence[Sequence[tuple[str, str]]] = ()
    total: int = 0  # how many things it chose from
    what: str = "features"
    words: str = ""  # for the caption, such as "The strongest 9 of 73 features."

    @property
    def pairs(self) -> list[tuple[str, str]]:
        return [pair for path in self.paths for pair in path]

    @property
    def features(self) -> list[str]:
        """All that it names, once each."""
        paired = (name for pair in self.pairs for name in pair)
        return list(dict.fromkeys([*self.curves, *paired]))


# From the features in the shortlist's order, all of them.
Planner = Callable[[list[str], VIVI | None, Shortlist], Plan]


@dataclass(frozen=True)
class Request:
    explanation: Callable[[], Explained]
    name: str
    features: Sequence[str] | None  # as connected
    matrix: VIVI | None
    matrix_class: str
    plan: Planner
    shortlist: Shortlist
    grid_size: int
    n_max: int
    seed: int
    n_curves: int = 0
    curve_rule: str = "random"
    subset: Table | None = None
    level: float | None = None  # of the curves' bands
    measure: str = "dependence"  # of the surfaces


@dataclass(frozen=True)
class DependenceResult:
    data: Table
    content: Dependences
    point_coordinates: dict[str, tuple[Floats, Floats]]
    plan: Plan

    @property
    def coordinates(self) -> Coordinates:
        content = self.content
        paths = {
            curve_key(c, content.is_centred): Paths(c.rows, c.grid.values, c.individual)
            for c in content.curves
        }
        return {**paths, **self.point_coordinates}

    def centred(self) -> "DependenceResult":
        curves = [each.centred() for each in self.content.curves]
        return replace(self, content=replace(self.content, curves=curves, is_centred=True))


def compute(request: Request) -> DependenceResult:
    found = request.explanation()
    subject = found.subject
    predictor = subject.predictor
    if found.target_class and request.matrix_class not in ("", found.target_class):
        notify(
            f"The VIVI Matrix was made for the class '{request.matrix_class}', "
            f"but the plots are of '{found.target_class}'."
        )
    background = subject.background(request.n_max, request.seed)
    with stage(0, 0.04):
        ranked = drawable(subject, _ranked(request, subject, background))
    shortlist = request.shortlist
    if request.features is not None and shortlist.order == "strength":
        # They keep the order that they came in, which need not be that of strength.
        shortlist = replace(shortlist, order="data")
    plan = request.plan(ranked, request.matrix, shortlist)
    features = [subject.index(name) for name in plan.features]
    pairs = [(subject.index(x), subject.index(y)) for x, y in plan.pairs]
    explanation = Explanation(subject, background, features, request.grid_size)

    with stage(0.04, 0.05):
        scores = predictor.at(background.x)
    caption = f"{request.name}: {subject.title}, averaged over {counted(len(scores), 'row')}"
    if subject.averager.whose:
        caption += f", {subject.averager.whose}"
    if found.is_against_average:
        caption += ". Zero is as likely as the average class"
    content = Dependences(subject.title, with_words(caption, plan.words), background.x, scores)
    if pairs:
        with stage(0.05, 0.8):
            surfaces = iter(_surfaces(explanation, pairs, request.measure))
        paths = [[next(surfaces) for _ in path] for path in plan.paths]
        content = replace(content, paths=paths, measure=request.measure)
    if plan.curves:
        rows = _rows_with_curves(request, found.data, background, scores)
        with stage(0.8 if pairs else 0.05, 1):
            own_scores = predictor.at(subject.take(rows)) if len(rows) else np.empty(0)
            content = replace(
                content, curves=explanation.curves(rows, request.level), curve_scores=own_scores
            )

    return DependenceResult(found.data, content, _places_of_rows(subject, content.surfaces), plan)


def _surfaces(
    explanation: Explanation, pairs: list[tuple[int, int]], measure: str
) -> list[Surface]:
    if measure == "dependence":
        return explanation.surfaces(pairs)
    with stage(0, 0.8):
        surfaces = explanation.surfaces(pairs)
    with stage(0.8, 1):
        return explanation.with_accumulated(surfaces)


def _rows_with_curves(
    request: Request, data: Table, background: Background, scores: Floats
) -> Indices:
    if request.subset is None:
        return chosen_rows(background, scores, request.n_curves, request.curve_rule)
    rows = np.flatnonzero(np.isin(data.ids, request.subset.ids))
    if not 0 < len(rows) <= MOST_CURVES:
        notify(f"Up to {MOST_CURVES} rows get a curve; the subset has {len(rows):,} here.")
    return rows[:MOST_CURVES]


def _places_of_rows(
    subject: Subject, surfaces: Sequence[Surface]
) -> dict[str, tuple[Floats, Floats]]:
    """Where the rows lie in each pair's surface, and in the scatter plot that mirrors it."""
    column = cache(subject.column)
    places = {}
    for surface in surfaces:
        across, up = surface.grids
        places[pair_key("surface", across, up)] = column(across.index), column(up.index)
        places[pair_key("rows", up, across)] = column(up.index), column(across.index)
    return places


def _ranked(request: Request, subject: Subject, background: Background) -> list[str]:
    """By strength is as Features has them, or else as the matrix does, or else by a quick trial."""
    is_by_strength = request.shortlist.order == "strength"
    if request.features is not None:
        wanted = request.features
    elif request.matrix is not None:
        wanted = request.matrix.top(len(request.matrix.names))
    elif is_by_strength:
        strengths = influence(subject.predictor, background)
        ranked = shortlisted(Shortlist(order="strength"), subject.names, strengths)
        # A feature that the model does not use would be a flat line. A search still finds it.
        n_used = int(np.sum(subject.predictor.used))
        return ranked[:n_used] if n_used >= 2 and not request.shortlist.search else ranked
    else:
        return used_first(subject)
    kept = [name for name in dict.fromkeys(wanted) if name in subject.names]
    if not kept:
        raise InputError("None of the connected features is among the data's.")
    if others := [name for name in wanted if name not in subject.names]:
        notify(f"Left out {quoted(others)}, which the data does not have as features.")
    return kept if is_by_strength else sorted(kept, key=subject.index)
