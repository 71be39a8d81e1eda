"""Predict on a million rows, and the coverage of conformal intervals on real tables."""

import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor

from .harness import at_most, best_time, row
from .tasks import HELD_OUT, TUNING, has_classes

_MOST_ROWS = 2000
_TABLES = 20


def many_rows() -> None:
    import orangecontrib.reglab as rl
    from orangecontrib.reglab.bridge.tables import to_table
    from orangecontrib.reglab.widgets.prediction_parts.predict_job import (
        WantedPredictions,
        predict_rows,
    )

    def table(n_rows: int) -> object:
        return to_table(rl.EXAMPLES["four_effects"].load(n_rows), "rows", "y", ["truth"])

    model = rl.GAMLearner()(table(2000))
    wanted = WantedPredictions(None, 0.95, "", "", "", False, "", "")
    few, many = (
        partial(predict_rows, model, table(n_rows), lambda: (None, ""), wanted)
        for n_rows in (10**5, 10**6)
    )
    with warnings.catch_warnings(action="ignore"):
        seconds = best_time(many, 1)[0], best_time(few, 2)[0]
        tracemalloc.start()
        many()
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    at_most("Predict, 10⁶ rows with totals", seconds[0], "10⁵ rows", seconds[1], 12)
    row("Its memory beyond the table", f"{peak:.2f} GB", "", "", "≤ 1 GB", peak <= 1)


def conformal() -> None:
    import orangecontrib.reglab as rl

    shares: list[float] = []
    for task in (*HELD_OUT, *TUNING):
        X, y = (each[:_MOST_ROWS] for each in task.load())
        if has_classes(y) or len(shares) == _TABLES:
            continue
        X = pd.get_dummies(X.select_dtypes(exclude="datetime"), dtype=float)
        cut, forest = len(y) * 2 // 3, RandomForestRegressor(20, max_features=0.3, random_state=0)
        found = rl.predict(rl.Conformal(forest, folds=5).fit(X[:cut], y[:cut]), X[cut:], 0.9)
        shares.append(y[cut:].between(found["lower"], found["upper"]).mean())
    mean, ends = np.mean(shares), f"from {min(shares):.0%} to {max(shares):.0%}"
    work = f"A forest's 90% intervals cover, on {len(shares)} tables"
    row(work, f"{mean:.1%}, {ends}", "", "", "87% to 94%", bool(0.87 <= mean <= 0.94))


def run() -> None:
    many_rows()
    conformal()
