import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from orangecontrib.reglab import datasets
from orangecontrib.reglab.compute.mars import MARS, MARSClassifier
from orangecontrib.reglab.compute.mars.backward import gcv
from orangecontrib.reglab.compute.mars.candidates import Parent, Pieces
from orangecontrib.reglab.compute.mars.features import MARSFeature
from orangecontrib.reglab.compute.mars.knots import KnotGrid
from orangecontrib.reglab.compute.mars.logistic import LOG_ODDS_SCALE
from orangecontrib.reglab.compute.mars.terms import Piece, names_in
from orangecontrib.reglab.compute.runtime.messages import InputError, RepairWarning
from tests import reference
from tests.compute.test_scikit_learn import WEIGHTS_ARE_NOT_REPEATS, failures, lenient
from tests.tables import mixed_frame, quietly


def rss_of(design, y, weights=1.0):
    root = np.sqrt(weights) * np.ones(len(y))
    design, y = design * root[:, None], (y.T * root).T
    return ((y - design @ np.linalg.lstsq(design, y)[0]) ** 2).sum()


def interacting(n=300, seed=0):
    frame = mixed_frame(n, seed)
    return frame, (frame.pop("y") + (frame["x"] - 3).abs() * frame["z"]).rename("y")


def error_over_earth_s(case):
    frame = pd.read_csv(Path(datasets.__file__).parent / f"{case['data']}.csv")
    if case["classes"]:
        frame["busy"] = 1 * (frame["rentals"] > 200)
    row = np.arange(1, len(frame) + 1)
    training, test = frame[row % 4 != 0], frame[row % 4 == 0]
    weights = (1 + row % 4 / 2)[row % 4 != 0] if case["weighted"] else None
    fit = (MARSClassifier if case["classes"] else MARS)(case["degree"])
    fit.fit(training[case["x"]], training[case["y"]], weights)
    found = fit.predict_proba(test)[:, 1] if case["classes"] else quietly(fit.predict, test)
    return np.sqrt(np.mean((test[case["y"]] - found) ** 2)) / case["rmse"]


def test_the_error_on_new_rows_is_that_of_earth():
    ratios = [error_over_earth_s(case) for case in reference.cases("earth")]
    assert stats.gmean(ratios) < 1.03
    assert max(ratios) < 1.1


def test_gcv_is_earth_s():
    for case in reference.cases("earth"):
        scores = gcv(np.full(case["n_terms"], case["rss"]), case["n_rows"], case["penalty"])
        assert scores[-1] == pytest.approx(case["gcv"], rel=1e-10)


@given(
    st.lists(st.tuples(st.integers(-5, 5), st.floats(-9, 9).map(lambda x: round(x, 2))), min_size=1)
)
def test_the_running_totals_are_the_plain_sums(rows):
    columns = np.array(rows, dtype=float).T
    v = np.cos(np.arange(len(rows)))
    grid = KnotGrid(columns, len(rows))
    differences = columns[:, None] - grid.knots[..., None]
    for side, hinges in enumerate([np.maximum(differences, 0), np.maximum(-differences, 0)]):
        assert_allclose(grid.products(v[:, None])[side][..., 0], hinges @ v, atol=1e-9)
        assert_allclose(grid.squares(v**2)[side], hinges**2 @ v**2, atol=1e-9)
        assert_array_equal(grid.counts(1.0 * (v > 0))[side], (hinges > 0) @ (1.0 * (v > 0)))


