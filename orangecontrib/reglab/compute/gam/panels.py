"""The effects of one or more models, arranged in panels with their partial residuals."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from contourpy import contour_generator
from scipy.spatial import KDTree

from ..arrays import Floats
from ..progress import stage
from ..scatter import MOST_POINTS, Axis, Scatter, rug, scatter, thin
from .effects import Effect, FittedTerm
from .estimator import GAM
from .terms import Term

# Half the width, in levels, over which a factor's partial residuals are spread.
_JITTER = 0.3
_MOST_SLICES = 12
# On the unit square, how far from the nearest row a surface is still shown.
_TOO_FAR = 0.1


@dataclass(frozen=True)
class ModelRows:
    """A named model, and rows with its columns. Those that are not `used` are left out."""

    name: str
    gam: GAM
    frame: pd.DataFrame
    used: np.ndarray


@dataclass(frozen=True)
class Surface:
    values: Floats  # (across, up), and NaN far from the rows
    contours: list[Floats]  # each of shape (points, 2)


@dataclass(frozen=True)
class EffectPanel:
    """A term, or a slice of it, in every model that has it. The rows are the first model's."""

    key: str
    label: str
    scale: str  # what the effect is measured in
    moving: tuple[int, ...]  # the effect's axes that the panel shows: one, or a surface's two
    held: tuple[tuple[Axis, float], ...]
    effects: dict[int, Effect]  # by the model's place in the list
    x: Floats
    y: Floats  # the partial residuals or, on a surface, the second variable
    scatter: Scatter
    rug: Floats
    surface: Surface | None
    edf: float
    p_value: float

    @property
    def first(self) -> Effect:
        return next(iter(self.effects.values()))

    @property
    def axes(self) -> tuple[Axis, ...]:
        return tuple(self.first.axes[index] for index in self.moving)


def effect_panels(models: Sequence[ModelRows], level: float) -> list[EffectPanel]:
    panels: dict[tuple[object, ...], EffectPanel] = {}
    for place, model in enumerate(models):
        with stage(place / len(models), place / len(models)):
            encoded = model.gam.fit_.design.encode(model.frame)
            residuals = np.where(model.used, model.gam.fit_.working_residuals(model.frame), np.nan)
            for row in model.gam.terms_.itertuples():
                fitted = model.gam.term(row.term)
                term, scale = fitted.term, _scale(model.gam, fitted.term)
                x = np.array([encoded[each] for each in term.inputs])
                for held in _slices(term):
                    moving = tuple(i for i in range(len(term.shown_inputs)) if i not in held)
                    effect = fitted.effect(
                        level, n_points=200 if len(moving) == 1 else 60, held=held
                    )
                    key = (row.term, scale, effect.axes, *held.items())
                    if key in panels:
                        panels[key] = replace(
                            panels[key], effects={**panels[key].effects, place: effect}
                        )
                        continue
                    across, up = _rows(fitted, x, residuals[term.predictor], moving, held)
                    is_curve = len(moving) == 1
                    panels[key] = EffectPanel(
                        key=" ".join(
                            [
                                f"{model.gam.response_} ~ {row.term}",
                                *(f"{v:.6g}" for v in held.values()),
                            ]
                        ),
                        label=_label(term),
                        scale=scale,
                        moving=moving,
                        held=tuple((effect.axes[index], value) for index, value in held.items()),
                        effects={place: effect},
                        x=across,
                        y=up,
                        scatter=scatter(
                            across,
                            _tamed(up, model.gam) if is_curve else up,
                            (64, 56),
                            dense=len(up) > MOST_POINTS,
                        ),
                        rug=_rug(term, across, moving),
                        surface=None if is_curve else _surface(effect, moving, across, up),
                        edf=row.edf,
                        p_value=row.p_value,
                    )
    return list(panels.values())


def effects_frame(panels: Sequence[EffectPanel], names: Sequence[str]) -> pd.DataFrame:
    """All plotted values in long form.

    A term's first number goes to `x`, its second to `x2` and so on; likewise `date` and `level`.
    """
    parts, order = [], {"model": None, "term": None}
    for panel in panels:
        for place, effect in panel.effects.items():
            columns: dict[str, object] = {"model": names[place], "term": effect.term}
            for axis, values in zip(effect.axes, effect.variables(), strict=True):
                kind = "level" if axis.levels else "date" if axis.is_date else "x"
                free = (
                    name
                    for name in (kind, *(f"{kind}{n}" for n in range(2, 9)))
                    if name not in columns
                )
                columns[next(free)] = values.astype(object) if axis.levels else values
            order |= dict.fromkeys(columns)
            parts.append(effect.figures().assign(**columns))
    frame = pd.concat(parts, ignore_index=True)
    frame = frame[[*order, *(name for name in frame if name not in order)]]
    for name in ("model", "term"):
        frame[name] = pd.Categorical(frame[name], frame[name].unique())
    return frame


