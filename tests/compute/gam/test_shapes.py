"""Shapes in our own engine."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from sklearn.isotonic import IsotonicRegression

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.export.checked import Export
from tests.tables import quietly

FAR = np.linspace(-1, 2, 151)
RISING = "s(x, shape='increasing')"


def rows(seed=0, n=500):
    random = np.random.default_rng(seed)
    x, z = random.random((2, n))
    eta = 2 * special.expit(20 * (x - 0.6)) + np.sin(5 * z) * x + np.sin(12 * x) / 4
    y = eta + random.normal(size=n) / 2
    return pd.DataFrame({
        "x": x, "z": z, "y": y, "g": random.choice([*"abc"], n), "id": random.integers(400, size=n),
        "count": random.poisson(np.exp(eta / 2)), "amount": random.gamma(4, np.exp(eta / 3)),
        "bought": np.where(random.random(n) < special.expit(eta - 1), "yes", "no"),
        "grade": pd.cut(y, 3, labels=["low", "fair", "high"]),
    })  # fmt: skip


def along_x(predict, frame, values=FAR):
    some = frame[:8].assign(z=np.linspace(-1, 2, 8))
    return np.array([predict(some.assign(x=value)) for value in values])


@pytest.mark.parametrize(
    ("formula", "family", "options"),
    [
        (f"y ~ {RISING} + s(z) + (1 | id)", "gaussian", {"select": True}),
        ("y ~ g + s(x, by=g, shape='increasing')", "student_t", {}),
        ("y ~ te(x, z, shape=c('increasing', NA))", "gaussian", {"method": "pooled"}),
        (f"y ~ {RISING}", "quantile", {"tau": 0.8}),
        (f"count ~ {RISING} + s(z)", "negative_binomial", {}),
        (f"bought ~ {RISING} + s(z)", "binomial", {"method": "GCV"}),
        (f"grade ~ {RISING} + z", "ordinal", {}),
        ([f"y ~ {RISING}", "~ s(z, shape='convex')"], "gaussian", {}),
    ],
)
def test_a_shape_holds_beyond_the_data_and_has_a_test_and_a_band(formula, family, options):
    frame = rows()
    gam = quietly(rl.GAM(formula, family, **options).fit, frame)
    steps = np.diff(along_x(lambda own: gam.predict(own, "link"), frame), axis=0)
    assert steps.min() > -1e-9
    assert steps.sum(axis=0).max() > 1
    shaped = gam.terms_[gam.terms_["term"].str.contains("(x", regex=False)]
    assert (shaped["p_value"] < 1e-4).all()
    assert (gam.effect(shaped["term"].iloc[0], simultaneous=True)["standard_error"] > 0).all()
    assert Export.of(gam, frame).check.passes


def test_under_the_inverse_link_it_is_the_mean_that_rises():
    gam = rl.GAM(f"amount ~ {RISING}", "Gamma").fit(rows())
    means = gam.predict(pd.DataFrame({"x": np.linspace(0, 1, 50)}))
    assert np.diff(means).min() > -1e-9
    assert means[-1] > 1.5 * means[0]


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(0, 999), st.sampled_from(["convex", "concave"]), st.sampled_from([1e-6, 1, 1e6]))
def test_a_bend_holds_in_any_unit(seed, shape, unit):
    frame = rows(seed, 60).assign(y=lambda f: unit * f["y"])
    gam = quietly(rl.GAM(f"y ~ s(x, shape='{shape}') + s(z)").fit, frame)
    bends = np.diff(along_x(gam.predict, frame), 2, axis=0) / unit
    assert (bends if shape == "convex" else -bends).min() > -1e-9


def test_a_shape_that_does_not_bind_changes_nothing():
    frame = rows().assign(y=lambda f: np.exp(2 * f["x"]) + f["z"] / 5)
    free, shaped = (rl.GAM(f"y ~ {term}").fit(frame) for term in ("s(x, bs='ps')", RISING))
    np.testing.assert_allclose(shaped.predict(frame), free.predict(frame), atol=1e-3)


def test_unpenalised_levels_are_isotonic_regression():
    frame = rows().assign(level=lambda f: (12 * f["x"]).astype(int))
    gam = rl.GAM("y ~ s(factor(level), shape='increasing', fx=TRUE)").fit(frame)
    expected = IsotonicRegression().fit_transform(frame["level"], frame["y"])
    np.testing.assert_allclose(gam.predict(frame), expected, atol=1e-8)
    assert gam.terms_["edf"][0] == len(np.unique(expected)) - 1 < 11


def test_a_contradicted_shape_names_the_class_and_the_direction():
    with pytest.warns(rl.RepairWarning, match="bought is 'yes' fall along x.*flat.*'increasing'"):
        gam = rl.GAM("bought ~ s(x, shape='decreasing') + z", "binomial").fit(rows())
    plain = rl.GAM("bought ~ z", "binomial").fit(rows())
    np.testing.assert_allclose(gam.predict(rows()), plain.predict(rows()), atol=1e-4)
    assert gam.terms_.iloc[0].tolist() == ["s(x)", 0, 1]
    with pytest.warns(rl.RepairWarning, match=r"ti\(x,z\) has no shape along x"):
        rl.GAM(f"y ~ {RISING} + ti(x, z)").fit(rows())


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth", [lambda x: 0 * x, lambda x: 4 * np.maximum(x - 0.6, 0), lambda x: x]
)
def test_bands_cover_and_a_flat_truth_is_seldom_called_real(truth):
    random, covered, found = np.random.default_rng(0), [], []
    for _ in range(300):
        x = random.random(150)
        frame = pd.DataFrame({"x": x, "y": truth(x) + random.normal(size=150) / 2})
        gam = quietly(rl.GAM(f"y ~ {RISING}").fit, frame)
        lower, upper = gam.band(frame)
        covered.append(np.mean((lower <= truth(x)) & (truth(x) <= upper)))
        found.append(gam.terms_["p_value"][0] < 0.05)
    assert 0.925 < np.mean(covered) < 0.98
    assert np.mean(found) > 0.99 if truth(1.0) else np.mean(found) < 0.07


@pytest.mark.slow
def test_a_bend_too_gentle_to_be_seen_is_covered_no_worse_than_by_a_free_curve():
    random, covered = np.random.default_rng(0), []
    for _ in range(100):
        x = random.random(150)
        frame = pd.DataFrame({"x": x, "y": np.exp(x) + random.normal(size=150) / 2})
        bands = [quietly(rl.GAM(f"y ~ {term}").fit, frame).band(frame) for term in (RISING, "s(x)")]
        covered.append(
            [np.mean((lower <= np.exp(x)) & (np.exp(x) <= upper)) for lower, upper in bands]
        )
    shaped, free = np.mean(covered, axis=0)
    assert shaped > max(free, 0.9)


@pytest.mark.parametrize(
    ("estimator", "target"), [(rl.AutoGAMRegressor, "y"), (rl.AutoGAMClassifier, "bought")]
)
def test_auto_gam_keeps_a_direction_through_its_interactions(estimator, target):
    frame = rows(n=2500)
    frame["y"] += 2 * frame["x"] * (frame["g"] == "a")
    features = frame[["x", "z", "g"]]
    found = quietly(estimator(directions={"x": "increasing"}).fit, features, frame[target])
    assert np.diff(along_x(found.gam_.predict, features), axis=0).min() > -1e-9
    assert "te(" in found.gam_.formula_
