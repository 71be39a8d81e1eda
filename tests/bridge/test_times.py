"""Dates and times appear as Orange shows them, in files, in tooltips and in new tables."""

import numpy as np
import pytest
from Orange.data import Domain, Table, TimeVariable

from orangecontrib.reglab.bridge.domains import axis_of
from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.data.axis import Axis
from orangecontrib.reglab.plots.kit.text import on_axis
from orangecontrib.reglab.workflow.csv_tables import write_csv


@pytest.mark.parametrize(
    "texts",
    [
        ["08:30:00", "00:00:00"],
        ["2024-01-01 00:30:00+0200", "2024-06-01 12:00:00+0200"],
        ["2024-01-01 23:30:00-0330", "2024-06-01 12:00:00-0330"],
        ["1970-01-01", "1970-02-01"],
        ["2024-01-01 08:30:00", "1492-10-12 02:00:00"],
    ],
    ids=lambda texts: texts[0],
)
def test_they_appear_as_orange_shows_them(texts, tmp_path):
    variable = TimeVariable("t")
    seconds = [variable.parse(text) for text in texts]
    table = Table.from_numpy(Domain([variable]), np.array(seconds)[:, None])
    assert [str(row[0]) for row in table] == texts

    write_csv(table, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text("utf-8").splitlines() == ["t", *texts]
    for axis in (axis_of(variable), Axis.of(to_frame(table)["t"])):
        assert [on_axis(axis, each) for each in seconds] == texts
        assert [str(row[0]) for row in to_table(axis.column(np.array(seconds)).to_frame())] == texts
