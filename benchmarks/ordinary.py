"""Ordinary default models that once took long, beside the last release, in CPU seconds."""

import json
import subprocess
import sys
from pathlib import Path

from .harness import LAST_RELEASE, ONE_THREAD, ROOT, environment_for, faster, released, row
from .ordinary_work import WORKS

_TIMES_FASTER = 5
_MOST_LOSS = 1.01
_MOST_GB = 0.8


def _measured(source: Path, work: str) -> dict[str, float]:
    command = [sys.executable, "-P", str(Path(__file__).with_name("ordinary_work.py")), work]
    environment = environment_for(source) | ONE_THREAD
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    return dict(json.loads(done.stdout))


def run() -> None:
    with released(LAST_RELEASE) as folder:
        for work in WORKS:
            ours, theirs = _measured(ROOT, work), _measured(folder, work)
            peer = LAST_RELEASE if "loss" in theirs else f"{LAST_RELEASE}, which gives up"
            faster(work, ours["seconds"], peer, theirs["seconds"], _TIMES_FASTER)
            if "loss" in theirs:
                ratio = ours["loss"] / theirs["loss"]
                losses = f"{ours['loss']:.4g}", f"{theirs['loss']:.4g}"
                row("Its held-out loss", *losses, f"{ratio:.3f}×", "≤ 1.01×", ratio <= _MOST_LOSS)
            peaks = f"{ours['peak']:.2f} GB", f"{theirs['peak']:.2f} GB"
            row("Its peak memory", *peaks, "", f"≤ {_MOST_GB} GB", ours["peak"] <= _MOST_GB)
