"""Average predictions, contrasts and slopes, against brute force and mgcv."""

import copy
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from orangecontrib.reglab.compute.data.axis import Axis
from orangecontrib.reglab.compute.distributions.estimand import Estimand
from orangecontrib.reglab.compute.explain import partial_dependence
from orangecontrib.reglab.compute.gam import GAM, GAMClassifier, GAMRegressor
from orangecontrib.reglab.compute.marginal import average_predictions, contrasts, slopes
from orangecontrib.reglab.compute.marginal.measures import Contrasting
from orangecontrib.reglab.compute.marginal.sentences import ComparedStep, sentence, with_interval
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from tests.compute.marginal.models import FRAME, MODELS, fitted, predicted, table
from tests.reference import cases, example
from tests.tables import quietly

WEIGHTS = np.arange(len(FRAME)) % 3
close = np.testing.assert_allclose


def brute_force(predict, frame, variable, values, weights=None):
    each = (predict(frame.assign(**{variable: value})) for value in values)
    return np.array([np.average(own, weights=weights) for own in each])


def delta_error(gam, function):
    """By moving the coefficients one at a time."""
    steps = 1e-4 * np.sqrt(np.diag(gam.covariance_))
    gradient = []
    for step, change in zip(steps, np.diag(steps), strict=True):
        up, down = copy.copy(gam), copy.copy(gam)
        up.fit_ = replace(gam.fit_, beta=gam.coef_ + change)
        down.fit_ = replace(gam.fit_, beta=gam.coef_ - change)
        gradient.append((function(up) - function(down)) / (2 * step))
    variance = np.array(gradient) @ gam.covariance_ @ np.array(gradient)
    for change in () if gam.fit_.constants_root is None else 1e-4 * gam.fit_.constants_root.T:
        beta, theta = np.split(change, [len(gam.coef_)])
        up.fit_ = replace(gam.fit_, beta=gam.coef_ + beta, theta=gam.fit_.theta + theta)
        down.fit_ = replace(gam.fit_, beta=gam.coef_ - beta, theta=gam.fit_.theta - theta)
        variance += ((function(up) - function(down)) / 2e-4) ** 2
    return np.sqrt(variance)


@pytest.mark.parametrize("name", MODELS)
def test_every_family_s_weighted_averages_and_errors_are_those_of_brute_force(name):
    gam = fitted(name)
    exposure = FRAME["exposure"] if name == "poisson" else np.ones(len(FRAME))
    for variable, values in {"x": (0.5, 2.5), "g": ("c", "a")}.items():
        found = average_predictions(gam, FRAME, variable, values, sample_weight=WEIGHTS)
        expected = brute_force(lambda f: predicted(gam, f), FRAME, variable, values, WEIGHTS)
        expected /= np.average(exposure, weights=WEIGHTS)
        close(found["estimate"], expected, rtol=1e-10)
        assert found[variable].tolist() == list(values)
        assert (found["lower"] < found["estimate"]).all()
        assert (found["estimate"] < found["upper"]).all()
    rows = FRAME[:40]
    first, second = rows.assign(x=0.5), rows.assign(x=2.5)
    error = delta_error(gam, lambda g: (predicted(g, second) - predicted(g, first)).mean())
    found = contrasts(gam, rows, "x", (0.5, 2.5))["standard_error"]
    close(found, error / exposure[:40].mean(), rtol=1e-5)


@pytest.mark.parametrize("case", cases("marginal"), ids=lambda c: f"{c['family']} {c['variable']}")
def test_intervals_are_the_delta_method_s_on_mgcv_s_fit(case):
    frame = example("bike_rentals").query("7 <= hour <= 21")[::7]
    gam = quietly(GAM(case["formula"], case["family"]).fit, frame)
    arguments = gam, frame, case["variable"], case["values"]
    found = average_predictions(*arguments)
    close(found["estimate"], case["means"], atol=0.1 * min(case["errors"]))
    close(found["standard_error"], case["errors"], rtol=0.05)
    for measure, (estimate, error) in case["contrasts"].items():
        row = contrasts(*arguments, measure=measure).iloc[0]
        ends = row[["lower", "estimate", "upper"]].to_numpy(float)
        ends = ends if measure == "difference" else np.log(ends)
        close(ends[1], estimate, atol=0.1 * error)
        close(np.diff(ends), 1.96 * error, rtol=0.05)


