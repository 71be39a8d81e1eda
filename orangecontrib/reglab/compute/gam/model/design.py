"""The layout of a model: its terms, their coefficients, and the raw columns beneath those."""

import itertools
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data.typical import typical_value
from ...runtime.arrays import Floats, Indices
from ...runtime.messages import collect_notices
from ...runtime.storage import stored_as
from ...runtime.threads import in_threads
from ..bases.basis import ProductBasis
from ..formula.expressions import AsFactor
from .structured import Arrow, BlocksAndLowRank, Matrix
from .terms import Encoded, Input, Term

_LARGE_BLOCK = 400  # raw columns
_FEW_BLOCKS = 16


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

    At most one term is `grouped`. Its raw columns come last. In a raw square, such as BᵀB, it has
    all its rows but only one run of columns, since a group meets no other.
    """

    terms: tuple[Term, ...]  # ordered by their linear predictor
    offsets: tuple[tuple[int, Input], ...]
    n_predictors: int
    alias_causes: tuple[str, ...] = ()  # for each of the `aliases`, why no data decides it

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

    @property
    def columns(self) -> list[str]:
        """The names of the data's columns that it reads."""
        return list(dict.fromkeys(name for each in self.inputs for name in each.columns))

    def commonest_of_factors(
        self, frame: pd.DataFrame, weights: Floats | None
    ) -> dict[str, object]:
        """For each column in a factor(x), which may have no level at its median."""
        names = (each.columns[0] for each in self.inputs if isinstance(each.expression, AsFactor))
        return {name: typical_value(frame[name], weights, as_level=True) for name in names}

    def columns_of_terms(self, predictors: Collection[int]) -> list[list[str]]:
        """For each term and offset of these linear predictors, the names of its columns."""
        groups = [term.inputs for term in self.terms if term.predictor in predictors]
        groups += [(each,) for predictor, each in self.offsets if predictor in predictors]
        return [[name for each in group for name in each.columns] for group in groups]

    @cached_property
    def aliases(self) -> Floats:
        """The raw directions in which the fit could move and leave all its rows as they are."""
        raw_places = {id(block.basis): block.raw for block in self.blocks}
        directions = np.zeros((self.raw_size, len(self.alias_causes)))
        for term in self.terms:
            if term.aliases is not None:
                directions[raw_places[id(term.basis)]] += term.aliases
        return directions

    @property
    def groups(self) -> list[Input]:
        """The factors whose levels are taken for a sample: they have only random effects."""
        random: list[Input] = []
        fixed: set[str] = set()
        for term in self.terms:
            is_random = term.kind in ("random", "factor smooth") and not term.is_free.any()
            if is_random:
                random += [each for each in term.shown_inputs if each.levels]
            # A random margin of a tensor goes with its groups' other effects.
            own = term.inputs[len(term.shown_inputs) :]
            if not is_random and term.kind != "smooth":
                own = term.inputs
            fixed.update(name for each in own for name in each.columns)
        return [each for each in dict.fromkeys(random) if fixed.isdisjoint(each.columns)]

    def following(self, moved: Encoded, frame: pd.DataFrame) -> Encoded:
        """The moved inputs, and those that move with them, as I(x^2) does with x.

        The `frame` has the columns at the same points, as far as they are known.
        """
        changed = {name for each in moved for name in each.tied_columns}
        followers = [
            each
            for each in self.inputs
            if each not in moved and changed.intersection(each.tied_columns)
            if set(frame).issuperset(each.columns)
        ]
        with collect_notices():  # Between its levels, factor(x) rightly gets the average effect.
            return moved | {each: each.encode(frame) for each in followers}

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
            owner = (term.predictor, term.sp_id) if term.sp_id else index
            places.append([known.setdefault((owner, j), len(known)) for j in range(len(term.sp))])
        return places

    @property
    def sp_across_predictors(self) -> Indices:
        """For each smoothing parameter, a number that it shares with its like in other formulas."""
        known: dict[object, int] = {}
        seen: Counter[object] = Counter()
        owners = np.zeros(self.n_smoothing_parameters, dtype=np.intp)
        for term, places in zip(self.terms, self.sp_places, strict=True):
            kind = term.kind, term.inputs, term.size, str(term.sp)
            seen[term.predictor, kind] += 1  # The levels of a `by` are alike in all else.
            for j, place in enumerate(places):
                owners[place] = known.setdefault((kind, seen[term.predictor, kind], j), len(known))
        return np.unique(owners, return_inverse=True)[1]

    @property
    def n_smoothing_parameters(self) -> int:
        return len({place for own in self.sp_places for place in own})

    @cached_property
    def grouped(self) -> tuple[Term, slice] | None:
        return next((pair for pair in self.places() if pair[0].slots is not None), None)

    @cached_property
    def ungrouped(self) -> "Design":
        return replace(self, terms=tuple(term for term in self.terms if term.slots is None))

    @cached_property
    def blocks(self) -> list[Block]:
        """In the order of the coefficients."""
        blocks = []
        n_raw = 0
        for _, alike in itertools.groupby(self.places(), key=lambda pair: id(pair[0].basis)):
            terms, places = zip(*alike, strict=True)
            first = terms[0]
            start = n_raw if first.slots is None else self.ungrouped.raw_size
            raw = slice(start, start + first.basis.size)
            if first.slots is None:
                n_raw = raw.stop
            coefficients = slice(places[0].start, places[-1].stop)
            transform = np.hstack([term.transform for term in terms])
            blocks.append(
                Block(first.basis, first.inputs, first.predictor, raw, coefficients, transform)
            )
        return blocks

    @property
    def raw_square(self) -> tuple[int, int]:
        if self.grouped is None:
            return self.raw_size, self.raw_size
        return self.raw_size, self.ungrouped.raw_size + len(self.grouped[0].transform)

    def encode(self, frame: pd.DataFrame) -> Encoded:
        return {each: each.encode(frame) for each in self.inputs}

    def to_raw(self, coefficients: Floats) -> Floats:
        """T @ coefficients."""
        if self.grouped is None:
            return np.concatenate([b.transform @ coefficients[b.coefficients] for b in self.blocks])
        term, place = self.grouped
        others = self.ungrouped.to_raw(np.delete(coefficients, place))
        return np.r_[others, term.to_raw(coefficients[place])]

    def from_raw(self, sums: Floats) -> Floats:
        """Tᵀ @ sums."""
        if self.grouped is None:
            return np.concatenate([block.transform.T @ sums[block.raw] for block in self.blocks])
        place = self.grouped[1]
        others = self.ungrouped.from_raw(sums)
        own = self._by_group(sums).reshape(place.stop - place.start, *sums.shape[1:])
        return np.concatenate([others[: place.start], own, others[place.start :]])

    def gram_from_half(self, half: Floats) -> Matrix:
        """TᵀGT, where the raw square G is `half` plus its transpose."""
        if self.grouped is None and self._has_few_large_blocks:
            return self._gram_by_blocks(half)
        if self.grouped is None:
            reduced = self.from_raw(self.from_raw(half).T)
            return reduced + reduced.T
        term, place = self.grouped
        rest = self.ungrouped
        cross, within = np.split(self._by_group(half), [rest.raw_size], axis=2)
        blocks = within @ term.transform
        return Arrow(
            start=place.start,
            blocks=blocks + blocks.transpose(0, 2, 1),
            dense=np.asarray(rest.gram_from_half(half[: rest.raw_size, : rest.raw_size])),
            cross=rest.from_raw(cross.reshape(term.size, -1).T).T,
        )

    def covariance_to_raw(self, covariance: Matrix) -> Floats:
        """TVTᵀ, as a raw square."""
        if self.grouped is None or not isinstance(covariance, BlocksAndLowRank):
            return self.to_raw(self.to_raw(np.asarray(covariance)).T)
        term, place = self.grouped
        size = self.ungrouped.raw_size
        left, right = (
            self.ungrouped.to_raw(side[covariance.others])
            for side in (covariance.left, covariance.right)
        )
        cross = (covariance.left[place] @ right.T).reshape(len(covariance.blocks), -1, size)
        within = covariance.whole_blocks() @ term.transform.T
        raw = np.zeros(self.raw_square)
        raw[:size, :size] = left @ right.T
        by_slot = raw[size:].reshape(-1, len(term.transform), raw.shape[1])
        by_slot[term.slots] = term.transform @ np.concatenate([cross, within], axis=2)
        return raw

    @property
    def _has_few_large_blocks(self) -> bool:
        """Otherwise a product for each pair of blocks would be too small to repay its call."""
        is_large = any(block.basis.size >= _LARGE_BLOCK for block in self.blocks)
        return is_large and len(self.blocks) <= _FEW_BLOCKS

    def _gram_by_blocks(self, half: Floats) -> Floats:
        """Only the blocks on one side of the diagonal are multiplied out, on all the cores."""
        gram = np.empty((self.size, self.size))

        def fill(pair: tuple[Block, Block]) -> None:
            first, second = pair
            raw = half[first.raw, second.raw] + half[second.raw, first.raw].T
            with np.errstate(all="ignore"):  # A trial step's sums may be infinite.
                product = first.transform.T @ raw @ second.transform
                if first is second:
                    product = (product + product.T) / 2
            gram[first.coefficients, second.coefficients] = product
            gram[second.coefficients, first.coefficients] = product.T

        largest_first = sorted(self.blocks, key=lambda block: -block.basis.size)
        in_threads(fill, list(itertools.combinations_with_replacement(largest_first, 2)))
        return gram

    def _by_group(self, sums: Floats) -> Floats:
        """The grouped term's part of Tᵀ @ sums, of shape (groups, coefficients, columns)."""
        assert self.grouped is not None
        term = self.grouped[0]
        own = sums[self.ungrouped.raw_size :]
        by_slot = own.reshape(len(own) // len(term.transform), len(term.transform), -1)
        return term.transform.T @ by_slot[term.slots]
