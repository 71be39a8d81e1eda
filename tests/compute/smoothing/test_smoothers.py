"""The binned, running and spline smoothers, and what all smoothers share."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline, CubicSpline, make_smoothing_spline
from sklearn.base import clone
from sklearn.model_selection import KFold

from orangecontrib.reglab.compute import smoothing
from orangecontrib.reglab.compute.runtime.messages import InputError, RepairWarning, collect_notices
from orangecontrib.reglab.compute.smoothing import (
    TRUTHS,
    BinnedMean,
    Experiment,
    Grouped,
    Loess,
    RegressionSpline,
    RunningLine,
    RunningMean,
    SmoothingSpline,
    cross_validate,
    simulate_fits,
    smoothing_spline,
    tradeoff,
)
from tests import reference
from tests.tables import mixed_frame, quietly

CARS = reference.example("cars")
LINES = [
    RunningLine(8),
    SmoothingSpline(),
    SmoothingSpline(criterion="loo"),
    SmoothingSpline(lam=1e-4),
    SmoothingSpline(df=5),
    RegressionSpline(4),
    RegressionSpline(2, "natural"),
    RegressionSpline(2, "truncated", 2),
]
ALL = [BinnedMean(4), BinnedMean(4, "count"), RunningMean(7), *LINES]


def each(smoothers):
    return pytest.mark.parametrize("smoother", smoothers, ids=repr)


def wave(n=60, seed=0):
    random = np.random.default_rng(seed)
    x = random.uniform(0, 6, n)
    return x, np.sin(x) + random.normal(0, 0.3, n), random.uniform(0.5, 2, n)


@pytest.mark.parametrize("case", reference.cases("smooth_spline"), ids=lambda c: c["x"])
def test_the_smoothing_spline_agrees_with_r(case):
    data, given = reference.example(case["data"])[:: case["every"]], dict(case["given"])
    spline = SmoothingSpline(
        given.get("lambda"), given.get("df"), "loo" if "cv" in given else "gcv"
    )
    spline.fit(data[case["x"]], data[case["y"]], data["weight"] if case["weighted"] else None)
    assert_allclose(spline.predict(case["at"]), case["fit"], atol=1e-3 * data[case["y"]].std())
    assert spline.edf_ == pytest.approx(case["edf"], rel=0.01)


def plain_spline(x, y, lam, at, third):
    """By dense least squares. Over a gap h, (a + bt)² integrates to h(a² + ab + b²/3)."""
    x, at = ((np.asarray(values) - min(x)) / np.ptp(x) for values in (x, at))
    breaks = np.unique(x)
    basis = BSpline(np.pad(breaks, 3, mode="edge"), np.eye(len(breaks) + 2), 3)
    bends, root = basis(breaks, 2), np.sqrt(lam * np.diff(breaks))[:, None]
    a, b = root * bends[:-1], root * np.diff(bends, axis=0)
    rows = np.vstack([basis(x), a + b / 2, b * np.sqrt(third - 1 / 4)])
    coefficients = np.linalg.lstsq(rows, np.pad(y, (0, 2 * len(a))))[0]
    inside = np.clip(at, 0, 1)
    return (basis(inside) + (at - inside)[:, None] * basis(inside, 1)) @ coefficients


@pytest.mark.parametrize("case", reference.cases("smooth_spline_rounding"), ids=lambda c: c["data"])
def test_r_s_rounding_of_a_third_is_all_that_parts_its_spline_from_ours(case):
    data, lam, at = reference.example(case["data"])[:: case["every"]], case["lambda"], case["at"]
    x, y = data[case["x"]], data[case["y"]]
    ours, tolerance = SmoothingSpline(lam).fit(x, y).predict(at), 1e-6 * y.std()
    assert_allclose(plain_spline(x, y, lam, at, third=0.333), case["fit"], atol=tolerance)
    assert_allclose(plain_spline(x, y, lam, at, third=1 / 3), ours, atol=tolerance)


@pytest.mark.parametrize("case", reference.cases("lecture"), ids=lambda c: c["smoother"])
def test_the_lecture_s_smoothers_agree_with_r_ties_included(case):
    smoother = getattr(smoothing, case["smoother"])(**case["settings"])
    quietly(smoother.fit, CARS["speed"], CARS["dist"])
    assert_allclose(smoother.predict(case["at"]), case["fit"], atol=1e-7)


@given(
    st.lists(st.integers(0, 6), min_size=2, max_size=30), st.integers(1, 30), st.integers(-2, 14)
)
def test_a_window_holds_the_nearest_rows_and_of_equals_the_first(x, k, twice):
    x, at = np.array(x, float), twice / 2
    fit = quietly(RunningMean(k).fit, x, np.arange(len(x)) ** 2)
    nearest = np.argsort(np.abs(x - at), kind="stable")[:k]
    assert set(np.flatnonzero(fit.equivalent_kernel([at]))) == set(nearest)
    assert fit.predict([at])[0] == pytest.approx(np.mean(nearest**2))
    assert fit.window([at]) == (x[nearest].min(), x[nearest].max())


def test_a_narrow_running_line_keeps_its_digits_among_many_rows():
    x, y, _ = wave(200_000)
    nearest = np.argsort(np.abs(x - 5.9))[:4]
    expected = np.polyfit(x[nearest] - 5.9, y[nearest], 1)[1]
    assert RunningLine(4).fit(x, y).predict([5.9])[0] == pytest.approx(expected, abs=1e-9)


@each([s for s in [*ALL, Loess(0.5)] if s.is_linear])
@pytest.mark.parametrize("tied", [False, True])
def test_edf_errors_and_kernels_are_those_of_the_hat_matrix(smoother, tied):
    x, y, weights = wave(40)
    x = x.round() if tied else x
    weights = np.ones(40) if isinstance(smoother, Loess) else weights
    fit = quietly(clone(smoother).fit, x, y, weights)
    hat = np.array([quietly(clone(smoother).fit, x, e, weights).predict(x) for e in np.eye(40)]).T
    assert_allclose([fit.equivalent_kernel([at]) for at in x], hat, atol=1e-7)
    assert fit.edf_ == pytest.approx(np.trace(hat))
    rest = np.eye(40) - hat
    assert fit.residual_df_ == pytest.approx(weights @ rest**2 @ (1 / weights), rel=1e-4)
    assert fit.sigma_**2 == pytest.approx(weights @ (rest @ y) ** 2 / fit.residual_df_)
    assert_allclose(fit.standard_error(x), fit.sigma_ * np.sqrt(hat**2 @ (1 / weights)), rtol=1e-4)


def test_a_robust_kernel_gives_the_robust_fit():
    fit = Loess(0.6, robust=True).fit(CARS["speed"], CARS["dist"], CARS["weight"])
    assert fit.equivalent_kernel([13.3]) @ CARS["dist"] == pytest.approx(fit.predict([13.3])[0])


def test_the_spline_minimises_the_loss_that_it_reports():
    x, y, _ = wave()
    order, unit = np.argsort(x), (x - x.min()) / np.ptp(x)
    exact = make_smoothing_spline(unit[order], y[order], lam=1e-3)
    fit, fine = SmoothingSpline(1e-3).fit(x, y), np.linspace(0, 1, 20_001)
    assert_allclose(fit.predict(x), exact(unit), atol=1e-8)
    assert fit.misfit_ == pytest.approx(np.sum((y - exact(unit)) ** 2))
    assert fit.penalty_ == pytest.approx(1e-3 * np.trapezoid(exact(fine, 2) ** 2, fine), rel=1e-5)
    path = fit.loss_path()
    assert path["misfit"].is_monotonic_increasing
    assert fit.misfit_ in path["misfit"].to_numpy()


def test_the_ends_of_lambda_interpolate_the_means_and_give_the_line():
    x, y, at = CARS["speed"], CARS["dist"], np.linspace(4, 25, 50)
    means = y.groupby(x).mean()
    through = SmoothingSpline(0).fit(x, y)
    assert_allclose(through.predict(at), CubicSpline(means.index, means, bc_type="natural")(at))
    assert through.edf_ == pytest.approx(19)
    assert_allclose(
        SmoothingSpline(1e12).fit(x, y).predict(at), np.polyval(np.polyfit(x, y, 1), at)
    )


def test_leave_one_out_leaves_out_rows_and_not_tied_groups():
    data = reference.example("mcycle")
    x, y = data["times"].to_numpy(), data["accel"].to_numpy()
    best = SmoothingSpline(criterion="loo").fit(x, y).lam_

    def error(lam):
        fit = SmoothingSpline(lam).fit(x, y)
        own = np.array([fit.equivalent_kernel([at])[row] for row, at in enumerate(x)])
        return np.mean(((y - fit.predict(x)) / (1 - own)) ** 2)

    assert error(best) < min(error(0.9 * best), error(1.1 * best))


@pytest.mark.parametrize("skewed", [False, True])
def test_fewer_knots_than_points_stay_near_the_full_spline(skewed, monkeypatch):
    x, y, _ = wave(6000)
    x = np.exp(x) if skewed else x
    thinned = SmoothingSpline().fit(x, y)
    monkeypatch.setattr(smoothing_spline, "MOST_KNOTS", 10_000)
    full = SmoothingSpline(thinned.lam_).fit(x, y)
    assert len(thinned.knots_) < 1500 < 5000 < len(full.knots_)
    assert_allclose(thinned.predict(x), full.predict(x), atol=1e-3 * y.std())
    assert_allclose(thinned.standard_error(x), full.standard_error(x), rtol=0.01)


@each(LINES[3:])
def test_weighted_basis_functions_sum_to_the_curve(smoother):
    fit, at = clone(smoother).fit(*wave()), np.linspace(-1, 7, 30)
    assert_allclose(fit.basis_functions(at).sum(axis=1), fit.predict(at), atol=1e-9)
    if isinstance(smoother, RegressionSpline):
        assert fit.basis_functions(at).shape[1] == fit.edf_


@each(LINES)
def test_a_noiseless_line_is_returned_and_continued(smoother):
    x, at = wave()[0], np.linspace(-2, 8, 21)
    assert_allclose(clone(smoother).fit(x, 3 - 2 * x).predict(at), 3 - 2 * at, atol=1e-6)


@each(ALL)
@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (0.1, 1e6), (86_400, 1.6e9)])
def test_units_and_offsets_do_not_matter(smoother, unit, offset):
    x, y, at = CARS["speed"], CARS["dist"], np.arange(4, 25, 0.5)
    moved = quietly(clone(smoother).fit, x * unit + offset, y).predict(at * unit + offset)
    assert_allclose(moved, quietly(clone(smoother).fit, x, y).predict(at), atol=1e-3)


@each(ALL)
def test_missing_and_weightless_rows_are_absent(smoother):
    x, y, weights = wave()
    expected = clone(smoother).fit(x[2:], y[2:], weights[2:]).predict(x)
    y[0], weights[1] = np.inf, 0
    with pytest.warns(RepairWarning, match="1 row"):
        fit = pickle.loads(pickle.dumps(clone(smoother).fit(x, y, weights)))
    assert_allclose(fit.predict(np.r_[x, np.nan]), np.r_[expected, np.nan])


@each([BinnedMean(10), RunningLine(5), SmoothingSpline(df=6), RegressionSpline(6)])
def test_three_distinct_values_give_a_finite_fit_and_a_warning(smoother):
    x, y = np.arange(100) % 3, wave(100)[1]
    with pytest.warns(RepairWarning):
        fit = clone(smoother).fit(x, y)
    assert np.abs(fit.band(np.linspace(0, 2, 9))).max() < 4


@given(
    st.lists(st.tuples(st.integers(0, 5), st.floats(-9, 9)), min_size=2, max_size=12),
    st.sampled_from(ALL),
)
def test_any_tied_data_gives_a_finite_fit(rows, smoother):
    x, y = np.array(rows).T
    fit = quietly(clone(smoother).fit, x, y)
    assert np.isfinite(fit.predict(np.linspace(-1, 6, 15))).all()
    assert 1 - 1e-6 <= fit.edf_ <= len(set(x)) + 1e-6
    if np.ptp(x) == 0 and not isinstance(smoother, RunningMean | RunningLine):
        assert_allclose(fit.predict([-1, 6]), y.mean(), atol=1e-4)


@each([SmoothingSpline(0), RegressionSpline(3), RunningMean(1)])
def test_seven_points_get_no_band_and_a_reason(smoother):
    with collect_notices() as notices:
        fit = clone(smoother).fit(*wave(7))
    assert "no degrees of freedom" in " ".join(notices)
    assert np.isnan(fit.band([1.0])).all()


@each([RunningLine(150), SmoothingSpline(), RegressionSpline(5, "natural")])
def test_prediction_bands_cover_at_their_level(smoother):
    x, y, _ = wave(20_000, seed=1)
    lower, upper = clone(smoother).fit(*wave(3000)[:2]).band(x, 0.9, "prediction")
    assert np.mean((lower <= y) & (y <= upper)) == pytest.approx(0.9, abs=0.015)


@pytest.mark.parametrize(
    ("smoother", "message"),
    [
        (RunningMean(0), "whole number"),
        (BinnedMean(2.5), "whole number"),
        (BinnedMean(equal="size"), "'width' or 'count'"),
        (SmoothingSpline(1, 3), "not both"),
        (SmoothingSpline(-1), "positive"),
        (SmoothingSpline(df=1), "at least 2"),
        (RegressionSpline(10**9), "from 0 to 200"),
        (RegressionSpline(basis="fourier"), "'natural'"),
    ],
)
def test_bad_parameters_are_named(smoother, message):
    with pytest.raises(InputError, match=message):
        smoother.fit(*wave())


def test_groups_get_their_own_curves_and_strangers_the_pooled_one():
    frame = mixed_frame()
    fit = Grouped(SmoothingSpline(df=5), "g").fit(frame[["x", "g"]], frame["y"])
    own = frame[frame["g"] == "b"]
    alone = SmoothingSpline(df=5).fit(own["x"], own["y"])
    assert_allclose(fit.predict(own), alone.predict(own["x"]))
    assert_allclose(fit.distribution(own).std(), alone.sigma_)
    assert fit.edf_ == pytest.approx(15)
    with pytest.warns(RepairWarning, match="'new'"):
        others = fit.predict(pd.DataFrame({"g": ["new", None], "x": [1.0, 1.0]}))
    pooled = SmoothingSpline(df=5).fit(frame["x"], frame["y"]).predict([1.0])[0]
    assert_allclose(others, [pooled, np.nan])


@each([BinnedMean(), RunningMean(), Loess(), SmoothingSpline(), RegressionSpline()])
def test_cross_validation_tests_on_each_fold(smoother):
    x, y, weights = wave(80)
    tuning = cross_validate(smoother, x, y, weights, folds=4, random_state=3)
    assert tuning.edf[0] > 10 > 3.5 > tuning.edf[-1] - isinstance(smoother, RegressionSpline)
    best = smoother.turned(tuning.knob, tuning.knob.values[tuning.minimum])
    for fold, (train, test) in enumerate(KFold(4, shuffle=True, random_state=3).split(x)):
        errors = y[test] - quietly(best.fit, x[train], y[train], weights[train]).predict(x[test])
        expected = np.average(errors**2, weights=weights[test])
        assert tuning.errors[tuning.minimum, fold] == pytest.approx(expected)
    limit = tuning.mean.min() + tuning.standard_error[tuning.minimum]
    assert tuning.mean[tuning.one_standard_error] <= limit
    assert (tuning.mean[tuning.one_standard_error + 1 :] > limit).all()


@pytest.mark.parametrize("k", [1, 5, 20])
def test_the_running_mean_s_simulated_variance_is_sigma_squared_over_k(k):
    experiment = Experiment(TRUTHS["wave"], noise=0.7, n_rows=200, n_samples=500)
    fits = quietly(simulate_fits, RunningMean(k), experiment)
    assert fits.variance.mean() == pytest.approx(0.7**2 / k, rel=0.04)
    path = tradeoff(RunningMean(), experiment)
    assert_allclose(path["variance"], 0.7**2 / path["value"])


def test_exact_bias_and_variance_are_what_simulation_finds():
    experiment = Experiment(TRUTHS["bump"], n_samples=300, seed=2)
    row = tradeoff(Loess(), experiment).iloc[10]
    fits = simulate_fits(Loess(row["value"]), experiment)
    assert fits.squared_bias.mean() == pytest.approx(row["squared_bias"], rel=0.05)
    assert fits.variance.mean() == pytest.approx(row["variance"], rel=0.08)
    errors = np.mean((fits.curves - fits.truth) ** 2, axis=0)
    assert_allclose(errors, fits.squared_bias + fits.variance)
    assert fits.mean_parts["error"] == pytest.approx(errors.mean())
    assert_array_equal(fits.curves, simulate_fits(Loess(row["value"]), experiment).curves)
