from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from orangecontrib.reglab.compute.partition import (
    Step,
    TreedLinear,
    TreedLogistic,
    relevance,
    suggest_step,
)
from orangecontrib.reglab.compute.partition.features import SortedFeature
from orangecontrib.reglab.compute.partition.overview import Scores
from orangecontrib.reglab.compute.partition.regions import PlotPartition, Target
from orangecontrib.reglab.compute.partition.steps import gam_formula
from orangecontrib.reglab.compute.partition.validation import Split, rmse_and_bias
from orangecontrib.reglab.compute.runtime.messages import InputError, RepairWarning
from tests.tables import mixed_frame, quietly


def awkward(n, seed):
    random = np.random.default_rng(seed)
    columns = {
        "even": random.random(n),
        "tied": random.poisson(2, n) * 1.0,
        "skewed": 1e6 + random.lognormal(size=n).round(1),
        "g": pd.Categorical(random.choice(list("abc"), n, p=[0.7, 0.25, 0.05])),
        "h": random.random(n) < 0.5,
    }
    return pd.DataFrame(columns), np.sin(6 * columns["even"]) * columns["tied"] + random.normal(
        size=n
    )


def regions(frame, other, turns, min_size):
    """The plain recursive partition: pairs of the rows that made a region, and others in it."""
    if not turns:
        return [(frame, other)]
    x, distinct = frame[turns[0]], np.unique(frame[turns[0]])
    cuts = (distinct[1:] + distinct[:-1]) / 2
    sides = [min((x <= cut).sum(), (x > cut).sum()) for cut in cuts]
    if not sides or max(sides) < min_size:
        return regions(frame, other, turns[1:], min_size)
    cut = cuts[np.argmax(sides)]
    left, right = (
        (frame[side(x, cut)], other[side(other[turns[0]], cut)])
        for side in (np.less_equal, np.greater)
    )
    return regions(*left, turns[1:], min_size) + regions(*right, turns[1:], min_size)


