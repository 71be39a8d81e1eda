"""Folds of each kind keep their promise, and dependent rows are noticed."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.model_selection import KFold

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.data.noticing import noticed
from orangecontrib.reglab.compute.data.roles import ROW_ORDER
from tests.tables import grouped_frame, mixed_frame, serial_frame

KEYS = st.lists(st.integers(0, 12) | st.none(), min_size=8, max_size=60).filter(
    lambda keys: len(set(keys) - {None}) >= 4
)


def test_folds_at_random_are_those_of_scikit_learn():
    theirs = KFold(7, shuffle=True, random_state=3).split(np.arange(50))
    for ours, (training, test) in zip(rl.Holdout.at_random(50).folds(7, 3), theirs, strict=True):
        assert (ours.training.tolist(), ours.test.tolist()) == (training.tolist(), test.tolist())


@given(KEYS, st.integers(2, 20))
def test_no_group_is_on_both_sides_and_each_row_is_tested_once(keys, n_folds):
    column = pd.Series(keys, name="g", dtype=float)
    folds = rl.Holdout.by_group(column.to_frame()).folds(n_folds)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(range(len(keys)))
    assert not any(column[test].dropna().isin(column[training]).any() for training, test in folds)


@given(KEYS, st.integers(2, 20))
def test_a_forward_fold_is_fitted_on_the_past_alone(keys, n_folds):
    column = pd.Series(keys, name="t", dtype=float)
    folds = rl.Holdout.forward(column).folds(n_folds)
    assert column[folds[-1].test].max() == column.max()
    for training, test in folds:
        assert column[training].fillna(-1).max() < column[test].min(skipna=False)


def test_one_group_or_too_few_times_are_refused():
    with pytest.raises(rl.InputError, match="'g' has one group"):
        rl.Holdout.by_group(pd.DataFrame({"g": ["a"] * 9})).folds(3)
    with pytest.raises(rl.InputError, match="'t' has 2 different times"):
        rl.Holdout.forward(pd.Series([1, 2] * 9, name="t")).folds(3)


def roles_noticed(frame):
    features = frame.drop(columns="y")
    found = noticed(features, frame["y"].to_numpy(), list(features))
    return found and found.roles


def test_groups_are_noticed_by_an_id_or_by_columns_that_repeat_together():
    frame = grouped_frame().sample(frac=1, random_state=0)
    assert roles_noticed(frame).groups == ("subject",)
    assert roles_noticed(frame.rename(columns={"subject": "chick"})).groups == ("chick",)
    assert set(roles_noticed(frame.drop(columns="subject")).groups) == {"age", "height"}


def test_time_is_noticed_by_a_date_or_by_the_order_of_the_rows():
    frame = serial_frame()
    assert roles_noticed(frame.sample(frac=1, random_state=0)).time == "date"
    assert roles_noticed(frame.drop(columns="date")).time == ROW_ORDER


@pytest.mark.parametrize("order", ["x", "y", "subject", "date"])
def test_independent_rows_are_left_alone_however_they_look(order):
    for seed in range(15):
        frame = mixed_frame(300, seed).assign(
            subject=np.arange(300) // 6, date=pd.date_range("2020", periods=300)
        )
        frame["x"] = frame["x"].round(1)
        frame["square"] = frame["x"] ** 2
        assert roles_noticed(frame.sort_values(order)) is None


def test_an_id_is_noticed_if_it_is_a_sorted_number_with_gaps():
    frame = grouped_frame()
    means = frame.groupby("subject", observed=True)["y"].transform("mean")
    frame = frame.assign(subject=means.rank(method="dense")).sort_values("subject")
    frame.iloc[[20, 121], frame.columns.get_loc("subject")] = np.nan
    found = noticed(frame.drop(columns="y"), frame["y"].to_numpy(), ["subject", "x"])
    assert "40 groups of 'subject'" in found.sentence
