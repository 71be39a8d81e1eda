"""Families for three or more classes, which the response gives as their positions."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from ...distributions import Categorical, Distribution
from ...runtime.arrays import Floats
from ...runtime.storage import stored_as
from .base import Family, Parameters, where_weighted
from .links import LOG_ODDS, Link


class ClassFamily(Family):
    takes_classes = True
    works_in_predictors = True
    mean_fits_best = False

    @property
    def links(self) -> tuple[Link, ...]:
        return (LOG_ODDS,) * self.n_predictors

    def mean(self, p: Parameters, theta: Floats) -> Floats:
        return Categorical(self.probabilities(p, theta)).mean()

    def prediction(self, p: Parameters, theta: Floats) -> Floats:
        return self.probabilities(p, theta)

    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution:
        return Categorical(self.probabilities(p, theta) * where_weighted(w)[:, None])


@stored_as("multinomial family")
class Multinomial(ClassFamily):
    """Each later class has a linear predictor: its log-odds against the first."""

    name = "multinomial"
    title = "Multinomial (several classes)"
    link_names = ("logit",)
    parameters: tuple[str, ...] = ("log-odds",)
    methods = ("REML",)
    repeats_formula = True

    def learn_classes(self, classes: Sequence[str]) -> None:
        first, *others = classes
        self.n_predictors = len(others)
        self.parameters = tuple(f"log-odds of {n} against {first}" for n in others)

    def name_of(self, predictor: int, response: str) -> str:
        return self.parameters[predictor]

    def start(self, y: Floats, size: float) -> Floats:
        return np.zeros(len(y))

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        return [0.0] * (self.n_predictors - 1), np.empty(0)

    def constant_fit(self, y: Floats, w: Floats) -> list[float]:
        logs = np.log(np.bincount(y.astype(int), w, self.n_predictors + 1) + 1e-100)
        return (logs[1:] - logs[0]).tolist()

    def probabilities(self, p: Parameters, theta: Floats) -> Floats:
        return self._chances(p).T

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        return -0.5 * w * self.deviance(y, p, theta)

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        logs = special.log_softmax([np.zeros(len(y)), *p], axis=0)
        return -2 * (logs * self._indicators(y)).sum(axis=0)

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        chances = self._chances(p)[1:]
        return w * (self._indicators(y)[1:] - chances), _covariances(chances, w)

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        return _covariances(self._chances(p)[1:], w)

    def chance_and_slopes(self, p: Parameters, code: int) -> tuple[Floats, Floats]:
        chances = self._chances(p)
        slopes = -chances[code] * chances
        slopes[code] += chances[code]
        return chances[code], slopes[1:]

    def slopes_of_trace(self, matrices: Floats, p: Parameters, w: Floats) -> Floats:
        chances = self._chances(p)[1:]
        by_chance = np.einsum("kki->ki", matrices) - 2 * np.einsum("kmi,mi->ki", matrices, chances)
        return w * chances * (by_chance - (chances * by_chance).sum(axis=0))

    def _chances(self, p: Parameters) -> Floats:
        odds = np.array([np.zeros(len(p[0])), *p])
        odds -= odds.max(axis=0)
        np.exp(odds, out=odds)
        odds /= odds.sum(axis=0)
        return odds

    def _indicators(self, y: Floats) -> Floats:
        is_own = np.arange(self.n_predictors + 1)[:, None] == y
        return np.where(np.isnan(y), np.nan, is_own)


def _covariances(chances: Floats, w: Floats) -> Floats:
    """Of the classes' indicators, times the weights."""
    return w * chances * (np.eye(len(chances))[:, :, None] - chances[:, None])


@stored_as("ordinal family")
class Ordinal(ClassFamily):
    """The class is the stretch in which the linear predictor plus logistic noise falls.

    As in mgcv's `ocat`, the first cut is at −1; theta holds the logs of the gaps to the others.
    """

    name = "ordinal"
    title = "Ordinal (classes in order)"
    link_names = ("identity",)
    parameters = ("level",)
    has_ordered_classes = True

    @property
    def infers_from_expected_information(self) -> bool:
        return False

    def learn_classes(self, classes: Sequence[str]) -> None:
        self.classes = tuple(classes)

    def name_of(self, predictor: int, response: str) -> str:
        return f"log-odds of a higher {response}"

    def prepare(self, y: Floats, w: Floats) -> None:
        counts = np.bincount(y.astype(int), w, len(self.classes)) + 0.01 * w.mean()
        below = np.cumsum(counts) / counts.sum()
        self.first_cuts = special.logit(below[:-1])

    def start(self, y: Floats, size: float) -> Floats:
        """The middle of each class's stretch."""
        cuts = self.first_cuts - self.first_cuts[0] - 1
        ends = np.r_[cuts[0] - 2, cuts, cuts[-1] + 2]
        return (ends[:-1] + np.diff(ends) / 2)[y.astype(int)]

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        return [], np.log(np.diff(self.first_cuts))

    def theta_limits(self, start: Floats) -> tuple[Floats, Floats]:
        return start - 10, np.full(len(start), np.log(100))

    def constants(self, theta: Floats) -> dict[str, float]:
        names = (f"{low}|{high}" for low, high in zip(self.classes, self.classes[1:], strict=False))
        return dict(zip(names, _cuts(theta)[1:-1].tolist(), strict=True))

    def probabilities(self, p: Parameters, theta: Floats) -> Floats:
        cuts = _cuts(theta)
        return np.exp(_log_between(cuts[:-1] - p[0][:, None], cuts[1:] - p[0][:, None]))

    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        low, high = _ends(y, theta)
        return w * _log_between(low - p[0], high - p[0])

    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        low, high = _ends(y, theta)
        at_best = np.log(np.tanh((high - low) / 4))  # in the middle of its stretch
        return 2 * np.maximum(at_best - _log_between(low - p[0], high - p[0]), 0)

    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        low, high = (special.expit(end - p[0]) for end in _ends(y, theta))
        curvature = low * (1 - low) + high * (1 - high)
        return (w * (low + high - 1))[None], (w * curvature)[None, None]

    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        below = special.expit(_cuts(theta)[:, None] - p[0])
        scores = below[:-1] + below[1:] - 1
        return (w * (np.diff(below, axis=0) * scores**2).sum(axis=0))[None, None]


def _cuts(theta: Floats) -> Floats:
    return np.r_[-np.inf, np.cumsum(np.r_[-1, np.exp(theta)]), np.inf]


def _ends(y: Floats, theta: Floats) -> tuple[Floats, Floats]:
    """Of each row's stretch. A missing class has NaN."""
    cuts = np.r_[_cuts(theta), np.nan, np.nan]
    codes = np.nan_to_num(y, nan=len(cuts) - 2).astype(int)
    return cuts[codes], cuts[codes + 1]


def _log_between(low: Floats, high: Floats) -> Floats:
    """log(F(high) − F(low)) for the logistic F, with no cancellation."""
    return special.log_expit(high) + special.log_expit(-low) + np.log(-np.expm1(low - high))
