import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.gam.inference.effects import Certainty, Effect
from orangecontrib.reglab.compute.runtime.messages import InputError
from tests.tables import mixed_frame

FRAME = mixed_frame(400)


@pytest.mark.slow
def test_a_simultaneous_band_holds_the_whole_curve_at_its_level():
    """With no penalty and a truth in the basis, nothing but the band itself is on trial."""
    x, random, held = np.linspace(0, 1, 200), np.random.default_rng(0), []
    gam = GAM("y ~ s(x, k=10, bs='cr', sp=0)")
    truth = gam.fit({"x": x, "y": np.sin(2 * np.pi * x)}).predict({"x": x})
    for _ in range(250):
        gam.fit({"x": x, "y": truth + random.normal(0, 0.5, 200)})
        bands = (gam.effect("s(x)", whole, level=0.9, n_points=200) for whole in (False, True))
        held.append([((band["lower"] <= truth) & (truth <= band["upper"])).all() for band in bands])
    pointwise, simultaneous = np.mean(held, axis=0)
    assert simultaneous == pytest.approx(0.9, abs=0.04)
    assert pointwise < 0.4


def test_a_simultaneous_band_covers_a_fixed_curve():
    x, random, held = np.linspace(0, 1, 200), np.random.default_rng(1), []
    truth = np.sin(2 * np.pi * x)
    for _ in range(100):
        gam = GAM("y ~ s(x, bs='cr')").fit({"x": x, "y": truth + random.normal(0, 0.5, 200)})
        band = gam.effect("s(x)", simultaneous=True, n_points=200)
        held.append(((band["lower"] <= truth) & (truth <= band["upper"])).all())
    assert np.mean(held) >= 0.93


def test_a_simultaneous_band_of_a_line_is_student_s_interval():
    gam = GAM("y ~ x").fit(FRAME[:14])
    band = gam.effect("x", simultaneous=True)
    multiples = (band["upper"] - band["effect"]) / band["standard_error"]
    assert_allclose(multiples, stats.t.ppf(0.975, 12), rtol=0.02)


def test_seeded_draws_do_not_depend_on_how_the_basis_is_turned():
    random = np.random.default_rng(0)
    spread, turn = random.normal(size=(30, 5)), np.linalg.qr(random.normal(size=(5, 5)))[0]
    first, second = (
        Effect.of("", (), (), np.zeros(30), each, Certainty(simultaneous=True, n_draws=3))
        for each in (spread, spread @ turn)
    )
    assert_allclose(first.draws, second.draws)
    assert_allclose(first.upper, second.upper)


def test_a_derivative_is_the_slope_with_the_draws_uncertainty():
    gam = GAM("y ~ s(x) + z + g").fit(FRAME)
    slope = gam.derivative("s(x)")
    rows = pd.DataFrame({"x": slope["x"], "z": 0, "g": "a"})
    ahead = rows.assign(x=rows["x"] + 1e-6)
    assert_allclose(slope["effect"], (gam.predict(ahead) - gam.predict(rows)) / 1e-6, atol=1e-4)
    draws = (gam.posterior_draws(ahead[::9], 1500) - gam.posterior_draws(rows[::9], 1500)) / 1e-6
    assert_allclose(slope["standard_error"][::9], draws.std(axis=0), rtol=0.08)
    with pytest.raises(InputError, match="not a curve"):
        gam.derivative("g")


def test_a_date_s_derivative_is_for_each_day():
    dated = FRAME.assign(x=pd.Timestamp("2020-01-01") + pd.to_timedelta(FRAME["x"], "D"))
    slopes = (
        GAM("y ~ s(x, bs='cr')").fit(frame).derivative("s(x)")["effect"] for frame in (dated, FRAME)
    )
    assert_allclose(*slopes, atol=1e-3)


def test_a_difference_is_that_of_two_levels_predictions():
    gam = GAM("y ~ g + s(x, by=g) + z").fit(FRAME)
    difference = gam.difference("s(x)", "c", "b")[::9]
    own, other = (pd.DataFrame({"x": difference["x"], "z": 0, "g": level}) for level in "cb")
    assert_allclose(difference["effect"], gam.predict(own) - gam.predict(other))
    draws = gam.posterior_draws(own, 1500) - gam.posterior_draws(other, 1500)
    assert_allclose(difference["standard_error"], draws.std(axis=0), rtol=0.08)
