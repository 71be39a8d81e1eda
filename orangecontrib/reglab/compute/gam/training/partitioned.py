"""Training rows in a Dask DataFrame. Every pass reads it again, a partition at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import dask
import numpy as np
import pandas as pd

from ...arrays import Floats, Indices, Mask, distinct
from ...columns import as_frame, as_weights, is_known, is_numeric, missing_column, numbers
from ...messages import InputError, collect_notices, counted, notify
from ...progress import checkpoint
from ..building.draft import Result, Variables
from ..formula import Column, Formula, parse_formula
from ..model.design import Design
from ..model.matrix import ModelMatrix
from ..model.response import Response
from ..model.terms import Chunk, Input
from .preparation import FamilyChoice, Training, prepare, resolved, with_response

SAMPLED_ROWS = 100_000
# Knots lie at quantiles of the distinct values. Of more than these, a fair share is kept.
MOST_DISTINCT = 1_000_000
_PARTITIONS_AT_ONCE = 32
_WEIGHT = "\tweight"  # No file gives a column this name.


class _Sketch(NamedTuple):
    """What is learned of one partition."""

    sample: pd.DataFrame
    n_usable: int
    n_incomplete: int


def prepare_partitioned(
    frame: Any, y: Any, sample_weight: Any, texts: list[str], choice: FamilyChoice
) -> Training:
    """The model's form is learned from a sample that has every level and every extreme."""
    if not texts[0]:
        raise InputError("A Dask DataFrame needs a formula.")
    if choice.rho:
        raise InputError("Autocorrelated errors (rho) need all the rows in memory.")
    first_text = texts[0]
    if y is not None:
        frame, first_text = _with_response_column(frame, y, first_text)
    no_rows, first = with_response(as_frame(frame._meta), None, first_text)
    formulas = resolved(first, texts[1:], len(texts), list(no_rows.columns))
    weights = 1.0 if sample_weight is None else _column(frame, sample_weight)
    reader = _Reader(formulas, Response(first.response))
    needed = [*reader.response.columns, *(name for each in formulas for name in each.columns)]
    frame = frame.rename(columns=str)[list(dict.fromkeys(needed))]
    parts = frame.assign(**{_WEIGHT: weights}).to_delayed()

    rows_from_each = math.ceil(SAMPLED_ROWS / len(parts))
    sketches = list(_each(parts, partial(reader.sketch, rows_from_each)))
    sample = pd.concat([sketch.sample for sketch in sketches], ignore_index=True)
    if incomplete := sum(sketch.n_incomplete for sketch in sketches):
        notify(f"Left out {counted(incomplete, 'row')} with missing or infinite values.")
    texts = [formula.written_out for formula in formulas]
    training = prepare(sample, None, sample.pop(_WEIGHT), texts, choice)

    reader = _Reader(training.formulas, training.response)
    n_rows = sum(sketch.n_usable for sketch in sketches)
    return replace(training, variables=_Partitioned(training.variables, parts, reader, n_rows))


def _with_response_column(frame: Any, y: Any, text: str) -> tuple[Any, str]:
    """The frame with `y` in it, and the formula with that on its left."""
    formula = parse_formula(text)
    response = _column(frame, y)
    if not formula.response:
        formula = replace(formula, response=(Column(str(response.name or "y")),))
    return frame.assign(**{formula.response_columns[0].name: response}), formula.text


def _column(frame: Any, given: Any) -> Any:
    if isinstance(given, str) and given not in frame.columns:
        raise InputError(missing_column(given, map(str, frame.columns)))
    if not isinstance(given, str) and not hasattr(given, "to_delayed"):
        raise InputError("With a Dask DataFrame, give a Dask Series or the name of a column.")
    return frame[given] if isinstance(given, str) else given


def _each(parts: Sequence[Any], function: Callable[[pd.DataFrame], Result]) -> Iterator[Result]:
    """A few at a time, so that their results never pile up."""

    def quietly(part: pd.DataFrame) -> Result:
        with collect_notices():
            return function(part)

    task = dask.delayed(quietly, pure=False)
    for start in range(0, len(parts), _PARTITIONS_AT_ONCE):
        checkpoint()
        yield from dask.compute(*map(task, parts[start : start + _PARTITIONS_AT_ONCE]))


