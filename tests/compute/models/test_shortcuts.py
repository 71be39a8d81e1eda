"""Each short cut gives what plain prediction gives, and is refused where it would not."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import ensemble, linear_model, preprocessing, svm
from sklearn.compose import make_column_transformer
from sklearn.datasets import make_friedman1
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.explain import (
    partial_dependence,
    subject_of,
    vivi,
)
from orangecontrib.reglab.compute.models.shortcuts import forests, kernels
from tests.tables import mixed_frame

pytestmark = pytest.mark.filterwarnings("ignore:The model fills in", "ignore:.*is clipped")
_x, Y = make_friedman1(200, 5, noise=0.5, random_state=0)
# Rounded, so that values lie on thresholds, and with zero among them.
X = pd.DataFrame(_x.round(1) - 0.5, columns=list("abcde"))
GAPPY = X.mask(np.random.default_rng(0).random(X.shape) < [0.15, 0.15, 0, 0, 0])
MIXED = GAPPY.assign(c=np.array(list("pqrst"))[(_x[:, 2] * 5).astype(int)])
CLASSES = np.digitize(Y, [12, 17])
TWO = (Y > 14) * 1
# The boosting libraries predict in 32 bits.
SINGLE_PRECISION = 2e-5


def assert_equals_predicting(model, x, y, tolerance=1e-9, **options):
    subject = subject_of(model, x, y, sample_weight=np.arange(200) % 3, **options)
    assert subject.predictor.shortcut.is_quicker(6)
    fast, slow = (
        vivi(subject, None, None, 9, 70, n_repeats=1, method=m) for m in ("auto", "predict")
    )
    assert slow.joint_size.to_numpy().max() > 0.01
    assert_allclose(fast.interaction, slow.interaction, rtol=0, atol=tolerance)
    assert_allclose(fast.joint_size, slow.joint_size, rtol=0, atol=tolerance)
    for names in ("d", ["c", "a"]):
        fast, slow = (
            partial_dependence(subject, None, names, 6, n_max=70, method=m)
            for m in ("auto", "predict")
        )
        assert_allclose(fast.average, slow.average, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("model", "x", "y", "options"),
    [
        (svm.SVR(C=10), X, Y, {}),
        (svm.NuSVR(C=100, gamma=1), X.assign(e=X["e"] * 1e9), Y, {}),
        (linear_model.Ridge(), X, Y, {}),
        (linear_model.LogisticRegression(), X, CLASSES, {"target_class": 1}),
        (ensemble.RandomForestClassifier(6, random_state=0), GAPPY, TWO, {}),
        (ensemble.ExtraTreesClassifier(5, max_depth=5, random_state=0), X, CLASSES, {}),
    ],
    ids=lambda value: type(value).__name__,
)
def test_scikit_learn_s_models(model, x, y, options, monkeypatch):
    monkeypatch.setattr(kernels, "_CELLS_IN_PIECE", 30_000)
    monkeypatch.setattr(forests, "_CELLS_IN_PIECE", 30_000)
    assert_equals_predicting(model.fit(x, y), x, y, **options)


@pytest.mark.parametrize(
    ("library", "kind", "y", "parameters"),
    [
        ("xgboost", "XGBRegressor", Y, {}),
        ("xgboost", "XGBRegressor", Y, {"tree_method": "exact", "gamma": 30}),
        ("xgboost", "XGBRegressor", Y, {"booster": "dart", "rate_drop": 0.5}),
        ("xgboost", "XGBRFRegressor", Y, {}),
        ("xgboost", "XGBClassifier", TWO, {}),
        ("xgboost", "XGBClassifier", CLASSES, {}),
        ("lightgbm", "LGBMRegressor", Y, {"verbose": -1}),
        ("lightgbm", "LGBMClassifier", CLASSES, {"verbose": -1}),
        ("catboost", "CatBoostRegressor", Y, {"allow_writing_files": False, "nan_mode": "Max"}),
        ("catboost", "CatBoostClassifier", TWO, {"allow_writing_files": False}),
        ("catboost", "CatBoostClassifier", CLASSES, {"allow_writing_files": False}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_boosting_libraries(library, kind, y, parameters):
    model = getattr(pytest.importorskip(library), kind)(n_estimators=6, **parameters).fit(GAPPY, y)
    with_new_gaps = GAPPY.assign(d=X["d"].mask(X.index % 7 == 0))
    assert_equals_predicting(model, with_new_gaps, y, SINGLE_PRECISION)


def test_xgboost_that_stopped_early_or_has_a_link():
    xgboost = pytest.importorskip("xgboost")
    model = xgboost.XGBRegressor(n_estimators=50, early_stopping_rounds=3, learning_rate=1)
    model.fit(X[:100], Y[:100], eval_set=[(X[100:], Y[100:])], verbose=False)
    assert len(subject_of(model, X).predictor.trees.each) == model.best_iteration + 1 < 47
    counts = xgboost.XGBRegressor(n_estimators=5, objective="count:poisson").fit(X, Y)
    assert subject_of(counts, X).predictor.shortcut is None


def test_a_forest_s_log_odds_at_more_points_than_a_word_has_bits():
    model = ensemble.RandomForestClassifier(3, random_state=0).fit(X, TWO)
    fast, slow = (vivi(model, X, TWO, 66, 70, method=m) for m in ("auto", "predict"))
    assert_allclose(fast.interaction, slow.interaction, rtol=0, atol=1e-9)


def coding(**options):
    numbers = make_pipeline(SimpleImputer(add_indicator=True), preprocessing.StandardScaler())
    parts = (preprocessing.OneHotEncoder(), ["c"]), (numbers, ["b", "a"])
    return make_column_transformer(*parts, remainder="passthrough", **options)


def test_a_pipeline_that_works_column_by_column():
    model = make_pipeline(coding(), svm.SVR(C=10)).fit(MIXED, Y)
    assert_equals_predicting(model, MIXED, Y)


def test_a_pipeline_that_gives_xgboost_a_sparse_matrix():
    last = pytest.importorskip("xgboost").XGBRegressor(n_estimators=6)
    model = make_pipeline(coding(sparse_threshold=1), last).fit(MIXED, Y)
    assert_equals_predicting(model, MIXED, Y, SINGLE_PRECISION)


@pytest.mark.parametrize(
    "model",
    [
        make_pipeline(PCA(3), svm.SVR()),
        make_pipeline(preprocessing.FunctionTransformer(np.fliplr), svm.SVR()),
        svm.SVR(kernel="poly"),
        linear_model.PoissonRegressor(),
    ],
)
def test_any_other_model_is_predicted(model):
    assert subject_of(model.fit(X, Y), X).predictor.shortcut is None


def test_a_short_cut_leaves_the_screening_of_features_as_it_is():
    with pytest.warns(UserWarning, match="Only the 2 of 5"):
        found = vivi(svm.SVR().fit(X, Y), X, Y, 10, 30, max_paired=2)
    assert found.interaction.isna().to_numpy().sum() == 18


def test_lightgbm_is_explained_though_it_renames_a_column_with_a_space():
    frame = mixed_frame().rename(columns={"x": "floor area"})
    X = frame[["floor area", "z"]]
    model = pytest.importorskip("lightgbm").LGBMRegressor(n_estimators=5, verbose=-1)
    found = rl.average_predictions(model.fit(X, frame["y"]), X, "floor area", [2.0])
    expected = model.predict(X.assign(**{"floor area": 2.0})).mean()
    assert found["estimate"][0] == pytest.approx(expected)
