"""Whatever shortcut is taken, the numbers are those of calling the Orange model on a table."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from Orange import modelling, preprocess
from Orange.data import ContinuousVariable, Domain, Table
from Orange.projection import PCA
from Orange.widgets.data.owfeatureconstructor import FeatureFunc

from orangecontrib.reglab.bridge.explain import explained
from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.bridge.vivi_matrix import VIVIMatrix
from orangecontrib.reglab.compute.explain import partial_dependence, vivi
from orangecontrib.reglab.compute.gam import GAM
from tests.tables import mixed, mixed_frame, quietly

pytestmark = pytest.mark.filterwarnings(
    "ignore:The model fills in", "ignore:.*is clipped", "ignore::FutureWarning"
)
HEART = Table("heart_disease")[::2]
AGE = HEART.transform(Domain(HEART.domain.attributes[1:], HEART.domain["age"]))


def forest(**options):
    return modelling.RandomForestLearner(n_estimators=5, random_state=0, **options)


def rotated(data):
    return PCA(n_components=3)(data)(data)


@pytest.mark.parametrize(
    ("learner", "data", "scale", "counts_leaves"),
    [
        (forest(), AGE, "", True),
        (
            forest(
                preprocessors=[
                    preprocess.Discretize(),
                    preprocess.Continuize(),
                    preprocess.SklImpute(),
                ]
            ),
            AGE,
            "",
            True,
        ),
        (forest(preprocessors=[rotated]), AGE, "", False),
        (modelling.TreeLearner(binarize=True), AGE, "", True),
        (modelling.TreeLearner(), HEART, "probability", True),
        (modelling.GBLearner(n_estimators=5), HEART, "log_odds", True),
        (forest(), HEART, "probability", True),
        (forest(), HEART, "log_odds", False),
        (modelling.SVMLearner(), AGE, "", False),
        (GAMLearner(GAM("~ `chest pain` * `max HR` + age", "auto")), HEART, "probability", False),
    ],
)
def test_it_equals_calling_the_model(learner, data, scale, counts_leaves):
    model = quietly(learner, data)
    subject = explained(model, None, "0", scale).subject
    assert (subject.predictor.trees is not None) == counts_leaves
    assert subject.names == [variable.name for variable in data.domain.attributes]
    surface = partial_dependence(subject, None, ["chest pain", "max HR"], 3)
    for x, y, average in zip(*surface.points(), surface.average.ravel(), strict=True):
        changed = data.copy()
        with changed.unlocked():
            changed.set_column("chest pain", x)
            changed.set_column("max HR", y)
        scores = model(changed, model.Probs)[:, 0] if scale else model(changed)
        if scale == "log_odds":
            scores = np.log(1 / (1 / scores.clip(0.001, 0.999) - 1))
        assert average == pytest.approx(scores.mean(), abs=1e-9)
    fast, slow = (vivi(subject, grid_size=6, n_max=30, method=m) for m in ("auto", "predict"))
    assert_allclose(fast.interaction, slow.interaction, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("learner", "data"),
    [("XGBLearner", AGE), ("XGBLearner", HEART), ("CatGBLearner", Table("iris"))],
)
def test_the_trees_of_orange_s_boosting_learners_are_read(learner, data):
    pytest.importorskip("xgboost" if learner == "XGBLearner" else "catboost")
    subject = explained(quietly(getattr(modelling, learner)(n_estimators=5), data)).subject
    fast, slow = (vivi(subject, grid_size=6, n_max=30, method=m) for m in ("trees", "predict"))
    assert_allclose(fast.interaction, slow.interaction, rtol=0, atol=2e-5)


def test_a_column_computed_from_a_feature_follows_it():
    data = mixed(y=lambda frame: frame["x"] ** 2)
    square = ContinuousVariable(
        "square", compute_value=FeatureFunc("x ** 2", [("x", data.domain["x"])])
    )
    data = data.transform(Domain([*data.domain.attributes, square], data.domain.class_var))
    subject = explained(GAMLearner(GAM("y ~ square"))(data)).subject
    curves = partial_dependence(subject, None, "x")
    assert_allclose(curves.average, curves.grid.values**2, atol=1e-6)
    assert vivi(subject).unused == ("z", "g")


def test_levels_in_another_order_match_by_name():
    model, frame = forest()(mixed()), mixed_frame()
    frame["g"] = frame["g"].cat.reorder_categories(list("cab"))
    same, other = (vivi(explained(model, d).subject) for d in (None, to_table(frame, target="y")))
    assert_allclose(same.matrix, other.matrix)


def test_a_square_table_is_a_matrix_in_any_order_of_rows():
    matrix = vivi(explained(forest()(mixed())).subject).matrix
    table = to_table(matrix[::-1].reset_index(names="feature"))
    assert_allclose(VIVIMatrix.from_table(table).scores.matrix, to_frame(table).iloc[::-1, :3])


def test_xgboost_on_a_sparse_table_takes_its_zeros_for_gaps_here_too():
    from Orange.regression.xgb import XGBRegressor

    data = mixed(x=lambda frame: frame["x"].where(frame["z"] > 0, 0)).to_sparse()
    model = XGBRegressor(n_estimators=10)(data)
    subject = explained(model).subject
    assert_allclose(subject.predictor.at(subject.take(np.arange(200))), model(data), atol=1e-5)
