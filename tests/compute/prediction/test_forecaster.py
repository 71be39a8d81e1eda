"""Forecasts find their steps and seasons, never look ahead, and have bands that cover."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.forecasting.backtest import Outlook
from orangecontrib.reglab.compute.forecasting.past import Past
from orangecontrib.reglab.compute.forecasting.timeline import Timeline
from tests.tables import quietly


def days(n=300, seed=0, noise=0.3):
    dates = pd.Series(pd.date_range("2021", periods=n))
    truth = 20 + np.arange(n) / 50 - 5.0 * (dates.dt.dayofweek > 4)
    return pd.DataFrame(
        {"date": dates, "y": truth + np.random.default_rng(seed).normal(0, noise, n)}
    )


@given(
    st.sampled_from(["5min", "h", "D", "B", "W", "MS", "ME", "QS", "QE", "YS", "bh"]),
    st.sampled_from([None, "Europe/Berlin"]),
    st.integers(0, 400),
)
def test_the_future_goes_on_in_the_same_steps(step, zone, day):
    start, n = pd.Timestamp("1990") + pd.Timedelta(days=day), 200 if step == "bh" else 40
    every = pd.date_range(start, periods=n + 30, freq=step, tz=None if step == "bh" else zone)
    timeline = Timeline.of(every[:n].delete([3, 17]))
    assert_array_equal(timeline.times(np.arange(1, 31)), every[n:])
    assert_array_equal(timeline.places(every), np.arange(1 - n, 31))


@pytest.mark.parametrize(
    "estimator", [None, LinearRegression(), RandomForestRegressor(20, random_state=0)]
)
def test_a_trend_and_a_week_are_carried_on_through_gaps(estimator):
    past = days()[:286].drop([40, 41, 200]).sample(frac=1, random_state=0)
    forecaster = rl.Forecaster(estimator).fit(past, "y")
    found, truth = forecaster.predict(14), days(noise=0)[286:]
    assert_array_equal(found["time"], truth["date"])
    assert np.abs(found["prediction"] - truth["y"].to_numpy()).mean() < 0.25
    assert forecaster.step_ == "day"


def test_the_backtest_knows_nothing_after_its_origin():
    def tested(frame):
        return Outlook(Past(frame, "y", "date", None, None, None).fits([])[""], 7).backtest

    before, after = tested(days()), tested(days().assign(y=lambda f: f["y"] + 9 * (f.index > 240)))
    is_early = before.origins <= 240
    assert_allclose(after.forecasts[is_early], before.forecasts[is_early])
    assert not np.allclose(after.forecasts[~is_early], before.forecasts[~is_early])
    assert_array_equal(before.last_season[0], days()["y"][before.origins[0] - 6 :][:7])


def test_the_last_surprise_fades_as_in_an_autoregression():
    y = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=500))
    y[-1] = 8
    found = rl.Forecaster().fit(days(500).assign(y=y), "y").predict(10)
    assert_allclose(found["prediction"], 8 * 0.8 ** np.arange(1, 11), atol=1.3)
    assert (found["upper"] - found["lower"]).is_monotonic_increasing


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0, 0.8, 1])
def test_the_band_covers(rho):
    shares = []
    for seed in range(25):
        noise = signal.lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=414))
        frame = days(414, noise=0).assign(y=lambda f, noise=noise: f["y"] + noise - 99)
        found = rl.Forecaster(horizon=14).fit(frame[:400], "y").predict(frame[400:])
        shares.append(frame["y"][400:].between(found["lower"], found["upper"]).mean())
    assert 0.85 <= np.mean(shares) <= 0.95


def test_the_verdict_tells_a_real_gain_from_none():
    assert "is better than “the same as last season”" in rl.Forecaster().fit(days(), "y").verdict_
    walk = pd.DataFrame({"year": range(1900, 1980), "y": np.random.default_rng(0).normal(size=80)})
    verdict = rl.Forecaster(time="year").fit(walk.assign(y=walk["y"].cumsum()), "y").verdict_
    assert "is better" not in verdict
    assert "the same as the last value" in verdict


def test_other_columns_count_only_with_their_future():
    x = np.random.default_rng(1).normal(size=300)
    frame = days().assign(x=x, y=lambda f: f["y"] + 3 * x)
    forecaster = rl.Forecaster().fit(frame[:280], "y")
    future = frame[280:].drop(columns="y")[::-1]
    found = forecaster.predict(future)
    assert (found["prediction"] - frame["y"]).abs().mean() < 0.5
    with pytest.warns(rl.RepairWarning, match="Left out 'x', whose future"):
        forecaster.predict(5)


def test_a_country_s_holidays_get_an_effect():
    frame = days(1090)  # It ends the day after Christmas.
    is_holiday = (
        frame["date"].dt.strftime("%m-%d").isin(["01-01", "05-01", "10-03", "12-25", "12-26"])
    )
    frame["y"] -= 8 * is_holiday
    plain, german = (
        rl.Forecaster(holidays=each).fit(frame[:1085], "y").predict(5)["prediction"]
        for each in (None, "DE")
    )
    assert german[3] < plain[3] - 1


def test_each_series_has_its_own_forecast():
    parts = {"a": days(), "b": days(200, seed=1).assign(y=lambda f: -f["y"])}
    frame = pd.concat(parts, names=["shop"]).reset_index("shop")
    found = rl.Forecaster(series="shop").fit(frame, "y").predict(3)
    alone = rl.Forecaster().fit(parts["b"], "y").predict(3)
    pd.testing.assert_frame_equal(found[3:].drop(columns="shop").reset_index(drop=True), alone)
    with pytest.warns(rl.RepairWarning, match="The date of 200 rows repeats"):
        rl.Forecaster().fit(frame, "y")


@pytest.mark.parametrize("y", [0.0, 5.0, np.arange(12.0), [0, 0, 3] * 4])
def test_the_shortest_and_the_dullest_series_get_finite_numbers(y):
    found = quietly(lambda frame: rl.Forecaster().fit(frame, "y").predict(20), days(12).assign(y=y))
    assert np.isfinite(found.iloc[:, 1:]).all(axis=None)
    assert found["prediction"].between(found["lower"], found["upper"]).all()


@pytest.mark.parametrize(
    ("act", "said"),
    [
        (lambda: rl.Forecaster().fit(days(8), "y"), "values at 8 dates"),
        (lambda: rl.Forecaster(time="day").fit(days(), "y"), "no column 'day'"),
        (lambda: rl.Forecaster(time="x").fit(days().assign(x=1.5), "y"), "neither dates nor years"),
        (lambda: rl.Forecaster(holidays="Atlantis").fit(days(), "y"), "no country 'Atlantis'"),
        (lambda: rl.Forecaster().fit(days(), "y").predict(days()), "after the last one"),
        (lambda: rl.Forecaster().fit(days(), "y").predict(0), "steps ahead"),
    ],
)
def test_bad_input_is_named(act, said):
    with pytest.raises(rl.InputError, match=said):
        act()


def test_a_gap_in_the_future_is_filled_from_its_neighbours():
    x = 10 * np.sin(np.arange(300) / 15)
    frame = days().assign(x=x, y=lambda f: f["y"] + x)
    forecaster, future = rl.Forecaster().fit(frame[:290], "y"), frame[290:].drop(columns="y")
    with pytest.warns(rl.RepairWarning, match="future of 'x' has gaps"):
        found = forecaster.predict(future.assign(x=future["x"].drop(295)))
    assert_allclose(found["prediction"], forecaster.predict(future)["prediction"], atol=0.1)


def test_a_random_walk_is_held_against_its_last_value_too():
    walk = days().assign(y=np.random.default_rng(0).normal(size=300).cumsum())
    assert "Repeating the last value did" in rl.Forecaster().fit(walk, "y").verdict_


def test_the_dates_may_have_the_name_of_a_season():
    frame = rl.EXAMPLES["drinks"].load()[:60]
    named = rl.Forecaster(time="month").fit(frame.rename(columns={"date": "month"}), "sales")
    pd.testing.assert_frame_equal(named.predict(6), rl.Forecaster().fit(frame, "sales").predict(6))
