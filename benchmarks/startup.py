"""The canvas's start-up, beside the first release and no add-on, and the wait for the compiler."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from orangecontrib.reglab import tutorials
from tools.canvas import run_canvas

from .harness import FIRST_RELEASE, ROOT, at_most, best_time, environment_for, released, row

_STARTS = 8
_TOUR = Path(tutorials.__file__).with_name("01-tour.ows")
# Between them, these use every file of loops.
_WORKFLOWS = "01-*", "03-*", "05-*", "07-*", "08-*", "09-*", "10-*"
_AHEAD = "from orangecontrib.reglab.compute.warm_up import compile_ahead; compile_ahead().wait()"
_RUN = "import sys; from orangecontrib.reglab.workflow.cli import main; sys.exit(main())"


def _start(home: str, case: str) -> None:
    from Orange.canvas.config import Config

    wanted = case != "without"
    points = [p for p in Config.widgets_entry_points() if wanted or "reglab" not in p.value]
    Config.widgets_entry_points = staticmethod(lambda: points)

    def check(window: Any) -> None:
        assert window.widget_registry.has_category("Regression Lab") == wanted
        window.grab()

    run_canvas(home, [], check)


def _cpu_seconds(cache: Path, script: str, *arguments: object) -> float:
    """Of a new process, whose compiled loops are kept in this folder."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-c", script, *map(str, arguments)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    subprocess.run(command, env=environment, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _first_run(home: Path) -> None:
    first, later = (
        _cpu_seconds(home / "cold", _RUN, "run", _TOUR, "--out", home / name) for name in "ab"
    )
    at_most("The first `reglab run` of the tour, CPU time", first, "a later one", later, 2)


def _compiling_ahead(home: Path) -> None:
    cache = home / "warm"
    seconds = best_time(lambda: _cpu_seconds(cache, _AHEAD), 1)[0]
    at_most("Compiling ahead", seconds, "a minute", 60, 1)
    ahead = set(cache.rglob("*.nbc"))
    for pattern in _WORKFLOWS:
        [workflow] = _TOUR.parent.glob(f"{pattern}.ows")
        _cpu_seconds(cache, _RUN, "run", workflow, "--out", home / workflow.stem)
    late = sorted(path.name.partition("-")[0] for path in set(cache.rglob("*.nbc")) - ahead)
    work = f"Loops that {len(_WORKFLOWS)} tutorials compile after that"
    row(work, ", ".join(late) or "none", f"compiled ahead, {len(ahead)}", "", "none", not late)


def run() -> None:
    _starting_the_canvas()
    with tempfile.TemporaryDirectory() as home:
        _first_run(Path(home))
        _compiling_ahead(Path(home))


def _starting_the_canvas() -> None:
    times: dict[str, list[float]] = {"with": [], "without": [], "release": []}
    with tempfile.TemporaryDirectory() as home, released(FIRST_RELEASE) as release:
        # An installed package has its bytecode, which a checkout may lack.
        bytecode = {"PYTHONPYCACHEPREFIX": f"{home}/bytecode", "PYTHONDONTWRITEBYTECODE": ""}

        def seconds(case: str) -> float:
            source = release if case == "release" else ROOT
            # With -P, the package comes from the source, and only the benchmark from here.
            command = [sys.executable, "-P", "-m", __name__, f"{home}/{case}", case]
            paths = {"PYTHONPATH": os.pathsep.join([str(source), str(ROOT)])}
            environment = environment_for(source) | bytecode | paths
            return best_time(
                lambda: subprocess.run(command, env=environment, check=True, capture_output=True), 1
            )[0]

        for _ in range(_STARTS):
            for case, own in times.items():
                own.append(seconds(case))
    ours = min(times["with"])
    at_most("Starting the canvas", ours, "with the first release", min(times["release"]), 1)
    at_most("Starting the canvas", ours, "without the add-on", min(times["without"]), 1.1)


if __name__ == "__main__":
    _start(*sys.argv[1:])
