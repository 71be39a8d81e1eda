"""Families of a response that is censored in some rows: normal, log-normal, and Cox's.

A row's likelihood needs its value and its event, and the fitting hands a family just one `y`. So a
family is first bound to some rows with `of_rows`, and `y` is then a row's place among those.
"""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np
from scipy import special

from ...data.censoring import CensoredValues
from ...distributions import Distribution, Normal, Standard
from ...distributions.survival import Baseline, ProportionalHazards
from ...runtime.arrays import Floats, Mask
from ...runtime.messages import InputError
from ...runtime.storage import stored_as
from .base import Family, Parameters, where_weighted

_LOG_ROOT_OF_TWO_PI = np.log(2 * np.pi) / 2


class CensoredFamily(Family):
    is_censored = True
    works_in_predictors = True
    mean_fits_best = False
    rows: CensoredValues

    def of_rows(self, rows: CensoredValues) -> tuple[Self, Floats]:
        """A copy that is bound to these rows, and their `y`."""
        bound = copy.copy(self)
        bound.rows = rows
        return bound, np.where(np.isnan(rows.values), np.nan, np.arange(len(rows.values)))

    def unbound(self) -> Self:
        """A copy that holds no rows, to be saved."""
        other = copy.copy(self)
        del other.rows
        return other

    def in_predictors(
        self,
        y: Floats,
        eta: Floats,
        p: Parameters,
        theta: Floats,
        w: Floats,
        expected: bool = False,
    ) -> tuple[Floats, Floats]:
        """Nothing is assumed of the censoring, so the observed information serves throughout."""
        return self.derivatives(y, p, theta, w)

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        raise InputError("A censored response has no expected information.")

    def _at(self, y: Floats, by_row: Floats) -> Floats:
        return np.where(np.isnan(y), np.nan, by_row[np.nan_to_num(y).astype(np.intp)])


@stored_as("censored normal family")
class CensoredNormal(CensoredFamily):
    """Theta is log σ. As in mgcv's `cnorm`, a weight divides the variance."""

    name = "censored_normal"
    title = "Censored normal"
    link_names = ("identity",)
    is_symmetric = True
    weights_are_precision = True
    methods = ("REML", "ML")

    def start(self, y: Floats, size: float) -> Floats:
        return self._at(y, self.rows.values)

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        errors = self._scores(y, [mu], np.zeros(1), w)
        return [], np.log([max(float(np.sqrt(np.mean(errors**2))), 1e-100)])

    def theta_limits(self, start: Floats) -> tuple[Floats, Floats]:
        return start - 12, start + 12

    def constants(self, theta: Floats) -> dict[str, float]:
        return {"sigma": float(np.exp(theta[0]))}

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        z = self._scores(y, p, theta, w)
        beyond = special.log_ndtr(-self.rows.side * z)
        return np.where(self._at(y, self.rows.events) == 0, beyond, -(z**2) / 2)

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        return self._at(y, self.rows.events) * (np.log(w) / 2 - theta[0] - _LOG_ROOT_OF_TWO_PI)

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        side, precision = self.rows.side, np.sqrt(w) * np.exp(-theta[0])
        z = side * self._scores(y, p, theta, w)
        hazard = np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))  # Mills' ratio, upside down
        is_censored = self._at(y, self.rows.events) == 0
        score = side * precision * np.where(is_censored, hazard, z)
        curvature = precision**2 * np.where(is_censored, np.clip(hazard * (hazard - z), 0, 1), 1)
        return score[None], curvature[None, None]

    def plain_residuals(self, y: Floats, eta: Floats, p: Parameters, theta: Floats) -> list[Floats]:
        """A censored row has the error that it is expected to have."""
        return [self.derivatives(y, p, theta, np.ones(len(y)))[0][0] * np.exp(2 * theta[0])]

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        return -2 * self.unnormalised_log_likelihood(y, p, theta, np.ones(len(y)))

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return Normal.weighted(p[0], float(np.exp(theta[0])), w)

    def _scores(self, y: Floats, p: Parameters, theta: Floats, w: Floats) -> Floats:
        link = self.links[0].link
        return (link(self._at(y, self.rows.values)) - link(p[0])) * np.sqrt(w) * np.exp(-theta[0])


@stored_as("censored log-normal family")
class CensoredLogNormal(CensoredNormal):
    """The same for the logarithm. Its terms multiply the median."""

    name = "censored_lognormal"
    title = "Censored log-normal"
    link_names = ("log",)
    support = "values above zero"
    centre = "median"
    is_symmetric = False

    def in_support(self, y: Floats) -> Mask:
        return y > 0

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        of_logarithm = self._at(y, self.rows.events) * np.log(self._at(y, self.rows.values))
        return super().normaliser(y, theta, w) - of_logarithm

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        sigma = np.exp(theta[0]) / np.sqrt(w * where_weighted(w))
        return Standard("lognorm", (sigma + 0 * p[0],), scale=p[0])


@stored_as("cox family")
class Cox(CensoredFamily):
    """Its parameter is the hazard ratio against a row with the average linear predictor.

    Its fit is by the partial likelihood, which is no sum over rows. Given the baseline, though,
    each row's event is a Poisson count, and that is what the residuals get from it here.
    """

    name = "cox"
    title = "Cox (time to an event)"
    link_names = ("log",)
    support = "times from zero up"
    has_risk_sets = True
    baselines: Sequence[Baseline] = ()

    def name_of(self, predictor: int, response: str) -> str:
        return "hazard"

    def in_support(self, y: Floats) -> Mask:
        return y >= 0

    def start(self, y: Floats, size: float) -> Floats:
        return 1 + self._at(y, self.rows.events) / 4

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        return -w * self.deviance(y, p, theta) / 2

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        expected = self._expected(y, p)
        return (w * (self._at(y, self.rows.events) - expected))[None], (w * expected)[None, None]

    def plain_residuals(self, y: Floats, eta: Floats, p: Parameters, theta: Floats) -> list[Floats]:
        """Martingale residuals, in units in which their mean follows the log hazard."""
        events = self._at(y, self.rows.events)
        return [(events - self._expected(y, p)) / (np.nanmean(events) or 1)]

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        events, expected = self._at(y, self.rows.events), self._expected(y, p)
        return 2 * (expected - events - special.xlogy(events, expected))

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        if len(self.baselines) > 1:
            raise InputError("The times of this model also depend on the stratum. Use Predict.")
        return ProportionalHazards(p[0], 0 * where_weighted(w), self.baselines)

    def _expected(self, y: Floats, p: Parameters) -> Floats:
        law = ProportionalHazards(p[0], self._at(y, self.rows.strata), self.baselines)
        return -law.logsf(self._at(y, self.rows.values))
