"""What is predicted: a mean, a class's probability, a spread or a quantile."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
from scipy import special

from ..families.quantile import Quantile
from ..model.fit import Fit
from ...runtime.arrays import Floats
from ...runtime.messages import InputError, quoted

# "mean", "spread", or the probability of a quantile.
Statistic = str | float
# From the linear predictors, of shape (predictors, rows), to a value for each row.
OfPredictors = Callable[[Floats], Floats]

_SYMMETRIC_FAMILIES = ("gaussian", "student_t")


@dataclass(frozen=True)
class Estimand:
    """A predicted quantity, and the scale on which its intervals stay inside its range."""

    name: str  # such as "wage", "median wage" or "survived = yes"
    low: float = -np.inf
    high: float = np.inf
    is_of_class: bool = False

    @classmethod
    def of_class(cls, name: str) -> "Estimand":
        return cls(name, 0, 1, is_of_class=True)

    @property
    def title(self) -> str:
        return f"probability of {self.name}" if self.is_of_class else self.name

    @property
    def is_share(self) -> bool:
        """Whether it has odds."""
        return (self.low, self.high) == (0, 1)

    def holds(self, values: Floats) -> bool:
        return bool(np.all((self.low < values) & (values < self.high)))

    def to_open_scale(self, values: Floats) -> tuple[Floats, Floats]:
        """The values on a scale with no ends, and that scale's slope at each."""
        if self.is_share:
            return special.logit(values), 1 / (values * (1 - values))
        if np.isfinite(self.low):
            return np.log(values - self.low), 1 / (values - self.low)
        return values, np.ones(len(values))

    def from_open_scale(self, values: Floats) -> Floats:
        if self.is_share:
            return special.expit(values)
        if np.isfinite(self.low):
            return self.low + np.exp(np.minimum(values, 700))
        return values


@dataclass(frozen=True)
class GAMEstimand:
    """An estimand, and how it follows from a GAM's linear predictors."""

    estimand: Estimand
    function: OfPredictors
    is_smooth: bool = True  # A quantile of counts moves in jumps, and so has no delta method.
    is_linear: bool = False  # It is the model's only linear predictor itself.


def gam_estimand(fit: Fit, statistic: Statistic, class_code: int | None) -> GAMEstimand:
    """With no `class_code`, classes that are numbers count as those numbers."""
    check_statistic(statistic)
    response = fit.response
    if class_code is not None and response.classes:
        if statistic != "mean":
            raise InputError("Classes have probabilities, but no spread and no quantiles.")
        estimand = Estimand.of_class(f"{response.label} = {response.classes[class_code]}")
        return GAMEstimand(estimand, lambda eta: fit.probabilities(eta)[:, class_code])
    if statistic == "mean":
        return _mean(fit)
    if response.classes:
        raise InputError("A model of classes has no spread and no quantiles.")
    if statistic == "spread":
        return _spread(fit)
    return _quantile(fit, float(statistic))


def gam_log_odds(fit: Fit, class_code: int) -> GAMEstimand:
    """As PDP has them: with more than two classes, against the mean of the logs."""

    def log_odds(eta: Floats) -> Floats:
        logs = np.log(np.maximum(fit.probabilities(eta), 1e-300))
        if logs.shape[1] == 2:
            return logs[:, class_code] - logs[:, 1 - class_code]
        return logs[:, class_code] - logs.mean(axis=1)

    return GAMEstimand(Estimand(f"log-odds of {fit.response.label}"), log_odds)


def check_statistic(statistic: Statistic) -> None:
    is_probability = isinstance(statistic, Real) and 0 < float(statistic) < 1
    if statistic not in ("mean", "spread") and not is_probability:
        raise InputError(
            "The statistic is 'mean', 'spread' or a quantile's probability such as 0.9, "
            f"not {statistic!r}."
        )


def _mean(fit: Fit) -> GAMEstimand:
    response, family = fit.response, fit.family
    if response.classes:
        values = np.array(response.classes, dtype=float)
        estimand = Estimand(response.label, low=values.min())
        return GAMEstimand(estimand, lambda eta: fit.probabilities(eta) @ values)
    if isinstance(family, Quantile):
        return _quantile(fit, min(family.levels, key=lambda level: abs(level - 0.5)))
    name = _own_name(fit)
    if family.name == "expectile":
        name = f"expectile of {name}"
    elif response.is_transformed and family.name in _SYMMETRIC_FAMILIES:
        name = f"median {name}"  # Undoing a transform keeps a median, but not a mean.
    elif response.is_transformed:
        name = f"{name}, from the mean of {response.label}"
    is_linear = (
        family.name == "gaussian"
        and [link.name for link in family.links] == ["identity"]
        and not response.is_transformed
        and not np.isfinite(fit.ceiling)
    )
    mean = partial(_mean_in_own_units, fit)
    return GAMEstimand(Estimand(name, *_range(fit)), mean, is_linear=is_linear)


def _mean_in_own_units(fit: Fit, eta: Floats) -> Floats:
    return fit.response.in_own_units(fit.mean(eta))


def _spread(fit: Fit) -> GAMEstimand:
    if fit.family.name in ("quantile", "expectile"):
        raise InputError(f"A model of the family '{fit.family.name}' predicts no spread.")
    estimand = Estimand(f"standard deviation of {fit.response.label}", low=0)
    return GAMEstimand(estimand, lambda eta: fit.of_new_rows(eta).std())


def _quantile(fit: Fit, probability: float) -> GAMEstimand:
    family = fit.family
    with np.errstate(all="ignore"):
        first, second = fit.response.in_own_units(np.array([1.0, 2.0]))
    own = probability if first < second else 1 - probability  # as for I(-y)
    if isinstance(family, Quantile) and not np.isclose(family.levels, own).any():
        raise InputError(
            f"The model has not fitted the quantile {probability:g}, only {quoted(family.levels)}."
        )

    def quantile(eta: Floats) -> Floats:
        return fit.response.in_own_units(fit.of_new_rows(eta).ppf(own))

    name = f"{100 * probability:g}% quantile of {_own_name(fit)}"
    if probability == 0.5:
        name = f"median {_own_name(fit)}"
    # A family that can reach the end of its range has a lump of probability there.
    return GAMEstimand(Estimand(name, *_range(fit)), quantile, not family.reachable_limits)


def _own_name(fit: Fit) -> str:
    response = fit.response
    return response.columns[0] if response.is_transformed else response.label


def _range(fit: Fit) -> tuple[float, float]:
    """Of the response, in its own units."""
    takes_below_zero, takes_above_one = fit.family.in_support(np.array([-1.0, 2.0]))
    low = -np.inf if takes_below_zero else 0.0
    high = np.inf if takes_above_one else 1.0
    with np.errstate(all="ignore"):
        low, high = np.sort(fit.response.in_own_units(np.array([low, high])))
    return float(low), float(high)
