"""Holding our fit of a case against mgcv's, with the tolerances of docs/methods/gam.md."""

import contextlib
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.runtime.messages import InputError, collect_notices

from .models import Case
from .r_process import mgcv_fit, mgcv_score

AGREES, AS_GOOD = "agrees", "differs, and scores as well"
OTHER_INFERENCE = "has the same fit and scores as well, with another AIC or p-value"
WORSE, FAILS = "scores worse", "fails"
EXACT, SEPARATED, NO_REFERENCE = "exact fit", "separated", "mgcv fails"
UNSETTLED = "mgcv does not converge, and we do no better"
PARTED = "we warn that an id cannot be shared"
PASSING = (AGREES, AS_GOOD, OTHER_INFERENCE)
SET_ASIDE = (EXACT, SEPARATED, NO_REFERENCE, UNSETTLED, PARTED)

_LOOSER = ("shash", "zero_inflated_poisson", "zero_inflated_negative_binomial")
_SCORE_TOLERANCE, _AIC_TOLERANCE, _SMALLEST_P = 0.01, 0.5, 1e-8


@dataclass(frozen=True)
class Verdict:
    case: str
    outcome: str
    detail: str = ""


def judge(case: Case) -> Verdict:
    if _is_exact(case):
        return Verdict(str(case), EXACT)
    gam = GAM(list(case.formulas), case.family, select=case.select, **case.options)
    try:
        with collect_notices() as notices:
            gam.fit(case.frame)
    except InputError as error:
        outcome = FAILS
        if case.family != "quantile":
            outcome = _why_no_reference(mgcv_fit(case, None)) or FAILS
        return Verdict(str(case), outcome, f"We refuse: {error}")
    except Exception:
        return Verdict(str(case), FAILS, traceback.format_exc())
    if any(map(tells_of_separation, notices)):
        return Verdict(str(case), SEPARATED)
    if any("to share a basis" in notice for notice in notices):
        return Verdict(str(case), PARTED)
    if case.family == "quantile":
        return Verdict(str(case), *_hold_to_levels(gam, case))
    return Verdict(str(case), *_compare(gam, case))


def tells_of_separation(warning: str) -> bool:
    """Two classes, several classes and zero counts each have a warning of their own."""
    return "all but" in warning or "perfectly" in warning


def _hold_to_levels(gam: GAM, case: Case) -> tuple[str, str]:
    """With no reference in R, the right share of the rows must lie under each curve."""
    y = case.frame[gam.response_].to_numpy()[:, None]
    curves = gam.predict(case.frame).reshape(len(y), -1)
    levels = np.atleast_1d(case.options["tau"])
    allowed = 2 * np.sqrt(levels * (1 - levels) / len(y)) + gam.edf_ / len(levels) / len(y)
    near = 0.02 * np.std(y - curves, axis=0)  # Tied rows may all lie at a curve.
    below, up_to = (y < curves - near).mean(axis=0), (y <= curves + near).mean(axis=0)
    if gam.converged_ and ((below - allowed <= levels) & (levels <= up_to + allowed)).all():
        return AGREES, ""
    return WORSE, f"{below.round(3)} of the rows lie under the curves; converged: {gam.converged_}"


def _is_exact(case: Case) -> bool:
    """Whether the first formula leaves next to no noise, as for a column and its logarithm."""
    # If this fit is refused, the case's own fit is still judged.
    with collect_notices(), contextlib.suppress(InputError):
        return bool(GAM(case.formulas[0]).fit(case.frame).variance_explained_ > 1 - 1e-4)
    return False


def _compare(gam: GAM, case: Case) -> tuple[str, str]:
    theirs = mgcv_fit(case, gam)
    if _why_no_reference(theirs) == NO_REFERENCE:
        return NO_REFERENCE, theirs.get("error", "")
    in_fit, in_inference = _fit_differences(gam, case, theirs), _inference_differences(gam, theirs)
    if not in_fit and not in_inference:
        return AGREES, ""
    if case.family.startswith("zero_inflated"):  # With no smooths, the score is the likelihood.
        excess = -gam.log_likelihood_ - theirs["score"]
    else:
        excess = mgcv_score(case, gam, theirs["score"] + _SCORE_TOLERANCE) - theirs["score"]
    remarks = [f"score {excess:+.3f}", *in_fit, *in_inference]
    if not gam.converged_:
        remarks.append("we did not converge")
    if excess <= _SCORE_TOLERANCE:
        return AS_GOOD if in_fit else OTHER_INFERENCE, "; ".join(remarks)
    return _why_no_reference(theirs) or WORSE, "; ".join(remarks)


def _why_no_reference(theirs: dict[str, Any]) -> str:
    """After a failed step, mgcv's score is that of a nearly singular Hessian, and no standard."""
    # With less than one degree of freedom, it has lost even the intercept to rounding.
    if "error" in theirs or theirs["score"] is None or theirs["edf"] < 0.5:
        return NO_REFERENCE
    return "" if theirs["convergence"] in ("full convergence", []) else UNSETTLED


def _fit_differences(gam: GAM, case: Case, theirs: dict[str, Any]) -> list[str]:
    in_errors, relative, in_edf = (0.5, 0.15, 1) if case.family in _LOOSER else (0.1, 0.05, 0.3)
    predictors, errors = gam.fit_.predictors_and_errors(case.frame)
    their_predictors, their_errors = (np.array(theirs[k], float) for k in ("predictors", "errors"))
    apart = np.max(np.abs(predictors - their_predictors) / their_errors)
    unlike = np.max(np.abs(errors / their_errors - 1))
    found = []
    if not apart < in_errors:
        found.append(f"{apart:.2f} standard errors apart")
    if not unlike < relative:
        found.append(f"standard errors {unlike:.0%} off")
    if not abs(gam.edf_ - theirs["edf"]) < in_edf:
        found.append(f"EDF {gam.edf_:.2f} against {theirs['edf']:.2f}")
    return found


def _inference_differences(gam: GAM, theirs: dict[str, Any]) -> list[str]:
    found = []
    if theirs["aic"] is not None and not abs(gam.aic_ - theirs["aic"]) < _AIC_TOLERANCE:
        found.append(f"AIC {gam.aic_ - theirs['aic']:+.2f}")
    ours = gam.terms_.set_index("term")["p_value"]
    for term, expected in dict(theirs["p_values"]).items():
        p_value = ours.get(term, np.nan)
        ratio = max(p_value, _SMALLEST_P) / max(expected or 0, _SMALLEST_P)
        if not 0.5 <= ratio <= 2:
            found.append(f"{term} has p = {p_value:.2g} against {expected or 0:.2g}")
    return found
