"""A fitted model, whichever engine made it."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from ...data.columns import numbers
from ...distributions import Distribution, Normal
from ...distributions.survival import ProportionalHazards
from ...runtime.arrays import Floats
from ...runtime.messages import notify
from ...runtime.storage import stored_as
from ..families import Family
from ..families.censored import CensoredFamily, Cox
from ..formula.expressions import Function
from .batch import Batch
from .design import Design
from .matrix import for_batches
from .response import Response
from .structured import BlocksAndLowRank, Matrix, restricted
from .terms import Encoded, Input


@stored_as("gam fit")
@dataclass(frozen=True)
class Fit:
    """Arrays by linear predictor have shape (predictors, rows), and NaN for incomplete rows."""

    design: Design
    family: Family
    response: Response
    beta: Floats
    covariance: Matrix
    theta: Floats
    residual_df: float  # huge where the dispersion is known, so that t is normal
    mean_weight: float
    # The covariance that allows for the smoothness being estimated, where that is known.
    unconditional: Matrix | None = None
    band_df: Mapping[str, float] | None = None  # by term: how well its standard error is known
    ceiling: float = np.inf  # of the first linear predictor
    # Where predictions rest on the constants θ: a root of what they add to the covariance of β, θ.
    constants_root: Floats | None = None

    @property
    def exposures(self) -> list[Input]:
        """The offsets that multiply the mean, and so make the rest of the model a rate."""
        is_of_rate = self.family.link_name == "log" and not self.response.is_transformed
        return [each for predictor, each in self.design.offsets if predictor == 0 and is_of_rate]

    @property
    def rate_name(self) -> str:
        """Such as "claims per holder", for offset(log(holder))."""
        units = []
        for each in self.exposures:
            own = each.expression
            is_log = isinstance(own, Function) and own.function == "log"
            units.append(own.parts()[0].label if is_log else f"exp({own.label})")
        return " per ".join([self.response.own_name, *units])

    def as_rate(self) -> "Fit":
        """The same model, for an exposure of 1."""
        offsets = [(k, each) for k, each in self.design.offsets if k or each not in self.exposures]
        return replace(self, design=replace(self.design, offsets=tuple(offsets)))

    def band_df_of(self, label: str) -> float:
        return np.inf if self.band_df is None else self.band_df[label]

    def covariance_of(self, unconditional: bool) -> Matrix:
        if unconditional and self.unconditional is not None:
            return self.unconditional
        return self.covariance

    def covariance_at(self, place: slice, unconditional: bool = False) -> Floats:
        """Of one term's coefficients. For a grouped term, it is a block for each group."""
        covariance = self.covariance_of(unconditional)
        if isinstance(covariance, BlocksAndLowRank) and place == covariance.own:
            return covariance.whole_blocks()
        return covariance[place, place]

    def without(self, labels: Collection[str]) -> "Fit":
        """The same estimates with these terms left out, so that their columns are not needed."""
        terms = self.design.terms
        is_kept = [term.label not in labels for term in terms]
        kept = np.flatnonzero(np.repeat(is_kept, [term.size for term in terms]))
        root = self.constants_root
        return replace(
            self,
            constants_root=None
            if root is None
            else np.vstack([root[kept], root[len(self.beta) :]]),
            design=replace(self.design, terms=tuple(itertools.compress(terms, is_kept))),
            beta=self.beta[kept],
            covariance=restricted(self.covariance, kept),
            unconditional=None
            if self.unconditional is None
            else restricted(self.unconditional, kept),
        )

    def predictors(self, frame: pd.DataFrame) -> Floats:
        return self.predictors_at(self.design.encode(frame), len(frame))

    def predictors_at(self, encoded: Encoded, n_rows: int) -> Floats:
        """The linear predictors, at inputs that have a value for each row or one for all."""
        rows = {each: np.broadcast_to(values.ravel(), n_rows) for each, values in encoded.items()}
        return self._evaluate(rows, n_rows, None)[0]

    def predictors_and_errors(
        self, frame: pd.DataFrame, unconditional: bool = False
    ) -> tuple[Floats, Floats]:
        eta, covariances = self.predictors_and_covariances(frame, unconditional)
        return eta, np.sqrt(np.maximum(np.einsum("kki->ki", covariances), 0))

    def predictors_and_error_of_mean(self, frame: pd.DataFrame) -> tuple[Floats, Floats]:
        """The second is on the scale of the first link, by the delta method."""
        eta, covariances = self.predictors_and_covariances(frame, unconditional=False)
        slopes = self.family.slopes_of_mean(self.family.from_predictors(eta))
        variance = (slopes[:, None] * covariances * slopes).sum(axis=(0, 1))
        return eta, np.sqrt(np.maximum(variance, 0))

    def mean(self, eta: Floats) -> Floats:
        return self.family.mean(self.family.from_predictors(eta), self.theta)

    def prediction(self, eta: Floats) -> Floats:
        return self.family.prediction(self.family.from_predictors(eta), self.theta)

    def probabilities(self, eta: Floats) -> Floats:
        return self.family.probabilities(self.family.from_predictors(eta), self.theta)

    def distribution(self, eta: Floats, weights: Floats) -> Distribution:
        family = self.family
        p = self.family.from_predictors(eta)
        distribution = family.distribution(p, self.theta, weights)
        if isinstance(distribution, Normal):
            return distribution  # Its deviance residuals are its normal scores.
        precision = (weights if family.weights_are_precision else 1) / family.dispersion(self.theta)
        return replace(
            distribution, deviance=partial(_scaled_deviance, family, p, self.theta, precision)
        )

    def observations(self, frame: pd.DataFrame) -> tuple[Family, Floats]:
        """The family that can judge these rows, and their `y` as it takes that."""
        if isinstance(self.family, CensoredFamily):
            return self.family.of_rows(self.response.censored(frame))
        return self.family, numbers(self.response.values(frame))

    def strata_of(self, frame: pd.DataFrame) -> Floats:
        """Rows that have no such columns get the stratum with the most times of events."""
        response = self.response
        if all(column.name in frame for each in response.strata for column in each.columns()):
            return response.stratum_codes(frame)
        code = int(np.argmax([len(each.times) for each in cast(Cox, self.family).baselines]))
        notify(f"The rows name no stratum, so they get {response.stratum_names[code]}.")
        return np.full(len(frame), float(code))

    def distribution_of(self, frame: pd.DataFrame, weights: Floats) -> Distribution:
        eta = self.predictors(frame)
        if self.family.has_risk_sets:
            return ProportionalHazards(
                self.mean(eta), self.strata_of(frame), cast(Cox, self.family).baselines
            )
        return self.distribution(eta, weights)

    def of_new_rows(self, eta: Floats) -> Distribution:
        """Which have the average weight."""
        return self.distribution(eta, np.full(eta.shape[1], self.mean_weight))

    def draws(self, n_draws: int, random: np.random.Generator) -> Floats:
        """Coefficients from the normal approximation to their posterior, a row for each draw."""
        if isinstance(self.covariance, BlocksAndLowRank):
            return self.beta + self.covariance.draws(n_draws, random)
        root = covariance_root(np.asarray(self.covariance))
        return self.beta + random.standard_normal((n_draws, len(root))) @ root.T

    def predictions_under(self, frame: pd.DataFrame, draws: Floats) -> Floats:
        etas = (replace(self, beta=beta).predictors(frame) for beta in draws)
        return np.array([self.prediction(eta) for eta in etas])

    def working_residuals(self, frame: pd.DataFrame) -> Floats:
        """How far each row alone would move each linear predictor."""
        family, y = self.observations(frame)
        eta = self.predictors(frame)
        with np.errstate(all="ignore"):
            p = family.from_predictors(eta)
            ones = np.ones(len(y))
            score, information = family.in_predictors(y, eta, p, self.theta, ones, expected=True)
            residuals = score / np.einsum("kki->ki", information)
            for predictor, plain in enumerate(family.plain_residuals(y, eta, p, self.theta)):
                residuals[predictor] = plain
        return residuals

    def predictors_and_covariances(
        self, frame: pd.DataFrame, unconditional: bool = False
    ) -> tuple[Floats, Floats]:
        both = self._evaluate(
            self.design.encode(frame), len(frame), self.covariance_of(unconditional)
        )
        return both[0], both[1:]

    def _evaluate(self, encoded: Encoded, n_rows: int, covariance: Matrix | None) -> Floats:
        """The linear predictors and, given the coefficients' covariance, the rows of theirs."""
        design = self.design
        complete = np.ones(n_rows, dtype=bool)
        for values in encoded.values():
            complete &= ~np.isnan(values)
        if not complete.all():
            encoded = {each: values[complete] for each, values in encoded.items()}
        raw_beta = design.to_raw(self.beta)
        raw_covariance = None
        if covariance is not None:
            raw_covariance = np.ascontiguousarray(design.covariance_to_raw(covariance))

        def evaluate(batch: Batch) -> Floats:
            if raw_covariance is None:
                return batch.predictors(raw_beta)[None]
            return np.array([batch.predictors(raw_beta), *batch.quadratic_forms(raw_covariance)])

        n_outputs = 1 if covariance is None else 1 + design.n_predictors
        result = np.full((n_outputs, design.n_predictors, n_rows), np.nan)
        if complete.any():
            parts = for_batches(design, encoded, int(complete.sum()), evaluate)
            result[..., complete] = np.concatenate(parts, axis=-1)
        result[0, 0] = np.minimum(result[0, 0], self.ceiling)
        return result


def _scaled_deviance(
    family: Family, p: list[Floats], theta: Floats, precision: Floats | float, y: Floats
) -> Floats:
    with np.errstate(all="ignore"):
        return precision * family.deviance(y, p, theta)


def covariance_root(covariance: Floats) -> Floats:
    """R with R Rᵀ = covariance, whose variances may span many orders of magnitude."""
    scale = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    # The symmetric root, since eigenvectors' signs may differ from one machine to the next.
    return scale[:, None] * (directions * np.sqrt(np.maximum(variances, 0))) @ directions.T
