"""Saves a model of every kind, as Save Model does, beside what it predicts.

    python -m tests.stored.make_models tests/stored/FORMAT

A model that is there already is left as it is.
"""

import pickle
import sys
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pygam
from Orange.regression import LinearRegressionLearner

from orangecontrib.reglab.bridge.building import OnFeatures, TreedLearner
from orangecontrib.reglab.bridge.gam import GAMLearner, wrap_pygam
from orangecontrib.reglab.bridge.mars import MARSLearner
from orangecontrib.reglab.bridge.search import AutoGAMLearner
from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.compute import smoothing
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.mars import MARS
from orangecontrib.reglab.compute.partition import Step
from orangecontrib.reglab.compute.smoothing import scattered
from tests.stored.answers import answers
from tests.tables import mixed, quietly

ROWS = 120
RESPONSES = {
    "binomial": lambda f: pd.Categorical(np.where(f["y"] > 1, "yes", "no")),
    "poisson": lambda f: np.round(np.exp(f["y"] / 2)),
    "negative_binomial": lambda f: np.round(np.exp(f["y"])),
    "gamma": lambda f: np.exp(f["y"] / 2),
    "tweedie": lambda f: f["y"].clip(lower=0),
    "beta": lambda f: 1 / (1 + np.exp(1 - f["y"])),
    "student_t": lambda f: f["y"],
    "quantile": lambda f: f["y"],
    "quasipoisson": lambda f: np.round(np.exp(f["y"])),
    "quasibinomial": lambda f: 1 / (1 + np.exp(1 - f["y"])),
    "zero_inflated_poisson": lambda f: np.round(np.exp(f["y"] / 2)) * (f.index % 3 > 0),
    "zero_inflated_negative_binomial": lambda f: np.round(np.exp(f["y"])) * (f.index % 3 > 0),
    "multinomial": lambda f: pd.cut(f["y"], 3, labels=["no", "yes", "more"]),
    "ordinal": lambda f: pd.cut(f["y"], 3, labels=["no", "yes", "more"]),
}
SMOOTHERS = {
    "binned-mean": SmootherLearner(smoothing.BinnedMean(6, "count")),
    "running-mean": SmootherLearner(smoothing.RunningMean(15)),
    "running-line": SmootherLearner(smoothing.RunningLine(25)),
    "loess": SmootherLearner(smoothing.Loess(0.6, robust=True), ["x", "z"]),
    "smoothing-spline": SmootherLearner(smoothing.SmoothingSpline()),
    "polynomial": SmootherLearner(smoothing.Polynomial(5)),
    "grouped": SmootherLearner(smoothing.Loess(), group="g"),
} | {
    f"{basis}-spline": SmootherLearner(smoothing.RegressionSpline(3, basis))
    for basis in ("bspline", "natural", "truncated")
}
GAMS = {
    "bases": GAM("y ~ s(x, bs='cc', k=6, period=6.3) + s(z, bs='ps', k=6) + s(g, bs='re')"),
    "surfaces": GAM("y ~ te(x, z, k=4) + g + offset(z)", select=True),
    "by": GAM("y ~ g * z + s(x, by=g, k=5)"),
    "location-scale": GAM(["y ~ s(x, z, k=12) + g", "~ s(x, k=4)"]),
    "shash": GAM(["y ~ s(x, k=6) + z + g", "~ 1", "~ 1", "~ 1"], "shash"),
    "expressions": GAM("y ~ s(I(x^2 / 2 - z), k=5) + factor(g)"),
    "shaped": GAM("y ~ s(z, shape='increasing') + g", shape_engine="pygam"),
    "own-shapes": GAM(
        "y ~ s(z, by=g, shape='convex') + scale(x) + interaction(g, I(z > 0))", rho="estimate"
    ),
    "expectile": GAM("y ~ s(x) + z", expectile=0.8),
    "process": GAM("y ~ s(x, bs='gp', k=6) + s(z, bs='ds', k=5, m=c(1, 0)) + ordered(g)", rho=0.2),
    "fixed-curves": GAM("y ~ s(x, g, bs='sz', k=4) + poly(x, 3) + ns(z, 2)", method="GCV"),
}
STEPS = [Step("cubic", "x"), Step("split", "z", "", (0.0,)), Step("product", "z", "g")]
JOINED = [Step("split", "g", "z", (), (("a", "c"),)), Step("cubic_surface", "x", "z")]


