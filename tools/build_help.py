"""Turns docs/ into the HTML pages that F1 opens. setup.py and `make` run it."""

import html
import re
import shutil
from pathlib import Path

import markdown

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"

_STYLE = """
:root { color-scheme: light dark }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 50em; margin: 1.5em auto; padding: 0 1em }
img { max-width: 100% } pre { overflow-x: auto } table { border-collapse: collapse }
th, td { border-bottom: 1px solid #8886; padding: .25em .7em; text-align: left }
"""


def build_help(target: Path) -> None:
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(DOCS / "images", target / "images")
    links: dict[bool, list[str]] = {True: [], False: []}
    for source in sorted(DOCS.rglob("*.md")):
        text = source.read_text(encoding="utf-8")
        title = text.splitlines()[0].removeprefix("# ")
        page = source.relative_to(DOCS).with_suffix(".html")
        body = markdown.markdown(text, extensions=["tables", "fenced_code", "toc"])
        _write(target / page, title, re.sub(r'(href="[^":]*)\.md\b', r"\1.html", body))
        link = f'<li><a href="{page.as_posix()}">{html.escape(title)}</a></li>'
        links[source.parent.name == "widgets"].append(link)
    # Orange finds a widget's page by its name, in the list with this id.
    index = f'<h1>Regression Lab</h1><ul id="widgets">{"".join(links[True])}</ul>'
    _write(target / "index.html", "Regression Lab", f"{index}<ul>{''.join(links[False])}</ul>")


def _write(path: Path, title: str, body: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    head = f'<meta charset="utf-8"/><title>{html.escape(title)}</title><style>{_STYLE}</style>'
    page = f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>{body}</body></html>\n'
    path.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    build_help(ROOT / "orangecontrib" / "reglab" / "help")
