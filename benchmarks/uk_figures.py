"""Redraws the check plots of figures 1 to 4 of Fasiolo et al. (2020) with our widgets.

python -m benchmarks.uk_figures UK_LOAD.csv.gz OUT_FOLDER
"""

import argparse
from pathlib import Path
from typing import Any

import pandas as pd

from .gam import UK_MODELS, uk_model
from .widgets import Stage

_BOTH = {"variable": "time_of_year", "second_variable": "half_hour", "bins": 40}
# The paper's panel, its model, and our widget with its settings.
FIGURES: list[tuple[str, str, str, dict[str, Any]]] = [
    ("1b", "Gaussian", "qq", {"level": 0.99}),
    ("1c", "Gaussian", "density", {"variable": "smooth_temperature"}),
    ("1d", "Gaussian", "density", {"variable": "time_of_year"}),
    ("1e", "Gaussian", "grid", {"variable": "smooth_temperature", "statistic": "sd"}),
    ("1f", "Gaussian", "grid", {"variable": "time_of_year", "statistic": "sd"}),
    ("2d", "location-scale", "grid", {**_BOTH, "statistic": "sd"}),
    ("2e", "location-scale", "grid", {**_BOTH, "statistic": "skewness"}),
    ("2f", "location-scale", "grid", {"variable": "smooth_temperature", "statistic": "sd"}),
    (
        "2g",
        "location-scale",
        "grid",
        {"variable": "half_hour", "statistic": "skewness", "bins": 24},
    ),
    ("3c", "sinh-arcsinh", "qq", {"level": 0.99}),
    ("4a", "sinh-arcsinh", "grid", {**_BOTH, "statistic": "sd", "glyph": "worm"}),
    ("4b", "sinh-arcsinh", "grid", {**_BOTH, "statistic": "skewness", "glyph": "density"}),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    arguments = parser.parse_args()
    stage = Stage()
    from orangecontrib.reglab.bridge.gam import GAMLearner
    from orangecontrib.reglab.bridge.tables import to_table
    from orangecontrib.reglab.plots.kit.export import PngWriter
    from orangecontrib.reglab.widgets.owdensitycheck import OWDensityCheck
    from orangecontrib.reglab.widgets.owgridcheck import OWGridCheck
    from orangecontrib.reglab.widgets.owqqplot import OWQQPlot

    widgets: dict[str, Any] = {"qq": OWQQPlot, "density": OWDensityCheck, "grid": OWGridCheck}
    frame = pd.read_csv(arguments.data, dtype={"weekday": "category", "holiday": "category"})
    data = to_table(frame, "uk_load", target="demand")
    models = {name: GAMLearner(uk_model(name))(data) for name in UK_MODELS}
    arguments.out.mkdir(parents=True, exist_ok=True)
    for panel, name, kind, settings in FIGURES:
        models[name].name = f"Figure {panel}: the {name} model"
        settings = {"level": 0.9, "n_simulations": 50, **settings}
        widget = stage.open(widgets[kind], settings, model=models[name])
        PngWriter.write(str(arguments.out / f"figure-{panel}.png"), widget.view)
        widget.onDeleteWidget()
    print(f"Wrote {len(FIGURES)} figures to {arguments.out}")


if __name__ == "__main__":
    main()
