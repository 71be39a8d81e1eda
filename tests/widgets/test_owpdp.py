import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from Orange.widgets.widget import AttributeList

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.marginal import average_predictions
from orangecontrib.reglab.widgets.owpdp import OWPDP
from tests.bench import choose, double_click, drag
from tests.tables import mixed
from tests.widgets.explaining import KEEPS_INCOMPLETE_ROWS, boosted, matrix_of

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


def test_a_subset_s_curves_are_centred_and_selected(bench):
    data = mixed()
    model = boosted(data)
    widget = bench.show(bench.create(OWPDP, {"Model": model, "Data Subset": data[[5, 9]]}))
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
    widget = bench.show(bench.create(OWPDP, {"Model": model}, n_curves=4))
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
