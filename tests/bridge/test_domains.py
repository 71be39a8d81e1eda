"""An Orange model gets its data as it had it in training, or says what is lacking."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from Orange import modelling, preprocess
from Orange.classification import LogisticRegressionLearner
from Orange.data import ContinuousVariable, Domain
from Orange.preprocess import impute
from Orange.preprocess.transformation import Identity
from Orange.projection import PCA
from Orange.regression import LinearRegressionLearner
from Orange.widgets.data.owfeatureconstructor import FeatureFunc

from orangecontrib.reglab.bridge.explain import explained
from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.explain import partial_dependence, vivi
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.runtime.messages import InputError
from orangecontrib.reglab.compute.smoothing import Loess
from tests.tables import mixed, mixed_frame, quietly

pytestmark = pytest.mark.filterwarnings("ignore:The model fills in")


class Unannounced(Identity):
    """Says that it is made of one column, and reads another too."""

    InheritEq = True

    def __call__(self, data):
        return data.get_column("z") * np.nan_to_num(data.get_column("x"))


def with_a_hidden_product(data):
    product = ContinuousVariable("p", compute_value=Unannounced(data.domain["z"]))
    return data.transform(Domain([data.domain["x"], product], data.domain.class_var))


@pytest.mark.parametrize(
    "step", [preprocess.Impute(impute.Model(modelling.TreeLearner())), with_a_hidden_product]
)
def test_a_column_that_reads_others_follows_them(step):
    frame = mixed_frame().assign(z=lambda f: f["x"] + f["z"] / 5)
    frame["y"] = 3 * frame["z"]
    frame.loc[100:, "z"] = np.nan
    data = to_table(frame, target="y")
    model = LinearRegressionLearner([step, preprocess.Continuize(), preprocess.SklImpute()])(data)
    curves = partial_dependence(explained(model).subject, None, "x", 4)
    brute = [model(to_table(frame.assign(x=x), target="y")).mean() for x in curves.grid.values]
    assert_allclose(curves.average, brute)


def product_of(data):
    sources = [(name, data.domain[name]) for name in "xz"]
    return ContinuousVariable("d", compute_value=FeatureFunc("x * z", sources))


def component_of(data):
    return PCA(n_components=1)(data).domain.attributes[0].copy(name="d")


@pytest.mark.parametrize("derive", [product_of, component_of])
def test_a_derived_column_needs_all_that_it_is_made_of(derive):
    data = mixed()
    model = GAMLearner(GAM("y ~ s(d)"))(
        data.transform(Domain([derive(data)], data.domain.class_var))
    )
    assert np.ptp(model(data)) > 0.1
    with pytest.raises(InputError, match="no column 'z'"):
        model(to_table(mixed_frame().drop(columns="z"), target="y"))


@pytest.mark.parametrize(
    "learner", [GAMLearner(GAM("~ s(z) + s(x)")), SmootherLearner(Loess(), ["z", "x"])], ids=repr
)
def test_an_array_has_the_columns_of_the_data_or_of_the_model(learner):
    data = to_table(mixed_frame().drop(columns="g"), target="y")
    model = learner(data)
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert_array_equal(each(data.X), model(data))
        assert_array_equal(each(data.transform(each.domain).X), model(data))


@pytest.mark.parametrize("rescale", [preprocess.Normalize(), preprocess.Scale()], ids=repr)
@pytest.mark.parametrize(
    "other", [preprocess.Impute(), preprocess.Randomize(rand_seed=1)], ids=repr
)
def test_rescaling_is_skipped_wherever_it_stands_among_the_steps(rescale, other):
    data = mixed(x=lambda frame: frame["x"].mask(frame.index % 9 == 0))

    def fit(*steps):
        learner = GAMLearner(GAM("~ log(x) + z"), preprocess.PreprocessorList(steps))
        return quietly(quietly(learner, data), data)

    assert_allclose(fit(rescale, other), fit(other))
    assert_allclose(fit(other, rescale), fit(other))


def test_rescaling_that_feeds_a_rotation_is_kept():
    def rotate(data):
        return PCA(n_components=1)(data)(data)

    data = mixed(x=lambda frame: 1000 * frame["x"])
    learner = GAMLearner(GAM("~ PC1"), [preprocess.Normalize(), rotate])
    assert_allclose(learner.preprocess(data).X, rotate(preprocess.Normalize()(data)).X)


@pytest.mark.parametrize("formula", ["cbind(y, f) ~ s(x)", "z ~ s(x)"])
def test_a_model_predicts_on_its_own_table_whatever_its_response(formula):
    frame = mixed_frame().assign(y=lambda f: f["x"].round(), f=lambda f: 7 - f["y"])
    data = to_table(frame, target="y")
    model = quietly(GAMLearner(GAM(formula, "auto")), data)
    assert_allclose(model(data), model.estimator.predict(frame))


@pytest.mark.parametrize("learner", [GAMLearner(), LogisticRegressionLearner()], ids=repr)
def test_a_class_with_no_training_rows_is_not_explained(learner):
    frame = mixed_frame()
    classes = pd.Categorical(
        np.where(frame["y"] > frame.index % 3, "high", "low"), ["low", "high", "rare"]
    )
    model = quietly(learner, to_table(frame.assign(y=classes), target="y"))
    with pytest.raises(InputError, match="no rows of the class 'rare'"):
        explained(model, None, "rare")
    high, low = (explained(model, None, name).subject for name in ("", "low"))
    assert high.title == "Log-odds of y = high"
    rows = high.take(np.arange(9))
    p = model(model.original_data[:9], model.Probs)
    assert_allclose(high.predictor.at(rows), np.log(p[:, 1] / p[:, 0]))
    assert_allclose(low.predictor.at(rows), -high.predictor.at(rows))


def test_orange_s_logistic_regression_has_its_own_log_odds():
    data = mixed(y=lambda frame: pd.Categorical(frame["x"] + frame["z"] > 3))
    subject = explained(LogisticRegressionLearner(C=100)(data)).subject
    assert partial_dependence(subject, None, "x").average[0] < -10
    assert vivi(subject).interaction.max().max() < 1e-9
