"""Putting a run's files in place, whole or not at all."""

import atexit
import contextlib
import os
import secrets
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import gettempdir

from .errors import WorkflowError

_WRITING = ".writing-"
_STOPS = (signal.SIGINT, signal.SIGTERM)
_scratch_folders: set[Path] = set()


def scratch_folder(parent: Path | None = None) -> Path:
    """A new folder in `parent`, or among the temporary files. It goes when the run ends."""
    # Not by `tempfile`, which on Windows tries a read-only parent for ever.
    prefix = _WRITING if parent else "reglab-"
    folder = (parent or Path(gettempdir())) / f"{prefix}{secrets.token_hex(8)}"
    folder.mkdir(0o777 if parent else 0o700)
    _scratch_folders.add(folder)
    return folder


@atexit.register
def _remove_scratch_folders() -> None:
    for folder in _scratch_folders:
        shutil.rmtree(folder, ignore_errors=True)


def stopping_cleanly() -> contextlib.AbstractContextManager[None]:
    """Inside this block, Ctrl+C and SIGTERM end the process with one line, and leave nothing."""

    # An exception would not do, since Qt swallows those that are raised in its callbacks.
    def stop(number: int, _: object) -> None:
        _remove_scratch_folders()
        os.write(sys.stderr.fileno(), b"reglab: stopped before the end.\n")
        os._exit(128 + number)

    return _handling_stops(stop)


@contextlib.contextmanager
def _handling_stops(handler: Callable[[int, object], None]) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()  # No other gets signals.
    earlier = {number: signal.signal(number, handler) for number in _STOPS if is_main}
    try:
        yield
    finally:
        for number, own in earlier.items():
            signal.signal(number, own)


@contextlib.contextmanager
def staged(out: Path | None) -> Iterator[Path]:
    """A folder to write to. If the block succeeds, its files replace an earlier run's in `out`."""
    made = [] if out is None else [each for each in (out, *out.parents) if not each.exists()]
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            for of_killed_run in out.glob(f"{_WRITING}*"):
                shutil.rmtree(of_killed_run, ignore_errors=True)
        scratch = scratch_folder(out)  # Inside `out`, so that each move is a rename on one disk.
        try:
            (new := scratch / "new").mkdir()
            yield new
            if out is not None:
                with _handling_stops(lambda *_: None):  # Stopping now would mix two runs.
                    _swap(new, out, scratch)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except BaseException:
        for folder in made:
            with contextlib.suppress(OSError):
                folder.rmdir()
        raise


def _swap(new: Path, out: Path, aside: Path) -> None:
    from .record import NAME, read_record  # It loads Orange, which a stop must not wait for.

    names = sorted((file.name for file in new.iterdir()), key=lambda name: name == NAME)
    earlier = {NAME, *names}
    with contextlib.suppress(WorkflowError):
        earlier.update(read_record(out)["files"])
    if blocked := [
        name for name in earlier if (out / name).is_dir() and not (out / name).is_symlink()
    ]:
        raise WorkflowError(f"{out / blocked[0]} is a folder, where a file must go.")
    (old := aside / "old").mkdir()
    moves = [(out / name, old / name) for name in earlier if os.path.lexists(out / name)]
    moves += [(new / name, out / name) for name in names]
    with contextlib.ExitStack() as undo:
        for source, target in moves:
            source.replace(target)
            undo.callback(target.replace, source)
        undo.pop_all()
