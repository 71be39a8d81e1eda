import itertools
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import ensemble, inspection
from sklearn.compose import make_column_transformer
from sklearn.datasets import make_friedman1
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor

from orangecontrib.reglab.compute.explain import VIVI, partial_dependence, vivi, zen_paths
from orangecontrib.reglab.compute.explain.network import network
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.runtime.messages import InputError, RepairWarning
from tests.tables import mixed_frame, quietly

_x, Y = make_friedman1(300, 6, noise=0.5, random_state=0)
X = pd.DataFrame(_x, columns=[f"x{i}" for i in range(1, 7)])
CLASSES = np.digitize(Y, [12, 17])
SMALL = {"n_estimators": 12, "random_state": 0}
TREES = [
    (DecisionTreeRegressor(max_leaf_nodes=40), Y, {}),
    (ensemble.RandomForestRegressor(**SMALL), Y, {}),
    (ensemble.ExtraTreesRegressor(**SMALL), Y, {}),
    (ensemble.GradientBoostingRegressor(**SMALL), Y, {}),
    (ensemble.HistGradientBoostingRegressor(max_iter=10), Y, {}),
    (
        ensemble.RandomForestClassifier(**SMALL),
        CLASSES,
        {"scale": "probability", "target_class": 1},
    ),
    (ensemble.GradientBoostingClassifier(**SMALL), CLASSES, {"target_class": 1}),
    (ensemble.GradientBoostingClassifier(**SMALL), Y > 14, {"target_class": False}),
    (ensemble.HistGradientBoostingClassifier(max_iter=5), CLASSES, {}),
]


def product(frame):
    return frame["x1"] * frame["x2"] + np.sin(frame["x3"])


@pytest.mark.parametrize(("model", "y", "options"), TREES, ids=lambda v: type(v).__name__)
def test_counting_leaves_equals_predicting(model, y, options):
    model.fit(X, y)
    options = {**options, "n_max": 70, "sample_weight": np.arange(300) % 3}
    fast, slow = (
        vivi(model, X, y, 66, method=method, **options) for method in ("trees", "predict")
    )
    assert slow.interaction.to_numpy().max() > 0
    assert_allclose(fast.interaction, slow.interaction, rtol=0, atol=1e-9)
    assert_allclose(fast.joint_size, slow.joint_size, rtol=0, atol=1e-9)
    for names in ("x4", ["x2", "x1"]):
        fast, slow = (
            partial_dependence(model, X, names, 6, method=m, **options)
            for m in ("trees", "predict")
        )
        assert_allclose(fast.average, slow.average, rtol=0, atol=1e-9)


def test_counting_leaves_follows_missing_values():
    gappy = X.mask(np.random.default_rng(0).random(X.shape) < 0.15)
    model = ensemble.RandomForestRegressor(**SMALL).fit(gappy, Y)
    with pytest.warns(RepairWarning, match="fills in"):
        fast, slow = (
            vivi(model, gappy, Y, 20, 80, method=method) for method in ("trees", "predict")
        )
    assert_allclose(fast.interaction, slow.interaction, rtol=0, atol=1e-9)


@pytest.mark.parametrize("method", ["trees", "predict"])
@pytest.mark.parametrize("names", [["x1"], ["x1", "x2"]])
def test_partial_dependence_is_scikit_learn_s(method, names):
    pytest.importorskip("sklearn", "1.7", "Older versions take no grid of ours.")
    model = ensemble.RandomForestRegressor(**SMALL).fit(X, Y)
    ours = partial_dependence(model, X, names, 5, method=method)
    grids = [ours.grid] if len(names) == 1 else ours.grids
    values = {grid.axis.title: grid.values for grid in grids}
    kind = "both" if len(names) == 1 else "average"
    theirs = inspection.partial_dependence(
        model, X, names, custom_values=values, method="brute", kind=kind
    )
    assert_allclose(ours.average, theirs["average"][0], rtol=0, atol=1e-9)
    if len(names) == 1:
        assert_allclose(ours.individual, theirs["individual"][0][ours.rows])