def plain_r2(frame, other, names, depth, min_size, linear, adjusted=False, median=False):
    numeric = [name for name in names if frame[name].dtype == float]
    skew = {
        n: abs((frame[n].median() - frame[n].min()) / (np.ptp(frame[n]) or 1) - 0.5)
        for n in numeric
    }
    turns = sorted(numeric, key=skew.get) * depth
    factors = [name for name in names if name not in numeric]
    own, others = (f[factors].astype(str).sum(axis=1) for f in (frame, other))
    squares = count = 0
    for key in own.unique():
        for fitted, tested in regions(frame[own == key], other[others == key], turns, min_size):
            used = numeric * linear
            a, b = (
                np.c_[np.ones(len(f)), f[used] - fitted[used].iloc[0]] for f in (fitted, tested)
            )
            root = np.sqrt(fitted["w"].to_numpy())
            beta, _, rank, _ = np.linalg.lstsq(a * root[:, None], fitted["y"] * root, rcond=1e-7)
            if median:
                beta = [np.median(np.repeat(fitted["y"], fitted["w"]))]
            squares, count = squares + tested["w"] @ (tested["y"] - b @ beta) ** 2, count + rank
    total = other["w"] @ (other["y"] - np.average(other["y"], weights=other["w"])) ** 2
    return 1 - squares / total * ((len(frame) - 1) / (len(frame) - count) if adjusted else 1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("pairs", [False, True])
def test_scores_equal_the_plain_recursive_version(seed, pairs):
    frame, y = awkward(101 + seed, seed)
    weights, linear, adjusted = 1 + np.arange(len(y)) % 3 * (seed == 1), seed != 2, seed == 3
    options = {"model": "linear" if linear else "constant", "sample_weight": weights}
    scores = relevance(frame, y, pairs, 3, 5, adjusted, **options)
    whole = frame.assign(y=y, w=weights)
    for names, row in scores.iterrows():
        expected = [
            plain_r2(whole, whole, np.ravel(names), d, 5, linear, adjusted) for d in range(4)
        ]
        assert_allclose(row, expected, atol=1e-8, err_msg=str(names))


def test_validation_rows_score_the_training_fits():
    (frame, y), (other, other_y) = awkward(300, 0), awkward(100, 1)
    other["g"] = other["g"].cat.reorder_categories(list("cba"))
    for pairs in (False, True):
        scores = relevance(frame, y, pairs, 2, 20, validation=(other, other_y))
        for names, row in scores.iterrows():
            rows = frame.assign(y=y, w=1), other.assign(y=other_y, w=1)
            assert row[2] == pytest.approx(plain_r2(*rows, np.ravel(names), 2, 20, True), abs=1e-7)


@pytest.mark.parametrize("seed", range(2))
def test_medians_equal_the_plain_recursive_version(seed):
    (frame, y), (other, other_y) = awkward(120 + seed, seed), awkward(60, 9)
    weights = 1 + np.arange(len(y)) % 3 * seed
    whole = frame.assign(y=y, w=weights)
    tested = other.assign(y=other_y, w=1) if seed else whole
    options = {"sample_weight": weights, "validation": (other, other_y) if seed else None}
    for names in (["skewed"], ["g"], ["even", "tied"], ["tied", "h"]):
        found = relevance(frame[names], y, len(names) == 2, 2, 5, model="median", **options)
        expected = [plain_r2(whole, tested, names, d, 5, False, median=True) for d in range(3)]
        assert_allclose(found.iloc[0], expected, atol=1e-8)


@given(st.lists(st.sampled_from([0, 1, 2, np.nan]), min_size=2, max_size=30))
def test_a_median_never_beats_the_mean_on_its_own_rows(values):
    frame = pd.DataFrame({"a": values}).assign(g=lambda f: f["a"].astype("category"))
    y = np.exp(3 * np.sin(np.arange(len(values))))
    mean, median = (
        quietly(partial(relevance, model=model), frame, y, False, 2, 1)
        for model in ("constant", "median")
    )
    assert (median <= mean + 1e-9).all(axis=None)


def test_the_domain_partition_halves_the_range():
    frame, y = awkward(400, 0)
    scores = relevance(frame, y, True, 3, model="constant", partition="domain")
    cells = [pd.cut(frame[name], 8) for name in ("even", "skewed")]
    means = pd.Series(y).groupby(cells, observed=True).transform("mean")
    assert scores.loc["even", "skewed"][3] == pytest.approx(means.var() / pd.Series(y).var())


@given(st.lists(st.tuples(*[st.sampled_from([0, 1, 2, 2.5, np.nan])] * 2), min_size=2, max_size=40))
def test_r2_never_falls_with_depth(rows):
    frame = pd.DataFrame(rows, columns=["a", "b"]).assign(g=lambda f: f["a"].astype("category"))
    for pairs in (False, True):
        scores = quietly(relevance, frame, np.sin(np.arange(len(rows))), pairs, 3, 1).to_numpy()
        assert (np.diff(scores) > -1e-9).all()
        assert (np.abs(scores - 0.5) <= 0.5 + 1e-9).all()


def test_what_matters_ranks_above_noise_and_an_id_does_not():
    random = np.random.default_rng(0)
    names = ["wave", "local", "a", "b", *(f"noise{i}" for i in range(6))]
    frame = pd.DataFrame(random.uniform(-1, 1, (4000, 10)), columns=names)
    y = (
        np.cos(6 * frame["wave"])
        + 2 * frame["local"].between(0.3, 0.4)
        + 3 * frame["a"] * frame["b"]
    )
    y += random.normal(size=4000)
    frame["id"], frame["near_id"] = frame.index.astype(str), (frame.index % 3990).astype(str)
    single = relevance(frame, y, adjusted=True)[4]
    assert single[["wave", "local"]].min() > 0.03 > 0.01 > single.drop(["wave", "local"]).max()
    assert relevance(frame, y, True, adjusted=True)[4].idxmax() == ("a", "b")


def test_a_feature_gains_nothing_by_being_missing():
    x = np.linspace(0, 1, 100)
    with pytest.warns(RepairWarning, match="50 rows"):
        scores = relevance({"whole": x, "half": np.where(np.arange(100) % 2, x, np.nan)}, x)
    assert_allclose(scores[0], [1, 0.5], atol=0.001)


@pytest.mark.parametrize("partition", ["domain", "frequency"])
@pytest.mark.parametrize("names", ["even", "g", "even tied", "g skewed", "tied h", "g h"])
def test_regions_tile_both_layouts_and_summarise_their_rows(partition, names):
    frame, y = awkward(500, 0)
    features = [SortedFeature.of(frame[name]) for name in names.split()]
    found = Target(y, np.ones(500)).regions(features, PlotPartition(partition))
    x = np.column_stack([feature.values for feature in features])
    assert found.counts.sum() == 500
    assert_allclose(np.diff(found.by_frequency).prod(axis=(1, 2)), found.counts / 500)
    assert (found.by_domain[..., 0] <= found.extents[..., 0]).all()
    assert (found.by_domain[..., 1] >= found.extents[..., 1]).all()
    for index, box in enumerate(found.extents):
        own = y[((box[:, 0] <= x) & (x <= box[:, 1])).all(axis=1)]
        assert_allclose([found.mean[index], found.variance[index]], [own.mean(), own.var()])
        assert_allclose(
            found.percentiles[index], np.percentile(own, [5, 25, 50, 75, 95], method="hazen")
        )
    if names == "even":
        assert len(found.counts) == (5 if partition == "domain" else 16)


def test_a_treed_model_is_least_squares_in_each_part():
    frame = mixed_frame(600)
    steps = [
        Step("cubic", "x"),
        Step("split", "g"),
        Step("product", "x", "z"),
        Step("split", "z", "", (0.0,)),
    ]
    fit = TreedLinear(steps).fit(frame, frame["y"], weights := 1.0 + frame.index % 3)
    for _, part in frame.groupby(["g", frame["z"] > 0], observed=True):
        design = np.c_[np.vander(part["x"], 4), part["z"], part["x"] * part["z"]]
        root = np.sqrt(weights[part.index]).to_numpy()
        expected = design @ np.linalg.lstsq(design * root[:, None], part["y"] * root)[0]
        assert_allclose(fit.predict(part), expected, atol=1e-8)
    assert fit.edf_ == 36
    with pytest.warns(RepairWarning, match="'new'"):
        strange = fit.predict(pd.DataFrame({"x": [1.5, np.nan], "z": 0, "g": ["new", "a"]}))
    assert_allclose(strange, [2, np.nan], atol=0.2)


@pytest.mark.parametrize(
    ("truth", "names", "kind"),
    [
        (lambda f: f["x"], ["x"], "line"),
        (lambda f: (f["x"] - 3) ** 2, ["x"], "parabola"),
        (lambda f: 3 * np.log(f["x"]), ["x"], "log"),
        (lambda f: 4 * (f["x"] > 2), ["x"], "split"),
        (lambda f: f["x"] * f["z"], ["x", "z"], "product"),
        (lambda f: f["x"] * f["z"] + f["z"] ** 2, ["x", "z"], "quadratic_surface"),
        (lambda f: f["x"] ** 2 * f["z"], ["x", "z"], "cubic_surface"),
    ],
)
def test_the_right_transformation_is_suggested(truth, names, kind):
    frame = mixed_frame(1000)
    y = (truth(frame) + np.random.default_rng(2).normal(0, 0.3, 1000)).to_numpy()
    step = suggest_step([], names, frame, y, np.ones(1000))
    assert step.kind == kind
    assert kind != "split" or np.abs(np.array(step.thresholds) - 2).min() < 0.02


def test_a_cubic_surface_fits_a_squared_times_b_exactly():
    frame = mixed_frame()
    y = frame["x"] ** 2 * frame["z"] + (frame["g"] == "a") * frame["x"] ** 2
    fit = TreedLinear([Step("cubic_surface", "x", "z"), Step("cubic_surface", "g", "x")])
    assert_allclose(fit.fit(frame, y).predict(frame), y, atol=1e-9)
    assert fit.edf_ == 10 + 2 * 3


@given(st.lists(st.integers(0, 2), min_size=4, max_size=4), st.booleans())
def test_joined_parts_share_one_least_squares_fit(labels, by_level):
    x = np.linspace(0, 4, 80, endpoint=False) + 0.01
    frame = pd.DataFrame({"x": x, "g": [f"l{int(v)}" for v in x], "z": np.cos(9 * x)})
    y, own = np.sin(3 * x), np.array(labels)[x.astype(int)]
    members = np.array(["l0", "l1", "l2", "l3"] if by_level else range(4))
    groups = tuple(tuple(members[np.equal(labels, label)].tolist()) for label in set(labels))
    split = (
        Step("split", "g", "z", (), groups)
        if by_level
        else Step("split", "x", "z", (1, 2, 3), groups)
    )
    found = TreedLinear([split]).fit(frame, y).predict(frame)
    design = np.c_[np.ones(80), frame[["z"] if by_level else ["x", "z"]]]
    for rows in (own == label for label in labels):
        expected = design[rows] @ np.linalg.lstsq(design[rows], y[rows])[0]
        assert_allclose(found[rows], expected, atol=1e-9)


@pytest.mark.parametrize(("groups", "message"), [(((0, 5),), "no part 5"), (((0, 1), (1,)), "two")])
def test_bad_groups_are_named(groups, message):
    with pytest.raises(InputError, match=message):
        TreedLinear([Step("split", "x", "", (3,), groups)]).fit(mixed_frame(), np.arange(200))


def test_a_treed_model_of_two_classes_is_logistic_in_each_part():
    frame = mixed_frame(1500)
    slopes = np.where(frame["g"] == "a", 1.5, -1)
    y = 1.0 * (slopes * frame["z"] > np.random.default_rng(1).logistic(size=1500))
    fit = TreedLogistic([Step("split", "g", "z")]).fit(frame, y, np.full(1500, 1e-6))
    for _, part in frame.groupby("g", observed=True):
        plain = LogisticRegression(C=1e9, tol=1e-9).fit(part[["z"]], y[part.index])
        assert_allclose(fit.predict(part), plain.predict_proba(part[["z"]])[:, 1], atol=1e-3)
    assert fit.deviance_ == pytest.approx(2 * log_loss(y, fit.predict(frame), normalize=False))
    # As a share of ones, this line in the log-odds would look like a cubic.
    steep = 1.0 * (3 * frame["z"] > np.random.default_rng(2).logistic(size=1500)).to_numpy()
    assert suggest_step([], ["z"], frame, steep, np.ones(1500), binary=True).kind == "line"
    with pytest.raises(InputError, match="0 or 1"):
        TreedLogistic().fit(frame, frame["x"])


@pytest.mark.parametrize("names", [["x"], ["g"], ["x", "z"], ["g", "x"]])
def test_a_suggestion_is_never_a_step_that_the_model_has(names):
    frame = mixed_frame(400)
    y = np.random.default_rng(3).normal(size=400)
    steps = [Step("product", "x", "z"), Step("product", "x", "g")]
    step = suggest_step(steps, names, frame, y, np.ones(400))
    assert TreedLinear([*steps, step]).fit(frame, y).edf_ > TreedLinear(steps).fit(frame, y).edf_


def test_steps_make_a_gam_s_formula():
    steps = [Step("line", "a b"), Step("cubic", "x"), Step("split", "g", "x")]
    assert gam_formula(steps, {"g"}) == "~ `a b` + s(x, bs='cr', by=g) + g"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_depth": 99}, "depth"),
        ({"model": "cubic"}, "'linear'"),
        ({"target": [1] * 200}, "not vary"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        relevance(mixed_frame(), **{"target": np.arange(200), **options})


@pytest.mark.parametrize(
    ("values", "held"),
    [
        ([np.nan, *range(7)], [6, 7]),
        (pd.date_range("2020-01-01", periods=8)[::-1], [0, 1]),
        (pd.Categorical(list("abaabaab")), [1, 4, 7]),
    ],
)
def test_a_split_holds_out_the_top_of_a_column_or_one_level(values, held):
    found = Split("x", "b", 0.25, 0).held_out(pd.DataFrame({"x": values}), np.ones(8, bool))
    assert np.flatnonzero(found).tolist() == held


def test_errors_are_weighted_and_leave_out_unknown_rows():
    found = rmse_and_bias(np.array([1, -3, np.nan]), np.array([3.0, 1, 1]))
    assert found == pytest.approx((np.sqrt(3), 0))


def test_scores_that_differ_only_by_rounding_keep_the_data_s_order():
    values = np.array([[0.3], [0.1 + 0.2], [0.5]])
    assert values[1] > values[0]
    assert Scores([(0,), (1,), (2,)], values).order(0) == [2, 0, 1]
