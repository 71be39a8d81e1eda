"""Which few of many variables, terms or pairs a view shows, and in which order."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

ORDERS = ("strength", "name", "data")


@dataclass(frozen=True)
class Shortlist:
    count: int = 1_000_000
    order: str = "data"
    search: str = ""  # parts of names, between commas

    def of(self, names: Sequence[str], strengths: ArrayLike | None = None) -> list[int]:
        """The places of those to show. With no strengths, the names come strongest first."""
        places = [place for place, name in enumerate(names) if self.matches(name)]
        if self.order == "name":
            places.sort(key=lambda place: _in_natural_order(names[place]))
        elif self.order == "strength" and strengths is not None:
            sizes = np.nan_to_num(np.asarray(strengths, dtype=float))
            # Rounded, so that the last digits never decide between those that tie.
            places.sort(key=lambda place: -float(f"{sizes[place]:.8g}"))
        return places[: self.count]

    def words(self, n_shown: int, n_all: int, what: str) -> str:
        """For a caption, such as "The strongest 12 of 71 terms." It is empty if all are shown."""
        if n_shown == n_all:
            return ""
        if self.search.strip():
            return f"{n_shown:,} of {n_all:,} {what}, found by '{self.search.strip()}'."
        which = "strongest" if self.order == "strength" else "first"
        return f"The {which} {n_shown:,} of {n_all:,} {what}."

    def matches(self, name: str) -> bool:
        parts = [part.strip().casefold() for part in self.search.split(",") if part.strip()]
        return not parts or any(part in name.casefold() for part in parts)


def _in_natural_order(name: str) -> list[object]:
    """So that x2 comes before x10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
