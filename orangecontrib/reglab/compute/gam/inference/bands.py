"""A GAM's view of new rows: its family's distribution, mixed over the uncertainty of the fit."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from ...distributions import Band, Normal
from ...distributions.predictive import Predictive
from ...distributions.survival import ProportionalHazards
from ...runtime.arrays import Floats, Indices, Mask
from ...runtime.messages import InputError, notify
from ...runtime.progress import checkpoint
from ..model.fit import Fit

# Where the mean is this unsure, as a share of the rows' spread, a few nodes no longer do.
_UNSURE = 0.3
_FEW_NODES = np.polynomial.hermite_e.hermegauss(5)
_MANY_NODES = np.linspace(-4.5, 4.5, 61), np.exp(-(np.linspace(-4.5, 4.5, 61) ** 2) / 2)
_PRECISION = 1e-5  # as a share of the spread
_MOST_HALVINGS = 200


def row_band(fit: Fit, frame: pd.DataFrame, level: float, kind: str, of_groups: Floats) -> Band:
    """On the scale that the model was fitted on."""
    family = fit.family
    has_only_confidence = family.fits_quantiles or family.has_risk_sets
    if family.takes_classes or (has_only_confidence and kind != "confidence"):
        raise InputError(f"A model of the family '{family.name}' has no {kind} band.")
    if family.fits_quantiles:
        eta, errors = fit.predictors_and_errors(frame)
        margin = special.stdtrit(max(fit.residual_df, 1), (1 + level) / 2) * errors
        return Band(fit.prediction(eta - margin), fit.prediction(eta + margin))
    rows = GAMPredictive.of(fit, frame, of_groups, in_own_units=False)
    return rows.band_of_mean(level) if kind == "confidence" else rows.band(level)


@dataclass(frozen=True, kw_only=True)
class GAMPredictive(Predictive):
    fit: Fit
    frame: pd.DataFrame
    eta: Floats
    error: Floats  # of the mean, on the scale of the first link
    of_groups: Floats  # the variance that a new group's unknown effects add to that
    groups: Indices | None = None  # Rows of one new group share those effects.

    @classmethod
    def of(
        cls, fit: Fit, frame: pd.DataFrame, of_groups: Floats, in_own_units: bool = True
    ) -> "GAMPredictive":
        eta, error = fit.predictors_and_error_of_mean(frame)
        is_relative = fit.family.has_risk_sets
        plain = (HazardPredictive if is_relative else cls)(
            fit.mean(eta),
            fit.distribution_of(frame, np.ones(len(frame)))
            if is_relative
            else fit.of_new_rows(eta),
            fit=fit,
            frame=frame,
            eta=eta,
            error=error,
            of_groups=of_groups,
        )
        if not (in_own_units and fit.response.is_transformed):
            return plain
        transform, undo = fit.response.transformed, fit.response.in_own_units
        return replace(plain, prediction=undo(plain.prediction), transform=transform, undo=undo)

    def band_of_mean(self, level: float) -> Band:
        margin = special.stdtrit(self._df, (1 + level) / 2) * self.error
        ends = [self.undo(self.fit.mean(self._shifted(side * margin))) for side in (-1, 1)]
        return Band(*np.sort(ends, axis=0))

    def draws(self, count: int, random: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
        fit, encoded = self.fit, self.fit.design.encode(self.frame)
        groups = np.arange(len(self.frame)) if self.groups is None else self.groups
        for place, beta in enumerate(fit.draws(count, random)):
            checkpoint(place / count)
            eta = replace(fit, beta=beta).predictors_at(encoded, len(self.frame))
            means = self.undo(fit.mean(eta))
            eta[0] += np.sqrt(self.of_groups) * random.standard_normal(groups.max() + 1)[groups]
            is_known = np.isfinite(eta).all(axis=0)
            values = np.full(len(means), np.nan)
            values[is_known] = fit.of_new_rows(eta[:, is_known]).sample(random)
            yield means, self.undo(values)

    @property
    def _df(self) -> float:
        return max(self.fit.residual_df, 1)

    @cached_property
    def _doubt(self) -> Floats:
        return np.sqrt(self.error**2 + self.of_groups)

    @cached_property
    def _spread_of_mean(self) -> Floats:
        below, above = (self.fit.mean(self._shifted(side * self._doubt)) for side in (-1, 1))
        return np.abs(above - below) / 2

    def _shifted(self, shift: Floats, rows: Mask | slice = slice(None)) -> Floats:
        eta = self.eta[:, rows].copy()
        eta[0] += shift
        return eta

    def _own_quantile(self, probability: float) -> Floats:
        law = self.distribution
        assert law is not None
        if type(law) is Normal:
            spread = np.hypot(law.std(), self._spread_of_mean)
            return law.mean() + special.stdtrit(self._df, probability) * spread
        # The dispersion is an estimate too, which moves a tail as it moves that of Student's t.
        tail = float(special.ndtr(special.stdtrit(self._df, probability)))
        found = np.empty(len(self.error))
        for rows, etas, chances in self._mixtures():
            with np.errstate(all="ignore"):
                found[rows] = _quantile_of_mixture(self.fit, etas, chances, tail, law.std()[rows])
        return found

    def _own_chance(self, y: Floats) -> Floats:
        law = self.distribution
        assert law is not None
        if type(law) is Normal:
            return special.stdtr(
                self._df, (y - law.mean()) / np.hypot(law.std(), self._spread_of_mean)
            )
        found = np.empty(len(y))
        for rows, etas, chances in self._mixtures():
            below = np.exp([self.fit.of_new_rows(eta).logcdf(y[rows]) for eta in etas])
            weights = chances[:, None] * np.isfinite(below)
            found[rows] = np.nansum(weights * below, axis=0) / weights.sum(axis=0)
        return special.stdtr(self._df, special.ndtri(np.clip(found, 0, 1)))

    def _mixtures(self) -> Iterator[tuple[Mask, Floats, Floats]]:
        """Some rows, their linear predictors at each node, and the nodes' chances."""
        assert self.distribution is not None
        is_unsure = self._spread_of_mean > _UNSURE * self.distribution.std()
        for rows, (nodes, chances) in ((~is_unsure, _FEW_NODES), (is_unsure, _MANY_NODES)):
            if rows.any():
                etas = [self._shifted(node * self._doubt[rows], rows) for node in nodes]
                yield rows, np.array(etas), chances


