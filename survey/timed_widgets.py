"""Time the widgets, at their defaults, on the tables in a pickled file. It prints a line for each.

This runs as a script under today's code and under a release, so it uses only what both have.
"""

import contextlib
import json
import pickle
import re
import sys
import tempfile
import time
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from AnyQt.QtWidgets import QApplication
from orangewidget.settings import set_widget_settings_dir_components

from orangecontrib.reglab.bridge.tables import to_table
from tests.bench import Bench

_FITS = ("GAM", "AutoGAM", "MARS")
_OF_DATA = ("RunningSmoother", "Loess", "Spline", "AddedVariable", "PartitionRank", "ModelBuilder")
_OF_A_GAM = (
    *("GAMEffects", "EffectSizes", "WhatIf", "QQPlot", "DensityCheck", "GridCheck"),
    *("CompareModels", "ModelSlices", "VIVI", "PDP", "PDPPairs", "PDPZen"),
)
_TABLES_FOR_EACH_WITH_ALL = 5


def _timed(bench: Bench, table: str, name: str, value: Any) -> Any:
    """Returns the widget's GAM, if it makes one."""
    kind = getattr(import_module(f"orangecontrib.reglab.widgets.ow{name.lower()}"), f"OW{name}")
    signal = next(each for each in kind.get_signals("inputs") if isinstance(value, each.type))
    widget = bench.create(kind)
    Path("/proc/self/clear_refs").write_text("5")  # It resets the peak memory.
    start = time.process_time()
    with contextlib.suppress(AssertionError):  # The bench waits for three minutes.
        bench.send(widget, {signal.name: value})
    seconds = time.process_time() - start
    peak = int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text("utf-8"))[0]) / 1e6
    print(
        json.dumps({"table": table, "widget": name, "seconds": seconds, "peak": peak}), flush=True
    )
    model = bench.signals.outputs.get((widget, "GAM Model"))
    bench.delete(widget)
    bench.signals.outputs.clear()
    return model


def main(path: Path) -> None:
    bench = Bench()
    for number, (title, frame, target) in enumerate(pickle.loads(path.read_bytes())):
        data = to_table(frame, title, target)
        gam, *_ = [_timed(bench, title, name, data) for name in _FITS]
        if number % _TABLES_FOR_EACH_WITH_ALL == 0 and gam is not None:
            for name in (*_OF_DATA, *_OF_A_GAM):
                _timed(bench, title, name, data if name in _OF_DATA else gam)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    application = QApplication(["survey"])
    with tempfile.TemporaryDirectory() as settings:
        set_widget_settings_dir_components(settings, "survey")
        main(Path(sys.argv[1]))
