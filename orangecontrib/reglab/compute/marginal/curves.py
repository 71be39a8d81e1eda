"""A panel for each variable, with a model's average prediction along it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..data.axis import Axis
from ..data.columns import numbers
from ..data.grid import Grid
from ..data.typical import weighted_quantiles
from ..drawing.scatter import Points
from ..gam.display.importance import mean_deviation
from ..gam.display.parts import MOST_LEVELS, EffectPanel
from ..gam.inference.effects import Certainty, Effect
from ..models.adapter import Adapter, Question
from ..models.subject import Subject
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, notify
from ..runtime.progress import step_of
from .population import Population, populations
from .values import usual_values

_MOST_ROWS = 5000
# A smooth of several numbers at once is evaluated for every row at every point, which is slow.
_MOST_ROWS_FOR_SURFACES = 500
_MOST_SPLITS = 8
_SPLIT_QUANTILES = (0.1, 0.5, 0.9)
_FINE_GRID, _COARSE_GRID, _FEW_VARIABLES = 100, 40, 12
_GROUPS_OF_ROWS = 12
_FEWEST_ROWS_IN_GROUP = 5


class Source(NamedTuple):
    """One model's prediction of one quantity."""

    model_name: str
    subject: Subject
    observed: Floats | None = None  # at each row, if the quantity is the mean of that


@dataclass(frozen=True)
class PredictionCurves:
    panels: list[EffectPanel]
    names: list[str]  # of the curves that share a panel
    rows: str  # what they are averaged over
    level: float


@dataclass(frozen=True)
class _Curve:
    variable: str
    quantity: str
    name: str
    effect: Effect
    means: Points | None
    strength: float  # the mean deviation of the curve over the rows, shrunk if it is unsure
    places: Floats  # of all the data's rows, along its axis
    rug: Floats


def prediction_curves(
    sources: Sequence[Source], certainty: Certainty, split: str = ""
) -> PredictionCurves:
    """Curves of a variable share a panel. So do classes, unless there are other curves to tell."""
    models = list(dict.fromkeys(source.model_name for source in sources))
    classes_share = len(sources) > 1 and len(models) == 1 and not split
    curves: list[_Curve] = []
    words = ""
    for place, source in enumerate(sources):
        averager = source.subject.averager
        most_rows = _MOST_ROWS_FOR_SURFACES if averager.has_surfaces else _MOST_ROWS
        (population,) = populations(source.subject, most_rows=most_rows)
        words = words or ", ".join(filter(None, [population.words, averager.whose]))
        with step_of(place, len(sources)):
            for curve in _curves(source, population, certainty, split):
                parts = [source.model_name] if len(models) > 1 else []
                if classes_share:
                    parts.append(averager.estimand.name)
                    curve = replace(curve, quantity="probability")
                name = ", ".join(filter(None, [*parts, curve.name])) or source.model_name
                curves.append(replace(curve, name=name))
    names = list(dict.fromkeys(curve.name for curve in curves))
    return PredictionCurves(_panels(curves, names), names, words, certainty.level)


def subject_and_means(
    adapter: Adapter, rows: Any, code: int | None, sample_weight: Any
) -> tuple[Subject, Floats | None]:
    """For a model's usual prediction; with the response, if its means can be held against that."""
    traits = adapter.traits
    question = Question(traits.statistics[0], code, new_group=True)
    subject = Subject.of(adapter, rows, question, sample_weight=sample_weight)
    if question.statistic != "mean" or not traits.fits_whole_distribution or traits.transform:
        return subject, None
    try:
        return subject, numbers(subject.target())
    except InputError:  # The rows have no response, or a censored one.
        return subject, None


def model_curves(
    subject: Subject, name: str, observed: Floats | None, level: float
) -> PredictionCurves:
    """Of one model, with its strongest variable first."""
    curves = prediction_curves([Source(name, subject, observed)], Certainty(level))
    return replace(curves, panels=sorted(curves.panels, key=lambda panel: -panel.strength))


def _panels(curves: Sequence[_Curve], names: list[str]) -> list[EffectPanel]:
    strengths: dict[str, float] = {}
    for curve in curves:
        strengths[curve.variable] = max(strengths.get(curve.variable, 0), curve.strength)
    has_several = len({curve.quantity for curve in curves}) > 1
    panels: dict[tuple[str, str, Axis], EffectPanel] = {}
    for curve in sorted(curves, key=lambda curve: list(strengths).index(curve.variable)):
        identity = curve.variable, curve.quantity, curve.effect.axes[0]
        if identity not in panels:
            key = f"predicted {curve.quantity} along {curve.variable}"
            is_taken = any(key == other.key for other in panels.values())
            panels[identity] = EffectPanel(
                key=f"{key} of {curve.name}" if is_taken else key,
                label=curve.quantity.removeprefix("probability of ") if has_several else "",
                scale=f"Predicted {curve.quantity}",
                effects={},
                neutral=None,
                is_prediction=True,
                places=(curve.places, np.zeros(len(curve.places))),
                rug=curve.rug,
                strength=strengths[curve.variable],
            )
        panels[identity].effects[names.index(curve.name)] = curve.effect
        if curve.means is not None:
            panels[identity].means[names.index(curve.name)] = curve.means
    return list(panels.values())


