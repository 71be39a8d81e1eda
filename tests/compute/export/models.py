"""Models of every kind that can be exported, and rows that try them hard."""

import functools

import numpy as np
import pandas as pd

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.runtime.messages import collect_notices
from survey.running_exports import with_awkward_rows


@functools.cache
def rows(has_gaps=False):
    random, n = np.random.default_rng(3), 400
    frame = pd.DataFrame(
        {
            "x": random.uniform(0, 10, n),
            "z": random.lognormal(0, 0.6, n),
            "k": random.integers(1, 9, n).astype(float),
            "g": pd.Categorical(random.choice(["a", "A", "b*", "05"], n)),
            "h": random.choice(["u", "v"], n),
            "flag": random.random(n) < 0.4,
            "when": pd.Timestamp("2019-11-01")
            + pd.to_timedelta(random.integers(0, 20_000, n), "h"),
            "years": random.uniform(0.2, 2, n),
        }
    )
    is_u = frame["h"] == "u"
    mean = np.sin(frame["x"]) + np.log(frame["z"]) * (1 + is_u) + 0.4 * frame["g"].cat.codes
    mean += 0.1 * frame["x"] * np.log(frame["z"]) + np.sin(frame["when"].dt.hour * np.pi / 12)
    mean += (frame["when"].dt.dayofweek > 4) + (frame["when"] - frame["when"].min()).dt.days / 400
    frame["y"] = mean + random.normal(0, 0.3, n) * (1 + frame["x"] / 10)
    frame["amount"] = np.exp(frame["y"] / 3)
    frame["count"] = random.poisson(frame["years"] * np.exp(mean / 3)) * (random.random(n) < 0.8)
    noisy = mean + random.logistic(0, 1, n)
    frame["yes"] = pd.Categorical(np.where(noisy > noisy.median(), "yes", "no"))
    frame["grade"] = pd.qcut(noisy, 3, ["low", "mid", "top"])
    if has_gaps:
        frame["y"] += 3 * (frame.index % 9 == 0)
        frame["x"], frame["g"] = (
            frame["x"].where(frame.index % 9 > 0),
            frame["g"].where(frame.index % 7 > 0),
        )
    return frame


def gam(formula, family="gaussian", has_gaps=False, **options):
    return lambda: rl.GAM(formula, family, **options).fit(rows(has_gaps))


def fitted(estimator, columns, target="y", has_gaps=False):
    return lambda: estimator.fit(rows(has_gaps)[columns.split()], rows(has_gaps)[target])


