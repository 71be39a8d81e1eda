"""`--data` gives the File widget's own table from the same bytes, with or without its file."""

import gzip
import sys

import pytest
from numpy.testing import assert_array_equal
from Orange.data import ContinuousVariable, DiscreteVariable, StringVariable, TimeVariable
from Orange.widgets.data.owfile import OWFile

from orangecontrib.reglab.bridge.tables import all_variables
from orangecontrib.reglab.workflow.data_files import Hints, read_table
from orangecontrib.reglab.workflow.file_widget import file_layout
from tests.tables import quietly
from tests.workflow.running import file_widget

PLAIN = "x,n,g,y\n" + "".join(f"{i / 4},{4 + i % 5 * 2},{'ba'[i % 2]},{i % 2}\n" for i in range(30))
LISTED = (
    "x\tw\tid\tstate\nc\tc\tc\twell sick\n\tweight\tignore\tclass\n1\t2\t7\tsick\n3\t1\t8\twell\n"
)
TIMES = "at,when,y\n08:30:00,2024-01-01 00:30+02:00,1.5\n17:00:00,2024-03-01 12:00+02:00,2.5\n"


def edited(**changes):
    """For each column, a new name, type or role."""

    def edit(rows):
        for row in rows:
            for change in changes.get(row[0], ()):
                row[[str, type(StringVariable), int].index(type(change))] = change

    return edit


FILES = {
    "listed classes, weights and an ignored column": ("a.tab", LISTED, edited()),
    "listed classes, renamed": ("a.tab", LISTED, edited(state=["health"])),
    "flags": ("a.csv", PLAIN.replace("x,n,g,y", "C#x,D#n,mS#g,cD#y"), edited()),
    "no name": ("a.csv", PLAIN.replace("x,", ",", 1), edited(y=[1])),
    "no header": ("a.csv", "1.5,2.5\n3.5,4.5\n5.5,7.5\n", edited()),
    "names that differ in case": ("a.csv", PLAIN.replace(",n,", ",X,"), edited(y=[1])),
    "repeated names": ("a.csv", PLAIN.replace(",n,", ",x,"), edited(y=[1])),
    "spaces between cells": ("a.csv", PLAIN.replace(",", " "), edited(y=[1])),
    "short rows": ("a.tab", "x\ty\n1.5\t2.5\n3.5\n4.5\t1\n", edited()),
    "compressed": ("a.csv.gz", PLAIN, edited(y=[1])),
    "basket": ("a.basket", "a, b=2\nb, c\n", edited()),
    "swapped names": ("a.csv", PLAIN, edited(x=["n"], n=["x"])),
    "a column skipped": ("a.csv", PLAIN, edited(g=[3], y=["target", 1])),
    "retyped": (
        "a.csv",
        PLAIN,
        edited(n=[DiscreteVariable], y=[ContinuousVariable, 1], x=[StringVariable, 2]),
    ),
    "numbers as times": ("a.csv", PLAIN, edited(n=[TimeVariable])),
    "times": ("a.csv", TIMES, edited()),
    "times and a target": ("a.csv", TIMES, edited(y=[1])),
}


def described(table):
    roles = table.domain.attributes, table.domain.class_vars, table.domain.metas
    columns = [[(v.name, type(v), getattr(v, "values", ())) for v in role] for role in roles]
    cells = [[str(row[v]) for v in all_variables(table.domain)] for row in table.to_dense()]
    return columns, cells


@pytest.mark.parametrize("is_gone", [False, True], ids=["there", "gone"])
@pytest.mark.parametrize("case", FILES)
def test_the_same_bytes_give_the_same_table(case, is_gone, tmp_path, bench):
    name, text, edit = FILES[case]
    content = gzip.compress(text.encode()) if name.endswith(".gz") else text.encode()
    (old := tmp_path / name).write_bytes(content)
    (new := tmp_path / f"new-{name}").write_bytes(content)
    settings = file_widget(bench, old, edit=edit)
    expected = bench.output(bench.widgets[-1], "Data")
    if name.endswith(".basket") and sys.platform == "win32" and not str(old).isascii():
        pytest.skip("Orange's own reader of baskets cannot open such a path.")
    if is_gone:
        old.unlink()
    widget = bench.create(OWFile, **settings)
    widget.load_data()
    like, origin = file_layout(widget)
    table = quietly(read_table, new, like if is_gone else expected.domain, Hints(), origin)
    assert described(table) == described(expected)
    assert_array_equal(table.W, expected.W)


def test_a_new_file_may_have_either_name_of_a_renamed_column(tmp_path, bench):
    (old := tmp_path / "old.csv").write_text(PLAIN)
    file_widget(bench, old, edit=edited(x=["dose"], g=[3]))
    like, origin = file_layout(bench.widgets[-1])
    for header in ("x;n;g;y", "dose;n;g;y"):
        (new := tmp_path / "new.csv").write_text(f"{header}\n2,5;4;a;1\n")
        assert read_table(new, like, Hints(), origin)[0]["dose"] == 2.5
