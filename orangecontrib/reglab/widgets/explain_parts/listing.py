"""Which of a model's features a view shows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...compute.data.grid import MOST_LEVELS
from ...compute.drawing.scatter import thin
from ...compute.drawing.shortlist import Shortlist
from ...compute.models.subject import Subject
from ...compute.runtime.messages import InputError, notify, quoted


def shortlisted(
    shortlist: Shortlist, names: Sequence[str], strengths: ArrayLike | None = None
) -> list[str]:
    """At least one. With no strengths, the names come strongest first."""
    found = [names[place] for place in shortlist.of(names, strengths)]
    if not found:
        raise InputError(f"No feature's name contains '{shortlist.search.strip()}'.")
    return found


def drawable(subject: Subject, names: list[str]) -> list[str]:
    """A column that is empty, or has too many levels, must not keep the others from view."""
    axes = dict(zip(subject.names, subject.axes, strict=True))
    some = subject.take(thin(np.flatnonzero(subject.weights > 0), 500))
    doubtful = (name for name in names if np.isnan(some[:, subject.index(name)]).all())
    empty = [name for name in doubtful if not len(subject.known(subject.index(name))[0])]
    large = (name for name in names if len(axes[name].levels) > MOST_LEVELS)
    crowded = [n for n in large if len(np.unique(subject.known(subject.index(n))[0])) > MOST_LEVELS]
    causes = []
    if empty:
        causes.append(f"{quoted(empty)}, of which every value is missing")
    if crowded:
        causes.append(f"{quoted(crowded)}, with more than {MOST_LEVELS} levels")
    kept = [name for name in names if name not in empty and name not in crowded]
    if not kept:
        raise InputError(f"Nothing can be drawn along {', or '.join(causes)}.")
    for cause in causes:
        notify(f"Left out {cause}.")
    return kept


def with_words(caption: str, *sentences: str) -> str:
    """A caption, followed by those of the sentences that are not empty."""
    parts = [part for part in (caption, *sentences) if part]
    if len(parts) < 2:
        return "".join(parts)
    return " ".join(part.removesuffix(".") + "." for part in parts)
