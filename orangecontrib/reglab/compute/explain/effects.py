"""What partial dependence gives: a grid along a feature, curves on one, and a surface on two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..data.axis import Axis
from ..data.grid import Grid
from ..distributions import Band
from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import InputError
from ..runtime.public import brief
from .support import Support

MEASURES = ("dependence", "accumulated", "interaction")


@brief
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


@brief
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

    def along(self, side: int, rows: Floats) -> Floats:
        """The curve along one feature, averaged over the values that some rows have of the other.

        Parameters
        ----------
        side : {0, 1}
            Which feature.
        rows : ndarray of shape (n_rows, n_features)
            Each counts at the grid point that is nearest to it.

        Returns
        -------
        ndarray of shape (n_points,)
        """
        other = self.grids[1 - side]
        values = rows[np.isfinite(rows[:, other.index]), other.index]
        nearest = np.abs(values[:, None] - other.values).argmin(axis=1)
        counts = np.bincount(nearest, minlength=len(other.values))
        return np.average(self.average, axis=1 - side, weights=counts if len(values) else None)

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
        edges = (np.linspace(*g.limits, (len(g.axis.levels) or pixels) + 1) for g in self.grids)
        x, y = ((each[1:] + each[:-1]) / 2 for each in edges)
        return self._nearest(x, y, 0.5 / pixels if masked else None)

    def in_cells(self, x: Floats, y: Floats, masked: bool) -> Floats:
        """As `image`, in cells that need not be even or in order.

        Parameters
        ----------
        x, y : ndarray
            The middles of the cells along each feature.
        masked : bool
            Whether cells outside the data are NaN.

        Returns
        -------
        ndarray of shape (len(x), len(y))
        """
        widths = [
            np.abs(np.diff(middles)).min() / np.ptp(grid.limits)
            for middles, grid in zip((x, y), self.grids, strict=True)
            if len(middles) > 1 and not grid.axis.levels
        ]
        return self._nearest(x, y, min(widths, default=1e-9) / 2 if masked else None)

    def _nearest(self, x: Floats, y: Floats, slack: float | None) -> Floats:
        """With a `slack`, in shares of the ranges, cells further outside the data are NaN."""
        nearest = [
            np.abs(middles[:, None] - grid.values).argmin(axis=1)
            for middles, grid in zip((x, y), self.grids, strict=True)
        ]
        values = self.average[np.ix_(*nearest)]
        if slack is None:
            return values
        across, up = (each.ravel() for each in np.meshgrid(x, y, indexing="ij"))
        inside = self.support.holds(across, up, slack).reshape(values.shape)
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