def test_each_offer_gains_what_least_squares_gains_and_the_pair_is_the_best():
    frame, y = interacting(400)
    y = np.c_[y, frame["x"] ** 2]
    learned = [MARSFeature.learned(frame[name]) for name in frame]
    columns = {feature.name: values for feature, values in learned}
    features = [feature for feature, _ in learned]
    piece = Piece("above", features[1], -0.5)
    column = piece.values(columns["z"])
    model = np.c_[np.ones(400), column, np.sin(frame["x"]), frame["x"]]
    basis = np.linalg.qr(model)[0].T
    # Half of the basis arrives later, as it does in the forward pass.
    residuals = y - basis[:2].T @ basis[:2] @ y
    pieces = Pieces(features, columns, 400)
    parent = Parent((piece,), column, {"x", "g"}, pieces, basis[:2], residuals)
    parent.project(basis[2:], basis[2:] @ residuals)

    def gain(*added):
        new = [column * each.values(columns[each.feature.name]) for each in added]
        return rss_of(model, y) - rss_of(np.column_stack([model, *new]), y)

    offers = parent.offers(0, 0, has_room=True)
    assert [offer.pieces[0].kind for offer in offers] == ["level", "line", "above"]
    assert_allclose([offer.score for offer in offers], [gain(*offer.pieces) for offer in offers])
    knots = pieces.grid.knots[0][parent._may_bend[0]]
    gains = [gain(*(Piece(side, features[0], t) for side in ("above", "below"))) for t in knots]
    assert len(knots) > 20
    assert offers[-1].score == pytest.approx(max(gains))


def test_each_size_on_the_path_is_least_squares_without_the_weakest_term():
    frame, y = interacting()
    weights = 1.0 + np.arange(300) % 3
    path = MARS(2, 12).fit(frame, y, weights).path_
    total = rss_of(np.ones((300, 1)), y.to_numpy(), weights)
    for size in (12, 7, 2):
        fit = MARS(2, 12, size).fit(frame, y, weights)
        design = fit.basis(frame)
        rss = rss_of(design, y.to_numpy(), weights)
        assert weights @ (y - fit.predict(frame)) ** 2 == pytest.approx(rss)
        others = [rss_of(np.delete(design, j, 1), y.to_numpy(), weights) for j in range(1, size)]
        assert_allclose(
            path["r2"][size - 2 : size], 1 - np.array([min(others), rss]) / total, atol=1e-12
        )
        assert_allclose(fit.terms_["r2_lost"][1:], (np.array(others) - rss) / total, atol=1e-12)
        assert fit.sigma_**2 == pytest.approx(rss / (300 - size - 1.5 * (size - 1)))
    assert fit.best_size_ == path["gcv"].idxmin() + 1


def test_an_exact_model_is_found_and_written_out():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"x": random.integers(-9, 9, 600), "z": random.integers(2, 30, 600)})
    frame["g"] = random.choice(["no", "yes"], 600)
    y = 5 - 9 * np.maximum(-2 - frame["x"], 0) + 0.5 * frame["z"] + 2 * (frame["g"] == "yes")
    assert MARS(2).fit(frame, y.rename("cost")).equation_.splitlines() == [
        "cost = 5",
        "    − 9 × max(0, −2 − x)",
        "    + 0.5 × z",
        "    + 2 × [g = yes]",
    ]


def test_a_date_bends_on_a_day_and_has_a_slope_per_day():
    days = np.arange(200) % 20
    frame = pd.DataFrame({"t": pd.Timestamp("2020-03-01") + pd.to_timedelta(days, "D")})
    fit = MARS().fit(frame, 1 + 3 * np.maximum(days - 9, 0))
    assert fit.equation_ == "y = 1\n    + 3 × max(0, days from 2020-03-10 to t)"
    assert_allclose(fit.predict(pd.DataFrame({"t": pd.to_datetime(["2020-04-09"])})), 91)


def test_units_offsets_and_the_order_of_the_rows_change_nothing():
    frame, y = interacting()
    expected = MARS(2).fit(frame, y).predict(frame)
    moved = frame.assign(x=1e6 + frame["x"] / 100, z=frame["z"] * 1e-12)[::-1]
    found = MARS(2).fit(moved, 1e6 + y[::-1], np.full(300, 1e-9)).predict(moved)
    assert_allclose(found[::-1] - 1e6, expected, atol=1e-5)


def test_a_far_value_does_not_hide_a_bend():
    x = np.r_[np.arange(300) % 30, 1e7]
    y = np.maximum(12 - x, 0)
    assert_allclose(MARS().fit(x[:, None], y).predict(x[:, None]), y, atol=1e-6)


