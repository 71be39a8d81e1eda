"""The parts of a page, and the page as plain text."""

import math
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from ..runtime.files import FileName, extension_of, write_whole

_FIGURE = re.compile(r"[<>]? ?[−+-]?\d[\d,.]*(e[+-]?\d+)?%?( \(.*\))?|")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Paragraph:
    text: str
    style: str = "plain"  # or "bullet", "code", "reference"


@dataclass(frozen=True)
class TextTable:
    """Its cells are texts, or numbers that have been rounded."""

    frame: pd.DataFrame
    caption: str = ""

    @property
    def rows(self) -> list[list[str]]:
        """The first has the headings."""
        cells = ([_cell_text(value) for value in row] for row in self.frame.itertuples(index=False))
        return [list(map(str, self.frame.columns)), *cells]

    @property
    def are_figures(self) -> list[bool]:
        """For each column, whether it is set to the right. The first names the rows."""
        columns = list(zip(*self.rows, strict=True))
        return [
            place > 0 and all(map(_FIGURE.fullmatch, own[1:])) for place, own in enumerate(columns)
        ]


@dataclass(frozen=True)
class Illustration:
    """A result to draw. It has its `png` once it has been drawn."""

    result: Any
    caption: str
    png: bytes = b""


Block = Heading | Paragraph | TextTable | Illustration


@dataclass(frozen=True, repr=False)
class Document:
    """A page that prints as text, shows as HTML in a notebook, and can be saved.

    Attributes
    ----------
    title : str
        Its first line.
    blocks : sequence
        Its headings, paragraphs, tables and pictures.
    """

    title: str
    blocks: Sequence[Block]

    @property
    def tables(self) -> list[pd.DataFrame]:
        """Its tables, as they are shown."""
        return [block.frame for block in self.blocks if isinstance(block, TextTable)]

    def save(self, path: FileName) -> None:
        """Write it to a file, whole or not at all.

        Parameters
        ----------
        path : str or Path
            A name that ends in .docx, .html or .xlsx.
        """
        write_whole(path, self._as_file(extension_of(path, [".docx", ".html", ".xlsx"])))

    def _as_file(self, extension: str) -> bytes:
        from .as_html import page
        from .as_word import word_file
        from .sheets import sheet_file

        if extension == ".html":
            return page(self).encode()
        return word_file(self) if extension == ".docx" else sheet_file(self)

    def _repr_html_(self) -> str:
        from .as_html import fragment

        return fragment(self)

    def __repr__(self) -> str:
        return "\n\n".join([self.title, *map(_plain_text, self.blocks)])


def for_xml(text: object) -> str:
    """Without the characters that no XML file may hold."""
    return _NOT_IN_XML.sub("\ufffd", str(text))


def inert_in_spreadsheet(value: object) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    text = str(value)
    is_number = text[1:].replace(".", "", 1).isdecimal() and text[0] in "+-"
    return f"'{text}" if text.lstrip(" \n").startswith(_FORMULA_STARTS) and not is_number else text


def _cell_text(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else f"{value:,.12g}"
    return "" if value is None else str(value)


def _plain_text(block: Block) -> str:
    match block:
        case TextTable():
            widths = [max(map(len, column)) for column in zip(*block.rows, strict=True)]
            layouts = [
                f"{'>' if is_figure else '<'}{width}"
                for width, is_figure in zip(widths, block.are_figures, strict=True)
            ]
            lines = ("  ".join(map(format, row, layouts)).rstrip() for row in block.rows)
            return "\n".join(filter(None, [textwrap.fill(block.caption, 100), *lines]))
        case Illustration():
            return block.caption
        case Paragraph(style="bullet"):
            return textwrap.fill(block.text, 100, initial_indent="- ", subsequent_indent="  ")
    return textwrap.fill(block.text, 100)
