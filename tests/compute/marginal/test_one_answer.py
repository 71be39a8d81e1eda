"""Effects know of weights, trials, offsets, groups, levels, and what cannot be estimated."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.explain.dependence import partial_dependence
from orangecontrib.reglab.compute.explain.scores import vivi
from orangecontrib.reglab.compute.gam.display import ModelRows, effect_panels
from orangecontrib.reglab.compute.gam.estimator import GAM
from orangecontrib.reglab.compute.gam.inference.effects import Certainty
from orangecontrib.reglab.compute.gam.inference.nested import nested_test
from orangecontrib.reglab.compute.marginal.averaged_effects import (
    average_predictions,
    contrasts,
    slopes,
)
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.compute.search.estimators import AutoGAMRegressor
from tests.compute.marginal.models import FRAME, fitted
from tests.tables import quietly

N = 300
X = np.random.default_rng(1).uniform(0, 3, N)
NOISE = np.random.default_rng(2).normal(0, 0.3, N)
CODES = np.arange(N) % 3


def test_a_factor_of_floats_is_as_one_of_integers():
    found = []
    for levels in ([4, 6, 8], [4.0, 6.0, 8.0]):
        frame = pd.DataFrame(
            {"x": X, "cyl": pd.Categorical.from_codes(CODES, levels), "y": CODES + NOISE}
        )
        gam = GAM("y ~ s(x) + cyl").fit(frame)
        found.append(contrasts(gam, frame))
        assert_allclose(
            average_predictions(gam, frame, "cyl", levels)["estimate"], [0, 1, 2], atol=0.1
        )
    pd.testing.assert_frame_equal(*found)


def test_a_number_that_the_model_takes_for_a_factor_has_contrasts_and_no_slope():
    frame = pd.DataFrame({"x": X, "site": np.arange(N) % 5 + 1})
    gam = GAM("~ factor(site) + x").fit(frame, 10 * (np.arange(N) % 5 == 2) + NOISE)
    found = contrasts(gam, frame, "site")
    assert found["to"].tolist() == list("2345")
    assert_allclose(found["estimate"], [0, 10, 0, 0], atol=0.15)
    assert slopes(gam, frame)["variable"].tolist() == ["x"]
    assert len(contrasts(gam, frame.query("site == 1"), "site", (1, 3))) == 1


def test_dates_as_text_are_dates_to_a_model_that_read_them_so():
    frame = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=N).astype(str)})
    auto = quietly(AutoGAMRegressor(effort="quick").fit, frame, 0.5 * np.arange(N) + NOISE)
    assert len(contrasts(auto, frame)) == 1
    assert_allclose(slopes(auto, frame)["estimate"], 0.5, rtol=0.01)


def test_a_number_of_which_only_the_gaps_matter_is_known_or_missing():
    frame = pd.DataFrame({"age": np.where(CODES, X, np.nan), "y": 2 * (CODES == 0) + NOISE})
    found = contrasts(GAM("y ~ is.na(age)", fill_gaps=True).fit(frame), frame).iloc[0]
    assert (found["from"], found["to"]) == ("(known)", "(missing)")
    assert found["estimate"] == pytest.approx(2, abs=0.1)


def test_the_terms_on_the_response_scale_are_at_the_weighted_typical_row():
    weights = np.where(FRAME["z"] > 1, 50.0, 1)
    gam = GAM("y ~ x + z + g").fit(FRAME, sample_weight=weights)
    rows = ModelRows("", gam, FRAME, weights > 0, weights)
    curve = effect_panels([rows], Certainty(), on_response=True)[0].first
    found = average_predictions(gam, FRAME, "x", curve.grid[0], at="typical", sample_weight=weights)
    assert_allclose(
        found[["estimate", "standard_error"]].T, [curve.effect, curve.standard_error], 1e-6
    )
    assert rows.typical_row()["z"] > 1


@pytest.mark.parametrize(
    "formula", ["g + s(x) + s(x, by=ordered(g))", "k + s(x, by=factor(k))", "g * z + s(x, by=g)"]
)
def test_a_difference_of_curves_is_that_of_the_predictions(formula):
    k = np.arange(N) % 2
    frame = pd.DataFrame({"x": X, "z": 3 + NOISE[::-1], "k": k, "g": np.array(["A", "B"])[k]})
    gam = GAM(f"~ {formula}").fit(frame, 5 * k + np.sin(X) + NOISE)
    found = gam.difference("s(x)", *(("1", "0") if "k" in formula else ("B", "A")))[::33]
    at = [(frame.assign(x=x, k=1, g="B"), frame.assign(x=x, k=0, g="A")) for x in found["x"]]
    assert_allclose(found["effect"], [(gam.predict(b) - gam.predict(a)).mean() for b, a in at])


def test_trials_count_as_weights():
    cells = pd.DataFrame(
        {"arm": list("aabbaabb"), "device": list("pqpqpqpq"), "n": [60, 50_000] * 4}
    )
    cells["s"] = (cells["n"] * np.array([0.5, 0.10, 0.3, 0.11, 0.52, 0.101, 0.31, 0.108])).round()
    counted = GAM("cbind(s, n - s) ~ arm * device", "binomial").fit(cells)
    totals = cells.groupby("arm")[["s", "n"]].sum()
    assert_allclose(
        contrasts(counted, cells, "arm")["estimate"], np.diff(totals["s"] / totals["n"]), 1e-5
    )


@pytest.mark.parametrize("order", ["pqr", "rqp", "qrp"])
def test_what_rests_on_an_empty_cell_is_not_estimable_and_the_cell_is_named(order):
    frame = pd.DataFrame({"a": np.array(list("uv"))[np.arange(N) % 2], "y": CODES + NOISE})
    frame["b"] = pd.Categorical(np.array(list("pqr"))[CODES], list(order))
    frame = frame.query("not (a == 'v' and b == 'r')")
    gam = quietly(GAM("y ~ a * b").fit, frame)
    with pytest.warns(RepairWarning, match="no row has a = 'v' with b = 'r'"):
        row = contrasts(gam, frame, "a").iloc[0]
    assert row[["estimate", "lower", "p_value", "prediction_to"]].isna().all()
    assert "not estimable, since no row has a = 'v' with b = 'r'" in row["sentence"]
    assert_allclose(contrasts(gam, frame, "b", ("p", "q"))["estimate"], 1, atol=0.1)
    with pytest.warns(RepairWarning, match="no row has"):
        assert np.isnan(partial_dependence(gam, frame, "a").average).tolist() == [False, True]


def test_a_factor_within_another_leaves_that_one_s_effect_undecided():
    frame = pd.DataFrame(
        {"town": (np.arange(N) % 6).astype(str), "region": CODES.astype(str), "x": X}
    )
    gam = quietly(GAM("~ region + town + x + s(x)").fit, frame, X + NOISE)
    with pytest.warns(RepairWarning, match="cannot tell town from other terms"):
        found = contrasts(gam, frame, ["region", "x"])
    assert found["estimate"].isna().tolist() == [True, True, False]


def test_with_random_slopes_an_effect_is_for_these_groups_or_for_a_new_one():
    random, codes = np.random.default_rng(0), np.arange(N) // 10
    frame = pd.DataFrame({"id": codes.astype(str), "t": np.arange(N) % 10.0})
    y = random.normal(size=30)[codes] + random.normal(size=30)[codes] * frame["t"] + NOISE
    gam = GAM("~ t + s(id, bs='re') + s(id, t, bs='re')").fit(frame, y.to_numpy())
    these, new = (
        contrasts(gam, frame, "t", (0, 1), new_group=own).iloc[0] for own in (False, True)
    )
    assert these["sentence"].endswith("for these groups of id only.")
    assert "for a new id." in new["sentence"]
    assert new["standard_error"] == pytest.approx(gam.coefficients_["standard_error"].iloc[1])
    assert these["standard_error"] < new["standard_error"] / 5


def test_the_terms_on_the_response_scale_are_for_an_average_group():
    gam = fitted("random")
    curve = effect_panels([ModelRows("", gam, FRAME, np.ones(N, bool))], Certainty(), True)[0].first
    line = pd.DataFrame(
        {"x": FRAME["x"].median(), "z": FRAME["z"].median(), curve.axes[0].title: curve.grid[0]}
    )
    assert_allclose(curve.effect, gam.predict(line, exclude="s(g)"))


def test_a_slope_is_exact_near_a_sharp_bend_and_leaves_out_rows_that_have_none():
    frame = pd.DataFrame({"x": np.where(np.arange(N) % 5, np.exp(5 * X), 0)})
    gam = GAM("~ log1p(x)").fit(frame, np.log1p(frame["x"]).to_numpy() + NOISE)
    expected = gam.coefficients_["estimate"].iloc[1] * np.mean(1 / (1 + frame["x"]))
    assert_allclose(slopes(gam, frame)["estimate"], expected, rtol=2e-4)
    with pytest.warns(
        RepairWarning, match="no finite slope at x = 0, so the average leaves out 60"
    ):
        slopes(GAM("~ sqrt(x)").fit(frame, X), frame)


def test_the_chance_of_an_ordered_class_is_as_unsure_as_a_share_of_the_rows():
    frame = pd.DataFrame({"x": np.arange(N) // 4 % 5, "y": np.arange(N) % 4})
    gam = GAM("y ~ x", "ordinal").fit(frame)
    for grade in gam.classes_:
        found = average_predictions(gam, frame, "x", [2], target_class=grade)
        assert_allclose(found["standard_error"], np.sqrt(0.25 * 0.75 / N), rtol=1e-3)


def test_an_offset_is_no_effect_and_predictions_are_rates():
    gam = GAM("count ~ g + offset(log(exposure))", "poisson").fit(FRAME)
    found = contrasts(gam, FRAME)
    assert set(found["variable"]) == {"g"}
    assert "predicted count per exposure" in found["sentence"][0]
    totals = FRAME.groupby("g", observed=True)[["count", "exposure"]].sum()
    assert_allclose(
        partial_dependence(gam, FRAME, "g").average, totals["count"] / totals["exposure"], 1e-6
    )


def test_a_model_of_logs_is_explained_in_own_units_unless_it_is_given_logs():
    gam, X = fitted("logged"), FRAME[["x", "z", "g"]]
    assert_allclose(
        partial_dependence(gam, X, "x").average, average_predictions(gam, X, "x")["estimate"]
    )
    for y, predict in (
        (FRAME["y"], gam.predict),
        (FRAME["amount"], lambda f: np.exp(gam.predict(f))),
    ):
        assert_allclose(vivi(gam, X, y, 5).importance, vivi(predict, X, y, 5).importance)


def test_the_test_of_a_random_effect_against_none_is_the_term_s_own():
    frame = pd.DataFrame(
        {"id": (np.arange(160) // 4).astype(str), "y": NOISE[:160] + X[np.arange(160) // 4] / 9}
    )
    smaller, larger = GAM("y ~ 1").fit(frame), GAM("y ~ s(id, bs='re')").fit(frame)
    assert nested_test(smaller, larger).p_value == larger.terms_["p_value"].iloc[0]
