"""Copied code gives the fit again on the user's own CSV, as R and pandas read it."""

import functools
import io
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import orangecontrib.reglab as rl
from tests.compute.gam.test_pasted_calls import has_r_packages
from tests.tables import quietly

N_ROWS = 240
LEVELS = [
    ["05", "10", "20"],
    ["100000", "2000000", "3"],
    ["0.5", "1", "2"],
    ["FALSE", "TRUE"],
    ["0", "1"],
    ["T", "F"],
    ["EU", "NA", "Asia"],
    ["None", "some", "all"],
    ["a b", "é", 'q"'],
]
TIMES = ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S+00:00"]
# No two terms of different lines share a variable, so that any choice is identifiable.
TERMS = [
    [
        *("x", "log(x)", "poly(x, 2)", "ns(x, df=3)", "bs(x, df=4)", "I(x > 2)", "pmin(x, 3)"),
        *("s(x)", "s(x, k=5, fx=TRUE)", "s(x, bs='ps')", "s(x, bs='ts')", "s(x, bs='bs')"),
        *("s(x, pc=2)", "s(sqrt(x), bs='cr')", "s(x, bs='gp')", "s(x, bs='ds')"),
    ],
    [
        *("g", "ordered(g)", "g * z", "g / z", "z:w + z:g", "s(g, bs='re')", "(1 | g)"),
        *("g + s(z, by=g, k=5)", "s(z, g, bs='fs', k=4)", "g + te(z, w, k=4)", "g + s(z, w, k=12)"),
        *("g + t2(z, w, k=3)", "g + s(z, by=w, k=5)", "s(z, k=5) + s(z, g, bs='sz', k=4)"),
    ],
    [
        *("s(hours, bs='cc', period=24)", "s(hours, bs='cp', period=c(0, 24))", "s(when, k=6)"),
        "s(hours, bs='cc', period=24) + s(u, k=4) + ti(hours, u, k=4)",
        *("when", "factor(dose)", "(1 | dose)", "offset(log(n)) + offset(u / 9)", "is.na(rare)"),
    ],
]
SEEDS = range(48)


@functools.cache
def case(seed):
    """A fitted model, its rows, and those as the text of a file. Each term is in some case."""
    random = np.random.default_rng(seed)
    levels = LEVELS[seed % len(LEVELS)]
    frame = pd.DataFrame(
        random.uniform(1, 4, (N_ROWS, 5)).round(4), columns=["x", "z", "w", "u", "n"]
    )
    codes = random.integers(len(levels), size=N_ROWS)
    frame["g"] = pd.Categorical.from_codes(codes, levels)
    frame["hours"] = random.uniform(0, 100, N_ROWS).round(2)
    frame["when"] = pd.Timestamp("2024-03-01") + pd.to_timedelta(frame["hours"], "h").dt.round(
        "min"
    )
    frame["dose"] = random.choice([0.5, 1, 100_000], N_ROWS)
    frame["rare"] = np.where(random.random(N_ROWS) < 0.3, np.nan, 1)
    eta = (
        np.sin(frame["x"]) + codes / 3 + np.sin(frame["hours"] / 3.82) / 2 + np.log(frame["z"]) / 2
    )
    family = random.choice(["gaussian", "poisson"])
    frame["y"] = random.poisson(np.exp(eta)) if family == "poisson" else random.normal(eta, 0.5)
    if seed % 2 == 0 and not {"NA", "None"} & set(levels):
        frame.loc[::17, "g"] = frame.loc[::19, "x"] = np.nan
    terms = [own[(seed + seed // len(own)) % len(own)] for own in TERMS]
    gam = rl.GAM(f"y ~ {' + '.join(terms)}", str(family), select=seed % 3 == 2)
    text = frame.to_csv(index=False, date_format=TIMES[seed % 4])
    return quietly(gam.fit, frame), frame, text


@pytest.mark.parametrize(
    "seed", [*SEEDS[:9], *(pytest.param(s, marks=pytest.mark.slow) for s in SEEDS[9:])]
)
def test_python_gives_the_fit_again(seed):
    gam, frame, text = case(seed)
    names = {"data": pd.read_csv(io.StringIO(text))}
    quietly(exec, rl.as_python_code(gam, frame), names)
    assert names["gam"].n_rows_ == gam.n_rows_
    assert_allclose(names["gam"].predict(names["frame"]), gam.predict(frame), rtol=1e-5, atol=1e-6)


@pytest.mark.slow
def test_r_gives_the_fit_again(tmp_path):
    if not has_r_packages():
        pytest.skip("It needs R with mgcv and pscl.")
    script = []
    for seed in SEEDS:
        gam, frame, text = case(seed)
        (tmp_path / f"{seed}.csv").write_text(text, encoding="utf-8")
        script += [
            f'data <- read.csv("{seed}.csv", check.names = FALSE, encoding = "UTF-8")',
            rl.as_r_code(gam, frame),
            f"sp <- c({', '.join(map(str, gam.smoothing_parameters_))})",
            "excess <- update(model, sp = sp)$gcv.ubre - model$gcv.ubre",
            f"write(c(excess, model$linear.predictors), '{seed}.txt', 1)",
        ]
    (tmp_path / "fit.R").write_text("\n".join(script), encoding="ascii")
    subprocess.run(["Rscript", "fit.R"], cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)
    apart = {}
    for seed in SEEDS:
        gam, frame, _ = case(seed)
        ours, errors = gam.predict(frame, "link"), gam.standard_error(frame)
        used = np.isfinite(ours)
        excess, *theirs = np.loadtxt(tmp_path / f"{seed}.txt")
        if excess > -0.01:  # Otherwise ours is the better of two optima, by mgcv's own score.
            apart[seed, gam.formula_] = np.abs((theirs - ours[used]) / errors[used]).max()
    assert len(apart) > 0.9 * len(SEEDS)
    assert {key: gap for key, gap in apart.items() if not gap < 0.1} == {}


@pytest.mark.parametrize("levels", [["5", "05", "7"], ["NA", "b", None]])
@pytest.mark.parametrize("as_code", [rl.as_r_code, rl.as_python_code])
def test_levels_that_a_file_would_confuse_are_refused(levels, as_code):
    frame = pd.DataFrame({"g": levels * 10, "y": np.sin(np.arange(30))})
    with pytest.raises(rl.InputError, match=r"'g'.*Rename"):
        as_code(quietly(rl.GAM("y ~ g").fit, frame), frame)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        ("gam(y ~ x, data = subset(d, x > 0))", "'data' is left out"),
        ("gam(y ~ x, data = d, rho = 0.5)", "only bam"),
    ],
)
def test_a_pasted_call_says_what_it_leaves_out(call, said):
    with pytest.warns(rl.RepairWarning, match=said):
        assert "rho" not in rl.read_r_call(call)


def test_a_formula_that_r_codes_otherwise_says_so():
    frame = case(1)[1]
    with pytest.warns(rl.RepairWarning, match="R leaves out those of the first"):
        assert rl.GAM("y ~ z:w + z:g").fit(frame).edf_ == pytest.approx(5)
