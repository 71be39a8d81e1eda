import re

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtCore import Qt
from numpy.testing import assert_allclose
from Orange.data import Table
from scipy import stats

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.plots.kit.export import SvgWriter
from orangecontrib.reglab.widgets.owgameffects import OWGAMEffects
from tests.bench import choose, double_click, drag, messages
from tests.tables import example, mixed, quietly

DATA = mixed()
TERMS = {"subject": "link", "sort_by": "data", "n_panels": 99}


def model(formula="y ~ s(x) + z + g", data=DATA):
    return quietly(GAMLearner(GAM(formula)), data)


def select_none(bench, widget):
    drag(widget.view, widget.view.panels[1], (3, 1), (3, 1))


def test_the_table_holds_the_plotted_effects(bench):
    gam = model()
    widget = bench.create(OWGAMEffects, {"GAM Models": gam}, **TERMS)
    widget.controls.level.setValue(0.8)
    table = to_frame(bench.output(widget, "Effects"))
    assert [panel.x_axis.title for panel in widget.view.panels] == ["x", "z", "g"]
    expected = gam.estimator.effect("s(x)", level=0.8, n_points=200)
    assert_allclose(table[table["term"] == "s(x)"][expected.columns], expected)
    assert table[table["term"] == "g"]["level"].tolist() == ["a", "b", "c"]


def test_partial_residuals_are_the_term_plus_the_residuals_of_connected_rows(bench):
    gam, held_out = model(), mixed(60, seed=1)
    widget = bench.create(OWGAMEffects, {"GAM Models": gam, "Data": held_out}, **TERMS)
    slope = gam.estimator.coefficients_.set_index("coefficient")["estimate"]["z"]
    term = slope * (held_out.get_column("z") - DATA.get_column("z").mean())
    assert_allclose(widget.view.panels[1].scatter.y, term + held_out.Y - gam(held_out))


def test_a_click_takes_one_row_and_shift_adds_from_another_panel(bench):
    widget = bench.show(bench.create(OWGAMEffects, {"GAM Models": model()}, **TERMS))
    smooth, _, factor = widget.view.panels
    row = smooth.scatter.y.argmax()
    point = (smooth.scatter.x[row], smooth.scatter.y[row])
    drag(widget.view, smooth, point, point)
    assert bench.output(widget, "Selected Data").ids.tolist() == [DATA.ids[row]]
    area = factor.vb.viewRect()
    drag(widget.view, factor, (1.55, area.bottom() - 0.02), (2.5, area.top()), Qt.ShiftModifier)
    expected = {DATA.ids[row], *DATA.ids[DATA.get_column("g") == 2]}
    assert set(bench.output(widget, "Selected Data").ids) == expected


def test_several_models_share_the_panels_of_common_terms(bench):
    widget = bench.create(OWGAMEffects, {"GAM Models": [model("y ~ s(x)"), model()]}, **TERMS)
    assert [list(panel.effects) for panel in widget.view.content.panels] == [[0, 1], [1], [1]]
    assert bench.output(widget, "Effects").domain["model"].values == ("GAM (1)", "GAM (2)")


def test_many_terms_scroll_and_keep_their_size(bench):
    widget = bench.show(
        bench.create(OWGAMEffects, {"GAM Models": model(None, example("housing"))}, **TERMS)
    )
    assert widget.view.is_scrolling
    assert min(panel.size().height() for panel in widget.view.panels) > 150


def test_a_date_comes_out_as_a_date(bench):
    data = mixed(x=lambda f: pd.Timestamp("2020-01-01") + pd.to_timedelta(f["x"] * 100, "D"))
    widget = bench.create(OWGAMEffects, {"GAM Models": model(data=data)}, **TERMS)
    assert bench.output(widget, "Effects").domain["date"].is_time
    assert widget.view.panels[0].x_axis.is_date


@pytest.mark.parametrize(
    ("formulas", "message"), [(["y ~ 1"], "only an intercept"), (["y ~ x", "z ~ x"], "'y', 'z'")]
)
def test_models_with_nothing_to_show_are_explained(bench, formulas, message):
    widget = bench.create(
        OWGAMEffects, {"GAM Models": [model(formula) for formula in formulas]}, **TERMS
    )
    assert message in messages(widget.Error)