def wrapped_pygam(data):
    return wrap_pygam(pygam.LinearGAM(n_splines=6).fit(data.X, data.Y), data)


def interpolated_loess(kind, data, **limits):
    """Far fewer rows than it really takes, so that the file is small."""
    few = {"FEWEST_POINTS": 0, "_FIRST_NODES": 40, "_FEWEST_PROBES": 8, "_MOST_SHARE": 1}
    rough = {"_VARIANCE_TOLERANCE": 1, "_RATE": 100}
    with mock.patch.multiple(scattered, **few, **rough, **limits):
        model = SmootherLearner(smoothing.Loess(), ["x", "z", "third"])(data)
    assert type(model.estimator._patchwork.spline).__name__ == kind
    return model


def kinds():
    """Each kind's name, its learner, and the changes to the usual table."""
    for name, learner in SMOOTHERS.items():
        yield name, learner, {}
    third = {"third": lambda f: np.sin(f.index * 1.0)}
    whole = partial(interpolated_loess, "PolyharmonicSpline", _FIT_TOLERANCE=1)
    yield "loess-polyharmonic", whole, third
    halved = partial(
        interpolated_loess, "SplineWithJitter", _FIT_TOLERANCE=1, _MOST_NODES_OF_WHOLE=40
    )
    yield "loess-halved", halved, third
    yield "loess-exact-at-rim", halved, third
    for name, gam in GAMS.items():
        yield f"gam-{name}", GAMLearner(gam), {}
    for family, y in RESPONSES.items():
        yield f"gam-{family}", GAMLearner(GAM("y ~ s(x, bs='cr', k=5) + z", family)), {"y": y}
    timed = {"y": RESPONSES["gamma"]}
    yield "gam-cox", GAMLearner(GAM("Surv(y) ~ s(x, k=5) + z + g", "cox")), timed
    yield (
        "gam-censored",
        GAMLearner(GAM("Surv(y, z > -0.5) ~ s(x, k=5) + g", "censored_lognormal")),
        timed,
    )
    limited = GAM("Surv(y, z > -0.5, type='left') ~ s(x, k=5) + g", "censored_normal")
    yield "gam-under-limit", GAMLearner(limited), {}
    yield "pygam", wrapped_pygam, {}
    yield "pygam-pinned", wrapped_pygam, {}
    yield "gam-of-logs", GAMLearner(GAM("log(y) ~ s(sqrt(x))")), {"y": RESPONSES["gamma"]}
    conditions = GAM('log(y + 1) ~ s(x, k=5) + I(z > 0) + I(g == "a")')
    yield "gam-conditions", GAMLearner(conditions), {"y": RESPONSES["poisson"]}
    many = {"g": lambda f: pd.Categorical(np.r_[list("abc"), np.arange(ROWS - 3) // 2])}
    yield "gam-many-groups", GAMLearner(GAM("y ~ s(x, k=5) + s(z, g, bs='fs', k=9)")), many
    pooled = GAM("y ~ s(pmin(x, 6), k=5) + is.na(z) + z + g", method="pooled", fill_gaps=True)
    yield "gam-pooled", GAMLearner(pooled), {"z": lambda f: f["z"].mask(f.index % 9 == 0)}
    yield "auto-gam", AutoGAMLearner(), {"y": lambda f: np.exp(f["y"] / 2 + np.sin(f["x"]))}
    yield "treed", TreedLearner(STEPS), {}
    yield "treed-joined", TreedLearner(JOINED), {}
    yield "treed-logistic", TreedLearner(JOINED[:1]), {"y": RESPONSES["binomial"]}
    gaps = {"z": lambda f: f["z"].mask(f.index % 9 == 0), "y": lambda f: f["y"] * (1 + f["x"])}
    yield "mars", MARSLearner(MARS(degree=2)), gaps
    yield "mars-classes", MARSLearner(), {"y": RESPONSES["multinomial"]}
    yield "on-features", OnFeatures(LinearRegressionLearner(), ["x", "g"]), {}


def main(folder):
    for name, learner, changes in kinds():
        if not (path := folder / f"{name}.pkcls").exists():
            path.write_bytes(pickle.dumps(model := quietly(learner, mixed(ROWS, **changes))))
            answers(model).to_csv(path.with_suffix(".csv"), index=False, float_format="%.12g")


if __name__ == "__main__":
    main(Path(sys.argv[1]) / "models")
