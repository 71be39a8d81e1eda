"""`reglab run`, as a user calls it."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

from orangecontrib.reglab import tutorials
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.workflow.cli import main
from orangecontrib.reglab.workflow.csv_tables import write_csv
from tests.workflow.claims import CLAIMS, reader
from tests.workflow.running import Planted, node, reglab, with_pickled_settings
from tools.tutorials import all_tutorials
from tools.tutorials.scheme import Node

TUTORIALS = sorted(Path(tutorials.__file__).parent.glob("*.ows"))


@pytest.mark.parametrize("path", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_is_current_literal_and_annotated(path, tmp_path):
    all_tutorials()[path.stem].write(tmp_path / path.name)
    assert (tmp_path / path.name).read_bytes() == path.read_bytes()
    tree = ElementTree.parse(path)
    assert {element.get("format") for element in tree.iter("properties")} == {"literal"}
    assert len(list(tree.iter("text"))) >= 3


@pytest.mark.parametrize("path", TUTORIALS[1:], ids=lambda path: path.stem)
@pytest.mark.slow
def test_a_tutorial_runs_and_its_notes_are_true(path, tmp_path):
    result = reglab(path, tmp_path)
    assert result.returncode == 0, result.stderr
    assert list(tmp_path.glob("*.png"))
    CLAIMS[path.stem](reader(tmp_path))


@pytest.mark.slow
def test_the_tour_writes_everything_and_the_same_tables_twice(tmp_path):
    first, second = tmp_path / "first", tmp_path / "nested" / "second"
    command = [Path(sys.executable).with_name("reglab"), "run", TUTORIALS[0], "--out", second]
    bare = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "QT_QPA_PLATFORM")}
    results = {
        first: reglab(TUTORIALS[0], first),
        second: subprocess.run(command, env=bare, capture_output=True, text=True, timeout=600),
    }
    for out, result in results.items():
        assert (result.returncode, result.stderr) == (0, "")
        assert "[7/7]" in result.stdout
        assert result.stdout.endswith(f"{out / 'index.html'}\n")
    linked = re.findall(r'(?:href|src)="([^"]+)"', (first / "index.html").read_text("utf-8"))
    assert {*linked, "index.html", "run.json"} == {path.name for path in first.iterdir()}
    assert len(list(first.glob("*.png"))) == len(list(first.glob("*.svg"))) == 5
    tables = sorted(first.glob("*.csv"))
    assert len(tables) == 12
    assert [t.name for t in tables if t.read_bytes() != (second / t.name).read_bytes()] == []
    errors = pd.read_csv(next(first.glob("*evaluation-results.csv")), index_col="model")["RMSE"]
    assert errors["GAM"] < 0.75 * errors["Linear Regression"]
    CLAIMS["01-tour"](reader(first))


def test_orange_s_own_widgets_are_drawn_and_titles_stay_text(flow, tmp_path):
    plots = [node("Scatter Plot", "../../<i>up"), node("Box Plot"), node("Distributions")]
    for plot in plots:
        plot.settings["__version__"] = 99
    result = reglab(flow(node("File"), *plots), tmp_path / "out")
    assert result.returncode == 0, result.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"flow.ows", "out"}
    for stem in ("02-i-up", "03-box-plot", "04-distributions"):
        assert (tmp_path / "out" / f"{stem}.png").stat().st_size > 3000
        assert (
            "sepal" in (tmp_path / "out" / f"{stem}.svg").read_text("utf-8")
            or stem == "03-box-plot"
        )
    assert len(pd.read_csv(tmp_path / "out" / "01-file--data.csv")) == 150
    assert "<i>" not in (tmp_path / "out" / "index.html").read_text("utf-8")


def test_a_failing_widget_is_named_and_nothing_is_written(flow, tmp_path):
    path = flow(node("Example Data"), node("GAM", "My model", formula="dist ~ s(sped)"))
    result = reglab(path, tmp_path / "out")
    assert result.returncode == 1
    assert "My model: The data has no column 'sped'" in result.stderr
    assert not (tmp_path / "out").exists()


def test_pickled_settings_run_code_only_when_trusted(flow, tmp_path):
    path = with_pickled_settings(flow(node("Example Data")), {"a": Planted(tmp_path / "ran")})
    assert "--trust" in reglab(path, tmp_path / "out").stderr
    assert not (tmp_path / "ran").exists()
    assert reglab(path, tmp_path / "out", "--trust").returncode == 0
    assert (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "No such file"),
        ("", "not an Orange workflow"),
        ("<html></html>", "not an Orange workflow"),
        ("<scheme version='2.0'><nodes>", "is damaged"),
        ("<!DOCTYPE a [<!ENTITY b 'c'>]><scheme/>", "DOCTYPE"),
        pytest.param("<scheme>" + " " * 50_000_000, "larger than 50 MB", id="huge"),
        pytest.param(f"<scheme>{'<node/>' * 501}</scheme>", "501 widgets", id="crowded"),
        ("<scheme><link source_node_id='1' sink_node_id='1'/></scheme>", "in a circle"),
        ("<scheme version='9'/>", "is damaged"),
        (node("Save Data", auto_save=True), "writes a file of its choice"),
        (node("Python Script", "Mine"), "Mine: this widget can run any code"),
        (node("Unknown"), "there is no widget orangecontrib.other.OWUnknown"),
    ],
)
def test_what_cannot_be_run_is_refused(content, message, flow, tmp_path, capsys, application):
    path = flow(content) if isinstance(content, Node) else tmp_path / "flow.ows"
    if isinstance(content, str):
        path.write_text(content)
    assert main(["run", str(path), "--out", str(tmp_path / "out")]) == 1
    assert message in capsys.readouterr().err


def test_text_in_a_csv_never_becomes_a_formula(tmp_path):
    frame = pd.DataFrame({"=n": [-1.5, 2], "g": pd.Categorical(["@a", "-3"]), "t": ["=1+1", "a,é"]})
    write_csv(to_table(frame, weights=[1.0, 2]), tmp_path / "t.csv")
    lines = (tmp_path / "t.csv").read_text(encoding="utf-8").splitlines()
    assert lines == ["'=n,g,t,row weight", "-1.5,'@a,'=1+1,1.0", '2.0,-3,"a,é",2.0']


def test_a_workflow_may_leave_out_its_optional_attributes(flow, tmp_path):
    tree = ElementTree.parse(path := flow(node("Example Data"), node("LOESS")))
    for element in (tree.getroot(), *tree.iter("node")):
        for name in ("title", "description", "position", "project_name"):
            element.attrib.pop(name, None)
    tree.write(path)
    result = reglab(path, tmp_path / "out")
    assert (result.returncode, result.stderr) == (0, "")
    assert (tmp_path / "out" / "02-loess.png").is_file()


@pytest.mark.skipif(sys.platform != "linux", reason="It hides the fonts through fontconfig.")
@pytest.mark.slow
def test_where_qt_finds_no_font_one_is_loaded(flow, tmp_path):
    (config := tmp_path / "fonts.conf").write_text("<fontconfig/>")
    path = flow(node("Example Data"), node("LOESS"))
    command = [
        sys.executable,
        "-m",
        "orangecontrib.reglab.workflow",
        "run",
        path,
        "--out",
        tmp_path,
    ]
    bare = {**os.environ, "FONTCONFIG_FILE": str(config)}
    result = subprocess.run(command, env=bare, capture_output=True, text=True, timeout=600)
    assert (result.returncode, "Warning" in result.stdout) == (0, False), result.stderr
    assert 'font-family="DejaVu Sans"' in (tmp_path / "02-loess.svg").read_text("utf-8")


def test_a_line_break_of_any_kind_stays_inside_its_cell(tmp_path):
    texts = ["ok\r=1+1", "ok\n=1+1", "ok\r\n"]
    write_csv(to_table(pd.DataFrame({"a\r=b": texts})), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == b'"a\r=b"\n"ok\r=1+1"\n"ok\n=1+1"\n"ok\r\n"\n'
