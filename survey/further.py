"""Shapes, censored responses, correlated errors and quantiles, each held against its R package.

Few public tables have such responses. So the predictors are a public table's, with their ties,
skew and correlation, and the response is simulated from them.
"""

import json
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import orangecontrib.reglab as rl

from .tables import random_tables

R_FAILS = "R fails"
LEAST_SHARE_AGREEING, MOST_ERROR = 0.95, 1.1
_RISING = {
    "flat": lambda u: 0 * u,
    "straight": lambda u: u,
    "S-shaped": lambda u: special.expit(12 * (u - 0.5)),
    "steeper": lambda u: u**3,
    "levelling": lambda u: 1 - np.exp(-5 * u),
    "hinged": lambda u: 2 * np.maximum(u - 0.5, 0),
}


@dataclass(frozen=True)
class Trial:
    """`frame` has two numbers `x` and `z` between 0 and 1, a factor `g`, and their sum `truth`."""

    table: str
    curve: str
    frame: pd.DataFrame
    seed: int

    @property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def __str__(self) -> str:
        return f"{self.table} ({len(self.frame)} rows), {self.curve}"


def random_trials(seed: int) -> Iterator[Trial]:
    random = np.random.default_rng(seed)
    for name, table in random_tables(random, 150, 1000):
        numbers = table.select_dtypes("number").replace([np.inf, -np.inf], np.nan)
        numbers = numbers.loc[:, (numbers.nunique() >= 20) & (numbers.skew().abs() < 3)]
        if numbers.shape[1] < 2:
            continue
        frame = numbers.sample(2, axis=1, random_state=random).dropna().set_axis(["x", "z"], axis=1)
        if len(frame) < 150 or frame.nunique().min() < 20 or abs(frame["x"].corr(frame["z"])) > 0.9:
            continue
        frame = ((frame - frame.min()) / (frame.max() - frame.min())).reset_index(drop=True)
        curve, g = str(random.choice(list(_RISING))), random.integers(3, size=len(frame))
        truth = 2 * _RISING[curve](frame["x"]) + np.sin(4 * frame["z"]) / 2 + g / 4
        frame = frame.assign(g=np.array(["a", "b", "c"])[g], truth=truth)
        yield Trial(name, curve, frame, int(random.integers(2**31)))


def against_cox_ph(trial: Trial) -> str:
    """With tied times, and in half of the trials with strata."""
    random, frame = trial.random, trial.frame
    times, ends = random.exponential([np.exp(-frame["truth"]), np.ones(len(frame))])
    frame = frame.assign(t=np.ceil(200 * np.minimum(times, ends)), died=(times <= ends) * 1)
    ours, theirs = ("strata(g)", "cbind(t, factor(g)) ~ ") if trial.seed % 2 else ("g", "t ~ g + ")
    gam = _fitted(f"Surv(t, died) ~ s(x) + s(z) + {ours}", frame, family="cox")
    fit = f"m <- mgcv::gam({theirs}s(x) + s(z), mgcv::cox.ph, d, weights = died)"
    return _against_mgcv(gam, frame, fit, is_centred=True)


def against_cnorm(trial: Trial) -> str:
    """In half of the trials the values under a limit are censored, and otherwise high ones."""
    y, is_left = trial.frame["truth"] + trial.random.normal(size=len(trial.frame)), trial.seed % 2
    limit = y.quantile(0.3 if is_left else 0.7)
    seen = y.clip(lower=limit) if is_left else y.clip(upper=limit)
    frame = trial.frame.assign(y=seen, exact=(seen == y) * 1)
    side, far = ("left", "-Inf") if is_left else ("right", "Inf")
    gam = _fitted(f"Surv(y, exact, type='{side}') ~ s(x) + s(z) + g", frame, family="cnorm")
    formula = f"cbind(y, ifelse(exact == 1, y, {far})) ~ s(x) + s(z) + g"
    return _against_mgcv(gam, frame, f"m <- mgcv::gam({formula}, mgcv::cnorm, d, method = 'REML')")


def against_gamm(trial: Trial) -> str:
    """Series of 30 steps, a fifth of which are missing, in shuffled rows."""
    random, n = trial.random, len(trial.frame)
    rho, errors = random.uniform(-0.4, 0.85), random.normal(size=n)
    for row in np.flatnonzero(np.arange(n) % 30):
        errors[row] = rho * errors[row - 1] + np.sqrt(1 - rho**2) * errors[row]
    frame = trial.frame.assign(
        y=trial.frame["truth"] + errors, t=np.arange(n) % 30, s=np.arange(n) // 30
    )
    frame = frame.sample(frac=0.8, random_state=random)
    gam = _fitted("y ~ s(x) + s(z) + g", frame, rho="estimate", series="s", time="t")
    theirs = _in_r(
        frame,
        "m <- mgcv::gamm(y ~ s(x) + s(z) + g, correlation = nlme::corAR1(form = ~ t | s), "
        "data = d, method = 'REML'); unname(coef(m$lme$modelStruct$corStruct, FALSE))",
    )
    if theirs is None:
        return R_FAILS
    return "" if abs(gam.rho_ - theirs) <= 0.02 else f"rho: {gam.rho_:.3f} against {theirs:.3f}"


