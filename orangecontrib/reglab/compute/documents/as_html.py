"""A page as one HTML file, which loads nothing and runs nothing."""

import base64
import html
import itertools
from collections.abc import Callable

from .document import Block, Document, Heading, Illustration, Paragraph, TextTable, for_xml

_STYLE = """
body { font: 16px/1.5 Georgia, 'Times New Roman', serif; color: #1a1a1a; background: white;
       max-width: 46em; margin: 2em auto; padding: 0 1em; overflow-wrap: break-word }
h1, h2 { font-family: system-ui, sans-serif; line-height: 1.2; color: #1f3a5f }
h2 { font-size: 1.2em; margin-top: 1.8em; break-after: avoid }
table { border-collapse: collapse; font: 14px/1.35 system-ui, sans-serif; margin: .4em 0 1.4em;
        border-top: 2px solid #444; border-bottom: 2px solid #444 }
th { border-bottom: 1px solid #444 } th, td { padding: .25em .7em; vertical-align: top }
tr, .figure { break-inside: avoid } img { max-width: 100% }
.caption { font: 14px/1.4 system-ui, sans-serif; margin-bottom: .3em; color: #444 }
.code { font: 14px/1.4 Consolas, monospace; margin-left: 1.5em; white-space: pre-wrap }
.reference { font-size: 14px; padding-left: 2em; text-indent: -2em; margin: .4em 0 }
"""


def page(document: Document) -> str:
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{html.escape(for_xml(document.title))}</title>\n<style>{_STYLE}</style>\n</head>\n"
        f"<body>\n{fragment(document, first_level=1)}\n</body>\n</html>\n"
    )


def embedded_image(picture: Illustration) -> str:
    source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    return f'<img src="{source}" alt="{html.escape(for_xml(picture.caption))}">'


def fragment(
    document: Document, first_level: int = 3, image: Callable[[Illustration], str] = embedded_image
) -> str:
    parts = [f"<h{first_level}>{_escaped(document.title)}</h{first_level}>"]
    for is_list, blocks in itertools.groupby(document.blocks, _is_bullet):
        own = "\n".join(_block(each, first_level + 1, image) for each in blocks)
        parts.append(f"<ul>\n{own}\n</ul>" if is_list else own)
    return "\n".join(parts)


def _is_bullet(block: Block) -> bool:
    return isinstance(block, Paragraph) and block.style == "bullet"


def _block(block: Block, level: int, image: Callable[[Illustration], str]) -> str:
    match block:
        case Heading():
            return f"<h{level}>{_escaped(block.text)}</h{level}>"
        case Paragraph(style="bullet"):
            return f"<li>{_escaped(block.text)}</li>"
        case Paragraph():
            return f'<p class="{block.style}">{_escaped(block.text)}</p>'
        case Illustration():
            return f'<div class="figure"><p>{image(block)}</p>{_caption(block.caption)}</div>'
    return _caption(block.caption) + _table(block)


def _caption(text: str) -> str:
    return text and f'<p class="caption">{_escaped(text)}</p>'


def _table(table: TextTable) -> str:
    sides = ["right" if each else "left" for each in table.are_figures]

    def row(cells: list[str], tag: str) -> str:
        own = (
            f'<{tag} align="{side}" style="text-align: {side}">{_escaped(cell)}</{tag}>'
            for cell, side in zip(cells, sides, strict=True)
        )
        return f"<tr>{''.join(own)}</tr>\n"

    first, *others = table.rows
    body = "".join(row(cells, "td") for cells in others)
    head = f"<thead>{row(first, 'th')}</thead>"
    return f'<table cellpadding="3" cellspacing="0">\n{head}\n<tbody>\n{body}</tbody></table>'


def _escaped(text: str) -> str:
    """A notebook would set what lies between two dollar signs as mathematics."""
    return html.escape(for_xml(text)).replace("$", "<span>$</span>")
