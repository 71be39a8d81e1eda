"""The longest that each widget keeps the window from answering, on a wide table and a wider one."""

import time
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from orangecontrib.reglab.datasets import EXAMPLES

from .harness import at_most
from .widgets import Stage

_OF_DATA = (
    "Loess",
    "Spline",
    "GAM",
    "AutoGAM",
    "MARS",
    "AddedVariable",
    "PartitionRank",
    "ModelBuilder",
)
_OF_A_GAM = (
    "GAMEffects",
    "EffectSizes",
    "WhatIf",
    "QQPlot",
    "DensityCheck",
    "GridCheck",
    "CompareModels",
)
_OF_A_FOREST = ("ModelSlices", "VIVI", "PDP", "PDPPairs", "PDPZen")
_OF_A_MATRIX = ("VIVIHeatmap", "VIVINetwork")
# These only shorten the work in the background, which would take many minutes.
_SHORTER: dict[str, dict[str, Any]] = {
    "AutoGAM": {"effort": "quick"},
    "CompareModels": {"folds": 2},
    "VIVI": {"n_max": 100, "n_repeats": 1},
}


class Freeze(NamedTuple):
    widget: str
    seconds: float
    result: Any


def _ames(copies: int) -> pd.DataFrame:
    """With shuffled copies of its features."""
    frame = EXAMPLES["ames"].load()
    features = frame.drop(columns=EXAMPLES["ames"].target)
    shuffled = (
        features.sample(frac=1, random_state=k, ignore_index=True) for k in range(1, copies)
    )
    return pd.concat([frame, *(own.add_suffix(f"_{k}") for k, own in enumerate(shuffled))], axis=1)


def _longest_freeze(stage: Stage, name: str, value: Any) -> Freeze:
    """From connecting the usual input of an open widget until its picture is painted."""
    from orangewidget.utils.signals import notify_input_helper

    kind = getattr(import_module(f"orangecontrib.reglab.widgets.ow{name.lower()}"), f"OW{name}")
    widget = stage.open(kind, _SHORTER.get(name))
    widget.resize(widget.sizeHint())
    stage.settle(widget)
    signal = next(each for each in widget.get_signals("inputs") if isinstance(value, each.type))
    start = time.perf_counter()
    notify_input_helper(signal, widget, value, key=0, index=0)
    widget.handleNewSignals()
    pauses, quiet_rounds = [time.perf_counter() - start], 0
    while quiet_rounds < 5:
        start = time.perf_counter()
        stage.application.processEvents()
        pauses.append(time.perf_counter() - start)
        quiet_rounds = 0 if widget.isInvalidated() else quiet_rounds + 1
        time.sleep(0.002)
    assert widget.view.panels, f"{name}: {widget.view.placeholder}"
    freeze = Freeze(widget.name, max(pauses), widget.result)
    widget.hide()
    widget.onDeleteWidget()  # Its further work, such as GAM's advice, would slow the next ones.
    return freeze


def _freezes(stage: Stage, copies: int) -> dict[str, float]:
    from Orange.regression import RandomForestRegressionLearner

    from orangecontrib.reglab.bridge.tables import to_table

    data = to_table(_ames(copies), "ames", EXAMPLES["ames"].target)
    found: dict[str, Freeze] = {}

    def measure(names: tuple[str, ...], value: Any) -> None:
        for name in names:
            found[name] = _longest_freeze(stage, name, value)

    measure(_OF_DATA, data)
    measure(_OF_A_GAM, found["GAM"].result.model)
    measure(_OF_A_FOREST, RandomForestRegressionLearner(random_state=0)(data))
    measure(_OF_A_MATRIX, found["VIVI"].result.matrix)
    return {freeze.widget: freeze.seconds for freeze in found.values()}


def run() -> None:
    stage = Stage()
    from orangecontrib.reglab.bridge.tables import to_table

    points = pd.DataFrame(np.random.default_rng(0).normal(size=(10**4, 3)), columns=list("abc"))
    redraw = stage.scatter_plot_redraw(to_table(points, target="c"))
    for copies, table, most in ((1, "Ames", 3), (10, "Ames with ten times the columns", 6)):
        found = _freezes(stage, copies)
        ranked = sorted(found, key=found.__getitem__, reverse=True)
        for place, name in enumerate(ranked):
            if place == 0 or found[name] > most * redraw:
                work = f"The longest freeze on {table}: {name}"
                at_most(work, found[name], "Scatter Plot's redraw", redraw, most)
