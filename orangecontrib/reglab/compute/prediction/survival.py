"""Survival curves of rows, or of groups of rows, under a Cox model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..data.censoring import kaplan_meier
from ..data.columns import column_of
from ..data.levels import level_codes
from ..drawing.scatter import thin
from ..models import Adapter, adapter_of
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, check_level, collect_notices, notify
from ..runtime.progress import step_of
from ..runtime.public import brief

MOST_CURVES = 200
_MOST_ROWS = 5000  # of a group


@brief
@dataclass(frozen=True)
class SurvivalCurves:
    """The chance of lasting beyond each time without the event.

    Attributes
    ----------
    table : DataFrame
        For each `curve` and `time`: the `survival`, from `lower` to `upper`. Each holds until the
        next time. A group whose rows have times also has their Kaplan–Meier curve, `observed`.
    time : str
        The name of the time.
    level : float
        That of the intervals.
    """

    table: pd.DataFrame
    time: str
    level: float

    def medians(self) -> pd.DataFrame:
        """When each curve, and each end of its band, first comes down to a half.

        Returns
        -------
        DataFrame
            For each `curve`: the `median`, from `lower` to `upper`. NaN if that is never reached.
        """
        table = self.table
        firsts = {
            title: table["time"].where(table[name] <= 0.5).groupby(table["curve"], sort=False).min()
            for title, name in (("median", "survival"), ("lower", "lower"), ("upper", "upper"))
        }
        return pd.DataFrame(firsts).reset_index()


def survival_curves(
    model: Any, frame: Any, by: str | None = None, *, level: float = 0.95, sample_weight: Any = None
) -> SurvivalCurves:
    """A survival curve for each row, or the average curve of each group of rows.

    Parameters
    ----------
    model : GAM
        A fitted model of the family "cox".
    frame : DataFrame
        Up to 200 rows or, with `by`, any number.
    by : str, optional
        The column whose values make the groups.
    level : float, default 0.95
        The chance with which the band should hold at each time.
    sample_weight : array of shape (n_rows,), optional
        How much each row counts in its group.

    Returns
    -------
    SurvivalCurves
    """
    adapter = adapter_of(model).given(frame)
    if by is None:
        groups = {f"Row {row + 1}": np.array([row]) for row in range(len(frame))}
    else:
        groups = rows_by_value(column_of(adapter.all_columns(frame), by))
    return curves_of_groups(adapter, frame, groups, adapter.weights(frame, sample_weight), level)


def rows_by_value(column: pd.Series) -> dict[str, Indices]:
    codes, names = level_codes(column)
    _check_count(len(names))
    return {
        f"{column.name} = {name}": np.flatnonzero(codes == code) for code, name in enumerate(names)
    }


def curves_of_groups(
    adapter: Adapter, rows: Any, groups: Mapping[str, Indices], weights: Floats, level: float
) -> SurvivalCurves:
    check_level(level)
    _check_count(len(groups))
    parts = []
    for place, (name, members) in enumerate(groups.items()):
        some = thin(members, _MOST_ROWS)
        with step_of(place, len(groups)):
            curve = adapter.survival(adapter.take(rows, some), weights[some])
        if not len(curve.times):
            notify(f"{name} has no survival curve, as its stratum or a value is unknown.")
            continue
        lower, upper = curve.band(level)
        observed = _observed(adapter, adapter.take(rows, members), weights[members], curve.times)
        figures = {"survival": curve.shares, "lower": lower, "upper": upper, "observed": observed}
        parts.append(pd.DataFrame({"curve": name, "time": curve.times, **figures}))
    if not parts:
        raise InputError("The model has no survival curve for any of these rows.")
    return SurvivalCurves(pd.concat(parts, ignore_index=True), adapter.traits.response, level)


def _check_count(count: int) -> None:
    if not 1 <= count <= MOST_CURVES:
        raise InputError(
            f"There can be 1 to {MOST_CURVES} survival curves, not {count:,}. Choose a column of "
            "groups."
        )


def _observed(adapter: Adapter, rows: Any, weights: Floats, times: Floats) -> Floats | float:
    try:
        with collect_notices():
            own = adapter.censored(rows)
    except InputError:  # The rows have no times.
        return np.nan
    is_used = np.isfinite(own.values) & (weights > 0)
    if is_used.sum() < 2:
        return np.nan
    own = own.take(is_used)
    return np.where(
        times <= own.values.max(),
        kaplan_meier(own.values, own.events, weights[is_used], times),
        np.nan,
    )
