"""Which of a model's features a view shows."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ...compute.drawing.shortlist import Shortlist
from ...compute.runtime.messages import InputError


def shortlisted(
    shortlist: Shortlist, names: Sequence[str], strengths: ArrayLike | None = None
) -> list[str]:
    """At least one. With no strengths, the names come strongest first."""
    found = [names[place] for place in shortlist.of(names, strengths)]
    if not found:
        raise InputError(f"No feature's name contains '{shortlist.search.strip()}'.")
    return found


def with_words(caption: str, *sentences: str) -> str:
    """A caption, followed by those of the sentences that are not empty."""
    parts = [part for part in (caption, *sentences) if part]
    if len(parts) < 2:
        return "".join(parts)
    return " ".join(part.removesuffix(".") + "." for part in parts)
