"""A fitted term, and its effect with a band."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ...data.axis import Axis
from ...data.columns import SECONDS_IN_DAY
from ...distributions.delta_method import Averaged
from ...distributions.estimand import Estimand
from ...runtime.arrays import Floats, Seed
from ...runtime.messages import InputError, check_level
from ...runtime.progress import batches
from ...runtime.public import brief
from ..model.fit import covariance_root
from ..model.terms import Term

_POSTERIOR_DRAWS = 10_000
# Grid points along each number, for terms of one, two, three and more numbers.
_STEPS = (100, 40, 12, 6)


class Certainty(NamedTuple):
    """How to show an effect's uncertainty.

    Attributes
    ----------
    level : float
        The chance with which the band should hold.
    simultaneous : bool
        Whether it should hold along the whole curve at once.
    n_draws : int
        How many posterior draws to keep.
    random_state : int or Generator
        Their seed.
    """

    level: float = 0.95
    simultaneous: bool = False
    n_draws: int = 0
    random_state: Seed = 0


@dataclass(frozen=True)
class Effect:
    """A term on a grid, whose last axis runs fastest. Levels stand as their positions."""

    term: str
    axes: tuple[Axis, ...]
    grid: tuple[Floats, ...]
    effect: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats
    draws: Floats  # (draws, points)
    more: Mapping[str, Floats] = field(default_factory=dict)  # further curves, by name

    @classmethod
    def of(
        cls,
        term: str,
        axes: tuple[Axis, ...],
        grid: tuple[Floats, ...],
        fit: Floats,
        root: Floats,
        certainty: Certainty,
        df: float = np.inf,
    ) -> "Effect":
        """`root` times a standard normal vector is a posterior draw's departure from the fit.

        A whole-curve band allows for the standard errors being known to `df` degrees of freedom.
        """
        level, simultaneous, n_draws, seed = certainty
        check_level(level)
        error = np.linalg.norm(root, axis=1)
        if simultaneous or n_draws:
            root = _in_fixed_orientation(root)
        multiple = special.ndtri((1 + level) / 2)
        if simultaneous and error.any():
            standardised = root[error > 0] / error[error > 0, None]
            multiple = max(multiple, _whole_curve_multiple(standardised, level, df, seed))
        noise = np.random.default_rng(seed).standard_normal((n_draws, root.shape[1]))
        margin = multiple * error
        return cls(term, axes, grid, fit, error, fit - margin, fit + margin, fit + noise @ root.T)

    @classmethod
    def of_averages(
        cls, axis: Axis, grid: Floats, averaged: Averaged, estimand: Estimand, certainty: Certainty
    ) -> "Effect":
        """A curve of average predictions, whose band stays inside the estimand's range."""
        averaged.tell_of_causes(f"the curve along '{axis.title}'")
        opened, scale = averaged.opened(estimand)
        if opened.gradient is None or not np.isfinite(opened.gradient).all():
            return cls.bare(axis.title, (axis,), (grid,), averaged.values)
        covariance = opened.uncertainty.joint_covariance(opened.gradient, certainty.simultaneous)
        np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), 1e-300))
        root, df = covariance_root(covariance), opened.uncertainty.df
        effect = cls.of(axis.title, (axis,), (grid,), opened.estimates, root, certainty, df)
        effect = effect.through(scale.from_open_scale)
        if certainty.simultaneous:
            return effect
        _, errors, lower, upper = averaged.within(estimand, certainty.level)
        return replace(effect, standard_error=errors, lower=lower, upper=upper)

    @classmethod
    def bare(
        cls, term: str, axes: tuple[Axis, ...], grid: tuple[Floats, ...], fit: Floats
    ) -> "Effect":
        """With no band and no draws."""
        unknown = np.full(len(fit), np.nan)
        return cls(term, axes, grid, fit, unknown, unknown, unknown, np.empty((0, len(fit))))

    def through(self, function: Callable[[Floats], Floats]) -> "Effect":
        """On another scale. The standard error is by the delta method."""
        lower, upper = np.sort([function(self.lower), function(self.upper)], axis=0)
        nudged = function(self.effect + 1e-4 * self.standard_error)
        error = 1e4 * np.abs(nudged - function(self.effect))
        fit, draws = function(self.effect), function(self.draws)
        return Effect(self.term, self.axes, self.grid, fit, error, lower, upper, draws)

    def variables(self) -> list[pd.Series]:
        points = np.meshgrid(*self.grid, indexing="ij")
        return [axis.column(values.ravel()) for axis, values in zip(self.axes, points, strict=True)]

    def figures(self) -> pd.DataFrame:
        names = "effect", "standard_error", "lower", "upper"
        return pd.DataFrame({name: getattr(self, name) for name in names} | dict(self.more))

    def to_frame(self) -> pd.DataFrame:
        figures = self.figures()
        variables = self.variables()
        for variable in variables:
            if variable.name in figures:
                variable.name = f"{variable.name} (variable)"
        return pd.concat([*variables, figures], axis=1)


