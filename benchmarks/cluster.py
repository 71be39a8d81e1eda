"""A local Dask cluster of single-threaded workers, beside the same work in memory."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from unittest import mock

import pandas as pd
from sklearn.neighbors import KNeighborsRegressor

from orangecontrib.reglab.compute.explain import vivi
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.runtime.parallel import on_cluster
from orangecontrib.reglab.compute.search import AutoGAMRegressor

from .gam import FOUR_SMOOTHS, simulate
from .harness import at_most, best_time, faster

_ROWS = 2_000_000
_PARTITIONS = 8
_ROWS_FOR_SEARCH = 20_000
_TURNS = 3
_TRIES_IN_TURN = 3


@contextmanager
def _cluster(n_workers: int) -> Iterator[Any]:
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        # Dask leaves its workers' limits in our environment, where later suites would inherit them.
        mock.patch.dict(os.environ),
        LocalCluster(n_workers=n_workers, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def _bytes_on_loopback() -> int:
    """All that this machine has sent to itself, so every hop through the scheduler counts."""
    import psutil

    counters = psutil.net_io_counters(pernic=True)
    return sum(each.bytes_sent for name, each in counters.items() if name.startswith("lo"))


def _time_and_traffic(work: Callable[[], object], repeats: int) -> tuple[float, str]:
    before = _bytes_on_loopback()
    seconds, _ = best_time(work, repeats)
    return seconds, f"{(_bytes_on_loopback() - before) / repeats / 1e6:.3g} MB sent"


def _fit(rows: Any) -> None:
    GAM(FOUR_SMOOTHS, "poisson").fit(rows)


def _on_partitions(client: Any, frame: pd.DataFrame) -> tuple[float, str]:
    import dask.dataframe as dd
    from distributed import wait

    _fit(dd.from_pandas(frame[:5000], npartitions=_PARTITIONS))  # Workers load the compiled loops.
    partitions = client.persist(dd.from_pandas(frame, npartitions=_PARTITIONS))
    wait(partitions)
    client.rebalance()
    return _time_and_traffic(lambda: _fit(partitions), _TRIES_IN_TURN)


def _spread_work() -> dict[str, Callable[[], object]]:
    rows = simulate(_ROWS_FOR_SEARCH, "gaussian")
    x, y = rows.drop(columns="y"), rows["y"]
    neighbours = KNeighborsRegressor().fit(x, y)
    return {
        f"Auto GAM, {_ROWS_FOR_SEARCH:,} rows": lambda: AutoGAMRegressor(random_state=0).fit(x, y),
        "VIVI matrix of kNN, 4 features": lambda: vivi(neighbours, x, y),
    }


def _partitioned_gam() -> None:
    frame = simulate(_ROWS, "poisson")
    in_memory = []
    on_workers: dict[int, list[tuple[float, str]]] = {1: [], 2: []}
    # They take turns, so that a slow spell of the machine hits all three.
    for _ in range(_TURNS):
        in_memory.append(best_time(lambda: _fit(frame), _TRIES_IN_TURN)[0])
        for n_workers, found in on_workers.items():
            with _cluster(n_workers) as client:
                found.append(_on_partitions(client, frame))
    (on_one, _), (on_two, traffic) = map(min, on_workers.values())
    name = f"Four smooths, poisson, {_ROWS:,} rows, two workers"
    at_most(f"{name}, {traffic}", on_two, "in memory", min(in_memory), 2)
    faster(name, on_two, "one worker", on_one, 1.5)


def run() -> None:
    _partitioned_gam()
    spread_work = _spread_work()
    alone = {name: best_time(work, 2)[0] for name, work in spread_work.items()}
    with _cluster(2) as client:
        for name, work in spread_work.items():
            with on_cluster(client):
                seconds, traffic = _time_and_traffic(work, repeats=2)
            at_most(f"{name}, two workers, {traffic}", seconds, "in memory", alone[name], 2)
