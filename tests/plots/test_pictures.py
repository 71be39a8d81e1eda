"""`plot` draws any model and any result, with no window."""

import functools
import json
import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtGui import QImage

import orangecontrib.reglab as rl
from tests.compute.export.models import model, rows

pytestmark = [pytest.mark.usefixtures("application"), pytest.mark.xdist_group("exports")]


def gam():
    return model("logged")


def errors():
    return rl.residuals(gam(), rows())


@functools.cache
def forecaster():
    days = pd.date_range("2020-01-01", periods=150)
    y = np.sin(np.arange(150) * 2 * np.pi / 7) + np.random.default_rng(0).normal(0, 0.2, 150)
    return rl.Forecaster().fit(pd.DataFrame({"date": days, "y": y}), "y")


EXPERIMENT = rl.Experiment(np.sin, n_samples=10)
RESULTS = {
    "residuals": errors,
    "qq curve": lambda: rl.qq_curve(errors()),
    "histogram": lambda: rl.histogram(errors()),
    "rootogram": lambda: rl.rootogram(model("exposure").distribution(rows()), rows()["count"]),
    "correlogram": lambda: rl.correlogram(errors()),
    "calibration": lambda: rl.calibration_curve(
        model("logit").predict(rows()), rows()["yes"].cat.codes
    ),
    "grid": lambda: rl.grid_check(errors(), rows()[["x", "z"]], n_simulations=20),
    "density": lambda: rl.density_check(errors(), rows()["x"]),
    "patterns": lambda: rl.find_patterns(errors(), rows()[["x", "z"]]),
    "influence": lambda: gam().influence(rows()),
    "vivi": lambda: rl.vivi(gam(), rows()[["x", "g", "amount"]]),
    "dependence": lambda: rl.partial_dependence(gam(), rows(), "g"),
    "surface": lambda: rl.partial_dependence(model("plate"), rows(), ["x", "z"]),
    "averages": lambda: rl.average_predictions(gam(), rows(), "x", by="h"),
    "contrasts": lambda: rl.contrasts(gam(), rows(), measure="ratio"),
    "slopes": lambda: rl.slopes(gam(), rows(), by="h"),
    "contributions": lambda: rl.contributions(gam(), rows()[:1], rows()),
    "effect": lambda: gam().effect("s(x)"),
    "effect of two": lambda: model("plate").effect("s(x,z)"),
    "derivative": lambda: gam().derivative("s(x)"),
    "predictions": lambda: rl.predict(gam(), rows()[:20]),
    "best settings": lambda: rl.best_settings(gam(), rows()),
    "forecast": lambda: forecaster().predict(10),
    "backtest": lambda: forecaster().backtest_,
    "rating": lambda: rl.rating_table(model("by"), rows()),
    "tuning": lambda: rl.cross_validate(rl.RunningMean(), rows()[["x"]], rows()["y"]),
    "fits": lambda: rl.simulate_fits(rl.RunningMean(), EXPERIMENT),
    "tradeoff": lambda: rl.tradeoff(rl.BinnedMean(), EXPERIMENT),
    "relevance": lambda: rl.relevance(rows()[["x", "z"]], rows()["y"]),
    "added variable": lambda: rl.added_variable(rows(), "y", ["x"], "z"),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_drawn(name):
    image = QImage.fromData(rl.plot(RESULTS[name]())._repr_png_()[0])
    small = image.scaled(100, 100)
    assert len({small.pixel(x, y) for x in range(100) for y in range(100)}) > 12


def test_a_model_s_curves_are_its_average_predictions_and_are_saved(tmp_path, application):
    picture = rl.plot(gam(), rows(), variables="g", title="A <title>")
    (panel,) = picture.view.content.panels
    expected = rl.average_predictions(gam(), rows(), "g")
    np.testing.assert_allclose(
        [panel.first.effect, panel.first.upper], expected[["estimate", "upper"]].T
    )
    for name in ("a.png", "a.svg", "a.pdf"):
        picture.save(tmp_path / name)
    assert "A <title>" in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert not picture.view.isVisible()


def test_what_has_no_plot_is_told_what_to_do():
    with pytest.raises(rl.InputError, match="give its rows as well"):
        rl.plot(gam())
    with pytest.raises(rl.InputError, match="no plot of this table"):
        rl.plot(rows())


@pytest.mark.slow
def test_the_example_notebook_runs_in_a_kernel_with_no_display(tmp_path):
    path = Path(__file__).parents[2] / "docs" / "example.ipynb"
    environment = {k: v for k, v in os.environ.items() if k not in ("QT_QPA_PLATFORM", "DISPLAY")}
    script = (
        "import sys, nbclient, nbformat as f; f.write(nbclient.execute(f.read(sys.argv[1], 4)), "
        "'run.ipynb')"
    )
    subprocess.run([sys.executable, "-c", script, path], cwd=tmp_path, env=environment, check=True)
    cells = json.loads((tmp_path / "run.ipynb").read_text("utf-8"))["cells"]
    kinds = [
        kind for cell in cells for own in cell.get("outputs", []) for kind in own.get("data", {})
    ]
    assert kinds.count("image/png") >= 3
    assert "text/html" in kinds
    assert {".xlsx", ".docx", ".sql"} <= {each.suffix for each in tmp_path.iterdir()}
