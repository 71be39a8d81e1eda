"""A folder of homework."""

import re
from urllib.parse import unquote

import pytest

from orangecontrib.reglab.workflow.notes import Note, notes_of
from tests.workflow.running import reglab
from tools.tutorials.scheme import Node, Tutorial


def write(path, answer, widget="LOESS"):
    path.parent.mkdir(parents=True, exist_ok=True)
    nodes = [Node("Example Data", (0, 0), {"dataset": "cars"}), Node(widget, (300, 0))]
    links = [("Example Data", "Data", widget, "Data")]
    Tutorial("Homework", "", nodes, links, [(340, 0, 200, answer)]).write(path)


def test_a_note_belongs_to_the_nearest_widget_and_stays_text(tmp_path):
    write(tmp_path / "a.ows", "**Span** <script>2 * 3 * 4")
    (note,) = notes_of(tmp_path / "a.ows")
    assert note == Note("**Span** <script>2 * 3 * 4", 1)
    assert note.html == "<blockquote><b>Span</b> &lt;script&gt;2 * 3 * 4</blockquote>"


@pytest.mark.slow
def test_a_folder_goes_on_past_broken_workflows_and_gets_one_index(tmp_path):
    handed_in, out = tmp_path / "in", tmp_path / "out"
    write(handed_in / "Zoë #1" / "work.ows", "Zoë's answer")
    write(broken := handed_in / "ben.ows", "Ben's answer")
    broken.write_bytes(broken.read_bytes().replace(b"owloess", b"owgone"))
    (handed_in / "al.OWS").write_bytes(b"no workflow")
    (handed_in / "._al.ows").write_bytes(b"what a Mac leaves")
    result = reglab(handed_in, out)
    assert result.returncode == 1
    page = (out / "index.html").read_text("utf-8")
    assert "1 of 3 ran." in page
    assert page.count("did not run") == 2
    assert re.search(r"no widget .*Ben&#x27;s answer", page, re.DOTALL)
    assert re.search(r'loess\.png" [^>]*></a><div><blockquote>Zoë&#x27;s answer', page)
    assert "Span: 0.75" in page
    linked = set(re.findall(r'(?:href|src)="([^"#]+)"', page))
    assert len(linked) == 3
    assert all((out / unquote(name)).is_file() for name in linked)


def test_a_workflow_that_takes_too_long_is_stopped(tmp_path):
    write(tmp_path / "slow.ows", "")
    result = reglab(tmp_path, tmp_path / "out", "--minutes", "0.0001")
    assert (result.returncode, "stopped after" in result.stdout) == (1, True)


def test_an_empty_folder_is_refused(tmp_path):
    assert "holds no .ows files" in reglab(tmp_path, tmp_path / "out").stderr
