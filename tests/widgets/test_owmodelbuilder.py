import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from Orange.evaluation import RMSE, CrossValidation
from Orange.modelling import KNNLearner

from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.widgets.owmodelbuilder import OWModelBuilder
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import choose, double_click, drag, messages
from tests.tables import example, mixed
from tests.widgets.test_owpartitionrank import click
from tools.tutorials.partitions import HISTORY

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "It outputs no rows, and counts "
    "as Partition Rank does."
}


def add(bench, widget, *names):
    widget.table.row_clicked.emit(list(names))
    bench.wait(widget)


def test_the_case_study(bench):
    data = example("bike_rentals")
    widget = bench.create(OWModelBuilder, {"Data": data}, history=HISTORY, current=3, of_pairs=True)
    errors = bench.output(widget, "Scores").get_column("rmse")
    assert (np.diff(errors) < 0).all()
    assert errors[-1] < 0.45 * errors[0]
    assert widget.table.model().names(0) == ["hour", "working_day"]


def test_a_click_adds_a_step_and_the_ranking_moves_on(bench):
    data, other = mixed(600), mixed(300, 1)
    widget = bench.create(OWModelBuilder, {"Data": data, "Validation Data": other})
    assert widget.view.tiles[0].key == "g"
    click(bench, widget, "g", 1, 1)
    model = bench.output(widget, "Model")
    assert widget.view.tiles[0].key == "x"
    residuals = other.Y - model(other)
    row = to_frame(bench.output(widget, "Scores")).iloc[1]
    assert_allclose([row["rmse"], row["bias"]], [np.sqrt(np.mean(residuals**2)), residuals.mean()])
    assert_array_equal(pickle.loads(pickle.dumps(model))(other), model(other))
    assert bench.create(OWQQPlot, {"Model": model}).view.panels


def test_variants_branch_compare_save_and_go(bench):
    signals = {"Data": mixed(600)}
    widget = bench.create(OWModelBuilder, signals)
    add(bench, widget, "x")
    add(bench, widget, "z")
    widget.tree.setCurrentItem(widget.tree.items_by_number[1])
    bench.wait(widget)
    add(bench, widget, "g")
    choose(widget.controls.compared, 2)
    reopened = bench.create(OWModelBuilder, signals, **bench.saved(widget))
    assert [variable.name for variable in bench.output(reopened, "Features")] == ["x", "g"]
    assert list(to_frame(bench.output(reopened, "Scores"))["parent"][1:]) == ["M0", "M1", "M1"]
    assert "Below zero M3 is better" in reopened.view.legend.caption
    reopened.tree.setCurrentItem(reopened.tree.items_by_number[1])
    reopened.remove_button.click()
    assert list(to_frame(bench.output(reopened, "Scores"))["step"]) == ["the mean", "z, line", "g"]


def test_thresholds_are_dragged_on_the_plot(bench):
    data = mixed(600, y=lambda f: 5.0 * (f["x"] > 2) + f["z"] / 9)
    widget = bench.show(
        bench.create(
            OWModelBuilder, {"Data": data}, history=[[0, "split", "x", "", [4.0]]], current=1
        )
    )
    before = bench.output(widget, "Scores").get_column("rmse")[1]
    widget.threshold_button.click()
    drag(bench.show(widget).view, widget.view.panels[0], (4, 0), (2, 0))
    assert bench.output(widget, "Scores").get_column("rmse")[1] < before / 3
    double_click(bench.show(widget).view, widget.view.panels[0], 5, 0)
    assert_allclose(bench.output(widget, "Model").estimator.steps[0].thresholds, [2, 5], atol=0.03)


@pytest.mark.parametrize("engine", ["treed", "gam", "learner"])
def test_each_kind_of_model_improves_and_scores(bench, engine):
    data = mixed(400)
    widget = bench.create(OWModelBuilder, {"Data": data, "Learner": KNNLearner()})
    choose(widget.controls.engine, engine)
    bench.wait(widget)
    add(bench, widget, "x", "g")
    assert not messages(widget.Error)
    assert (
        RMSE(CrossValidation(k=3)(data, [bench.output(widget, "Learner")]))[0] < 0.65 * data.Y.std()
    )


def test_a_column_can_choose_the_validation_rows(bench):
    data = mixed()
    widget = bench.create(OWModelBuilder, {"Data": data})
    choose(widget.controls.split_column, "g")
    assert set(bench.output(widget, "Model").original_data.X[:, 2]) == {0, 1}
    assert len(widget.view.tiles) == 2
    choose(widget.controls.split_column, "x")
    assert_array_equal(
        np.sort(bench.output(widget, "Model").original_data.X[:, 0]), np.sort(data.X[:, 0])[:140]
    )


def test_a_step_that_other_data_lacks_is_named_and_can_be_left(bench):
    widget = bench.create(OWModelBuilder, {"Data": mixed()}, history=HISTORY, current=2)
    assert "no column 'hour'" in messages(widget.Error)
    widget.tree.setCurrentItem(widget.tree.items_by_number[0])
    assert len(bench.output(widget, "Scores")) == 6
