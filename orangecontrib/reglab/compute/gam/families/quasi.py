"""The Poisson and the binomial with a dispersion, for data that varies more than those allow.

Only a mean and a variance are assumed. The smoothness comes from the extended quasi-likelihood
(Nelder and Pregibon 1987), and the checks use a distribution that has those two moments.
"""

import numpy as np

from ...distributions import Distribution, Standard
from ...runtime.arrays import Floats
from ...runtime.storage import stored_as
from .base import Parameters, where_weighted
from .exponential import Binomial, Poisson

# A dispersion this near to its limit is taken for it.
_NEAR = 1e-6


@stored_as("quasi-poisson family")
class QuasiPoisson(Poisson):
    """A row of weight w has the variance φμ/w; theta is log φ."""

    name = "quasipoisson"
    title = "Quasi-Poisson (counts)"
    support = "values from 0 up"
    has_dispersion = True
    has_likelihood = False
    weights_are_precision = True
    has_counts = True

    def prepare(self, y: Floats, w: Floats) -> None:
        self.has_counts = bool((y == np.round(y)).all())

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        return (np.log(w) - theta[0]) / 2

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        """Negative binomial or, with too little variance for that, Poisson. Amounts get a gamma."""
        mu = p[0] * where_weighted(w)
        ratio = self.dispersion(theta) / (w * where_weighted(w))
        if not self.has_counts:
            return Standard("gamma", (mu / ratio,), scale=ratio)
        ratio = np.maximum(ratio, 1 + _NEAR)
        return Standard("nbinom", (mu / (ratio - 1), 1 / ratio))


@stored_as("quasi-binomial family")
class QuasiBinomial(Binomial):
    """A row of w trials has the variance φμ(1 − μ)/w; theta is log φ.

    Parameters
    ----------
    link : {"logit", "probit", "cloglog"}, optional
        The first is the default.
    n_formulas : int, default 1
        Only the mean has a formula.
    """

    name = "quasibinomial"
    title = "Quasi-binomial (shares)"
    has_dispersion = True
    has_likelihood = False
    has_counts = True

    def prepare(self, y: Floats, w: Floats) -> None:
        self.weights_are_precision |= bool(((y > 0) & (y < 1)).any())
        self.has_counts = not self.weights_are_precision or np.allclose(y * w, np.round(y * w))

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        return (np.log(w) - theta[0]) / 2

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        """Beta-binomial, as far as that can reach the variance. Shares of no trials get a beta."""
        if not self.weights_are_precision:
            return super().distribution(p, theta, w)
        w = w * where_weighted(w)
        trials = np.maximum(np.round(w), 1)
        correlation = self.dispersion(theta) / w
        if self.has_counts:
            correlation = (self.dispersion(theta) - 1) / np.maximum(trials - 1, 1)
        size = 1 / np.clip(correlation, _NEAR, 0.99) - 1
        shapes = p[0] * size, (1 - p[0]) * size
        if self.has_counts:
            return Standard("betabinom", (trials, *shapes), scale=1 / trials)
        return Standard("beta", shapes)
