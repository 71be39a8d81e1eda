"""Reading columns of users' data, with a message that names the column when it cannot be done."""

import difflib
import re
from collections.abc import Iterable, Mapping
from datetime import timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api import types
from scipy import sparse

from ..runtime.arrays import Floats, Mask
from ..runtime.messages import InputError, counted, notify
from .levels import PLAIN_NUMBER, level_codes, meaning_of

SECONDS_IN_DAY = 86_400
# This and `wrong_width` are in the words that scikit-learn's checks look for.
NO_RESPONSE = "There is no response: fitting requires y to be passed, but the target y is None."
_COMMA_NUMBER = re.compile(r"[+-]?[\d. ]*\d,\d+")


def as_frame(data: Any) -> pd.DataFrame:
    """A frame with text for column names. An array's columns are called x0, x1 and so on."""
    if sparse.issparse(data):
        raise InputError("The data is a sparse matrix. Pass the columns to use as a dense array.")
    if isinstance(data, pd.Series) and data.name is None:
        data = data.rename("x0")
    if isinstance(data, Mapping):
        for name, values in data.items():
            if np.ndim(values) > 1:
                raise InputError(f"'{name}' is a matrix. Regression Lab has no matrix arguments.")
    if isinstance(data, pd.DataFrame | pd.Series | Mapping):
        frame = pd.DataFrame(data)
        frame.columns = frame.columns.map(str)
        if frame.columns.has_duplicates:
            repeated = frame.columns[frame.columns.duplicated()][0]
            raise InputError(f"Several columns are called '{repeated}'.")
        return frame
    array = np.asarray(data)
    if array.ndim > 2:
        raise InputError(f"The data must have rows and columns, not {array.ndim} dimensions.")
    if array.ndim < 2:
        array = array.reshape(-1, 1)
    return pd.DataFrame(array, columns=[f"x{i}" for i in range(array.shape[1])]).infer_objects()


def stacked(frames: Mapping[str, pd.DataFrame], title: str) -> pd.DataFrame:
    """The frames one below another, after a categorical column with their names."""
    whole = pd.concat(frames.values(), ignore_index=True)
    codes = np.repeat(np.arange(len(frames)), [len(frame) for frame in frames.values()])
    whole.insert(0, title, pd.Categorical.from_codes(codes, list(frames)), allow_duplicates=True)
    return whole


def as_dense(x: Any, absent: float = 0.0) -> Floats:
    """A new array, with NaN for infinities, and `absent` for what a sparse one leaves out."""
    if sparse.issparse(x):
        cells, x = x.tocoo(), np.full(x.shape, absent)
        x[cells.row, cells.col] = cells.data
    values = np.asarray(x, dtype=float)
    return np.where(np.isinf(values), np.nan, values)


def as_response(y: ArrayLike | None, n_rows: int) -> pd.Series:
    """The response as a named column of the right length."""
    if y is None:
        raise InputError(NO_RESPONSE)
    frame = as_frame(y)
    if frame.shape != (n_rows, 1):
        raise InputError(
            f"The response must be one column of {counted(n_rows, 'value')}, "
            f"not {counted(frame.shape[1], 'column')} of {len(frame):,}."
        )
    column = frame.iloc[:, 0]
    return column.rename("y") if column.name == "x0" else column


def missing_column(name: str, known: Iterable[str]) -> str:
    """The message for a column that is not there, with the name that was probably meant."""
    by_folded_name = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold(), by_folded_name, n=1, cutoff=0.7)
    hint = f" Did you mean '{by_folded_name[close[0]]}'?" if close else ""
    return f"The data has no column '{name}'.{hint}"


def wrong_width(estimator: Any, n_columns: int) -> str:
    """The message for a table with another number of columns than the fitted one."""
    return (
        f"X has {n_columns} features, but {type(estimator).__name__} "
        f"is expecting {estimator.n_features_in_} features as input."
    )


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    if name not in frame.columns:
        raise InputError(missing_column(name, frame.columns))
    column = frame[name]
    if column.dtype == object and len(column) and isinstance(column.iloc[0], np.ndarray | list):
        raise InputError(f"'{name}' is a matrix. Regression Lab has no matrix arguments.")
    return column


def is_date(column: pd.Series) -> bool:
    return bool(types.is_datetime64_any_dtype(column))


def is_duration(column: pd.Series) -> bool:
    return bool(types.is_timedelta64_dtype(column))


def is_numeric(column: pd.Series) -> bool:
    """Whether the column holds quantities. Dates and durations do; truths and categories do not."""
    is_number = types.is_numeric_dtype(column) and not types.is_bool_dtype(column)
    return is_number or is_date(column) or is_duration(column)


def misread_numbers(name: object, values: Iterable[object]) -> str | None:
    """Say why, if these categories or texts look like numbers that were not read as numbers."""
    texts = [str(value).strip() for value in values]
    commas = [text for text in texts if _COMMA_NUMBER.fullmatch(text)]
    plain = sum(bool(PLAIN_NUMBER.fullmatch(text)) for text in texts)
    if commas and len(commas) + plain >= 0.8 * len(texts):
        return (
            f"'{name}' holds values such as '{commas[0]}', which were not read as numbers. "
            "The likely cause is a decimal comma: read the file again with that setting."
        )
    if plain > max(0.8 * len(texts), 20):
        return f"'{name}' looks like numbers that were read as text or as categories."
    return None


