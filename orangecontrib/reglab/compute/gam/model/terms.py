"""Terms: a formula's specifications, made concrete by the training rows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ...data.axis import Axis
from ...data.columns import is_known, is_numeric, numbers
from ...runtime.arrays import Floats, Indices
from ...runtime.storage import stored_as
from ..bases.basis import ProductBasis
from ..formula import Expression
from ..formula.expressions import DatePart, Held

# How far a term that does not extrapolate still goes on, as a share of its training range.
_MARGIN = 0.25


def numbers_in_place(column: pd.Series) -> Floats:
    """Its `numbers`. If it holds just those, they stay the user's own, and so are read-only."""
    if column.dtype == np.float64:
        values = column.to_numpy().view()
        if values.flags.c_contiguous and np.isfinite(values).all():
            values.flags.writeable = False
            return values
    return numbers(column)


@stored_as("leniency")
class Leniency(NamedTuple):
    """What a model does with values that its terms were not made for."""

    fills_gaps: bool = False
    levels_off: bool = False  # beyond the training range


@stored_as("input")
@dataclass(frozen=True)
class Input:
    """A variable as the bases take it: numbers, or the codes of the training levels."""

    expression: Expression
    axis: Axis
    limits: tuple[float, float] = field(compare=False)
    shares: tuple[float, ...] = field(default=(), compare=False)  # of the rows at each level
    is_ordered: bool = field(default=False, compare=False)
    leniency: Leniency = field(default=Leniency(), compare=False)
    median: float = field(default=np.nan, compare=False)  # of a number whose gaps are filled
    mean: float = field(default=0.0, compare=False)  # of a number

    @classmethod
    def learn(
        cls, expression: Expression, column: pd.Series, leniency: Leniency
    ) -> tuple["Input", Floats]:
        """From the training rows, which are complete unless it fills gaps; with their values."""
        if is_numeric(column):
            x = numbers_in_place(column)
            median = np.nan
            if leniency.fills_gaps:
                median = float(np.nanmedian(x))
                x = np.where(np.isnan(x), median, x)
            limits = float(x.min()), float(x.max())
            return cls(
                expression, Axis.of(column), limits, (), False, leniency, median, x.mean()
            ), x
        axis, codes = Axis.learn(column, gaps_are_level=True)
        shares = tuple(np.bincount(codes.astype(int)) / len(codes))
        is_ordered = bool(getattr(column.dtype, "ordered", False))
        return cls(expression, axis, (0, len(shares) - 1), shares, is_ordered, leniency), codes

    @property
    def levels(self) -> tuple[str, ...]:
        return self.axis.levels

    @property
    def columns(self) -> list[str]:
        """The names of the data's columns that it is made from."""
        return list(dict.fromkeys(column.name for column in self.expression.columns()))

    @property
    def tied_columns(self) -> list[str]:
        """The columns that it moves with. An hour goes with any date, so it moves with none."""
        return [] if isinstance(self.expression, DatePart) else self.columns

    @property
    def reach(self) -> tuple[float, float]:
        """Where its terms level off, if they do."""
        low, high = self.limits
        return low - _MARGIN * (high - low), high + _MARGIN * (high - low)

    def encode(self, frame: pd.DataFrame) -> Floats:
        """NaN stands for a missing value, and one past the last code for an unseen level."""
        x = self.axis.read(self.expression.values(frame), len(self.levels), warns=True)
        if not self.levels:
            return self._mended(x, frame)
        return np.nan_to_num(x, nan=len(self.levels)) if self.leniency.fills_gaps else x

    def _mended(self, x: Floats, frame: pd.DataFrame) -> Floats:
        if isinstance(self.expression, Held):
            x = np.clip(x, *self.limits)
        if self.leniency.levels_off:
            if np.isnan(x).any():  # A known value may have no logarithm, which is below any other.
                sources = [is_known(each.values(frame)) for each in self.expression.columns()]
                x = np.where(np.isnan(x) & np.all(sources, axis=0), -np.inf, x)
            x = np.clip(x, *self.reach)
        if self.leniency.fills_gaps:
            x = np.where(np.isnan(x), self.median, x)
        return x


Encoded = dict[Input, Floats]
Kind = Literal["intercept", "parametric", "smooth", "random", "factor smooth"]


class Chunk(NamedTuple):
    """Complete training rows: all of them, or one partition's."""

    encoded: Encoded
    y: Floats
    weights: Floats

    def values(self, inputs: Iterable[Input]) -> Floats:
        rows = [self.encoded[each] for each in inputs]
        return rows[0][None] if len(rows) == 1 else np.array(rows)


