"""Asking mgcv, in an R process that stays open since it takes longer to start than to fit."""

import functools
import json
import select
import subprocess
from pathlib import Path
from typing import Any

from orangecontrib.reglab.compute.gam import GAM

from .models import Case

_SECONDS_FOR_AN_ANSWER = 20


def mgcv_fit(case: Case, gam: GAM | None) -> dict[str, Any]:
    """What `describe` in mgcv.R gives, or an `error`. A modelled scale gets our `gam`'s floor."""
    floor = 0.01 if gam is None else getattr(gam.fit_.family, "scale_floor", 0.01)
    model: dict[str, Any] = {
        "formulas": case.formulas,
        "family": case.family,
        "select": case.select,
    }
    model |= {"method": "REML", "gamma": 1, "rho": 0, **case.options}
    return _ask({**model, "scale_floor": floor, "rows": case.frame.to_csv(index=False)})


def mgcv_score(case: Case, gam: GAM, enough: float) -> float:
    """mgcv's score for our estimates of the case that it has just fitted; NaN if it fails.

    It makes no further attempts once it has a score as low as `enough`.
    """
    estimates = {
        "enough": enough,
        "sp": list(gam.smoothing_parameters_),
        "constants": list(gam.constants_.values()),
        "predictors": gam.fit_.predictors(case.frame).tolist(),
    }
    score = _ask(estimates).get("score")
    return float("nan" if score is None else score)


def marginal_effects(variable: str, values: list[Any], step: float) -> dict[str, Any]:
    """What `marginal_effects` in mgcv.R gives for the case that it has just fitted."""
    return _ask({"variable": variable, "values": values, "step": step})


@functools.cache
def _process() -> "subprocess.Popen[str]":
    command = ["Rscript", str(Path(__file__).with_name("mgcv.R"))]
    pipe = subprocess.PIPE
    quiet, root = subprocess.DEVNULL, Path(__file__).resolve().parents[1]
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=quiet, text=True, cwd=root)


def _ask(question: dict[str, Any]) -> dict[str, Any]:
    process = _process()
    assert process.stdin is not None
    assert process.stdout is not None
    print(json.dumps(question), file=process.stdin, flush=True)
    is_ready = select.select([process.stdout], [], [], _SECONDS_FOR_AN_ANSWER)[0]
    if is_ready and (line := process.stdout.readline()):
        return json.loads(line)
    process.kill()
    _process.cache_clear()
    return {"error": f"R gave no answer within {_SECONDS_FOR_AN_ANSWER} s."}