def test_a_saturated_model_gives_the_groups_means_and_the_textbook_odds_ratio():
    gam = GAM("event ~ g", "binomial").fit(FRAME)
    counts = pd.crosstab(FRAME["g"], FRAME["event"])
    close(
        average_predictions(gam, FRAME, "g")["estimate"], counts["yes"] / counts.sum(axis=1), 1e-4
    )
    row = contrasts(gam, FRAME, "g", ("a", "c"), measure="odds_ratio").iloc[0]
    odds = counts["yes"] / counts["no"]
    woolf = np.sqrt((1 / counts.loc[["a", "c"]]).to_numpy().sum())
    expected = odds["c"] / odds["a"] * np.exp(np.array([0, -1, 1]) * 1.959964 * woolf)
    close(row[["estimate", "lower", "upper"]].to_numpy(float), expected, rtol=1e-3)


def test_two_groups_give_the_t_test():
    two = FRAME[FRAME["g"] != "b"][:15]
    row = contrasts(GAM("y ~ g").fit(two), two, "g").iloc[0]
    test = stats.ttest_ind(two["y"][two["g"] == "c"], two["y"][two["g"] == "a"])
    close([row["lower"], row["upper"], row["p_value"]], [*test.confidence_interval(), test.pvalue])


def test_every_pair_is_compared_and_adjusted_as_sidak_does():
    gam = fitted("gaussian")
    plain = contrasts(gam, FRAME, "g", pairwise=True)
    adjusted = contrasts(gam, FRAME, "g", pairwise=True, adjust=True)
    assert (plain["from"] + plain["to"]).tolist() == ["ab", "ac", "bc"]
    close(adjusted["p_value"], 1 - (1 - plain["p_value"]) ** 3, atol=1e-15)
    wider = contrasts(gam, FRAME, "g", pairwise=True, level=0.95 ** (1 / 3))
    close(adjusted[["lower", "upper"]], wider[["lower", "upper"]])


def test_groups_are_averaged_apart_and_a_typical_row_stands_alone():
    gam = fitted("binomial")
    found = average_predictions(gam, FRAME, "x", [1], by="g")
    expected = pd.Series(gam.predict(FRAME.assign(x=1))).groupby(FRAME["g"], observed=True).mean()
    close(found["estimate"], expected)
    assert found["g"].tolist() == list("abc")
    odd = FRAME[:101]
    typical = pd.DataFrame({"x": [1], "z": odd["z"].median(), "g": odd["g"].mode()})
    close(average_predictions(gam, odd, "x", [1], at="typical")["estimate"], gam.predict(typical))


def test_each_class_has_its_own_probabilities():
    gam = fitted("multinomial")
    expected = gam.predict_proba(FRAME.assign(x=1)).mean(axis=0)
    for name, own in zip("LMH", expected, strict=True):
        close(average_predictions(gam, FRAME, "x", [1], target_class=name)["estimate"], own)


def test_the_spread_and_quantiles_are_averaged_too():
    gam, rows = fitted("location-scale"), FRAME.assign(x=2)
    spread = average_predictions(gam, FRAME, "x", [2], statistic="spread")
    close(spread["estimate"], gam.distribution(rows).std().mean())
    close(
        spread["standard_error"],
        delta_error(gam, lambda g: g.distribution(rows).std().mean()),
        1e-5,
    )
    logged = average_predictions(fitted("logged"), FRAME, "x", [2], statistic=0.9)
    close(logged["estimate"], np.exp(fitted("logged").quantile(rows, 0.9)).mean())
    counts = average_predictions(fitted("poisson"), FRAME, "x", [2], statistic=0.9)
    close(counts["estimate"], fitted("poisson").quantile(rows, 0.9).mean())
    assert counts["lower"].isna().all()


@given(st.floats(0.1, 2.9), st.integers(0, 290), st.floats(0.5, 0.99999))
def test_an_interval_stays_inside_the_response_s_range(x, row, level):
    rows = FRAME[row : row + 2].assign(z=6.0)
    share = average_predictions(fitted("binomial"), rows, "x", [x], level=level).iloc[0]
    count = average_predictions(fitted("poisson"), rows, "x", [x], level=level).iloc[0]
    assert 0 < share["lower"] < share["estimate"] < share["upper"] < 1
    assert 0 < count["lower"] < count["estimate"]


