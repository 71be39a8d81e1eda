"""The best settings are those that are known, within the limits and near the data."""

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import GradientBoostingRegressor

import orangecontrib.reglab as rl
from orangecontrib.reglab.datasets import EXAMPLES

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame(RANDOM.uniform(0, 10, (1500, 2)), columns=["a", "b"])
FRAME["g"] = pd.Categorical(RANDOM.choice(list("pqr"), 1500))


def hill(rows):
    bonus = rows["g"].map({"p": 0, "q": 3, "r": 1}).astype(float)
    return 50 - (rows["a"] - 3) ** 2 - (rows["b"] - 7) ** 2 + bonus


def best(*goal, **options):
    return rl.best_settings(hill, FRAME, *goal, **options)


def test_it_finds_the_top_and_distinct_runners_up():
    found = best()
    assert found.loc[0, ["a", "b", "prediction"]].tolist() == pytest.approx([3, 7, 53], abs=0.01)
    assert found["g"][0] == "q"
    assert found["prediction"].is_monotonic_decreasing
    assert not found[["a", "b", "g"]].round().duplicated().any()


def test_limits_and_levels_are_kept():
    first = best(limits={"a": (5, None), "g": ["p", "r"]}).iloc[0]
    assert (first["a"], first["g"]) == (5, "r")
    assert first["prediction"] == pytest.approx(47, abs=0.01)


def test_a_value_is_met_and_so_is_the_least_that_reaches_one():
    assert best(40)["prediction"].tolist() == pytest.approx([40] * 5, abs=0.2)
    assert best(44, least="b")["b"][0] == pytest.approx(4, abs=0.01)


def test_to_reach_it_surely_takes_more():
    gam = rl.GAM("y ~ a").fit(FRAME.assign(y=FRAME["a"] + RANDOM.normal(size=1500)))
    first = rl.best_settings(gam, FRAME, 5, least="a", surely=True, level=0.9).iloc[0]
    assert first["lower"] == pytest.approx(5, abs=0.01)
    assert first["a"] == pytest.approx(6.645, abs=0.15)


def test_it_stays_where_there_are_rows():
    rows = FRAME[(FRAME["a"] - FRAME["b"]).abs() < 1]
    assert rl.best_settings(lambda x: x["a"] - x["b"], rows)["prediction"][0] < 2.5  # not 10


def test_a_goal_out_of_reach_and_limits_out_of_range_are_named():
    with pytest.warns(rl.RepairWarning, match="No settings .* reach 60.* misses it by 7"):
        best(60)
    with pytest.raises(rl.InputError, match="limits of 'a' leave none"):
        best(limits={"a": (20, 30)})


def test_it_does_as_well_as_a_dense_random_search_near_the_rows():
    X = EXAMPLES["concrete"].load()
    model = GradientBoostingRegressor(random_state=0).fit(
        X.drop(columns="strength"), X.pop("strength")
    )
    rows = X.sample(200_000, replace=True, random_state=0)
    tried = rows + RANDOM.normal(0, 0.04, rows.shape) * (X.max() - X.min()).to_numpy()
    found = rl.best_settings(model, X)["prediction"][0]
    assert found >= model.predict(tried.clip(X.min(), X.max(), axis=1)).max()


def test_a_small_count_takes_only_values_that_occur():
    rows = FRAME.assign(b=RANDOM.choice([4, 6, 9], 1500))
    assert set(rl.best_settings(hill, rows)["b"]) <= {4, 6, 9}
