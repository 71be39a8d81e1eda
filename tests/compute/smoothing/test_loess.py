import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from orangecontrib.reglab.compute.runtime.messages import RepairWarning, collect_notices
from orangecontrib.reglab.compute.runtime.progress import Cancelled, watch
from orangecontrib.reglab.compute.smoothing import Loess, interpolation, scattered
from orangecontrib.reglab.compute.smoothing.curve import Curve, Sample
from orangecontrib.reglab.compute.smoothing.local_regression import FIT, VARIANCE
from tests import reference

CARS = reference.example("cars")


def wave(n, seed=0):
    random = np.random.default_rng(seed)
    x = random.uniform(0, 10, n)
    return x, np.sin(x) + random.normal(0, 0.3, n)


def hat_matrix(x, at, weights, span, degree):
    """The definition, one dense solve a point."""
    rows = []
    for point in at:
        distance = np.abs(x - point)
        radius = np.sort(distance)[min(int(len(x) * span + 1e-5), len(x)) - 1] * max(span, 1) ** 0.5
        root = np.sqrt(weights * np.clip(1 - (distance / radius) ** 3, 0, 1) ** 3)
        basis = np.vander(x - point, degree + 1, increasing=True)
        rows.append(np.linalg.pinv(basis * root[:, None])[0] * root)
    return np.array(rows)


@pytest.mark.parametrize(
    "case", reference.cases("loess"), ids=lambda c: f"{c['data']}-{'+'.join(c['x'])}-{c['span']}"
)
def test_agrees_with_r(case):
    frame = reference.example(case["data"])
    x, y = frame[case["x"]], frame[case["y"]]
    fit = Loess(case["span"], case["degree"], case["robust"])
    fit.fit(x, y, frame["weight"] if case["weighted"] else None)
    interpolates = case["x"] == ["scrambled"]
    at = np.array(case["at"])
    assert_allclose(
        fit.predict(at), case["fit"], rtol=0, atol=(1e-3 if interpolates else 1e-6) * y.std()
    )
    assert_allclose(fit.standard_error(at), case["standard_error"], rtol=0.01)
    assert fit.edf_ == pytest.approx(case["edf"], rel=1e-3 if interpolates else 1e-8)


@given(st.integers(0, 999), st.floats(0.3, 2), st.integers(0, 2))
def test_equals_the_definition(seed, span, degree):
    x, y = wave(30, seed)
    weights = np.random.default_rng(seed).uniform(0.5, 3, 30)
    fit = Loess(span, degree).fit(x, y, weights)
    hat = hat_matrix(x, x, weights, span, degree)
    sigma = np.sqrt(weights @ (y - hat @ y) ** 2 / np.sum((np.eye(30) - hat) ** 2))
    assert fit.edf_ == pytest.approx(np.trace(hat))
    at = np.linspace(-2, 12, 15)
    rows = hat_matrix(x, at, weights, span, degree)
    assert_allclose(fit.predict(at), rows @ y, rtol=1e-7, atol=1e-7)
    assert_allclose(fit.standard_error(at), sigma * np.sqrt(rows**2 @ (1 / weights)), rtol=1e-6)


@given(st.sampled_from([1e-9, 1e-3, 7.0, 1e9]), st.sampled_from([0.0, -1e3, 1e8]), st.booleans())
def test_units_and_offsets_do_not_matter(unit, offset, robust):
    x, y = CARS["speed"], CARS["dist"]
    moved = (x + offset) * unit
    expected = Loess(0.5, 2, robust).fit(x, y).predict(x)
    assert_allclose(Loess(0.5, 2, robust).fit(moved, y).predict(moved), expected, atol=1e-5)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("n", [40, 5000])
def test_a_noiseless_line_is_returned(robust, degree, n):
    x = wave(n)[0]
    at = np.linspace(-1, 11, 30)
    assert_allclose(Loess(0.3, degree, robust).fit(x, 3 * x - 1).predict(at), 3 * at - 1, atol=1e-8)


def test_a_robust_fit_ignores_a_wild_value():
    x, y = wave(300)
    y[np.argsort(x)[150]] = 50
    assert np.abs(Loess(0.3, robust=True).fit(x, y).predict(x) - np.sin(x)).max() < 0.4
    assert np.abs(Loess(0.3).fit(x, y).predict(x) - np.sin(x)).max() > 0.8


@pytest.mark.parametrize("span", [0.2, 0.4, 0.75])
@pytest.mark.parametrize(
    "shape",
    ["even", "skewed", "gap", "spike", "robust", pytest.param("plane", marks=pytest.mark.slow)],
)
def test_interpolation_stays_near_the_exact_fit(shape, span):
    x, y = wave(30_000 if shape == "plane" else 6000)
    if shape == "skewed":
        x = np.exp(x)
    elif shape == "gap":
        x = np.where(x > 5, x + 20, x)
    elif shape == "spike":
        y = np.exp(-(((x - 3.3) / 0.02) ** 2))
    elif shape == "plane":
        x = np.column_stack([x, wave(len(x), 1)[0]])
    at = np.concatenate([x[:1500], np.linspace(x.min(axis=0), x.max(axis=0), 300)])
    fast = Loess(span, robust=shape == "robust").fit(x, y)
    assert fast._patchwork.patches
    exact = fast._patchwork.regression.evaluate(fast._scaled(at.reshape(len(at), -1)))
    assert_allclose(fast.predict(at), fast._y_offset + exact[:, FIT], rtol=0, atol=1e-3 * y.std())
    assert_allclose(fast.standard_error(at), fast.sigma_ * exact[:, VARIANCE] ** 0.5, rtol=0.01)
    assert_allclose(fast.predict(at[:7]), fast.predict(at)[:7], rtol=1e-12)