@dataclass(frozen=True)
class _Reader:
    """What travels to the partitions: it holds no rows."""

    formulas: list[Formula]
    response: Response

    def sketch(self, size: int, part: pd.DataFrame) -> _Sketch:
        """Its sample has `size` usable rows at random, and those with each extreme and level."""
        columns, weights, complete = self._read(part)
        usable = np.flatnonzero(complete & (weights > 0))
        chosen = [np.random.default_rng(0).permutation(len(usable))[:size]]
        if len(usable):
            chosen += [_extremes_or_levels(column.iloc[usable], size) for column in columns]
        sample = part.iloc[usable[np.unique(np.concatenate(chosen))]]
        return _Sketch(sample, len(usable), int((~complete).sum()))

    def chunk(self, inputs: Sequence[Input], part: pd.DataFrame) -> Chunk:
        _, weights, complete = self._read(part)
        usable = complete & (weights > 0)
        part = part[usable]
        return Chunk(
            {each: each.encode(part) for each in inputs},
            numbers(self.response.values(part)),
            weights[usable],
        )

    def _read(self, part: pd.DataFrame) -> tuple[list[pd.Series], Floats, Mask]:
        variables = dict.fromkeys(each for formula in self.formulas for each in formula.variables)
        is_pair = len(self.response.parts) == 2
        observed = self.response.values(part) if is_pair else self.response.parts[0].values(part)
        columns = [observed, *(each.values(part) for each in variables)]
        weights = as_weights(part[_WEIGHT], len(part)) * self.response.trials(part)
        return columns, weights, np.all([~np.isnan(weights), *map(is_known, columns)], axis=0)


class _Partitioned(Variables):
    def __init__(
        self, sampled: Variables, parts: Sequence[Any], reader: _Reader, n_rows: int
    ) -> None:
        self.n_rows = n_rows
        self.inputs = sampled.inputs
        self.sample = sampled.sample
        self._parts = parts
        self._reader = reader
        self._distinct = {}
        for expression, each in list(self.inputs.items()):
            if each.levels:
                shares = self.mean([each], partial(_shares, len(each.levels)))
                self.inputs[expression] = replace(each, shares=tuple(shares))

    def each(self, function: Callable[[Chunk], Result]) -> Iterator[Result]:
        read = partial(self._reader.chunk, list(self.inputs.values()))

        def apply(part: pd.DataFrame) -> list[Result]:
            chunk = read(part)
            return [function(chunk)] if len(chunk.y) else []

        return (result for results in _each(self._parts, apply) for result in results)

    def distinct(self, variable: Input) -> Floats:
        if variable not in self._distinct:
            self._distinct[variable] = distinct(
                np.r_[self.points([variable])[:, 0], variable.limits]
            )
        return self._distinct[variable]

    def sort(self, inputs: Sequence[Input]) -> None:
        """Each takes a pass over the partitions, so it waits until it is needed."""

    def points(self, inputs: Sequence[Input]) -> Floats:
        found: Floats = np.empty((0, len(inputs)))
        for more in self.each(lambda chunk: _some_distinct(chunk.values(inputs).T)):
            found = _some_distinct(np.vstack([found, more]))
        return found

    def matrix(self, design: Design) -> ModelMatrix:
        return _StreamedMatrix(design, self)


class _StreamedMatrix(ModelMatrix):
    """It stores only the sample's rows, and builds each partition's afresh for every sum."""

    def __init__(self, design: Design, variables: Variables) -> None:
        super().__init__(design, variables.sample)
        self.n_rows = variables.n_rows
        self._design = design
        self._variables = variables

    def total(self, add: Callable[..., object], *shapes: int | tuple[int, ...]) -> list[Floats]:
        design = self._design
        totals = [np.zeros(shape) for shape in shapes]
        for sums in self._variables.each(
            lambda chunk: ModelMatrix(design, chunk).total(add, *shapes)
        ):
            totals = list(map(np.add, totals, sums))
        return list(totals)


def _extremes_or_levels(column: pd.Series, most_levels: int) -> Indices:
    if is_numeric(column):
        values = numbers(column)
        return np.array([values.argmin(), values.argmax()])
    return np.flatnonzero(~column.duplicated())[:most_levels]


def _shares(n_levels: int, codes: Floats) -> Floats:
    return np.bincount(codes[0].astype(int), minlength=n_levels) / codes.shape[1]


def _some_distinct(points: Floats) -> Floats:
    """Those with the lowest hashes, which are the same however the rows are partitioned."""
    frame = pd.DataFrame(points).drop_duplicates()
    if len(frame) > MOST_DISTINCT:
        hashes = pd.util.hash_pandas_object(frame, index=False).to_numpy()
        frame = frame[hashes <= np.partition(hashes, MOST_DISTINCT - 1)[MOST_DISTINCT - 1]]
    return frame.to_numpy()
