"""What a run leaves behind when it is stopped, or cannot write."""

import os
import signal
import subprocess
import sys

import pytest

from orangecontrib.reglab.workflow.folders import staged

STOPPED = """
import signal, sys, pathlib
from orangecontrib.reglab.workflow import cli, folders
def run(arguments):
    with folders.staged(arguments.out) as folder:
        (folder / "table.csv").touch()
        signal.raise_signal(int(sys.argv[2]))
cli._run = run
cli.main(["run", "flow.ows", "--out", sys.argv[1]])
"""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_says_one_line_and_leaves_nothing(number, tmp_path):
    command = [sys.executable, "-c", STOPPED, tmp_path, str(int(number))]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (128 + number, "reglab: stopped before the end.\n")
    assert not list(tmp_path.iterdir())


def test_the_next_run_removes_what_a_killed_one_left(tmp_path):
    (tmp_path / ".writing-abc" / "new").mkdir(parents=True)
    (tmp_path / "notes.txt").touch()
    with staged(tmp_path) as folder:
        (folder / "table.csv").touch()
    assert sorted(each.name for each in tmp_path.iterdir()) == ["notes.txt", "table.csv"]


def test_a_read_only_folder_is_tried_once_on_windows_too(tmp_path, monkeypatch):
    tries = []

    def refuse(path, *_):
        if os.fspath(path) == str(tmp_path):
            raise FileExistsError
        tries.append(path)
        raise PermissionError if len(tries) < 50 else OSError

    class Windows:
        name = "nt"
        mkdir = staticmethod(refuse)

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr("tempfile._os", Windows())
    monkeypatch.setattr(os, "mkdir", refuse)
    with pytest.raises(PermissionError), staged(tmp_path):
        pass
    assert len(tries) == 1
