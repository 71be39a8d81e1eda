"""Our average predictions, contrasts and slopes beside those of R's marginaleffects, on mgcv."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.runtime.messages import collect_notices

from . import against_mgcv, models
from .against_mgcv import AGREES, Verdict
from .models import Case
from .r_process import marginal_effects

DIFFERS = "has mgcv's fit, and other effects"
OTHER_FIT = "the fits themselves differ, or are set aside"
# The families with one formula. Of the others, marginaleffects gives each parameter, not the mean.
_KINDS = ("gaussian", "binomial", "poisson", "negative_binomial", "gamma", "beta", "tweedie")
_IN_ERRORS, _RELATIVE = 0.1, 0.05


def random_cases(seed: int) -> Iterator[Case]:
    return models.cases_in_turn(seed, _KINDS, models.usual_case)


def judge(case: Case) -> Verdict:
    if against_mgcv.judge(case).outcome not in (AGREES, against_mgcv.OTHER_INFERENCE):
        return Verdict(str(case), OTHER_FIT)
    frame = case.frame
    found: list[str] = []
    with collect_notices():
        gam = rl.GAM(case.formulas[0], case.family, select=case.select).fit(frame)
        for name in gam.predictors_:
            column = frame[name]
            is_factor = column.dtype == "category"
            ends = (
                column.cat.categories[:2] if is_factor else np.quantile(column.unique(), [0.1, 0.9])
            )
            values = ends.tolist()
            step = 0 if is_factor else 1e-5 * np.ptp(column)
            theirs = marginal_effects(name, values, step)
            if "error" in theirs:
                return Verdict(str(case), OTHER_FIT, theirs["error"])
            ours = [rl.average_predictions(gam, frame, name, values)]
            ours.append(rl.contrasts(gam, frame, name, values))
            ours += [] if is_factor else [rl.slopes(gam, frame, name)]
            found += _differences(name, pd.concat(ours), theirs)
    return Verdict(str(case), DIFFERS if found else AGREES, "; ".join(found))


def _differences(name: str, ours: pd.DataFrame, theirs: dict[str, list[float]]) -> Iterator[str]:
    kinds = ("first prediction", "second prediction", "contrast", "slope")
    estimates, errors = (np.array(theirs[key], dtype=float) for key in ("estimates", "errors"))
    apart = np.abs(ours["estimate"] - estimates) / errors
    unlike = np.abs(ours["standard_error"] / errors - 1)
    # A term that is shrunk away has an error near zero, which depends on when the search stopped.
    is_gone = min(errors[2], ours["standard_error"].iloc[2]) < 0.05 * errors[0]
    for kind, gap, ratio in zip(kinds[:2] if is_gone else kinds, apart, unlike, strict=False):
        if not (gap < _IN_ERRORS and ratio < _RELATIVE):
            yield f"the {kind} of {name} is {gap:.2f} errors off, and its error {ratio:.0%}"
