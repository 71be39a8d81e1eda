import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from Orange.widgets.widget import AttributeList

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.explain.sensitivity import influence
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.marginal import average_predictions
from orangecontrib.reglab.compute.models.subject import subject_of
from orangecontrib.reglab.widgets.owpdp import OWPDP
from tests.bench import choose, double_click, drag, messages
from tests.tables import mixed, mixed_frame
from tests.widgets.every import DESCRIPTIONS
from tests.widgets.explaining import KEEPS_INCOMPLETE_ROWS, boosted, matrix_of, search
from tests.widgets.lettering import illegible, lettering_of

DOES_NOT_APPLY = KEEPS_INCOMPLETE_ROWS


def titles(widget):
    return [panel.x_axis.title for panel in widget.view.panels]


def test_the_matrix_ranks_and_features_choose(bench):
    model = boosted()
    matrix = matrix_of(model)
    widget = bench.create(OWPDP, {"Model": model, "VIVI Matrix": matrix}, n_features=3)
    assert set(titles(widget)) == {"x1", "x2", "x4"}
    bench.send(widget, {"Features": AttributeList([matrix.variables["x9"]])})
    assert titles(widget) == ["x9"]


def test_unused_features_take_no_place_unless_they_are_searched_for(bench):
    widget = bench.create(OWPDP, {"Model": GAMLearner(GAM("y ~ s(x) + g"))(mixed())})
    assert set(titles(widget)) == {"x", "g"}
    search(bench, widget, "z")
    assert titles(widget) == ["z"]


def test_features_of_like_strength_keep_their_order_when_the_rows_are_shuffled(bench):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.uniform(size=(150, 8))).add_prefix("v")
    data = to_table(frame.assign(y=random.normal(frame.sum(axis=1), 0.01)), "even", "y")
    model = GAMLearner(GAM("y ~ " + " + ".join(frame)))(data)
    orders = [
        titles(bench.create(OWPDP, {"Model": model, "Data": rows}))
        for rows in (data, data[random.permutation(150)])
    ]
    assert orders[0] == orders[1]


def test_a_wild_tail_is_cut_off_and_marked(bench):
    data = mixed(z=lambda f: f["z"].where(f.index > 0, 300), y=lambda f: f["y"] + f["z"])
    widget = bench.create(OWPDP, {"Model": GAMLearner(GAM("y ~ s(x) + z"))(data)})
    assert max(curves.average.max() for curves in widget.result.content.curves) > 250
    assert all(np.ptp(panel.covered_y) < 20 for panel in widget.view.panels)
    assert "Beyond the axis" in [key.label for key in widget.view._keys]


def test_a_subset_s_curves_are_centred_and_selected(bench):
    data = mixed()
    model = boosted(data)
    widget = bench.show(
        bench.create(
            OWPDP, {"Model": model, "Data Subset": data[[5, 9]]}, sort_by="data", fits_average=False
        )
    )
    curves = widget.result.content.curves[2]
    assert_allclose(curves.individual[[0, 1], data.X[[5, 9], 2].astype(int)], model(data[[5, 9]]))
    drag(widget.view, widget.view.panels[2], *[(1, curves.individual[1, 1])] * 2)
    assert_array_equal(bench.output(widget, "Selected Data").ids, data.ids[[9]])
    widget.controls.centre.click()
    table = to_frame(bench.output(widget, "Dependence"))
    assert not table.groupby("feature", observed=True)["dependence"].first().any()
    assert list(table["feature label"].dropna()) == ["a", "b", "c"]


def test_the_highest_rows_get_curves_and_a_plot_enlarges(bench):
    model = boosted(data := mixed())
    widget = bench.show(bench.create(OWPDP, {"Model": model}, n_curves=4, sort_by="data"))
    choose(widget.controls.curve_rule, "highest")
    bench.wait(widget)
    assert_allclose(widget.result.content.curve_scores, np.sort(model(data))[-4:])
    double_click(widget.view, widget.view.panels[1], 0, 0)
    assert titles(bench.create(OWPDP, {"Model": model}, **bench.saved(widget))) == ["z"]
    widget.view.back.click()
    assert titles(widget) == ["x", "z", "g"]


@pytest.mark.parametrize("scale", ["probability", "log_odds"])
def test_a_gam_s_curves_have_the_band_of_its_average_predictions(scale, bench):
    data = mixed(y=lambda frame: pd.Categorical(frame["y"] + frame["z"][::-1].to_numpy() > 1))
    model = GAMLearner(GAM("y ~ x * z + g", "binomial"))(data)
    widget = bench.create(OWPDP, {"Model": model}, scale=scale, level=0.8)
    found = to_frame(bench.output(widget, "Dependence")).query("feature == 'x'")
    frame, values = to_frame(data), found["feature value"]
    if scale == "probability":
        expected = average_predictions(model.estimator, frame, "x", values, level=0.8)
        np.testing.assert_allclose(found[["lower", "upper"]], expected[["lower", "upper"]])
    else:
        np.testing.assert_allclose((found["lower"] + found["upper"]) / 2, found["dependence"])
    assert "80% confidence" in [key.label for key in widget.view.legend.keys]
    widget.controls.centre.click()
    centred = to_frame(bench.output(widget, "Dependence")).query("feature == 'x'")
    widths = (centred["upper"] - centred["lower"]).to_numpy()
    assert widths[0] == 0
    assert (widths[1:] > 0).all()


