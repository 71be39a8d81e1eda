"""What a widget shows with no click, on tables that once made a poor picture."""

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtWidgets import QLabel, QLineEdit

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.plots.kit.names import shortened, shortened_among
from orangecontrib.reglab.widgets.oweffectsizes import OWEffectSizes
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from orangecontrib.reglab.widgets.owgridcheck import OWGridCheck
from orangecontrib.reglab.widgets.owmodelbuilder import OWModelBuilder
from orangecontrib.reglab.widgets.owmodelslices import OWModelSlices
from orangecontrib.reglab.widgets.owpartitionrank import OWPartitionRank
from orangecontrib.reglab.widgets.owpdp import OWPDP
from orangecontrib.reglab.widgets.owpdppairs import OWPDPPairs
from orangecontrib.reglab.widgets.owrunningsmoother import OWRunningSmoother
from orangecontrib.reglab.widgets.owspline import OWSpline
from orangecontrib.reglab.widgets.owwhatif import OWWhatIf
from tests.bench import choose, messages
from tests.tables import example, mixed, mixed_frame, quietly
from tests.widgets.lettering import illegible, lettering_of


def with_twins():
    """Two useless columns nearly copy each other, which gives them huge and unsure effects."""
    random = np.random.default_rng(3)
    twin = random.normal(size=200)
    data = mixed(twin=twin, copy=twin + random.normal(0, 0.005, 200))
    return GAMLearner(GAM("y ~ twin + copy + s(x) + z + g"))(data)


def test_unsure_effects_neither_lead_nor_flatten_the_others(bench):
    view = bench.show(bench.create(OWGAMEffects, {"GAM Models": with_twins()})).view
    curves = [panel.first.effect for panel in view.content.panels]
    assert np.ptp(view.panels[0].covered_y) < 2 * np.ptp(np.concatenate(curves))
    sizes = bench.show(bench.create(OWEffectSizes, {"Models": with_twins()}))
    assert set(list(sizes.result.compared)[-2:]) == {"twin", "copy"}
    assert "Beyond the axis" in [key.label for key in sizes.view._keys]


def test_long_headings_of_sideways_plots_fit_when_they_are_drawn_in_an_open_window(bench):
    codes = np.arange(400) % 10
    names = [f"A rather long name of a factor, number {number}" for number in range(12)]
    random = np.random.default_rng(0)
    levels = [f"a level with a long name {code}" for code in range(10)]
    frame = pd.DataFrame(
        {name: pd.Categorical.from_codes(random.permutation(codes), levels) for name in names}
    )
    data = to_table(frame.assign(y=random.normal(size=400)), "factors", "y")
    widget = bench.show(bench.create(OWGAMEffects))
    bench.send(widget, {"GAM Models": quietly(GAMLearner(), data)})
    bench.wait(widget)
    assert len({round(panel.geometry().width()) for panel in widget.view.panels}) == 1
    assert not illegible(bench.show(widget).view)


def test_an_interval_that_leaves_the_axis_is_marked(bench):
    data = mixed(4000, w=np.r_[1.2, 1.2, np.linspace(0, 1, 3998)])
    model = GAMLearner(GAM("y ~ s(x) + z + g"))(data)
    view = bench.show(bench.create(OWGridCheck, {"Model": model}, variable="w")).view
    assert view.panels[0].has_marks_cut_off


@pytest.mark.parametrize(("stored", "k"), [({}, 300), ({"__version__": 1}, 10), ({"k": 7}, 7)])
def test_a_running_mean_starts_with_a_tenth_of_the_rows(bench, stored, k):
    widget = bench.create(OWRunningSmoother, {"Data": mixed(3000)}, **stored)
    assert bench.output(widget, "Model").estimator.k == bench.saved(widget)["k"] == k


def test_a_spline_says_when_gcv_has_gone_astray(bench):
    widget = bench.create(OWSpline, {"Data": example("ames")}, predictors=["Gr_Liv_Area"])
    assert "very wiggly" in messages(widget.Warning)
    choose(widget.controls.rule, "loo")
    assert bench.output(widget, "Model").estimator.edf_ < 20
    assert "very wiggly" not in messages(widget.Warning)


def test_model_builder_shows_a_shape_in_nine_held_out_rows(bench):
    content = bench.create(OWModelBuilder, {"Data": mixed(30)}).view.content
    assert len(content.plots[0,].counts) > 1


def test_like_names_stay_apart_in_the_controls_and_numbers_are_not_spliced(bench):
    names = [f"The number of whole years of {what} up to today" for what in ("school", "work")]
    frame = mixed_frame().rename(columns=dict(zip("xz", names, strict=True)))
    widget = bench.create(OWWhatIf, {"Model": GAMLearner()(to_table(frame, "long", "y"))})
    labels = " ".join(label.text() for label in widget.editor.findChildren(QLabel))
    assert "school" in labels
    assert "work" in labels
    metrics = QLineEdit().fontMetrics()
    assert "work" in shortened_among(names[1], names, metrics, 110)
    assert shortened("$10000 - 14999", metrics, 64).endswith("…")


def with_a_stray():
    return mixed(400, x=lambda f: f["x"].where(f.index > 0, 90))


@pytest.mark.parametrize(("kind", "signal"), [(OWPDP, "Model"), (OWGAMEffects, "GAM Models")])
def test_a_stray_row_widens_only_an_enlarged_panel(bench, kind, signal):
    view = bench.show(bench.create(kind, {signal: GAMLearner()(with_a_stray())})).view
    (panel,) = (each for each in view.panels if each.x_axis.title == "x")
    assert 6 < panel.covered_x[1] < 8
    assert panel.has_marks_cut_off
    view.enlarge(panel.key)
    assert view.panels[0].covered_x[1] == 90


@pytest.mark.parametrize("kind", [OWPDPPairs, OWModelSlices, OWPartitionRank])
def test_a_stray_row_widens_only_an_enlarged_tile(bench, kind):
    signals = {"Data": with_a_stray()}
    if kind is not OWPartitionRank:
        signals["Model"] = GAMLearner()(with_a_stray())
    view = bench.show(bench.create(kind, signals)).view
    tile = next(each for each in view.tiles if each.x.axis.title == "x")
    assert 6 < tile.x.high < 8
    assert "»" in [each.text for each in lettering_of(view)]
    view.enlarge(tile.key)
    assert view.panels[0].covered_x[1] == 90


def test_a_small_plot_along_decades_has_round_years(bench):
    data = mixed(x=pd.date_range("1967-07-01", periods=200, freq="QS"))
    view = bench.show(bench.create(OWPartitionRank, {"Data": data})).view
    assert {"1980", "2000"} <= {each.text for each in lettering_of(view)}


@pytest.mark.parametrize(
    ("kind", "signal"), [(OWEffectSizes, "Models"), (OWGAMEffects, "GAM Models")]
)
def test_effects_of_smooths_that_copy_each_other_come_with_a_warning(bench, kind, signal):
    data = mixed(copy=lambda f: f["x"] + np.random.default_rng(1).normal(0, 0.02, len(f)))
    widget = bench.create(kind, {signal: quietly(GAMLearner(), data)})
    assert "almost copy 's(x)', 's(copy)'" in messages(widget.Warning)
    bench.send(widget, {signal: GAMLearner()(mixed())})
    bench.wait(widget)
    assert "almost copy" not in messages(widget.Warning)
