"""A file as grids of cells: one for each way in which it might be read."""

import codecs
import contextlib
import csv
import io
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from Orange.data.io import FileFormat

from ..errors import WorkflowError

# Rows with their line numbers.
Grid = list[tuple[int, list[Any]]]

MOST_BYTES = 2_000_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "mac_roman",
    "cp850",
    "cp932",
    "gbk",
    "cp949",
)
_OWN_EXTENSIONS = {".csv", ".tab", ".tsv", ".xlsx"}
_DELIMITERS = ",;\t|"
_LINES_TO_JUDGE = 60
_NOT_ASCII = re.compile(r"[^\x00-\x7f\xa0]+")


def check_size(path: Path) -> None:
    if path.stat().st_size > MOST_BYTES:
        raise WorkflowError(f"it is larger than {MOST_BYTES // 10**9} GB.")
    if zipfile.is_zipfile(path):
        with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise WorkflowError(f"it unpacks to more than {MOST_BYTES // 10**9} GB.")


def is_text_or_xlsx(path: Path) -> bool:
    """Whether `best_grid` can read it. Orange reads further formats, by their extensions."""
    others = {extension.lower() for extension in FileFormat.readers} - _OWN_EXTENSIONS
    return not path.name.lower().endswith(tuple(others))


def best_grid(
    path: Path, encoding: str | None, known: str, merit: Callable[[Grid], Any]
) -> tuple[Grid, str]:
    """The sheet, or the split into cells, of most `merit`; with its delimiter.

    `known` has the words that the file may be expected to hold, which can settle its code page.
    """
    content = path.read_bytes()
    if content.startswith(b"PK\x03\x04"):
        return max(_sheets(content), key=lambda grid: merit(grid[:_LINES_TO_JUDGE])), ""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise WorkflowError("it is an old or an encrypted Excel file. Save it as .xlsx or .csv.")
    text = _decoded(content, encoding, known).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise WorkflowError("it is not a table of text, nor an .xlsx file.")
    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.IGNORECASE):
        return _split(text[declared.end() :], declared[1]), declared[1]
    start = text[:200_000]
    delimiter = max(_DELIMITERS, key=lambda each: merit(_split(start, each, _LINES_TO_JUDGE)))
    return _split(text, delimiter), delimiter


def _decoded(content: bytes, encoding: str | None, known: str) -> str:
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if marked is None and content[:200].count(0) > len(content[:200]) / 4:
        marked = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    try:
        return content.decode(marked or encoding or "utf-8")
    except LookupError:
        raise WorkflowError(f"there is no encoding '{encoding}'.") from None
    except UnicodeDecodeError as error:
        place = f"line {content.count(10, 0, error.start) + 1}"
        if marked or encoding:
            raise WorkflowError(f"{place} is not {marked or encoding}.") from None
    expected = set(_NOT_ASCII.findall(known.casefold()))
    for name in _CODE_PAGES:
        text = content.decode(name, "replace")
        if set(_NOT_ASCII.findall(text.casefold())) <= expected:
            return text
    raise WorkflowError(
        f"{place} is not UTF-8, and the file does not say what it is. "
        "Pass its code page, such as --encoding cp1252, or save it as UTF-8."
    )


def _split(text: str, delimiter: str, most: int | None = None) -> Grid:
    """With `most`, it is only a trial."""
    reader = csv.reader(
        io.StringIO(text, newline=""),
        delimiter=delimiter,
        skipinitialspace=delimiter != "\t",
        strict=most is None,
    )
    grid: Grid = []
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                grid.append((reader.line_num, cells))
            if len(grid) == most:
                break
    except csv.Error as error:
        if most is None:
            line = grid[-1][0] + 1 if grid else 1
            raise WorkflowError(
                f"the quotes in the row from line {line} are broken: {error}."
            ) from None
    return grid


def _sheets(content: bytes) -> list[Grid]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        grids = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state them wrongly.
            rows = (["" if cell is None else cell for cell in row] for row in sheet.values)
            grids.append(
                [(n, row) for n, row in enumerate(rows, 1) if any(str(c).strip() for c in row)]
            )
    except Exception as error:
        raise WorkflowError(f"it is not an .xlsx file, or is damaged: {error}") from error
    return grids or [[]]
