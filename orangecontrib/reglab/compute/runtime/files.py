"""Writing a file whole or not at all."""

import contextlib
import errno
import os
import secrets
from collections.abc import Collection
from pathlib import Path

from .messages import InputError

FileName = str | os.PathLike[str]


class WriteError(InputError, OSError):
    """A file that could not be written. Any earlier file of its name is as it was."""


def extension_of(path: FileName, known: Collection[str]) -> str:
    """In lower case, with its dot."""
    extension = Path(path).suffix.lower()
    if extension not in known:
        raise InputError(f"The name '{Path(path).name}' must end in {' or '.join(known)}.")
    return extension


def write_whole(path: FileName, content: bytes) -> None:
    """It goes to a file beside the target, which then takes the target's place."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    # Not by `tempfile`, whose files only their owner may read.
    draft = target.parent / f".{secrets.token_hex(6)}.part"
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "It is read-only")
        with draft.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise WriteError(f"'{target.name}' was not saved. {_cause(error, target)}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _cause(error: OSError, target: Path) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "The disk is full. Make room, or save it elsewhere."
    if os.path.isdir(target):  # noqa: PTH112 (`Path.is_dir` raises for a name that is too long)
        return "A folder has that name."
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return f"There is no folder '{target.parent}'."
    if isinstance(error, PermissionError) and target.exists():
        return "It may be open in Excel or Word, or be read-only. Close it, or choose another name."
    if isinstance(error, PermissionError):
        return f"You may not write to the folder '{target.parent}'."
    return f"{error.strerror or error}."
