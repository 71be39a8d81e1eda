"""The canvas's start-up, with the add-on and without."""

import os
import subprocess
import sys
import tempfile
from typing import Any

from tools.canvas import run_canvas

from .harness import at_most, best_time


def _start(home: str, case: str) -> None:
    from Orange.canvas.config import Config

    wanted = case == "with"
    points = [p for p in Config.widgets_entry_points() if wanted or "reglab" not in p.value]
    Config.widgets_entry_points = staticmethod(lambda: points)

    def check(window: Any) -> None:
        assert window.widget_registry.has_category("Regression Lab") == wanted
        window.grab()

    run_canvas(home, [], check)


def run() -> None:
    times: dict[str, list[float]] = {"with": [], "without": []}
    with tempfile.TemporaryDirectory() as home:
        # An installed package has its bytecode, which a checkout may lack.
        environment = os.environ | {
            "QT_QPA_PLATFORM": "offscreen",
            "PYTHONPYCACHEPREFIX": f"{home}/bytecode",
            "PYTHONDONTWRITEBYTECODE": "",
        }

        def seconds(case: str) -> float:
            command = [sys.executable, "-m", __name__, f"{home}/{case}", case]
            return best_time(
                lambda: subprocess.run(command, env=environment, check=True, capture_output=True), 1
            )[0]

        for _ in range(8):
            for case, own in times.items():
                own.append(seconds(case))
    at_most("Starting the canvas", min(times["with"]), "without it", min(times["without"]), 1.1)


if __name__ == "__main__":
    _start(*sys.argv[1:])
