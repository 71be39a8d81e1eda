"""Training rows in a Dask DataFrame. They stay in their partitions, and only sums come back."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...data.columns import as_frame, as_weights, is_known, is_numeric, missing_column, numbers
from ...runtime.arrays import Floats, Indices, Mask
from ...runtime.messages import InputError, counted, notify
from ..building.draft import Result, Variables
from ..formula import Column, Formula, parse_formula
from ..model.design import Design
from ..model.matrix import ModelMatrix, StreamedMatrix, stored_bytes
from ..model.response import Response
from ..model.terms import Chunk, Input, numbers_in_place
from .distinct_points import distinct_points, distinct_values
from .partitions import Partitions
from .preparation import FamilyChoice, Training, prepare, resolved, with_response

SAMPLED_ROWS = 100_000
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
    if Response(first.response).surv is not None:
        raise InputError("A censored response needs all the rows in memory.")
    formulas = resolved(first, texts[1:], len(texts), list(no_rows.columns))
    weights = None if sample_weight is None else _column(frame, sample_weight)
    reader = _Reader(formulas, Response(first.response))
    needed = [*reader.response.columns, *(name for each in formulas for name in each.columns)]
    parts = Partitions.of(_needed_columns(frame, list(dict.fromkeys(needed)), weights))

    rows_from_each = math.ceil(SAMPLED_ROWS / frame.npartitions)
    sketches = list(parts.each(partial(reader.sketch, rows_from_each)))
    sample = pd.concat([sketch.sample for sketch in sketches], ignore_index=True)
    if incomplete := sum(sketch.n_incomplete for sketch in sketches):
        notify(f"Left out {counted(incomplete, 'row')} with missing or infinite values.")
    texts = [formula.written_out for formula in formulas]
    sampled_weights = None if weights is None else sample.pop(_WEIGHT)
    training = prepare(sample, None, sampled_weights, texts, choice)

    reader = _Reader(training.formulas, training.response)
    n_rows = sum(sketch.n_usable for sketch in sketches)
    return replace(training, variables=_Partitioned(training.variables, parts, reader, n_rows))


def _needed_columns(frame: Any, names: list[str], weights: Any) -> Any:
    """Each of these steps copies every partition, so it is taken only if it changes something."""
    if not all(isinstance(name, str) for name in frame.columns):
        frame = frame.rename(columns=str)
    if len(names) < len(frame.columns):
        frame = frame[names]
    return frame if weights is None else frame.assign(**{_WEIGHT: weights})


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


@dataclass(frozen=True)
class _Reader:
    """What travels to the partitions: it holds no rows."""

    formulas: list[Formula]
    response: Response

    def sketch(self, size: int, part: pd.DataFrame) -> _Sketch:
        """Its sample has `size` usable rows at random, and those with each extreme and level."""
        columns, weights, complete = self._read(part)
        usable = np.flatnonzero(complete & (weights > 0))
        chosen = [np.random.default_rng(0).choice(len(usable), min(size, len(usable)), False)]
        if len(usable) < len(part):
            columns = [column.iloc[usable] for column in columns]
        if len(usable):
            chosen += [_extremes_or_levels(column, size) for column in columns]
        sample = part.iloc[usable[np.unique(np.concatenate(chosen))]]
        return _Sketch(sample, len(usable), int((~complete).sum()))

    def chunk(self, inputs: Sequence[Input], part: pd.DataFrame) -> Chunk:
        _, weights, complete = self._read(part)
        usable = complete & (weights > 0)
        if not usable.all():
            part = part[usable]
        return Chunk(
            {each: _encoded(each, part) for each in inputs},
            numbers(self.response.values(part)),
            weights[usable],
        )

    def _read(self, part: pd.DataFrame) -> tuple[list[pd.Series], Floats, Mask]:
        variables = dict.fromkeys(each for formula in self.formulas for each in formula.variables)
        is_pair = len(self.response.parts) == 2
        observed = self.response.values(part) if is_pair else self.response.parts[0].values(part)
        columns = [observed, *(each.values(part) for each in variables)]
        weights = as_weights(part.get(_WEIGHT), len(part)) * self.response.trials(part)
        return columns, weights, np.all([~np.isnan(weights), *map(is_known, columns)], axis=0)


class _Partitioned(Variables):
    def __init__(
        self, sampled: Variables, parts: Partitions[pd.DataFrame], reader: _Reader, n_rows: int
    ) -> None:
        self.n_rows = n_rows
        self.inputs = sampled.inputs
        self.sample = sampled.sample
        self._distinct = {}
        n_bytes = 8 * n_rows * (len(self.inputs) + 2)  # with the response and the weights
        self._chunks = parts.changed(partial(reader.chunk, list(self.inputs.values())), n_bytes)
        for expression, each in list(self.inputs.items()):
            if each.levels:
                shares = self.mean([each], partial(_shares, len(each.levels)))
                self.inputs[expression] = replace(each, shares=tuple(shares))

    def each(self, function: Callable[[Chunk], Result]) -> Iterator[Result]:
        def apply(chunk: Chunk) -> list[Result]:
            return [function(chunk)] if len(chunk.y) else []

        return (result for results in self._chunks.each(apply) for result in results)

    def distinct(self, variable: Input) -> Floats:
        if variable not in self._distinct:
            found = distinct_values(self._chunks, variable, self.sample, self.n_rows)
            self._distinct[variable] = found
        return self._distinct[variable]

    def points(self, inputs: Sequence[Input]) -> Floats:
        return distinct_points(self._chunks, inputs, self.sample, self.n_rows)

    def matrix(self, design: Design) -> ModelMatrix:
        n_bytes = stored_bytes(design, self.n_rows)
        kind = ModelMatrix if n_bytes <= self._chunks.room else StreamedMatrix
        matrices = self._chunks.changed(partial(kind, design), n_bytes)
        return _PartitionedMatrix(design, self, matrices)


class _PartitionedMatrix(ModelMatrix):
    """Its own batches are the sample's. Its sums are over the partitions' matrices."""

    def __init__(
        self, design: Design, variables: Variables, matrices: Partitions[ModelMatrix]
    ) -> None:
        super().__init__(design, variables.sample)
        self.n_rows = variables.n_rows
        self._matrices = matrices

    def total(self, add: Callable[..., object], *shapes: int | tuple[int, ...]) -> list[Floats]:
        totals: list[Floats] = [np.zeros(shape) for shape in shapes]
        for sums in self._matrices.each(lambda matrix: matrix.total(add, *shapes)):
            for total, part in zip(totals, sums, strict=True):
                total += part
        return totals


def _encoded(variable: Input, part: pd.DataFrame) -> Floats:
    """As `Input.encode`, but a column of plain numbers is not copied."""
    if variable.levels:
        return variable.encode(part)
    return numbers_in_place(variable.expression.values(part))


def _extremes_or_levels(column: pd.Series, most_levels: int) -> Indices:
    if is_numeric(column):
        values = numbers_in_place(column)
        return np.array([values.argmin(), values.argmax()])
    return np.flatnonzero(~column.duplicated())[:most_levels]


def _shares(n_levels: int, codes: Floats) -> Floats:
    return np.bincount(codes[0].astype(int), minlength=n_levels) / codes.shape[1]
