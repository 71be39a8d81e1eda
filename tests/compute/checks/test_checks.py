import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from orangecontrib.reglab.compute.checks import QQ, normal_reference, qq_curve, residuals, sorting
from orangecontrib.reglab.compute.distributions import Normal
from orangecontrib.reglab.compute.runtime.messages import RepairWarning


def test_residual_kinds_have_their_closed_forms():
    model, y = Normal(np.array([1.0, 2, 3]), np.array([1.0, 2, 4])), np.array([2, 0, np.nan])
    assert_allclose(residuals(model, y, "response"), [1, -2, np.nan])
    assert_allclose(residuals(model, y, "pearson"), [1, -1, np.nan])
    assert_allclose(residuals(model, y, "quantile"), [1, -1, np.nan])
    assert_allclose(residuals(model, y, "uniform"), stats.norm.cdf([1, -1, np.nan]))
    with pytest.raises(ValueError, match="no residual kind 'other'"):
        residuals(model, y, "other")


def test_quantile_residuals_stay_finite_far_into_both_tails():
    y = np.array([-500.0, -40, 40, 500])
    assert_allclose(residuals(Normal(np.zeros(4), np.ones(4)), y), y)


def test_weights_scale_the_variance_and_zero_removes_a_row():
    model = Normal.weighted(np.zeros(3), 2.0, np.array([1.0, 4, 0]))
    assert_allclose(model.ppf(stats.norm.cdf(1)), [2, 1, np.nan])
    assert_allclose(model.sample(3), model.sample(3))


def test_the_normal_reference_has_the_residuals_standard_deviation():
    y = np.random.default_rng(0).normal(1, 3, 50)
    assert_allclose(normal_reference(np.zeros(50), y, np.ones(50)).std(), y.std(ddof=1))
    with pytest.raises(ValueError, match="held-out"):
        normal_reference(y, y, np.ones(50))


def test_few_residuals_are_not_binned():
    r, rank = np.random.default_rng(0).normal(size=40), np.arange(1, 41)
    curve = qq_curve(r, level=0.9)
    assert_allclose(curve.observed, np.sort(r))
    assert_allclose(curve.theoretical, stats.norm.ppf((rank - 0.5) / 40))
    for edge, probability in ((curve.lower, 0.05), (curve.upper, 0.95)):
        assert_allclose(edge, stats.norm.ppf(stats.beta.ppf(probability, rank, 41 - rank)))
    assert_allclose(QQ.of(r).positions(r)[np.argsort(r)], curve.theoretical)


@given(st.integers(0, 99), st.integers(1, 3000), st.integers(3, 200))
def test_binning_keeps_the_extremes_the_order_and_the_mean(seed, n, bins):
    r = np.random.default_rng(seed).standard_t(2, n).round(seed % 4)
    curve = qq_curve(r, bins)
    assert len(curve.observed) <= bins
    assert curve.count.sum() == n
    assert (curve.observed[0], curve.observed[-1]) == (r.min(), r.max())
    assert (np.diff(curve.theoretical) > 0).all()
    assert curve.observed @ curve.count == pytest.approx(r.sum(), abs=1e-6)


def test_bins_are_equal_steps_of_arc_length():
    curve = qq_curve(np.random.default_rng(0).exponential(size=200_000), bins=100)
    steps = np.hypot(np.diff(curve.theoretical), np.diff(curve.observed))
    full = steps[(curve.count[1:] > 500) & (curve.count[:-1] > 500)]
    assert full.max() / full.min() < 1.1


def test_the_band_covers_at_its_level():
    random = np.random.default_rng(0)
    outside = [qq_curve(random.normal(size=60), level=0.9).outside for _ in range(1500)]
    assert np.mean(outside) == pytest.approx(0.1, abs=0.012)


def test_bad_residuals_are_counted_or_refused():
    with pytest.warns(RepairWarning, match="2 missing"):
        assert qq_curve([0, 1, np.nan, np.inf]).count.sum() == 2
    for arguments, message in [(([],), "no finite"), (([1], 2), "bins"), (([1], 9, 95), "level")]:
        with pytest.raises(ValueError, match=message):
            qq_curve(*arguments)


@given(st.lists(st.floats(), min_size=1, max_size=300), st.sampled_from([0, 1e-3, 1e6]))
def test_sorting_by_buckets_is_sorting(odd, spread):
    random = np.random.default_rng(0)
    values = random.permutation(np.r_[odd, spread * random.standard_normal(500)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sorting, "BUCKET", 20)
        np.testing.assert_array_equal(sorting.sorted_values(values), np.sort(values))