@pytest.mark.parametrize("span", [0.1, 0.75])
def test_exact_fits_in_parts_and_from_moments_are_those_of_the_plain_loop(span, monkeypatch):
    random = np.random.default_rng(0)
    x = random.lognormal(size=(700, 3)).round(1)
    y, weights = np.log1p(x).prod(axis=1) + random.normal(size=700), random.uniform(0.5, 2, 700)
    plain = Loess(span).fit(x, y, weights)
    expected = plain.predict(x), plain.standard_error(x)
    monkeypatch.setattr(interpolation, "MOST_EXACT_POINTS", 0)
    found = Loess(span).fit(x, y, weights)
    assert_allclose((found.predict(x), found.standard_error(x)), expected, rtol=1e-8)


@pytest.mark.parametrize("shape", ["even", "skewed", "gap"])
def test_blocks_of_many_rows_stay_near_the_exact_fit(shape):
    x, y = wave(100_000)
    x = {"even": x, "skewed": np.exp(x), "gap": np.where(x > 5, x + 20, x)}[shape]
    fit, at = Loess(0.3).fit(x, y), np.r_[x[:60], np.linspace(x.min(), x.max(), 60)]
    exact = fit.sketch(x, y, None, at[:, None])
    assert_allclose(fit.predict(at), exact, rtol=0, atol=1e-3 * y.std())


def test_a_spline_through_fits_of_three_predictors_stays_near_the_exact_fit():
    random = np.random.default_rng(0)
    x = random.normal(size=(scattered.FEWEST_POINTS, 3))
    y = 0.1 * np.sin(x[:, 0]) + x[:, 1] * x[:, 2] + random.normal(0, 0.3, len(x))
    fit = pickle.loads(pickle.dumps(Loess().fit(x, y)))
    assert fit._patchwork.spline is not None
    # Rows, new rows, and points far from any.
    at = np.vstack([x[:300], random.normal(size=(200, 3)), random.uniform(-9, 9, (50, 3))])
    exact = fit._patchwork.regression.evaluate(fit._scaled(at))
    assert_allclose(fit.predict(at), fit.sketch(x, y, None, at), rtol=0, atol=1e-3 * y.std())
    assert_allclose(fit.standard_error(at), fit.sigma_ * np.sqrt(exact[:, VARIANCE]), rtol=0.01)


def test_prediction_bands_cover_at_their_level():
    (x, y), (new_x, new_y) = wave(3000), wave(20_000, seed=1)
    lower, upper = Loess(0.2).fit(x, y).band(new_x, 0.9, "prediction")
    assert np.mean((lower < new_y) & (new_y < upper)) == pytest.approx(0.9, abs=0.012)


def test_a_confidence_band_with_a_huge_span_is_that_of_a_regression():
    fit = Loess(span=1e12, degree=1).fit(CARS["speed"], CARS["dist"])
    # predict(lm(dist ~ speed, cars), data.frame(speed = 21), interval = "confidence")
    assert_allclose(np.ravel(fit.band([21])), [58.59738, 71.40559], atol=1e-4)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize("span", [0.01, 0.3, 0.75])
def test_three_distinct_values_give_a_finite_fit_and_a_warning(span, robust):
    x, y = np.arange(100) % 3, wave(100)[1]
    with pytest.warns(RepairWarning, match="too few distinct"):
        fit = Loess(span, robust=robust).fit(x, y)
    assert np.isfinite(fit.band(np.linspace(-1, 3, 41))).all()
    if not robust:
        assert_allclose(fit.predict([0, 1, 2]), [y[x == value].mean() for value in range(3)])


def test_the_lecture_s_tiny_span_warns_and_stays_finite():
    with pytest.warns(RepairWarning, match="Raise the span"):
        fit = Loess(0.1).fit(CARS["speed"], CARS["dist"])
    assert np.abs(fit.predict(np.linspace(4, 25, 500))).max() < 200


def test_no_band_without_degrees_of_freedom():
    x, y = np.arange(7.0) ** 1.1, wave(7)[1]
    with pytest.warns(RepairWarning, match="no degrees of freedom"):
        fit = Loess(0.6).fit(x, y)
    assert_allclose(fit.predict(x), y)
    assert np.isnan(fit.band(x)).all()


