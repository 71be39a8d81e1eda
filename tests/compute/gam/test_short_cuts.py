"""Each quick way to a basis or to a sum over rows, against the plain computation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_interp_spline
from scipy.spatial.distance import cdist
from scipy.special import xlogy
from sklearn.base import clone

from orangecontrib.reglab.compute.gam import GAM, estimator
from orangecontrib.reglab.compute.gam.bases import cubic, radial
from orangecontrib.reglab.compute.gam.bases.plate import PlateSums, plate_kernel
from orangecontrib.reglab.compute.gam.bases.splines import pieces_at
from orangecontrib.reglab.compute.gam.bases.thin_plate import ThinPlateBasis
from orangecontrib.reglab.compute.gam.building import assemble, diagonal, smooths
from orangecontrib.reglab.compute.gam.fitting import engine, newton
from orangecontrib.reglab.compute.gam.fitting.cholesky import Cholesky
from orangecontrib.reglab.compute.gam.fitting.penalties import Penalty
from orangecontrib.reglab.compute.gam.inference import fitted_rows, summary
from orangecontrib.reglab.compute.gam.model import batch, design, matrix
from orangecontrib.reglab.compute.runtime.messages import InputError
from tests.tables import mixed_frame

FRAME = mixed_frame(1200)
FRAME = FRAME.assign(
    w=1 + FRAME.index % 3,
    count=np.random.default_rng(0).poisson(np.exp(FRAME["y"] / 2)),
    many=(FRAME.index % 600).astype(str),
)


def assert_same_fit(found, plain):
    rows = FRAME[:1000]
    assert_allclose(found.predict(rows), plain.predict(rows), atol=1e-7)
    assert_allclose(found.standard_error(rows), plain.standard_error(rows), rtol=1e-6)
    for name in ("edf_", "aic_", "deviance_explained_", "variance_explained_"):
        assert_allclose(getattr(found, name), getattr(plain, name), rtol=1e-6)


def assert_same_optimum(found, plain):
    """Each search stops at its own place near it."""
    errors = plain.standard_error(FRAME)
    assert (np.abs(found.predict(FRAME) - plain.predict(FRAME)) < 1e-3 * errors).all()
    assert_allclose(found.standard_error(FRAME), errors, rtol=1e-3)
    assert found.aic_ == pytest.approx(plain.aic_, abs=0.01)


@pytest.mark.parametrize("n_breaks", [1, 2, 7, 64, 2000])
def test_pieces_are_those_that_a_sorted_search_finds(n_breaks):
    random = np.random.default_rng(0)
    breaks = np.sort(random.normal(size=n_breaks))
    position = np.r_[breaks, random.normal(0, 3, 100)]
    assert_array_equal(pieces_at(position, breaks), np.searchsorted(breaks, position, "right"))


def test_running_sums_multiply_as_the_matrix_of_a_thin_plate_does():
    random = np.random.default_rng(0)
    knots = np.sort(random.lognormal(size=(400, 1)), axis=0) - 1
    basis = ThinPlateBasis(np.zeros(1), 1.0, 2, knots, random.normal(size=(400, 3)))
    quick = basis.between_knots(k=5)
    assert not isinstance(quick, np.ndarray)
    assert_allclose(quick @ basis.delta, basis.radial(knots) @ basis.delta, rtol=1e-10)
    x = random.uniform(knots[0], knots[-1], 50)
    plain = np.column_stack([basis.radial(x[:, None]) @ basis.delta, np.ones(50), x])
    assert_allclose(basis.rows(x[None]).values.T, plain, rtol=1e-10)


@pytest.mark.parametrize("term", ["s(x)", "s(x, bs='cr')", "s(x, bs='cc')", "s(x, bs='ps', m=1)"])
def test_sums_of_powers_give_the_means_of_the_rows(term):
    basis = GAM(f"y ~ {term}").fit(FRAME[:100]).fit_.design.terms[1].basis
    x = np.random.default_rng(0).normal(3, 3, (1, 110_000))
    places, values = basis.rows(x)
    plain = np.bincount(places.ravel(), values.ravel()) / x.size
    assert_allclose(basis.means(x), plain, rtol=1e-9)


@pytest.mark.parametrize("k", [3, 4, 12])
def test_periodic_splines_are_those_that_scipy_interpolates(k):
    knots, at = np.linspace(0, 1, k) ** 2, np.linspace(0, 1, 50)
    plain = make_interp_spline(knots, np.eye(k - 1)[[*range(k - 1), 0]], bc_type="periodic")
    assert_allclose(cubic._periodic_splines(knots)(at), plain(at), atol=1e-12)


def plain_kernel(points, knots):
    squared = cdist(points, knots, "sqeuclidean")
    return xlogy(squared, squared)


def test_the_plate_kernel_has_every_digit_at_any_distance():
    distances = np.r_[0, 1, np.sqrt(2), np.geomspace(1e-70, 1e70, 5001)]
    points, knots = np.column_stack([distances, 0 * distances]), np.zeros((1, 2))
    assert_allclose(plate_kernel(points, knots), plain_kernel(points, knots), rtol=1e-15)


@pytest.mark.parametrize("spread", ["uniform", "lognormal", "far value"])
def test_cells_give_the_sums_over_all_the_knots(spread):
    random = np.random.default_rng(0)
    points = getattr(random, spread.replace("far value", "normal"))(size=(4000, 2)) * [1, 3]
    if spread == "far value":
        points[0] = 999
    knots, delta = points[:1000], random.normal(size=(1000, 3))
    points = np.vstack([points, points[:100] - 20])  # Some lie beyond all cells.
    plate, plain = PlateSums(knots, delta), plain_kernel(points, knots) @ delta
    assert (plate._places(points) > 0).mean() > 0.8
    tolerance = 1e-10 * np.median(np.abs(plain))
    assert_allclose(plate.at(points).T, plain, rtol=1e-12, atol=tolerance)
    assert_allclose(plate.means(points), plain.mean(axis=0), rtol=1e-12, atol=tolerance)


@pytest.mark.parametrize(("n_inputs", "order"), [(2, 2), (2, 3), (3, 2)])
def test_a_surface_has_the_means_of_its_rows(n_inputs, order):
    random = np.random.default_rng(0)
    x = random.uniform(size=(n_inputs, 3000))
    delta = random.normal(size=(1000, 2))
    basis = ThinPlateBasis(np.full(n_inputs, 0.5), 2.0, order, x.T[:1000] / 2 - 0.25, delta)
    values = np.hstack([basis.rows(half).values for half in np.split(x, 2, axis=1)])
    assert_allclose(basis.rows(x).values, values, atol=1e-10)
    assert_allclose(basis.means(x), values.mean(axis=1), atol=1e-10)


def test_points_are_sorted_as_their_whole_text_is():
    random = np.random.default_rng(0)
    points = np.unique(random.choice([-1, 1, 1.5, 10, 1e-5, -0.25, 1e20], (200, 3)), axis=0)
    points = random.permutation(np.vstack([points, random.normal(size=(50, 3))]))
    texts = ["*".join(f"{value:.15g}" for value in row) for row in points]
    assert_array_equal(radial._order_as_text(points), np.argsort(texts))


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ s(x) + z", {"rho": 0.3}),
        ("y ~ s(x) + g", {"family": "quantile", "tau": 0.7}),
        ("count ~ s(x) + s(z, bs='cr') + s(many, bs='re')", {"family": "poisson"}),
        (["y ~ s(x) + g", "~ s(z, k=8) + g"], {}),
        (["y ~ g + z", "~ s(x)"], {}),
    ],
)
def test_dense_columns_give_the_fit_of_sparse_ones(formula, options, monkeypatch):
    found = GAM(formula, **options).fit(FRAME, sample_weight=FRAME["w"])
    layout = found.fit_.design
    assert batch.Batch.of(layout, layout.encode(FRAME), slice(0, len(FRAME))).dense
    errors = found.standard_error(FRAME, layout.n_predictors - 1)
    monkeypatch.setattr(batch, "_FEWEST_DENSE_ROWS", np.inf)
    assert_allclose(errors, found.standard_error(FRAME, layout.n_predictors - 1), rtol=1e-9)
    assert_same_fit(found, GAM(formula, **options).fit(FRAME, sample_weight=FRAME["w"]))


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("count ~ s(x) + te(x, z, k=3) + offset(log(w))", {"family": "poisson"}),
        ("y ~ s(x, bs='cr') + g", {"family": "quantile", "tau": 0.7}),
    ],
)
def test_a_large_fit_keeps_no_rows_and_is_the_same(formula, options, monkeypatch):
    plain = GAM(formula, **options).fit(FRAME)
    monkeypatch.setattr(matrix, "_MOST_CHEAP_VALUES_KEPT", 0)
    monkeypatch.setattr(matrix, "_ROWS_IN_BATCH", 700)
    if "tau" not in options:
        monkeypatch.setattr(matrix, "MAX_STORED_VALUES", 0)
    assert_same_fit(GAM(formula, **options).fit(FRAME), plain)


def test_a_large_fit_builds_again_only_the_rows_that_it_could_not_keep(monkeypatch):
    plain = GAM("count ~ s(x, bs='cr')", "poisson").fit(FRAME)
    starts, of = [], batch.Batch.of
    monkeypatch.setattr(matrix, "_MOST_CHEAP_VALUES_KEPT", 5000)  # of 6000
    monkeypatch.setattr(matrix, "_SHARE_STILL_KEPT", 0.3)
    monkeypatch.setattr(matrix, "_ROWS_IN_BATCH", 300)
    monkeypatch.setattr(
        batch.Batch, "of", lambda *given: starts.append(given[2].start) or of(*given)
    )
    found = clone(plain).fit(FRAME)
    assert starts.count(0) == 1 < starts.count(300)
    assert_same_fit(found, plain)


def test_the_rows_of_a_surface_are_always_kept(monkeypatch):
    monkeypatch.setattr(matrix, "_MOST_CHEAP_VALUES_KEPT", 0)
    monkeypatch.setattr(matrix, "MAX_STORED_VALUES", 0)
    with pytest.raises(InputError, match="over 8 GB"):
        GAM("y ~ s(x, z)").fit(FRAME[:100])


def test_sums_from_the_linear_predictors_are_those_from_the_columns(monkeypatch):
    gam = GAM("count ~ s(x) + offset(log(w))", "poisson")
    monkeypatch.setattr(fitted_rows, "_ROWS_IN_RUN", 500)
    found = clone(gam).fit(FRAME)
    sums = fitted_rows.FittedRows.sums
    monkeypatch.setattr(
        fitted_rows.FittedRows,
        "sums",
        lambda rows, *arguments: sums(replace(rows, other_rows=rows.model.matrix), *arguments),
    )
    assert_same_fit(found, gam.fit(FRAME))


def test_the_steps_that_a_large_model_shares_among_cores_give_the_same(monkeypatch):
    gam = GAM(["y ~ g + s(x, bs='cr') + ti(x, z, k=4)", "~ s(z, bs='cr', k=4)"])
    plain = clone(gam).fit(FRAME)
    monkeypatch.setattr(design, "_LARGE_BLOCK", 0)
    monkeypatch.setattr(summary, "_FEWEST_FOR_THREADS", 0)
    assert_same_fit(gam.fit(FRAME), plain)
    for name in ("terms_", "concurvity_", "basis_check_"):
        pd.testing.assert_frame_equal(getattr(gam, name), getattr(plain, name))


def test_runs_of_four_give_the_products_of_the_whole_columns():
    formulas = ["y ~ te(x, z, k=4) + g + s(z, bs='ps', m=1, k=5)", "~ s(x, bs='cc', k=5) + z"]
    layout = GAM(formulas).fit(FRAME[:200]).fit_.design
    rows = batch.Batch.of(layout, layout.encode(FRAME), slice(0, 50))
    assert (rows.bounds[1:] - rows.fours).tolist() == [16, 4]
    # (predictors, rows, raw columns)
    x = np.stack([rows.predictors(unit) for unit in np.eye(layout.raw_size)], axis=2)
    random = np.random.default_rng(0)
    weights, square = random.normal(size=(2, 2, 50)), random.normal(size=layout.raw_square)
    weights, square = weights + weights.transpose(1, 0, 2), square + square.T
    half = np.zeros(layout.raw_square)
    rows.add_half_gram(weights, half)
    assert_allclose(half + half.T, np.einsum("kia,kmi,mib->ab", x, weights, x), atol=1e-12)
    forms = np.einsum("kia,ab,mib->kmi", x, square, x)
    assert_allclose(rows.quadratic_forms(square), forms, atol=1e-12)


@pytest.mark.parametrize(
    "formula", ["y ~ te(x, z, k=5)", "y ~ s(x) + te(x, z, bs=c('cc', 'cc'))", "y ~ t2(x, z, k=4)"]
)
def test_a_large_model_s_qr_and_start_give_the_same_fit(formula, monkeypatch):
    plain = GAM(formula).fit(FRAME)
    monkeypatch.setattr(smooths, "tensor_axes", lambda *_: None)
    monkeypatch.setattr(diagonal, "_FEWEST_FOR_QR", 0)
    monkeypatch.setattr(newton, "_DEAR_STEP", 0)
    assert_same_optimum(GAM(formula).fit(FRAME), plain)


@pytest.mark.parametrize(
    ("formula", "options", "has_axes"),
    [
        ("y ~ te(x, z, k=c(6, 4))", {"method": "ML"}, True),
        ("y ~ te(x, z, k=4)", {"select": True}, True),
        ("y ~ g + te(x, z, k=4, by=g, bs=c('ps', 'cc'))", {}, True),
        ("y ~ te(x, z, k=4, by=w)", {}, True),
        ("y ~ te(x, z, w, k=3)", {}, True),
        ("y ~ s(x) + s(z) + ti(x, z)", {}, True),
        ("y ~ te(x, z, sp=c(0, 1))", {}, True),
        ("y ~ te(x, z, bs='cs')", {}, False),  # No free function is there to centre the others.
    ],
)
def test_a_tensor_s_margins_give_the_fit_of_its_whole_penalties(
    formula, options, has_axes, monkeypatch
):
    made, make = [], smooths.tensor_axes
    monkeypatch.setattr(smooths, "tensor_axes", lambda *own: made.append(make(*own)) or made[-1])
    found = GAM(formula, **options).fit(FRAME)
    assert [axes is not None for axes in made] == [has_axes]
    monkeypatch.setattr(smooths, "tensor_axes", lambda *_: None)
    assert_same_optimum(found, GAM(formula, **options).fit(FRAME))


def test_a_wide_inverse_is_mirrored_strip_by_strip():
    columns = np.random.default_rng(0).normal(size=(400, 300))
    inverse = Cholesky(columns.T @ columns, Penalty.ridge(np.ones(300))).inverse()
    assert_allclose(inverse, np.linalg.inv(columns.T @ columns + np.eye(300)), atol=1e-14)


def test_a_fellner_schall_step_nears_the_optimum(monkeypatch):
    steps = []

    def record(model, penalties, rho):
        nearer = newton.nearer_start(model, penalties, rho)
        steps.extend(newton.trial_at(model, penalties, each).criterion for each in (rho, nearer))
        return nearer

    monkeypatch.setattr(newton, "_DEAR_STEP", 0)
    monkeypatch.setattr(engine, "nearer_start", record)
    GAM("y ~ te(x, z, k=6)").fit(FRAME)
    assert steps[1] < steps[0] - 1


@pytest.mark.parametrize(
    ("formula", "family"),
    [("y ~ s(x) + offset(z)", "gaussian"), ("count ~ s(x) + g - 1", "poisson")],
)
def test_the_response_is_summed_in_the_pass_of_the_cross_products(formula, family, monkeypatch):
    passes, total = [], matrix.ModelMatrix.total
    monkeypatch.setattr(
        matrix.ModelMatrix, "total", lambda *given: passes.append(1) or total(*given)
    )
    found = GAM(formula, family).fit(FRAME, sample_weight=FRAME["w"])
    n_passes = len(passes)
    monkeypatch.setattr(estimator, "assemble", lambda *given: assemble(*given[:-1]))
    assert_same_fit(found, GAM(formula, family).fit(FRAME, sample_weight=FRAME["w"]))
    assert len(passes) == 2 * n_passes + 1
