"""A column keeps its meaning in whichever type it comes back, or is refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.data.axis import Axis
from orangecontrib.reglab.compute.data.levels import places_among
from orangecontrib.reglab.compute.data.typical import typical_place
from orangecontrib.reglab.compute.gam.estimator import GAM
from orangecontrib.reglab.compute.mars.estimators import MARS
from orangecontrib.reglab.compute.partition import Step
from orangecontrib.reglab.compute.partition.ranking import relevance
from orangecontrib.reglab.compute.partition.treed import TreedLinear
from orangecontrib.reglab.compute.runtime.messages import InputError
from orangecontrib.reglab.compute.smoothing.loess import Loess

DAYS = pd.Series(pd.date_range("2021-03-01", periods=60))
Y = np.sin(np.arange(60) / 9) + np.arange(60) % 3
TRIPS = {
    "codes lose their zeros": (pd.Series(["05", "10", "20"] * 20), lambda x: x.astype(int)),
    "codes become floats": (pd.Series(["4", "6", "8"] * 20), lambda x: x.astype(float).astype(str)),
    "truths become words": (pd.Series([True, False, False] * 20), lambda x: x.map(str).str.upper()),
    "truths become numbers": (pd.Series([True, False, False] * 20), lambda x: x.astype(int)),
    "numbers become text": (pd.Series(np.arange(60) / 4), lambda x: x.astype(str)),
    "dates become text": (DAYS, lambda x: x.astype(str)),
    "dates become objects": (DAYS, lambda x: x.dt.date),
    "durations become text": (DAYS - DAYS[0], lambda x: x.astype(str)),
}
LOSSES = {
    "days since 1900": (DAYS, lambda x: (x - pd.Timestamp("1899-12-30")).dt.days),
    "local dates": (DAYS, lambda x: x.dt.strftime("%d/%m/%Y")),
    "numbers become dates": (pd.Series(np.arange(60.0)), lambda x: DAYS),
    "durations lose their unit": (DAYS - DAYS[0], lambda x: x.dt.days),
}
MODELS = [GAM("~ x"), MARS(), TreedLinear([Step("line", "x")])]


@pytest.mark.parametrize("model", MODELS, ids=repr)
@pytest.mark.parametrize("trip", TRIPS)
def test_a_column_of_another_type_gives_the_same_predictions(model, trip):
    column, change = TRIPS[trip]
    expected = model.fit(column.to_frame("x"), Y + np.arange(60) / 5).predict(column.to_frame("x"))
    assert_allclose(model.predict(change(column).to_frame("x")), expected)


@pytest.mark.parametrize("model", [*MODELS, Loess()], ids=repr)
@pytest.mark.parametrize("loss", LOSSES)
def test_a_column_whose_meaning_is_lost_is_refused(model, loss):
    column, change = LOSSES[loss]
    model.fit(column.to_frame("x"), Y + np.arange(60) / 5)
    with pytest.raises(InputError, match="'x' needs a"):
        model.predict(change(column).to_frame("x"))


def test_spellings_that_could_mean_two_levels_mean_neither():
    assert places_among(["1", "01", "2"], ["1.0", "2.0"]).tolist() == [-1, 2]
    assert places_among(["1.1"], ["1.1", "1.10"]).tolist() == [0, -1]


def test_a_duration_is_as_relevant_as_its_hours():
    frame = pd.DataFrame({"hours": np.arange(60.0), "time": pd.to_timedelta(np.arange(60), "h")})
    first, second = relevance(frame, Y + frame["hours"]).select_dtypes(float).to_numpy()
    assert_allclose(first, second)


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(1, 4)), min_size=1, max_size=9))
def test_a_weighted_median_is_that_of_the_repeated_rows(rows):
    values, weights = np.array(rows).T
    median = typical_place(Axis("x"), values.astype(float), weights / 7)
    assert median == np.median(np.repeat(values, weights))
