"""A public table as a user would bring it to the canvas: with a target, and with its gaps."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from Orange.data import Table

from orangecontrib.reglab.bridge.tables import to_table

from .tables import random_tables

_FEWEST_ROWS = 20
_UNIT = 1000.0


@dataclass(frozen=True)
class Largest:
    rows: int = 250
    features: int = 12
    classes: int = 4


@dataclass(frozen=True)
class Sample:
    """An ordinary table: 20 rows or more have its target, and its first feature is a number."""

    name: str
    frame: pd.DataFrame
    target: str

    @property
    def has_classes(self) -> bool:
        return bool(self.frame[self.target].dtype == "category")

    @property
    def is_binary(self) -> bool:
        return self.has_classes and self.frame[self.target].nunique() == 2

    @property
    def further_family(self) -> str:
        """One that suits the target, and is not the widget's default."""
        y = self.frame[self.target].dropna()
        if self.has_classes:
            return "quasibinomial" if self.is_binary else "ordinal"
        if (y >= 0).all() and (y % 1 == 0).all():
            return "zero_inflated_poisson" if (y == 0).mean() > 0.15 else "quasipoisson"
        return "quantile"

    def table(self) -> Table:
        return to_table(self.frame, self.name, self.target)

    def shuffled(self) -> "Sample":
        """Its index tells where each row came from."""
        return replace(self, frame=self.frame.sample(frac=1, random_state=0))

    def in_other_unit(self) -> "Sample":
        first = self.frame.columns[0]
        return replace(self, frame=self.frame.assign(**{first: self.frame[first] * _UNIT}))

    def with_levels_reversed(self) -> "Sample":
        frame = self.frame.copy()
        for name in frame.drop(columns=self.target).select_dtypes("category"):
            frame[name] = frame[name].cat.reorder_categories(frame[name].cat.categories[::-1])
        return replace(self, frame=frame)

    def __str__(self) -> str:
        return f"{self.name} ({len(self.frame)} rows), target '{self.target}'"


def random_samples(seed: int, largest: Largest | None = None) -> Iterator[Sample]:
    largest = largest or Largest()
    random = np.random.default_rng(seed)
    for name, frame in random_tables(random, _FEWEST_ROWS, largest.rows):
        if (sample := _sample(name, frame, random, largest)) is not None:
            yield sample


def _sample(
    name: str, frame: pd.DataFrame, random: np.random.Generator, largest: Largest
) -> Sample | None:
    frame = frame.select_dtypes(["number", "category"])
    # The rules look for the widgets' own columns by these names.
    frame = frame.rename(columns={n: f"{n}_" for n in ("fit", "effect", "lower", "upper")})
    frame = frame[random.permutation(frame.columns)]
    for column in frame.select_dtypes("category"):
        frame[column] = frame[column].cat.remove_unused_categories()
        # Orange reads a column with so many different words as text, which is no feature.
        if frame[column].nunique() > min(len(frame) ** 0.7, 100):
            frame[column] = frame[column].astype(object)
    numbers = [n for n in frame.select_dtypes("number") if frame[n].nunique() >= 5]
    classes = [
        n for n in frame.select_dtypes("category") if 2 <= frame[n].nunique() <= largest.classes
    ]
    targets = classes if classes and random.random() < 0.4 else numbers
    if not targets:
        return None
    target = targets[0]
    known = frame[frame[target].notna()]
    along = [n for n in numbers if n != target and known[n].count() >= _FEWEST_ROWS]
    along = [n for n in along if known[n].nunique() >= 5]
    if not along:
        return None
    others = [n for n in frame if n not in (target, along[0])][: largest.features - 1]
    if not any(frame[n].dtype != object and known[n].nunique() > 1 for n in others):
        return None
    return Sample(name, frame[[along[0], *others, target]], target)
