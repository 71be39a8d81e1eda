"""The one maker of folds: at random, by group, or forward in time.

Each kind asks its own question of a model: how well does it predict more rows like these, new
groups, or later dates? The errors of one group, or of one stretch of time, go together. So a
standard error comes from the sums over such units, and not from the single rows.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..runtime.arrays import Floats, Indices, Mask
from ..runtime.messages import InputError, counted
from .columns import column_of, is_date, is_numeric, is_time_of_day, numbers
from .levels import level_codes
from .roles import ColumnRoles
from .text_dates import with_dates_read

USES = {"rows": "more rows like these", "later": "later dates", "groups": "new groups"}
FEWEST_TIMES = 4
_FEWEST_DATES = 8  # for a date to be taken for the time unasked
# Forward folds test this share of the rows, so that even the first is fitted to a fair part.
_TESTED_SHARE = 0.5
# Longer stretches are more nearly independent, and more of them give a steadier standard error.
_STRETCHES = 6


class Fold(NamedTuple):
    training: Indices
    test: Indices


@dataclass(frozen=True)
class Holdout:
    """How rows are held out. `keys` has each row's group or time."""

    use: str
    keys: Floats
    name: str = ""  # of the keys' column

    @classmethod
    def at_random(cls, n_rows: int) -> "Holdout":
        return cls("rows", np.arange(float(n_rows)))

    @classmethod
    def by_group(cls, columns: pd.DataFrame) -> "Holdout":
        """Rows that are alike in all these columns are a group. One with only gaps is its own."""
        codes = np.array([level_codes(column)[0] for _, column in columns.items()])
        keys = np.unique(codes, axis=1, return_inverse=True)[1].ravel().astype(float)
        is_alone = (codes < 0).all(axis=0)
        keys[is_alone] = -1 - np.arange(is_alone.sum())
        return cls("groups", keys, ColumnRoles(groups=tuple(map(str, columns))).groups_title)

    @classmethod
    def forward(cls, column: pd.Series) -> "Holdout":
        """Levels count in their order. A row with no time is taken for older than all others."""
        read = with_dates_read(column.to_frame()).iloc[:, 0]
        times = numbers(read) if is_numeric(read) else level_codes(read)[0].astype(float)
        return cls("later", np.nan_to_num(times, nan=-np.inf, neginf=-np.inf), str(column.name))

    @property
    def question(self) -> str:
        return f"new groups of {self.name}" if self.use == "groups" else USES[self.use]

    def take(self, rows: Indices | Mask) -> "Holdout":
        return replace(self, keys=self.keys[rows])

    def folds(self, n_folds: int, seed: int = 0) -> list[Fold]:
        """There are fewer if the rows, the groups or the times are too few."""
        if self.use == "later":
            ranks = self._ranks_of_times()
            start = int((1 - _TESTED_SHARE) * len(ranks))
            parts = np.where(ranks >= start, (ranks - start) * n_folds // (len(ranks) - start), -1)
            if parts.max() < 0:  # Most rows share the last time.
                parts = np.where(ranks == ranks.max(), 0, -1)
            tested = np.unique(parts[parts >= 0])
            return [Fold(np.flatnonzero(parts < k), np.flatnonzero(parts == k)) for k in tested]
        groups = self._groups()
        # As scikit-learn's KFold does it, which stored workflows have used.
        order = np.random.RandomState(seed).permutation(groups.max() + 1)
        tests = (np.isin(groups, own) for own in np.array_split(order, min(n_folds, len(order))))
        return [Fold(np.flatnonzero(~is_test), np.flatnonzero(is_test)) for is_test in tests]

    def split(self, share: float, seed: int = 0) -> Mask:
        """Which rows are held out once: about this share of the rows or groups, or the latest."""
        if self.use == "later":
            return self.keys > np.quantile(self.keys, 1 - share, method="lower")
        groups = self._groups()
        order = np.random.default_rng(seed).permutation(groups.max() + 1)
        return np.isin(
            groups, order[: max(round(share * len(order)), 2 if self.use == "rows" else 1)]
        )

    def units(self) -> Indices:
        """A number for each row's unit: itself, its group, or its stretch of time."""
        if self.use != "later":
            return np.unique(self.keys, return_inverse=True)[1]
        ranks = np.searchsorted(np.sort(self.keys), self.keys)
        return np.unique(ranks * _STRETCHES // len(ranks), return_inverse=True)[1]

    def _groups(self) -> Indices:
        groups = self.units()
        if groups.max() == 0:
            what = f"'{self.name}' has one group" if self.use == "groups" else "There is one row"
            raise InputError(f"{what}, and at least two are needed to hold one out.")
        return groups

    def _ranks_of_times(self) -> Indices:
        """How many rows are earlier, so that rows of the same time stay together."""
        if (count := len(np.unique(self.keys[np.isfinite(self.keys)]))) < FEWEST_TIMES:
            raise InputError(
                f"'{self.name}' has {counted(count, 'different time')}, and at least "
                f"{FEWEST_TIMES} are needed to test on later ones."
            )
        return np.searchsorted(np.sort(self.keys), self.keys)


def group_columns(groups: Any, frame: pd.DataFrame) -> pd.DataFrame | None:
    """From the name of one of the frame's columns, or from values for its rows."""
    if groups is None:
        return None
    if isinstance(groups, str):
        return column_of(frame, groups).to_frame()
    columns = pd.DataFrame(groups).reset_index(drop=True)
    if len(columns) != len(frame):
        raise InputError(f"There are {len(frame):,} rows, but {len(columns):,} values of groups.")
    return columns.rename(columns={0: "groups"})


def group_names(columns: pd.DataFrame, units: Indices) -> list[str]:
    """For each of a holdout's groups. A row with only gaps is called by its number."""
    firsts = np.unique(units, return_index=True)[1]
    coded = (level_codes(column.iloc[firsts]) for _, column in columns.items())
    cells = zip(*(np.array([*names, "?"])[codes] for codes, names in coded), strict=True)
    return [
        f"? (row {first + 1})" if set(own) == {"?"} else ", ".join(own)
        for first, own in zip(firsts, cells, strict=True)
    ]


def holdout_for(
    predicts: str, features: pd.DataFrame, groups: pd.DataFrame | None, time: pd.Series | None
) -> Holdout:
    """The one for a use, or for "auto". Without a `time`, a date among the features serves."""
    if predicts == "groups" and groups is None:
        raise InputError("To predict new groups, say which column holds the groups.")
    if groups is not None and predicts in ("auto", "groups"):
        return Holdout.by_group(groups)
    if time is None:
        time = _likeliest_date(features)
    if predicts == "later" and time is None:
        time = pd.Series(np.arange(len(features)), name="the order of the rows")
    if predicts == "rows" or time is None:
        return Holdout.at_random(len(features))
    return Holdout.forward(time)


def _likeliest_date(features: pd.DataFrame) -> pd.Series | None:
    """One that the rows are sorted by, or else the one that ends last."""
    dates = [
        column
        for _, column in features.items()
        if is_date(column) and not is_time_of_day(column) and column.nunique() >= _FEWEST_DATES
    ]
    return max(
        dates,
        key=lambda each: (each.dropna().is_monotonic_increasing, each.max().timestamp()),
        default=None,
    )


def error_of_sum(values: Floats, weights: Floats, units: Indices) -> float:
    """The standard error of the sum of weights times values. It is NaN for a single unit."""
    with np.errstate(all="ignore"):
        deviations = np.bincount(units, weights * (values - np.average(values, weights=weights)))
        count = np.float64(np.count_nonzero(np.bincount(units)))
        return float(
            np.sqrt(deviations @ deviations * count / (count - 1) if count > 1 else np.nan)
        )


def errors_beyond_noise(n_units: int) -> float:
    """How many standard errors a real difference needs: two, or more if the units are few."""
    return float(special.stdtrit(max(n_units - 1, 1), special.ndtr(2)))
