"""Sending a table through the widgets, linked as a user would link them."""

import functools
import os
import sys
import tempfile
import traceback
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd
from Orange.data import Table

from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.gam.formula.syntax import quote_name

from .samples import Sample

SMOOTHERS = ("RunningSmoother", "Loess", "Spline")


@functools.cache
def _application() -> tuple[object, object]:
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from AnyQt.QtCore import qInstallMessageHandler
    from AnyQt.QtWidgets import QApplication
    from orangewidget.settings import set_widget_settings_dir_components

    settings = tempfile.TemporaryDirectory()
    set_widget_settings_dir_components(settings.name, "survey")
    qInstallMessageHandler(lambda *_: None)
    return QApplication(["survey"]), settings


class Canvas:
    """Keeps each widget's tables by "widget: output", and a line for each crash or refusal."""

    def __init__(self, draws: bool) -> None:
        _application()
        from tests.bench import Bench

        self._bench, self._draws = Bench(), draws
        self.tables: dict[str, pd.DataFrame] = {}
        self.faults: list[str] = []
        self.warnings: dict[str, str] = {}

    def run(self, name: str, inputs: dict[str, Any], **settings: Any) -> dict[str, Any]:
        """The outputs of the widget `OW<name>`. It is skipped if an input is lacking."""
        if any(value is None for value in inputs.values()):
            return {}
        module = import_module(f"orangecontrib.reglab.widgets.ow{name.lower()}")
        widget_class = getattr(module, f"OW{name}")
        assert settings.keys() <= widget_class.settingsHandler.known_settings.keys()
        title = " ".join([name, *map(str, settings.values())])
        hook, sys.excepthook = sys.excepthook, functools.partial(self._note_crash, title)
        try:
            widget = self._bench.create(widget_class, inputs, **settings)
            if self._draws:
                widget.grab()
            outputs = self._bench.outputs(widget)
            self._last_result = widget.result
            self._note_messages(title, widget)
            self._bench.delete(widget)
        except Exception:
            self._note_crash(title, *sys.exc_info())
            return {}
        finally:
            sys.excepthook = hook
        for output, value in outputs.items():
            if isinstance(value, Table):
                self.tables[f"{title}: {output}"] = to_frame(value)
        return outputs

    def result(self, name: str, inputs: dict[str, Any]) -> Any:
        """What the widget draws, for those that do not send it out."""
        self.run(name, inputs)
        return self._last_result

    def _note_crash(self, title: str, *error: Any) -> None:
        self.faults.append(f"{title} crashes: {''.join(traceback.format_exception(*error))}")

    def _note_messages(self, title: str, widget: Any) -> None:
        self.warnings[title] = " ".join(map(str, widget.Warning.active))
        if widget.Error.failed.is_shown():
            self.faults.append(f"{title} crashes: {widget.Error.failed.tb}")
        elif errors := " ".join(map(str, widget.Error.active)):
            self.faults.append(f"{title} refuses: {errors}")
        elif not widget.view.panels:
            self.faults.append(f"{title} draws nothing.")


def run_unseeded_widgets(canvas: Canvas, sample: Sample) -> dict[str, Any]:
    """Those whose answers do not rest on a draw of rows. Returns the models and the smoothers."""
    data = {"Data": sample.table()}
    gam = canvas.run("GAM", data, add_intervals=True).get("GAM Model")
    canvas.run("GAMEffects", {"GAM Models": gam}, subject="link")
    canvas.run("GAMEffects", {"GAM Models": gam})
    canvas.run("EffectSizes", {"Models": gam})
    canvas.run("PDP", {"Model": gam}, n_features=2)
    if sample.is_binary or not sample.has_classes:
        canvas.run("PartitionRank", data)
    if sample.has_classes:
        return {"gam": gam, "smoothers": []}
    if has_two_features(sample):
        canvas.run("AddedVariable", data)
    smoothers = [canvas.run(name, data).get("Smoother") for name in SMOOTHERS]
    return {"gam": gam, "smoothers": [each for each in smoothers if each is not None]}


