"""What a short cut is: a model's partial dependence from its structure, without predicting."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Floats, Indices

Pair = tuple[int, int]


class Replacements(NamedTuple):
    """The background `rows`, and the `points` whose values are put into them.

    Both have the model's columns, and `sources` has the feature of each column. A pair takes both
    its values from one point or, if `crossed`, from every two points.
    """

    rows: Floats
    weights: Floats
    points: Floats
    sources: Indices
    crossed: bool

    @property
    def pair_shape(self) -> tuple[int, ...]:
        return (len(self.points), len(self.points)) if self.crossed else (len(self.points),)

    def sides(self, first: Floats, second: Floats) -> tuple[Floats, Floats]:
        """Two arrays that end with the points, made to broadcast to the `pair_shape`."""
        if self.crossed:
            return first[..., :, None], second[..., None, :]
        return first, second


class DependenceParts(NamedTuple):
    """With PD_∅ for the mean score."""

    single: Floats  # PD_j − PD_∅, of shape (features, points)
    excess: Floats  # PD_jk − PD_j − PD_k + PD_∅, of shape (pairs, *pair_shape)


class Shortcut(ABC):
    """A model's score in a form that is quick to average. `proof.is_the_score` checks it."""

    @abstractmethod
    def at(self, x: Floats) -> Floats:
        """The score, up to a constant, for each of up to 64 rows of the model's columns."""

    @abstractmethod
    def dependences(
        self, asked: Replacements, features: Sequence[int], pairs: Sequence[Pair]
    ) -> DependenceParts:
        """Of these features, and of these pairs among them."""

    def is_quicker(self, n_variants: int) -> bool:
        """Whether it beats predicting so many variants of each background row."""
        return True


def pair_places(asked: Replacements, features: Sequence[int], pairs: Sequence[Pair]) -> Indices:
    """A square table of each pair's place in the list, with −1 for the pairs that are not in it."""
    size = max(asked.sources.max(), *features) + 1
    places = np.full((size, size), -1)
    for place, pair in enumerate(pairs):
        places[pair] = place
    return places