@pytest.mark.parametrize(
    ("formula", "axes"),
    [
        ("y ~ te(x, z)", ["x z"]),
        ("y ~ g + s(x, by=g)", ["g Effect on y", *["x Effect on y"] * 3]),
        ("y ~ s(x, by=z) + s(g, bs='re')", ["x Effect on y", "g Effect on y"]),
        ("y ~ g:z + x:z", [*["z Effect on y"] * 3, "x z"]),
        (["y ~ x", "~ s(z)"], ["x Effect on y", "z Effect on log(scale)"]),
    ],
)
def test_every_kind_of_term_gets_a_fitting_panel(bench, formula, axes):
    widget = bench.show(bench.create(OWGAMEffects, {"GAM Models": model(formula)}, **TERMS))
    assert [f"{p.x_axis.title} {p.y_axis.title}" for p in widget.view.panels] == axes
    assert all(
        widget.view.tooltip_at(p.vb.sceneBoundingRect().center()) for p in widget.view.panels
    )
    assert len(bench.output(widget, "Effects")) > 0


def test_a_term_of_three_numbers_is_sliced(bench):
    data = mixed(400, w=lambda frame: frame.index / 400)
    widget = bench.create(
        OWGAMEffects, {"GAM Models": model("y ~ te(x, z, w, k=3)", data)}, **TERMS
    )
    panels = widget.view.content.panels
    assert_allclose([panel.held[0][1] for panel in panels], np.array([1, 3, 5]) / 6, atol=0.01)
    assert np.isfinite(panels[0].places[0]).sum() == 134


def test_the_response_scale_undoes_the_link(bench):
    data = mixed(y=lambda frame: np.round(np.exp(np.sin(frame["x"]) + 2)))
    gam = GAMLearner(GAM("y ~ s(x)", "poisson"))(data)
    widget = bench.create(OWGAMEffects, {"GAM Models": gam}, subject="response")
    table = to_frame(bench.output(widget, "Effects"))
    assert_allclose(table["effect"], gam.estimator.predict(table))
    assert_allclose(widget.view.content.panels[0].places[1], data.Y, atol=1e-4)


def test_derivatives_differences_and_centiles_come_out(bench):
    gam = model(["y ~ g + s(x, by=g)", "~ z"])
    widget, fit = bench.create(OWGAMEffects, {"GAM Models": gam}, **TERMS), gam.estimator

    def table(subject):
        choose(widget.controls.subject, subject)
        return to_frame(bench.output(widget, "Effects"))

    first = table("derivatives")[:200]
    assert first["effect"][0] == pytest.approx(fit.derivative("s(x):ga")["effect"][0])
    assert table("differences")["term"].unique().tolist() == ["g: b − a", "g: c − a"]
    choose(widget.controls.reference, "c")
    assert table("differences")["effect"][:200].mean() == pytest.approx(-2, abs=0.3)
    along_z = table("centiles")[200:]
    rows = pd.DataFrame(
        {"z": along_z["x"], "x": np.median(DATA.X[:, 0]), "g": to_frame(DATA)["g"].mode()[0]}
    )
    assert_allclose(along_z["centile 90"], fit.quantile(rows, 0.9))


def test_the_surface_drowns_in_noise_at_200_rows_and_is_clear_at_100_000(bench):
    shares = []
    for size in (200, 100_000):
        gam = model("y ~ te(x, z)", example("two_bumps", size=size))
        (panel,) = bench.create(OWGAMEffects, {"GAM Models": gam}, **TERMS).view.content.panels
        fit, surface = panel.first.effect, panel.surface
        shares.append((np.corrcoef(fit, surface.noisy.ravel())[0, 1] ** 2, surface.opacity.mean()))
        p_value = stats.norm.sf(np.abs(fit) / panel.first.standard_error)
        assert_allclose(surface.opacity.ravel(), np.clip((1.05 - p_value) ** 3, 0.2, 1))
    assert max(shares[0]) < 0.7 < 0.9 < min(shares[1])