def test_a_saved_widget_and_another_kind_of_model_have_no_band(bench):
    saved = bench.create(OWPDP, {"Model": GAMLearner()(mixed())}, __version__=1, centre=False)
    other = bench.create(OWPDP, {"Model": boosted(mixed())})
    for widget in (saved, other):
        assert "lower" not in bench.output(widget, "Dependence").domain


def test_it_opens_on_the_strongest_features_unless_it_was_saved_before(bench):
    signals = {"Model": boosted()}
    widget = bench.create(OWPDP, signals, n_features=3)
    assert set(titles(widget)) == {"x1", "x2", "x4"}
    assert "The strongest 3 of 10 features." in widget.view.legend.caption
    search(bench, widget, "x9, x5")
    assert titles(widget) == ["x5", "x9"]
    search(bench, widget, "nothing")
    assert "No feature's name contains 'nothing'" in messages(widget.Error)
    saved = bench.create(OWPDP, signals, __version__=1, n_features=3)
    assert titles(saved) == ["x1", "x2", "x3"]
    choose(saved.controls.sort_by, "strength")
    bench.wait(saved)
    assert set(titles(saved)) == {"x1", "x2", "x4"}


def districts():
    random = np.random.default_rng(0)
    codes = random.integers(0, 9, 300)
    area = random.lognormal(5, 1, 300)
    frame = pd.DataFrame({"area": area, "place": pd.Categorical([f"d{code}" for code in codes])})
    return to_table(frame.assign(y=codes * 4 % 9 + np.log(area)), "districts", "y")


def test_a_long_factor_is_sideways_in_order_of_effect_and_selects_its_curves(bench):
    data = districts()
    signals = {"Model": GAMLearner(GAM("y ~ s(area) + place"))(data), "Data Subset": data[[7]]}
    widget = bench.show(bench.create(OWPDP, signals))
    rising = [f"d{code}" for code in np.argsort(np.arange(9) * 4 % 9)]
    panel = widget.view.panels[0]
    assert list(panel.y_axis.levels) == rising[:3] + rising[-3:]
    assert "place: 6 of 9 levels" in [each.text for each in lettering_of(widget.view)]
    highest = widget.result.content.curves[0].individual.max()
    drag(widget.view, panel, *[(highest, 5)] * 2)
    assert_array_equal(bench.output(widget, "Selected Data").ids, data.ids[[7]])
    double_click(widget.view, panel, highest, 0)
    assert list(bench.show(widget).view.panels[0].y_axis.levels) == rising
    assert illegible(widget.view) == []


def test_a_skewed_feature_can_be_logarithmic_and_keeps_its_units_in_a_selection(bench):
    data = districts()
    signals = {"Model": boosted(data), "Data Subset": data[[7]]}
    widget = bench.show(bench.create(OWPDP, signals, sort_by="data"))
    widget.controls.log_if_skewed.click()
    panel, curves = bench.show(widget).view.panels[0], widget.result.content.curves[0]
    assert panel.x_axis.is_log
    drag(widget.view, panel, *[(np.log10(curves.grid.values[3]), curves.individual[0, 3])] * 2)
    assert_array_equal(bench.output(widget, "Selected Data").ids, data.ids[[7]])
    assert widget.selection[0][1] < curves.grid.values[3] < widget.selection[0][2]


def test_a_far_curve_does_not_flatten_the_average(bench):
    data = mixed(y=lambda frame: frame["y"] + 300 * (frame["z"] == frame["z"].max()))
    signals = {"Model": boosted(data), "Features": AttributeList([data.domain["x"]])}
    widget = bench.create(OWPDP, signals, curve_rule="highest")
    effect = np.ptp(widget.result.content.curves[0].average)
    assert np.ptp(widget.view.panels[0].covered_y) < 2 * effect
    assert "Beyond the axis" in [key.label for key in widget.view.legend.keys]
    widget.controls.fits_average.click()
    assert np.ptp(widget.view.panels[0].covered_y) > 10 * effect


@pytest.mark.parametrize("name", ["PDP", "PDP Pairs", "Model Slices"])
def test_a_factor_of_too_many_levels_leaves_the_other_features_drawn(bench, name):
    data = mixed(150, g=pd.Categorical(np.arange(150).astype(str)))
    (widget_class,) = [each for each in DESCRIPTIONS if each.name == name]
    widget = bench.show(bench.create(widget_class, {"Model": boosted(data)}))
    assert not messages(widget.Error)
    assert "'g'" in messages(widget.Warning)
    assert {"x", "z"} <= {part for key in widget.result.coordinates for part in key.split()}


def test_the_features_strengths_do_not_depend_on_their_units():
    def strengths(unit):
        frame = mixed_frame(900)[["x", "z"]] * [unit, 1]
        subject = subject_of(lambda rows: rows["x"] / unit * rows["z"], frame)
        return influence(subject.predictor, subject.background(900, 0))

    assert_allclose(strengths(1000), strengths(1))
