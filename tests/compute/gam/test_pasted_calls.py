"""Calls as R's users write them give R's fits, and our fits give code that makes them again."""

import functools
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.gam import (
    GAM,
    FormulaError,
    as_python_code,
    as_r_code,
    read_r_call,
)
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from tests.compute.gam.test_against_mgcv import assert_same_p_value
from tests.reference import calls
from tests.tables import mixed_frame, quietly

ANSWERS = calls.answers()
each_call = pytest.mark.parametrize(
    "key",
    [pytest.param((name, call), marks=pytest.mark.xdist_group(name), id=call)
     for name, own in calls.CALLS.items() for call in own],
)  # fmt: skip


@functools.cache
def fitted(key):
    name, call = key
    return quietly(GAM(**read_r_call(call)).fit, calls.table(name))


@each_call
def test_the_fit_is_r_s(key):
    gam, answer, frame = fitted(key), ANSWERS[key], calls.table(key[0])
    assert gam.converged_
    predictors, errors = gam.fit_.predictors_and_errors(frame.iloc[calls.some_rows(frame)])
    assert (np.abs(predictors - answer["predictors"]) / answer["errors"]).max() < 0.1
    assert_allclose(errors, answer["errors"], rtol=0.15 if "zeroinfl" in key[1] else 0.05)
    assert gam.edf_ == pytest.approx(answer["edf"], abs=0.3)


@each_call
def test_the_aic_the_p_values_and_the_coefficients_are_r_s(key):
    gam, answer = fitted(key), ANSWERS[key]
    if answer["aic"] is None:
        assert np.isnan(gam.aic_)
        assert gam.constants_["dispersion"] == pytest.approx(answer["dispersion"], rel=0.01)
    elif "multinom" in key[1]:  # mgcv's log likelihood is too high by 1 for each row of class 0.
        too_low = 2 * (calls.table(key[0])["code"] == 0).sum()
        assert gam.aic_ == pytest.approx(answer["aic"] + too_low, abs=0.5)
    else:
        assert gam.aic_ == pytest.approx(answer["aic"], abs=0.5)
    # mgcv's test of t2() is at fault; the next test has ours. It calls an adaptive surface te().
    for term, p_value in dict(answer.get("p_values", {})).items():
        if not term.startswith("t2") and not (term.startswith("te") and "'ad'" in key[1]):
            assert_same_p_value(gam.terms_.set_index("term")["p_value"][term], p_value)
    ours = gam.coefficients_.set_index("coefficient")
    for name, estimate in dict(answer.get("coefficients", {})).items():
        if re.search(r"(poly|[nb]s)\([^:]*\d$|\)\.[LQC]$", name) and "raw" not in name:
            own = ours.loc[name.removeprefix("splines::")]
            assert abs(own["estimate"] - estimate) < 0.1 * own["standard_error"]


@pytest.mark.slow
def test_a_split_tensor_is_tested_at_its_level():
    frame, random = mixed_frame(120), np.random.default_rng(0)
    gam = GAM("y ~ t2(x, z, k=4)")
    noise = [gam.fit(frame, random.normal(size=120)).terms_["p_value"][0] for _ in range(150)]
    assert 0.01 < np.mean(np.array(noise) < 0.05) < 0.12
    assert gam.fit(frame).terms_["p_value"][0] < 1e-8


@pytest.mark.parametrize(
    "key", [key for key in ANSWERS if key[0] == "MASS/mcycle" and len(ANSWERS[key]["sp"]) == 1]
)
def test_the_smoothing_parameters_of_the_bases_are_on_mgcv_s_scale(key):
    if "length = 15" not in key[1]:  # A thin plate's given knots put it about a fifth off.
        assert_allclose(fitted(key).smoothing_parameters_, ANSWERS[key]["sp"], rtol=0.02)


def test_a_call_with_comments_other_arguments_and_an_offset():
    text = """# The model of the paper
    fit <- mgcv::bam(`a, b` ~ s(x, k = 5) +  # time (days)
        g, data = d[d$x > 0, ], weights = d$w, offset = log(n),
        family = poisson(link = "sqrt"), knots = list(`x` = seq(0, 2 * pi, length.out = 3)))"""
    with pytest.warns(RepairWarning, match="'data' is left out"):
        call = read_r_call(text)
    assert call == {
        "formula": ["`a, b` ~ s(x, k = 5) + g + offset(log(n))"],
        "family": "poisson",
        "link": "sqrt",
        "weights": "w",
        "knots": {"x": [0, np.pi, 2 * np.pi]},
    }


@pytest.mark.parametrize(
    ("text", "place", "reason"),
    [
        ("gam(y ~ s(x), data = d", "(", "never closed"),
        ("gam(form, data = d)", "form", "paste the line that sets it"),
        ("gam(y ~ x, knots = kn)", "kn", "knots themselves"),
        ("gam(y ~ x, gamma = log(n) / 2)", "n", "A number should"),
        ("gam(data = d)", "gam", "no formula"),
    ],
)
def test_a_mistake_in_a_call_is_pointed_at(text, place, reason):
    with pytest.raises(FormulaError, match=reason) as caught:
        read_r_call(text)
    assert text[slice(*caught.value.span)] == place


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        ("y ~ s(cbind(x, z))", "matrix arguments"),
        ("y ~ s(lags)", "matrix arguments"),
        ("Surv(y, z) ~ s(x)", "needs the family 'cox'"),
        ("y ~ s(x, z, bs='fs')", "one factor"),
        ("y ~ te(x, z, bs='ad')", "several penalties"),
        ("y ~ s(x, bs='ad', sp=c(1, 2))", "5 smoothing parameters"),
        ("y ~ s(x, id=1) + s(x, z, id=1)", "same id"),
        ("y ~ poly(g, 2)", "categorical"),
    ],
)
def test_a_refusal_names_what_is_refused(formula, named):
    frame = mixed_frame().assign(lags=[np.zeros(3)] * 200)
    with pytest.raises(ValueError, match=named):
        GAM(formula).fit(frame)