STEPS = [
    rl.Step("cubic", "x"),
    rl.Step("log", "z"),
    rl.Step("product", "x", "g"),
    rl.Step("split", "k", thresholds=(3.0, 6.0)),
    rl.Step("split", "h"),
    rl.Step("line", "when"),
]
MAKERS = {
    "curves": gam("y ~ s(x) + s(z, bs='cr') + s(k, bs='ps', k=6) + g + flag + s(when, k=5)"),
    "tensors": gam("y ~ te(x, z) + ti(x, k, years, k=3) + t2(k, years, bs='tp', k=4)"),
    "by": gam("y ~ h + s(x, by=h) + s(k, by=z, k=4) + s(g, bs='re') + s(z, g, bs='fs', k=4)"),
    "lines": gam("y ~ x * g + poly(z, 5) + ordered(k) + h:g + flag:z + ns(when, 3) + bs(years, 5)"),
    "arithmetic": gam(
        "y ~ log(z) + sqrt(x) + I(x^2/k) + I(x > 4) + I(g == 'A'):pmin(z, 2) + "
        "I(k^0.5 - abs(sin(x)))"
    ),
    "dates": gam(
        "y ~ s(hour_of_day(when), bs='cc', period=24) + day_of_week(when) + "
        "s(day_of_year(when), k=5) + held(when)"
    ),
    "lenient": gam(
        "y ~ s(x) + is.na(x) + g + s(log(z)) + is.na(g):k",
        has_gaps=True,
        fill_gaps=True,
        extrapolate=False,
    ),
    "plate": gam("y ~ s(x, z, k=20) + s(k, m=3, k=6)"),
    "plate by level": gam("y ~ h + s(x, k, by=h, k=10) + s(z, bs='gp', k=6)"),
    "plate in tensor": gam("y ~ te(k, x, z, d=c(2, 1), k=c(8, 3), bs=c('ds', 'cr'))"),
    "monotone": gam("y ~ s(z, shape='increasing') + g"),
    "logged": gam("log(amount) ~ s(x) + g"),
    "root": gam("sqrt(amount + 1) ~ s(x) + z"),
    "exposure": gam("count ~ s(x) + g + offset(log(years))", "poisson"),
    "zeros": gam(["count ~ s(x, k=5) + g", "~ z"], "zero_inflated_poisson"),
    "inverse": gam("amount ~ s(x, k=5) + h", "gamma", link="inverse"),
    "logit": gam("yes ~ s(x) + log(z) + g", "binomial"),
    "probit": gam("yes ~ s(x) + z", "binomial", link="probit"),
    "cloglog": gam("yes ~ x + z", "binomial", link="cloglog"),
    "multinomial": gam("grade ~ s(x, k=4) + g + z", "multinomial"),
    "ordinal": gam("grade ~ s(x, k=5) + z", "ordinal"),
    "scale": gam(["y ~ s(x)", "~ z"]),
    "shash": gam(["y ~ s(x, k=5)", "~ z", "~ k", "~ h"], "shash"),
    "quantiles": gam("y ~ s(x, k=5) + z", "quantile", tau=[0.1, 0.5, 0.9]),
    "only an intercept": gam("y ~ 1"),
    "regressor": fitted(rl.GAMRegressor("~ s(x) + g + factor(k)"), "x g k", has_gaps=True),
    "classifier": fitted(rl.GAMClassifier("~ s(x, k=5) + g"), "x g", "yes"),
    "auto": fitted(rl.AutoGAMRegressor(), "x z g h when", has_gaps=True),
    "mars": fitted(rl.MARS(degree=2), "x z g h when", has_gaps=True),
    "mars of two classes": fitted(rl.MARSClassifier(), "x z g", "yes"),
    "mars of three": fitted(rl.MARSClassifier(), "x z g", "grade"),
    "treed": fitted(rl.TreedLinear(STEPS), "x z g k h when"),
    "treed logistic": lambda: rl.TreedLogistic(STEPS[1:4]).fit(rows(), rows()["yes"].cat.codes),
    "binned": fitted(rl.BinnedMean(7), "k"),
    "running mean": fitted(rl.RunningMean(75), "k"),
    "running line": fitted(rl.RunningLine(60), "x"),
    "loess": fitted(rl.Loess(0.3), "x"),
    "loess of dates": fitted(rl.Loess(0.5, 1, robust=True), "when"),
    "uniform loess": fitted(rl.Loess(0.7, weighting="uniform"), "x"),
    "smoothing spline": fitted(rl.SmoothingSpline(), "x"),
    "regression spline": fitted(rl.RegressionSpline(4, "bspline", 2), "z"),
    "polynomial": fitted(rl.Polynomial(3), "z"),
    "grouped": fitted(rl.Grouped(rl.Loess(), "h"), "x h"),
}


@functools.cache
def model(name):
    with collect_notices():
        return MAKERS[name]()


@functools.cache
def trial(name):
    """The awkward rows, the model's outputs for them, and the spread of its usual predictions."""
    adapter = rl.adapter_of(model(name))
    frame = with_awkward_rows(rows(), adapter.traits.columns, n_usual=25)
    with collect_notices():
        expected, usual = adapter.predict(frame), adapter.predict(rows())
    if adapter.traits.classes:
        expected, usual = expected[:, -1], usual[:, -1]
    return frame, expected, max(usual.std(), 1e-6)
