"""A report's checks, each with a sentence on what it found."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from ..checks import QQ, Residuals, calibration_curve, find_patterns
from ..checks.calibration import NamedCalibration
from ..checks.hazards import hazard_check
from ..checks.outcome import CheckedRows, checked_rows
from ..data.folds import Holdout
from ..documents.document import Block, Illustration, Paragraph
from ..models import Adapter
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, counted
from ..runtime.numerals import p_value, percent

_SURE = 0.01  # as a p-value
_MOST_PATTERNS = 3
_SLIGHT_GAP = 0.04  # between two cumulative distributions
_LARGE_DISTANCE = 0.5  # Cook's


class ReportedChecks:
    def __init__(
        self,
        adapter: Adapter,
        rows: Any,
        weights: Floats,
        code: int | None,
        level: float,
        seed: int,
    ) -> None:
        self._adapter, self._rows, self._weights, self._level = adapter, rows, weights, level
        self.findings: list[str] = []
        self.faults: list[str] = []  # in a few words each
        self.pictures: list[Block] = []
        of_class = None if code is None else (code, str(adapter.traits.classes[code]))
        if len(adapter.traits.response_columns) > 1:  # Its rows are shares of several trials.
            of_class = None
        self._checked: CheckedRows = checked_rows(adapter, rows, of_class, None, weights)
        self._residuals = Residuals.of(
            self._checked.distribution, self._checked.y, random_state=seed
        )

    def run(self, holdout: Holdout, noticed: str) -> "ReportedChecks":
        """A check that does not apply to this model is passed over."""
        overall = self._calibration if self._checked.event else self._distribution
        checks = (
            self._hazards if self._adapter.traits.is_relative else overall,
            self._patterns,
            self._influence,
        )
        for check in checks:
            try:
                self.findings += check()
            except InputError:
                continue
        if noticed:
            self.findings.append(noticed)
            self.faults.append("the rows may not be independent")
        elif holdout.use == "later" and not self._adapter.traits.rho:
            self.findings += self._neighbours(holdout)
        return self

    @property
    def blocks(self) -> list[Block]:
        return [*(Paragraph(each, "bullet") for each in self.findings), *self.pictures]

    def _distribution(self) -> Iterator[str]:
        traits = self._adapter.traits
        if not traits.fits_whole_distribution:
            return
        values = self._residuals.values[np.isfinite(self._residuals.values)]
        n, n_far = len(values), int((np.abs(values) > special.ndtri(0.995)).sum())
        gap, p_of_gap = stats.kstest(values, "norm")[:2]
        has_heavy_tails = special.bdtrc(n_far - 1, n, 0.01) < _SURE and n_far > 0.015 * n
        law = "the model's distribution" if traits.has_distribution else "a normal distribution"
        if has_heavy_tails or (p_of_gap < _SURE and gap > _SLIGHT_GAP):
            how = (
                "large errors are more common than it says"
                if has_heavy_tails
                else "they have another shape"
            )
            verdict = (
                f"The errors do not follow {law}: {how}. So intervals for single rows may mislead."
            )
            self.faults.append("the errors do not have the assumed distribution")
        else:
            verdict = (
                f"The errors follow {law}{', though not perfectly' if p_of_gap < _SURE else ''}."
            )
        yield (
            f"{verdict} Of the rows, {n_far / n:.1%} lie outside its central 99%, where 1% should."
        )
        caption = (
            "The quantile residuals (Dunn and Smyth 1996) against those of a correct model. They "
            f"should follow the line, mostly within the {percent(self._level)} band."
        )
        self.pictures.append(Illustration(QQ.of(self._residuals, self._level), caption))

    def _hazards(self) -> Iterator[str]:
        check = hazard_check(self._adapter, self._rows, self._weights, self._level)
        if check.changing:
            self.faults.append("the hazards are not proportional")
        yield f"{check.sentence} The test is that of Grambsch and Therneau (1994)."
        caption = (
            "Hazard ratios in stretches of time, which should lie along the model's line. Each is "
            "across a term's two values, or for one standard deviation of its effect."
        )
        self.pictures.append(Illustration(check, caption))

    def _calibration(self) -> Iterator[str]:
        checked = self._checked
        curve = calibration_curve(checked.distribution.mean(), checked.y, level=self._level)
        n, n_outside = len(curve.outside), int(curve.outside.sum())
        is_off = special.bdtrc(n_outside - 1, n, 1 - self._level) < 0.05
        if is_off:
            self.faults.append("the probabilities are not calibrated")
        yield (
            f"The probabilities {'do not match' if is_off else 'match'} how often {checked.event} "
            f"occurs: of {n} groups of rows with like probabilities, {n_outside or 'none'} "
            f"{'lies' if n_outside < 2 else 'lie'} outside the {percent(self._level)} interval."
        )
        caption = (
            f"The share of rows with {checked.event}, against its predicted probability. Each "
            "point is a group of rows, and should lie near the line."
        )
        self.pictures.append(Illustration(NamedCalibration(curve, checked.event), caption))

    def _patterns(self) -> Iterator[str]:
        frame = self._adapter.predictors(self._rows)
        frame = frame.drop(columns=list(self._adapter.traits.groups), errors="ignore")
        found = find_patterns(self._residuals, frame, event=self._checked.event)
        if not self._adapter.traits.fits_whole_distribution:
            found = [each for each in found if each.statistic == "mean"]
        pairs = " and their pairs" if frame.shape[1] > 1 else ""
        scan = f"A scan of the errors along {counted(frame.shape[1], 'variable')}{pairs}"
        if not (sure := [each for each in found if each.p_value < 0.05]):
            yield f"{scan} found no pattern beyond chance."
            return
        self.faults.append("the errors show a pattern that the model has missed")
        named = "; ".join(
            each.finding[0].lower() + each.finding[1:] for each in sure[:_MOST_PATTERNS]
        )
        which = f"In the strongest {_MOST_PATTERNS}, " if len(sure) > _MOST_PATTERNS else "Namely, "
        count = counted(len(sure), "pattern")
        yield f"{scan} found {count} that the model has missed. {which}{named}."

    def _influence(self) -> Iterator[str]:
        distances = np.nan_to_num(self._adapter.influence(self._rows, None, self._weights))
        largest = (
            f"the largest Cook's distance (Cook 1977) is {distances.max():.2g}, in row "
            f"{distances.argmax() + 1:,}"
        )
        if distances.max() > _LARGE_DISTANCE:
            self.faults.append("a single row moves the fit much")
            yield f"A single row moves the fit much: {largest}."
        else:
            yield f"No single row decides the fit: {largest}."

    def _neighbours(self, holdout: Holdout) -> Iterator[str]:
        later, earlier, within = self._pairs_in_time(holdout)
        if len(later) < 10 or not (np.ptp(later) and np.ptp(earlier)):
            return
        correlation, p = stats.pearsonr(later, earlier)[:2]
        errors = f"Errors that follow each other along {holdout.name}{within}"
        figures = (
            f"their correlation is {correlation:.2f} (p {'' if p < 1e-4 else '= '}{p_value(p)})"
        )
        if p < _SURE and correlation > 0.1:
            self.faults.append("neighbouring errors are correlated")
            yield (f"{errors} are alike: {figures}. So the intervals and p-values are too sure.")
        else:
            yield f"{errors} are hardly alike: {figures}."

    def _pairs_in_time(self, holdout: Holdout) -> tuple[Floats, Floats, str]:
        """Where rows share their times, the series are a column's levels, or else the means."""
        errors = pd.Series(self._residuals.values)
        order = np.argsort(holdout.keys, kind="stable")
        order = order[np.isfinite(errors[order])]
        errors, times = errors[order], pd.Series(holdout.keys[order], order)
        earlier, within = errors.shift(), ""
        if times.duplicated().any():
            columns = self._adapter.all_columns(self._rows).reset_index(drop=True).iloc[order]
            counts = columns.nunique().sort_values()
            names = counts.index[counts <= len(columns) / 3]
            name = next(
                (n for n in names if not columns[[n]].assign(_=times).duplicated().any()), None
            )
            if name is None:
                errors = errors.groupby(times).mean()
                earlier, within = errors.shift(), ", as means at each time,"
            else:
                earlier = errors.groupby(columns[name], observed=True).shift()
                within = f", within each {name},"
        return errors[earlier.notna()].to_numpy(), earlier.dropna().to_numpy(), within
