import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.added_variable import added_variable
from orangecontrib.reglab.compute.runtime.messages import InputError, RepairWarning
from orangecontrib.reglab.compute.smoothing import SmoothingSpline
from orangecontrib.reglab.datasets import EXAMPLES
from survey.tables import public_table
from tests import reference
from tests.tables import mixed_frame

FRAME = EXAMPLES["added_turning"].load()


@given(st.floats(0.001, 1), st.sampled_from(["partial", "augmented", "ceres", "3D"]))
def test_a_frame_is_the_paper_s_ridge_estimator_solved_directly(lam, kind):
    z, w, x, y = (FRAME[name].to_numpy() for name in ("Z2", "W", "X1", "Y"))
    curve = {
        "partial": lambda: [z],
        "augmented": lambda: [z, z**2],
        "ceres": lambda: [
            z,
            *(SmoothingSpline().fit(z, v).predict(z) for v in (FRAME["Z1"] + z**3, w + z**2)),
        ],
        "3D": lambda: [z, FRAME["Z1"], z**2, FRAME["Z1"] ** 2, z * FRAME["Z1"]],
    }[kind]()
    if kind == "ceres":
        x, w = FRAME["Z1"] + z**3, w + z**2
    u = np.column_stack([*curve, np.ones(100), x])
    rest = w - u @ np.linalg.lstsq(u, w)[0]
    v = np.c_[u, rest / np.linalg.norm(rest)]
    c = np.eye(v.shape[1])[-1]
    alpha = np.linalg.solve(v.T @ v + (1 - lam) / lam * np.outer(c, c), v.T @ y)
    gamma = alpha[-1] / np.linalg.norm(rest)
    delta = alpha[:-1] - gamma * np.linalg.lstsq(u, w)[0]
    component = u[:, : len(curve)] @ delta[: len(curve)]

    names, own = (["Z2", "Z1"], "augmented") if kind == "3D" else (["Z2"], kind)
    plot = added_variable(FRAME.assign(X1=x, W=w), "Y", names, "W", ["X1"], own, interaction=True)
    assert_allclose(plot.at(lam), y - v @ alpha + component - component.mean(), atol=1e-6)
    assert_allclose(plot.fitted(lam), v @ alpha, atol=1e-6)
    assert plot.coefficients(lam)["W"] == pytest.approx(gamma, abs=1e-6)


@pytest.mark.parametrize("case", reference.cases("car"), ids=lambda case: case["added"])
def test_the_last_frame_is_car_s(case):
    frame = reference.example("bike_rentals")[::40]
    plot = added_variable(frame, case["y"], [case["curve"]], case["added"], case["others"])
    assert_allclose(plot.at(1), case["ordinates"], atol=1e-6)
    row = plot.coefficient_table.set_index("coefficient").loc[case["curve"]]
    assert_allclose(row[["with", "standard_error"]], case["errors"])
    if case["classic"]:
        assert_allclose(np.c_[plot.added_residuals, plot.residuals(0)], case["classic"], atol=1e-6)


def test_weights_count_as_repeats_and_rows_stay_aligned():
    frame, weights = mixed_frame(60), np.arange(60) % 3
    plot = added_variable(frame, "y", ["x"], "g", ["z"], "augmented", sample_weight=weights)
    repeated = added_variable(
        frame.loc[frame.index.repeat(weights)], "y", ["x"], "g", ["z"], "augmented"
    )
    assert_allclose(np.repeat(plot.residuals(0.4), weights), repeated.residuals(0.4), atol=1e-9)
    assert np.isnan(plot.at(0.4)[::3]).all()


def bend(x, y):
    """The share of the variance that a parabola explains beyond a line."""
    line, parabola = (np.var(y - np.polyval(np.polyfit(x, y, degree), x)) for degree in (1, 2))
    return (line - parabola) / y.var()


def test_example_1_stretches_all_but_ceres():
    frame = EXAMPLES["added_collinear"].load()
    assert frame["Z"].corr(frame["W"]) == pytest.approx(0.99, abs=0.005)
    for kind in ("partial", "augmented", "ceres"):
        plot = added_variable(frame, "Y", ["Z"], "W", ["X1", "X2"], kind)
        stretch, bends = (
            np.ptp(plot.at(1)) / np.ptp(plot.at(0)),
            [bend(frame["Z"], plot.at(lam)) for lam in (0, 1)],
        )
        assert bends[0] > 0.5
        assert (
            (stretch < 1.3 and bends[1] > 0.08)
            if kind == "ceres"
            else (stretch > 3 and bends[1] < 0.01)
        )


def test_example_2_straightens_along_the_sum():
    frame = EXAMPLES["added_straightened"].load()
    plot = added_variable(frame, "Y", ["Z1", "Z2"], "W", ["X1", "X2"], "augmented")
    direction = plot.best_view(0).direction / frame[["Z1", "Z2"]].std()
    assert direction["Z1"] == pytest.approx(direction["Z2"], rel=0.1)
    assert (
        bend(frame["Z1"] + frame["Z2"], plot.at(0))
        > 0.8
        > 0.05
        > bend(frame["Z1"] + frame["Z2"], plot.at(1))
    )


def test_example_3_turns_towards_z1():
    assert FRAME["Z2"].corr(FRAME["W"]) == pytest.approx(0.92, abs=0.02)
    plot = added_variable(FRAME, "Y", ["Z1", "Z2"], "W", ["X1", "X2"], "augmented")
    angles = [plot.best_view(lam).angle for lam in (0, 0.3, 0.6, 1)]
    assert angles == sorted(angles, reverse=True)
    assert angles[0] > 55 > 35 > angles[-1] > 0


def test_the_best_view_finds_a_hidden_direction():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(2000, 3)) * [1, 50, 1], columns=["a", "b", "w"])
    frame["y"] = (frame["a"] * np.cos(-1) + frame["b"] / 50 * np.sin(-1)) ** 2
    assert added_variable(frame, "y", ["a", "b"], "w").best_view(1).angle == pytest.approx(
        -57.3, abs=1.5
    )


def test_a_repeated_column_changes_nothing():
    with pytest.warns(RepairWarning, match="changes nothing"):
        plot = added_variable(FRAME.assign(W=2 * FRAME["X1"]), "Y", ["Z1"], "W", ["X1"])
    assert_allclose(plot.at(1), plot.at(0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: added_variable(FRAME, "Y", ["Z1"], "Z1"), "more than one role"),
        (lambda: added_variable(FRAME, "Y", ["Z1", "Z2"], "W", kind="ceres"), "one variable"),
        (lambda: added_variable(FRAME, "Y", ["z1"], "W"), "Did you mean 'Z1'"),
        (lambda: added_variable(FRAME, "Y", ["Z1"], "W").at(2), "from 0 to 1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_ceres_on_few_rows_spans_about_what_car_s_does():
    cars = public_table("datasets/mtcars").astype({"cyl": "category"})
    plot = added_variable(cars, "mpg", ["disp"], "wt", ["hp", "cyl"], "ceres")
    assert np.ptp(plot.at(1)) == pytest.approx(13.45, rel=0.2)
    assert np.ptp(plot.at(0)) < np.ptp(cars["mpg"])
