"""Auto GAM on tables whose truth is known, and on tables as they come."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.metrics import log_loss

from orangecontrib.reglab.compute.gam import parse_formula
from orangecontrib.reglab.compute.runtime.messages import collect_notices
from orangecontrib.reglab.compute.search import AutoGAMClassifier, AutoGAMRegressor, SearchMonitor
from orangecontrib.reglab.compute.search.blocks import SearchRows
from orangecontrib.reglab.compute.search.families import GAUSSIAN
from orangecontrib.reglab.compute.search.posterior import Posterior
from orangecontrib.reglab.compute.search.sample_fit import fit_sample
from tests.tables import mixed_frame

pytestmark = pytest.mark.filterwarnings(
    "ignore::orangecontrib.reglab.compute.runtime.messages.RepairWarning"
)


def uniform(n_rows, names="abcd", seed=0):
    random = np.random.default_rng(seed)
    return pd.DataFrame({name: random.uniform(size=n_rows) for name in names}), random


def pairs(auto):
    terms = parse_formula(auto.gam_.formula_).terms
    columns = ({c.name for each in term.variables for c in each.columns()} for term in terms)
    return [each for each in columns if len(each) == 2]


def notices_of(fit, *arguments):
    with collect_notices() as notices:
        fit(*arguments)
    return " ".join(notices)


def rows_and_terms(formula):
    frame = mixed_frame(60)
    rows = SearchRows(frame, frame["y"].to_numpy(), np.ones(60))
    return rows, [rows.columns(term) for term in parse_formula(formula).terms]


def test_a_step_s_error_is_that_of_leaving_each_row_out():
    rows, terms = rows_and_terms("~ s(x, k=6, bs='cr') + z + s(g, bs='re')")
    fit = fit_sample(rows, GAUSSIAN, terms)
    x = np.asarray(fit.columns.matrices[0])
    penalty = np.diag(fit.pooled.penalties.total(fit.pooled.point.rho).weights)
    errors = []
    for row in range(60):
        others, y = np.delete(x, row, axis=0), np.delete(rows.y, row)
        errors.append(
            rows.y[row] - x[row] @ np.linalg.solve(others.T @ others + penalty, others.T @ y)
        )
    assert fit.error == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=1e-6)


def test_swapping_a_term_in_the_posterior_is_a_penalised_fit():
    rows, (curve, line, factor) = rows_and_terms("~ s(x, k=6, bs='cr') + z + s(g, bs='re')")
    fit = fit_sample(rows, GAUSSIAN, [line, factor])
    rest = Posterior.of(fit).without(line.spec)
    changed = rest.including(rest.weigh(curve))
    x = np.c_[np.ones(60), np.asarray(factor.values), np.asarray(curve.values)]
    priors = [np.exp(m.rho) @ m.columns.term.penalties for m in changed.members.values()]
    penalty = np.diag(np.concatenate([[0], *priors])) * fit.pooled.scale
    expected = x @ np.linalg.solve(x.T @ x + penalty, x.T @ rows.y)
    assert_allclose(changed.eta[0] + fit.rows.constants, expected, atol=1e-8)


def test_on_pure_noise_it_returns_the_mean():
    n_means = 0
    for seed in range(10):
        X, random = uniform(150, "abcdef", seed)
        y = random.normal(size=150)
        n_means += np.allclose(AutoGAMRegressor().fit(X, y).predict(X), y.mean(), atol=1e-4)
    assert n_means >= 9


def test_on_an_additive_truth_it_adds_no_interaction():
    n_additive = 0
    for seed in range(10):
        X, random = uniform(400, seed=seed)
        y = np.sin(6 * X["a"]) + 4 * (X["b"] - 0.5) ** 2 + X["c"] + random.normal(0, 0.3, 400)
        n_additive += not pairs(AutoGAMRegressor().fit(X, y))
    assert n_additive >= 9


def test_lines_stay_lines_and_noise_is_mostly_left_out():
    n_curves = n_noise = 0
    for seed in range(5):
        X, random = uniform(500, "abcdef", seed)
        gam = AutoGAMRegressor().fit(X, 3 * X["a"] - 2 * X["b"] + random.normal(0, 0.3, 500)).gam_
        n_curves += len({"s(a)", "s(b)"} & set(gam.terms_["term"]))
        n_noise += len(gam.predictors_) - 2
    assert n_curves <= 3
    assert n_noise <= 4


def test_many_classes_that_all_but_never_meet():
    x = np.random.default_rng(0).normal(size=200)
    classes = pd.qcut(x + np.random.default_rng(1).normal(0, 0.3, 200), 20).codes
    auto = AutoGAMClassifier(max_steps=3)
    assert notices_of(auto.fit, x[:, None], classes) == ""
    assert len(auto.steps_) == 3


def test_it_finds_an_interaction_that_has_no_main_effects():
    X, random = uniform(500, "abcdef")
    y = 8 * (X["b"] - 0.5) * (X["e"] - 0.5) + X["a"] + random.normal(0, 0.3, 500)
    assert pairs(AutoGAMRegressor().fit(X, y)) == [{"b", "e"}]
    assert pairs(AutoGAMRegressor(max_interactions=0).fit(X, y)) == []


@pytest.mark.parametrize(
    ("family", "link", "draw"),
    [
        ("gaussian", "identity", lambda eta, r: r.normal(20 + 5 * eta)),
        ("poisson", "log", lambda eta, r: r.poisson(np.exp(eta))),
        ("negative_binomial", "log", lambda eta, r: r.poisson(r.gamma(2, np.exp(eta)))),
        ("gamma", "log", lambda eta, r: r.gamma(4, np.exp(eta))),
        ("tweedie", "log", lambda eta, r: r.gamma(r.poisson(np.exp(eta) / 2) + 1e-300)),
        ("beta", "logit", lambda eta, r: r.beta(3 * np.exp(eta), 9)),
        ("student_t", "identity", lambda eta, r: 2 * eta + r.standard_t(2, len(eta))),
    ],
)
def test_it_finds_the_family(family, link, draw):
    X, random = uniform(600, "ab")
    gam = AutoGAMRegressor().fit(X, draw(np.sin(5 * X["a"]) + 2 * X["b"], random)).gam_
    assert (gam.family_, gam.link_) == (family, link)


def test_it_finds_a_logarithm_a_fine_curve_and_a_changing_spread():
    X, random = uniform(1500, "abc")
    X["a"] = np.exp(10 * X["a"])
    truth = np.log(X["a"]) / 4 + np.sin(30 * X["b"])
    auto = AutoGAMRegressor().fit(X, random.normal(truth - 2, 0.05 + 0.6 * X["c"]))
    assert "log(a)" in auto.gam_.formula_
    assert parse_formula(auto.gam_.formulas_[1]).columns == ["c"]
    assert np.std(auto.predict(X) - truth) < 0.06


def test_a_date_gives_its_daily_weekly_and_yearly_cycles_even_as_text():
    random = np.random.default_rng(0)
    times = pd.Series(
        pd.to_datetime(1.5e9 + np.sort(random.uniform(0, 1.3e8, 1300)) // 60 * 60, unit="s")
    )
    hours = times.dt.hour + times.dt.minute / 60
    truth = (
        np.sin(hours * np.pi / 12) + (times.dt.dayofweek > 4) + np.cos(times.dt.dayofyear / 58.1)
    )
    for when in (times, times.astype(str)):
        X = pd.DataFrame({"when": when})
        auto = AutoGAMRegressor().fit(X[:1000], random.normal(truth[:1000], 0.3))
        assert np.std(auto.predict(X[1000:]) - truth[1000:]) < 0.12


def messy(n_rows=900, seed=0):
    X, random = uniform(n_rows, "ab", seed)
    town = random.integers(150, size=n_rows)
    is_gap = random.random(n_rows) < 0.3
    truth = np.where(is_gap, 3, 2 * X["a"]) + np.sin(town) + X["b"]
    X = X.assign(
        a=X["a"].mask(is_gap),
        b=X["b"].mask(X.index == 5, 1e9),
        town=[f"town {each}" for each in town],
        customer_id=np.argsort(np.argsort(truth)),
        name=[f"row {i}" for i in X.index],
        same=1.0,
        blank=np.nan,
    )
    return X, random.normal(truth, 0.3), truth


def test_it_takes_a_table_as_it_comes():
    X, y, _ = messy()
    auto = AutoGAMRegressor()
    said = notices_of(auto.fit, X, y)
    assert auto.gam_.n_rows_ == len(X)
    assert set(auto.gam_.predictors_) == {"a", "b", "town"}
    assert all(f"'{name}'" in said for name in ("customer_id", "name", "same", "blank"))
    new, _, truth = messy(seed=1)
    assert np.std(auto.predict(new) - truth) < 0.2
    wild = new[:4].assign(
        a=[-1e9, 1e9, np.inf, 0], b=[1e12, -1e12, np.nan, 0], town=["new", None] * 2
    )
    assert (np.abs(auto.predict(wild) - y.mean()) < np.ptp(y)).all()


def test_effects_that_multiply_do_not_shoot_off_together():
    X, random = uniform(400, "abc")
    X = X[X.sum(axis=1) < 1.5]
    y = random.gamma(50, np.exp(3 * X.sum(axis=1)) / 50)
    auto = AutoGAMRegressor().fit(X, y)
    assert auto.predict(X[:1] * 0 + 1) < 1.3 * auto.predict(X).max()


def test_a_factor_too_large_for_the_search_is_still_in_the_model():
    X, random = uniform(4000, "a")
    group = random.integers(800, size=4000)
    truth = X["a"] + random.normal(size=800)[group]
    auto = AutoGAMRegressor().fit(X.assign(g=group.astype(str)), random.normal(truth, 0.3))
    assert np.std(auto.predict(X.assign(g=group.astype(str))) - truth) < 0.2


def test_two_large_factors_are_not_crossed(monkeypatch):
    sizes, build = [], SearchRows._build

    def noting_sizes(rows, spec):
        columns = build(rows, spec)
        sizes.append(columns.size)
        return columns

    monkeypatch.setattr(SearchRows, "_build", noting_sizes)
    a, b = np.random.default_rng(0).integers(30, size=(2, 300))
    AutoGAMRegressor().fit(pd.DataFrame({"a": a, "b": b}).astype(str), np.sin(a) + np.sin(a * b))
    assert max(sizes) == 30


def test_with_more_columns_than_rows_it_finds_the_few_that_matter():
    X, random = uniform(560, [f"v{i}" for i in range(90)])
    truth = 4 * X["v7"] - 4 * X["v70"]
    auto = AutoGAMRegressor("quick").fit(X[:60], random.normal(truth[:60], 0.3))
    assert np.std(auto.predict(X[60:]) - truth[60:]) < 0.4


@pytest.mark.parametrize("has_classes", [False, True])
def test_a_column_that_gives_the_target_away_is_named(has_classes):
    X, random = uniform(200, "ab")
    y = X["a"] + random.normal(0, 0.3, 200)
    auto, target = (
        (AutoGAMClassifier(max_steps=1), y > 0.5)
        if has_classes
        else (AutoGAMRegressor(max_steps=1), y)
    )
    assert notices_of(auto.fit, X, target) == ""
    assert notices_of(auto.fit, X.assign(later=np.exp(y)), target).startswith("'later' alone")


def test_the_target_cut_into_classes_is_named_and_a_strong_cause_is_not():
    X, random = uniform(200, "ab")
    y, fit = X["a"] + random.normal(0, 0.3, 200), AutoGAMRegressor(max_steps=1).fit
    for cut in (y < 0.1, pd.qcut(y, 3).astype(str), (y > 0.5).astype(float)):
        assert notices_of(fit, X.assign(low=cut), y).startswith("'low' seems to be the target")
    for effect in (1, 5):
        assert notices_of(fit, X.assign(cause=X["b"] > 0.5), y + effect * (X["b"] > 0.5)) == ""


def test_columns_can_be_forced_in_and_kept_out():
    X, random = uniform(300)
    y = 5 * X["a"] + 5 * X["b"] + random.normal(size=300)
    used = AutoGAMRegressor(force=["c", "d"], exclude="b").fit(X, y).gam_.predictors_
    assert sorted(used) == ["a", "c", "d"]
    with pytest.raises(ValueError, match="no column 'e'"):
        AutoGAMRegressor(force=["e"]).fit(X, y)


def test_the_result_is_an_ordinary_gam_that_is_marked():
    frame = mixed_frame()
    auto = pickle.loads(pickle.dumps(AutoGAMRegressor().fit(frame[["x", "z", "g"]], frame["y"])))
    assert_allclose(clone(auto.gam_).fit(frame).predict(frame), auto.predict(frame))
    assert auto.gam_.terms_["after_search"].all()
    assert auto.steps_["formula"].iloc[-1] == auto.gam_.formula_
    assert auto.steps_["gain"][1] == pytest.approx(
        1 - auto.steps_["error"][1] / auto.steps_["error"][0]
    )


def test_a_stopped_search_gives_the_model_of_that_many_steps():
    class Impatient(SearchMonitor):
        count = 0

        def on_step(self, steps):
            self.count = len(steps)

        def should_stop(self):
            return self.count == 2

    frame = mixed_frame()
    y = frame.pop("y")
    stopped = AutoGAMRegressor().fit(frame, y, monitor=Impatient())
    assert stopped.was_stopped_
    assert stopped.gam_.formula_ == "y ~ s(g, bs='re') + x + z"
    assert_allclose(
        stopped.predict(frame), AutoGAMRegressor(max_steps=2).fit(frame, y).predict(frame)
    )


def test_classes_keep_their_labels_and_get_calibrated_probabilities():
    X, random = uniform(1200, "ab")
    odds = np.exp([3 * np.sin(6 * X["a"]), 4 * X["b"] - 2, 0 * X["a"]])
    truth = (odds / odds.sum(axis=0)).T
    y = np.array([30, 4, 100])[(random.random((1200, 1)) > truth.cumsum(axis=1)).sum(axis=1)]
    auto = AutoGAMClassifier().fit(X, y)
    assert auto.classes_.tolist() == [4, 30, 100]
    assert np.abs(auto.predict_proba(X) - truth[:, [1, 0, 2]]).mean() < 0.03


def test_classes_that_lie_apart_get_sharp_probabilities():
    X, _ = uniform(400, "ab")
    X = X[(X["a"] - X["b"]).abs() > 0.15]
    y = X["a"] > X["b"]
    auto = AutoGAMClassifier().fit(X[:150], y[:150])
    timid = clone(auto.gam_).set_params(gamma=1).fit(X[:150], y[:150])
    losses = [log_loss(y[150:], each.predict_proba(X[150:])) for each in (auto, timid)]
    assert losses[0] < losses[1] / 2


@settings(max_examples=5)
@given(st.integers(0, 99), st.sampled_from([1e-6, 1e6]))
def test_units_and_the_order_of_the_rows_change_nothing(seed, unit):
    frame = mixed_frame(120, seed)
    y = frame.pop("y")
    expected = AutoGAMRegressor().fit(frame, y).predict(frame)
    other = frame.assign(x=frame["x"] * unit)[::-1]
    found = AutoGAMRegressor().fit(other, y[::-1] * unit).predict(other)[::-1] / unit
    assert_allclose(found, expected, atol=0.01)


@pytest.mark.parametrize("effect", [0, 3])
def test_a_name_that_most_rows_have_alone_is_kept_if_its_repeats_tell(effect):
    frame, random = uniform(560, "a")
    chains = np.r_[np.arange(300), 300 + np.arange(260) % 13]
    frame["shop"] = pd.Categorical([f"shop {chain}" for chain in chains])
    y = random.normal(frame["a"] + effect * random.normal(size=313)[chains])
    auto = AutoGAMRegressor(effort="quick").fit(frame, y)
    assert ("shop" in auto.gam_.formula_) == bool(effect)


def test_the_small_difference_of_two_large_columns_is_found():
    frame, random = uniform(150, "ab")
    frame["income"] = 1000 * random.normal(size=150)
    saving = random.normal(size=150)
    frame["spending"] = frame["income"] - saving
    auto = AutoGAMRegressor().fit(frame[:100], random.normal(saving[:100], 0.1))
    assert np.std(auto.predict(frame[100:]) - saving[100:]) < 0.1


def test_two_levels_with_gaps_stay_a_factor_but_not_in_the_first_edition():
    random = np.random.default_rng(0)
    X = pd.DataFrame(
        {"habit": random.choice(np.array(["no", "yes", None]), 300, p=[0.6, 0.3, 0.1])}
    )
    y = (X["habit"] == "yes") + random.normal(size=300)
    formulas = [AutoGAMRegressor(edition=each).fit(X, y).gam_.formula_ for each in (1, 2)]
    assert [text.partition("~ ")[2] for text in formulas] == ["s(habit, bs='re')", "habit"]
