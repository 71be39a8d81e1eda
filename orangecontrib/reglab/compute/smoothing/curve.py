"""A fitted smoother reduced to what a plot draws: a curve along one predictor, and its windows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats, Indices
from ..columns import numbers, usable_rows
from ..scatter import Axis, Points, Scatter, scatter, thin
from .base import Band, Smoother
from .loess import Loess

_STEPS = 200


@dataclass(frozen=True)
class Slice:
    """The rows along one predictor, and a line through them with the others at their medians."""

    x_axis: Axis
    y_axis: Axis
    scatter: Scatter
    predictors: tuple[Axis, ...]
    along: int
    line: Floats  # (steps, predictors)
    sample: Floats  # (rows, predictors): the rows whose weights a window shows
    sample_y: Floats
    sample_rows: Indices  # their places among the rows that were used

    @classmethod
    def through(cls, x: pd.DataFrame, y: pd.Series, weights: Floats, along: str) -> "Slice":
        matrix, response = np.column_stack([numbers(x[name]) for name in x]), numbers(y)
        used = usable_rows([*(x[name] for name in x), y], weights)
        index = list(x.columns).index(along) if along in x else 0
        line = np.tile(np.median(matrix[used], axis=0), (_STEPS, 1))
        line[:, index] = np.linspace(matrix[used, index].min(), matrix[used, index].max(), _STEPS)
        points = scatter(np.where(used, matrix[:, index], np.nan), response)
        places = np.arange(used.sum())
        places = places if isinstance(points, Points) else thin(places, 1000)
        rows = np.flatnonzero(used)[places]
        axes = tuple(Axis.of(x[name]) for name in x)
        return cls(
            axes[index], Axis.of(y), points, axes, index, line, matrix[rows], response[rows], places
        )

    @property
    def x(self) -> Floats:
        return self.line[:, self.along]


@dataclass(frozen=True)
class Curve:
    slice: Slice
    fit: Floats
    standard_error: Floats
    confidence: Band
    prediction: Band
    level: float

    @classmethod
    def of(cls, smoother: Smoother, through: Slice, level: float) -> "Curve":
        line = through.line
        return cls(
            through,
            smoother.predict(line),
            smoother.standard_error(line),
            smoother.band(line, level, "confidence"),
            smoother.band(line, level, "prediction"),
            level,
        )

    def to_frame(self) -> pd.DataFrame:
        predictors = map(Axis.column, self.slice.predictors, self.slice.line.T)
        figures = {
            "fit": self.fit,
            "standard_error": self.standard_error,
            "lower": self.confidence.lower,
            "upper": self.confidence.upper,
            "prediction_lower": self.prediction.lower,
            "prediction_upper": self.prediction.upper,
        }
        return pd.concat([*predictors, pd.DataFrame(figures)], axis=1)


@dataclass(frozen=True)
class Window:
    """The local fit behind one point of a LOESS curve."""

    centre: float
    fit: float
    x: Floats  # across the window, as far as the data goes
    polynomial: Floats
    points: Points
    weights: Floats  # nearness times robustness, for each of the points

    @classmethod
    def at(cls, loess: Loess, through: Slice, centre: float) -> "Window":
        along, low, high = through.along, through.x[0], through.x[-1]
        point = through.line[0].copy()
        point[along] = centre = float(np.clip(centre, low, high))
        reach = loess.window_reach(point)[along]
        line = np.tile(point, (41, 1))
        line[1:, along] = np.linspace(max(centre - reach, low), min(centre + reach, high), 40)
        fitted = loess.local_polynomial(point, line)
        weights = loess.local_weights(point, through.sample)
        weights *= loess.robustness_weights_[through.sample_rows]
        rows = np.flatnonzero(weights > 1e-6)
        points = Points(through.sample[rows, along], through.sample_y[rows], rows)
        return cls(centre, float(fitted[0]), line[1:, along], fitted[1:], points, weights[rows])
