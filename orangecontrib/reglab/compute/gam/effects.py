"""A fitted term, and its effect with a band."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ..arrays import Floats, Seed
from ..messages import check_level
from ..progress import batches
from ..scatter import Axis
from .fitted import covariance_root
from .terms import Term

_POSTERIOR_DRAWS = 10_000
# Grid points along each number, for terms of one, two, three and more numbers.
_STEPS = (100, 40, 12, 6)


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

    def variables(self) -> list[pd.Series]:
        points = np.meshgrid(*self.grid, indexing="ij")
        return [axis.column(values.ravel()) for axis, values in zip(self.axes, points, strict=True)]

    def figures(self) -> pd.DataFrame:
        names = "effect", "standard_error", "lower", "upper"
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def to_frame(self) -> pd.DataFrame:
        figures = self.figures()
        variables = (
            v.rename(f"{v.name} (variable)") if v.name in figures else v for v in self.variables()
        )
        return pd.concat([*variables, figures], axis=1)


@dataclass(frozen=True)
class FittedTerm:
    """A smooth or a line is centred on the training rows; a factor is 0 at its first level."""

    term: Term
    coefficients: Floats
    covariance: Floats

    def at(self, x: Floats) -> Floats:
        """The term at encoded values of shape (inputs, rows), with NaN where they are missing."""
        known = ~np.isnan(x).any(axis=0)
        values = np.full(x.shape[1], np.nan)
        values[known] = self.term.basis.times(x[:, known], self.term.transform @ self.coefficients)
        return values

    def effect(
        self,
        level: float = 0.95,
        simultaneous: bool = False,
        n_points: int | None = None,
        random_state: Seed = 0,
        held: Mapping[int, float] | None = None,
    ) -> Effect:
        """Over each input's range, except for those `held` at one value (by their position)."""
        check_level(level)
        term, held = self.term, held or {}
        moving = [each for index, each in enumerate(term.shown_inputs) if index not in held]
        n_points = n_points or _STEPS[min(sum(not each.levels for each in moving), 4) - 1]
        grid = [
            np.array([held[i]])
            if i in held
            else np.linspace(*each.limits, len(each.levels) or n_points)
            for i, each in enumerate(term.shown_inputs)
        ]
        by = [] if term.by is None else [np.array([float(term.by)])]
        x = np.array([values.ravel() for values in np.meshgrid(*grid, *by, indexing="ij")])
        spread = term.basis.times(x, term.transform @ covariance_root(self.covariance))
        fit, error = self.at(x), np.linalg.norm(spread, axis=1)
        multiple = special.ndtri((1 + level) / 2)
        if simultaneous and error.any():
            largest = _largest_deviations(spread[error > 0] / error[error > 0, None], random_state)
            multiple = max(multiple, np.quantile(largest, level))
        axes, margin = tuple(each.axis for each in term.shown_inputs), multiple * error
        return Effect(term.label, axes, tuple(grid), fit, error, fit - margin, fit + margin)


def _largest_deviations(spread: Floats, random_state: Seed) -> Floats:
    """For each posterior draw, its largest distance from the fit in standard errors."""
    random, largest = np.random.default_rng(random_state), np.empty(_POSTERIOR_DRAWS)
    for batch in batches(_POSTERIOR_DRAWS, 2_000_000 // len(spread)):
        noise = random.standard_normal((spread.shape[1], batch.stop - batch.start))
        largest[batch] = np.abs(spread @ noise).max(axis=0)
    return largest
