"""Replaying on new data, and checking against an earlier run."""

import hashlib
import json
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from Orange.data import Table

from orangecontrib.reglab.compute.smoothing import Loess
from orangecontrib.reglab.datasets import EXAMPLES
from orangecontrib.reglab.workflow.errors import WorkflowError
from orangecontrib.reglab.workflow.folders import staged
from orangecontrib.reglab.workflow.loading import load_scheme
from tests.workflow.running import file_widget, node, reglab, with_pickled_settings

CARS = EXAMPLES["cars"].load()


def test_new_data_is_replayed_recorded_and_found_to_differ(flow, tmp_path):
    path, out, data = (
        flow(node("Example Data", "Cars"), node("LOESS")),
        tmp_path / "out",
        tmp_path / "a=b.csv",
    )
    assert reglab(path, out).returncode == 0
    CARS.rename(columns=str.upper)[["DIST", "SPEED"]].to_csv(
        data, sep=";", index=False, encoding="utf-16"
    )
    same = reglab(path, None, "--check", out, "--data", f"Cars={data}")
    assert (same.returncode, same.stderr) == (0, "")

    changed = CARS.assign(dist=CARS["dist"].mask(CARS.index == 9, 99))
    changed.to_csv(data, index=False)
    (out / "mine.txt").touch()
    result = reglab(path, out, "--check", out, "--data", f"cars={data}")
    assert result.returncode == 3
    assert "Cars, Data: column 'dist' changed in 1 of 50 rows; first in row 10" in result.stderr
    assert "LOESS, Curve: column 'fit' changed" in result.stderr
    assert "'speed'" not in result.stderr
    fit = pd.read_csv(out / "02-loess--data.csv")["fit"]
    assert_allclose(fit, Loess().fit(CARS["speed"], changed["dist"]).predict(CARS["speed"]))
    record = json.loads((out / "run.json").read_text("utf-8"))
    assert record["sha256"]["file for Cars"] == hashlib.sha256(data.read_bytes()).hexdigest()
    assert (record["seeds"], record["versions"]["pandas"]) == (
        {"Cars": {"seed": 0}},
        pd.__version__,
    )
    assert {file.name for file in out.iterdir()} == {*record["files"], "run.json", "mine.txt"}
    assert (
        "no source of data is called 'LOESS'" in reglab(path, out, "--data", f"LOESS={data}").stderr
    )


def test_a_file_widget_whose_file_has_gone_still_gives_the_roles(flow, tmp_path, bench):
    settings = file_widget(bench, old := tmp_path / "old.tab", Table("housing")[:60])
    old.unlink()
    path = with_pickled_settings(flow(node("File"), node("LOESS")), settings)
    EXAMPLES["housing"].load().to_excel(new := tmp_path / "new.xlsx", index=False)
    result = reglab(path, tmp_path / "out", "--data", f"File={new}")
    assert result.returncode == 0, result.stderr
    written = pd.read_csv(tmp_path / "out" / "02-loess--data.csv")
    assert_allclose(written["fit"] + written["residual"], Table("housing").Y)


def test_a_pickled_data_file_needs_trust(flow, tmp_path, bench):
    settings = file_widget(bench, tmp_path / "data.pkl", Table("housing")[:60])
    result = reglab(with_pickled_settings(flow(node("File")), settings), tmp_path / "out")
    assert (result.returncode, "data.pkl is a pickle" in result.stderr) == (1, True)


def test_a_reader_that_orange_does_not_know_needs_trust(flow, tmp_path, bench):
    settings = file_widget(bench, tmp_path / "data.tab", Table("housing")[:60])
    settings["recent_paths"][0].file_format = "runpy.run_path"
    with pytest.raises(WorkflowError, match="unknown reader"):
        load_scheme(with_pickled_settings(flow(node("File")), settings))


def test_a_failure_while_writing_leaves_the_folder_as_it_was(tmp_path, monkeypatch):
    def write(out, text, error=None):
        with staged(out) as folder:
            for name in "abc":
                (folder / name).write_text(text)
            if error:
                raise error

    with pytest.raises(WorkflowError):
        write(tmp_path / "deep" / "out", "new", WorkflowError())
    assert not list(tmp_path.iterdir())
    write(tmp_path, "old")
    replace = Path.replace

    def failing(source, target):
        if source.parts[-2:] == ("new", "c"):
            raise OSError("The disk is full")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(OSError, match="full"):
        write(tmp_path, "new")
    assert [file.read_text("utf-8") for file in tmp_path.iterdir()] == ["old"] * 3
