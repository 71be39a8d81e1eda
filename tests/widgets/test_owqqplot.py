import numpy as np
import pytest
from numpy.testing import assert_allclose
from Orange.modelling import KNNLearner, RandomForestLearner, TreeLearner
from Orange.regression import LinearRegressionLearner

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.bridge.tables import to_frame
from orangecontrib.reglab.compute.checks.residual import KINDS
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.smoothing import Loess
from orangecontrib.reglab.plots.kit.export import SvgWriter
from orangecontrib.reglab.widgets.owqqplot import OWQQPlot
from tests.bench import drag, messages
from tests.tables import example, mixed


@pytest.mark.parametrize(
    "learner",
    [LinearRegressionLearner(), RandomForestLearner(), TreeLearner(max_depth=4), KNNLearner()],
    ids=str,
)
def test_a_model_with_no_distribution_is_checked_against_a_normal(bench, learner):
    data = mixed()
    model = learner(data)
    widget = bench.create(OWQQPlot, {"Model": model})
    errors = data.Y - model(data)
    observed = bench.output(widget, "Quantiles").get_column("observed")
    assert_allclose(observed, np.sort(errors) / errors.std(ddof=1), atol=1e-9)
    assert "against a normal" in widget.view.legend.caption
    assert "training rows" in widget.view.legend.caption


@pytest.mark.parametrize("learner", [GAMLearner(), SmootherLearner(Loess())], ids=str)
def test_our_models_bring_their_own_spread_to_held_out_rows(bench, learner):
    model, held_out = learner(mixed()), mixed(80, seed=1)
    widget = bench.create(OWQQPlot, {"Model": model, "Data": held_out})
    residuals = bench.output(widget, "Data").get_column("quantile residual").astype(float)
    assert_allclose(residuals, (held_out.Y - model(held_out)) / model.estimator.sigma_)
    assert widget.view.legend.caption == f"{model.name} on 80 rows."


def test_dragging_over_a_binned_tail_outputs_exactly_its_rows(bench):
    widget = bench.create(
        OWQQPlot, {"Model": GAMLearner()(example("wave_with_outliers", size=20_000))}
    )
    panel = bench.show(widget).view.panels[0]
    area = panel.vb.viewRect()
    drag(widget.view, panel, (0, 2), (area.right(), area.bottom()))
    residuals = bench.output(widget, "Data").get_column("quantile residual")
    threshold = widget.selection[0][3]
    assert threshold == pytest.approx(2, abs=0.05)
    assert len(bench.output(widget, "Selected Data")) == (residuals >= threshold).sum() > 1000


def test_a_million_rows_make_a_small_svg_with_their_tails(bench, tmp_path):
    data = example("wave_with_outliers", size=1_000_000)
    widget = bench.show(bench.create(OWQQPlot, {"Model": LinearRegressionLearner()(data)}))
    SvgWriter.write(tmp_path / "qq.svg", widget.view)
    assert (tmp_path / "qq.svg").stat().st_size < 1_000_000
    residuals = bench.output(widget, "Data").get_column("quantile residual")
    assert widget.view.panels[0].scatter.y[[0, -1]].tolist() == [residuals.min(), residuals.max()]


def test_a_model_that_forgot_its_rows_asks_for_data(bench):
    model = LinearRegressionLearner()(mixed())
    del model.original_data
    assert "Connect Data" in messages(bench.create(OWQQPlot, {"Model": model}).Error)


def counts(family="poisson"):
    data = mixed(600, y=lambda frame: np.random.default_rng(0).poisson(np.exp(frame["z"] / 2)))
    return GAMLearner(GAM("~ z", family))(data)


@pytest.mark.parametrize("plot", ["qq", "worm", "histogram", "rootogram"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_plot_of_every_kind_of_residual(bench, plot, kind):
    widget = bench.show(
        bench.create(OWQQPlot, {"Model": counts()}, plot=plot, kind=kind, band="ks")
    )
    table = to_frame(bench.output(widget, "Quantiles"))
    assert table["observed"].between(table["lower"], table["upper"]).mean() > 0.7
    assert widget.controls.band.isEnabled() == (plot in ("qq", "worm") and kind in KINDS[:2])


def test_the_seed_spreads_the_residuals_of_counts(bench):
    widget = bench.create(OWQQPlot, {"Model": counts()})
    before = bench.output(widget, "Data").get_column("quantile residual")
    widget.controls.seed.setValue(1)
    assert (bench.output(widget, "Data").get_column("quantile residual") != before).all()


def test_a_click_on_a_bar_outputs_the_rows_with_that_count(bench):
    model = counts()
    widget = bench.show(bench.create(OWQQPlot, {"Model": model}, plot="rootogram"))
    drag(widget.view, widget.view.panels[0], (2.2, 3), (2.2, 3))
    assert (
        bench.output(widget, "Selected Data").Y.tolist() == [2] * (model.original_data.Y == 2).sum()
    )
    bench.send(widget, {"Model": GAMLearner()(mixed())})
    assert "needs counts" in messages(widget.Error)


def test_simulated_curves_come_on_request(bench):
    widget = bench.create(OWQQPlot, {"Model": counts()}, band="simulated", n_simulations=40)
    widget.controls.show_simulations.click()
    assert "40 simulations" in [key.label for key in widget.view.legend.keys]


def test_a_zoom_refines_the_bins_without_a_new_job(bench):
    widget = bench.show(
        bench.create(OWQQPlot, {"Model": GAMLearner()(example("wave", size=30_000))})
    )
    panel, result = widget.view.panels[0], widget.result
    coarse = (np.abs(panel.scatter.x) < 0.2).sum()
    panel.vb.setRange(xRange=(-0.2, 0.2), yRange=(-0.2, 0.2), padding=0)
    panel.vb.sigRangeChangedManually.emit([True, True])
    bench.until(lambda: (np.abs(panel.scatter.x) < 0.2).sum() > 10 * coarse)
    assert widget.result is result