def test_gaps_get_the_median_or_a_term_and_a_new_level_the_average():
    frame = pd.DataFrame({"x": np.arange(210.0) % 7, "g": np.repeat(["a", "b", None], 70)})
    frame.loc[::10, "x"] = np.nan
    y = frame["x"].fillna(20) + frame["g"].map({"a": 0, "b": 3}).fillna(9)
    with pytest.warns(RepairWarning, match="In 21 rows, the median .* 'x'"):
        fit = MARS().fit(frame, y)
    assert_allclose(fit.predict(frame), y, atol=1e-9)
    assert {"[x is missing]", "[g is missing]"} < set(fit.terms_["term"])
    with pytest.warns(RepairWarning, match="not seen 'new'"):
        assert_allclose(fit.predict(pd.DataFrame({"x": [1], "g": ["new"]})), 1 + 4)
    complete = MARS().fit(frame.dropna(), y[frame.dropna().index])
    assert_allclose(complete.predict(pd.DataFrame({"x": [np.inf], "g": ["b"]})), 3 + 3)


def test_only_the_given_pairs_share_a_term():
    frame, y = interacting()
    y += 3 * frame["x"] * (frame["g"] == "a")

    def pairs(**options):
        terms = MARS(**options).fit(frame, y).products_
        return {"".join(sorted(names_in(term))) for term in terms if len(term) > 1}

    assert pairs(degree=2) == {"xz", "gx"}
    assert pairs(degree=3, pairs=[("z", "x")]) == {"xz"}
    assert pairs(degree=1) == set()


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_classifier_is_the_penalised_logistic_fit_of_its_terms(n_classes):
    frame, y = interacting()
    y = pd.qcut(y + np.random.default_rng(1).logistic(size=300), n_classes, list("cab")[:n_classes])
    weights = (1.0 + frame.index.to_numpy() % 3) / 2
    fit = MARSClassifier(2).fit(frame, y, weights)
    assert list(fit.classes_) == list("cab")[:n_classes]
    chances = fit.predict_proba(frame)
    logs = np.log(chances) - np.log(chances).mean(axis=1, keepdims=True)
    pull = 2 * logs / LOG_ODDS_SCALE**2 / 300
    gradient = (fit.basis(frame).T * weights) @ (chances - np.eye(n_classes)[y.cat.codes] + pull)
    assert_allclose(gradient, 0, atol=1e-10)
    if n_classes == 2:
        assert_allclose(special.expit(fit.basis(frame) @ fit.terms_["coefficient"]), chances[:, 1])
        assert fit.equation_.startswith("log-odds(y = a) = ")
    assert_array_equal(pickle.loads(pickle.dumps(fit)).predict_proba(frame), chances)


def test_separated_classes_stay_finite_with_a_warning():
    x = np.arange(60.0)[:, None]
    with pytest.warns(RepairWarning, match="separates the classes"):
        fit = MARSClassifier().fit(x, x[:, 0] > 29)
    assert 3 < np.abs(fit.decision_function(x)).max() < 100


def test_a_wide_table_of_few_rows_grows_few_terms():
    random = np.random.default_rng(0)
    assert len(MARS().fit(random.normal(size=(150, 60)), random.normal(size=150)).path_) == 26


def test_with_nothing_to_learn_it_is_the_mean():
    frame = mixed_frame(50)
    assert MARS(2).fit(frame, np.full(50, 0.1), frame["x"]).equation_ == "y = 0.1"
    assert_allclose(MARS().fit(frame[[]], frame["y"]).predict(frame), frame["y"].mean())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degree": 0}, "degree"),
        ({"max_terms": 2.5}, "most terms"),
        ({"n_terms": 0}, "number of terms"),
        ({"penalty": -1}, "penalty"),
        ({"threshold": None}, "threshold"),
        ({"pairs": ["xz"]}, "two features"),
        ({"pairs": [("x", "Z")]}, "Did you mean 'z'"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        MARS(**options).fit(*interacting(30))


@lenient
@pytest.mark.parametrize("estimator", [MARS(max_terms=5), MARSClassifier(max_terms=5)], ids=repr)
def test_it_passes_scikit_learn_s_checks(estimator):
    failed = failures(estimator)
    assert {name: e for name, e in failed.items() if name not in WEIGHTS_ARE_NOT_REPEATS} == {}
