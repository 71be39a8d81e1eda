"""Average predictions, and their intervals by the delta method."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..runtime.arrays import Floats
from ..runtime.messages import check_level
from ..gam.inference.estimands import Estimand


class Uncertainty(NamedTuple):
    """How some estimates depend on a model's coefficients, and how well those are known."""

    gradient: Floats  # (coefficients, estimates)
    covariance: Any  # of the coefficients; it need only take `@`
    df: float

    @property
    def errors(self) -> Floats:
        variances = (self.gradient * (self.covariance @ self.gradient)).sum(axis=0)
        return np.sqrt(np.maximum(variances, 0))

    @property
    def joint_covariance(self) -> Floats:
        """Of the estimates."""
        return self.gradient.T @ (self.covariance @ self.gradient)


class Intervals(NamedTuple):
    """Estimates with their intervals, which are NaN for a model that has none."""

    estimate: Floats
    standard_error: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Averaged:
    """Some average predictions, or functions of them, each with its gradient."""

    values: Floats
    uncertainty: Uncertainty | None = None

    def mapped(self, values: Floats, slopes: Floats) -> "Averaged":
        """A function of each value, given with its derivative there."""
        if self.uncertainty is None:
            return Averaged(values)
        gradient = self.uncertainty.gradient * slopes
        return Averaged(values, self.uncertainty._replace(gradient=gradient))

    def differences(self, starts: Any, ends: Any) -> "Averaged":
        """The values at the places `ends`, less those at `starts`."""
        values = self.values[ends] - self.values[starts]
        if self.uncertainty is None:
            return Averaged(values)
        gradient = self.uncertainty.gradient
        gradient = gradient[:, ends] - gradient[:, starts]
        return Averaged(values, self.uncertainty._replace(gradient=gradient))

    def taken(self, places: Any) -> "Averaged":
        if self.uncertainty is None:
            return Averaged(self.values[places])
        gradient = self.uncertainty.gradient[:, places]
        return Averaged(self.values[places], self.uncertainty._replace(gradient=gradient))

    def symmetric(self, level: float) -> Intervals:
        check_level(level)
        if self.uncertainty is None:
            unknown = np.full(len(self.values), np.nan)
            return Intervals(self.values, unknown, unknown, unknown)
        errors = self.uncertainty.errors
        margins = special.stdtrit(self.uncertainty.df, (1 + level) / 2) * errors
        return Intervals(self.values, errors, self.values - margins, self.values + margins)

    def opened(self, estimand: Estimand) -> tuple["Averaged", Estimand]:
        """On a scale with no ends, and the estimand that leads back from there."""
        if not estimand.holds(self.values):  # as an identity link can make a count negative
            estimand = replace(estimand, low=-np.inf, high=np.inf)
        return self.mapped(*estimand.to_open_scale(self.values)), estimand

    def within(self, estimand: Estimand, level: float) -> Intervals:
        """Intervals that stay inside the estimand's range."""
        opened, scale = self.opened(estimand)
        ends = opened.symmetric(level)
        return self.symmetric(level)._replace(
            lower=scale.from_open_scale(ends.lower), upper=scale.from_open_scale(ends.upper)
        )

    def p_values(self) -> Floats:
        """Two-sided, against a value of zero."""
        if self.uncertainty is None:
            return np.full(len(self.values), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = np.abs(self.values) / self.uncertainty.errors
        return 2 * special.stdtr(self.uncertainty.df, -scores)