@brief
@dataclass(frozen=True)
class FittedTerm:
    """One term of a fitted GAM.

    A smooth or a line is centred on the training rows, and a factor is 0 at its first level.

    Attributes
    ----------
    term : Term
        Its variables and its basis.
    coefficients : ndarray of shape (n_coefficients,)
        Its own coefficients.
    covariance, unconditional : ndarray of shape (n_coefficients, n_coefficients)
        Their covariance. The second allows for the smoothness being estimated, and serves bands for
        the whole curve. A term with very many groups has a small block for each group.
    band_df : float
        The degrees of freedom to which its standard error is known.
    """

    term: Term
    coefficients: Floats
    covariance: Floats
    unconditional: Floats | None = None
    band_df: float = np.inf

    def at(self, x: Floats) -> Floats:
        """The term's value at some rows.

        Parameters
        ----------
        x : ndarray of shape (n_variables, n_rows)
            Numbers, seconds for dates, and positions for levels.

        Returns
        -------
        ndarray of shape (n_rows,)
            NaN where a value is missing.
        """
        known = ~np.isnan(x).any(axis=0)
        values = np.full(x.shape[1], np.nan)
        values[known] = self.term.at(x[:, known], self.coefficients)
        return values

    def effect(
        self,
        certainty: Certainty,
        n_points: int | None = None,
        held: Mapping[int, float] | None = None,
    ) -> Effect:
        """The term on a grid over its variables.

        Parameters
        ----------
        certainty : Certainty
            The band and the draws.
        n_points : int, optional
            The grid's points along each number.
        held : mapping of int to float, optional
            The variables to hold at one value, by their places.

        Returns
        -------
        Effect
        """
        return self.on_grid(self._grid(n_points, held or {})[0], certainty)

    def on_grid(self, grid: tuple[Floats, ...], certainty: Certainty) -> Effect:
        """The term at every combination of some values of its variables.

        Parameters
        ----------
        grid : tuple of ndarray
            The values of each variable.
        certainty : Certainty
            The band and the draws.

        Returns
        -------
        Effect
        """
        x = self.term.crossed(grid)
        return self._with_band(grid, self.at(x), self._root(certainty, x), certainty)

    def against(self, level: int, certainty: Certainty) -> Effect:
        """A factor's effect at each level, less its effect at one of them.

        Parameters
        ----------
        level : int
            The place of that level.
        certainty : Certainty
            The band and the draws.

        Returns
        -------
        Effect
        """
        grid, x = self._grid(None, {})
        fit, root = self.at(x), self._root(certainty, x)
        return self._with_band(grid, fit - fit[level], root - root[level], certainty)

    def derivative(
        self,
        certainty: Certainty,
        n_points: int | None = None,
        held: Mapping[int, float] | None = None,
    ) -> Effect:
        """The slope along the one number that is not held: for each unit, or for each day.

        Parameters
        ----------
        certainty : Certainty
            The band and the draws.
        n_points : int, optional
            The grid's points.
        held : mapping of int to float, optional
            The variables to hold at one value, by their places.

        Returns
        -------
        Effect
        """
        moving = [i for i in range(len(self._axes)) if i not in (held or {})]
        if len(moving) != 1 or self._axes[moving[0]].levels:
            raise InputError(f"'{self.term.label}' is not a curve along one number.")
        grid, x = self._grid(n_points, held or {})
        step = np.zeros((len(x), 1))
        step[moving] = 1e-5 * (np.ptp(grid[moving[0]]) or 1)
        unit = (SECONDS_IN_DAY if self._axes[moving[0]].is_date else 1) / (2 * step.max())
        fit = unit * (self.at(x + step) - self.at(x - step))
        root = unit * (self._root(certainty, x + step) - self._root(certainty, x - step))
        return self._with_band(grid, fit, root, certainty)

    @property
    def _axes(self) -> tuple[Axis, ...]:
        return tuple(each.axis for each in self.term.shown_inputs)

    def _root(self, certainty: Certainty, x: Floats) -> Floats:
        covariance = self.covariance
        if certainty.simultaneous and self.unconditional is not None:
            covariance = self.unconditional
        if self.term.slots is None:
            return self.term.basis.times(x, self.term.transform @ covariance_root(covariance))
        groups, values = self.term.in_own_group(x)
        return np.einsum("nq,nqr->nr", values, np.linalg.cholesky(covariance)[groups])

    def _with_band(
        self, grid: tuple[Floats, ...], fit: Floats, root: Floats, certainty: Certainty
    ) -> Effect:
        """A grouped term's root holds only within each group.

        So it has no draws, and a band for all its points takes them for independent.
        """
        if self.term.slots is not None:
            check_level(certainty.level)
            n_points = len(fit) if certainty.simultaneous else 1
            certainty = Certainty(certainty.level ** (1 / n_points))
        return Effect.of(self.term.label, self._axes, grid, fit, root, certainty, self.band_df)

    def _grid(
        self, n_points: int | None, held: Mapping[int, float]
    ) -> tuple[tuple[Floats, ...], Floats]:
        """The values along each input, and all their combinations as a basis takes them."""
        inputs = self.term.shown_inputs
        if not n_points:
            n_numbers = sum(not each.levels for i, each in enumerate(inputs) if i not in held)
            n_points = _STEPS[min(n_numbers, len(_STEPS)) - 1]
        grid: list[Floats] = []
        for index, each in enumerate(inputs):
            if index in held:
                grid.append(np.array([held[index]]))
            else:
                grid.append(np.linspace(*each.limits, len(each.levels) or n_points))
        return tuple(grid), self.term.crossed(grid)


