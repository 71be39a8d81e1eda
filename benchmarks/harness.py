"""Timing, running R and the releases, and the table of results."""

import multiprocessing
import os
import resource
import subprocess
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

FIRST_RELEASE, LAST_RELEASE = "b951dc5", "ef81073"
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
ROOT = Path(__file__).parents[1]


class Measured(NamedTuple):
    seconds: float
    peak_gb: float
    value: Any


def best_time(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The shortest of several runs, which is the least disturbed; and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return min(times), value


def in_new_process(measure: Callable[..., tuple[float, Any]], *arguments: Any) -> Measured:
    """Run a function that times itself in a fresh interpreter, to learn its peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, measure, *arguments).result()


def _with_peak(measure: Callable[..., tuple[float, Any]], *arguments: Any) -> Measured:
    seconds, value = measure(*arguments)
    return Measured(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, value)


@contextmanager
def r_data(columns: Mapping[str, Any]) -> Iterator[str]:
    """R code that reads these very numbers into the data frame `d`."""
    values = np.array([columns[name] for name in columns], dtype=float)
    with tempfile.NamedTemporaryFile() as file:
        values.tofile(file.name)
        yield (
            f"v <- matrix(readBin({file.name!r}, 'double', {values.size}), ncol = {len(values)})\n"
            f"d <- setNames(as.data.frame(v), c({', '.join(map(repr, columns))})); rm(v)"
        )


def r_time(setup: str, work: str, repeats: int = 3, **environment: str) -> float:
    """The shortest elapsed time of `work` in R, with these further environment variables."""
    script = f"{setup}\ncat(min(replicate({repeats}, system.time({{ {work} }})[['elapsed']])))"
    done = subprocess.run(
        ["Rscript", "-"], input=script, capture_output=True, text=True, env=os.environ | environment
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return float(done.stdout.split()[-1])


@contextmanager
def released(commit: str) -> Iterator[Path]:
    """A folder with its package, taken from git."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "release.tar")
        export = ["git", "archive", "--output", str(archive), commit, "orangecontrib"]
        subprocess.run(export, cwd=ROOT, check=True)
        with tarfile.open(archive) as files:
            files.extractall(folder)
        yield Path(folder)


def environment_for(source: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(source), "QT_QPA_PLATFORM": "offscreen"}


def header() -> None:
    print("| Work | Ours | Against | Ratio | Target | |\n|---|---|---|---|---|---|", flush=True)


def row(work: str, ours: str, against: str, ratio: str, target: str, met: bool) -> None:
    print(
        f"| {work} | {ours} | {against} | {ratio} | {target} | {'met' if met else 'MISSED'} |",
        flush=True,
    )


def faster(work: str, ours: float, peer: str, theirs: float, times: float) -> None:
    ratio = theirs / ours
    row(
        work,
        f"{ours:.3g} s",
        f"{peer}, {theirs:.3g} s",
        f"{ratio:.3g}× faster",
        f"{times:g}×",
        ratio >= times,
    )


def at_most(
    work: str, ours: float, other: str, theirs: float, times: float, unit: str = "s"
) -> None:
    ratio = ours / theirs
    row(
        work,
        f"{ours:.3g} {unit}",
        f"{other}, {theirs:.3g} {unit}",
        f"{ratio:.3g}×",
        f"≤ {times:g}×",
        ratio <= times,
    )