def distinct_values(column: pd.Series, most: int = 1000) -> list[object]:
    return list(column.dropna().unique()[:most])


def numbers(column: pd.Series, from_text: bool = False) -> Floats:
    """The column as floats: dates in seconds since 1970, and NaN for missing or infinite.

    With `from_text`, texts and categories will do if each of them spells a number.
    """
    if is_duration(column):
        return column.to_numpy() / np.timedelta64(1, "s")
    if is_date(column):
        stamps = column.dt.tz_convert(None) if column.dt.tz else column
        return (stamps.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    if types.is_complex_dtype(column):
        raise InputError(f"Complex data not supported, and '{column.name}' has it.")
    if not types.is_numeric_dtype(column) and column.notna().any():
        if from_text:
            codes, names = level_codes(column)
            meanings = list(map(meaning_of, names))
            if not any(isinstance(each, str) for each in meanings):
                return np.array([*meanings, np.nan], dtype=float)[codes]
        raise InputError(
            misread_numbers(column.name, distinct_values(column.dropna().astype(str)))
            or f"'{column.name}' holds categories or text, but numbers are needed here."
        )
    values = column.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def dates(seconds: Floats, utc_offset: int = 0) -> Any:
    """The inverse of `numbers` for dates, in the time zone that is so many seconds ahead of UTC."""
    known = np.abs(seconds) < 9e12
    # Microseconds reach further back than nanoseconds.
    microseconds = np.round(np.where(known, seconds, 0) * 1e6).astype("int64")
    stamps = np.where(known, microseconds.astype("datetime64[us]"), np.datetime64("NaT", "us"))
    if not utc_offset:
        return stamps
    return pd.array(stamps).tz_localize("UTC").tz_convert(timezone(timedelta(seconds=utc_offset)))


def as_dates(column: pd.Series, is_strict: bool = True) -> pd.Series:
    """A column of dates, from one that may hold them as texts such as 2024-12-31."""
    if is_date(column):
        return column
    read = pd.to_datetime(column.astype(str), "coerce", utc=True, format="ISO8601")
    is_unread = column.notna() & (read.isna() | is_numeric(column))
    if is_strict and is_unread.any():
        example = column[is_unread].iloc[0]
        raise InputError(f"'{column.name}' needs a date such as 2024-12-31, not '{example}'.")
    return read.dt.tz_localize(None)


def utc_offset(column: pd.Series) -> int:
    """By how many seconds a column of dates is ahead of UTC; 0 if that changes with the season."""
    offset = column.dt.tz.utcoffset(None) if column.dt.tz else None
    return int(offset.total_seconds()) if offset else 0


def is_time_of_day(column: pd.Series) -> bool:
    """Times that have no date are kept as times on the first day of 1970, as Orange keeps them."""
    first, last = numbers(pd.Series([column.min(), column.max()], dtype=column.dtype))
    return bool(first >= 0 and 0 < last < SECONDS_IN_DAY and not utc_offset(column))


def is_known(column: pd.Series) -> Mask:
    if column.dtype == np.float64:  # It needs no copy.
        return np.isfinite(column.to_numpy())
    return ~np.isnan(numbers(column)) if is_numeric(column) else column.notna().to_numpy()


def as_weights(weights: ArrayLike | None, n_rows: int) -> Floats:
    """Row weights, all 1 when none are given."""
    if weights is None:
        return np.ones(n_rows)
    values = np.asarray(weights, dtype=float)
    if values.shape != (n_rows,):
        raise InputError(f"There are {counted(n_rows, 'row')} but weights of shape {values.shape}.")
    if negative := int((values < 0).sum()):
        raise InputError(f"Weights cannot be negative, as they are in {counted(negative, 'row')}.")
    return np.where(np.isfinite(values), values, np.nan)


def usable_rows(columns: Iterable[pd.Series], weights: Floats, fewest: int = 2) -> Mask:
    """The complete rows of positive weight. A notice counts the incomplete ones."""
    if len(weights) == 0:
        raise InputError("The data has no rows.")
    complete = ~np.isnan(weights)
    gaps = [] if complete.all() else ["the weights"]
    for column in columns:
        known = is_known(column)
        if not known.any():
            raise InputError(f"Every value of '{column.name}' is missing.")
        if not known.all():
            gaps.append(f"'{column.name}'")
            complete &= known
    where = ", ".join(gaps[:5]) + (" and others" if len(gaps) > 5 else "")
    usable = complete & (weights > 0)
    if complete.any() and not usable.any():
        raise InputError("Every row has a weight of zero.")
    if usable.sum() < fewest:
        cause = f" The others have missing values in {where}." if gaps else ""
        raise InputError(
            f"The data has {counted(int(usable.sum()), 'usable row')}; "
            f"at least {fewest} are needed.{cause}"
        )
    if gaps:
        dropped = counted(int((~complete).sum()), "row")
        notify(f"Left out {dropped} with missing or infinite values in {where}.")
    return usable