def _in_fixed_orientation(root: Floats) -> Floats:
    """The same covariance, in columns that do not depend on how the basis is turned.

    Bases come from eigenvectors, whose signs differ between processors. Seeded draws must not.
    """
    probe = np.random.default_rng(0).standard_normal(root.shape)
    left, _, right = np.linalg.svd(root.T @ probe)
    return root @ (left @ right)


def _whole_curve_multiple(root: Floats, level: float, df: float, random_state: Seed) -> float:
    """Within how many standard errors of the fit this share of the draws stays throughout."""
    largest = _largest_deviations(root, random_state)
    if np.isfinite(df):
        # Quantiles of χ² in place of draws, which would make the band jump with the slightest df.
        shares = (np.arange(len(largest)) + 0.5) / len(largest)
        largest /= np.sqrt(special.chdtri(df, shares) / df)
    return float(np.quantile(largest, level))


def _largest_deviations(root: Floats, random_state: Seed) -> Floats:
    """For each posterior draw, its largest distance from the fit in standard errors."""
    random = np.random.default_rng(random_state)
    largest = np.empty(_POSTERIOR_DRAWS)
    for batch in batches(_POSTERIOR_DRAWS, 2_000_000 // len(root)):
        noise = random.standard_normal((root.shape[1], batch.stop - batch.start))
        largest[batch] = np.abs(root @ noise).max(axis=0)
    return largest