def beside_scam(trial: Trial) -> list[float]:
    """Our squared error against the truth over scam's, and the share that our band covers."""
    random, frame = trial.random, trial.frame
    truth = frame["truth"] - frame["truth"].mean()
    family, y = [
        ("gaussian", truth + random.normal(size=len(frame)) / 2),
        ("poisson", random.poisson(np.exp(truth))),
        ("binomial", (random.random(len(frame)) < special.expit(truth)) * 1),
    ][trial.seed % 3]
    frame = frame.assign(y=y)
    gam = _fitted("y ~ s(x, shape='increasing') + s(z) + g", frame, family=family)
    ours = gam.predict(frame, "link") - truth
    theirs = _in_r(
        frame, f"as.vector(predict(scam::scam(y ~ s(x, bs = 'mpi') + s(z) + g, {family}, d)))"
    )
    if theirs is None:
        return [np.nan, np.nan]
    covered = np.abs(ours) <= special.ndtri(0.975) * gam.standard_error(frame)
    return [np.mean(ours**2) / np.mean((theirs - truth) ** 2), covered.mean()]


def beside_qgam(trial: Trial) -> list[float]:
    """The same for a quantile of skewed noise that grows along x."""
    frame, level = trial.frame, (0.1, 0.5, 0.9)[trial.seed % 3]
    spread = 0.2 + 0.4 * frame["x"]
    truth = frame["truth"] + spread * special.gammaincinv(3, level)
    frame = frame.assign(y=frame["truth"] + spread * trial.random.gamma(3, size=len(frame)))
    gam = _fitted("y ~ s(x) + s(z) + g", frame, family="quantile", tau=level)
    fit = f"capture.output(m <- qgam::qgam(y ~ s(x) + s(z) + g, d, {level}))"
    theirs = _in_r(frame, f"library(mgcv); {fit}; as.vector(fitted(m))")
    if theirs is None:
        return [np.nan, np.nan]
    lower, upper = gam.band(frame)
    ratio = np.mean((gam.predict(frame) - truth) ** 2) / np.mean((theirs - truth) ** 2)
    return [ratio, truth.between(lower, upper).mean()]


def _against_mgcv(gam: rl.GAM, frame: pd.DataFrame, fit: str, is_centred: bool = False) -> str:
    centre = "X <- scale(X, scale = FALSE); " if is_centred else ""
    theirs = _in_r(
        frame,
        f"{fit}; X <- predict(m, type = 'lpmatrix'); {centre}"
        "list(eta = as.vector(X %*% coef(m)), se = unname(sqrt(rowSums(X %*% m$Vp * X))), "
        f"edf = sum(m$edf), score = unname(m$gcv.ubre), ours = unname(update(m, sp = "
        f"c({', '.join(map(str, gam.smoothing_parameters_))}))$gcv.ubre))",
    )
    if theirs is None:
        return R_FAILS
    gap = np.abs((gam.predict(frame, "link") - theirs["eta"]) / theirs["se"]).max()
    errors = np.abs(gam.standard_error(frame) / theirs["se"] - 1).max()
    is_near = gap <= 0.1 and errors <= 0.05 and abs(gam.edf_ - theirs["edf"]) <= 0.3
    if is_near or theirs["ours"] <= theirs["score"] + 0.01:
        return ""
    return (
        f"differs: by {gap:.2f} SE, its SE by {errors:.0%}, EDF {gam.edf_:.2f} against "
        f"{theirs['edf']:.2f}"
    )


def _fitted(formula: str, frame: pd.DataFrame, **options: Any) -> rl.GAM:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return rl.GAM(formula, **options).fit(frame)


def _in_r(frame: pd.DataFrame, code: str) -> Any:
    """The value of some code that sees the rows as `d`. None if R fails."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        frame.to_csv(file.name, index=False)
        answer = f"jsonlite::toJSON({{ {code} }}, auto_unbox = TRUE, digits = 10)"
        script = f"d <- read.csv({file.name!r}, stringsAsFactors = TRUE)\ncat({answer})"
        done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if "there is no package" in done.stderr:
        raise RuntimeError(done.stderr)
    return None if done.returncode else json.loads(done.stdout.splitlines()[-1])
