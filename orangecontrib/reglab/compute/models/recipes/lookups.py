"""Tables of polynomial pieces, and making one from any function.

A table has a side for each of its inputs. A side cuts its input into pieces, and a cell is one
piece of each side. In a cell the value is a polynomial in each input's distance from its piece's
origin. Splines, hinges, lines and factors are exactly of this form, also beyond the data.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...runtime.arrays import Floats, Indices
from ...runtime.messages import InputError
from ...runtime.progress import checkpoint
from .language import Computed, NamedValue

MOST_NUMBERS = 200_000  # in one table
# As a share of a value. A spreadsheet keeps 15 digits, and must still find the right piece.
_HAIR = 1e-11
_ROUNDING = 1e-13  # as a share of a table's largest value
_EVEN_PROBES = 2000


@dataclass(frozen=True, eq=False)
class TableSide:
    """A piece holds its lower break. The first and the last piece go on for ever."""

    input: NamedValue
    breaks: Floats
    degree: int
    outer_degree: int  # of the first and the last piece
    reach: tuple[float, float]  # how far out those two are sampled

    @classmethod
    def of_levels(cls, step: NamedValue) -> "TableSide":
        count = len(step.levels)
        return cls(step, np.arange(1.0, count), 0, 0, (0, count))

    @classmethod
    def of_number(
        cls, step: NamedValue, breaks: Sequence[float] | Floats, degree: int, outer_degree: int = -1
    ) -> "TableSide":
        cuts = np.unique(np.asarray(breaks, dtype=float))
        low, high = np.min([*cuts, step.limits[0]]), np.max([*cuts, step.limits[1]])
        width = high - low or max(abs(low), 1.0)
        reach = (low - width, high + width) if len(cuts) else (low, low + width)
        return cls(step, cuts, degree, degree if outer_degree < 0 else outer_degree, reach)

    @property
    def n_pieces(self) -> int:
        return len(self.breaks) + 1

    @cached_property
    def origins(self) -> Floats:
        if len(self.breaks):
            return np.r_[self.breaks[0], self.breaks]
        # High powers keep their digits only about the middle.
        return np.array([np.mean(self.reach) if self.degree > 3 else self.reach[0]])

    def pieces_at(self, x: Floats) -> Indices:
        return np.searchsorted(self.breaks, x, side="right")

    def piece_text(self, piece: int) -> str:
        step = self.input
        if step.levels:
            return f"{step.name} = {step.levels[piece]}"
        above = f"{step.text(self.breaks[piece - 1])} ≤ " if piece else ""
        below = f" < {step.text(self.breaks[piece])}" if piece < len(self.breaks) else ""
        return f"{above}{step.name}{below}" if above or below else f"any {step.name}"

    def sampling(self) -> tuple[Floats, Floats, Floats]:
        """Points in each piece, what turns values there into coefficients, and powers' sizes."""
        ends = np.r_[self.reach[0], self.breaks, self.reach[1]]
        left, widths = ends[:-1, None], np.diff(ends)[:, None]
        shares = (1 + np.polynomial.chebyshev.chebpts1(self.degree + 1)) / 2
        points = left if self.input.levels else left + widths * shares
        powers = np.arange(self.degree + 1)
        bases = ((points - self.origins[:, None]) / widths)[..., None] ** powers
        bases[[0, -1], :, self.outer_degree + 1 :] = 0
        # A piece that is a hair wide stands for its middle alone, where a tie is broken.
        is_hair = widths[:, 0] < 3 * hair_of(ends[1:], self.input)
        points[is_hair], bases[is_hair, :, 1:] = (left + widths / 2)[is_hair], 0
        sizes = widths**powers
        return points.ravel(), np.linalg.pinv(bases) / sizes[..., None], sizes


