"""Checks of a classifier's probabilities."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from sklearn.calibration import calibration_curve as scikit_curve

from orangecontrib.reglab.compute.checks import (
    Residuals,
    calibration_curve,
    class_reference,
    find_patterns,
)
from orangecontrib.reglab.compute.checks.residual import KINDS
from orangecontrib.reglab.compute.runtime.messages import InputError, RepairWarning


def drawn(chances, seed=0):
    return (np.random.default_rng(seed).random(len(chances)) < chances).astype(float)


def test_the_curve_is_scikit_learn_s():
    chances = np.random.default_rng(1).beta(1, 3, 1000)
    y = drawn(chances**2)
    curve = calibration_curve(chances, y, bins=10)
    expected = scikit_curve(y, chances, n_bins=10, strategy="quantile")
    assert_allclose([curve.observed, curve.predicted], expected)
    assert curve.outside.sum() >= 8


@pytest.mark.parametrize("level", [0.67, 0.95])
def test_right_probabilities_stay_inside_at_the_level(level):
    chances = np.random.default_rng(1000).uniform(0.1, 0.9, 30_000)
    curves = [calibration_curve(chances, drawn(chances, s), 50, level) for s in range(30)]
    assert 1 - np.mean([curve.outside for curve in curves]) == pytest.approx(level, abs=0.04)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 8), st.sampled_from([0, 1, np.nan])), max_size=60),
    st.integers(1, 6),
)
def test_groups_keep_ties_together_and_add_up(rows, bins):
    eighths, y = np.array([(4, 1), *rows], dtype=float).T
    curve = calibration_curve(eighths / 8, y, bins)
    assert_array_equal(curve.group_of_row < 0, np.isnan(y))
    frame = pd.DataFrame({"p": eighths / 8, "y": y, "group": curve.group_of_row}).dropna()
    assert (frame.groupby("p")["group"].nunique() == 1).all()
    assert_allclose(frame.groupby("group").mean().T, [curve.predicted, curve.observed])
    assert len(curve.count) <= bins
    assert (curve.lower <= curve.upper).all()


@pytest.mark.parametrize(
    ("chances", "y"), [([1.2], [1]), ([0.5], [2]), ([0.5], [1, 0]), ([np.nan], [1])]
)
def test_what_is_no_probability_or_outcome_is_refused(chances, y):
    with pytest.raises(InputError, match="outcome"):
        calibration_curve(chances, y)


@pytest.mark.parametrize("kind", KINDS)
def test_a_certain_and_wrong_row_has_the_largest_residual(kind):
    chances = np.r_[0, 1, 0, 1, np.full(96, 0.5)]
    y = np.r_[1, 0, 0, 1, drawn(chances[4:])]
    with pytest.warns(RepairWarning, match="certain, but wrong, about 2 rows"):
        values = Residuals.of(class_reference(chances, y), y, kind).values
    assert np.isfinite(values).all()
    assert (values.argmax(), values.argmin()) == (0, 1)


def test_the_scan_of_a_class_looks_at_its_chance_alone():
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(2000, 3)), columns=list("abc"))
    y = drawn(special.expit(frame["a"] + frame["b"] ** 2 - 1))
    r = Residuals.of(class_reference(special.expit(frame["a"].to_numpy()), y), y)
    found = find_patterns(r, frame, event="y = yes")
    assert len(found) == 6
    assert [each.variables for each in found if each.p_value <= 0.05] == [("b",)]
    assert "errors for y = yes change with b" in found[0].sentence
