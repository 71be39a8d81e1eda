"""Accumulated local effects of two features."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.explain import partial_dependence
from tests.tables import quietly

RHO = 0.7


def correlated(n=20_000):
    """a and b are standard normal with a correlation of RHO, and c is a with a little noise."""
    a, other, noise = np.random.default_rng(0).normal(size=(3, n))
    return pd.DataFrame({"a": a, "b": RHO * a + (1 - RHO**2) ** 0.5 * other, "c": a + 0.1 * noise})


def surface_of(model, frame, grid_size=40):
    def find():
        return partial_dependence(model, frame, ["a", "b"], grid_size, len(frame), accumulated=True)

    return quietly(find)


def gap(surface, heights, closed_form):
    """The largest among the data, apart from a constant."""
    a, b = surface.points()
    is_central = a**2 - 2 * RHO * a * b + b**2 < 4 * (1 - RHO**2)
    return np.ptp((heights.ravel() - closed_form(a, b))[is_central]) / 2


def test_the_interaction_of_a_product_has_its_closed_form():
    surface = surface_of(lambda x: x["a"] * x["b"], correlated()[["a", "b"]], 30)
    assert gap(surface, surface.interaction, lambda a, b: a * b - RHO * (a**2 + b**2) / 2) < 0.03
    # Its mean over the rows is zero, which it is in that form too.
    middle = tuple(np.abs(grid.values).argmin() for grid in surface.grids)
    assert surface.interaction[middle] == pytest.approx(0, abs=0.03)


def test_a_correlated_third_feature_counts_at_its_local_values():
    # The mixed derivative is c, whose mean is a. Each margin's slope must be that of the model.
    def whole(a, b):
        return a**2 * b / 2 + RHO**2 * b**3 / 6 + (1 - RHO**2) * b / 2

    frame = correlated()
    surface = surface_of(lambda x: x["a"] * x["b"] * x["c"], frame, 30)
    assert gap(surface, surface.accumulated, whole) < 0.08
    assert gap(surface, surface.average, whole) > 3


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.integers(2, 40), st.integers(1, 5), st.booleans())
def test_a_model_of_the_pair_alone_is_its_own_surface(seed, n, n_levels, has_jumps):
    random = np.random.default_rng(seed)
    a = random.exponential(size=n).round(1)
    frame = pd.DataFrame({"a": a, "b": (a + random.integers(0, 2, n)).round() % n_levels})

    def model(x):
        return (x["a"] > 0.5) * (x["b"] - 1) ** 2 if has_jumps else np.sin(x["a"] * (1 + x["b"]))

    surface = surface_of(model, frame, 40)
    assert np.ptp(surface.accumulated - surface.average) < 1e-9
    # With rows between the grid's lines, the features' own effects are only close.
    coarse = surface_of(model, frame, 4)
    assert_allclose(np.diff(np.diff(coarse.interaction - coarse.average).T), 0, atol=1e-9)


def test_an_additive_model_has_no_interaction_whatever_is_missing():
    frame = correlated(300)
    frame["b"] = pd.qcut(frame["b"], 3, labels=list("xyz")).where(frame["a"] < 1)

    def model(x):
        return x["a"] ** 2 + (x["b"] == "y") + x["c"]

    surface = surface_of(model, frame, 10)
    assert_allclose(surface.interaction, 0, atol=1e-9)
    along_a = quietly(partial_dependence, model, frame, "a", 10, 300).accumulated
    assert_allclose(np.diff(surface.accumulated[:, 0]), np.diff(along_a))


def test_a_small_sample_borrows_rows_for_the_steps_that_it_misses():
    surface = partial_dependence(
        lambda x: x["a"] * x["b"], correlated(3000), ["a", "b"], 20, 30, accumulated=True
    )
    assert gap(surface, surface.accumulated, np.multiply) < 0.3
