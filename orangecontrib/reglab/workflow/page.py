"""The frame of the pages that a run writes."""

from html import escape

from .. import __version__

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 62em; margin: 2em auto; padding: 0 1em }
h2 { border-bottom: 1px solid #ccc; margin-top: 2em } h3 { font-size: 1em; margin-bottom: .3em }
img { max-width: min(100%, 52em) } .table { overflow-x: auto } .Warning { color: #9a4400 }
table { border-collapse: collapse; font-size: 13px } tr:nth-child(even) { background: #f3f3f3 }
th, td { padding: .15em .7em; text-align: right; white-space: nowrap } p { white-space: pre-line }
blockquote { margin: .6em 0; padding: .4em .8em; background: #f6f8e8; white-space: pre-line }
.beside { display: flex; gap: 1em; align-items: start } .beside > * { flex: 1; min-width: 0 }
.beside > a { flex: 2 } footer { margin-top: 3em; color: #666 }
"""


def page(title: str, body: str) -> str:
    """The title is text, and the body is HTML."""
    return (
        f'<!DOCTYPE html>\n<html lang="en">\n<head><meta charset="utf-8">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>\n<body>\n"
        f"<h1>{escape(title)}</h1>\n{body}<footer>Regression Lab {__version__}</footer>\n"
        "</body>\n</html>\n"
    )
