"""Contributions, against the definition of a Shapley value."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import RandomForestClassifier

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.marginal import contributions
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from tests.compute.marginal.models import FRAME, fitted

BACKGROUND = FRAME[:30]
WEIGHTS = 1.0 + np.arange(30) % 3
close = np.testing.assert_allclose


def by_every_order(predict, row, background, names, weights=None):
    totals = dict.fromkeys(names, 0.0)
    orders = list(itertools.permutations(names))
    for order in orders:
        mixed = background
        before = baseline = np.average(predict(mixed), weights=weights)
        for name in order:
            mixed = mixed.assign(**{name: row[name]})
            after = np.average(predict(mixed), weights=weights)
            totals[name] += (after - before) / len(orders)
            before = after
    return pd.Series(totals | {"baseline": baseline})


@pytest.mark.parametrize("name", ["gaussian", "expression", "poisson", "negative_binomial"])
def test_a_gam_s_are_exact_on_the_link_scale(name):
    gam, rows = fitted(name), FRAME[100:102]
    found = contributions(gam, rows, BACKGROUND, sample_weight=WEIGHTS)
    assert list(found.index) == [100, 101]
    assert set(found) == {*gam.predictors_, "baseline"}
    for label, row in rows.iterrows():
        expected = by_every_order(
            lambda f: gam.predict(f, scale="link"), row, BACKGROUND, gam.predictors_, WEIGHTS
        )
        close(found.loc[label, expected.index], expected, atol=1e-10)


def test_a_class_s_add_up_to_its_log_odds():
    rows = FRAME[:3]
    logs = np.log(fitted("multinomial").predict_proba(rows))
    for place, name in enumerate("LMH"):
        found = contributions(fitted("multinomial"), rows, FRAME, target_class=name)
        close(found.sum(axis=1), logs[:, place] - logs.mean(axis=1))
    found = contributions(fitted("binomial"), rows, FRAME, target_class="no")
    close(found.sum(axis=1), -fitted("binomial").predict(rows, scale="link"))


def test_they_add_up_where_a_model_levels_off():
    gam = GAM("amount ~ x + z", "gamma").fit(FRAME)
    gam.fit_ = replace(gam.fit_, ceiling=gam.predict(FRAME, scale="link").max())
    far = FRAME[:1].assign(z=50.0)
    close(contributions(gam, far, FRAME).sum(axis=1), gam.fit_.ceiling)


def test_another_model_of_few_features_is_exact_too():
    X = FRAME[["x", "z", "exposure"]]
    forest = RandomForestClassifier(5, random_state=0).fit(X, FRAME["event"])
    found = contributions(forest, X[100:101], X[:30], sample_weight=WEIGHTS).iloc[0]
    expected = by_every_order(
        lambda f: forest.predict_proba(f)[:, 1], X.iloc[100], X[:30], list(X), WEIGHTS
    )
    close(found, expected, atol=1e-12)


def wide(n_rows, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(n_rows, 14))).add_prefix("v")


def product(frame):
    return frame["v0"] * frame["v1"] * frame["v2"] + 2 * frame["v3"]


def test_sampled_ones_are_near_the_exact_ones_and_seeded():
    X, row = wide(100), wide(1) + 1
    found = contributions(product, row, X).iloc[0]
    expected = by_every_order(product, row.iloc[0], X, ["v0", "v1", "v2", "v3"])
    close(found[expected.index], expected, atol=0.08)
    close(found[["v3", "v13"]], [expected["v3"], 0], atol=1e-12)
    assert found.equals(contributions(product, row, X).iloc[0])
    assert not found.equals(contributions(product, row, X, random_state=1).iloc[0])


@given(st.integers(2, 400), st.integers(2, 60), st.integers(0, 99))
def test_sampled_ones_always_add_up(n_rows, n_permutations, seed):
    X, rows = wide(n_rows, seed), wide(2, seed + 1)
    found = contributions(product, rows, X, n_permutations=n_permutations, random_state=seed)
    close(found.sum(axis=1), product(rows), atol=1e-9)
    close(found["baseline"], product(X).mean(), atol=1e-12)


def test_an_incomplete_row_an_unseen_level_and_a_missing_column_are_named():
    gam = fitted("gaussian")
    with pytest.warns(RepairWarning, match="Left out 1 row with missing .* in 'x'"):
        found = contributions(gam, FRAME[:2].assign(x=[np.nan, 1]), FRAME)
    assert found.isna().all(axis=1).tolist() == [True, False]
    new = FRAME[:1].assign(g="new")
    with pytest.warns(RepairWarning, match="has not seen 'new' in 'g'"):
        close(contributions(gam, new, FRAME).sum(axis=1), gam.predict(new))
    with pytest.raises(ValueError, match="no column 'z'"):
        contributions(gam, FRAME[:2].drop(columns="z"), FRAME)
