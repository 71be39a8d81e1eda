"""The learners that Auto GAM is held against, and how any learner is scored on a task."""

import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegressionCV, RidgeCV
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, OrdinalEncoder, StandardScaler

from orangecontrib.reglab.compute.data.columns import is_date, numbers

from .tasks import Task, has_classes, splits

# Takes whether the target has classes, and makes an unfitted estimator.
Learner = Callable[[bool], Any]

_FACTORS = make_column_selector(dtype_include="category")


class Score(NamedTuple):
    loss: float  # RMSE or log loss, over all the test rows
    cpu_seconds: float  # of all the fits


def score(learner: Learner, task: Task) -> Score:
    X, y = task.load()
    total = n_tested = seconds = 0.0
    for training, test in splits(y):
        start = time.process_time()
        with warnings.catch_warnings(action="ignore"):
            model = learner(has_classes(y)).fit(X.iloc[training], y.iloc[training])
            seconds += time.process_time() - start
            total += total_loss(model, X.iloc[test], y.iloc[test])
        n_tested += len(test)
    mean = total / n_tested
    return Score(mean if has_classes(y) else mean**0.5, seconds)


def total_loss(model: Any, X: pd.DataFrame, y: pd.Series) -> float:
    if has_classes(y):
        return float(log_loss(y, model.predict_proba(X), labels=model.classes_, normalize=False))
    return float(((y - model.predict(X)) ** 2).sum())


def ebm(classifies: bool) -> Any:
    from interpret import glassbox

    kind = glassbox.ExplainableBoostingRegressor
    if classifies:
        kind = glassbox.ExplainableBoostingClassifier
    model = kind(outer_bags=4, interactions=10, n_jobs=1, random_state=0)
    return make_pipeline(FunctionTransformer(_dates_as_numbers), model)


def boosting(classifies: bool) -> Any:
    codes = OrdinalEncoder(
        handle_unknown="use_encoded_value", unknown_value=np.nan, max_categories=250
    )

    kind = HistGradientBoostingClassifier if classifies else HistGradientBoostingRegressor
    as_categories = FunctionTransformer(lambda frame: frame.astype("category"))
    columns = make_column_transformer(
        (make_pipeline(codes, as_categories), _FACTORS), remainder="passthrough"
    ).set_output(transform="pandas")
    model = kind(categorical_features="from_dtype", random_state=0)
    return make_pipeline(FunctionTransformer(_dates_as_numbers), columns, model)


def ridge(classifies: bool) -> Any:
    """Its penalty is chosen by cross-validation."""
    columns = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore", sparse_output=False), _FACTORS),
        remainder=make_pipeline(SimpleImputer(strategy="median"), StandardScaler()),
    )
    model = RidgeCV(np.logspace(-3, 4, 22))
    if classifies:
        model = LogisticRegressionCV(
            Cs=np.logspace(-3, 2, 11), scoring="neg_log_loss", max_iter=500
        )
    return make_pipeline(FunctionTransformer(_dates_as_numbers), columns, model)


def _dates_as_numbers(X: pd.DataFrame) -> pd.DataFrame:
    return X.assign(**{name: numbers(X[name]) for name in X if is_date(X[name])})
