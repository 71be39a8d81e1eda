"""Copying any table so that it pastes into Word or Excel as a table."""

import csv
import io
import re

from AnyQt.QtCore import QMimeData, Qt
from AnyQt.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QComboBox,
    QTableView,
    QTreeView,
    QWidget,
)

from ...compute.documents.document import inert_in_spreadsheet
from ...plots.kit.text import escape

_NUMBER = re.compile(r"[+-]?(0|[1-9]\d{0,2}(,\d{3})+|[1-9]\d*)(\.\d+)?(e[+-]?\d+)?")
_AS_TEXT = r"""style='mso-number-format: "\@"' sdnum="1033;0;@" """  # for Excel and LibreOffice
_MOST_ROWS = 100_000
_TABLES = QTableView, QTreeView


def table_around(widget: QWidget | None) -> QAbstractItemView | None:
    while widget is not None and not isinstance(widget, _TABLES):
        widget = widget.parentWidget()
    return widget


def copy_table(view: QAbstractItemView) -> None:
    """As it is shown, with its headings. Word and Excel take the HTML, and editors the text."""
    rows, stream = _shown_rows(view), io.StringIO()
    csv.writer(stream, "excel-tab").writerows(map(inert_in_spreadsheet, row) for row in rows)
    first, *others = rows
    lines = ["".join(_cell(text, "th") for text in first)]
    lines += ("".join(_cell(text, "td") for text in row) for row in others)
    content = QMimeData()
    content.setText(stream.getvalue())
    content.setHtml(
        '<html xmlns:x="urn:schemas-microsoft-com:office:excel"><head><meta charset="utf-8"></head>'
        '<body><table border="1" style="border-collapse: collapse">'
        + "".join(f"<tr>{line}</tr>" for line in lines)
        + "</table></body></html>"
    )
    QApplication.clipboard().setMimeData(content)


def _shown_rows(view: QAbstractItemView) -> list[list[str]]:
    model = view.model()
    columns = [
        place
        for place in range(model.columnCount(view.rootIndex()))
        if not view.isColumnHidden(place)
    ]
    rows = [[str(model.headerData(place, Qt.Horizontal) or "") for place in columns]]

    def text(index: object) -> str:
        if isinstance(editor := view.indexWidget(index), QComboBox):
            return str(editor.currentText())
        shown = model.data(index) if editor is None else getattr(editor, "text", str)()
        return "" if shown is None else " ".join(str(shown).split("\n"))

    def add_rows_under(parent: object) -> None:
        for row in range(min(model.rowCount(parent), _MOST_ROWS)):
            is_tree = isinstance(view, QTreeView)
            if not (view.isRowHidden(row, parent) if is_tree else view.isRowHidden(row)):
                rows.append([text(model.index(row, place, parent)) for place in columns])
                if is_tree:
                    add_rows_under(model.index(row, 0, parent))

    add_rows_under(view.rootIndex())
    return rows


def _cell(text: str, tag: str) -> str:
    """A number carries its value, whatever the reader's decimal mark is. All else stays text."""
    plain = text.replace("−", "-")
    if tag == "td" and _NUMBER.fullmatch(plain):
        value = plain.replace(",", "")
        return f'<td align="right" x:num="{value}" sdval="{value}">{plain}</td>'
    return f'<{tag} align="left" {_AS_TEXT}>{escape(text)}</{tag}>'
