import errno
import os
from pathlib import Path

import pytest

from orangecontrib.reglab.compute.runtime.files import write_whole
from orangecontrib.reglab.compute.runtime.messages import InputError


@pytest.mark.parametrize(
    ("owner", "step", "error", "words"),
    [
        (os, "fsync", OSError(errno.ENOSPC, "No space"), "The disk is full"),
        (Path, "replace", PermissionError(errno.EACCES, "In use"), "may be open in Excel"),
    ],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(
    owner, step, error, words, tmp_path, monkeypatch
):
    def fail(*_):
        raise error

    write_whole(path := tmp_path / "model.xlsx", b"old")
    monkeypatch.setattr(owner, step, fail)
    with pytest.raises(InputError, match=f"'model.xlsx' was not saved. .*{words}"):
        write_whole(path, b"new")
    assert [(each.name, each.read_bytes()) for each in tmp_path.iterdir()] == [(path.name, b"old")]


def test_a_folder_that_is_absent_or_in_the_way_is_named(tmp_path):
    with pytest.raises(OSError, match="There is no folder"):
        write_whole(tmp_path / "absent" / "a.sql", b"")
    (tmp_path / "a.sql").mkdir()
    with pytest.raises(OSError, match="A folder has that name"):
        write_whole(tmp_path / "a.sql", b"")
