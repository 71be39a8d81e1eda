"""Leverage and Cook's distance, and what a new group adds to a prediction's uncertainty."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import orangecontrib.reglab as rl
from tests.tables import grouped_frame, mixed_frame


@pytest.mark.parametrize("family", ["gaussian", "poisson", "gamma"])
def test_with_no_penalty_they_are_glm_s(family):
    frame = mixed_frame(60)
    frame["y"] = np.ceil(np.exp(frame["y"] / 2))
    gam = rl.GAM("y ~ x + z", family).fit(frame)
    x, mu = np.column_stack([np.ones(60), frame["x"], frame["z"]]), gam.predict(frame)
    weights = mu if family == "poisson" else np.ones(60)
    pearson = (frame["y"] - mu) / mu ** {"gaussian": 0, "poisson": 0.5, "gamma": 1}[family]
    dispersion = 1 if family == "poisson" else (pearson**2).sum() / 57
    hat = weights * np.einsum("ij,ji->i", x, np.linalg.solve(x.T * weights @ x, x.T))
    found = gam.influence(frame)
    assert_allclose(found["leverage"], hat, rtol=1e-3)
    assert_allclose(
        found["cooks_distance"], (pearson / (1 - hat)) ** 2 * hat / 3 / dispersion, 1e-3
    )


@pytest.mark.parametrize("size", [2, 8])
def test_a_group_s_distance_is_that_of_fitting_without_it(size):
    frame = grouped_frame(n_groups=12, size=size)
    gam = rl.GAM("y ~ x + age").fit(frame)
    found = rl.adapter_of(gam).influence(frame, frame["subject"].to_numpy())
    for subject in (0, 7):
        moved = rl.GAM("y ~ x + age").fit(frame[frame["subject"] != subject]).predict(frame)
        expected = ((moved - gam.predict(frame)) ** 2).sum() / (3 * gam.sigma_**2)
        assert found[subject] == pytest.approx(expected, rel=1e-5)


def test_a_prediction_interval_covers_new_groups():
    gam = rl.GAM("y ~ s(x) + (1 | subject)").fit(grouped_frame(n_groups=150))
    new = grouped_frame(1, 1000, 2).assign(subject=-1)
    with pytest.warns(rl.RepairWarning, match="has not seen"):
        lower, upper = gam.band(new, 0.9, "prediction")
    assert new["y"].between(lower, upper).mean() == pytest.approx(0.9, abs=0.04)
