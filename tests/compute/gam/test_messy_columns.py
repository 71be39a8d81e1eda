"""Dates, gaps, far values, and rows beyond the training range."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.gam import GAM, as_r_code, parse_formula
from orangecontrib.reglab.compute.gam.display import ModelRows, effect_panels
from orangecontrib.reglab.compute.gam.inference.effects import Certainty
from orangecontrib.reglab.compute.runtime.messages import collect_notices
from survey.tables import public_table
from tests.tables import mixed_frame, quietly


def values_of(text, frame):
    (variable,) = parse_formula(f"~ {text}").variables
    assert variable.text == text
    return variable.values(frame).tolist()


def test_parts_of_a_date_follow_its_own_clock():
    times = pd.to_datetime(["2024-12-31 23:30+02:00", None, "2024-02-04 00:45+02:00"])
    frame = pd.DataFrame({"t": times})
    assert_allclose(values_of("hour_of_day(t)", frame), [23.5, np.nan, 0.75])
    assert_allclose(values_of("day_of_year(t)", frame), [366, np.nan, 35])
    assert values_of("day_of_week(t)", frame)[::2] == ["Tue", "Sun"]
    with pytest.raises(ValueError, match="'t' needs a date"):
        values_of("day_of_week(t)", pd.DataFrame({"t": [1.0]}))


def test_caps_and_flags_of_gaps():
    frame = pd.DataFrame({"x": [-9, 2, np.nan, 50]})
    assert_allclose(values_of("pmax(pmin(x, 10), -1)", frame), [-1, 2, np.nan, 10])
    assert values_of("is.na(x)", frame) == ["FALSE", "FALSE", "TRUE", "FALSE"]


def gappy_frame():
    frame = mixed_frame()
    frame.loc[:29, "x"] = np.nan
    frame.loc[20:49, "g"] = np.nan
    return frame


def test_filling_gaps_is_a_fit_of_the_median_and_of_a_further_level():
    frame = gappy_frame()
    gam = GAM("y ~ s(x) + is.na(x) + g + z", fill_gaps=True).fit(frame)
    by_hand = frame.assign(
        gap=frame["x"].isna(),
        x=frame["x"].fillna(frame["x"].median()),
        g=frame["g"].cat.add_categories("none").fillna("none"),
    )
    expected = GAM("y ~ s(x) + gap + g + z").fit(by_hand).predict(by_hand)
    assert gam.n_rows_ == len(frame)
    assert_allclose(pickle.loads(pickle.dumps(gam)).predict(frame), expected)


def test_gaps_that_training_never_saw_get_the_typical_effect():
    frame = mixed_frame()
    gam = GAM("y ~ s(x) + g", fill_gaps=True).fit(frame)
    blank = pd.DataFrame({"x": [np.nan], "g": [None]})
    typical = pd.DataFrame({"x": [frame["x"].median()], "g": ["new"]})
    assert_allclose(gam.predict(blank), quietly(gam.predict, typical))


def test_a_transform_with_no_value_is_no_gap():
    with pytest.raises(ValueError, match=r"log\(z\) has no value in \d+ rows"):
        GAM("y ~ log(z)", fill_gaps=True).fit(mixed_frame())


def test_terms_level_off_just_beyond_the_training_range():
    frame = pd.DataFrame({"x": np.exp(np.linspace(0, 10, 50)), "y": np.linspace(0, 10, 50)})
    gam = GAM("y ~ log(x)", extrapolate=False).fit(frame)
    far = pd.DataFrame({"x": [-5, 0, 1e-9, np.e, np.exp(10.5), 1e300, np.nan]})
    assert_allclose(gam.predict(far), [-2.5, -2.5, -2.5, 1, 10.5, 12.5, np.nan], atol=1e-6)
    with pytest.raises(ValueError, match="no R for this model"):
        as_r_code(gam, frame)


def test_predictions_along_an_hour_hold_the_date_and_along_the_date_hold_the_hour():
    times = pd.Series(pd.date_range("2024", periods=300, freq="7h"))
    frame = pd.DataFrame({"t": times, "y": times.index / 10 + times.dt.hour + times.index % 2})
    gam = GAM("y ~ t + hour_of_day(t)").fit(frame)
    rows = ModelRows("GAM", gam, frame, np.ones(300, dtype=bool))
    for panel in effect_panels([rows], Certainty(0.95), on_response=True):
        assert_allclose(np.diff(panel.first.to_frame()["effect"], 2), 0, atol=1e-6)


def with_a_code_for_unknown(code, seed):
    random = np.random.default_rng(seed)
    share = random.uniform(size=200)
    y = random.normal(np.sin(6 * share), 0.3)
    return pd.DataFrame({"x": np.where(np.arange(200) < 5, code, share), "y": y})


@pytest.mark.parametrize("code", [999, 9999, -99999, 999_999_999])
@pytest.mark.parametrize("term", ["s(x)", "s(x, bs='ts')", "s(x, k=25)"])
def test_a_code_for_unknown_leaves_the_curve_of_the_other_rows(code, term):
    for seed in range(3):
        frame = with_a_code_for_unknown(code, seed)
        rest = frame[5:]
        errors = quietly(GAM(f"y ~ {term}").fit, frame).predict(rest) - np.sin(6 * rest["x"])
        assert np.sqrt(np.mean(errors**2)) < 0.1


@pytest.mark.parametrize("term", ["s(x, m=3)", "s(x, bs='ds')", "x + s(x, m=c(2, 0))"])
@pytest.mark.parametrize("code", [1, 9999])
def test_other_radial_bases_warn_of_a_code_for_unknown(term, code):
    with collect_notices() as notices:
        GAM(f"y ~ {term}").fit(with_a_code_for_unknown(code, seed=0))
    assert any("Rounding may spoil" in notice for notice in notices) == (code > 1)


@pytest.mark.parametrize("basis", ["tp", "cr"])
def test_values_that_span_a_hundred_powers_of_ten_are_fitted_with_a_warning(basis):
    gam = GAM(f"sf_value ~ s(uncert, bs='{basis}')")
    with collect_notices() as notices:
        gam.fit(public_table("gt/constants"))
    assert 0 <= gam.variance_explained_ < 1
    assert any("values of 'uncert' lie so far" in notice for notice in notices)
