"""The search for the smoothness ends at the best optimum, and what is said of it holds."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.gam.families import FAMILIES
from orangecontrib.reglab.compute.gam.fitting import uncertainty
from orangecontrib.reglab.compute.gam.fitting.multistart import rises_along
from orangecontrib.reglab.compute.gam.fitting.newton import point_at
from orangecontrib.reglab.compute.gam.fitting.penalties import Penalties
from orangecontrib.reglab.compute.gam.fitting.quadratic import Quadratic
from orangecontrib.reglab.compute.runtime.messages import RepairWarning, collect_notices
from survey.tables import public_table
from tests import reference
from tests.compute.gam.test_against_mgcv import assert_same_p_value
from tests.reference.public import MODELS
from tests.tables import mixed_frame, quietly


@pytest.mark.parametrize("answer", reference.cases("public"), ids=lambda answer: answer["table"])
def test_it_reaches_mgcv_s_optimum_on_hard_tables(answer):
    frame, (family, *formulas) = public_table(answer["table"]), MODELS[answer["table"]]
    gam = quietly(GAM(formulas, family).fit, frame)
    assert gam.converged_
    predictors, errors = gam.fit_.predictors_and_errors(frame[::5])
    assert (np.abs(predictors - answer["predictors"]) / answer["errors"]).max() < 0.1
    assert_allclose(errors, answer["errors"], rtol=0.05)
    assert gam.edf_ == pytest.approx(answer["edf"], abs=0.3)
    assert gam.aic_ == pytest.approx(answer["aic"], abs=0.5)
    for term, p_value in answer["p_values"].items():
        assert_same_p_value(gam.terms_.set_index("term")["p_value"][term], p_value)


@given(st.integers(0, 99), st.booleans(), st.sampled_from([-3.0, 2.0, 25.0]))
def test_the_closed_form_along_one_parameter_is_the_criterion(seed, is_gaussian, start):
    random = np.random.default_rng(seed)
    x, y = random.normal(size=(30, 7)), random.normal(size=30)
    extras = (
        {"squares": y @ y, "residual_df": 29}
        if is_gaussian
        else {"log_det_slope": random.random(7)}
    )
    model = Quadratic(np.zeros(7), x.T @ y, x.T @ x, **extras)
    diagonals = np.array([[0, 1, 2, 3, 0, 0, 0], [0, 0, 5, 1, 1, 0, 0], [0, 0, 0, 0, 0, 1, 9.0]])
    penalties = Penalties(diagonals, np.full(3, np.nan), np.zeros(7))
    point, grid = point_at(model, penalties, np.full(3, start)), np.arange(-6.0, 20, 4)
    for j in range(3):
        moved = [np.where(np.arange(3) == j, value, point.rho) for value in grid]
        plain = [point_at(model, penalties, rho).criterion - point.criterion for rho in moved]
        assert_allclose(rises_along(model, point, penalties, j, grid), plain, atol=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "gamma"])
def test_its_smoothing_parameters_give_its_fit_back(family):
    frame = mixed_frame().assign(y=lambda f: np.exp(f["y"] / 4))
    first = GAM("y ~ te(x, z) + s(g, bs='re')", family).fit(frame)
    sp = first.smoothing_parameters_
    assert list(sp.index) == ["te(x,z)1", "te(x,z)2", "s(g)"]
    fixed = "y ~ te(x, z, sp=c({:.17g}, {:.17g})) + s(g, bs='re', sp={:.17g})".format(*sp)
    second = GAM(fixed, family).fit(frame)
    assert_allclose(second.smoothing_parameters_, sp)
    assert_allclose(second.predict(frame), first.predict(frame), rtol=1e-6)


def test_a_whole_curve_band_allows_for_the_estimated_smoothness():
    frame = mixed_frame(60)
    gam = GAM("y ~ s(x) - 1").fit(frame.assign(y=frame["y"] - 1))
    whole, pointwise = (gam.effect("s(x)", simultaneous) for simultaneous in (True, False))
    assert_allclose(pointwise["standard_error"], gam.standard_error(pointwise))
    assert_allclose(whole["standard_error"], gam.standard_error(whole, unconditional=True))
    assert (whole["standard_error"] > 1.01 * pointwise["standard_error"]).all()


def test_counts_with_a_sharp_optimum_converge_and_name_the_term_at_the_limit():
    X = public_table("AER/NMES1988")
    with collect_notices() as notices:
        gam = GAM(family="negative_binomial").fit(X.drop(columns="visits"), X["visits"])
    assert gam.converged_
    (notice,) = notices
    assert "in 2 rows, mostly through s(novisits)" in notice
    assert "separation" not in notice


def test_a_level_whose_amounts_are_all_zero_is_named():
    with pytest.warns(RepairWarning, match="all but zero in 325 rows, mostly through work"):
        GAM("hoursw ~ work + s(agew)", "tweedie").fit(public_table("Ecdat/Mroz"))


@pytest.mark.slow
def test_each_edf_lies_between_zero_and_the_term_s_size():
    """A few diamonds of an impossible width let the scale collapse."""
    smooths = [f"s({name}, bs='cr')" for name in ("carat", "depth", "table", "x", "z")]
    smooths += [f"s(y, by={name}, bs='cr')" for name in ("clarity", "color")]
    formulas = [f"price ~ cut + color + clarity + {' + '.join(smooths)}", "~ s(y, bs='cr')"]
    gam = quietly(GAM(formulas).fit, public_table("ggplot2/diamonds"))
    sizes = [gam.term(label).term.size for label in gam.terms_["term"]]
    assert gam.terms_["edf"].between(0, pd.Series(sizes)).all()
    assert gam.variance_explained_ < 0.99


@pytest.mark.parametrize(
    ("table", "y", "x", "basis", "every", "mgcv_skew", "mgcv_edf"),
    [
        ("multgee/arthritis", "age", "id", "ts", 2, -10.124, 5.000),
        ("wooldridge/discrim", "county", "psoda", "cr", 1, 18.176, 9.886),
    ],
)
def test_it_follows_a_ridge_on_which_skew_and_scale_trade_off(
    table, y, x, basis, every, mgcv_skew, mgcv_edf
):
    frame = public_table(table)[[y, x]].dropna()[::every]
    formulas = [f"{y} ~ s({x}, bs='{basis}')", f"~ s({x}, k=6)", "~ 1", "~ 1"]
    gam = quietly(GAM(formulas, "shash").fit, frame)
    assert gam.converged_
    assert gam.parameters(frame)["skew"].mean() == pytest.approx(mgcv_skew, abs=0.05)
    assert gam.edf_ == pytest.approx(mgcv_edf, abs=0.02)


def test_a_likelihood_with_several_modes_is_climbed_from_every_start(monkeypatch):
    frame = public_table("Stat2Data/Marathon")[["PaceMin", "Miles", "TimeMin"]].dropna()
    gam = GAM("PaceMin ~ s(Miles, bs='cc') + s(TimeMin, bs='ps')", "student_t")
    from_every_start = quietly(gam.fit, frame).aic_
    monkeypatch.setattr(FAMILIES["student_t"], "has_several_modes", False)
    assert from_every_start < quietly(gam.fit, frame).aic_ - 100


@pytest.mark.parametrize("basis", ["tp", "cr", "cc"])
def test_a_variable_with_absurd_outliers_is_fitted(basis):
    frame = public_table("gt/constants")
    assert np.isfinite(quietly(GAM(f"sf_value ~ s(value, bs='{basis}')").fit, frame).aic_)


@pytest.mark.slow
def test_one_random_effect_among_others_is_tested_at_its_level():
    random, (a, b) = np.random.default_rng(0), np.indices((8, 6)).reshape(2, -1).repeat(3, axis=1)
    frame = pd.DataFrame({"a": pd.Categorical(a), "b": pd.Categorical((a + b // 2) % 8)})
    gam, p_values = GAM("y ~ s(a, bs='re') + s(b, bs='re')"), []
    for _ in range(200):
        gam.fit(frame, 2 * random.normal(size=8)[a] + random.normal(size=len(a)))
        p_values.append(gam.terms_["p_value"].iloc[-1])
    assert 0.01 < np.mean(np.array(p_values) < 0.05) < 0.09


def test_a_default_formula_of_lines_says_why():
    X = public_table("datasets/mtcars")
    with pytest.warns(RepairWarning, match="32 complete rows for 10 features.*straight lines"):
        assert "s(" not in GAM().fit(X.drop(columns="mpg"), X["mpg"]).formula_


def test_a_fit_is_kept_when_its_correction_cannot_be_factorised(monkeypatch):
    frame = public_table("MASS/geyser")
    expected = GAM("waiting ~ s(duration)").fit(frame).predict(frame)

    def singular(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(uncertainty, "_triangular_root", singular)
    with pytest.warns(RepairWarning, match="nearly redundant"):
        gam = GAM("waiting ~ s(duration)").fit(frame)
    assert_allclose(gam.predict(frame), expected)
    assert np.isfinite(gam.aic_)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize("term", ["s(ratemarr, k=5, bs='cr')", "s(factor(ratemarr), bs='re')"])
def test_a_term_that_dummies_span_is_flat_in_any_order_of_the_rows(term, family):
    frame, others = (
        public_table("wooldridge/affairs"),
        "s(age, k=5) + vryhap + hapavg + avgmarr + unhap",
    )
    expected = GAM(f"naffairs ~ {others}", family).fit(frame)
    for seed in range(3):
        with collect_notices() as notices:
            gam = GAM(f"naffairs ~ {others} + {term}", family)
            gam.fit(frame.sample(frac=1, random_state=seed))
        assert any("already have every shape" in notice for notice in notices)
        assert_allclose(gam.predict(frame), expected.predict(frame), atol=1e-3)
        assert_allclose(
            gam.coefficients_["standard_error"], expected.coefficients_["standard_error"], rtol=1e-3
        )
        assert gam.effect(gam.terms_["term"].iloc[-1])["standard_error"].max() < 1e-4


@pytest.mark.slow
def test_a_true_optimum_wins_over_a_lower_point_where_the_hessian_turns_singular():
    frame = public_table("tidyr/population").sample(300, random_state=0)
    formulas = ["population ~ s(year, bs='ps')", "~ s(year, k=6)", "~ 1", "~ 1"]
    assert quietly(GAM(formulas, "shash").fit, frame).converged_