@stored_as("term")
@dataclass(frozen=True, eq=False)
class Term:
    """The function `basis(inputs) @ transform @ β`, in the linear predictor `predictor`.

    Where that can be done, its coefficients are chosen so that every penalty is diagonal: penalty j
    is `penalties[j] @ β²`. Otherwise it is `penalties[j] @ (directions @ β)²`. The smooths of a
    factor's levels are terms that share one basis.

    A term with very many groups has `slots`. Its raw columns come in runs, one for each slot, and
    `transform` is that of one run. Only these slots have coefficients; the rest are unseen levels.
    """

    label: str
    kind: Kind
    predictor: int
    inputs: tuple[Input, ...]
    basis: ProductBasis
    transform: Floats
    names: tuple[str, ...] = ()  # of a parametric term's coefficients
    penalties: Floats = field(default_factory=lambda: np.empty((0, 0)))
    sp: tuple[float, ...] = ()  # for each penalty, its fixed weight, or NaN to estimate it
    by: float | None = None  # the value of the last input, `by`, at which to show the term
    shapes: tuple[str, ...] = ()  # as the formula gives them
    can_grow: bool = False  # whether the data would allow a larger k
    sp_units: tuple[float, ...] = ()  # for each penalty, its weight when mgcv's `sp` is 1
    to_mgcv: Floats | None = None  # turns a smooth's coefficients into mgcv's
    directions: Floats | None = None
    sp_id: str = ""  # a formula's terms with the same one share their smoothing parameters
    slots: Indices | None = None
    removed_means: Floats | None = None  # from columns that mgcv's ML takes uncentred, in t2()
    aliases: Floats | None = None  # its raw part of the design's `aliases`
    inequalities: Floats | None = None  # C, where its shapes ask that C @ raw ≥ 0

    @property
    def size(self) -> int:
        n_groups = 1 if self.slots is None else len(self.slots)
        return n_groups * self.transform.shape[1]

    @property
    def is_parametric(self) -> bool:
        """Whether it is an intercept, a line, a factor or an interaction of those."""
        return self.kind in ("intercept", "parametric")

    @property
    def shown_inputs(self) -> tuple[Input, ...]:
        return self.inputs if self.by is None else self.inputs[:-1]

    @property
    def is_free(self) -> np.ndarray:
        """For each coefficient, whether no penalty reaches it."""
        return self.diagonals.sum(axis=0) == 0

    @property
    def diagonals(self) -> Floats:
        """The diagonal of each penalty's matrix, of shape (penalties, coefficients)."""
        if not self.sp:
            return np.empty((0, self.size))
        if self.directions is None:
            return self.penalties
        return self.penalties @ self.directions**2

    def at(self, x: Floats, beta: Floats) -> Floats:
        """Its values, at these values of its inputs."""
        return self.basis.times(x, self.to_raw(beta))

    def to_raw(self, beta: Floats) -> Floats:
        if self.slots is None:
            return self.transform @ beta
        raw = np.zeros(self.basis.size).reshape(-1, len(self.transform))
        raw[self.slots] = beta.reshape(len(self.slots), -1) @ self.transform.T
        return raw.ravel()

    def columns(self, x: Floats) -> Floats:
        """Its part of the model matrix, at these values of its inputs."""
        if self.slots is None:
            return self.basis.times(x, self.transform)
        groups, values = self.in_own_group(x)
        columns = np.zeros((len(groups), len(self.slots), values.shape[1]))
        columns[np.arange(len(groups)), groups] = values
        return columns.reshape(len(groups), -1)

    def in_own_group(self, x: Floats) -> tuple[Indices, Floats]:
        """With slots: each row's group, and its columns for that. Unseen rows get zeros."""
        assert self.slots is not None
        places, values = self.basis.rows(x)
        slots, within = np.divmod(places.astype(np.intp), len(self.transform))
        groups = np.minimum(np.searchsorted(self.slots, slots[0]), len(self.slots) - 1)
        is_seen = self.slots[groups] == slots[0]
        return groups, np.einsum("wn,wnq->nq", values * is_seen, self.transform[within])

    def crossed(self, grid: Sequence[Floats]) -> Floats:
        """All combinations of these values of the shown inputs, as the basis takes them."""
        by = [] if self.by is None else [np.array([float(self.by)])]
        return np.array([values.ravel() for values in np.meshgrid(*grid, *by, indexing="ij")])


def values_at(
    encoded: Encoded, inputs: tuple[Input, ...], rows: slice | np.ndarray, n: int
) -> Floats:
    """The inputs' values at these `n` rows, as a basis takes them."""
    return np.array([encoded[each][rows] for each in inputs]).reshape(len(inputs), n)
