"""GAM Effects in plain units: its Predictions, its reference levels and its ratios."""

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import QPointF
from numpy.testing import assert_allclose
from Orange.data import Table

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.marginal import average_predictions, contrasts
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from tests.bench import choose, drag
from tests.tables import mixed, mixed_frame, quietly

DATA = mixed()
TITANIC = Table("titanic")


def gam(formula="y ~ z + s(x) + g + x:z", family="auto", data=DATA):
    return quietly(GAMLearner(GAM(formula, family)), data)


def table(bench, widget):
    return to_frame(bench.output(widget, "Effects"))


def test_a_new_widget_opens_on_predictions_and_a_saved_one_on_its_own_plot(bench):
    model = gam()
    widget = bench.create(OWGAMEffects, {"GAM Models": model})
    assert [panel.x_axis.title for panel in widget.view.panels] == ["g", "x", "z"]
    assert widget.view.legend.caption.startswith("Predicted y, averaged over 200 rows")
    curve = table(bench, widget).query("term == 'x'")
    expected = average_predictions(model.estimator, mixed_frame(), "x", curve["x"])
    assert_allclose(curve[["effect", "lower", "upper"]], expected[["estimate", "lower", "upper"]])
    assert bench.create(OWGAMEffects, __version__=1, show_rug=True).subject == "link"


def test_split_by_sex_a_saturated_model_meets_the_raw_shares(bench):
    widget = bench.create(
        OWGAMEffects, {"GAM Models": gam("survived ~ sex * status", data=TITANIC)}
    )
    choose(widget.controls.split, "sex")
    found = table(bench, widget)
    frame = to_frame(TITANIC)
    shares = pd.crosstab(frame["sex"], frame["status"], frame["survived"] == "yes", aggfunc="mean")
    assert found["model"].unique().tolist() == ["sex = female", "sex = male"]
    assert_allclose(found["effect"], shares.to_numpy().ravel(), atol=1e-4)
    assert found["lower"].min() > 0
    assert found["upper"].max() < 1
    (panel,) = widget.view.content.panels
    assert_allclose([means.y for means in panel.means.values()], shares)


def test_the_observed_means_show_what_a_line_misses(bench):
    widget = bench.create(OWGAMEffects, {"GAM Models": gam("y ~ x + z + g")})
    means = next(p for p in widget.view.content.panels if p.axes[0].title == "x").means[0]
    assert np.corrcoef(means.y, np.sin(means.x))[0, 1] > 0.98


def test_three_classes_share_a_panel_and_add_up_to_one(bench):
    widget = bench.create(
        OWGAMEffects, {"GAM Models": gam("iris ~ `sepal width`", data=Table("iris"))}
    )
    assert len(widget.view.panels) == 1
    assert_allclose(table(bench, widget).groupby("x")["effect"].sum(), 1)
    choose(widget.controls.predicted, "class Iris-setosa")
    bench.wait(widget)
    assert widget.view.panels[0].y_axis.title == "Predicted probability of iris = Iris-setosa"


def test_a_number_splits_at_three_values_and_a_whole_curve_band_is_wider(bench):
    widget = bench.create(OWGAMEffects, {"GAM Models": gam()}, split="z", predicted="0.9")
    narrow = table(bench, widget)
    values = [float(name.split("= ")[1]) for name in narrow["model"].unique()]
    assert_allclose(values, np.sort(mixed_frame()["z"])[[19, 99, 179]], rtol=1e-4)
    choose(widget.controls.band, "simultaneous")
    assert (table(bench, widget)["upper"] > narrow["upper"]).all()


def test_a_drag_selects_a_stretch_whatever_its_height(bench):
    widget = bench.show(bench.create(OWGAMEffects, {"GAM Models": gam()}))
    drag(widget.view, widget.view.panels[1], (1, 1), (3, 1.2))
    x = bench.output(widget, "Selected Data").get_column("x")
    assert len(x) == pytest.approx(mixed_frame()["x"].between(1, 3).sum(), abs=3)


def test_the_reference_level_is_marked_and_can_be_chosen(bench):
    model = gam("y ~ s(x) + g")
    widget = bench.create(OWGAMEffects, {"GAM Models": model}, subject="link")
    assert [panel.reference for panel in widget.view.content.panels] == [None, 0]
    choose(widget.level_list, "c")
    found = table(bench, widget).query("term == 'g'")
    expected = contrasts(model.estimator, mixed_frame(), "g", list("cab"))
    assert_allclose(
        found[["effect", "standard_error"]][:2], expected[["estimate", "standard_error"]]
    )
    panel = widget.view.content.panels[1]
    assert panel.reference == 2
    assert panel.places[1][mixed_frame()["g"] == "c"].mean() == pytest.approx(0, abs=1e-9)


def test_a_logit_axis_is_labelled_in_odds_ratios(bench):
    model = gam("survived ~ sex", data=TITANIC)
    widget = bench.show(bench.create(OWGAMEffects, {"GAM Models": model}, subject="link"))
    widget.controls.in_ratios.click()
    (panel,) = widget.view.panels
    assert panel.y_axis.title == "Conditional odds ratio of survived = yes"
    assert f"{(367 / 1364) / (344 / 126):.4g} (" in panel.tooltip_at(QPointF(1, -2))
    axis = panel.getAxis("left")
    for limits, labels in {(-2.5, 0.3): "0.1 0.2 0.5 1", (-0.15, 0.15): "0.9 1 1.1"}.items():
        ((spacing, ticks),) = axis.tickValues(*limits, 150)
        assert axis.tickStrings(ticks, 1, spacing) == labels.split()
    bench.send(widget, {"GAM Models": gam()})
    assert not widget.controls.in_ratios.isVisible()


def test_the_fading_has_a_strength(bench):
    model = gam("y ~ te(x, z)")
    widget = bench.show(
        bench.create(OWGAMEffects, {"GAM Models": model}, subject="link", fade=True)
    )

    def opacity():
        return widget.view.panels[0].marks()[0].image[..., 3].astype(int)

    usual = opacity()
    widget.controls.fading.setValue(1)
    assert (opacity() >= usual).all()
    assert opacity().sum() > usual.sum()
