"""A fitted smoother reduced to what a plot draws: curves along one predictor, and their insides."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..data.axis import Axis
from ..data.columns import numbers, usable_rows
from ..data.levels import level_codes
from ..drawing.scatter import MOST_POINTS, Points, Scatter, is_skewed, scatter, thin
from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import collect_notices
from ..runtime.parallel import in_parallel
from .base import Estimate, Smoother, WindowSmoother
from .grouped import Grouped
from .loess import Loess
from .shares import chance_estimate
from .sweeps import can_sweep, sweep

_SAMPLE_OF_MANY = 1000
_JITTER = 0.04  # of zeros and ones, so that their numbers show


@dataclass(frozen=True)
class Sample:
    """The rows that a smoother was fitted to, seen along one predictor."""

    x: Floats  # (rows, predictors)
    y: Floats
    used: Mask
    predictors: tuple[Axis, ...]
    y_axis: Axis
    along: int
    groups: Indices
    group_axis: Axis | None
    is_log: bool = False  # how it is drawn. Its own numbers stay in the predictor's units.
    classes: tuple[str, ...] = ()  # what 0 and 1 stand for, if y is a yes or a no

    @classmethod
    def of(
        cls, x: pd.DataFrame, y: pd.Series, weights: Floats, along: str = "", group: str = ""
    ) -> "Sample":
        names = [name for name in x if name != group]
        matrix = np.column_stack([numbers(x[name]) for name in names])
        response = numbers(y)
        used = usable_rows([*(x[name] for name in x), y], weights)
        codes, levels = level_codes(x[group]) if group else (np.zeros(len(y), dtype=np.intp), [])
        axes = tuple(Axis.of(x[name]) for name in names)
        index = names.index(along) if along in names else 0
        group_axis = Axis(group, levels=tuple(levels)) if group else None
        return cls(matrix, response, used, axes, Axis.of(y), index, codes, group_axis)

    @property
    def x_axis(self) -> Axis:
        return replace(self.predictors[self.along], is_log=self.is_log)

    @property
    def is_skewed(self) -> bool:
        return not self.x_axis.is_date and is_skewed(self.x[self.used, self.along])

    def as_chance_of(self, classes: tuple[str, ...]) -> "Sample":
        """If there are classes, y is 1 for the second."""
        if not classes:
            return self
        axis = Axis(f"Chance of {self.y_axis.title} = {classes[1]}", short_title="Chance")
        return replace(self, y_axis=axis, classes=classes)

    def scatter(self) -> Scatter:
        """In positions along the axis."""
        x = np.where(self.used, self.x[:, self.along], np.nan)
        return scatter(self.x_axis.position(x), self.heights)

    @property
    def heights(self) -> Floats:
        if not self.classes:
            return self.y
        return self.y + np.random.default_rng(0).uniform(-_JITTER, _JITTER, len(self.y))

    def line(self, steps: int, rows: Mask | None = None) -> Floats:
        """Points across these rows, with the other predictors at their medians."""
        along = self.x[self.used if rows is None else rows, self.along]
        held = np.median(self.x[self.used], axis=0) if self.x.shape[1] > 1 else 0.0
        line = np.tile(held, (steps, 1))
        spaced = np.geomspace if self.is_log else np.linspace
        line[:, self.along] = spaced(along.min(), along.max(), steps)
        return line


@dataclass(frozen=True)
class Window:
    """The local fit behind one point of a curve."""

    x: Floats  # across the window, as far as the data goes
    polynomial: Floats
    points: Points
    weights: Floats
    # For LOESS, the weight function across the window, of shape (points, 2).
    weighting: Floats | None = None


@dataclass(frozen=True)
class Curve:
    """One smoother's curve. Its windows and kernels are shown on some of its `rows`."""

    smoother: Smoother
    group: int
    along: int
    line: Floats  # (steps, predictors)
    estimate: Estimate
    rows: Points  # numbered among the smoother's own

    @classmethod
    def of(cls, smoother: Smoother, sample: Sample, level: float, group: int = 0) -> "Curve":
        own = sample.used & (sample.groups == group)
        line = sample.line(smoother.curve_steps, own)
        rows = np.flatnonzero(own)
        places = np.arange(len(rows))
        if sample.used.sum() > MOST_POINTS:
            places = thin(places, _SAMPLE_OF_MANY)
        shown = Points(sample.x[rows[places], sample.along], sample.heights[rows[places]], places)
        if sample.classes:
            estimate = chance_estimate(smoother, line, level, int(sample.used.sum()))
        else:
            estimate = smoother.estimate(line, level)
        return cls(smoother, group, sample.along, line, estimate, shown)

    @property
    def x(self) -> Floats:
        return self.line[:, self.along]

    def point(self, x: float) -> Floats:
        point = self.line[0].copy()
        point[self.along] = np.clip(x, self.x[0], self.x[-1])
        return point

    def window(self, x: float) -> Window | None:
        if not isinstance(self.smoother, WindowSmoother):
            return None
        point = self.point(x)
        ends = np.clip(self.smoother.window(point, self.along), self.x[0], self.x[-1])
        line = np.tile(point, (40, 1))
        centre = point[self.along]
        line[:, self.along] = np.linspace(min(ends[0], centre), max(ends[1], centre), len(line))
        weights = self.smoother.window_weights(point, self.rows.rows)
        inside = np.flatnonzero(weights > 1e-6)
        points = Points(self.rows.x[inside], self.rows.y[inside], inside)
        polynomial = self.smoother.local_polynomial(point, line)
        weighting = None
        if isinstance(self.smoother, Loess):
            # Its peak is a corner of some functions, and its ends lie just inside the window.
            across = np.sort(np.r_[centre, centre + (1 - 1e-6) * (line[:, self.along] - centre)])
            places = np.tile(point, (len(across), 1))
            places[:, self.along] = across
            weighting = np.column_stack([across, self.smoother.local_weights(point, places)])
        return Window(line[:, self.along], polynomial, points, weights[inside], weighting)

    def equivalent_kernel(self, x: float) -> Floats:
        return self.smoother.equivalent_kernel(self.point(x), self.rows.rows)


