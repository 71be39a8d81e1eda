"""The families that a variance function and a deviance define."""

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ... import distributions
from ...distributions import Distribution, Normal, Standard
from ...distributions.tweedie import log_series
from ...runtime.arrays import Floats, Mask
from ...runtime.messages import notify
from ...runtime.storage import stored_as
from .base import Family, Parameters, RowMean, where_weighted
from .location_scale import GaussianLocationScale


class ExponentialFamily(Family):
    """A family whose likelihood follows from its `variance` and its `deviance`.

    Parameters
    ----------
    link : str, optional
        One of `link_names`.
    n_formulas : int, default 1
        Only the mean has a formula.

    Attributes
    ----------
    canonical_link : str
        The link, if any, under which the observed and the expected information are the same.
    """

    canonical_link: ClassVar[str] = ""
    methods: ClassVar[tuple[str, ...]] = ("REML", "ML", "GCV")

    @abstractmethod
    def variance(self, mu: Floats, theta: Floats) -> tuple[Any, Any]:
        """V(μ) and its derivative."""

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        return self.deviance(y, p, theta) * w * (-0.5 / self.dispersion(theta))

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        variance, slope = self.variance(p[0], theta)
        precision = w / (self.dispersion(theta) * variance)
        error = y - p[0]
        return (precision * error)[None], (precision * (1 + error * slope / variance))[None, None]

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        return (w / (self.dispersion(theta) * self.variance(p[0], theta)[0]))[None, None]

    def in_predictors(
        self,
        y: Floats,
        eta: Floats,
        p: Parameters,
        theta: Floats,
        w: Floats,
        expected: bool = False,
    ) -> tuple[Floats, Floats]:
        if self.link_name != self.canonical_link:
            return super().in_predictors(y, eta, p, theta, w, expected)
        # The chain rule's large terms cancel here, so leave them out.
        w = w / self.dispersion(theta)
        return (w * (y - p[0]))[None], (w * self.variance(p[0], theta)[0])[None, None]

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        if not self.has_dispersion:
            return [], np.empty(0)
        deviance = float(np.mean(w * self.deviance(y, [mu], np.zeros(2))))
        return [], np.log([max(deviance, 1e-100)])

    def constants(self, theta: Floats) -> dict[str, float]:
        return {"dispersion": self.dispersion(theta)} if self.has_dispersion else {}

    def reported_theta(self, mean: RowMean, theta: Floats, df_share: float) -> Floats:
        """As in mgcv, the dispersion is Pearson's, over 1 + mean of V′(y − μ)/V (Fletcher 2012)."""
        if not self.has_dispersion:
            return theta

        def terms(y: Floats, p: Parameters, w: Floats) -> list[Floats]:
            variance, slope = self.variance(p[0], theta)
            error = y - p[0]
            return [w * error**2 / variance, slope * error / variance, w * y**2 / variance]

        pearson, correction, size = mean(terms)
        corrected = pearson / df_share / max(1 + correction, 0.1)
        # An exact fit has no noise but that of rounding.
        rounding = 1e-28 * size + 1e-200
        return np.r_[np.log(max(corrected, rounding)), theta[1:]]

    @property
    def has_known_variance(self) -> bool:
        return type(self) in (Binomial, Poisson)  # Their subclasses add a constant.


@stored_as("gaussian family")
class Gaussian(ExponentialFamily):
    """The normal distribution. A row of weight w has the variance σ²/w; theta is log σ².

    Parameters
    ----------
    link : {"identity", "log", "inverse"}, optional
        The first is the default.
    n_formulas : int, default 1
        With more, `make_family` gives the location-scale family.
    """

    name = "gaussian"
    title = "Gaussian"
    link_names = ("identity", "log", "inverse")
    canonical_link = "identity"
    is_symmetric: ClassVar[bool] = True
    weights_repeat_in_aic = False
    has_dispersion = True

    @classmethod
    def for_several_formulas(cls) -> type[Family]:
        return GaussianLocationScale

    @property
    def is_least_squares(self) -> bool:
        return type(self) is Gaussian and self.link_name == "identity"

    def variance(self, mu: Floats, theta: Floats) -> tuple[Any, Any]:
        return 1.0, 0.0

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        return (y - p[0]) ** 2

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        return (np.log(w / (2 * np.pi)) - theta[0]) / 2

    def constants(self, theta: Floats) -> dict[str, float]:
        return {"sigma": float(np.exp(theta[0] / 2))}

    def theta_for_aic(self, theta: Floats, mean_deviance: float) -> Floats:
        """As in R, the variance that maximises the likelihood, and not the unbiased one."""
        return np.log([max(mean_deviance, 1e-200)])

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return Normal.weighted(p[0], np.exp(theta[0] / 2), w)


