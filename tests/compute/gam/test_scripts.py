"""Pieces of script, and the calls of other packages than mgcv."""

import numpy as np
import pandas as pd
import pytest

import orangecontrib.reglab as rl
from tests.tables import mixed_frame, quietly

SCRIPT = """
K <- 5 * 2; fam = poisson()   # k = 3 was too small
x <- seq(0, 1, length = 100)
ends <- list(m = c(0.5, 12.5))
f <- d$y ~ s(x, k = K - 1) +
  s(m, bs = c("cc")) + s(x, k = round(26 / 3))
first <- lm(y ~ x, d)
model <- mgcv::gam(f, fam, d, method = c("REML"), knots = ends, weights = 1 / d$se^2)
summary(model)
"""
ESTIMATED = {"rho": "estimate", "series": "id"}


@pytest.mark.parametrize(
    ("text", "formula", "others"),
    [
        (
            SCRIPT,
            "y ~ s(x, k=9) + s(m, bs='cc')",
            {
                "method": "REML",
                "family": "poisson",
                "knots": {"m": [0.5, 12.5]},
                "weights": "1/se^2",
            },
        ),
        ("f = as.formula('y ~ x'); glm(f, binomial, d)", "y ~ x", {"family": "binomial"}),
        (
            "gamm(y ~ s(x), random = list(id = ~1), correlation = corAR1(form = ~t))",
            "y ~ s(x) + (1 | id)",
            {"method": "ML", "time": "t"} | ESTIMATED,
        ),
        (
            "gamm(y ~ s(x), correlation = corARMA(form = ~1 | id, p = 1))",
            "y ~ s(x)",
            {"method": "ML"} | ESTIMATED,
        ),
        ("gamm(y ~ x, list(a = ~1, b = ~1))", "y ~ x + (1 | a/b)", {"method": "ML"}),
        ("gamm4(y ~ s(x), random = ~(1 | a) + (1 | b))", "y ~ s(x) + (1 | a) + (1 | b)", {}),
        (
            "scam(y ~ s(x, bs = 'micv', m = 2) + s(u, v, bs = 'tesmd1'))",
            "y ~ s(x, shape=c('increasing', 'concave')) + te(u, v, shape=c('decreasing', NA))",
            {},
        ),
        (
            "coxph(Surv(t, s == 2) ~ pspline(x) + frailty(id) + strata(g))",
            "Surv(t, s == 2) ~ s(x, bs='ps') + (1 | id) + strata(g)",
            {"family": "cox"},
        ),
        (
            "gam(cbind(t, g) ~ s(x), cox.ph, d, weights = dead)",
            "Surv(t, dead) ~ s(x) + strata(g)",
            {"family": "cox"},
        ),
    ],
)
def test_a_script_gives_the_model_that_it_describes(text, formula, others):
    found = quietly(rl.read_r_call, text)
    assert [rl.parse_formula(each).text for each in found.pop("formula")] == [
        rl.parse_formula(formula).text
    ]
    assert found == others


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("gam(y ~ s(x, k = K))", "Write the value of 'K'"),
        ("gam(y ~ s(x, k = nrow(d) / 2))", "Write the number itself"),
        ("gamm(y ~ s(x), correlation = corExp(form = ~ a + b))", r"Only corAR1\(\)"),
        ("glm(y ~ cut(x, 3))", "Discretize"),
        ("survreg(Surv(t, s) ~ x)", "lognormal"),
        ("a <- c(1, 2)\n" + "a <- c(a, a, a, a)\n" * 30 + "gam(y ~ s(x, m = a))", "too long"),
    ],
)
def test_what_is_refused_says_what_to_write(text, advice):
    with pytest.raises(rl.InputError, match=advice):
        rl.parse_formula(rl.read_r_call(text)["formula"][0])


def test_a_column_that_the_script_changes_is_named():
    with pytest.warns(rl.RepairWarning, match="does to 'g' is left out"):
        rl.read_r_call("d$g <- factor(d$g)\nlm(y ~ g, d)")


def test_scale_interaction_and_weights_give_r_s_coefficients():
    frame = mixed_frame().assign(
        h=lambda f: np.where(f.index % 3, "u", "v"), w=lambda f: 1 + f["x"]
    )
    gam = rl.GAM(**rl.read_r_call("lm(y ~ scale(x) + interaction(g, h), d, weights = 1 / w)")).fit(
        frame
    )
    levels = pd.get_dummies(frame["h"] + frame["g"].astype(str), drop_first=True)
    columns = np.c_[
        np.ones(len(frame)), (frame["x"] - frame["x"].mean()) / frame["x"].std(), levels
    ]
    root = frame["w"].to_numpy() ** -0.5
    expected = np.linalg.lstsq(root[:, None] * columns, root * frame["y"], rcond=None)[0]
    np.testing.assert_allclose(gam.coefficients_["estimate"], expected, atol=1e-8)
    np.testing.assert_allclose(gam.predict(frame[:3]), columns[:3] @ expected)


@pytest.mark.parametrize(
    "line", ["d <- d %>% mutate(x = log(x))", "d[['x']] <- 1", "d <- d[d$x > 4, ]"]
)
def test_other_changes_to_the_data_are_told_of(line):
    with pytest.warns(rl.RepairWarning, match="does to the data"):
        rl.read_r_call(f"{line}\nlm(y ~ x, d)")


def test_an_earlier_model_never_stands_in_for_the_last():
    assert quietly(rl.read_r_call, "lm(y ~ x)\nlme(fixed = y ~ z, random = ~1 | g)")["formula"] == [
        "y ~ z + (1 | g)"
    ]
    with pytest.raises(rl.InputError, match=r"update\(\) cannot be read"):
        rl.read_r_call("m <- lm(y ~ x)\nupdate(m, . ~ . - x)")
