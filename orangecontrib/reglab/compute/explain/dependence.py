"""Partial dependence curves and surfaces, individual curves, and accumulated local effects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats, Indices, Mask
from ..distributions import Band
from ..messages import InputError, whole_number
from ..progress import stage, step_of
from ..scatter import Axis, limits_of, rug, thin
from .accumulated import second_order
from .averaging import Averages, Pair
from .estimators import subject_of
from .subject import Background, Subject
from .support import Support

MOST_STEPS = 100
MOST_LEVELS = 100
_ROWS_FOR_A_STEP = 20
MEASURES = ("dependence", "accumulated", "interaction")


@dataclass(frozen=True)
class Grid:
    """The values of one feature at which a model is evaluated.

    Attributes
    ----------
    index : int
        The feature's place among the data's.
    axis : Axis
        Its name, and any levels.
    values : ndarray of shape (n_points,)
        Distinct observed values, sorted. Levels stand as their positions, and dates as seconds.
    rug : ndarray
        Marks that show where the rows lie.
    """

    index: int
    axis: Axis
    values: Floats
    rug: Floats

    @classmethod
    def of(cls, subject: Subject, index: int, size: int) -> "Grid":
        whole_number(size, "The grid size", 2, MOST_STEPS)
        axis = subject.axes[index]
        column = subject.column(index)
        known = np.sort(column[np.isfinite(column) & (subject.weights > 0)])
        if len(known) == 0:
            raise InputError(f"Every value of '{axis.title}' is missing.")
        values = known[np.r_[True, np.diff(known) > 0]]
        if axis.levels and len(values) > MOST_LEVELS:
            raise InputError(
                f"'{axis.title}' has {len(values):,} levels; the most is {MOST_LEVELS}."
            )
        if len(values) > size and not axis.levels:
            # Halfway between even steps and quantiles, so that neither a crowd nor a tail is lost.
            share = np.searchsorted(known, values) / np.searchsorted(known, values[-1])
            blend = (share + (values - values[0]) / np.ptp(values)) / 2
            values = values[np.unique(np.searchsorted(blend, np.linspace(0, blend[-1], size)))]
        return cls(index, axis, values, rug(known))

    @property
    def limits(self) -> tuple[float, float]:
        """The ends of a plot along it."""
        return limits_of(self.axis, self.values[0], self.values[-1])


@dataclass(frozen=True)
class Curves:
    """How a model's prediction changes along one feature.

    Attributes
    ----------
    grid : Grid
        Its `values` are where the curves are evaluated.
    average : ndarray of shape (n_points,)
        The partial dependence.
    rows : ndarray of shape (n_individual,)
        The places in the data of the rows that have a curve of their own.
    individual : ndarray of shape (n_individual, n_points)
        Their curves (ICE).
    accumulated : ndarray of shape (n_points,)
        The accumulated local effects (ALE), about the mean prediction.
    is_used : bool
        Whether the model sees the feature at all.
    band, centred_band : Band or None
        Where the model has one: that of the average, and that of its change from the start.
    """

    grid: Grid
    average: Floats
    rows: Indices
    individual: Floats
    accumulated: Floats
    is_used: bool
    band: Band | None = None
    centred_band: Band | None = None

    def centred(self) -> "Curves":
        """Each curve less its value at the start, which shows how they differ in shape.

        Returns
        -------
        Curves
        """
        return replace(
            self,
            average=self.average - self.average[0],
            individual=self.individual - self.individual[:, :1],
            accumulated=self.accumulated - self.accumulated[0],
            band=self.centred_band,
        )

    def to_frame(self) -> pd.DataFrame:
        """The average curves as a table.

        Returns
        -------
        DataFrame
            A row for each grid point, with the feature, `dependence` and `accumulated`, and
            the `lower` and `upper` ends of any band.
        """
        figures = pd.DataFrame({"dependence": self.average, "accumulated": self.accumulated})
        if self.band is not None:
            figures = figures.assign(**self.band._asdict())
        return pd.concat([self.grid.axis.column(self.grid.values), figures], axis=1)


@dataclass(frozen=True)
class Surface:
    """How a model's prediction changes along two features.

    Attributes
    ----------
    grids : tuple of (Grid, Grid)
        Where it is evaluated along each.
    average : ndarray of shape (n_first, n_second)
        The partial dependence.
    support : Support
        Where the two features have data together.
    accumulated : ndarray of shape (n_first, n_second) or None
        If they were asked for, the accumulated local effects (ALE) of each feature and of the two
        together, added to the mean prediction.
    interaction : ndarray of shape (n_first, n_second) or None
        The part of those that neither feature has alone, which is their second-order effect.
    """

    grids: tuple[Grid, Grid]
    average: Floats
    support: Support
    accumulated: Floats | None = None
    interaction: Floats | None = None

    def showing(self, measure: str) -> "Surface":
        """The surface with one of its measures as its `average`, which is what `image` draws.

        Parameters
        ----------
        measure : {"dependence", "accumulated", "interaction"}
            Which one.

        Returns
        -------
        Surface
        """
        measures = self.average, self.accumulated, self.interaction
        heights = dict(zip(MEASURES, measures, strict=True)).get(measure)
        if heights is None:
            raise InputError(f"This surface has no measure {measure!r}.")
        return replace(self, average=heights)

    def points(self) -> tuple[Floats, Floats]:
        """The grid's points, with the second feature running fastest.

        Returns
        -------
        tuple of two ndarray of shape (n_first * n_second,)
        """
        x, y = np.meshgrid(*(grid.values for grid in self.grids), indexing="ij")
        return x.ravel(), y.ravel()

    def is_supported(self) -> Mask:
        """Whether each grid point lies among the data.

        Returns
        -------
        ndarray of bool, of shape (n_first, n_second)
        """
        return self.support.holds(*self.points()).reshape(self.average.shape)

    def image(self, pixels: int, masked: bool) -> Floats:
        """The surface in even cells, each with the value of the nearest grid point.

        Parameters
        ----------
        pixels : int
            How many cells go along a number. A factor has one for each level.
        masked : bool
            Whether cells outside the data are NaN.

        Returns
        -------
        ndarray of shape (n_across, n_up)
        """
        centres, nearest = [], []
        for grid in self.grids:
            edges = np.linspace(*grid.limits, (len(grid.axis.levels) or pixels) + 1)
            centres.append((edges[1:] + edges[:-1]) / 2)
            nearest.append(np.abs(centres[-1][:, None] - grid.values).argmin(axis=1))
        values = self.average[np.ix_(*nearest)]
        if not masked:
            return values
        x, y = (each.ravel() for each in np.meshgrid(*centres, indexing="ij"))
        inside = self.support.holds(x, y, slack=0.5 / pixels).reshape(values.shape)
        return np.where(inside, values, np.nan)

    def to_frame(self) -> pd.DataFrame:
        """The surface as a table.

        Returns
        -------
        DataFrame
            A row for each grid point, with the two features, `dependence` and `extrapolated`,
            and `accumulated` and `interaction` if it has those.
        """
        columns = map(Axis.column, (grid.axis for grid in self.grids), self.points())
        figures = {"dependence": self.average.ravel(), "extrapolated": ~self.is_supported().ravel()}
        if self.accumulated is not None and self.interaction is not None:
            figures["accumulated"] = self.accumulated.ravel()
            figures["interaction"] = self.interaction.ravel()
        return pd.concat([*columns, pd.DataFrame(figures)], axis=1)


class Explanation:
    """Curves and surfaces for some features, all on one background."""

    def __init__(
        self,
        subject: Subject,
        background: Background,
        features: Sequence[int],
        grid_size: int,
        method: str = "auto",
    ) -> None:
        self.subject = subject
        self.background = background
        self.grids = {index: Grid.of(subject, index, grid_size) for index in features}
        longest = max(len(grid.values) for grid in self.grids.values())
        points = np.tile(background.x[0], (longest, 1))
        for index, grid in self.grids.items():
            points[:, index] = np.resize(grid.values, longest)
        self._averages = Averages(subject.predictor, background, points, method, crossed=True)

    def curves(self, rows: Indices) -> list[Curves]:
        """For each feature, with an individual curve for each of these rows of the data."""
        predictor = self.subject.predictor
        x = self.subject.take(rows)
        found = []
        with stage(0, 0.6):
            averages = self._averages.single(list(self.grids))
        for place, (grid, average) in enumerate(zip(self.grids.values(), averages, strict=True)):
            with stage(0.6, 1), step_of(place, len(averages)):
                own = average[: len(grid.values)]
                is_used = bool(predictor.used[grid.index])
                each = self._varied(x, grid.index, np.tile(grid.values, (len(x), 1)))
                accumulated = self._accumulated(grid) if is_used else own
            found.append(Curves(grid, own, rows, each, accumulated, is_used))
        return found

    def surfaces(self, pairs: Sequence[Pair]) -> list[Surface]:
        usable = thin(np.flatnonzero(self.subject.weights > 0), 100_000)
        columns = {index: self.subject.column(index)[usable] for index in self.grids}
        found = []
        for (j, k), joint in zip(pairs, self._averages.joint(pairs), strict=True):
            first, second = self.grids[j], self.grids[k]
            support = Support.of(
                columns[j], columns[k], bool(first.axis.levels), bool(second.axis.levels)
            )
            found.append(
                Surface((first, second), joint[: len(first.values), : len(second.values)], support)
            )
        return found

    def with_accumulated(self, surfaces: Sequence[Surface]) -> list[Surface]:
        """The same surfaces, with their accumulated local effects."""
        predictor = self.subject.predictor
        mean = self._averages.mean
        own = {}
        with stage(0, 0.2):
            for index, grid in self.grids.items():
                is_used = predictor.used[index]
                own[index] = self._accumulated(grid) - mean if is_used else 0 * grid.values
        found = []
        for place, surface in enumerate(surfaces):
            first, second = surface.grids
            interaction: Floats = np.zeros(surface.average.shape)
            if predictor.can_interact(first.index, second.index):
                with stage(0.2, 1), step_of(place, len(surfaces)):
                    interaction = self._second_order(first, second)
            whole = mean + own[first.index][:, None] + own[second.index] + interaction
            found.append(replace(surface, accumulated=whole, interaction=interaction))
        return found

    def _second_order(self, first: Grid, second: Grid) -> Floats:
        x, weights = self.background.x, self.background.weights
        for grid in (first, second):
            own = self.background.x[:, grid.index]
            ends = grid.values[:-1, None], grid.values[1:, None]
            is_missed = ~((own >= ends[0]) & (own <= ends[1])).any(axis=1)
            rows = self._rows_on(grid, np.flatnonzero(is_missed))[0]
            if len(rows):
                # So light that they count only where the sample has no row.
                faint = 1e-9 * self.subject.weights[rows] / self.subject.weights.max()
                x, weights = np.vstack([x, self.subject.take(rows)]), np.r_[weights, faint]
        pair = first.index, second.index
        return second_order(
            self.subject.predictor.at, x, weights, pair, (first.values, second.values)
        )

    def _varied(self, x: Floats, index: int, values: Floats) -> Floats:
        """Each row's scores with the feature at each of that row's `values`."""
        predictor = self.subject.predictor
        scores = np.empty(values.shape)
        size = max(predictor.batch_size // values.shape[1], 1)
        for start in range(0, len(x), size):
            some = values[start : start + size]
            batch = np.repeat(x[start : start + size], some.shape[1], axis=0)
            batch[:, index] = some.ravel()
            scores[start : start + size] = predictor.at(batch).reshape(some.shape)
        return scores

    def _accumulated(self, grid: Grid) -> Floats:
        """Accumulated local effects (Apley and Zhu 2020): a step is averaged over its rows."""
        known = np.isfinite(self.background.x[:, grid.index])
        x = self.background.x[known]
        weights = self.background.weights[known]
        steps = len(grid.values) - 1
        if not steps:
            return np.full(steps + 1, self._averages.mean)
        own = x[:, grid.index]
        # A row on a grid point, as every level is, speaks for the steps on both sides of it.
        sides = [
            np.searchsorted(grid.values, own, "left"),
            np.searchsorted(grid.values, own, "right"),
        ]
        step = np.clip(np.concatenate(sides) - 1, 0, steps - 1)
        more_rows, more_steps = self._rows_on(grid, np.setdiff1d(np.arange(steps), step))
        rows = np.vstack([x, x, self.subject.take(more_rows)] if len(more_rows) else [x, x])
        step = np.r_[step, more_steps]
        shares = np.r_[weights, weights, self.subject.weights[more_rows]]
        ends = self._varied(rows, grid.index, grid.values[step[:, None] + [0, 1]])
        rises = np.bincount(step, shares * np.diff(ends).ravel(), steps)
        effect = np.r_[0, np.cumsum(rises / np.bincount(step, shares, steps))]
        at_rows = np.interp(own, grid.values, effect)
        centre = np.average(at_rows, weights=weights) if known.any() else effect.mean()
        return effect - centre + self._averages.mean

    def _rows_on(self, grid: Grid, steps: Indices) -> tuple[Indices, Indices]:
        """Rows of the whole data for steps that the sample misses, and the step of each.

        Every step has some, since the grid is of observed values.
        """
        if not len(steps):
            return steps, steps
        column = np.where(self.subject.weights > 0, self.subject.column(grid.index), np.nan)
        lying_on = ((column >= grid.values[s]) & (column <= grid.values[s + 1]) for s in steps)
        rows = [thin(np.flatnonzero(is_on), _ROWS_FOR_A_STEP) for is_on in lying_on]
        return np.concatenate(rows), np.repeat(steps, [len(own) for own in rows])


def partial_dependence(
    model: Any,
    X: Any,
    features: str | Sequence[str],
    grid_size: int = 20,
    n_max: int = 500,
    random_state: int = 0,
    *,
    n_individual: int = 30,
    method: str = "auto",
    accumulated: bool = False,
    **options: Any,
) -> Curves | Surface:
    """A model's average prediction, with one or two features set to each value in turn.

    Parameters
    ----------
    model : estimator, callable or Subject
        A fitted model, as for `subject_of`.
    X : DataFrame or array of shape (n_rows, n_features)
        The rows to explain it on.
    features : str or sequence of str
        One name, or two.
    grid_size : int, default 20
        At most how many values of each number to try.
    n_max : int, default 500
        How many rows are sampled to average over.
    random_state : int, default 0
        The seed of that sample.
    n_individual : int, default 30
        How many rows get a curve of their own, along one feature.
    method : {"auto", "trees", "predict"}, default "auto"
        Whether to count at the leaves of trees, or to predict. Both give the same.
    accumulated : bool, default False
        Whether a surface gets its accumulated local effects too. Curves always do.
    **options
        Those of `subject_of`.

    Returns
    -------
    Curves or Surface
        For one feature, or for two.

    Examples
    --------
    >>> X = pd.DataFrame({"a": [0.0, 1, 2], "b": [1.0, 2, 6]})
    >>> partial_dependence(lambda rows: rows["a"] * rows["b"], X, "a").average.round(6)
    array([0., 3., 6.])
    """
    subject = subject_of(model, X, **options)
    names = [features] if isinstance(features, str) else list(features)
    if len(names) not in (1, 2) or len(set(names)) < len(names):
        raise InputError("Partial dependence is along one feature, or two different ones.")
    indices = list(map(subject.index, names))
    background = subject.background(n_max, random_state)
    explanation = Explanation(subject, background, indices, grid_size, method)
    if len(indices) == 2:
        surfaces = explanation.surfaces([(indices[0], indices[1])])
        return (explanation.with_accumulated(surfaces) if accumulated else surfaces)[0]
    return explanation.curves(background.rows[:n_individual])[0]


def chosen_rows(background: Background, scores: Floats, count: int, rule: str) -> Indices:
    """Rows to draw curves for: "random", "spread" over the scores, "highest" or "lowest"."""
    order = np.argsort(scores, kind="stable")
    count = min(count, len(scores))
    places = {
        "random": np.arange(count),
        "spread": order[np.linspace(0, len(order) - 1, count).round().astype(int)],
        "highest": order[len(order) - count :],
        "lowest": order[:count],
    }
    return background.rows[places[rule]]


def plotted_frame(curves: Sequence[Curves], surfaces: Sequence[Surface]) -> pd.DataFrame:
    """All in one long table, in which a level or a date is also given as text."""
    frames = [_long_form([each.grid], [each.grid.values], each.to_frame()) for each in curves]
    frames += [_long_form(each.grids, each.points(), each.to_frame()) for each in surfaces]
    whole = pd.concat([frame.dropna(axis=1, how="all") for frame in frames], ignore_index=True)
    return whole.astype({name: "category" for name in whole if whole[name].dtype == object})


def _long_form(grids: Sequence[Grid], points: Sequence[Floats], own: pd.DataFrame) -> pd.DataFrame:
    """`own` has a column for each grid, and then the figures."""
    columns: dict[str, Any] = {}
    for place, (grid, values) in enumerate(zip(grids, points, strict=True)):
        name = "second feature" if place else "feature"
        needs_label = grid.axis.levels or grid.axis.is_date
        columns[name] = grid.axis.title
        columns[f"{name} value"] = np.nan if grid.axis.levels else values
        columns[f"{name} label"] = own.iloc[:, place].astype(str) if needs_label else None
    return pd.DataFrame(columns, own.index).join(own.iloc[:, len(grids) :])
