"""Seeded simulations, streamed so that only their small summaries are ever kept."""

from collections.abc import Callable, Iterator
from numbers import Integral
from typing import TypeVar

import joblib
import numpy as np

from ..messages import InputError
from ..progress import batches

MOST_SIMULATIONS = 10_000
# Each running simulation holds a few vectors as long as the data.
_MOST_WORKERS = 4
_ROWS_IN_TASK = 200_000

Summary = TypeVar("Summary")


def simulate(
    draw: Callable[[np.random.Generator], Summary], n_simulations: int, seed: int, n_rows: int
) -> Iterator[Summary]:
    """Each draw has its own stream, so the results do not depend on the number of cores."""
    if not isinstance(n_simulations, Integral) or not 2 <= n_simulations <= MOST_SIMULATIONS:
        raise InputError(f"The number of simulations must be from 2 to {MOST_SIMULATIONS:,}.")
    streams = np.random.SeedSequence(seed).spawn(n_simulations)
    workers, in_task = (
        min(joblib.cpu_count(), _MOST_WORKERS),
        max(_ROWS_IN_TASK // max(n_rows, 1), 1),
    )

    def task(some: list[np.random.SeedSequence]) -> list[Summary]:
        return [draw(np.random.default_rng(stream)) for stream in some]

    if n_simulations <= in_task:
        yield from task(streams)
        return
    with joblib.Parallel(workers, prefer="threads") as parallel:
        # A few rounds at a time, between which the work can be cancelled.
        for batch in batches(n_simulations, 2 * workers * in_task):
            starts = range(batch.start, batch.stop, in_task)
            for summaries in parallel(
                joblib.delayed(task)(streams[i : i + in_task]) for i in starts
            ):
                yield from summaries


def interval(simulated: np.ndarray, level: float) -> np.ndarray:
    """Limits, along the first axis, between which one more simulation falls with chance `level`."""
    return np.quantile(simulated, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
