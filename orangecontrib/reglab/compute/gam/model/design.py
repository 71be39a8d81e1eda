"""The layout of a model: its terms, their coefficients, and the raw columns beneath those."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arrays import Floats, Indices
from ...storage import stored_as
from ..bases.basis import ProductBasis
from .terms import Encoded, Input, Term


class Block(NamedTuple):
    """The raw columns of one basis, and the coefficients of the terms that use it."""

    basis: ProductBasis
    inputs: tuple[Input, ...]
    predictor: int
    raw: slice
    coefficients: slice
    transform: Floats


@stored_as("design")
@dataclass(frozen=True)
class Design:
    """The terms of all formulas. The model matrix is X = BT, and is never made.

    B holds the bases' sparse raw columns. T holds the terms' dense transforms, with all their end
    conditions and constraints, and is only applied to small sums over the rows.
    """

    terms: tuple[Term, ...]  # ordered by their linear predictor
    offsets: tuple[tuple[int, Input], ...]
    n_predictors: int

    @property
    def size(self) -> int:
        return sum(term.size for term in self.terms)

    @property
    def raw_size(self) -> int:
        return sum(block.basis.size for block in self.blocks)

    @property
    def inputs(self) -> list[Input]:
        used = (each for term in self.terms for each in term.inputs)
        return list(dict.fromkeys([*used, *(each for _, each in self.offsets)]))

    def places(self) -> Iterator[tuple[Term, slice]]:
        """Each term with the places of its coefficients."""
        start = 0
        for term in self.terms:
            yield term, slice(start, start + term.size)
            start += term.size

    def of_predictor(self, predictor: int) -> Indices:
        owners = np.repeat([t.predictor for t in self.terms], [t.size for t in self.terms])
        return np.flatnonzero(owners == predictor)

    def intercept(self, predictor: int) -> int | None:
        """The place of its coefficient, if there is one."""
        for term, place in self.places():
            if term.kind == "intercept" and term.predictor == predictor:
                return place.start
        return None

    @cached_property
    def sp_places(self) -> list[list[int]]:
        """For each term, the places of its smoothing parameters among those of the model."""
        known: dict[object, int] = {}
        places = []
        for index, term in enumerate(self.terms):
            owner = term.sp_id or index
            places.append([known.setdefault((owner, j), len(known)) for j in range(len(term.sp))])
        return places

    @property
    def n_smoothing_parameters(self) -> int:
        return len({place for own in self.sp_places for place in own})

    @cached_property
    def blocks(self) -> list[Block]:
        blocks = []
        raw = coefficients = slice(0, 0)
        for _, group in itertools.groupby(self.terms, key=lambda term: id(term.basis)):
            terms = list(group)
            transform = np.hstack([term.transform for term in terms])
            raw = slice(raw.stop, raw.stop + transform.shape[0])
            coefficients = slice(coefficients.stop, coefficients.stop + transform.shape[1])
            first = terms[0]
            blocks.append(
                Block(first.basis, first.inputs, first.predictor, raw, coefficients, transform)
            )
        return blocks

    def encode(self, frame: pd.DataFrame) -> Encoded:
        return {each: each.encode(frame) for each in self.inputs}

    def to_raw(self, coefficients: Floats) -> Floats:
        """T @ coefficients."""
        return np.concatenate([b.transform @ coefficients[b.coefficients] for b in self.blocks])

    def from_raw(self, sums: Floats) -> Floats:
        """Tᵀ @ sums."""
        return np.concatenate([block.transform.T @ sums[block.raw] for block in self.blocks])

    def covariance_to_raw(self, covariance: Floats) -> Floats:
        return self.to_raw(self.to_raw(covariance).T)

    def gram_from_raw(self, gram: Floats) -> Floats:
        return self.from_raw(self.from_raw(gram).T)
