"""Seeded simulations, streamed so that only their small summaries are ever kept."""

from collections.abc import Callable, Iterator, Sequence
from numbers import Integral
from typing import TypeVar

import numpy as np

from ..runtime.messages import InputError
from ..runtime.parallel import in_parallel, in_pieces

MOST_SIMULATIONS = 10_000
_ROWS_IN_TASK = 200_000

Summary = TypeVar("Summary")


def simulate(
    draw: Callable[[np.random.Generator], Summary], n_simulations: int, seed: int, n_rows: int
) -> Iterator[Summary]:
    """Each draw has its own stream, so the results do not depend on the number of cores."""
    if not isinstance(n_simulations, Integral) or not 2 <= n_simulations <= MOST_SIMULATIONS:
        raise InputError(f"The number of simulations must be from 2 to {MOST_SIMULATIONS:,}.")
    streams = np.random.SeedSequence(seed).spawn(n_simulations)
    in_task = max(_ROWS_IN_TASK // max(n_rows, 1), 1)

    def task(some: Sequence[np.random.SeedSequence]) -> list[Summary]:
        return [draw(np.random.default_rng(stream)) for stream in some]

    for summaries in in_parallel(task, in_pieces(streams, in_task)):
        yield from summaries


def interval(simulated: np.ndarray, level: float) -> np.ndarray:
    """Limits, along the first axis, between which one more simulation falls with chance `level`."""
    return np.quantile(simulated, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
