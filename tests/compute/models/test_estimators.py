"""A model is explained on the kind of data that it was trained on, and on its own scale."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

from orangecontrib.reglab.compute.explain import partial_dependence, vivi
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.models.subject import subject_of
from orangecontrib.reglab.compute.runtime.messages import RepairWarning

pytestmark = pytest.mark.filterwarnings("ignore:The model fills in")


def normal_frame(n, columns="ab"):
    values = np.random.default_rng(0).normal(size=(n, len(columns)))
    return pd.DataFrame(values, columns=list(columns))


QUARTER = pd.Series(np.arange(80) % 4 + 1)
DAYS = pd.to_datetime(QUARTER, unit="D")
COLUMNS = {
    "int64": QUARTER,
    "uint8": QUARTER.astype("uint8"),
    "nullable": QUARTER.astype("Int64"),
    "float32": (QUARTER / 10).astype("float32"),
    "objects": QUARTER.astype(object),
    "categories": QUARTER.astype("category"),
    "strings": QUARTER.astype("string"),
    "dates": DAYS,
    "dates with a zone": DAYS.dt.tz_localize("Europe/Paris"),
    "durations": pd.to_timedelta(QUARTER, unit="h"),
}


@pytest.mark.parametrize("kind", COLUMNS)
def test_a_column_keeps_its_type(kind):
    X = normal_frame(80, "b").assign(quarter=COLUMNS[kind])

    def as_text(frame):
        assert frame.dtypes.equals(X.dtypes[["quarter"]])
        return frame.astype(str)

    coded = make_pipeline(FunctionTransformer(as_text), OneHotEncoder(handle_unknown="ignore"))
    columns = make_column_transformer((coded, ["quarter"]), sparse_threshold=0)
    model = make_pipeline(columns, LinearRegression()).fit(X, 3 * QUARTER)
    assert_allclose(partial_dependence(model, X, "quarter").average, [3, 6, 9, 12])
    assert vivi(model, X, 3 * QUARTER).importance["quarter"] > 4


def test_booleans_and_the_spelling_of_a_missing_level_are_kept():
    X = pd.DataFrame({"flag": [True, False] * 4, "word": ["a", None] * 4, "n": np.arange(8)})

    def model(rows):
        assert rows.dtypes.equals(X.dtypes)
        return 5.0 * ~rows["flag"] + [word is None for word in rows["word"]]

    assert_allclose(partial_dependence(model, X, "flag").average, [5.5, 0.5])


def test_rows_are_left_out_only_for_gaps_that_the_model_refuses():
    X = normal_frame(200)
    X.loc[::4, "a"] = np.nan
    y = X["a"].fillna(0) + 5 * X["a"].isna() + X["b"]
    imputing = (SimpleImputer(strategy="constant", add_indicator=True), ["a"])
    columns = make_column_transformer(imputing, remainder="passthrough")
    model = make_pipeline(columns, LinearRegression()).fit(X, y)
    curves = partial_dependence(model, X, "b")
    assert_allclose(
        curves.average, [model.predict(X.assign(b=b)).mean() for b in curves.grid.values]
    )
    X.loc[:9, "b"] = np.nan
    with pytest.warns(RepairWarning, match="Left out 10 rows .* in 'b'"):
        assert subject_of(model, X).weights.sum() == 190


@pytest.mark.parametrize(
    "model",
    [
        LogisticRegression(),
        make_pipeline(StandardScaler(), LogisticRegression()),
        GAM("~ a + b", "binomial"),
    ],
    ids=["logistic", "pipeline", "GAM"],
)
def test_the_log_odds_of_a_rare_event_are_not_clipped(model):
    X = normal_frame(20_000)
    y = np.random.default_rng(1).logistic(size=len(X)) + X["a"] + X["b"] > 7.5
    with np.testing.suppress_warnings() as quiet:
        quiet.filter(RepairWarning, ".*all but certain")
        model.fit(X, y.astype(int))
    curves = partial_dependence(model, X, "a")
    slopes = np.diff(curves.average) / np.diff(curves.grid.values)
    assert curves.average[0] < -10
    assert_allclose(slopes, slopes[0], rtol=1e-6)
    assert vivi(model, X, y.astype(int)).interaction.loc["a", "b"] < 1e-9


@pytest.mark.parametrize("model", [LogisticRegression(C=1e3, max_iter=999), GaussianNB()], ids=repr)
def test_nor_are_those_of_three_classes(model):
    X = normal_frame(300)
    y = np.digitize(X["a"] + X["b"], [-1, 1])
    assert vivi(model.fit(X, y), X, y).interaction.loc["a", "b"] < 1e-9


def test_a_forest_s_are_clipped_and_the_rows_counted():
    X = normal_frame(100)
    forest = RandomForestClassifier(10, random_state=0).fit(X, X["a"] > 0)
    certain = int((forest.predict_proba(X) == 0).any(axis=1).sum())
    with pytest.warns(RepairWarning, match=f"For {certain} of the sample's 100 rows"):
        assert partial_dependence(forest, X, "a").individual.max() == pytest.approx(np.log(999))


def test_local_effects_go_on_where_the_sample_has_no_rows():
    X = normal_frame(20_000)
    X["a"] = np.exp(1.2 * X["a"])
    curves = partial_dependence(lambda rows: 2 * rows["a"] + rows["b"], X, "a")
    assert curves.grid.values[-1] == X["a"].max()
    assert_allclose(np.diff(curves.accumulated), 2 * np.diff(curves.grid.values))


def test_a_short_cut_steps_aside_for_a_model_that_predicts_otherwise():
    class Squared(GAM):
        def predict(self, X, scale="response"):
            return super().predict(X, scale) ** 2

    X = normal_frame(60)
    y = X["a"] + X["b"]
    forest = RandomForestRegressor(3, random_state=0).fit(X, y)
    assert subject_of(forest, X).predictor.trees is not None
    forest.predict = lambda rows: RandomForestRegressor.predict(forest, rows) ** 2
    for model in (forest, Squared("~ a + b").fit(X, y)):
        ours, plain = (vivi(each, X, y) for each in (model, model.predict))
        assert plain.interaction.loc["a", "b"] > 0.5
        assert_allclose(ours.interaction, plain.interaction)