def test_incomplete_rows_are_counted_and_outputs_stay_aligned():
    x, y = wave(60)
    x[3], x[4], y[9] = np.nan, np.inf, -np.inf
    with pytest.warns(RepairWarning, match="3 rows"):
        fit = Loess().fit(x, y)
    kept = np.isfinite(x + y)
    assert np.flatnonzero(np.isnan(fit.predict(x))).tolist() == [3, 4]
    assert_allclose(fit.predict(x)[kept], Loess().fit(x[kept], y[kept]).predict(x[kept]))


def test_a_row_of_weight_zero_is_absent():
    x, y = wave(60)
    weights = np.arange(60) % 3
    with_zeros, without = (
        Loess().fit(x, y, weights),
        Loess().fit(*(v[weights > 0] for v in (x, y, weights))),
    )
    assert_allclose(with_zeros.band(x, kind="prediction"), without.band(x, kind="prediction"))


@pytest.mark.parametrize(
    ("extra", "notice"), [(lambda x: 0 * x, "constant"), (lambda x: 2 * x + 1, "repeats")]
)
def test_a_useless_predictor_is_ignored(extra, notice):
    x, y = wave(50)
    frame = pd.DataFrame({"x": x, "extra": extra(x)})
    with pytest.warns(RepairWarning, match=f"'extra'.*{notice}"):
        fit = Loess().fit(frame, y)
    assert_allclose(fit.predict(frame[["extra", "x"]]), Loess().fit(x, y).predict(x))


@pytest.mark.parametrize(
    ("loess", "x", "y", "message"),
    [
        (Loess(), [], [], "no rows"),
        (Loess(), [1], [2], "1 usable row"),
        (Loess(), pd.DataFrame({"a": [np.nan] * 3}), [1, 2, 3], "value of 'a' is missing"),
        (Loess(), [1, 2, 3], ["a", "b", "c"], "'y' holds categories"),
        (Loess(), pd.DataFrame({"a": ["1,5", "2,5"]}), [1, 2], "'a'.*decimal comma"),
        (Loess(), [1, 2, 3], [1, 2], "one column of 3"),
        (Loess(), np.ones((9, 5)), np.ones(9), "at most 4"),
        (Loess(span=0), [1, 2, 3], [1, 2, 3], "span"),
        (Loess(span=np.nan), [1, 2, 3], [1, 2, 3], "span"),
        (Loess(degree=3), [1, 2, 3], [1, 2, 3], "degree"),
    ],
)
def test_bad_input_is_named(loess, x, y, message):
    with pytest.raises(ValueError, match=message):
        loess.fit(x, y)


@given(
    st.lists(
        st.tuples(st.integers(0, 4), st.integers(0, 2), st.integers(-9, 9)), min_size=2, max_size=25
    ),
    st.floats(0.01, 1.5),
    st.integers(0, 2),
    st.booleans(),
    st.integers(1, 2),
)
def test_any_tied_data_gives_a_finite_fit(rows, span, degree, robust, n_predictors):
    data = np.array(rows, dtype=float)
    with collect_notices():
        fit = Loess(span, degree, robust).fit(data[:, :n_predictors], data[:, 2])
    assert np.isfinite(fit.predict(data[:, :n_predictors] + 0.5)).all()


def test_works_with_scikit_learn_and_pickle():
    x, y = wave(200)
    pipeline = make_pipeline(StandardScaler(), Loess())
    search = GridSearchCV(pipeline, {"loess__span": [0.3, 3]}, cv=KFold(3)).fit(x[:, None], y)
    assert search.best_params_ == {"loess__span": 0.3}
    assert (
        pickle.loads(pickle.dumps(search)).predict(x[:, None]) == search.predict(x[:, None])
    ).all()


def test_the_window_explains_the_fit():
    x, y = CARS[["speed"]], CARS["dist"]
    fit = Loess(0.5).fit(x, y)
    window = Curve.of(fit, Sample.of(x, y, np.ones(50)), 0.95).window(14.2)
    radius = np.sort(np.abs(CARS["speed"] - 14.2))[24]
    assert_allclose(window.x[[0, -1]], [14.2 - radius, 14.2 + radius])
    assert_allclose(window.weights, (1 - (np.abs(window.points.x - 14.2) / radius) ** 3) ** 3)
    parabola = np.polyfit(window.points.x, window.points.y, 2, w=np.sqrt(window.weights))
    assert_allclose(window.polynomial, np.polyval(parabola, window.x))
    assert np.polyval(parabola, 14.2) == pytest.approx(fit.predict([14.2])[0])


def test_a_sketch_is_the_plain_curve():
    x, y = CARS[["speed", "scrambled"]], CARS["dist"]
    assert_allclose(Loess().sketch(x, y, None, x[:5]), Loess().fit(x, y).predict(x[:5]))


def test_a_long_fit_reports_progress_and_can_be_cancelled():
    seen = []

    def listen(fraction):
        seen.append(fraction)
        if fraction > 0.25:
            raise Cancelled

    x = np.random.default_rng(0).normal(size=(6000, 4))
    with watch(listen), pytest.raises(Cancelled):
        Loess().fit(x, x.sum(axis=1))
    assert seen[-1] < 0.3