class HazardPredictive(GAMPredictive):
    """Its prediction is a hazard ratio, and its quantiles and chances are of the time."""

    _own_quantile = Predictive._own_quantile

    def _own_chance(self, y: Floats) -> Floats:
        """Unknown beyond the last time at which any row was seen."""
        assert isinstance(self.distribution, ProportionalHazards)
        is_late = y > self.distribution.last_times
        if is_late.any():
            notify(
                "No row was followed for so long, so the chance of lasting that long is unknown."
            )
        return np.where(is_late, np.nan, np.exp(self.distribution.logcdf(y)))

    def band(self, level: float) -> Band:
        """An interval of the time would be in other units than the prediction beside it."""
        return Band(self._unknown, self._unknown)

    def draws(self, count: int, random: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
        raise InputError("Hazard ratios do not add up.")


def _quantile_of_mixture(
    fit: Fit, etas: Floats, chances: Floats, tail: float, width: Floats
) -> Floats:
    """By bisection between the parts' own quantiles. A part with an impossible mean is left out."""
    own = [fit.of_new_rows(eta).ppf(tail) for eta in etas]
    low, high = np.fmin.reduce(own), np.fmax.reduce(own)
    weights = chances[:, None] * np.isfinite(own)
    step = fit.family.resolution(fit.mean_weight)

    def reaches_tail(y: Floats, rows: Indices) -> Mask:
        below = np.exp([fit.of_new_rows(eta[:, rows]).logcdf(y + step / 4) for eta in etas])
        return np.nansum(weights[:, rows] * (below - tail), axis=0) >= 0

    rows = np.flatnonzero(high > low)
    high[rows] = np.where(reaches_tail(low[rows], rows), low[rows], high[rows])
    for _ in range(_MOST_HALVINGS):
        checkpoint()
        rows = np.flatnonzero(high - low > (1.5 * step or _PRECISION * width))
        if not len(rows):
            break
        middle = (low[rows] + high[rows]) / 2
        if step:
            middle = step * np.round(middle / step)
        is_high = reaches_tail(middle, rows)
        high[rows[is_high]], low[rows[~is_high]] = middle[is_high], middle[~is_high]
    return high
