"""Shortening users' names so that they can still be told apart."""

import itertools
import re
from collections import defaultdict
from collections.abc import Sequence

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QFontMetrics

# What joins two names that must both stay readable, with the outermost first.
_JOINTS = (": ", " × ", " → ", " = ", " along ")
_MOST_RIVALS = 50
_SHORTEST_SHARED = 4  # characters that are worth leaving out


def shortened(name: str, metrics: QFontMetrics, room: float) -> str:
    """A pair keeps its sign and a part of both its names."""
    if metrics.horizontalAdvance(name) <= room:
        return name
    if name.startswith("…"):  # It now starts where it differs from others.
        return str(metrics.elidedText(name, Qt.ElideRight, int(room)))
    joint = next((joint for joint in _JOINTS if joint in name), None)
    if joint is None or room < 70:
        text = str(metrics.elidedText(name, Qt.ElideMiddle, int(room)))
        # The two ends of 10000 - 14999 must not read as one number.
        if re.search(r"\d…", text) and name[text.index("…")].isdigit():
            return str(metrics.elidedText(name, Qt.ElideRight, int(room)))
        return text
    left, right = name.split(joint, 1)
    room -= metrics.horizontalAdvance(joint)
    share = 1 / (2 + sum(other in right for other in _JOINTS))
    left = shortened(left, metrics, max(share * room, room - metrics.horizontalAdvance(right)))
    return left + joint + shortened(right, metrics, room - metrics.horizontalAdvance(left))


def shortened_apart(names: Sequence[str], metrics: QFontMetrics, room: float) -> list[str]:
    """Names that would come out alike, or but for a letter, lose what they share instead."""
    texts = [shortened(name, metrics, room) for name in names]
    alike = defaultdict(list)
    for place, text in enumerate(texts):
        is_whole = text == names[place]
        alike[text if is_whole else shortened(names[place], metrics, 0.8 * room)].append(place)
    for places in alike.values():
        own = [names[place] for place in places]
        differences = _without_shared_ends(own)
        if len(set(own)) > 1 and differences != own:
            apart = _with_start(own[0], shortened_apart(differences, metrics, room), metrics, room)
            for place, text in zip(places, apart, strict=True):
                texts[place] = text
    return texts


def shortened_among(name: str, names: Sequence[str], metrics: QFontMetrics, room: float) -> str:
    """One of the names, as `shortened_apart` gives it. Only those that start alike can matter."""
    if metrics.horizontalAdvance(name) <= room:
        return name
    rivals = [other for other in names if other != name and other[:3] == name[:3]]
    return shortened_apart([name, *rivals[:_MOST_RIVALS]], metrics, room)[0]


def _with_start(name: str, texts: list[str], metrics: QFontMetrics, room: float) -> list[str]:
    """Texts that have lost the start of this name get back as much as there is room for."""
    if not all(text.startswith("…") for text in texts):
        return texts
    room -= max(map(metrics.horizontalAdvance, texts))
    start = name
    while start and metrics.horizontalAdvance(start) > room:
        start = start[:-1]
    return [start + text for text in texts] if len(start) >= _SHORTEST_SHARED else texts


def _shared_length(names: Sequence[str]) -> int:
    columns = zip(*names, strict=False)
    return len(list(itertools.takewhile(lambda letters: len(set(letters)) == 1, columns)))


def _without_shared_ends(names: Sequence[str]) -> list[str]:
    """Each cut is at the edge of a word, if that is near, so that what is left can be read."""
    start = _to_edge(names[0], _shared_length(names))
    backwards = [name[start:][::-1] for name in names]
    end = _to_edge(backwards[0], _shared_length(backwards))
    if end >= _SHORTEST_SHARED:
        names = [f"{name[:-end]}…" for name in names]
    if start >= _SHORTEST_SHARED:
        names = [f"…{name[start:]}" for name in names]
    return list(names)


def _to_edge(name: str, place: int) -> int:
    edge = max(name.rfind(mark, 0, place) for mark in " _.-") + 1
    return edge if place - edge < 2 * _SHORTEST_SHARED else place