def test_h_and_importance_have_their_closed_forms():
    found = vivi(product, X, product(X), grid_size=300, n_repeats=20)
    centred = (X["x1"] - X["x1"].mean()) * (X["x2"] - X["x2"].mean())
    assert found.interaction.loc["x1", "x2"] == pytest.approx(centred.std(ddof=0))
    assert np.count_nonzero(found.interaction) == 2
    normalised = found.with_normalized(True).interaction
    assert normalised.loc["x2", "x1"] == pytest.approx(centred.std() / (X["x1"] * X["x2"]).std())
    assert normalised.loc["x5", "x6"] == 0
    assert found.importance["x3"] == pytest.approx(np.sqrt(2 * np.sin(X["x3"]).var()), rel=0.03)
    assert found.importance_spread["x3"] > 0 == found.importance["x6"]


def test_h_singles_out_the_first_two_of_friedman_s_benchmark():
    x, y = make_friedman1(2000, 10, random_state=1)
    found = vivi(ensemble.GradientBoostingRegressor(random_state=0).fit(x, y), x, y)
    strongest, second = found.to_frame().query("measure == 'interaction'").iloc[:2].itertuples()
    assert (strongest.feature, strongest._2) == ("x0", "x1")
    assert strongest.value > 3 * second.value


def test_an_additive_pipeline_has_no_interaction_in_the_user_s_variables():
    frame = mixed_frame().assign(g=lambda f: f["g"].astype(str))
    x, y = frame[["x", "z", "g"]], frame["y"]
    coding = make_column_transformer((OneHotEncoder(), ["g"]), remainder="passthrough")
    model = make_pipeline(coding, LinearRegression()).fit(x, y)
    found = vivi(model, x, y, 10, normalized=True)
    assert found.names == ["x", "z", "g"]
    assert not found.interaction.to_numpy().any()
    assert_allclose(np.diff(partial_dependence(model, x, "g").average), 1, atol=0.2)
    classifier = make_pipeline(coding, LogisticRegression(C=0.05)).fit(x, y > 1)
    assert vivi(classifier, x, y > 1, 10).interaction.to_numpy().max() < 1e-9
    assert vivi(classifier, x, y > 1, 10, scale="probability").interaction.to_numpy().max() > 1e-3


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_gam_s_terms_say_which_pairs_need_computing(family):
    y = Y if family == "gaussian" else (Y + 9 * X["x6"] > 19) * 1
    gam = GAM("~ te(x1, x2, k=3) + x4", family).fit(X, y)
    found = vivi(gam, X, y, 10, 60)
    plain = vivi(gam, X, y, 10, 60, predict=lambda model, x: model.predict(x, "link"))
    assert_allclose(found.interaction, plain.interaction, atol=1e-9)
    assert found.unused == ("x3", "x5", "x6")


def test_many_features_are_screened_and_the_rest_is_unknown():
    with pytest.warns(RepairWarning, match="Only the 2 of 6"):
        found = vivi(product, X, product(X), 20, 50, max_paired=2)
    assert found.interaction.loc["x1", "x2"] > 0
    assert found.interaction.isna().to_numpy().sum() == 28
    assert set(found.order()[:2]) == {"x1", "x2"}


def test_results_arrive_as_they_come():
    known = []
    vivi(
        product,
        X,
        Y,
        5,
        20,
        on_progress=lambda so_far: known.append(so_far().interaction.count().sum()),
    )
    assert known == list(range(6, 37, 2))


def test_own_importance_is_the_model_s():
    model = ensemble.RandomForestRegressor(**SMALL).fit(X, Y)
    assert_allclose(vivi(model, X, None, importance="own").importance, model.feature_importances_)


def test_accumulated_effects_do_not_extrapolate():
    x = pd.DataFrame({"a": X["x1"], "b": X["x1"] + 0.02 * X["x2"]})
    found = partial_dependence(
        lambda f: f["a"] + 50 * np.maximum(abs(f["a"] - f["b"]) - 0.2, 0), x, "a"
    )
    assert_allclose(found.accumulated, found.grid.values, atol=1e-9)
    assert np.ptp(found.average - found.grid.values) > 5