def run_other_widgets(canvas: Canvas, sample: Sample, made: dict[str, Any], forest: Any) -> None:
    """`made` is what `run_unseeded_widgets` returned."""
    data, gam = {"Data": sample.table()}, made["gam"]
    canvas.run("GAMEffects", {"GAM Models": gam}, subject="response")
    for name in ("QQPlot", "DensityCheck", "GridCheck"):
        canvas.run(name, {"Model": gam}, n_simulations=20)
    canvas.run("ModelSlices", {"Model": gam})
    _run_plain_units(canvas, sample, gam, forest)
    small = {"n_max": 60, "grid_size": 6, "scale": "probability"}
    matrix = canvas.run("VIVI", {"Model": forest}, **small).get("VIVI Matrix")
    canvas.run("VIVIHeatmap", {"VIVI Matrices": matrix})
    canvas.run("VIVINetwork", {"VIVI Matrix": matrix})
    for name in ("PDPPairs", "PDPZen"):
        canvas.run(name, {"Model": forest, "VIVI Matrix": matrix}, **small)
    _run_further_views(canvas, sample, [gam, forest], matrix, small)
    _run_further_family(canvas, sample)
    _run_search(canvas, sample, forest)
    _run_mars(canvas, sample)
    if sample.is_binary or not sample.has_classes:
        _run_partitions(canvas, sample)
    if not sample.has_classes:
        if has_two_features(sample):
            canvas.run("AddedVariable", data, plot="ceres")
        canvas.run("TuneSmoother", {**data, "Smoothers": made["smoothers"][1:2]})


def _run_plain_units(canvas: Canvas, sample: Sample, gam: Any, forest: Any) -> None:
    models = {"GAM Models": gam}
    canvas.run(
        "GAMEffects", models, split=str(sample.frame.columns[0]), predicted="0.9", level=0.83
    )
    canvas.run("GAMEffects", models, subject="link", in_ratios=True, fade=True, fading=6.0)
    both = {"Models": None if gam is None else [gam, forest]}
    canvas.run("EffectSizes", both, pairwise=True, measure="odds_ratio", at="typical")
    canvas.run("WhatIf", {"Model": gam})
    canvas.run("ExportModel", {"Model": gam})
    canvas.run("ExportModel", {"Model": forest})
    canvas.run("WhatIf", {"Model": forest}, row_number=2)


def _run_further_views(
    canvas: Canvas, sample: Sample, models: list[Any], matrix: Any, small: dict[str, Any]
) -> None:
    """The controls that a widget does not open on. The last of the models is the forest."""
    data, forest = {"Data": sample.table()}, models[-1]
    names = [variable.name for variable in data["Data"].domain.attributes]
    for name in ("QQPlot", "DensityCheck", "GridCheck"):
        canvas.run(name, {"Model": forest}, n_simulations=23)
    both = {"Model": [model for model in models if model is not None]}
    canvas.run("QQPlot", both, level=0.87, n_simulations=20)
    canvas.run("GridCheck", both, level=0.87, n_simulations=20)
    glyphs = {"second_variable": names[0], "kind": "pearson", "glyph": "worm"}
    canvas.run("GridCheck", both, n_simulations=20, **glyphs)
    explained = {"Model": forest, "VIVI Matrix": matrix}
    canvas.run("PDPPairs", explained, measure="accumulated", limits="own", ends=[0, 1], **small)
    canvas.run("PDPZen", explained, measure="interaction", **small)
    hierarchical = {"clustered": True, "cluster_method": "hierarchical", "n_clusters": 2}
    quantile = {"threshold_kind": "quantile", "threshold": 0.5}
    canvas.run("VIVINetwork", {"VIVI Matrix": matrix}, **hierarchical, **quantile)
    clusters = to_table(pd.DataFrame({"name": names, "cluster": np.arange(len(names)) % 2}))
    value = {"threshold_kind": "value", "threshold_value": 0.01, "interaction_floor": 0.001}
    canvas.run("VIVINetwork", {"VIVI Matrix": matrix, "Clusters": clusters}, **value)
    canvas.run("VIVIHeatmap", {"VIVI Matrices": matrix}, importance_floor=0.001)
    if not sample.has_classes:
        canvas.run("Loess", data, weighting="epanechnikov", level=0.87)
        if has_two_features(sample):
            canvas.run("AddedVariable", data, show_strip=True, strip=[0, 0.1, 1])