def test_variables_of_very_different_sizes_do_not_share_an_id():
    frame = mixed_frame()
    frame["z"] *= 1e7
    with pytest.warns(RepairWarning, match="differ too much in their ranges"):
        parted = GAM("y ~ s(x, id=1) + s(z, id=1)").fit(frame)
    assert_allclose(parted.predict(frame), GAM("y ~ s(x) + s(z)").fit(frame).predict(frame))


def test_knots_that_are_wrong_or_unused_are_named():
    with pytest.raises(ValueError, match="With k = 5, 'x' takes 5 knots, not 3"):
        GAM("y ~ s(x, bs='cr', k=5)", knots={"x": [1, 2, 3]}).fit(mixed_frame())
    with pytest.warns(RepairWarning, match="No smooth uses the knots that are given for 'X'"):
        GAM("y ~ s(x)", knots={"X": [1, 2]}).fit(mixed_frame())


NASTY = 'a "b" \\ `c`\n); stop("é") #'


def awkward_frame():
    frame = mixed_frame(150).rename(columns={"x": NASTY, "z": "if"})
    return frame.assign(
        g=frame["g"].cat.rename_categories(["z", 'm"', "é"]),
        few=np.arange(150) % 4,
        count=np.round(np.exp(frame["y"] / 2)) * (np.arange(150) % 5 > 0),
        grade=pd.cut(frame["y"] + np.sin(np.arange(150)), 3, labels=["low", "mid", "high"]),
    )


X = "`" + re.sub(r"([`\\])", r"\\\1", NASTY) + "`"
COPIED = [
    GAM(f"y ~ s({X}, bs='cc', period=6.5) + s(few) + g * `if` + I(`if` > 0)", method="GCV"),
    GAM(f"log(y + 5) ~ te({X}, `if`, k=c(4, -1)) + s(factor(few), bs='re')", select=True),
    GAM([f"y ~ s({X}) + ordered(g)", "~ ns(`if`, 2)"]),
    GAM(f"y ~ s({X}, by=g, id='a') + g", rho=0.3, series="g", gamma=1.2),
    GAM(f"grade ~ s({X}, k=5) + `if`", "multinomial"),
    GAM(f"grade ~ s({X}, k=5) + `if`", "ordinal"),
    GAM([f"count ~ poly({X}, 2)", "~ `if`"], "zero_inflated_poisson"),
    GAM(f"count ~ s({X}, g, bs='fs', m=1, k=4)", "quasipoisson"),
]


@pytest.mark.parametrize("gam", COPIED, ids=range(len(COPIED)))
def test_the_python_code_gives_the_fit_again(gam):
    frame = awkward_frame()
    quietly(gam.fit, frame)
    names = {"data": frame.astype({"g": str, "grade": str})}
    quietly(exec, as_python_code(gam, frame), names)
    assert_allclose(names["gam"].predict(frame), gam.predict(frame), rtol=1e-9)


def has_r_packages():
    check = ["Rscript", "-e", "library(mgcv); library(pscl)"]
    return shutil.which("Rscript") and not subprocess.run(check, capture_output=True).returncode


def test_the_r_code_runs_and_gives_the_fit(tmp_path):
    if not has_r_packages():
        pytest.skip("It needs R with mgcv and pscl.")
    frame = awkward_frame()
    frame.to_csv(tmp_path / "rows.csv", index=False)
    script = ['data <- read.csv("rows.csv", check.names = FALSE, encoding = "UTF-8")']
    for index, gam in enumerate(COPIED):
        quietly(gam.fit, frame)
        first = "log(predict(model, type='count'))" if "zero" in gam.family else "predict(model)"
        rows = "order(as.integer(rownames(d)))"
        script += [as_r_code(gam, frame), f"write(as.matrix({first})[{rows}, 1], '{index}', 1)"]
    (tmp_path / "fit.R").write_text("\n".join(script), encoding="ascii")
    subprocess.run(["Rscript", "fit.R"], cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)
    for index, gam in enumerate(COPIED):
        apart = np.loadtxt(tmp_path / str(index)) - gam.predict(frame, "link")
        assert np.abs(apart / gam.standard_error(frame)).max() < 0.1, gam


def test_the_r_code_holds_a_name_only_as_text():
    frame = awkward_frame()
    code = as_r_code(quietly(COPIED[0].fit, frame), frame)
    outside_quotes = re.sub(r'"(?:[^"\\]|\\.)*"', "", code)
    assert "stop(" not in outside_quotes
    assert "s(few, k=4)" in code  # mgcv would refuse its default, which is more than the values.
    assert re.search(r"knots = list\(`\w+` = c\(0\.0\d+, 6\.5\d+\)\)", code)
    with pytest.raises(ValueError, match="no shapes"):
        as_r_code(GAM("y ~ s(`if`, shape='increasing')").fit(frame), frame)


@pytest.mark.parametrize("basis", ["ds", "gp"])
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_radial_basis_gives_the_same_fit_in_any_unit(basis, unit):
    frame, gam = mixed_frame(), GAM(f"y ~ s(x, bs='{basis}') + z + g")
    expected = gam.fit(frame).predict(frame)
    frame["x"] *= unit
    assert_allclose(gam.fit(frame).predict(frame), expected, atol=1e-3)
