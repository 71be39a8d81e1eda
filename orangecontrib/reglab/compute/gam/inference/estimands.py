"""How a mean, a probability, a spread or a quantile follows from a GAM's linear predictors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...distributions.estimand import Estimand, Statistic, check_statistic
from ...runtime.arrays import Floats
from ...runtime.messages import InputError, quoted
from ..model.fit import Fit


@dataclass(frozen=True)
class GAMEstimand:
    """An estimand, as a function of a fit and of linear predictors of shape (predictors, rows)."""

    estimand: Estimand
    function: Callable[[Fit, Floats], Floats]
    is_smooth: bool = True  # A quantile of counts moves in jumps, and so has no delta method.
    mixture: Floats | None = None  # if it is just a weighted sum of the linear predictors
    class_code: int | None = None  # if it is that class's probability

    @classmethod
    def linear(cls, name: str, mixture: Floats) -> "GAMEstimand":
        return cls(Estimand(name), lambda _, eta: mixture @ eta, mixture=mixture)

    def with_known_slopes(self, fit: Fit, eta: Floats) -> tuple[Floats, Floats] | None:
        """Its values and its slopes in the linear predictors, if the family has a closed form."""
        if self.class_code is None:
            return None
        p = fit.family.from_predictors(eta.reshape(len(eta), -1))
        found = fit.family.chance_and_slopes(p, self.class_code)
        return found and (found[0].reshape(eta.shape[1:]), found[1].reshape(eta.shape))

    def at(self, fit: Fit, eta: Floats) -> Floats:
        """Its values, for linear predictors of shape (predictors, ...)."""
        flat = eta.reshape(len(eta), -1)
        if np.isfinite(fit.ceiling):
            flat = np.vstack([np.minimum(flat[:1], fit.ceiling), flat[1:]])
        with np.errstate(all="ignore"):
            return self.function(fit, flat).reshape(eta.shape[1:])


def of_statistic(fit: Fit, statistic: Statistic, name: str) -> GAMEstimand:
    """Of the response, which has this name. Classes that are numbers count as those numbers."""
    check_statistic(statistic)
    if statistic == "mean":
        return _mean(fit, name)
    if fit.response.classes:
        raise InputError("A model of classes has no spread and no quantiles.")
    if fit.family.has_risk_sets:
        raise InputError("A Cox model's effects are hazard ratios. Predict gives its times.")
    if statistic != "spread":
        return _quantile(fit, float(statistic), name)
    if not fit.family.has_distribution:
        raise InputError(f"A model of the family '{fit.family.name}' predicts no spread.")
    estimand = Estimand(f"standard deviation of {fit.response.label}", low=0)
    return GAMEstimand(estimand, lambda fit, eta: fit.of_new_rows(eta).std())


def of_class(code: int, name: str) -> GAMEstimand:
    return GAMEstimand(
        Estimand.of_class(name), lambda fit, eta: fit.probabilities(eta)[:, code], class_code=code
    )


def of_log_odds(fit: Fit, code: int, name: str) -> GAMEstimand:
    """With more than two classes, they are against the mean of all the classes' logs."""
    if fit.family.link_name == "logit":
        return GAMEstimand.linear(name, mixture_of_class(fit, code))

    def log_odds(fit: Fit, eta: Floats) -> Floats:
        logs = np.log(np.maximum(fit.probabilities(eta), 1e-300))
        return (logs[:, code] - logs.mean(axis=1)) * (2 if logs.shape[1] == 2 else 1)

    return GAMEstimand(Estimand(name), log_odds)


def mixture_of_class(fit: Fit, code: int) -> Floats:
    """The weights of the linear predictors in the scale on which this class's chance rises."""
    n_classes = len(fit.response.classes) or 2
    if n_classes == 2:
        return np.array([1.0 if code else -1.0])
    if fit.family.repeats_formula:
        return np.eye(n_classes)[code, 1:] - 1 / n_classes
    return np.ones(1)


def _mean(fit: Fit, name: str) -> GAMEstimand:
    response, family = fit.response, fit.family
    if response.classes:
        values = np.array(response.classes, dtype=float)
        estimand = Estimand(name, low=values.min())
        return GAMEstimand(estimand, lambda fit, eta: fit.probabilities(eta) @ values)
    if family.fits_quantiles:
        return _quantile(fit, min(family.levels, key=lambda level: abs(level - 0.5)), name)
    if family.has_risk_sets:
        relative = Estimand("relative hazard", low=0, is_relative=True)
        return GAMEstimand(relative, lambda fit, eta: fit.mean(eta))
    if family.centre:
        name = f"{family.centre} of {name}"
    elif response.is_transformed and family.is_symmetric:
        name = f"median {name}"  # Undoing a transform keeps a median, but not a mean.
    elif response.is_transformed:
        name = f"{name}, from the mean of {response.label}"
    is_first = family.parameters[0] == "mean" and family.link_name == "identity"
    return GAMEstimand(
        Estimand(name, *_range(fit)),
        lambda fit, eta: fit.response.in_own_units(fit.mean(eta)),
        mixture=np.eye(family.n_predictors)[0]
        if is_first and not response.is_transformed
        else None,
    )


def _quantile(fit: Fit, probability: float, name: str) -> GAMEstimand:
    family = fit.family
    with np.errstate(all="ignore"):
        first, second = fit.response.in_own_units(np.array([1.0, 2.0]))
    own = probability if first < second else 1 - probability  # as for I(-y)
    if family.fits_quantiles and not np.isclose(family.levels, own).any():
        raise InputError(
            f"The model has not fitted the quantile {probability:g}, only {quoted(family.levels)}."
        )

    def quantile(fit: Fit, eta: Floats) -> Floats:
        return fit.response.in_own_units(fit.of_new_rows(eta).ppf(own))

    name = f"median {name}" if probability == 0.5 else f"{100 * probability:g}% quantile of {name}"
    # A family that can reach the end of its range has a lump of probability there.
    return GAMEstimand(Estimand(name, *_range(fit)), quantile, not family.reachable_limits)


def _range(fit: Fit) -> tuple[float, float]:
    """The range of the response, in its own units."""
    takes_below_zero, takes_above_one = fit.family.in_support(np.array([-1.0, 2.0]))
    low = -np.inf if takes_below_zero else 0.0
    high = np.inf if takes_above_one else 1.0
    with np.errstate(all="ignore"):
        low, high = np.sort(fit.response.in_own_units(np.array([low, high])))
    return float(low), float(high)
