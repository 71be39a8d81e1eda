"""Scikit-learn's contract, by its own checks."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.utils import estimator_checks

from orangecontrib.reglab.compute import smoothing
from orangecontrib.reglab.compute.explain import partial_dependence
from orangecontrib.reglab.compute.gam import GAM, GAMClassifier, GAMRegressor
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.compute.search import AutoGAMClassifier, AutoGAMRegressor
from tests.tables import mixed_frame

# The checks fit tiny and degenerate tables on purpose.
lenient = pytest.mark.filterwarnings(
    "ignore::orangecontrib.reglab.compute.runtime.messages.RepairWarning",
    "ignore::sklearn.exceptions.SkipTestWarning",
)

WEIGHTS_ARE_NOT_REPEATS = {
    "check_sample_weight_equivalence_on_dense_data": "A weight is a precision, as in R. It adds "
    "no rows, so it changes neither windows, nor knots, nor the degrees of freedom.",
}
TAKES_A_VECTOR = {
    "check_fit1d": "A smoother of one predictor is fitted to a vector.",
    "check_fit2d_predict1d": "It predicts from a vector too.",
}
SMOOTHERS = [
    smoothing.BinnedMean,
    smoothing.RunningMean,
    smoothing.RunningLine,
    smoothing.Loess,
    smoothing.SmoothingSpline,
    smoothing.RegressionSpline,
    smoothing.Polynomial,
]


class OnFirstColumn:
    """Most checks bring more columns than a smoother takes, so they would not reach it."""

    def _training_rows(self, x, y, sample_weight):
        return super()._training_rows(first_column(x), y, sample_weight)

    def _predictor_matrix(self, x):
        return super()._predictor_matrix(first_column(x))

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = False, True
        tags.regressor_tags.poor_score = True  # The first column of that check's data is noise.
        return tags


def first_column(x):
    if sparse.issparse(x) or np.asarray(x).ndim < 2:
        return x
    return x.iloc[:, :1] if isinstance(x, pd.DataFrame) else np.asarray(x)[:, :1]


# In the module, where pickle looks for them.
globals().update(
    {
        f"First{cls.__name__}": type(
            f"First{cls.__name__}", (OnFirstColumn, cls), {"__module__": __name__}
        )
        for cls in SMOOTHERS
    }
)
IN_OTHER_WORDS = {
    "check_fit2d_1sample": "The refusal is also shown in widgets, which say rows and not samples.",
    "check_dtype_object": "Objects that are not numbers are refused with the column's name.",
}
OF_THE_WRAPPER = {
    "check_n_features_in": "The wrapper hides the number of columns; LOESS is checked without it.",
    "check_n_features_in_after_fitting": "The same.",
}


def check_estimator(estimator, **options):
    pytest.importorskip("sklearn", "1.6", "Older versions have other checks, and list no results.")
    return estimator_checks.check_estimator(estimator, **options)


def failures(estimator):
    results = check_estimator(estimator, on_fail=None)
    assert len(results) > 50
    return {each["check_name"]: each["exception"] for each in results if each["status"] == "failed"}


@lenient
@pytest.mark.parametrize("estimator", [GAMRegressor(), GAMClassifier()], ids=repr)
def test_the_gams_pass_the_checks(estimator):
    assert failures(estimator).keys() == WEIGHTS_ARE_NOT_REPEATS.keys()


@lenient
@pytest.mark.parametrize("cls", [AutoGAMRegressor, AutoGAMClassifier])
def test_the_searches_pass_the_checks(cls):
    assert failures(cls(max_steps=2)).keys() <= WEIGHTS_ARE_NOT_REPEATS.keys()


@lenient
@pytest.mark.parametrize("cls", SMOOTHERS)
def test_the_smoothers_pass_the_checks_on_one_column(cls):
    failed = failures(globals()[f"First{cls.__name__}"]())
    reasons = WEIGHTS_ARE_NOT_REPEATS | TAKES_A_VECTOR | IN_OTHER_WORDS | OF_THE_WRAPPER
    assert {name: error for name, error in failed.items() if name not in reasons} == {}


@lenient
def test_loess_fails_no_other_check_than_those_with_over_four_columns():
    for name, error in failures(smoothing.Loess()).items():
        assert (
            name in TAKES_A_VECTOR | IN_OTHER_WORDS
            or "at most 4 predictors" in f"{error} {error.__cause__}"
        ), name


@lenient
@pytest.mark.parametrize("cls", [cls for cls in SMOOTHERS if cls.max_predictors == 1])
def test_a_smoother_of_one_predictor_says_so_in_its_tags(cls):
    assert {each["status"] for each in check_estimator(cls())} == {"passed"}


def test_the_classifier_gives_classes_and_gam_s_probabilities():
    frame = mixed_frame()
    y = pd.Series(
        np.where(
            frame.pop("y") + np.random.default_rng(5).logistic(0, 0.5, len(frame)) > 1, "yes", "no"
        ),
        name="y",
    )
    model = GAMClassifier("~ s(x) + z + g").fit(frame, y)
    expected = GAM("~ s(x) + z + g", "binomial").fit(frame, y).predict(frame)
    np.testing.assert_allclose(model.predict_proba(frame)[:, 1], expected)
    np.testing.assert_array_equal(model.predict(frame), np.where(expected > 0.5, "yes", "no"))
    assert cross_val_score(model, frame, y, cv=3, scoring="accuracy").min() > 0.7


def test_the_regressor_predicts_every_row_in_the_target_s_own_units():
    frame = mixed_frame()
    y = np.exp(frame.pop("y"))
    frame.loc[0, ["x", "g"]] = np.nan
    with pytest.warns(RepairWarning, match="Left out 1 row"):
        model = GAMRegressor("log(y) ~ s(x) + g").fit(frame, y)
    typical = frame.fillna({"x": frame["x"].median(), "g": frame["g"].mode()[0]})
    np.testing.assert_allclose(
        model.predict(frame[["g", "x"]]), np.exp(model.gam_.predict(typical))
    )


def test_a_feature_called_y_stays_a_feature():
    frame = mixed_frame()
    model = GAMRegressor().fit(frame[["x", "y"]], frame["z"].to_numpy())
    assert model.gam_.predictors_ == ["x", "y"]


def test_a_search_chooses_a_formula_and_the_result_can_be_explained():
    frame = mixed_frame()
    y = frame.pop("y")
    search = GridSearchCV(GAMRegressor(), {"formula": ["~ x + g", "~ s(x) + g"]}).fit(frame, y)
    assert search.best_params_ == {"formula": "~ s(x) + g"}
    curve = partial_dependence(search.best_estimator_, frame, "x")
    expected = [search.predict(frame.assign(x=x)).mean() for x in curve.grid.values]
    np.testing.assert_allclose(curve.average, expected)
