"""Average predictions, and their intervals by the delta method."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..runtime.arrays import Floats, Mask
from ..runtime.messages import check_level, notify
from .estimand import Estimand

# A smaller part of a gradient than this is rounding, or concerns next to no rows.
_NEGLIGIBLE = 1e-4


class Uncertainty(NamedTuple):
    """How well a model's coefficients are known.

    A gradient has a column for each estimate. Its rows are for the coefficients; then for some
    independent standard normal errors, which stand for the family's constants; and last for the
    directions that no data has decided, each of which has one of the `causes`.
    """

    covariance: Any  # it need only take `@`
    df: float = np.inf
    unconditional: Any = None  # the covariance that allows for the estimated smoothness
    causes: tuple[str, ...] = ()

    def split(self, gradient: Floats) -> list[Floats]:
        """The three kinds of row."""
        return np.split(gradient, [len(self.covariance), len(gradient) - len(self.causes)])

    def errors(self, gradient: Floats) -> Floats:
        own, others, _ = self.split(gradient)
        variances = (own * (self.covariance @ own)).sum(axis=0) + (others**2).sum(axis=0)
        return np.sqrt(np.maximum(variances, 0))

    def joint_covariance(self, gradient: Floats, unconditional: bool) -> Floats:
        own, others, _ = self.split(gradient)
        has_wider = unconditional and self.unconditional is not None
        covariance = self.unconditional if has_wider else self.covariance
        return own.T @ (covariance @ own) + others.T @ others

    def rests_on(self, gradient: Floats) -> Mask:
        """For each cause and each estimate, whether the one leaves the other undecided."""
        own, _, undecided = self.split(gradient)
        return np.abs(undecided) > _NEGLIGIBLE * np.abs(own).max(axis=0, initial=1e-100)


_UNKNOWN = Uncertainty(())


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
    gradient: Floats | None = None
    uncertainty: Uncertainty = _UNKNOWN

    @property
    def causes(self) -> list[str]:
        """For each value, why the data cannot tell it. That is empty if the data can."""
        if self.gradient is None or not self.uncertainty.causes:
            return [""] * len(self.values)
        rests_on = self.uncertainty.rests_on(self.gradient).T
        return [self.uncertainty.causes[own.argmax()] if own.any() else "" for own in rests_on]

    @property
    def estimates(self) -> Floats:
        """The values, with NaN for those that cannot be estimated."""
        return np.where(list(map(bool, self.causes)), np.nan, self.values)

    def mapped(self, values: Floats, slopes: Floats | float) -> "Averaged":
        """A function of each value, given with its derivative there."""
        gradient = None if self.gradient is None else self.gradient * slopes
        return Averaged(values, gradient, self.uncertainty)

    def taken(self, places: Any) -> "Averaged":
        gradient = None if self.gradient is None else self.gradient[:, places]
        return Averaged(self.values[places], gradient, self.uncertainty)

    def differences(self, starts: Any, ends: Any) -> "Averaged":
        """The values at the places `ends`, less those at `starts`."""
        own = self.gradient
        gradient = None if own is None else own[:, ends] - own[:, starts]
        return Averaged(self.values[ends] - self.values[starts], gradient, self.uncertainty)

    def symmetric(self, level: float) -> Intervals:
        check_level(level)
        values = self.estimates
        errors = np.full(len(values), np.nan)
        if self.gradient is not None:
            errors = np.where(np.isnan(values), np.nan, self.uncertainty.errors(self.gradient))
        margins = special.stdtrit(self.uncertainty.df, (1 + level) / 2) * errors
        return Intervals(values, errors, values - margins, values + margins)

    def opened(self, estimand: Estimand) -> tuple["Averaged", Estimand]:
        """The values on a scale with no ends, and the estimand that leads back from there."""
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
        estimates, errors, _, _ = self.symmetric(0.5)
        with np.errstate(divide="ignore", invalid="ignore"):
            return 2 * special.stdtr(self.uncertainty.df, -np.abs(estimates) / errors)

    def tell_of_causes(self, what: str) -> None:
        """Give a notice if some values cannot be estimated. `what` is such as "the curve of x"."""
        if cause := next(filter(None, self.causes), ""):
            notify(f"Some or all of {what} cannot be estimated, since {cause}.")
