"""A page as a Word file. It uses Word's own styles, so that a house template can restyle it."""

import datetime
import io
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from .document import Document, Heading, Illustration, Paragraph, TextTable, for_xml

_PAGE_CM, _MARGIN_CM = (21.0, 29.7), 2.4
_TEXT_CM = _PAGE_CM[0] - 2 * _MARGIN_CM
_TALLEST_CM = 20.0
_LETTER_CM, _PADDING_CM = 0.2, 0.6
_STYLES = {"plain": "Normal", "bullet": "List Bullet", "code": "Formula", "reference": "Reference"}
_ROWS_KEPT_TOGETHER = 16


def word_file(document: Document) -> bytes:
    word = _blank_file(document.title)
    word.add_paragraph(for_xml(document.title), "Title")
    for before, block in zip([None, *document.blocks], document.blocks, strict=False):
        match block:
            case Heading():
                word.add_heading(for_xml(block.text), 1)
            case Paragraph():
                own = word.add_paragraph(for_xml(block.text), _STYLES[block.style])
                if isinstance(before, TextTable):
                    own.paragraph_format.space_before = Pt(10)
            case TextTable():
                _add_table(word, block)
            case Illustration():
                _add_picture(word, block)
    stream = io.BytesIO()
    word.save(stream)
    return stream.getvalue()


def _blank_file(title: str) -> Any:
    word: Any = docx.Document()
    about = word.core_properties
    about.title, about.author, about.comments, about.last_modified_by = (
        for_xml(title)[:255],
        "",
        "",
        "",
    )
    about.created = about.modified = datetime.datetime.now(datetime.UTC)
    section = word.sections[0]
    section.page_width, section.page_height = map(Cm, _PAGE_CM)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Cm(
        _MARGIN_CM
    )
    footer = section.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.CENTER
    number = _element("w:fldSimple", instr="PAGE")
    number.append(footer.add_run("1")._r)
    footer._p.append(number)

    def style(name: str, size: float, before: float, after: float) -> Any:
        if name not in word.styles:
            word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = word.styles["Normal"]
        own = word.styles[name]
        own.font.size = Pt(size)
        own.paragraph_format.space_before, own.paragraph_format.space_after = Pt(before), Pt(after)
        return own

    style("Normal", 10.5, 0, 7).font.name = "Calibri"
    style("Title", 22, 0, 12)
    style("Heading 1", 13, 16, 5)
    style("Table Text", 9, 1.5, 1.5).paragraph_format.line_spacing = 1
    caption = style("Caption", 9, 8, 5).font
    caption.bold, caption.color.rgb = False, RGBColor(0x44, 0x44, 0x44)
    formula = style("Formula", 9, 0, 7)
    formula.font.name, formula.paragraph_format.left_indent = "Consolas", Cm(0.8)
    reference = style("Reference", 9.5, 0, 3).paragraph_format
    reference.left_indent, reference.first_line_indent = Cm(0.8), Cm(-0.8)
    return word


def _add_picture(word: Any, picture: Illustration) -> None:
    shape = word.add_picture(io.BytesIO(picture.png), width=Cm(_TEXT_CM))
    shrink = min(Cm(_TALLEST_CM) / shape.height, 1)
    shape.width, shape.height = int(shrink * shape.width), int(shrink * shape.height)
    shape._inline.docPr.set("descr", for_xml(picture.caption))
    layout = word.paragraphs[-1].paragraph_format
    layout.keep_with_next, layout.space_before, layout.space_after = True, Pt(10), Pt(0)
    word.add_paragraph(for_xml(picture.caption), "Caption")


def _add_table(word: Any, table: TextTable) -> None:
    """With rules above and below, and under the headings, as journals set them."""
    if table.caption:
        word.add_paragraph(for_xml(table.caption), "Caption").paragraph_format.keep_with_next = True
    rows, are_figures = table.rows, table.are_figures
    grid = word.add_table(0, len(rows[0]))
    grid.autofit = False
    for column, width in zip(grid.columns, _widths(rows), strict=True):
        column.width = Cm(width)
    style = word.styles["Table Text"].style_id
    for number, texts in enumerate(rows):
        row, is_last = grid.add_row(), number == len(rows) - 1
        row._tr.get_or_add_trPr().append(_element("w:cantSplit"))
        if not number:
            row._tr.trPr.append(_element("w:tblHeader"))
        for cell, text, is_figure in zip(row.cells, texts, are_figures, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # Finding it by its name takes long in a large table.
            paragraph.add_run(for_xml(text)).bold = not number or None
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if is_figure else None
            paragraph.paragraph_format.keep_with_next = not is_last and (
                len(rows) <= _ROWS_KEPT_TOGETHER or number < 3
            )
            if sides := ["top", "bottom"] if not number else ["bottom"] if is_last else []:
                borders = _element("w:tcBorders")
                borders.extend(_element(f"w:{side}", val="single", sz="6") for side in sides)
                cell._tc.get_or_add_tcPr().append(borders)


def _widths(rows: list[list[str]]) -> list[float]:
    """Headings wrap first. If that is not enough, the widest columns give way."""
    columns = list(zip(*rows, strict=True))
    lengths = [
        max(1, min(len(title), 14), *map(len, [*cells, *title.split()]))
        for title, *cells in columns
    ]
    widths = [_LETTER_CM * length + _PADDING_CM for length in lengths]
    if _TEXT_CM / 2 < sum(widths) < _TEXT_CM:
        return [width * _TEXT_CM / sum(widths) for width in widths]
    limit = max(widths)
    while sum(min(width, limit) for width in widths) > _TEXT_CM:
        limit *= 0.98
    return [min(width, limit) for width in widths]


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
