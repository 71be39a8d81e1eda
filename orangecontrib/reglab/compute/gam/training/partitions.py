"""Running a function on each of Dask's partitions, and keeping results where they were made."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import dask
import dask.threaded
import numpy as np

from ...runtime.messages import collect_notices
from ...runtime.progress import checkpoint
from ...runtime.threads import one_thread
from .cluster import Cluster

Content = TypeVar("Content")
Result = TypeVar("Result")

_FEWEST_AT_ONCE = 32
_AT_ONCE_FOR_A_THREAD = 4
_ROOM_WITHOUT_CLUSTER = 1e9
# Blocks just too small for the C library to map one by one, and enough of them for 16 MB.
_BLOCK_BYTES, _N_BLOCKS = 120_000, 140


@dataclass(frozen=True)
class Partitions(Generic[Content]):
    """Dask's delayed values, the bytes that may be kept of them, and how many to run at once."""

    parts: Sequence[Any]
    room: float
    at_once: int
    cluster: Cluster | None = None
    are_kept: bool = False

    @classmethod
    def of(cls, frame: Any) -> "Partitions[Any]":
        """Those of a Dask DataFrame, on the scheduler that Dask is now set to."""
        if cluster := Cluster.current():
            at_once = max(_AT_ONCE_FOR_A_THREAD * cluster.n_threads, _FEWEST_AT_ONCE)
            return cls(frame.to_delayed(), cluster.room, at_once, cluster)
        # A pool of processes would be sent whatever is kept, again for each pass.
        shares_memory = dask.base.get_scheduler() in (None, dask.threaded.get, dask.local.get_sync)
        room = _ROOM_WITHOUT_CLUSTER if shares_memory else 0
        return cls(frame.to_delayed(), room, _FEWEST_AT_ONCE)

    def each(self, function: Callable[[Content], Result]) -> Iterator[Result]:
        """The results in order, a few at a time so that they never pile up."""
        for wave in self.waves(self.at_once):
            checkpoint()
            yield from wave._computed(partial(_in_pass, function))

    def waves(self, size: int) -> Iterator["Partitions[Content]"]:
        """Runs of this many partitions."""
        for start in range(0, len(self.parts), size):
            yield replace(self, parts=self.parts[start : start + size])

    def changed(self, change: Callable[[Content], Result], n_bytes: float) -> "Partitions[Result]":
        """Kept on the workers if there is room for `n_bytes` in all, or else made for each pass.

        Dask makes a kept part again if its worker dies, and frees it once nothing here holds it.
        """
        n_bytes_each = int(n_bytes / len(self.parts))
        parts = self._tasks(partial(_boxed, change, n_bytes_each))
        if n_bytes > self.room:
            return Partitions(parts, self.room, self.at_once, self.cluster)
        kept = dask.persist(*parts)
        if self.cluster is not None:
            self.cluster.wait_for(kept)
        return Partitions(kept, self.room - n_bytes, self.at_once, self.cluster, are_kept=True)

    def _computed(self, function: Callable[[Any], Result]) -> list[Result]:
        """Straight from the workers that hold the parts, and by tasks for any others."""
        results = {}
        if self.cluster is not None and self.are_kept:
            results = self.cluster.of_held(function, self.parts)
        if others := [part for part in self.parts if part.key not in results]:
            computed = dask.compute(*replace(self, parts=others)._tasks(function))
            results.update(zip((part.key for part in others), computed, strict=True))
        return [results[part.key] for part in self.parts]

    def _tasks(self, function: Callable[[Any], Any]) -> list[Any]:
        task = dask.delayed(function, name="reglab", pure=False)
        return [task(part) for part in self.parts]


class _Box:
    """Dask does not look inside it, and learns from its size not to move it between workers."""

    def __init__(self, content: Any, n_bytes: int) -> None:
        self.content = content
        self._n_bytes = n_bytes

    def __sizeof__(self) -> int:
        return self._n_bytes


def _boxed(change: Callable[[Any], Any], n_bytes: int, part: Any) -> _Box:
    return _Box(_quietly(change, part), n_bytes)


def _in_pass(function: Callable[[Any], Result], part: Any) -> Result:
    with _reusing_memory():
        return _quietly(function, part)


@contextmanager
def _reusing_memory() -> Iterator[None]:
    """Leave a gap in the heap, below a block in use, for the short-lived arrays of a pass.

    Dask sets its workers to hand free memory at the top of the heap straight back to the system.
    Each such array would then wait for new pages, which can take a quarter of a pass.
    """
    blocks = [np.empty(_BLOCK_BYTES, dtype=np.uint8) for _ in range(_N_BLOCKS)]
    blocks = [max(blocks, key=lambda block: block.ctypes.data)]
    yield


def _quietly(function: Callable[[Any], Result], part: Any) -> Result:
    """The sample has given any notices already, and Dask shares out the cores."""
    with collect_notices(), one_thread():
        return function(part.content if isinstance(part, _Box) else part)
