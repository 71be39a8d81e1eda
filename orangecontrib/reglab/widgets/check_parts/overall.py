"""The plots of QQ Plot, each of all the rows at once, and what they find."""

import contextlib

import numpy as np

from ...bridge.adapter import adapter_for
from ...bridge.models import traits_of
from ...bridge.roles import holdout_of, roles_of
from ...bridge.tables import to_table
from ...compute.checks import QQ, Correlogram, calibration_curve, correlogram, histogram, rootogram
from ...compute.checks.hazards import hazard_check
from ...compute.runtime.messages import InputError
from ...plots.checks.calibration import ClassShares
from ...plots.checks.compared import ModelChecks
from ...plots.checks.hazards import MOST_TERMS, Hazards
from ...plots.checks.qq import Bars, Lags, QQContent
from ..common.checking import CheckInput, CheckResult


def check_usual(given: CheckInput, band: str, level: float) -> CheckResult:
    """A class's QQ plot is mostly the noise that spreads its residuals; its calibration is not."""
    if all(each.event for each in (given.assessed, *given.compared)):
        return check_calibration(given, level)
    if all(traits_of(each.model).is_relative for each in (given.assessed, *given.compared)):
        with contextlib.suppress(InputError):  # It has no term to check.
            return check_hazards(given, level)
    return check_curve(given, False, band, level)


def check_hazards(given: CheckInput, level: float) -> CheckResult:
    assessed = given.assessed
    adapter = adapter_for(assessed.model)
    check = hazard_check(adapter, assessed.data, adapter.weights(assessed.data), level)
    caption = "A ratio is across a term's two values, or for one standard deviation of its effect."
    if len(check.tests) > MOST_TERMS:
        caption += f" These {MOST_TERMS} of {len(check.tests)} terms have the lowest p-values."
    content = Hazards(given.own_key("hazards"), caption, check)
    return given.result(content, {}, to_table(check.tests, "proportional hazards"))


def check_calibration(given: CheckInput, level: float) -> CheckResult:
    assessed = given.assessed
    if not assessed.event:
        raise InputError(
            f"A calibration curve needs a classifier, but '{assessed.response.name}' is a number."
        )
    curve = calibration_curve(assessed.distribution.mean(), assessed.y, level=level)
    first = given.compared[0] if given.compared else assessed
    key = f"calibration of {first.event}"
    caption = f"{assessed.caption} Each point is a group of rows with like probabilities."
    # A row stands where its group does, and one with no group nowhere.
    x, y = (np.r_[each, np.nan][curve.group_of_row] for each in (curve.predicted, curve.observed))
    content = ClassShares(key, caption, assessed.event, curve)
    return given.result(content, {key: (x, y)}, to_table(curve.to_frame(), "calibration"))


def check_curve(given: CheckInput, is_worm: bool, band: str, level: float) -> CheckResult:
    qq = QQ.of(given.residuals, level, band, given.n_simulations)
    values = given.residuals.values
    key = given.key("worm" if is_worm else "qq")
    curve = qq.curve()
    x = qq.positions(values)
    content = QQContent(key, given.caption, given.title, qq, curve, is_worm)
    coordinates = {key: (x, values - x if is_worm else values)}
    return given.result(content, coordinates, to_table(curve.to_frame(), "quantiles"))


def check_bars(given: CheckInput, of_counts: bool, level: float) -> CheckResult:
    assessed = given.assessed
    residuals = given.residuals
    if of_counts:
        title = str(assessed.response.name)
        values = assessed.y
        bars = rootogram(
            assessed.distribution, values, level, given.n_simulations, residuals.random_state
        )
    else:
        title = given.title
        values = residuals.values
        bars = histogram(residuals, level, given.n_simulations)
    key = given.own_key("rootogram" if of_counts else "histogram")
    content = Bars(
        key,
        f"{assessed.caption} The outer bars hold all that lies beyond.",
        title,
        bars,
        hanging=of_counts,
    )
    coordinates = {key: (bars.centre_of(values), np.zeros(len(values)))}
    return given.result(content, coordinates, to_table(bars.to_frame(), "bars"))


def check_lags(given: CheckInput, series: str, level: float) -> CheckResult:
    rho = given.assessed.rho
    groups = given.assessed.covariates([series])[series] if series else None
    roles, residuals = roles_of(given.assessed.model), given.residuals.values
    # A model with a rho has taken its rows in the table's order, unless it has a time of its own.
    roles = roles._replace(time=traits_of(given.assessed.model).time) if rho else roles
    is_by_time = roles.time in given.assessed.data.domain
    if is_by_time:
        order = np.argsort(holdout_of(given.assessed.data, roles, "later").keys, kind="stable")
        residuals, groups = residuals[order], None if groups is None else groups.iloc[order]
    lags = correlogram(residuals, groups, rho, level)
    how = f"the order of {roles.time}" if is_by_time else "the table's order"
    caption = f"{given.assessed.caption} The rows are taken in {how}"
    caption += f", within each {series}." if series else "."
    if rho:
        caption += f" The model's rho of {rho:.3g} has been taken out."
    content = Lags(
        given.own_key("lags"),
        caption,
        f"Autocorrelation of the residuals of {given.assessed.response.name}",
        lags,
    )
    return given.result(content, {}, to_table(lags.to_frame(), "autocorrelation"))


def finding(content: object) -> str:
    if isinstance(content, ModelChecks):
        findings = {name: finding(part) for name, part in content.parts.items()}
        if len(set(findings.values())) == 1 and (common := next(iter(findings.values()))):
            return f"For each model: {common}"
        return "\n".join(f"{name}: {found}" for name, found in findings.items() if found)
    if isinstance(content, Hazards):
        return content.check.sentence
    if isinstance(content, QQContent):
        return f"{content.whole.outside:.0%} of the residuals lie outside."
    if isinstance(content, ClassShares):
        outside = content.curve.outside
        return f"{outside.sum()} of {len(outside)} groups lie outside."
    return advice(content.correlogram) if isinstance(content, Lags) else ""


def advice(lags: Correlogram) -> str:
    if abs(lags.correlations[0]) <= lags.limits[0]:
        return "Neighbouring rows are no more alike than by chance."
    rho = np.clip(lags.suggested_rho, -0.99, 0.99)
    return (
        "Neighbouring rows are correlated. In GAM, under More, estimate rho, or try rho = "
        f"{rho:.2f}."
    )
