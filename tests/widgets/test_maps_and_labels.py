"""Pictures that say what they show: maps, transformed axes, ordered levels, names and ratios."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from Orange.data import Table
from orangecanvas.registry.utils import search_filter_query_helper

from orangecontrib.reglab.bridge.first_model import family_for
from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.drawing.level_order import own_order
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.widgets.owaddedvariable import OWAddedVariable
from orangecontrib.reglab.widgets.owgam import OWGAM
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from orangecontrib.reglab.widgets.owmodelbuilder import OWModelBuilder
from orangecontrib.reglab.widgets.owpartitionrank import OWPartitionRank
from tests.bench import choose, enter, messages
from tests.tables import example, mixed, quietly
from tests.widgets.every import DESCRIPTIONS
from tests.widgets.lettering import lettering_of
from tools.tutorials.partitions import HISTORY


def effects_of(bench, formula, data, family="gaussian", **settings):
    model = quietly(GAMLearner(GAM(formula, family)), data)
    settings.setdefault("subject", "link")
    return bench.show(bench.create(OWGAMEffects, {"GAM Models": [model]}, **settings))


def texts(widget):
    return {each.text for each in lettering_of(widget.view)}


@pytest.fixture(scope="module")
def places():
    """The east warms, and the west cools."""
    random = np.random.default_rng(0)
    lon, lat, year = random.uniform((0, 55, 2000), (20, 65, 2020), (600, 3)).T
    y = lat + (year - 2010) * (lon - 5) / 50 + random.normal(0, 0.2, 600)
    return to_table(pd.DataFrame({"year": year, "lat": lat, "lon": lon, "y": y}), target="y")


@pytest.mark.parametrize("variables", ["lon, lat, year", "year, lat, lon"])
def test_a_map_has_north_up_to_scale_at_the_chosen_times(bench, places, variables):
    widget = effects_of(bench, f"y ~ te({variables}, k=3)", places)
    enter(widget.controls.slices_at, "2001; 2019")
    bench.wait(widget)
    assert {"Map at year = 2001", "Map at year = 2019"} <= texts(bench.show(widget))
    for panel, source in zip(widget.view.panels, widget.view.content.panels, strict=True):
        assert (panel.x_axis.title, panel.y_axis.title) == ("lon", "lat")
        wide, tall = panel.vb.viewPixelSize()
        assert tall / wide == pytest.approx(np.cos(np.radians(60)), rel=0.02)
        heights = source.first.effect.reshape(source.surface.noisy.shape)
        assert_allclose(heights[:, -1] - heights[:, 0], 10, atol=0.7)
    enter(widget.controls.slices_at, "soon")
    bench.wait(widget)
    assert "'year' needs a number" in messages(widget.Error)


def test_the_map_of_a_trend_is_the_slope_of_the_whole_prediction(bench, places):
    formula = "y ~ te(lon, lat, k=3) + s(year, k=4) + ti(lon, lat, year, d=c(2, 1), k=c(6, 3))"
    widget = effects_of(bench, formula, places, subject="derivatives", slices_at="2010")
    table = to_frame(bench.output(widget, "Effects")).query("term == 'Trend along year'")
    rows = pd.DataFrame({"lon": table["x"], "lat": table["x2"]})
    gam = widget.connected[0].estimator
    later, earlier = (gam.predict(rows.assign(year=year)) for year in (2010.01, 2009.99))
    assert_allclose(table["effect"], (later - earlier) / 0.02, atol=1e-5)
    assert (table.query("x > 10")["lower"] > 0).all()
    assert (table.query("x < 1")["effect"] < 0).all()


@pytest.mark.parametrize("term", ["log(x)", "log(x + 1)", "sqrt(x)"])
def test_a_smooth_of_a_transform_is_labelled_in_the_column_s_units(bench, term):
    x = np.geomspace(1, 2000, 200)
    widget = effects_of(bench, f"y ~ s({term})", mixed(x=x))
    axis = widget.view.panels[0].x_axis
    assert {"x", "1,000"} <= texts(widget)
    for position, label in axis.marks:
        value = float(label.replace(",", ""))
        assert position == pytest.approx(eval(term, vars(np), {"x": value}), abs=0.01)
        assert axis.value(position) == pytest.approx(value)


def test_the_effects_output_has_the_ratios_and_the_groups_that_are_shown(bench):
    formula = "weight ~ s(day, k=4) + s(chick, bs='re')"
    widget = effects_of(bench, formula, example("chicks"), "gamma")
    widget.controls.in_ratios.click()
    table = to_frame(bench.output(widget, "Effects")).query("term == 's(day)'")
    assert_allclose(table[["ratio", "ratio_upper"]], np.exp(table[["effect", "upper"]]))
    choose(widget.controls.subject, "random")
    table = to_frame(bench.output(widget, "Effects"))
    gam = widget.connected[0].estimator
    ends = table.sort_values("effect").iloc[[0, -1]]
    rows = pd.DataFrame({"day": 9, "chick": ends["group"].astype(str)})
    assert np.ptp(gam.predict(rows, scale="link")) == pytest.approx(np.ptp(ends["effect"]))


@pytest.mark.parametrize(
    "levels",
    [
        "Jan|Feb|Mar|Apr|May|Dec",
        "January|June|July|October",
        "Mon|Tues|Wed|Thur|Sat",
        "<50|50-100|100-1,000|1,000+",
        "(-5,5]|(5,50]|(50,100]|(100,inf]",
        "under 18|18 to 24|25 to 100|over 100|unknown",
    ],
)
def test_months_days_and_ranges_have_their_own_order(levels):
    alphabetical = sorted(levels.split("|"))
    assert [alphabetical[i] for i in own_order(alphabetical)] == levels.split("|")


@pytest.mark.parametrize("levels", ["Marketing|Sales", "2 doors|4 doors|van", "Ma|Ju", "a|b"])
def test_other_levels_have_none(levels):
    assert own_order(levels.split("|")) is None


def test_a_plot_lists_months_by_the_calendar_and_not_by_their_effects(bench):
    months = list(pd.date_range("2020", periods=12, freq="MS").month_name())
    data = mixed(g=pd.Categorical(np.resize(months, 200)))
    assert list(effects_of(bench, "y ~ g", data).view.panels[0].y_axis.levels) == months


def test_partition_rank_takes_any_class_against_the_rest(bench):
    widget = bench.show(bench.create(OWPartitionRank, {"Data": Table("iris")}))
    choose(widget.controls.target_class, "Iris-setosa")
    bench.wait(widget)
    assert widget.view.legend.caption.startswith("iris = Iris-setosa")
    assert any(text.startswith("petal length: R² 0.9") for text in texts(bench.show(widget)))


def test_axes_by_share_of_the_rows_name_values_and_levels(bench):
    widget = bench.create(
        OWPartitionRank, {"Data": example("bike_rentals")}, arrangement="frequency"
    )
    found = texts(bench.show(widget))
    assert {"clear", "Mon", "23"} <= found
    assert "50%" not in found


def test_against_an_earlier_variant_what_made_the_difference_is_not_faded(bench):
    options = {"history": HISTORY, "current": 5, "compared": 3}
    widget = bench.show(bench.create(OWModelBuilder, {"Data": example("bike_rentals")}, **options))
    bench.until(lambda: not widget.offers.is_working)
    first = {tile.key: tile.heading for tile in widget.view.tiles[:3]}
    assert first["working_day"].startswith("R²")


def test_each_frame_can_have_its_own_scale(bench):
    options = {"curve": "Z", "added": "W", "show_strip": True, "own_scales": True}
    widget = bench.create(OWAddedVariable, {"Data": example("added_collinear")}, **options)
    for panel in widget.view.panels:
        assert_allclose(panel.covered_y, [panel.scatter.y.min(), panel.scatter.y.max()])


@pytest.mark.parametrize(
    ("draw", "family"),
    [
        (lambda random: random.poisson(2, 500), "negative_binomial"),
        (lambda random: random.lognormal(12, 0.6, 500).round(), "gamma"),
        (lambda random: random.gamma(1, 9, 500) * (random.random(500) < 0.5), "tweedie"),
        (lambda random: random.integers(0, 2, 500), "binomial"),
        (lambda random: random.integers(1, 6, 500), "gaussian"),
        (lambda random: np.r_[random.normal(170, 9, 500).round(), 9999], "gaussian"),
        (lambda random: random.exponential(1, 500) - 1, "gaussian"),
    ],
)
def test_the_first_family_suits_the_target(draw, family):
    assert family_for(draw(np.random.default_rng(0)).astype(float)) == family


def test_a_new_gam_suits_its_target_and_takes_the_strongest_of_many_columns(bench):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.integers(0, 2, (150, 300)).astype(float)).add_prefix("x")
    data = to_table(frame.assign(y=random.poisson(np.exp(2 * frame["x299"]))), target="y")
    gam = bench.output(widget := bench.create(OWGAM, {"Data": data}), "GAM Model").estimator
    assert (gam.family_, "x299" in gam.predictors_) == ("negative_binomial", True)
    assert "30 of 300 features" in messages(widget.Warning)
    old = bench.output(bench.create(OWGAM, {"Data": data}, __version__=1), "GAM Model").estimator
    assert (old.family_, "x299" in old.predictors_) == ("gaussian", False)


def test_a_gam_shows_rare_choices_when_they_are_used_or_asked_for(bench):
    widget = bench.show(bench.create(OWGAM, {"Data": mixed()}))
    table = widget.editors["formula"].table
    assert not table.control(0, "by").isVisible()
    widget.set_formula("y ~ g + s(x, by=g)")
    assert bench.show(widget)
    assert (table.control(1, "by").isVisible(), table.control(1, "shapes").isVisible()) == (
        True,
        False,
    )
    widget.more_button.click()
    assert bench.show(widget)
    assert table.control(1, "shapes").isVisible()


def test_a_class_of_fewer_rows_than_coefficients_is_warned_of(bench):
    classes = pd.Categorical(np.r_[np.resize(["a", "b"], 197), ["rare"] * 3])
    widget = bench.create(OWGAM, {"Data": mixed(y=classes)})
    assert "'rare' has 3 rows" in messages(widget.Warning)


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ("calibration", "QQ Plot"),
        ("autocorrelation", "QQ Plot"),
        ("forecast", "Forecast"),
        ("polynomial", "Spline"),
        ("excel", "Export Model"),
        ("odds ratio", "Effect Sizes"),
    ],
)
def test_the_canvas_finds_a_widget_by_a_user_s_words(words, name):
    assert name in [
        each.name for each in DESCRIPTIONS.values() if search_filter_query_helper(each, words)
    ]


def test_the_toolbox_starts_with_auto_gam():
    assert min(DESCRIPTIONS.values(), key=lambda each: each.priority).name == "Auto GAM"