@dataclass(frozen=True)
class ResidualsByFit:
    scatter: Scatter
    trend: Floats  # a smooth through them, of shape (points, 2)


def residuals_of(sample: Sample, fit: Floats) -> ResidualsByFit:
    fit = np.where(sample.used, fit, np.nan)
    residuals = sample.y - fit
    rows = thin(np.flatnonzero(np.isfinite(residuals)), _SAMPLE_OF_MANY)
    along = np.linspace(fit[rows].min(), fit[rows].max(), 50)
    trend = np.empty((0, 2))
    if len(np.unique(fit[rows])) > 3:
        with collect_notices():
            smooth = Loess(span=2 / 3, degree=1).fit(fit[rows], residuals[rows])
        trend = np.column_stack([along, smooth.predict(along)])
    return ResidualsByFit(scatter(fit, residuals), trend)


def curves_of(fitted: Smoother | Grouped, sample: Sample, level: float) -> list[Curve]:
    if isinstance(fitted, Smoother):
        return [Curve.of(fitted, sample, level)]
    levels = sample.group_axis.levels if sample.group_axis else ()
    parts = fitted.smoothers_.items()
    return [Curve.of(smoother, sample, level, levels.index(name)) for name, smoother in parts]


def outlines(
    smoothers: Sequence[Smoother | Grouped], x: pd.DataFrame, weights: Floats, sample: Sample
) -> list[list[Floats]]:
    """Fit each smoother, and keep only its curves, of shape (points, 2)."""
    first, used = smoothers[0], sample.used
    if isinstance(first, Smoother) and can_sweep(smoothers, (used.sum(), x.shape[1])):
        line = sample.line(first.curve_steps)
        fits = sweep(smoothers, sample.x[used], sample.y[used], weights[used], line)
        return [[np.column_stack([line, fit])] for fit in fits]

    def outline(smoother: Smoother | Grouped) -> list[Floats]:
        with collect_notices():
            curves = curves_of(clone(smoother).fit(x, sample.y, weights), sample, 0.95)
        return [np.column_stack([curve.x, curve.estimate.fit]) for curve in curves]

    return list(in_parallel(outline, smoothers))


def curves_frame(curves: list[Curve], sample: Sample) -> pd.DataFrame:
    frames = []
    for curve in curves:
        columns = list(map(Axis.column, sample.predictors, curve.line.T))
        if sample.group_axis:
            columns.append(sample.group_axis.column(np.full(len(curve.line), curve.group)))
        fit, error, confidence, prediction = curve.estimate
        figures = {"fit": fit, "standard_error": error, **confidence._asdict()}
        figures |= {f"prediction_{end}": values for end, values in prediction._asdict().items()}
        frames.append(pd.concat([*columns, pd.DataFrame(figures)], axis=1))
    return pd.concat(frames, ignore_index=True)
