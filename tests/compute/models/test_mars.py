"""The short cut for MARS gives what predicting gives."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.explain import vivi
from orangecontrib.reglab.compute.mars import MARS, MARSClassifier
from orangecontrib.reglab.compute.models.subject import subject_of
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from tests.compute.mars.test_mars import interacting
from tests.tables import quietly

SMALL = {"n_max": 40, "grid_size": 8}


def awkward():
    """With a date, gaps, levels in an order of their own, and a feature of no use."""
    frame, y = interacting()
    frame["x"] = pd.to_datetime(frame["x"] * 100, unit="D").dt.round("D")
    frame["z"] = frame["z"].mask(frame.index % 11 == 0)
    return frame.assign(idle=1.0), y


def scores(*arguments, **options):
    found = quietly(lambda: vivi(*arguments, **SMALL, **options))
    return found.importance, found.interaction


def test_a_regression_is_explained_from_its_terms():
    frame, y = awkward()
    fit = quietly(MARS(2).fit, frame, y)
    frame["g"] = frame["g"].cat.reorder_categories(list("cab"))
    predictor = subject_of(fit, frame).predictor
    assert predictor.used.tolist() == [True, True, True, False]
    assert predictor.can_interact(0, 1)
    assert not predictor.can_interact(1, 2)
    for ours, plain in zip(scores(fit, frame, y), scores(fit.predict, frame, y), strict=True):
        assert_allclose(ours, plain, atol=1e-9)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("scale", ["log_odds", "probability"])
def test_a_classifier_is_explained_on_either_scale(n_classes, scale):
    frame, y = awkward()
    fit = quietly(MARSClassifier(2).fit, frame, pd.qcut(y, n_classes, labels=False))

    def plain(rows):
        chances = fit.predict_proba(rows)
        if scale == "probability":
            return chances[:, 0]
        logs = np.log(chances)
        return logs[:, 0] - (logs[:, 1] if n_classes == 2 else logs.mean(axis=1))

    subject = subject_of(fit, frame, y, target_class=0, scale=scale)
    assert not subject.predictor.used[3]
    assert (subject.predictor.terms is None) == (scale == "probability")
    assert_allclose(scores(subject)[1], scores(plain, frame, y)[1], atol=1e-9)


def test_a_new_level_is_told_of_and_keeps_what_the_terms_say():
    frame, y = interacting()
    fit = MARS(2).fit(frame, y)
    frame["g"] = frame["g"].cat.rename_categories({"c": "new"})
    predictor = quietly(subject_of, fit, frame).predictor
    assert not predictor.can_interact(1, 2)
    with pytest.warns(RepairWarning, match="not seen 'new'"):
        predictor.at(np.array([[1.0, 0, 2]]))


def test_a_model_of_an_array_has_the_short_cut_and_a_changed_one_loses_it():
    class Squared(MARS):
        def predict(self, X):
            return super().predict(X) ** 2

    frame, y = interacting()
    x = frame[["x", "z"]].to_numpy()
    assert subject_of(MARS().fit(x, y), x).predictor.terms is not None
    changed = Squared().fit(x, y)
    predictor = subject_of(changed, x).predictor
    assert predictor.terms is None
    assert_allclose(predictor.at(x), changed.predict(x))
