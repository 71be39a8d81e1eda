import pytest
from numpy.testing import assert_allclose, assert_array_equal
from Orange.data import Table

from orangecontrib.reglab.datasets import EXAMPLES
from orangecontrib.reglab.widgets.owexampledata import OWExampleData
from tests.bench import choose


@pytest.mark.parametrize("key", EXAMPLES)
def test_each_set_has_its_target_description_and_credit(bench, key):
    widget = bench.create(OWExampleData)
    choose(widget.controls.dataset, key)
    data, source = bench.output(widget, "Data"), EXAMPLES[key]
    rows = {
        "cars": 50,
        "chicks": 578,
        "liver": 418,
        "articles": 915,
        "mcycle": 133,
        "bike_rentals": 8645,
        "ames": 2930,
        "concrete": 1030,
        "drinks": 309,
        "housing": 506,
        "heart_disease": 303,
    }
    assert len(data) == rows.get(key, source.size)
    assert data.domain.class_var.name == source.target
    assert data.has_missing() == (key == "heart_disease")
    assert source.description in widget.about.text()
    assert source.credit in widget.about.text()
    assert widget.simulation_box.isEnabled() == (key not in rows)


def test_housing_is_orange_s_own(bench):
    data = bench.output(bench.create(OWExampleData, dataset="housing"), "Data")
    assert_array_equal(data.X, Table("housing").X)
    assert data.domain == Table("housing").domain


def test_size_and_seed_decide_a_simulation(bench):
    widget = bench.create(OWExampleData, dataset="wave")
    # RandomState(0)'s first uniform draws, which NumPy keeps for good.
    assert_allclose(bench.output(widget, "Data").X[:2, 0], [5.488135039, 7.151893664])
    widget.controls.n_rows.setValue(77)
    widget.controls.seed.setValue(1)
    data = bench.output(widget, "Data")
    assert (len(data), round(data.X[0, 0], 4)) == (77, 4.1702)