def test_3d_is_enlarged_turned_spun_animated_and_saved_with_no_refit(bench, tmp_path):
    signals = {"GAM Models": model("y ~ te(x, z) + g")}
    widget = bench.show(bench.create(OWGAMEffects, signals, **TERMS, in_3d=True))
    view, result = widget.view, widget.result
    double_click(view, next(p for p in view.panels if "te" in p.key), 0.5, 0.5)
    still = bench.show(widget).view.grab().toImage()
    drag(view, view.panels[0], (0.5, 0.5), (0.3, 0.4))
    assert (widget.azimuth, widget.elevation) == pytest.approx((70, 36), abs=1)
    reopened = bench.show(bench.create(OWGAMEffects, signals, **bench.saved(widget)))
    assert reopened.view.grab().toImage() == view.grab().toImage() != still
    for control in (widget.controls.animated, widget.controls.spinning):
        control.click()
        before = view.grab().toImage()
        bench.until(lambda before=before: view.grab().toImage() != before)
        control.click()
    assert widget.result is result
    SvgWriter.write(tmp_path / "surface.svg", view)
    assert len(re.findall("<poly|<path", (tmp_path / "surface.svg").read_text("utf-8"))) > 300


def test_a_sinh_arcsinh_scale_has_residuals_on_both_sides_of_its_curve(bench):
    fitted = GAMLearner(GAM(["y ~ s(x) + z + g", "~ x"], "shash"))(mixed(2000))
    panel = bench.create(OWGAMEffects, {"GAM Models": fitted}, **TERMS).view.content.panels[-1]
    residuals = panel.places[1] - np.interp(panel.places[0], *panel.first.grid, panel.first.effect)
    assert residuals.mean() == pytest.approx(0, abs=0.1)
    assert min((residuals < -1).mean(), (residuals > 1).mean()) > 0.1


def on_response(bench, formula, data, family="auto"):
    fitted = GAMLearner(GAM(formula, family))(data)
    widget = bench.create(OWGAMEffects, {"GAM Models": fitted}, subject="response")
    return fitted, widget.view.content, to_frame(bench.output(widget, "Effects"))


def test_a_probability_is_a_prediction_with_the_rest_held_as_it_says(bench):
    _, content, table = on_response(bench, None, Table("titanic"))
    assert table.set_index("level")["effect"]["crew"] == pytest.approx(0.226, abs=0.001)
    assert "age = adult, sex = male" in content.caption
    for panel in content.panels:
        assert panel.scale == "Probability of survived = yes"
        assert 0 <= np.nanmin(panel.places[1]) < np.nanmax(panel.places[1]) <= 1


@pytest.mark.parametrize("z_terms", ["z", "z + I(z^2) + x:z", "log(z + 9) + z + offset(z)"])
def test_a_level_s_curve_is_its_prediction_in_the_response_s_own_units(z_terms, bench):
    data = mixed(y=lambda frame: np.exp(frame["y"]))
    fitted, _, table = on_response(bench, f"log(y) ~ g + s(x, by=g) + {z_terms}", data)
    frame, gam = to_frame(data), fitted.estimator
    along_x, along_z = (table[table["term"] == term] for term in ("s(x):gc", "z"))
    rows = pd.DataFrame({"x": along_x["x"], "g": "c", "z": frame["z"].median()})
    assert_allclose(along_x["effect"], np.exp(gam.predict(rows)))
    margin = 1.959964 * gam.standard_error(rows)
    assert_allclose(along_x["upper"], np.exp(gam.predict(rows) + margin), rtol=1e-6)
    rows = pd.DataFrame({"z": along_z["x"], "g": frame["g"].mode()[0], "x": frame["x"].median()})
    assert_allclose(along_z["effect"], np.exp(gam.predict(rows)))


@pytest.mark.parametrize("family", ["shash", "student_t"])
def test_partial_residuals_scatter_as_the_rows_do(family, bench):
    noise = np.sinh(np.arcsinh(np.random.default_rng(1).normal(size=600)) + 0.8)
    data = mixed(600, y=lambda frame: np.sin(frame["x"]) + noise)
    fitted = GAMLearner(GAM("y ~ s(x)", family))(data)
    panel = bench.create(OWGAMEffects, {"GAM Models": fitted}, **TERMS).view.content.panels[0]
    assert np.corrcoef(panel.places[1], data.Y)[0, 1] > 0.999