def test_any_model_has_the_partial_dependence_and_no_interval():
    X = FRAME[["x", "z", "g"]]
    coded = make_column_transformer((OneHotEncoder(), ["g"]), remainder="passthrough")
    forest = make_pipeline(coded, RandomForestClassifier(5, random_state=0)).fit(X, FRAME["grade"])
    found = average_predictions(forest, X, "x", target_class="M")
    curve = partial_dependence(forest, X, "x", target_class="M", scale="probability")
    close(found["estimate"], curve.average)
    assert found["lower"].isna().all()
    expected = brute_force(lambda f: forest.predict_proba(f)[:, 2], X, "g", "abc", WEIGHTS)
    ratios = contrasts(forest, X, "g", measure="odds_ratio", sample_weight=WEIGHTS)
    close(np.log(ratios["estimate"]), special.logit(expected[1:]) - special.logit(expected[0]))


def test_scikit_learn_s_wrappers_have_intervals_too():
    X = FRAME[["x", "z"]].to_numpy()
    regressor = GAMRegressor().fit(X, FRAME["y"])
    found = average_predictions(regressor, X, "x0", [1])
    close(found["estimate"], regressor.predict(np.c_[np.ones(len(X)), X[:, 1]]).mean())
    assert found["lower"].notna().all()
    classifier = GAMClassifier().fit(X, FRAME["event"] == "yes")
    yes, no = (contrasts(classifier, X, "x0", target_class=own) for own in (True, False))
    close(yes[["estimate", "lower"]], -no[["estimate", "upper"]])


@pytest.mark.parametrize("name", ["expression", "binomial", "extra zeros"])
def test_a_slope_is_the_mean_derivative(name):
    gam, rows = fitted(name), FRAME[:40]

    def slope(model):
        up, down = (predicted(model, rows.assign(x=rows["x"] + h)) for h in (1e-4, -1e-4))
        return (up - down).mean() / 2e-4

    found = slopes(gam, rows).set_index("variable").loc["x"]
    close(found["estimate"], slope(gam), rtol=1e-5)
    close(found["standard_error"], delta_error(gam, slope), rtol=1e-4)


def test_a_forest_s_slope_is_taken_over_a_stretch():
    X = FRAME[["x"]]
    forest = RandomForestRegressor(5, random_state=0).fit(X, 3 * X["x"])
    with pytest.warns(RepairWarning, match="moves in jumps along 'x'"):
        close(slopes(forest, X)["estimate"], 3, rtol=0.06)


def test_dates_are_read_and_their_slope_is_for_a_day():
    frame = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=50)})
    frame["y"] = 2.0 * np.arange(50) + np.resize([0.01, -0.01], 50)
    gam = GAM("y ~ day").fit(frame)
    row = contrasts(gam, frame, "day", ("2020-01-05", pd.Timestamp("2020-01-15"))).iloc[0]
    assert (row["from"], row["to"]) == ("2020-01-05", "2020-01-15")
    close([row["estimate"], slopes(gam, frame)["estimate"][0]], [20, 2], rtol=1e-3)


def test_with_no_values_a_number_goes_between_its_quartiles():
    frame = FRAME.assign(x=np.arange(300.0), z=1.0 * (FRAME.index < 30), exposure=1.0)
    found = contrasts(lambda f: f["x"] + 5 * f["z"], frame[["x", "z", "exposure"]])
    assert found[["variable", "from", "to"]].to_numpy().tolist() == [
        ["x", "74", "224"],
        ["z", "0", "1"],
    ]
    close(found["estimate"], [150, 5])


def test_each_contrast_reads_as_a_sentence():
    def said(name, *arguments, **options):
        found = contrasts(fitted(name), FRAME, *arguments, **options).iloc[0]
        return found["sentence"], found[["estimate", "lower", "upper"]].to_numpy(float)

    text, (estimate, lower, upper) = said("gaussian", "x", (1.5, 2.9))
    figures = f"{-estimate:.2f} (95% confidence interval {-upper:.2f} to {-lower:.2f})"
    change = f"predicted y falls by {figures}, averaged over 300 rows."
    assert text == f"When x goes from 1.5 to 2.9, {change}"
    text, _ = said("gaussian", "g", level=0.9, adjust=True)
    assert "(90% confidence interval, adjusted for 2 comparisons, " in text
    assert "predicted median amount is multiplied by" in said("logged", "x", measure="ratio")[0]
    text, _ = said("binomial", "g", measure="odds_ratio", at="typical")
    assert text.startswith("When g is 'b' rather than 'a', the predicted odds of event = yes are")
    assert ", for a typical row." in text
    assert with_interval(17.234, 13.91, 20.54) == "17.2 (13.9 to 20.5)"
    assert with_interval(12345.6, -0.04, 24691.2) == "12,346 (0 to 24,691)"
    assert with_interval(2.0, 2 - 1e-14, 2 + 1e-14) == "2.0000 (2.0000 to 2.0000)"


