"""Training rows in a Dask DataFrame. Every pass reads it again, a partition at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask
import numpy as np
import pandas as pd

from ...arrays import Floats, Mask, distinct
from ...columns import as_frame, as_weights, is_known, is_numeric, missing_column, numbers
from ...messages import InputError, collect_notices, counted, notify
from ...progress import checkpoint
from ..building.draft import Result, Variables
from ..formula import Column, Formula, parse_formula
from ..model.design import Design
from ..model.matrix import ModelMatrix
from ..model.response import Response
from ..model.terms import Chunk, Input
from .preparation import Training, prepare, resolved, with_response

SAMPLED_ROWS = 100_000
# Knots lie at quantiles of the distinct values. Of more than these, a fair share is kept.
MOST_DISTINCT = 1_000_000
_PARTITIONS_AT_ONCE = 32
_WEIGHT = "\tweight"  # No file gives a column this name.


def prepare_partitioned(
    frame: Any,
    y: Any,
    sample_weight: Any,
    texts: list[str],
    family_choice: tuple[str, str | None, float | None],
) -> Training:
    """The model's form is learned from a sample that has every level and every extreme."""
    if not texts[0]:
        raise InputError("A Dask DataFrame needs a formula.")
    first = parse_formula(texts[0])
    if y is not None:
        response = _column(frame, y)
        name = first.response_columns[0].name if first.response else str(response.name or "y")
        frame = frame.assign(**{name: response})
        first = first if first.response else replace(first, response=(Column(name),))
    empty, first = with_response(
        as_frame(frame._meta), None, first.text if y is not None else texts[0]
    )
    formulas = resolved(first, texts[1:], len(texts), list(empty.columns))
    weights = 1.0 if sample_weight is None else _column(frame, sample_weight)
    reader = _Reader(formulas, Response(first.response))
    needed = [*reader.response.columns, *(name for each in formulas for name in each.columns)]
    parts = (
        frame.rename(columns=str)[list(dict.fromkeys(needed))]
        .assign(**{_WEIGHT: weights})
        .to_delayed()
    )
    sketches = list(_each(parts, partial(reader.sketch, -(-SAMPLED_ROWS // len(parts)))))
    sample = pd.concat([rows for rows, _, _ in sketches], ignore_index=True)
    if incomplete := sum(count for _, _, count in sketches):
        notify(f"Left out {counted(incomplete, 'row')} with missing or infinite values.")
    own_texts = [f.text if parse_formula(f.source).has_dot else f.source for f in formulas]
    training = prepare(sample, None, sample.pop(_WEIGHT), own_texts, family_choice)
    reader = _Reader(training.formulas, training.response)
    n_rows = sum(n for _, n, _ in sketches)
    return replace(training, variables=_Partitioned(training.variables, parts, reader, n_rows))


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

    def sketch(self, size: int, part: pd.DataFrame) -> tuple[pd.DataFrame, int, int]:
        """Some usable rows, the number of all usable ones, and that of the incomplete ones."""
        columns, weights, complete = self._read(part)
        usable = np.flatnonzero(complete & (weights > 0))
        chosen = [np.random.default_rng(0).permutation(len(usable))[:size]]
        for column in (each.iloc[usable] for each in columns if len(usable)):
            if is_numeric(column):
                chosen.append(np.array([numbers(column).argmin(), numbers(column).argmax()]))
            else:
                chosen.append(np.flatnonzero(~column.duplicated())[:size])
        return (
            part.iloc[usable[np.unique(np.concatenate(chosen))]],
            len(usable),
            int((~complete).sum()),
        )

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


def _shares(n_levels: int, codes: Floats) -> Floats:
    return np.bincount(codes[0].astype(int), minlength=n_levels) / codes.shape[1]


def _some_distinct(points: Floats) -> Floats:
    """Those with the lowest hashes, which are the same however the rows are partitioned."""
    frame = pd.DataFrame(points).drop_duplicates()
    if len(frame) > MOST_DISTINCT:
        hashes = pd.util.hash_pandas_object(frame, index=False).to_numpy()
        frame = frame[hashes <= np.partition(hashes, MOST_DISTINCT - 1)[MOST_DISTINCT - 1]]
    return frame.to_numpy()
