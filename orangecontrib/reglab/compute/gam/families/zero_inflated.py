"""Counts with extra zeros (Lambert 1992), as in pscl's `zeroinfl`.

A row is an extra zero with the chance π, and otherwise a count of mean μ. Let z be the chance that
it is an extra zero, given its value, and let s and c be the count's own score and curvature in
log μ. The scores in log μ and in logit π are (1 − z)s and z − π. The curvatures are those with z
known, (1 − z)c and π(1 − π), less z(1 − z) times the outer product of (s, −1) (Louis 1982).
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy import special

from ...distributions import Distribution, ZeroInflated
from ...runtime.arrays import Floats, Mask
from ...runtime.messages import InputError
from ...runtime.storage import stored_as
from .base import Family, Parameters
from .exponential import NegativeBinomial, Poisson
from .links import LINKS, Link


@stored_as("zero-inflated poisson family")
class ZeroInflatedPoisson(Family):
    name = "zero_inflated_poisson"
    title = "Poisson with extra zeros"
    link_names = ("log",)
    parameters = ("count", "zeros")
    when_empty: ClassVar[Mapping[str, str]] = {"zeros": "the same chance of an extra zero for all."}
    support = "counts, from 0 up"
    reachable_limits = (0,)
    has_several_modes = True
    is_discrete = True
    has_extra_zeros = True
    mean_fits_best = False
    works_in_predictors = True
    counts: ClassVar[Poisson] = Poisson()

    def __init__(self, link: str | None = None, n_formulas: int = 1) -> None:
        super().__init__(link, 2)

    @property
    def links(self) -> tuple[Link, ...]:
        return LINKS["log"], LINKS["logit"]

    def name_of(self, predictor: int, response: str) -> str:
        return "chance of an extra zero" if predictor else f"{response} without extra zeros"

    def in_support(self, y: Floats) -> Mask:
        return y >= 0

    def prepare(self, y: Floats, w: Floats) -> None:
        if y.all():
            raise InputError("The response has no zeros. Use a family without extra zeros.")
        self.counts.prepare(y, w)

    def start(self, y: Floats, size: float) -> Floats:
        return y + size / 2

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        half_of_zeros = float(np.average(y == 0, weights=w)) / 2
        return [half_of_zeros], self.counts.start_rest(y[y > 0], mu[y > 0], w[y > 0])[1]

    def theta_limits(self, start: Floats) -> tuple[Floats, Floats]:
        return self.counts.theta_limits(start)

    def constants(self, theta: Floats) -> dict[str, float]:
        return self.counts.constants(theta)

    def mean(self, p: Parameters, theta: Floats) -> Floats:
        return (1 - p[1]) * p[0]

    def slopes_of_mean(self, p: Parameters) -> Floats:
        return np.array([np.ones(len(p[1])), -p[1]])

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        return -0.5 * w * self.deviance(y, p, theta)

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        return self.counts.normaliser(y, theta, w)

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        as_count = np.log1p(-p[1]) - self.counts.deviance(y, p, theta) / 2
        return -2 * np.where(y == 0, np.logaddexp(np.log(p[1]), as_count), as_count)

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        extra = np.where(y == 0, self._extra_if_zero(p, theta), 0)
        score, curvature = self._of_count(y, p, theta)
        scores = np.array([(1 - extra) * score, extra - p[1]])
        return w * scores, w * _curvatures(
            (1 - extra) * curvature, p[1], score, extra * (1 - extra)
        )

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        score_of_zero, information = self._of_count(np.zeros(len(w)), p, theta, expected=True)
        doubt = p[1] * (1 - self._extra_if_zero(p, theta))
        return w * _curvatures((1 - p[1]) * information, p[1], score_of_zero, doubt)

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return ZeroInflated(self.counts.distribution(p, theta, w), p[1])

    def _extra_if_zero(self, p: Parameters, theta: Floats) -> Floats:
        log_chance_of_zero = -self.counts.deviance(np.zeros(len(p[0])), p, theta) / 2
        return special.expit(special.logit(p[1]) - log_chance_of_zero)

    def _of_count(
        self, y: Floats, p: Parameters, theta: Floats, expected: bool = False
    ) -> tuple[Floats, Floats]:
        eta = np.log(p[0])[None]
        ones = np.ones(len(y))
        score, curvature = self.counts.in_predictors(y, eta, p[:1], theta, ones, expected)
        return score[0], curvature[0, 0]


@stored_as("zero-inflated negative binomial family")
class ZeroInflatedNegativeBinomial(ZeroInflatedPoisson):
    name = "zero_inflated_negative_binomial"
    title = "Negative binomial with extra zeros"
    counts = NegativeBinomial()


def _curvatures(of_count: Floats, chance: Floats, score: Floats, doubt: Floats) -> Floats:
    cross = doubt * score
    return np.array([[of_count - cross * score, cross], [cross, chance * (1 - chance) - doubt]])
