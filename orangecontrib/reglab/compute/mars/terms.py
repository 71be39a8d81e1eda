"""A model's terms. Each is a product of pieces, and each piece is a function of one feature."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.storage import stored_as
from .features import UNSEEN, MARSFeature


@stored_as("mars piece")
@dataclass(frozen=True)
class Piece:
    """`at` is a hinge's knot, the place where a line is zero, or a level's position."""

    kind: Literal["above", "below", "line", "level", "missing"]
    feature: MARSFeature
    at: float = 0.0

    def values(self, x: Floats) -> Floats:
        """`x` is the feature's values, with its gaps."""
        if self.kind == "missing" and self.feature.axis.levels:
            return np.where(x == UNSEEN, 1 - sum(self.feature.shares), np.isnan(x))
        if self.kind == "missing":
            return np.isnan(x).astype(float)
        x = self.feature.filled(x)
        if self.kind == "level":
            return np.where(x == UNSEEN, self.feature.shares[int(self.at)], x == self.at)
        if self.kind == "line":
            return x - self.at
        return np.maximum(x - self.at if self.kind == "above" else self.at - x, 0)


# The constant has no pieces.
Product = tuple[Piece, ...]


def names_in(term: Product) -> list[str]:
    return [piece.feature.name for piece in term]


def features_in(terms: Sequence[Product]) -> dict[str, MARSFeature]:
    return {piece.feature.name: piece.feature for term in terms for piece in term}


def term_values(term: Product, columns: Mapping[str, Floats], n_rows: int) -> Floats:
    values: Floats = np.ones(n_rows)
    for piece in term:
        values = values * piece.values(columns[piece.feature.name])
    return values


def with_plain_lines(
    terms: Sequence[Product], coefficients: Floats
) -> tuple[list[Product], Floats]:
    """The same model, in which a line that stands alone reads b × x and not b × (x − least).

    A date, or a number with a large offset, keeps its start, or the constant would be huge.
    """
    plain, coefficients = list(terms), coefficients.copy()
    for index, term in enumerate(terms):
        if len(term) != 1 or term[0].kind != "line":
            continue
        line = term[0]
        if not line.feature.axis.is_date and abs(line.at) <= 100 * line.feature.spread:
            plain[index] = (replace(line, at=0.0),)
            coefficients[0] -= line.at * coefficients[index]
    return plain, coefficients


def weighted_sum(
    terms: Sequence[Product], coefficients: Floats, columns: Mapping[str, Floats], n_rows: int
) -> Floats:
    """Shape (rows, outputs), from coefficients of shape (terms, outputs)."""
    total = np.zeros((coefficients.shape[1], n_rows))
    for term, own in zip(terms, coefficients, strict=True):
        total += own[:, None] * term_values(term, columns, n_rows)
    return total.T
