"""What Orange's other add-ons send to our widgets, and ask of our models."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from Orange.data import Domain, Table
from Orange.preprocess import Discretize

import orangecontrib.reglab as rl
from tests.bench import messages
from tests.tables import mixed, quietly
from tests.widgets.every import every_widget_with_data, inputs


class Dated(Table):
    """It stands for the table of Orange3-Timeseries."""


@every_widget_with_data
def test_a_subclass_of_table_works_and_keeps_its_attributes(widget_class, bench):
    plain = (
        inputs(widget_class, mixed(80))["Data"] if widget_class.name == "Forecast" else mixed(80)
    )
    data = Dated.from_table(plain.domain, plain)
    data.attributes["time_variable"] = "x"
    widget = bench.create(widget_class, inputs(widget_class, data) | {"Data": data})
    assert not messages(widget.Error)
    if (rows := bench.outputs(widget).get("Data")) is not None:
        assert (type(rows), rows.attributes["time_variable"]) == (Dated, "x")


@pytest.mark.parametrize("preprocessors", [None, [Discretize()]])
def test_an_array_in_the_model_s_domain_gives_the_table_s_predictions(preprocessors):
    data = mixed()
    model = quietly(rl.GAMLearner(preprocessors=preprocessors), data)
    reordered = data.transform(Domain(data.domain.attributes[::-1], data.domain.class_var))
    assert_allclose(model(model.data_to_model_domain(reordered).X), model(data))


def test_a_classifier_has_predict_proba():
    data = mixed(y=lambda frame: (frame["y"] > 1).map({True: "a", False: "b"}).astype("category"))
    model = quietly(rl.GAMLearner(), data)
    assert_allclose(model.predict_proba(data), model(data, model.Probs))
    assert np.ptp(model.predict_proba(data.X)) > 0.9
