"""The pane that shows what Export Model will write."""

from AnyQt.QtGui import QFontDatabase
from AnyQt.QtWidgets import QTextBrowser

from ...compute.documents.as_html import fragment
from ...compute.documents.document import Document, Illustration, TextTable

_MOST_CELLS = 600  # of one table. Qt lays out a large one slowly.


class ExportPreview(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self._usual_font = self.font()
        self.document().setDefaultStyleSheet(
            ".caption { font-style: italic } td, th { padding-right: 14px }"
        )

    def show_page(self, page: Document | str) -> None:
        is_code = isinstance(page, str)
        self.setFont(
            QFontDatabase.systemFont(QFontDatabase.FixedFont) if is_code else self._usual_font
        )
        self.setLineWrapMode(QTextBrowser.NoWrap if is_code else QTextBrowser.WidgetWidth)
        if isinstance(page, str):
            self.setPlainText(page)
            return
        blocks = [_shortened(each) if isinstance(each, TextTable) else each for each in page.blocks]
        self.setHtml(fragment(Document(page.title, blocks), image=_place_of_picture))


def _shortened(table: TextTable) -> TextTable:
    n_rows = max(_MOST_CELLS // table.frame.shape[1], 1)
    if len(table.frame) <= n_rows:
        return table
    return TextTable(
        table.frame[:n_rows], f"{table.caption} The file has all {len(table.frame):,} rows."
    )


def _place_of_picture(_: Illustration) -> str:
    """Drawing them all would freeze the window, so that waits for Save."""
    return "[The file has a picture here.]"
