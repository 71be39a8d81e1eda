"""Warning of a column that gives the target away."""

import numpy as np
import pandas as pd

from ..data.columns import is_numeric, numbers
from ..data.levels import level_codes
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import notify, quoted

_FEWEST_ROWS = 20
# The share of the variation that a column may leave, and still count as the target in disguise.
_NEXT_TO_NOTHING = 0.002
_MOST_ROWS = 5000
_MOST_CUTS, _FEWEST_IN_CUT = 10, 5


def warn_of_leaks(frame: pd.DataFrame, y: Floats, n_classes: int) -> None:
    """Each row's target is guessed from the row before it, in the order of one column."""
    some = slice(None, None, 1 + len(y) // _MOST_ROWS)
    frame, y = frame.iloc[some], y[some]
    if len(y) < _FEWEST_ROWS or np.ptp(y) == 0:
        return
    leaks = [name for name in frame if _gives_away(frame[name], y, n_classes)]
    if leaks:
        notify(
            f"{quoted(leaks)} alone predicts the target almost perfectly. If it is made from the "
            "target, or is known only afterwards, keep it out."
        )
    if not n_classes:
        warn_of_cuts(frame.drop(columns=leaks), y)


def warn_of_cuts(frame: pd.DataFrame, y: Floats) -> None:
    """Such as "low birth weight" beside the weight itself, which leaves little for true causes."""
    if cuts := [name for name in frame if _is_cut_of(frame[name], y)]:
        notify(
            f"{quoted(cuts)} seems to be the target itself, cut into classes. It hides the effects "
            "of the other features, so keep it out."
        )


def _is_cut_of(column: pd.Series, y: Floats) -> bool:
    """Whether the target's range for each of its values ends just where the next one begins."""
    ranges = pd.Series(y).groupby(column.to_numpy(), observed=True).agg(["min", "max", "count"])
    if not 2 <= len(ranges) <= _MOST_CUTS or ranges["count"].min() < _FEWEST_IN_CUT:
        return False
    ranges, steps = ranges.sort_values(["min", "max"]), np.diff(np.unique(y[np.isfinite(y)]))
    gaps = ranges["min"].to_numpy()[1:] - ranges["max"].to_numpy()[:-1]
    # A strong true cause would leave a wide gap, or else an overlap.
    narrow = max(0.1 * np.nanstd(y), 1.001 * np.median(steps)) if len(steps) > len(ranges) else -1
    # Rounding may put one value on both sides of a cut.
    return bool(((gaps >= 0) & (gaps <= narrow)).all() and ranges["min"].is_unique)


def _gives_away(column: pd.Series, y: Floats, n_classes: int) -> bool:
    is_factor = not is_numeric(column)
    keys = level_codes(column)[0] if is_factor else np.nan_to_num(numbers(column), nan=np.inf)
    # Ties come in a random order, or a table that is sorted by its target would give itself away.
    order: Indices = np.lexsort((np.random.default_rng(0).random(len(y)), keys))
    is_neighbour = np.diff(keys[order]) == 0 if is_factor else np.ones(len(y) - 1, dtype=bool)
    if is_neighbour.sum() < len(y) / 2:
        return False
    if n_classes:
        shares = np.bincount(y.astype(int)) / len(y)
        changes = int((np.diff(y[order]) != 0)[is_neighbour].sum())
        by_chance = is_neighbour.sum() * (1 - shares @ shares)
        borders = 0 if is_factor else n_classes - 1
        return bool(
            by_chance > 3 * n_classes and changes - borders <= 5 * _NEXT_TO_NOTHING * by_chance
        )
    ranks = pd.Series(y).rank().to_numpy()
    left = np.mean(np.diff(ranks[order])[is_neighbour] ** 2) / (2 * ranks.var())
    # Even the target itself leaves the steps from one rank to the next.
    least = np.mean(np.diff(np.sort(ranks)) ** 2) / (2 * ranks.var())
    return bool(left <= least + _NEXT_TO_NOTHING)
