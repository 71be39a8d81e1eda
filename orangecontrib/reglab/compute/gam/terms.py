"""Terms: a formula's specification made concrete by the training rows."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..columns import distinct_values, is_known, is_numeric, misread_numbers, numbers
from ..messages import InputError, notify, quoted
from ..scatter import Axis
from .basis import Basis, IndicatorBasis, LinearBasis, Space
from .formula import FactorSpec, SmoothSpec, TermSpec
from .splines import cyclic_spline, natural_spline
from .thin_plate import thin_plate_spline

MAX_COEFFICIENTS = 4000


@dataclass(frozen=True)
class Term:
    """A function of one column: `basis.matrix(x) @ transform @ coefficients`.

    `penalty` covers the last coefficients, and is empty for a parametric term.
    """

    label: str
    axis: Axis
    limits: tuple[float, float]
    basis: Basis
    transform: Floats
    names: tuple[str, ...]
    penalty: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @property
    def variable(self) -> str:
        return self.axis.title

    @property
    def size(self) -> int:
        return self.transform.shape[1]

    @property
    def is_smooth(self) -> bool:
        return len(self.penalty) > 0

    def encode(self, column: pd.Series) -> Floats:
        """The column as the basis takes it, with NaN for missing values."""
        levels = self.axis.levels
        if not levels:
            return numbers(column)
        codes, names = _level_codes(column)
        position = {name: index for index, name in enumerate(levels)}
        if unseen := [name for name in names if name not in position]:
            notify(
                f"The model has not seen {quoted(unseen)} in '{self.variable}', "
                "and gives such rows the average effect."
            )
        return np.array([*(position.get(name, len(levels)) for name in names), np.nan])[codes]

    def without(self, coefficients: list[int]) -> "Term":
        """The term with some unpenalised coefficients fixed at zero."""
        names = tuple(name for index, name in enumerate(self.names) if index not in coefficients)
        return replace(self, transform=np.delete(self.transform, coefficients, 1), names=names)


def build_term(spec: TermSpec, column: pd.Series) -> Term | None:
    """The term for these complete rows, or None if the column is constant."""
    if isinstance(spec, SmoothSpec):
        term = _smooth(spec, column)
    elif isinstance(spec, FactorSpec) or not is_numeric(column):
        term = _factor(spec, column)
    else:
        term = _linear(spec.label, column)
    if term is None:
        notify(f"'{spec.variable}' is constant, so {spec.label} is left out.")
    return term


def _level_codes(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each row's code (−1 for missing) among the names of the levels that occur."""
    known = column.where(is_known(column)) if is_numeric(column) else column
    codes, values = pd.factorize(known, sort=True)
    # 3 and 3.0 are one level, whichever way a column happens to be stored.
    names = [f"{value:.15g}" if isinstance(value, float) else str(value) for value in values]
    distinct = {name: index for index, name in enumerate(dict.fromkeys(names))}
    return np.array([*(distinct[name] for name in names), -1])[codes], list(distinct)


def _factor(spec: TermSpec, column: pd.Series) -> Term | None:
    codes, levels = _level_codes(column)
    if len(levels) < 2:
        return None
    if not isinstance(spec, FactorSpec) and (
        cause := misread_numbers(spec.variable, distinct_values(column))
    ):
        notify(f"{cause} It is fitted as a factor.")
    if len(levels) > MAX_COEFFICIENTS:
        raise InputError(
            f"'{spec.variable}' has {len(levels):,} levels, "
            f"and a model can have at most {MAX_COEFFICIENTS:,} coefficients."
        )
    # Each level differs from the first; an unseen one gets the average over the rows.
    contrasts = np.vstack([np.eye(len(levels)), np.bincount(codes) / len(codes)])[:, 1:]
    axis = Axis(spec.variable, levels=tuple(levels))
    names = tuple(f"{spec.label}={level}" for level in levels[1:])
    return Term(
        spec.label, axis, (0, len(levels) - 1), IndicatorBasis(len(levels)), contrasts, names
    )


def _linear(label: str, column: pd.Series) -> Term | None:
    x = numbers(column)
    if len(_distinct(np.array([x.min(), x.max()]))) < 2:
        return None
    basis = LinearBasis(float(x.mean()), float(x.std()))
    return Term(label, Axis.of(column), (x.min(), x.max()), basis, np.eye(1), (label,))


def _smooth(spec: SmoothSpec, column: pd.Series) -> Term | None:
    x = numbers(column)
    distinct = _distinct(x)
    if len(distinct) == 2:
        notify(f"'{spec.variable}' has two distinct values, so {spec.label} is a straight line.")
    if len(distinct) <= 2:
        return _linear(spec.label, column)
    if spec.period:
        start, stop = spec.period if len(spec.period) == 2 else x.min() + np.r_[0, spec.period]
        distinct = _distinct(np.r_[start, stop, start + (distinct - start) % (stop - start)])
        if len(distinct) < 3:
            raise InputError(f"All values of '{spec.variable}' fall on one point of its period.")
    k = min(spec.k, len(distinct))
    if k < spec.k:
        notify(
            f"'{spec.variable}' has too few distinct values for k = {spec.k}, "
            f"so {spec.label} uses k = {k}."
        )
    space: Space
    if spec.basis == "tp":
        space = thin_plate_spline(x, k)
    else:
        space = (cyclic_spline if spec.basis == "cc" else natural_spline)(distinct, k)
    # Subtracting each function's mean makes the smooth sum to zero over the rows.
    parts = np.array_split(x, 1 + len(x) * k // 2_000_000)
    means = sum(space.basis.matrix(part).sum(axis=0) for part in parts) @ space.functions / len(x)
    transform = space.functions - np.outer(space.constant, means)
    names = tuple(f"{spec.label}.{index + 1}" for index in range(transform.shape[1]))
    limits = (x.min(), x.max())
    return Term(spec.label, Axis.of(column), limits, space.basis, transform, names, space.penalty)


def _distinct(x: Floats) -> Floats:
    """Sorted values, of which those that differ only by rounding count once."""
    values = np.unique(x)
    return values[np.r_[True, np.diff(values) > 1e-14 * np.abs(values[1:])]]
