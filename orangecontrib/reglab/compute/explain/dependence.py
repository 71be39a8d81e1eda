"""Partial dependence curves and surfaces, individual curves, and accumulated local effects."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.grid import Grid
from ..data.rows import Background
from ..distributions.base import Band
from ..distributions.delta_method import Averaged
from ..drawing.scatter import thin
from ..models.dependence import Averages, Pair
from ..models.subject import Subject, subject_of
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError
from ..runtime.progress import stage, step_of
from ..runtime.public import renamed
from .accumulated import second_order
from .effects import Curves, Surface
from .support import Support

_ROWS_FOR_A_STEP = 20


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

    def curves(self, rows: Indices, level: float | None = None) -> list[Curves]:
        """Each feature's, with a curve for each of these rows, and any band at this `level`."""
        predictor = self.subject.predictor
        x = self.subject.take(rows)
        found = []
        with stage(0, 0.6):
            averages = self._single()
        for place, (grid, average) in enumerate(zip(self.grids.values(), averages, strict=True)):
            with stage(0.6, 1), step_of(place, len(averages)):
                average.tell_of_causes(f"the curve along '{grid.axis.title}'")
                own = average.estimates
                is_used = bool(predictor.used[grid.index])
                each = self._varied(x, grid.index, np.tile(grid.values, (len(x), 1)))
                accumulated = self._accumulated(grid) if is_used else own
            bands = self._bands(average, level)
            found.append(Curves(grid, own, rows, each, accumulated, is_used, *bands))
        return found

    def _single(self) -> list[Averaged]:
        grids, averager = self.grids.values(), self.subject.averager
        if averager.has_intervals:
            return averager.averages(self.background, [{g.index: g.values} for g in grids])
        # The pairs may have left these behind, and a short cut serves all features at once.
        found = self._averages.single(list(self.grids))
        return [Averaged(own[: len(grid.values)]) for grid, own in zip(grids, found, strict=True)]

    def _bands(self, average: Averaged, level: float | None) -> list[Band]:
        """That of the average, and that of its change from the start."""
        if level is None or average.gradient is None:
            return []
        whole = average.within(self.subject.estimand, level)
        changes = average.differences([0], slice(None)).symmetric(level)
        return [Band(whole.lower, whole.upper), Band(changes.lower, changes.upper)]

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


@renamed(X="frame", features="variable")
def partial_dependence(
    model: Any,
    frame: Any,
    variable: str | Sequence[str],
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
    frame : DataFrame or array of shape (n_rows, n_features)
        The rows to explain it on.
    variable : str or sequence of str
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
    subject = subject_of(model, frame, **options)
    names = [variable] if isinstance(variable, str) else list(variable)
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
