"""Putting a run's files in place, whole or not at all."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .errors import WorkflowError
from .record import NAME, read_record


@contextlib.contextmanager
def staged(out: Path | None) -> Iterator[Path]:
    """A folder to write to. If the block succeeds, its files replace an earlier run's in `out`."""
    made = [] if out is None else [each for each in (out, *out.parents) if not each.exists()]
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
        # Inside `out`, so that each move is a rename on one disk.
        with tempfile.TemporaryDirectory(dir=out, prefix=".writing-") as name:
            (new := Path(name, "new")).mkdir()
            yield new
            if out is not None:
                _swap(new, out, Path(name))
    except BaseException:
        for folder in made:
            with contextlib.suppress(OSError):
                folder.rmdir()
        raise


def _swap(new: Path, out: Path, aside: Path) -> None:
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