def _run_further_family(canvas: Canvas, sample: Sample) -> None:
    formula = f"~ s({quote_name(sample.frame.columns[0])}, k=5)"
    settings = {"family": sample.further_family, "formula": formula}
    gam = canvas.run("GAM", {"Data": sample.table()}, **settings).get("GAM Model")
    canvas.run("GAMEffects", {"GAM Models": gam}, subject="link", level=0.8)
    canvas.run("GAMEffects", {"GAM Models": gam}, level=0.8)
    canvas.run("WhatIf", {"Model": gam}, row_number=3)
    for name in ("QQPlot", "GridCheck"):
        canvas.run(name, {"Model": gam}, n_simulations=21)


def _run_search(canvas: Canvas, sample: Sample, forest: Any) -> None:
    data = {"Data": sample.table()}
    auto = canvas.run("AutoGAM", data).get("GAM Model")
    if auto is None:
        return
    if not np.isfinite(auto(data["Data"])).all():
        canvas.faults.append("Auto GAM has no prediction for some row.")
    if auto.estimator.n_rows_ != np.isfinite(data["Data"].Y).sum():
        canvas.faults.append("Auto GAM has lost a row.")
    again = canvas.run("GAM", {"GAM Model": auto}, learner_name="again").get("GAM Model")
    canvas.run("CompareModels", {"Models": [again or auto, forest]}, folds=2)
    canvas.run("QQPlot", {"Model": auto}, n_simulations=22)
    if auto.estimator.predictors_:
        for subject in ("predictions", "link", "response"):
            canvas.run("GAMEffects", {"GAM Models": auto}, level=0.9, subject=subject)
        canvas.run("EffectSizes", {"Models": auto}, level=0.9)
        canvas.run("WhatIf", {"Model": auto}, row_number=4)
        canvas.run("PDP", {"Model": auto}, n_features=1)


def _run_mars(canvas: Canvas, sample: Sample) -> None:
    data = {"Data": sample.table()}
    canvas.run("MARS", data, most_terms=9, penalty=1, kept_terms=2)
    mars = canvas.run("MARS", data, degree=2).get("Model")
    if mars is not None and not np.isfinite(mars(data["Data"])).all():
        canvas.faults.append("MARS has no prediction for some row.")
    canvas.run("QQPlot", {"Model": mars}, n_simulations=23)
    if mars is not None and mars.estimator.predictors_:
        canvas.run("VIVI", {"Model": mars}, n_max=61, grid_size=6)


def _run_partitions(canvas: Canvas, sample: Sample) -> None:
    data = {"Data": sample.table()}
    canvas.run("PartitionRank", data, adjusted=False, ranking_model="median")
    first, *others = (variable.name for variable in data["Data"].domain.attributes)
    cuts = sample.frame[first].quantile([1 / 3, 2 / 3]).tolist()
    # An empty kind is what fits best. The second feature may have too many gaps to be fitted.
    history = [[0, "split", first, "", cuts, [[0, 2]]], [0, "", first, "", []]]
    history += [[2, "cubic_surface", first, other, []] for other in others[:1]]
    for engine, current in (("treed", 1), ("gam", 2), ("mars", 2)):
        options = {"history": history, "current": current, "add_residuals": engine != "gam"}
        canvas.run("ModelBuilder", data, engine=engine, **options)


def has_two_features(sample: Sample) -> bool:
    """That are not all but empty. Without a second, there is nothing to add to a model."""
    n_known = np.isfinite(sample.table().X).sum(axis=0)
    return bool((n_known >= 10).sum() >= 2)