@dataclass(frozen=True, eq=False)
class Lookup(Computed):
    """`coefficients` has an axis for each side's pieces, and then one for each side's powers."""

    sides: tuple[TableSide, ...]
    coefficients: Floats

    @classmethod
    def of(
        cls, sides: Sequence[TableSide], function: Callable[[Floats], Floats], name: str
    ) -> "Lookup":
        """The function takes a row of values for each side. The table is exact if it can be."""
        shape = [count for side in sides for count in (side.n_pieces, side.degree + 1)]
        if math.prod(shape) > MOST_NUMBERS:
            raise InputError(
                f"{name} cannot be exported: its table would have {math.prod(shape):,} numbers, "
                f"and the most is {MOST_NUMBERS:,}."
            )
        checkpoint()
        samplings = [side.sampling() for side in sides]
        grid = np.meshgrid(*(points for points, _, _ in samplings), indexing="ij")
        values = function(np.array([each.ravel() for each in grid])).reshape(shape)
        rounding, sizes = _ROUNDING * np.abs(values).max(), np.ones(())
        for place, (_, to_coefficients, own_sizes) in enumerate(samplings):
            axes = (2 * place, 2 * place + 1)
            first = np.moveaxis(values, axes, (0, 1))
            values = np.moveaxis(
                np.einsum("pkn,pn...->pk...", to_coefficients, first), (0, 1), axes
            )
            sizes = np.multiply.outer(sizes, own_sizes)
        values[np.abs(values) * sizes <= rounding] = 0
        order = [*range(0, len(shape), 2), *range(1, len(shape), 2)]
        return cls(tuple(sides), np.ascontiguousarray(values.transpose(order)))

    @property
    def parts(self) -> tuple[Computed, ...]:
        return tuple(side.input for side in self.sides)

    @property
    def cells(self) -> list[tuple[int, ...]]:
        """Each one's pieces, in the order of `rows`."""
        return list(np.ndindex(*(side.n_pieces for side in self.sides)))

    @property
    def powers(self) -> list[tuple[int, ...]]:
        """For each column of `rows`, the power of each side's distance."""
        return list(np.ndindex(*(side.degree + 1 for side in self.sides)))

    @property
    def rows(self) -> Floats:
        """The coefficients, with a row for each cell."""
        return self.coefficients.reshape(-1, len(self.powers))

    def at(self, inputs: Sequence[Floats]) -> Floats:
        pieces = [side.pieces_at(x) for side, x in zip(self.sides, inputs, strict=True)]
        values = self.coefficients[tuple(pieces)]
        for side, x, piece in zip(self.sides, inputs, pieces, strict=True):
            distances = (x - side.origins[piece])[:, None] ** np.arange(side.degree + 1)
            values = np.einsum("np...,np->n...", values, distances)
        return np.where(np.isnan(inputs).any(axis=0), np.nan, values)


def hair_of(values: Floats, step: NamedValue) -> Floats:
    return _HAIR * np.maximum(np.abs(values), step.limits[1] - step.limits[0])


def just_above(values: Floats, step: NamedValue) -> Floats:
    """The breaks of intervals that hold their upper ends."""
    return values + hair_of(values, step)


def refined(
    side: TableSide, function: Callable[[Floats], Floats], joints: Floats, tolerance: float
) -> TableSide:
    """The side with enough further breaks to follow some curves, which may bend at the `joints`.

    The function gives a column for each curve. The tolerance is a share of their spread.
    """
    ends, (low, high) = side.breaks[[0, -1]], side.input.limits
    joints = np.unique(np.r_[ends, joints[(joints > ends[0]) & (joints < ends[1])]])
    between = joints[:-1] + np.diff(joints) * np.array([[0.02], [0.3], [0.7], [0.98]])
    even = np.linspace(max(low, ends[0]), min(high, ends[1]), _EVEN_PROBES)[1:-1]
    probes = np.unique(np.r_[between.ravel(), even])
    truth, is_within = function(probes), (probes >= low) & (probes <= high)
    allowed = tolerance * truth[is_within].std(axis=0).max() + _ROUNDING * np.abs(truth).max(axis=1)
    # Far beyond the data the values are large, and so may their errors be.
    allowed += (
        tolerance / 100 * ~is_within * np.abs(truth - truth[is_within].mean(axis=0)).max(axis=1)
    )
    while True:
        checkpoint()
        points, to_coefficients, _ = side.sampling()
        sampled = function(points).reshape(side.n_pieces, side.degree + 1, -1)
        pieces = side.pieces_at(probes)
        distances = (probes - side.origins[pieces])[:, None] ** np.arange(side.degree + 1)
        found = np.einsum("nkc,nk->nc", (to_coefficients @ sampled)[pieces], distances)
        missing = np.unique(pieces[np.abs(found - truth).max(axis=1) > allowed])
        cuts = [_cut(side.breaks[piece - 1 : piece + 1], joints, probes) for piece in missing]
        if not (further := [cut for cut in cuts if cut is not None]):
            return side
        side = replace(side, breaks=np.union1d(side.breaks, further))


def _cut(ends: Floats, joints: Floats, probes: Floats) -> float | None:
    """The middle joint inside a piece, or else the middle probe."""
    for points in (joints, probes):
        first, last = np.searchsorted(points, ends[0], "right"), np.searchsorted(points, ends[-1])
        if first < last:
            return float(points[(first + last) // 2])
    return None