@stored_as("binomial family")
class Binomial(ExponentialFamily):
    """For 0 and 1, a weight repeats the row. For proportions, it is the number of trials.

    Parameters
    ----------
    link : {"logit", "probit", "cloglog"}, optional
        The first is the default.
    n_formulas : int, default 1
        Only the mean has a formula.
    """

    name = "binomial"
    title = "Binomial (yes or no)"
    reachable_limits = (0, 1)
    link_names = ("logit", "probit", "cloglog")
    canonical_link = "logit"
    is_discrete = True
    takes_trials = True
    support = "values from 0 to 1"

    def in_support(self, y: Floats) -> Mask:
        return (y >= 0) & (y <= 1)

    def prepare(self, y: Floats, w: Floats) -> None:
        self.weights_are_precision |= bool(((y > 0) & (y < 1)).any())
        if self.weights_are_precision and np.abs(y * w - np.round(y * w)).max() > 1e-3:
            notify(
                "The proportions times the weights are not whole numbers of successes. "
                "Give the numbers of trials as weights, or use the beta family."
            )

    def start(self, y: Floats, size: float) -> Floats:
        return (y + 0.25 * size + 0.01) / 1.27

    def variance(self, mu: Floats, theta: Floats) -> tuple[Any, Any]:
        return mu * (1 - mu), 1 - 2 * mu

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        return 2 * (_log_ratio(y, p[0]) + _log_ratio(1 - y, 1 - p[0]))

    def probabilities(self, p: Parameters, theta: Floats) -> Floats:
        return np.column_stack([1 - p[0], p[0]])

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        log_binomial = -np.log1p(w) - special.betaln(w * y + 1, w * (1 - y) + 1)
        return log_binomial + w * (special.xlogy(y, y) + special.xlogy(1 - y, 1 - y))

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        trials = where_weighted(w)
        if self.weights_are_precision:
            trials = trials * np.maximum(np.round(w), 1)
        return Standard("binom", (trials, p[0]), scale=1 / trials)


@stored_as("poisson family")
class Poisson(ExponentialFamily):
    name = "poisson"
    title = "Poisson (counts)"
    reachable_limits = (0,)
    link_names = ("log", "sqrt", "identity")
    canonical_link = "log"
    is_discrete = True
    support = "counts, from 0 up"

    def in_support(self, y: Floats) -> Mask:
        return y >= 0

    def prepare(self, y: Floats, w: Floats) -> None:
        if (y != np.round(y)).any():
            notify("Some counts are not whole numbers. For rates, use an offset(log(exposure)).")

    def start(self, y: Floats, size: float) -> Floats:
        return y + min(size, 1) / 2

    def variance(self, mu: Floats, theta: Floats) -> tuple[Any, Any]:
        return mu, 1.0

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        return 2 * (_log_ratio(y, p[0]) - y + p[0])

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        return w * (special.xlogy(y, y) - y - special.gammaln(y + 1))

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return Standard("poisson", (p[0] * where_weighted(w),))


@stored_as("negative binomial family")
class NegativeBinomial(Poisson):
    """Variance μ + μ²/θ; theta is log θ."""

    name = "negative_binomial"
    title = "Negative binomial (counts)"
    canonical_link = ""
    methods = ("REML", "ML")

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        excess = np.average(((y - mu) ** 2 - mu) / mu**2, weights=w)
        return [], -np.log([np.clip(excess, 0.02, 5)])

    def theta_limits(self, start: Floats) -> tuple[Floats, Floats]:
        return np.log([1e-4]), np.log([1e6])

    def constants(self, theta: Floats) -> dict[str, float]:
        return {"theta": float(np.exp(theta[0]))}

    def variance(self, mu: Floats, theta: Floats) -> tuple[Any, Any]:
        excess = mu * np.exp(-theta[0])
        return mu * (1 + excess), 1 + 2 * excess

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        size = np.exp(theta[0])
        return 2 * (_log_ratio(y, p[0]) - (y + size) * np.log1p((y - p[0]) / (p[0] + size)))

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        size = np.exp(theta[0])
        log_binomial = -special.betaln(size, y + 1) - np.log(size + y)
        return w * (log_binomial + special.xlogy(y, y / (y + size)) - size * np.log1p(y / size))

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        size = np.exp(theta[0]) * where_weighted(w)
        return Standard("nbinom", (size, size / (size + p[0])))


