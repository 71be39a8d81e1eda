"""Shortening users' names so that they can still be told apart."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from AnyQt.QtCore import Qt
from AnyQt.QtGui import QFontMetrics

# What joins two names that must both stay readable, with the outermost first.
_JOINTS = (": ", " × ", " → ", " = ", " along ")
_SHORTEST_SHARED = 4  # characters that are worth leaving out


def shortened(name: str, metrics: QFontMetrics, room: float) -> str:
    """A pair keeps its sign and a part of both its names."""
    if metrics.horizontalAdvance(name) <= room:
        return name
    joint = next((joint for joint in _JOINTS if joint in name), None)
    if joint is None or room < 70:
        return str(metrics.elidedText(name, Qt.ElideMiddle, int(room)))
    left, right = name.split(joint, 1)
    room -= metrics.horizontalAdvance(joint)
    share = 1 / (2 + sum(other in right for other in _JOINTS))
    left = shortened(left, metrics, max(share * room, room - metrics.horizontalAdvance(right)))
    return left + joint + shortened(right, metrics, room - metrics.horizontalAdvance(left))


def shortened_apart(names: Sequence[str], metrics: QFontMetrics, room: float) -> list[str]:
    """Names that would come out alike lose what they share instead."""
    texts = [shortened(name, metrics, room) for name in names]
    alike = defaultdict(list)
    for place, text in enumerate(texts):
        alike[text].append(place)
    for places in alike.values():
        own = [names[place] for place in places]
        differences = _without_shared_ends(own)
        if len(set(own)) > 1 and differences != own:
            for place, text in zip(
                places, shortened_apart(differences, metrics, room), strict=True
            ):
                texts[place] = text
    return texts


def _shared_length(names: Sequence[str]) -> int:
    columns = zip(*names, strict=False)
    return len(list(itertools.takewhile(lambda letters: len(set(letters)) == 1, columns)))


def _without_shared_ends(names: Sequence[str]) -> list[str]:
    start = _shared_length(names)
    # From the start of the word, if that is near, so that what is left can be read.
    edge = max(names[0].rfind(mark, 0, start) for mark in " _.-") + 1
    start = edge if start - edge < _SHORTEST_SHARED else start
    if start >= _SHORTEST_SHARED:
        return [f"…{name[start:]}" for name in names]
    end = _shared_length([name[::-1] for name in names])
    end = min(end, min(map(len, names)) - start - _SHORTEST_SHARED)
    if end >= _SHORTEST_SHARED:
        names = [f"{name[:-end]}…" for name in names]
    return list(names)
