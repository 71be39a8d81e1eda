"""A workflow meets a table whose columns are not those that it was made for."""

import numpy as np
import pytest
from Orange.data import Domain

from orangecontrib.reglab.bridge.tables import to_table
from tests.bench import messages
from tests.tables import mixed, mixed_frame
from tests.widgets.every import WIDGETS, inputs

BY_NAME = {widget_class.name: widget_class for widget_class in WIDGETS}


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("Auto GAM", {"kept_out": ["gone"]}),
        ("Model Builder", {"split_column": "gone"}),
        ("LOESS", {"predictors": ["gone"]}),
        ("Spline", {"group": "gone"}),
        ("Effect Sizes", {"chosen": [["gone", "1", "2"]]}),
        ("GAM Effects", {"split": "gone"}),
        ("Grid Check", {"second_variable": "gone"}),
        ("Density Check", {"variable": "gone"}),
        ("Added Variable Plot", {"added": "gone"}),
        ("Model Slices", {"features": ["gone", "x"]}),
    ],
)
def test_a_stored_column_that_is_gone_is_named_until_it_is_back(name, settings, bench):
    widget = bench.create(BY_NAME[name], inputs(BY_NAME[name]), **settings)
    assert "The settings name 'gone'" in messages(widget.Warning)
    bench.send(widget, inputs(BY_NAME[name], mixed(gone=np.arange(200) % 7)))
    assert not widget.Warning.absent_columns.is_shown()


@pytest.mark.parametrize("name", ["GAM", "MARS", "Auto GAM", "LOESS"])
def test_two_targets_get_a_plain_message(name, bench):
    data = mixed()
    data = data.transform(Domain([data.domain["x"]], [data.domain["z"], data.domain["y"]]))
    widget = bench.create(BY_NAME[name], {"Data": data})
    assert "target" in widget.Error.bad_input.formatted


def test_a_step_of_a_column_that_became_the_target_is_named_and_the_start_still_works(bench):
    data, history = to_table(mixed_frame(), "mixed", "x"), [[0, "", "x", "", []]]
    widget = bench.create(BY_NAME["Model Builder"], {"Data": data}, history=history, current=1)
    assert "'x'" in messages(widget.Error) + messages(widget.Warning)
    assert not widget.Error.failed.is_shown()
    widget = bench.create(BY_NAME["Model Builder"], {"Data": data}, history=history, current=0)
    assert bench.output(widget, "Model") is not None


@pytest.mark.parametrize("term", ["site", "factor(site)"])
def test_a_meta_of_text_is_a_factor(term, bench):
    data = to_table(mixed_frame().assign(site=lambda f: f["g"].astype(str)), "sites", "y")
    assert data.domain["site"].is_string
    found, expected = (
        bench.output(bench.create(BY_NAME["GAM"], {"Data": data}, formula=text), "GAM Model")(data)
        for text in (f"y ~ {term}", "y ~ g")
    )
    np.testing.assert_allclose(found, expected)
