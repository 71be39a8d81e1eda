"""Writing spreadsheets, in which no text ever becomes a formula."""

import io
import math
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from .document import Document, Heading, Paragraph, TextTable

_LETTERS_IN_LINE = 95
_PARAGRAPH_COLUMNS = 5


def new_workbook(stream: io.BytesIO) -> Any:
    """It keeps away from the disk, so that only saving it can find that full."""
    return xlsxwriter.Workbook(stream, {"in_memory": True})


class SheetStyles:
    def __init__(self, book: Any) -> None:
        header = {"bold": True, "text_wrap": True, "valign": "vcenter", "bottom": 1}
        self.title = book.add_format({"bold": True, "font_size": 14})
        self.heading = book.add_format({"bold": True, "font_size": 12})
        self.paragraph = book.add_format({"text_wrap": True, "valign": "top"})
        self.note = book.add_format({"font_color": "#666666"})
        self.header = book.add_format(header | {"bg_color": "#EDEDED"})
        self.right_header = book.add_format(header | {"bg_color": "#EDEDED", "align": "right"})
        self.input_header = book.add_format(header | {"bg_color": "#CFE2F3"})
        self.output_header = book.add_format(header | {"bg_color": "#FFE599"})
        self._book = book
        self.right = book.add_format({"align": "right"})
        self.text = book.add_format({"num_format": "@"})
        self.date = book.add_format({"num_format": "yyyy-mm-dd"})
        self.moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def output(self, decimals: int) -> Any:
        digits = f"#,##0.{'0' * decimals}".removesuffix(".")
        return self._book.add_format({"bold": True, "bg_color": "#FFF8E1", "num_format": digits})


def write_cell(sheet: Any, row: int, column: int, value: Any, style: Any = None) -> None:
    """XlsxWriter's own `write` would make formulas and links of some texts."""
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value), style)
    elif isinstance(value, Real):
        if math.isfinite(value):
            sheet.write_number(row, column, value, style)
    elif not (np.ndim(value) == 0 and pd.isna(value)) and (text := str(value)):
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter takes this for its own markup, unless it comes in two parts.
            sheet.write_rich_string(
                row, column, text[:1], sheet.default_url_format, text[1:], *filter(None, [style])
            )
        else:
            sheet.write_string(row, column, text, style)


def sheet_file(document: Document) -> bytes:
    """One sheet, with the parts of the page below each other."""
    stream = io.BytesIO()
    with new_workbook(stream) as book:
        styles, sheet = SheetStyles(book), book.add_worksheet("Tables")
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, 32)
        sheet.set_column(
            1, max([_PARAGRAPH_COLUMNS, *(own.shape[1] for own in document.tables)]), 16
        )
        write_cell(sheet, 0, 0, document.title, styles.title)
        row = 2
        for block in document.blocks:
            if isinstance(block, Heading):
                write_cell(sheet, row, 0, block.text, styles.heading)
            elif isinstance(block, Paragraph):
                sheet.merge_range(row, 0, row, _PARAGRAPH_COLUMNS - 1, "", styles.paragraph)
                write_cell(sheet, row, 0, block.text, styles.paragraph)
                sheet.set_row(row, 8 + 15 * (1 + len(block.text) // _LETTERS_IN_LINE))
            elif isinstance(block, TextTable):
                row = _write_table(sheet, styles, block, row)
            row += 1
    return stream.getvalue()


def _write_table(sheet: Any, styles: SheetStyles, table: TextTable, row: int) -> int:
    """Returns the row after it."""
    write_cell(sheet, row, 0, table.caption, styles.note)
    row += bool(table.caption)
    for place, ((name, column), is_figure) in enumerate(
        zip(table.frame.items(), table.are_figures, strict=True)
    ):
        write_cell(
            sheet, row, place, str(name), styles.right_header if is_figure else styles.header
        )
        for own, value in enumerate(column, start=row + 1):
            write_cell(sheet, own, place, value, styles.right if is_figure else None)
    return row + len(table.frame) + 1