def _label(term: Term) -> str:
    """mgcv runs a factor and its level together, as in s(x):weekdaySat."""
    if term.by is None or not (by := term.inputs[-1]).levels:
        return term.label
    return f"{by.axis.title} = {by.levels[int(term.by)]}"


def _scale(gam: GAM, term: Term) -> str:
    family = gam.fit_.family
    name = family.parameters[term.predictor] if term.predictor else gam.response_
    link = family.links[term.predictor].name
    return name if link == "identity" else f"{link}({name})"


def _slices(term: Term) -> Iterator[dict[int, float]]:
    """Two numbers make a surface. Further factors get a panel a level, and numbers their median."""
    inputs = term.shown_inputs
    by_kind = sorted(
        range(len(inputs)), key=lambda i: (bool(inputs[i].levels), -len(inputs[i].levels))
    )
    n_numbers = sum(not each.levels for each in inputs)
    rest = sorted(by_kind[2 if n_numbers > 1 else 1 :])
    choices = [range(len(inputs[i].levels)) or [inputs[i].typical] for i in rest]
    for values in itertools.islice(itertools.product(*choices), _MOST_SLICES):
        yield dict(zip(rest, map(float, values), strict=True))


def _rows(
    fitted: FittedTerm,
    x: Floats,
    residuals: Floats,
    moving: tuple[int, ...],
    held: dict[int, float],
) -> tuple[Floats, Floats]:
    """Where each row lies in the panel; NaN if it belongs to another level's."""
    term, belongs = fitted.term, ~np.isnan(residuals)
    at_level = held if term.by is None else {**held, len(x) - 1: term.by}
    for index, value in at_level.items():
        if term.inputs[index].levels:
            belongs &= x[index] == value
    across = np.where(belongs, x[moving[0]], np.nan)
    if len(moving) == 2:
        return across, x[moving[1]]
    if levels := term.inputs[moving[0]].levels:
        jitter = np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(across))
        across = np.where(across < len(levels), across + jitter, np.nan)
    # A curve that multiplies a number is a slope, to which no residual compares.
    is_slope = term.by is not None and not term.inputs[-1].levels
    return across, np.full(len(across), np.nan) if is_slope else fitted.at(x) + residuals


def _tamed(partial_residuals: Floats, gam: GAM) -> Floats:
    """Working residuals of counts and classes have far outliers that would flatten every curve."""
    known = partial_residuals[np.isfinite(partial_residuals)]
    if (gam.link_ == "identity" and len(gam.formulas_) == 1) or len(known) < 20:
        return partial_residuals
    low, high = np.percentile(known, [5, 95])
    inside = np.abs(partial_residuals - (low + high) / 2) <= 1.5 * (high - low)
    return np.where(inside, partial_residuals, np.nan)


def _rug(term: Term, across: Floats, moving: tuple[int, ...]) -> Floats:
    return (
        rug(across, cells=150)
        if len(moving) == 1 and not term.inputs[moving[0]].levels
        else np.empty(0)
    )


def _surface(effect: Effect, moving: tuple[int, ...], across: Floats, up: Floats) -> Surface:
    x, y = (effect.grid[index] for index in moving)
    values = effect.effect.reshape(len(x), len(y))
    rows = thin(np.flatnonzero(np.isfinite(across + up)), 50_000)
    if len(rows):
        points = np.column_stack([(across[rows] - x[0]) / np.ptp(x), (up[rows] - y[0]) / np.ptp(y)])
        cells = np.stack(
            np.meshgrid(np.linspace(0, 1, len(x)), np.linspace(0, 1, len(y)), indexing="ij"), -1
        )
        values = np.where(
            KDTree(np.unique(points, axis=0)).query(cells)[0] <= _TOO_FAR, values, np.nan
        )
    lines = contour_generator(x, y, np.ma.masked_invalid(values.T))
    heights = np.linspace(-1, 1, 11)[1:-1] * np.abs(np.nan_to_num(values)).max()
    return Surface(values, [np.asarray(line) for height in heights for line in lines.lines(height)])
