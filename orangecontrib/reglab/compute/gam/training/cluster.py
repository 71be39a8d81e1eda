"""Calling a function on the values that a Dask cluster's workers hold, without making tasks.

A fit makes dozens of passes, each of which waits for the one before. As tasks, every pass leaves
the workers idle for about 25 ms, and for longer with more workers. A direct call takes about
10 ms. It is only a short cut: whatever it does not deliver is left to ordinary tasks.
"""

import asyncio
import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import cloudpickle
import dask

from ...runtime.progress import checkpoint

# Dask moves results to disk once they fill 60% of a worker's memory.
_SHARE_OF_MEMORY = 0.5
_MOST_SECONDS_WITHOUT_TASK = 10


class Cluster:
    """The workers of a `distributed.Client`: their threads, and the bytes that they may keep."""

    def __init__(self, client: Any) -> None:
        self._client = client
        workers = client.run(_memory_and_threads, on_error="ignore").values()
        self.room = _SHARE_OF_MEMORY * sum(memory for memory, _ in workers)
        self.n_threads = sum(count for _, count in workers)
        self._last_task = time.monotonic()

    @classmethod
    def current(cls) -> "Cluster | None":
        """The one that Dask is now set to, if any."""
        client = getattr(dask.base.get_scheduler(), "__self__", None)
        return cls(client) if hasattr(client, "nthreads") else None

    def wait_for(self, parts: Sequence[Any]) -> None:
        """Until these persisted values are made. Dask's own `wait` would need a default client."""
        from distributed import futures_of

        for future in futures_of(list(parts)):
            checkpoint()
            if not future.done():
                future.exception()  # This waits, and leaves any error for the next pass to raise.
        self._last_task = time.monotonic()

    def of_held(self, function: Callable[[Any], Any], parts: Sequence[Any]) -> dict[Hashable, Any]:
        """The function of each of these persisted values, by its key.

        A value is left out if its worker has died, or if the call failed there.
        """
        self._show_signs_of_life()
        call = cloudpickle.dumps((function, [part.key for part in parts]))
        replies = self._client.run(_of_own_values, call, on_error="ignore")
        return {key: result for reply in replies.values() for key, result in reply.items()}

    def _show_signs_of_life(self) -> None:
        """A scheduler that sees no tasks takes itself for idle, and may be set to close then."""
        if time.monotonic() - self._last_task > _MOST_SECONDS_WITHOUT_TASK:
            self._client.submit(int, pure=False).result()
            self._last_task = time.monotonic()


async def _of_own_values(call: bytes, dask_worker: Any) -> dict[Hashable, Any]:
    """On the worker's own threads, so that it takes turns with its tasks and keeps answering."""
    function, keys = cloudpickle.loads(call)
    loop = asyncio.get_running_loop()
    started = {
        key: loop.run_in_executor(dask_worker.executor, function, dask_worker.data[key])
        for key in keys
        if key in dask_worker.data
    }
    return dict(zip(started, await asyncio.gather(*started.values()), strict=True))


def _memory_and_threads(dask_worker: Any) -> tuple[int, int]:
    from distributed.system import MEMORY_LIMIT

    return dask_worker.memory_manager.memory_limit or MEMORY_LIMIT, dask_worker.state.nthreads
