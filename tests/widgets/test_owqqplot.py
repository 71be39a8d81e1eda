import numpy as np
import pytest
from numpy.testing import assert_allclose
from Orange.modelling import KNNLearner, RandomForestLearner, TreeLearner
from Orange.regression import LinearRegressionLearner

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.smoothers import SmootherLearner
from orangecontrib.reglab.compute.smoothing import Loess
from orangecontrib.reglab.plots.export import SvgWriter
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
