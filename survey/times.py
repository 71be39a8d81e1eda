"""The CPU time and peak memory of each default model and widget, beside the last release."""

import io
import itertools
import os
import pickle
import subprocess
import sys
from concurrent.futures import Executor
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.harness import LAST_RELEASE, ONE_THREAD, ROOT, environment_for, released

from .samples import Largest, random_samples

_LARGEST = Largest(rows=5000, features=40, classes=30)
_FITS = ("GAM", "AutoGAM", "MARS")
_TIMES_FASTER = 5
_N_LISTED = 20
_WARM_UP = "warm-up"


def survey_times(pool: Executor, seed: int, count: int) -> bool:
    samples = list(itertools.islice(random_samples(seed, _LARGEST), count))
    tables = [
        (f"{each}, {each.frame.shape[1]} columns", each.frame, each.target) for each in samples
    ]
    tables.insert(0, (_WARM_UP, samples[0].frame[:100], samples[0].target))
    with released(LAST_RELEASE) as folder:
        (path := folder / "tables.pickle").write_bytes(pickle.dumps(tables))
        today, release = pool.map(partial(_times_under, path), [ROOT, folder])
    both = today.merge(release, on=["table", "widget"], suffixes=("", "_released"))
    both = both[both["table"] != _WARM_UP]
    print(both.nlargest(_N_LISTED, "seconds").round(2).to_string(index=False))
    print(both.groupby("widget")[["seconds", "seconds_released"]].sum().round(1).to_string())
    fits = both[both["widget"].isin(_FITS)]
    slowest = fits.nlargest(max(len(fits) // 10, 1), "seconds_released")
    ours, theirs = slowest["seconds"].sum(), slowest["seconds_released"].sum()
    print(f"Seed {seed}: the slowest tenth of the fits take {ours:.0f} s, and took {theirs:.0f} s.")
    return bool(ours * _TIMES_FASTER <= theirs)


def _times_under(tables: Path, source: Path) -> pd.DataFrame:
    command = [sys.executable, "-P", str(Path(__file__).with_name("timed_widgets.py")), str(tables)]
    environment = environment_for(source) | ONE_THREAD
    environment["PYTHONPATH"] += f"{os.pathsep}{ROOT}"  # for the bench of the tests
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
    return pd.read_json(io.BytesIO(done.stdout), lines=True)
