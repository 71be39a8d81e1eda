import numpy as np
import pandas as pd
import pytest
from scipy import special

import orangecontrib.reglab as rl


def rows(seed, gap, n=500):
    random = np.random.default_rng(seed)
    x, z, g = random.uniform(0, 4, n), random.normal(size=n), random.choice(["a", "b"], n)
    eta = np.sin(x) + z / 2 + (g == "b") * (0.5 + gap * (x - 2))
    yes = random.random(n) < special.expit(eta)
    return pd.DataFrame({"x": x, "z": z, "g": g, "yes": yes, "count": random.poisson(np.exp(eta))})


@pytest.mark.parametrize(("response", "family"), [("yes", "binomial"), ("count", "poisson")])
def test_a_line_s_curve_is_its_coefficient_times_the_distance(response, family):
    frame = rows(0, 0)
    gam = rl.GAM(f"{response} ~ x + z", family).fit(frame)
    _, slope, error, _ = gam.coefficients_.iloc[1]
    table = rl.ratio_curve(gam, frame, "x", reference=1.5).to_frame()
    distance = table["value"] - 1.5
    np.testing.assert_allclose(np.log(table["ratio"]), slope * distance, atol=1e-8)
    np.testing.assert_allclose(
        np.log(table["upper"] / table["ratio"]), 1.959964 * error * distance.abs(), atol=1e-5
    )


def p_value(frame, formula="count ~ g + s(x, by=g) + z"):
    return rl.ratio_curve(rl.GAM(formula, "poisson").fit(frame), frame, "x", by="g").p_value


def test_subgroups_differ_only_if_their_curves_do():
    assert p_value(rows(0, 0.4)) < 0.001
    assert np.isnan(p_value(rows(0, 0.4), "count ~ g + s(x)"))


@pytest.mark.slow
def test_the_test_of_subgroups_keeps_its_level():
    assert np.mean([p_value(rows(seed, 0)) < 0.05 for seed in range(150)]) <= 0.08


def test_a_model_of_differences_is_refused():
    with pytest.raises(rl.InputError, match="log or a logit link"):
        rl.ratio_curve(rl.GAM("z ~ x").fit(rows(0, 0)), rows(0, 0), "x")