def _sure_part(deviation: float, effect: Effect, places: Floats, across: Floats) -> float:
    """Two columns that nearly copy each other get large, opposed and very unsure effects."""
    margins = np.interp(across[np.isfinite(across)], places, effect.upper - effect.lower) / 2
    margin = np.mean(margins) if len(margins) else np.nan
    if not (margin > 0 and deviation > 0):
        return deviation
    return float(deviation * deviation / np.hypot(deviation, margin))


def _curves(
    source: Source, population: Population, certainty: Certainty, split: str
) -> Iterator[_Curve]:
    subject, averager, rows = source.subject, source.subject.averager, population.rows
    subject = subject.restricted(subject.weights > 0)  # No curve goes beyond the rows that count.
    features = averager.with_effects
    size = _FINE_GRID if len(features) <= _FEW_VARIABLES else _COARSE_GRID
    splits = splits_of(subject, split)
    tracks = [Track(subject, j, size) for j in features if subject.names[j] != split]
    if not tracks and features:  # The only variable cannot split itself.
        tracks, splits = [Track(subject, features[0], size)], {"": {}}
    plan = list(itertools.product(tracks, splits.items()))
    changes = [
        {track.feature: track.values} | {j: np.full(len(track.values), v) for j, v in held.items()}
        for track, (_, held) in plan
    ]
    if not changes:
        return
    residuals = None
    if source.observed is not None:
        residuals = source.observed[rows.rows] - averager.at(rows.x)
    for (track, (name, held)), averaged in zip(plan, averager.averages(rows, changes), strict=True):
        effect = Effect.of_averages(track.axis, track.places, averaged, subject.estimand, certainty)
        across = track.places_of(rows.x[:, track.feature])
        along = np.interp(across, track.places, averaged.values)
        is_shown = np.isfinite(along)
        strength = _sure_part(mean_deviation(along, rows.weights), effect, track.places, across)
        means = None
        if residuals is not None and all(subject.axes[j].levels for j in held):
            for feature, value in held.items():
                is_shown &= rows.x[:, feature] == value
            heights = (along + residuals)[is_shown]
            means = _group_means(track.axis, across[is_shown], heights, rows.weights[is_shown])
            bounds = averager.estimand.low, averager.estimand.high
            means = replace(means, y=np.clip(means.y, *bounds))
        yield _Curve(
            variable=track.axis.title,
            quantity=averager.estimand.title,
            name=name,
            effect=effect,
            means=means,
            strength=strength,
            places=track.all_rows,
            rug=track.rug,
        )


class Track:
    """The values along one variable, and their places on a panel's axis."""

    def __init__(self, subject: Subject, feature: int, size: int) -> None:
        self.feature = feature
        self.axis = subject.axes[feature]
        self.rug: Floats = np.empty(0)
        if self.axis.levels:
            self.values = _levels(subject, feature, MOST_LEVELS)
            self.places = np.arange(len(self.values), dtype=float)
            names = tuple(self.axis.text(code) for code in self.values)
            self.axis = replace(self.axis, levels=names)
        else:
            grid = Grid.of(subject, feature, size)
            self.values = self.places = grid.values
            self.rug = grid.rug
        self.all_rows = np.where(
            subject.weights > 0, self.places_of(subject.column(feature)), np.nan
        )

    def places_of(self, values: Floats) -> Floats:
        """NaN for a level that is not shown."""
        if not self.axis.levels:
            return values
        return np.where(np.isin(values, self.values), np.searchsorted(self.values, values), np.nan)


def _levels(subject: Subject, feature: int, most: int) -> Floats:
    name = subject.names[feature]
    levels = usual_values(subject, feature)
    if not len(levels):
        raise InputError(f"The rows have no level of '{name}' that the model has seen.")
    if len(levels) > most:
        notify(f"'{name}' has {len(levels):,} levels, of which the {most} commonest are shown.")
    return usual_values(subject, feature, most)


def splits_of(subject: Subject, split: str) -> dict[str, dict[int, float]]:
    """For each curve of a panel, its name and where it holds the second variable."""
    if split not in subject.names:
        return {"": {}}
    feature = subject.index(split)
    axis = subject.axes[feature]
    if axis.levels:
        values = _levels(subject, feature, _MOST_SPLITS)
    else:
        known, weights = subject.known(feature)
        values = np.unique(known)
        if len(values) > len(_SPLIT_QUANTILES) + 1:
            values = np.unique(weighted_quantiles(known, weights, _SPLIT_QUANTILES))
    return {f"{split} = {axis.text(value)}": {feature: value} for value in values}


def _group_means(axis: Axis, x: Floats, y: Floats, weights: Floats) -> Points:
    """Of each level or, along a number, of groups of about equal size."""
    groups = np.unique(x, return_inverse=True)[1]
    if not axis.levels and len(x) and groups.max() >= 2 * _GROUPS_OF_ROWS:
        n_groups = np.clip(round(np.sqrt(len(x) / 2)), 1, _GROUPS_OF_ROWS)
        groups = np.searchsorted(np.quantile(x, np.arange(1, n_groups) / n_groups), x)
    is_large = np.bincount(groups) >= _FEWEST_ROWS_IN_GROUP
    totals, across, up = (np.bincount(groups, weights * each)[is_large] for each in (1, x, y))
    return Points(across / totals, up / totals, np.empty(0, dtype=np.intp))