def test_grids_are_distinct_observed_values():
    x = pd.DataFrame(
        {"whole": np.arange(300) ** 2 // 99, "rare": [0.0] * 299 + [7], "gappy": X["x1"]}
    )
    x.loc[:9, "gappy"] = np.nan
    for name in x:
        values = quietly(partial_dependence, lambda f: f.sum(axis=1), x, name).grid.values
        assert set(values) <= set(x[name])
        assert (np.diff(values) > 0).all()
        assert values[-1] == x[name].max()


def test_extrapolated_areas_are_found_for_every_kind_of_pair():
    x = X[X["x1"] + X["x2"] < 1].assign(g=lambda f: f["x1"] > 0.5, h=lambda f: f["x2"] > 0.5)

    def holds(names, *points):
        return partial_dependence(product, x, names, 4).support.holds(*np.array(points).T).tolist()

    assert holds(["x1", "x2"], (0.3, 0.3), (0.7, 0.7)) == [True, False]
    assert holds(["g", "x2"], (0, 0.7), (1, 0.3), (1, 0.7)) == [True, True, False]
    assert holds(["g", "h"], (0, 1), (1, 0), (1, 1)) == [True, True, False]


SCORES = VIVI.from_scores(
    {"a": 0.1, "b": 5, "c": 1, "d": 3, "e": 0}, {("b", "c"): 1.0, ("d", "a"): 0.8, ("a", "b"): 0.2}
)


def test_a_matrix_from_other_scores_is_seriated():
    assert SCORES.order() == ["b", "c", "d", "a", "e"]
    assert SCORES.top(2) == ["b", "d"]
    assert np.isnan(SCORES.interaction.loc["e", "a"])
    pd.testing.assert_frame_equal(VIVI.from_matrix(SCORES.matrix[::-1]).matrix, SCORES.matrix)


def test_a_network_is_cut_clustered_and_laid_out():
    found = network(SCORES, "star", 0.5, hide_isolated=True, clustered=True, moved={"a": (2, 2)})
    assert found.matrix.names == ["b", "c", "d", "a"]
    assert found.edges.tolist() == [[2, 3], [0, 1]]
    assert_array_equal(found.places[[0, 1, 3]], [[0, 0], [0, 1], [2, 2]])
    assert len(found.hulls) == 2
    b, c, _, _, e = network(SCORES, "force").places
    assert np.linalg.norm(b - c) < 0.6 * np.linalg.norm(b - e)


@given(st.lists(st.booleans(), min_size=15, max_size=15), st.permutations(range(1, 16)))
def test_zen_paths_visit_every_edge_as_they_promise(present, weights):
    names, pairs = list("abcdef"), list(itertools.combinations("abcdef", 2))
    given = {
        pair: weight * kept for pair, weight, kept in zip(pairs, weights, present, strict=True)
    }
    interaction = VIVI.from_scores(dict.fromkeys(names, 1), given).interaction
    edges = sorted((pair for pair in pairs if given[pair]), key=given.get, reverse=True)

    def steps(path):
        return [tuple(sorted(step)) for step in pairwise(path)]

    assert [s for path in zen_paths(interaction, 0, "strict") for s in steps(path)] == edges
    graph, paths = nx.Graph(edges), zen_paths(interaction, 0, "greedy")
    assert len(paths) == nx.number_connected_components(graph)
    for path in paths:
        own = [edge for edge in edges if edge[0] in path]
        assert steps(path)[0] == own[0]
        assert set(own) <= set(steps(path))
        odd = [node for node in set(path) if graph.degree[node] % 2]
        # Starting on the heaviest edge can cost one more, unless it begins a shortest path.
        assert 0 <= len(steps(path)) - len(own) - max(len(odd) // 2 - 1, 0) <= bool(odd)
    assert len(zen_paths(interaction, 0, "strict", connect=True)) == bool(edges)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vivi(product, X, Y, grid_size=1), "grid size"),
        (lambda: vivi(product, X, Y, method="trees"), "not a sum of trees"),
        (lambda: vivi(lambda x: x, X, Y), "one number a row"),
        (lambda: vivi(LinearRegression().fit(X, Y), X.drop(columns="x2"), Y), "no column 'x2'"),
        (lambda: partial_dependence(product, X, "X1"), "Did you mean 'x1'"),
        (lambda: VIVI.from_matrix(X), "square"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
