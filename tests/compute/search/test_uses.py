"""Auto GAM for later dates and for new groups."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.gam.formula import parse_formula
from orangecontrib.reglab.compute.search.blocks import SearchRows
from orangecontrib.reglab.compute.search.sample_fit import FamilyAndLink, fit_sample
from tests.tables import grouped_frame, quietly, serial_frame


def rmse(model, frame):
    return np.sqrt(np.mean((frame["y"] - quietly(model.predict, frame.drop(columns="y"))) ** 2))


def searched(frame, groups=None, **options):
    model = rl.AutoGAMRegressor(**options)
    return quietly(model.fit, frame.drop(columns="y"), frame["y"], None, None, groups)


def hourly(n_days, seed=0):
    """A daily cycle on a level that wanders."""
    random, n = np.random.default_rng(seed), 24 * n_days
    date = pd.Series(pd.date_range("2021-03-01", periods=n, freq="h"))
    level = np.cumsum(random.normal(0, 0.03, n))
    y = 3 * np.sin(date.dt.hour / 24 * 2 * np.pi) + level + random.normal(0, 0.5, n)
    return pd.DataFrame({"date": date, "count": np.arange(n), "y": y})


def test_a_date_means_later_dates_and_nothing_runs_away():
    frame = hourly(100)
    model = pickle.loads(pickle.dumps(searched(frame[: 24 * 80])))
    assert model.predicts_ == "later"
    assert rmse(model, frame[24 * 80 :]) < min(1.5, 2 * model.steps_["error"].iloc[-1])
    far = frame[:240].assign(date=frame["date"][:240] + pd.Timedelta(days=3000), count=10**6)
    assert np.abs(model.predict(far.drop(columns="y"))).max() < 8


@pytest.mark.parametrize(("n_days", "has_cycle"), [(600, False), (760, True)])
def test_a_yearly_cycle_needs_about_two_years(n_days, has_cycle):
    frame = serial_frame(n=n_days, rho=0.3)
    frame["y"] += 3 * np.sin(frame["date"].dt.dayofyear / 58)
    assert ("day_of_year" in searched(frame).gam_.formula_) == has_cycle


def test_for_new_groups_it_neither_memorises_them_nor_claims_to():
    new, found = grouped_frame(seed=1, n_groups=300), []
    for frame in map(grouped_frame, (0, 2, 3)):
        for_groups, for_rows = searched(frame, "subject"), searched(frame)
        assert for_groups.predicts_ == "groups"
        assert rmse(for_groups, new) / for_groups.steps_["error"].iloc[-1] < 1.35
        assert for_rows.steps_["error"].iloc[-1] < 0.6
        found.append([rmse(for_groups, new), rmse(for_rows, new)])
    of_groups, of_rows = np.mean(found, axis=0)
    assert of_groups < min(1.2, of_rows)


@pytest.mark.parametrize("use", ["groups", "later"])
def test_the_errors_in_folds_are_those_of_fitting_each_fold(use):
    frame = grouped_frame()
    holdout = rl.Holdout(use, frame["subject"].to_numpy(float))
    rows = SearchRows(frame, frame["y"].to_numpy(), np.ones(len(frame)), holdout)
    terms = [rows.columns(spec) for spec in parse_formula("~ s(x, bs='cr') + age").terms]
    fit = fit_sample(rows, FamilyAndLink("gaussian"), terms)
    x, penalty = (
        np.asarray(fit.columns.matrices[0]),
        fit.pooled.penalties.total(fit.pooled.point.rho).weights,
    )
    for kept in (slice(None), slice(0, -1)):
        expected = np.full(len(frame), np.nan)
        for training, test in rows.folds:
            own = x[training, kept]
            beta = np.linalg.solve(own.T @ own + np.diag(penalty[kept]), own.T @ rows.y[training])
            expected[test] = (rows.y[test] - x[test, kept] @ beta) ** 2
        without = None if kept.stop is None else np.array([x.shape[1] - 1])
        assert_allclose(fit.losses_without(without), expected[rows.tested], atol=1e-6)


def test_a_held_term_keeps_its_last_value():
    frame = serial_frame()
    gam = rl.GAM("y ~ s(held(date))").fit(frame)
    later = pd.DataFrame({"date": frame["date"].max() + pd.to_timedelta([0, 5, 500], "D")})
    assert np.ptp(gam.predict(later)) == 0 < np.ptp(gam.predict(frame))


def test_new_groups_need_their_column():
    with pytest.raises(rl.InputError, match="which column holds the groups"):
        searched(grouped_frame(), predicts="groups")
