"""A table as people save it gives the clean file's table, or a message that names the cause."""

import io

import pandas as pd
import pytest
from Orange.data import ContinuousVariable, DiscreteVariable, Domain, Table

from orangecontrib.reglab.bridge.tables import to_frame, to_table
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.workflow.data_files import Hints, read_table
from orangecontrib.reglab.workflow.errors import WorkflowError

FRAME = pd.DataFrame(
    {
        "Größe": [1.5, -1234.25, None],
        "home town": pd.Categorical(["Genève", "None", "Genève"], ["None", "Genève"]),
        "day": pd.to_datetime(["2024-01-02", "2024-02-13", "2024-03-04"]),
        "y": [1.0, 2, 3],
        "note": ["a, b; c", None, "1 = 1"],
    }
)
TABLE = to_table(FRAME, target="y")
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")


def workbook():
    with pd.ExcelWriter(stream := io.BytesIO()) as writer:
        pd.DataFrame({"About": ["this file"]}).to_excel(writer, sheet_name="Notes")
        FRAME.to_excel(writer, sheet_name="Data", startrow=2, startcol=1, index=False)
    return stream.getvalue()


def german(**options):
    return FRAME.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y", **options)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "semicolons": german(),
    "thousands": german().replace("1234", "1.234").replace("-", "−"),
    "declared": "sep=;\n" + german(),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,\n\n"),
    "title": "Sales, first quarter\nExported today\n\n" + CLEAN,
    "other case": CLEAN.replace("home town", " HOME_TOWN").replace("Genève", "GENÈVE "),
    "other order": FRAME[FRAME.columns[::-1]]
    .to_csv(index=False, na_rep="NA")
    .replace("NA,2", ",2"),
    "row numbers": FRAME.to_csv(),
    "American dates": FRAME.to_csv(index=False, date_format="%m/%d/%Y"),
    "workbook": workbook(),
    "flags": german().replace("Größe", "C#Größe").replace(";y;", ";cC#y;"),
}


def read(tmp_path, content, like=TABLE.domain, **hints):
    (path := tmp_path / "data.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return read_table(path, like, Hints(**hints))


@pytest.mark.parametrize("form", SAVED)
def test_it_gives_the_clean_file_s_table(form, tmp_path):
    table = read(tmp_path, SAVED[form])
    assert table.domain == TABLE.domain
    pd.testing.assert_frame_equal(to_frame(table), to_frame(TABLE))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (german().replace("Genève", "Zürich").encode("cp1252"), "line 1 is not UTF-8.*--encoding"),
        (
            german().replace("1,5", "1,500").replace("-1234,25", "2").replace(",0;", ";"),
            "'1,500' may.*--decimal",
        ),
        (CLEAN.replace("2024-01-02", "01/02/2024"), "'01/02/2024' in 'day' may start with"),
        (CLEAN.replace("1.5", "about 2"), "line 2 has 'about 2' in 'Größe', which is not a number"),
        (CLEAN.replace("1.5", '"1,5"'), "line 2 has '1,5'|line 3 has '-1234.25'"),
        (CLEAN.replace("2024-03-04", "soon"), "line 4 has 'soon' in 'day', which is not a date"),
        (german() + "7;Genève\n", "line 5 has 2 cells, and the header has 5"),
        (CLEAN.replace(",y,", ",yy,"), "no column 'y'"),
        (german().replace(";note", ";Y"), "several columns are called 'Y'"),
        (german().replace('c"', "c"), "quotes in the row from line 2"),
        (CLEAN.splitlines()[0], "no rows"),
        ("", "no rows"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not UTF-8|not a table"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(content, message, tmp_path):
    with pytest.raises(WorkflowError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (CLEAN + "7,Genève\n", "line 5 has 2 cells"),
        (CLEAN.replace('c"', "c"), "quotes in the row from line 2"),
    ],
)
def test_what_orange_reads_in_spite_of_a_flaw_is_its_table_with_a_warning(content, doubt, tmp_path):
    with pytest.warns(RepairWarning, match=f"as Orange reads it, but .*{doubt}"):
        table = read(tmp_path, content)
    theirs = Table(str(tmp_path / "data.csv"))
    assert [str(row["day"]) for row in table] == [str(row["day"]) for row in theirs]


@pytest.mark.parametrize("units", ["cm,,date,kg,", "-,-,-,-,-", "m,,t,s,s"])
def test_a_row_of_units_is_skipped_with_a_notice(units, tmp_path):
    with pytest.warns(RepairWarning, match="Skipped line 2"):
        table = read(tmp_path, CLEAN.replace("\n", f"\n{units}\n", 1))
    pd.testing.assert_frame_equal(to_frame(table), to_frame(TABLE))


@pytest.mark.parametrize("content", ["g,y\n1.0,5\n0.0,6\n", "g;y\n1,0;5,5\n0,00;6\n"])
def test_levels_that_are_numbers_match_however_they_are_spelled(content, tmp_path):
    like = Domain([DiscreteVariable("g", ["0", "1"])], ContinuousVariable("y"))
    table = read(tmp_path, content, like)
    assert (table.domain["g"].values, list(table.X[:, 0])) == (("0", "1"), [1, 0])


def test_hints_settle_it_and_new_things_are_mentioned(tmp_path):
    content = "y;Größe;home town;day;more\n1,500;2;Łódź;2024-01-01;x\n".encode("cp1250")
    with pytest.warns(RepairWarning) as notices:
        table = read(tmp_path, content, encoding="cp1250", decimal=",")
    assert (table.Y[0], str(table[0]["home town"])) == (1.5, "Łódź")
    assert [str(notice.message)[:24] for notice in notices] == [
        "Left out 'more', which t",
        "'home town' has the new ",
    ]


def test_with_nothing_to_go_by_the_types_are_read_off_the_values(tmp_path):
    table = read(tmp_path, "A title\n" + german(), like=None)
    pd.testing.assert_frame_equal(
        to_frame(table)[["Größe", "day"]], to_frame(TABLE)[["Größe", "day"]]
    )