@stored_as("gamma family")
class Gamma(ExponentialFamily):
    """A row of weight w has dispersion φ/w."""

    name = "gamma"
    title = "Gamma (above 0)"
    link_names = ("log", "inverse", "identity")
    support = "values above 0"
    weights_are_precision = True
    has_dispersion = True

    def in_support(self, y: Floats) -> Mask:
        return y > 0

    def variance(self, mu: Floats, theta: Floats) -> tuple[Any, Any]:
        return mu**2, 2 * mu

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        return 2 * (y / p[0] - 1 - np.log(y / p[0]))

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        shape = w / self.dispersion(theta)
        return shape * (np.log(shape) - 1) - special.gammaln(shape) - np.log(y)

    def log_likelihood(self, y: Floats, p: Parameters, theta: Floats, w: Floats) -> Floats:
        """R's AIC takes a gamma model's weights for repeats, although its fit does not."""
        return w * super().log_likelihood(y, p, theta, np.ones(len(y)))

    def theta_limits(self, start: Floats) -> tuple[Floats, Floats]:
        return start - 15, start + 15

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        shape = w * where_weighted(w) / self.dispersion(theta)
        return Standard("gamma", (shape + 0 * p[0],), scale=p[0] / shape)


@stored_as("tweedie family")
class TweedieFamily(ExponentialFamily):
    """Variance φμᵖ; theta is log φ, and the logit of p's place between 1.01 and 1.99."""

    name = "tweedie"
    title = "Tweedie (0 or above)"
    has_mass_at_zero = True
    link_names = ("log", "sqrt", "inverse", "identity")
    support = "values from 0 up"
    reachable_limits = (0,)
    has_dispersion = True
    methods = ("REML", "ML")

    def in_support(self, y: Floats) -> Mask:
        return y >= 0

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        return [], np.r_[super().start_rest(y, mu, w)[1], 0]

    def theta_limits(self, start: Floats) -> tuple[Floats, Floats]:
        return np.array([start[0] - 15, -15]), np.array([start[0] + 15, 15])

    def rival_thetas(self, theta: Floats) -> list[Floats]:
        """Near a power of 1 the density is a comb, whose teeth many dispersions fit to data."""
        if _power(theta) > 1.05:
            return []
        return [theta + np.array([shift, 0]) for shift in np.linspace(-1.2, 1.2, 121)]

    def constants(self, theta: Floats) -> dict[str, float]:
        return {"dispersion": self.dispersion(theta), "power": _power(theta)}

    def reported_theta(self, mean: RowMean, theta: Floats, df_share: float) -> Floats:
        return theta

    def variance(self, mu: Floats, theta: Floats) -> tuple[Any, Any]:
        variance = mu ** _power(theta)
        return variance, _power(theta) * variance / mu

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        a = 2 - _power(theta)
        return 2 * (y**a / (a * (a - 1)) + p[0] ** a * (1 / a - y / (p[0] * (a - 1))))

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        values, places = np.unique(y, return_inverse=True)
        a = 2 - _power(theta)
        series = log_series(values, self.dispersion(theta), _power(theta))
        return w * (series + values**a / (a * (a - 1) * self.dispersion(theta)))[places]

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return distributions.Tweedie(
            p[0], self.dispersion(theta) * where_weighted(w), _power(theta)
        )


def _power(theta: Floats) -> float:
    return float(1.01 + 0.98 * special.expit(theta[1]))


def _log_ratio(y: Floats, mu: Floats) -> Floats:
    """y·log(y/μ), which is 0 for y = 0, and NaN for a negative μ even then."""
    return y * np.log(np.maximum(y, 1e-200) / mu)