def test_a_change_that_may_be_none_neither_rises_nor_falls():
    step = ComparedStep(Axis("weeks"), "38", "40")
    text = sentence(step, Estimand("y"), Contrasting(), (0.3, -19, 20), "in 9 rows", "")
    assert text == (
        "When weeks goes from 38 to 40, predicted y changes by 0 (95% confidence interval −19 to "
        "20), in 9 rows. That may be no change at all."
    )


def test_a_level_that_the_rows_lack_serves_if_the_model_knows_it():
    gam, rows = fitted("gaussian"), FRAME[FRAME["g"] == "a"]
    expected = brute_force(gam.predict, rows, "g", "ac")
    for own in (rows, rows.astype({"g": str})):
        close(average_predictions(gam, own, "g", ["a", "c"])["estimate"], expected)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("w",), {}, "no column 'w'"),
        (("g", ("a", "new")), {}, "has not seen the level 'new' of 'g'. Its levels are 'a', 'b'"),
        (("x", ("a", 1)), {}, "'x' needs a number, not 'a'"),
        (("x", [1]), {}, "at least 2 values"),
        (("x",), {"measure": "odds_ratio"}, "An odds ratio needs probabilities"),
        (("x", (0.1, 1)), {"measure": "ratio"}, "A ratio needs positive predictions"),
        (("x",), {"statistic": "mode"}, "The statistic is"),
        (("x",), {"by": "z"}, "'z' has 300 values"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        contrasts(fitted("gaussian"), FRAME, *arguments, **options)


def test_a_missing_column_gaps_and_values_outside_the_data_are_named():
    gam = fitted("gaussian")
    with pytest.raises(ValueError, match="no column 'z'"):
        contrasts(gam, FRAME.drop(columns="z"), "x")
    with pytest.warns(RepairWarning, match="x = 7 lies outside the data, which goes from 0.0"):
        contrasts(gam, FRAME, "x", (1, 7))
    with pytest.warns(RepairWarning, match="Left out 3 rows with missing .*'z'"):
        found = contrasts(gam, FRAME.assign(z=FRAME["z"][3:]), "x", (1, 2))
    # A row that lacks z still tells how common a value of x is.
    expected = contrasts(gam, FRAME[3:], "x", (1, 2))
    pd.testing.assert_frame_equal(found, expected.assign(share_of_rows=(FRAME["x"] <= 1).mean()))
    with pytest.warns(RepairWarning), pytest.raises(ValueError, match="no prediction at exposure"):
        contrasts(fitted("poisson"), FRAME, "exposure", (-1, 1))


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
def test_intervals_cover_the_truth(family):
    rows = table(500)[["x", "z", "g"]]
    inverse = {"gaussian": np.asarray, "binomial": special.expit, "poisson": np.exp}[family]

    def truth(frame):
        code = frame["g"].map({"a": 0, "b": 1, "c": 2}).astype(float)
        return inverse(np.sin(frame["x"]) + 0.3 * frame["x"] * code - 0.4 * frame["z"] * code - 0.8)

    expected = contrasts(truth, rows)["estimate"]
    random, mean, covered = np.random.default_rng(0), truth(rows), []
    for _ in range(150):
        draws = {
            "gaussian": lambda: random.normal(mean),
            "binomial": lambda: random.binomial(1, mean),
            "poisson": lambda: random.poisson(mean),
        }
        gam = GAM("~ s(x, k=6, bs='cr') + g * z + g:x", family)
        with warnings.catch_warnings(action="ignore", category=RepairWarning):
            found = contrasts(gam.fit(rows, draws[family]()), rows)
        covered += list((found["lower"] < expected) & (expected < found["upper"]))
    assert 0.93 <= np.mean(covered) <= 0.97
