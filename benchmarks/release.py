"""Today's code beside the first release, on the work that both can do."""

import subprocess
import sys
from pathlib import Path

from .harness import FIRST_RELEASE, ROOT, at_most, environment_for, released
from .release_work import WORKS

_FEWEST_TURNS = 5
_FEWEST_SECONDS = 4  # Any disturbance can spoil a few tries of very quick work.


def _worker(source: Path) -> "subprocess.Popen[str]":
    # With -P, the modules beside the script cannot stand in for others.
    command = [sys.executable, "-P", str(Path(__file__).with_name("release_work.py"))]
    pipe = subprocess.PIPE
    environment = environment_for(source) | {"PYTHONUTF8": "1"}
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, encoding="utf-8", env=environment)


def _seconds(worker: "subprocess.Popen[str]", work: str) -> float:
    assert worker.stdin is not None
    assert worker.stdout is not None
    print(work, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def run() -> None:
    with released(FIRST_RELEASE) as folder, _worker(ROOT) as today, _worker(folder) as release:
        for work in WORKS:
            # They take turns, so that a slow spell of the machine hits both.
            turns: list[tuple[float, float]] = []
            while len(turns) < _FEWEST_TURNS or sum(map(sum, turns)) < _FEWEST_SECONDS:
                turns.append((_seconds(today, work), _seconds(release, work)))
            ours, theirs = map(min, zip(*turns, strict=True))
            at_most(work, ours, "the first release", theirs, 1.1)
