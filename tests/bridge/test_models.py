import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from Orange.classification import LogisticRegressionLearner
from Orange.data import Table
from Orange.evaluation import RMSE, CrossValidation
from Orange.modelling import RandomForestLearner
from Orange.preprocess import Continuize, Impute, Normalize
from Orange.regression import LinearRegressionLearner

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.models import assess, predict
from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.compute.smoothing import Loess
from tests.tables import mixed, mixed_frame, quietly

OURS = [GAMLearner(GAM("y ~ s(x) + z + g")), SmootherLearner(Loess(0.4), ["x", "z"])]
ANY = [*OURS, LinearRegressionLearner(), RandomForestLearner(random_state=0)]


@pytest.mark.parametrize("learner", OURS, ids=str)
def test_the_model_is_the_estimator_with_the_table_s_weights(learner):
    frame, weights = mixed_frame(), np.arange(200.0) % 3
    table = to_table(frame, target="y", weights=weights)
    model = learner(table)
    x = frame[[variable.name for variable in model.domain.attributes]]
    expected = type(learner.estimator)(**learner.estimator.get_params()).fit(x, frame["y"], weights)
    assert_allclose(model(table), expected.predict(x))
    assert_allclose(model(table.X), expected.predict(x))
    assert model(table[3]) == pytest.approx(expected.predict(x)[3])
    assert_array_equal(pickle.loads(pickle.dumps(model))(table), model(table))
    assert np.isnan(assess(model, None).y).tolist() == (weights == 0).tolist()


@pytest.mark.parametrize("learner", OURS, ids=str)
def test_cross_validation_survives_gaps_and_a_rare_level(learner):
    frame = mixed_frame()
    frame["g"] = frame["g"].cat.add_categories("rare")
    frame.loc[0, "g"], frame.loc[1, "g"], frame.loc[2:5, "x"] = "rare", np.nan, np.nan
    results = quietly(CrossValidation(k=4), to_table(frame, target="y"), [learner])
    assert results.failed == [False]
    assert RMSE(results)[0] < 1


def test_an_unseen_level_gets_a_warning_and_not_the_missing_value_rule():
    model = OURS[0](mixed())
    new = mixed(g=lambda frame: frame["g"].cat.rename_categories({"c": "new"}))
    with pytest.warns(RepairWarning, match="'new' in 'g'"):
        assert np.isfinite(model(new)).all()


@pytest.mark.parametrize("learner", ANY, ids=str)
def test_levels_are_matched_by_name(learner):
    model = learner(mixed())
    recoded = mixed(g=lambda frame: frame["g"].cat.reorder_categories(["c", "a", "b"]))
    assert_allclose(predict(model, recoded), model(mixed()))


@pytest.mark.parametrize("learner", ANY, ids=str)
def test_an_absent_or_misread_column_is_named(learner):
    model = learner(mixed())
    with pytest.raises(ValueError, match="no column 'z'"):
        assess(model, to_table(mixed_frame().drop(columns="z"), target="y"))
    with pytest.raises(ValueError, match="no column 'y'"):
        assess(model, to_table(mixed_frame().drop(columns="y")))
    commas = mixed(z=lambda frame: frame["z"].astype(str).str.replace(".", ",").astype("category"))
    with pytest.raises(ValueError, match=r"'z'.*decimal comma"):
        assess(model, commas)


@pytest.mark.parametrize("preprocessor", [Normalize(), Impute(), Continuize()], ids=repr)
def test_preprocessors_apply_to_new_data_and_keep_the_units(preprocessor):
    model = quietly(GAMLearner(preprocessors=[preprocessor]), mixed())
    assert_allclose(model(mixed(seed=1)), GAMLearner()(mixed())(mixed(seed=1)), atol=1e-6)
    assert model.estimator.effect("s(x)")["x"].max() > 5.9


def test_held_out_rows_win_over_remembered_ones():
    model = LinearRegressionLearner()(mixed())
    assert assess(model, None).on_training_rows
    held_out = assess(model, mixed(50, seed=1))
    assert (len(held_out.y), held_out.on_training_rows, held_out.assumes_normal) == (
        50,
        False,
        True,
    )


def test_a_classifier_is_assessed_for_one_class_whichever_classes_the_rows_have():
    iris = Table("iris")
    model = LogisticRegressionLearner()(iris)
    chances = model(iris, model.Probs)
    assert assess(model, None).event == "iris = Iris-virginica"
    frame = to_frame(iris)[50:]
    frame["iris"] = frame["iris"].cat.set_categories(["Iris-virginica", "Iris-versicolor"])
    for code, name in enumerate(iris.domain.class_var.values):
        assessed = assess(model, to_table(frame, target="iris"), name)
        assert_array_equal(assessed.y, iris.Y[50:] == code)
        assert_allclose(assessed.distribution.mean(), chances[50:, code].clip(1e-4, 1 - 1e-4))
    frame["iris"] = frame["iris"].cat.rename_categories(["a", "b"])
    with pytest.raises(ValueError, match="none of the model's classes"):
        assess(model, to_table(frame, target="iris"))


def test_a_class_with_no_training_rows_is_not_the_one_that_is_checked():
    model = LogisticRegressionLearner()(Table("iris")[:100])
    assert assess(model, None).event == "iris = Iris-versicolor"


def test_a_classifier_gets_sparse_rows_as_they_are(monkeypatch):
    data = Table("iris").to_sparse()
    model = LogisticRegressionLearner()(data)
    call, given = type(model).__call__, []

    def watched(self, rows, *arguments):
        given.append(rows.is_sparse())
        return call(self, rows, *arguments)

    monkeypatch.setattr(type(model), "__call__", watched)
    assess(model, None)
    assert given == [True]
