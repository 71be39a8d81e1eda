"""The notes on a workflow's canvas, each with the widget that it stands beside."""

import math
import re
from html import escape
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from .vetting import vetted


class Note(NamedTuple):
    text: str
    node: int | None  # the place in the file of the nearest widget

    @property
    def html(self) -> str:
        """It stays text, but for Markdown's bold and italics."""
        text = re.sub(r"\*\*(\S.*?)\*\*", r"<b>\1</b>", escape(self.text))
        text = re.sub(r"(?<![\w*])\*(\S[^*]*)\*(?!\w)", r"<i>\1</i>", text)
        return f"<blockquote>{text}</blockquote>"


def notes_of(path: Path) -> list[Note]:
    """From the top of the canvas down. They can be read even if the workflow does not run."""
    root = ElementTree.fromstring(vetted(path))
    positions = [_numbers(node.get("position"), 2) for node in root.findall("nodes/node")]
    found = []
    for note in root.findall("annotations/text"):
        left, top, width, height = _numbers(note.get("rect"), 4)
        distances = [
            math.hypot(max(left - x, x - left - width, 0), max(top - y, y - top - height, 0))
            for x, y in positions
        ]
        nearest = distances.index(min(distances)) if distances else None
        found.append((top, left, Note((note.text or "").strip(), nearest)))
    return [note for *_, note in sorted(found, key=lambda each: each[:2]) if note.text]


def _numbers(text: str | None, count: int) -> list[float]:
    try:
        values = [float(each) for each in (text or "").strip("() ").split(",")]
    except ValueError:
        values = []
    return values if len(values) == count and math.isfinite(sum(values)) else [0.0] * count
