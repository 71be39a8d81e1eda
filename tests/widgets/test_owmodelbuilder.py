import pickle

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import Qt
from numpy.testing import assert_allclose, assert_array_equal
from Orange.classification import LogisticRegressionLearner
from Orange.data import Domain
from Orange.evaluation import RMSE, CrossValidation
from Orange.modelling import KNNLearner, TreeLearner
from scipy import special
from sklearn.metrics import log_loss

from orangecontrib.reglab.bridge.models import assess
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.mars.terms import names_in
from orangecontrib.reglab.widgets.owmodelbuilder import OWModelBuilder
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import choose, double_click, drag, messages
from tests.tables import example, mixed
from tests.widgets.test_owpartitionrank import click
from tools.tutorials.partitions import HISTORY

DOES_NOT_APPLY = {
    "test_incomplete_rows_are_counted_and_outputs_stay_aligned": "It counts as Partition Rank "
    "does. See test_each_variant_s_residuals_are_output_in_the_data_s_order."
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
    assert "below zero, M3 predicts y better than M2" in reopened.view.legend.caption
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


@pytest.mark.parametrize("engine", ["treed", "gam", "mars", "learner"])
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


def steps_of(bench, widget):
    return list(to_frame(bench.output(widget, "Scores"))["step"][1:])


def test_a_click_adds_the_matching_term_to_a_gam(bench):
    widget = bench.create(OWModelBuilder, {"Data": mixed()}, engine="gam", addition="split")
    formulas = {
        "z": "s(z, bs='cr')",
        "x g": "s(z, bs='cr') + s(x, bs='cr', by=g) + g",
        "g x": "s(z, bs='cr') + s(x, k=20, bs='cr', by=g) + g",
    }
    for names, formula in formulas.items():
        add(bench, widget, *names.split())
        assert bench.output(widget, "Model").estimator.formula_.split("~ ")[1] == formula
    widget.tree.setCurrentItem(widget.tree.items_by_number[1])
    bench.wait(widget)
    add(bench, widget, "x", "z")
    terms = bench.output(widget, "Model").estimator.terms_["term"]
    assert list(terms) == ["s(z)", "s(x)", "ti(x,z)"]
    assert steps_of(bench, widget) == [
        "z, smooth",
        "x, smooth by g",
        "x, finer smooth by g",
        "x × z, tensor",
    ]
    widget.create_report_html()
    assert "ti(x, z" in widget.report_html


def test_mars_lets_only_the_clicked_pairs_interact(bench):
    data = mixed(400, y=lambda f: f["y"] + f["x"] * f["z"] + 3 * f["z"] * (f["g"] == "a"))
    widget = bench.create(OWModelBuilder, {"Data": data}, engine="mars")
    for names in (["x"], ["z"], ["g"], ["x", "z"]):
        add(bench, widget, *names)
    terms = bench.output(widget, "Model").estimator.products_
    assert {"".join(sorted(names_in(term))) for term in terms if len(term) > 1} == {"xz"}


@pytest.mark.parametrize("engine", ["treed", "gam", "mars", "learner"])
def test_two_classes_are_modelled_by_their_probability(bench, engine):
    def table(seed):
        noise = np.random.default_rng(seed + 5).logistic(size=900)
        return mixed(900, seed, y=lambda f: pd.Categorical(np.where(2 * f["z"] > noise, "y", "n")))

    other = table(1)
    signals = {"Data": table(0), "Validation Data": other, "Learner": LogisticRegressionLearner()}
    widget = bench.create(OWModelBuilder, signals)
    choose(widget.controls.engine, engine)
    bench.wait(widget)
    add(bench, widget, widget.view.tiles[0].key)
    model = bench.output(widget, "Model")
    chances = model(other, model.Probs)[:, 1]
    assert np.abs(chances - special.expit(2 * other.X[:, 1])).mean() < 0.06
    assert_allclose(bench.output(widget, "Data").get_column("M1 residual"), other.Y - chances)
    loss = bench.output(widget, "Scores").get_column("log_loss")[1]
    assert loss == pytest.approx(log_loss(other.Y, chances))
    if engine != "learner":
        assert_allclose(assess(model, other).distribution.mean(), chances)


def test_a_learner_of_the_wrong_kind_is_named(bench):
    widget = bench.create(OWModelBuilder, {"Data": mixed(), "Learner": LogisticRegressionLearner()})
    add(bench, widget, "x")
    assert "cannot predict 'y'" in messages(widget.Error)


def test_each_variant_s_residuals_are_output_in_the_data_s_order(bench):
    data = mixed(y=lambda f: f["y"].mask(f.index == 7))
    options = {"history": [[0, "line", "z", "", []], [0, "cubic", "x", "", []]], "current": 2}
    widget = bench.create(OWModelBuilder, {"Data": data}, **options)
    output, model = bench.output(widget, "Data"), bench.output(widget, "Model")
    assert_array_equal(output.ids, data.ids)
    assert_allclose(output.get_column("M2 residual"), data.Y - model(data))
    held = output.get_column("held out")
    assert_array_equal(output.ids[held == 0], model.original_data.ids)
    errors = [
        np.sqrt(np.mean(output.get_column(f"M{n} residual")[held == 1] ** 2)) for n in range(3)
    ]
    assert_allclose(errors, bench.output(widget, "Scores").get_column("rmse"))
    older = bench.create(OWModelBuilder, {"Data": data}, __version__=1, **options)
    assert bench.output(older, "Data") is None
    older.controls.add_residuals.click()
    assert len(bench.output(older, "Data")) == len(data)


@pytest.mark.parametrize("engine", ["treed", "gam", "mars", "learner"])
def test_a_feature_with_nothing_left_to_add_is_ranked_last_and_refused(bench, engine):
    options = {"history": [[0, "split", "g", "", []]], "current": 1}
    signals = {"Data": mixed(y=lambda f: f["g"].cat.codes + f["z"] / 9), "Learner": KNNLearner()}
    widget = bench.create(OWModelBuilder, signals, engine=engine, **options)
    assert widget.view.tiles[-1].key == "g"
    assert "nothing left" in widget.table.model().index(2, 0).data(Qt.ToolTipRole)
    add(bench, widget, "g")
    assert "would change nothing in M1" in messages(widget.Warning)
    assert bench.saved(widget).items() >= options.items()


def test_clicking_the_top_of_the_ranking_never_loops_on_the_ames_houses(bench):
    data = example("ames")
    names = ["Gr_Liv_Area", "Neighborhood", "Total_Bsmt_SF"]
    data = data.transform(Domain([data.domain[name] for name in names], data.domain.class_var))
    widget = bench.create(OWModelBuilder, {"Data": data})
    while len(widget.view.content.scores.spent) < len(names):
        before = widget.current
        add(bench, widget, *widget.table.model().names(0))
        assert widget.current == before + 1 < 15
    add(bench, widget, "Gr_Liv_Area")
    assert "No further step" in messages(widget.Warning)
    assert (np.diff(bench.output(widget, "Scores").get_column("training_rmse")) < -1).all()


def test_a_copy_of_a_feature_is_refused_when_its_fit_shows_no_change(bench):
    data = mixed(copy=lambda f: 2 * f["z"])
    widget = bench.create(OWModelBuilder, {"Data": data}, addition="line")
    add(bench, widget, "z")
    add(bench, widget, "copy")
    assert steps_of(bench, widget) == ["z, line"]
    assert "'copy' would change nothing" in messages(widget.Warning)


def greyed(bench, widget):
    """The names in the ranking that are no longer on offer, once the window has tried them."""
    bench.show(widget)
    bench.until(lambda: not widget.offers.is_working)
    model = widget.table.model()
    rows = range(model.rowCount())
    return {" ".join(model.names(r)) for r in rows if model.index(r, 0).data(Qt.ForegroundRole)}


@pytest.mark.parametrize(
    ("engine", "addition"), [("treed", "line"), ("gam", "line"), ("mars", ""), ("learner", "")]
)
def test_all_that_stays_on_offer_changes_the_model(bench, engine, addition):
    data = mixed(y=lambda f: f["y"] + 30 * f["z"], copy=lambda f: 2 * f["z"])
    signals = {"Data": data, "Learner": TreeLearner(max_depth=2)}
    options = {"history": [[0, "line", "z", "", []]], "current": 1, "addition": addition}
    widget = bench.create(OWModelBuilder, signals, engine=engine, **options)
    withdrawn = greyed(bench, widget)
    assert withdrawn > {"z"}
    assert {t.key for t in widget.view.tiles if t.heading == "Nothing to add"} == withdrawn
    for name in ("x", "z", "g", "copy"):
        add(bench, widget, name)
        assert (widget.current == 1) == (name in withdrawn)
        widget.tree.setCurrentItem(widget.tree.items_by_number[1])
        bench.wait(widget)


def test_what_is_on_offer_follows_what_a_click_adds(bench):
    data = mixed(y=lambda f: f["y"] + 9 * (f["z"] - f["z"].mean()) ** 2)
    options = {"history": [[0, "line", "z", "", []]], "current": 1, "addition": "line"}
    widget = bench.create(OWModelBuilder, {"Data": data}, **options)
    assert greyed(bench, widget) == {"z"}
    choose(widget.controls.addition, "parabola")
    assert greyed(bench, widget) == set()


def test_a_pair_that_would_change_nothing_is_not_on_offer(bench):
    data = mixed(copy=lambda f: 2 * f["z"])
    options = {"history": [[0, "product", "x", "z", []]], "current": 1, "addition": "line"}
    widget = bench.create(OWModelBuilder, {"Data": data}, of_pairs=True, **options)
    assert greyed(bench, widget) == {"x z", "x copy"}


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


def test_each_click_is_undone_in_one_step(bench):
    widget = bench.create(OWModelBuilder, {"Data": mixed()})
    add(bench, widget, "g")
    add(bench, widget, "x")
    history = widget.history
    for action, n_variants in (("undo", 2), ("undo", 1), ("redo", 2), ("redo", 3)):
        getattr(widget.undo_history, action).trigger()
        assert len(bench.output(widget, "Scores")) == n_variants
        widget.view.released.emit()
    assert widget.history == history
    widget.undo_history.reset.trigger()
    assert len(bench.output(widget, "Scores")) == 1
