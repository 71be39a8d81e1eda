"""Ranking pairs at the size of Mühlbacher and Piringer's data, beside a tree for each pair."""

import itertools
import time

import numpy as np
import pandas as pd
from sklearn.tree import DecisionTreeRegressor

from orangecontrib.reglab.compute.partition import relevance

from .harness import at_most, best_time, faster
from .widgets import Stage

ROWS, FEATURES = 42_869, 35


def _data(n_rows: int, n_features: int) -> tuple[pd.DataFrame, np.ndarray]:
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.standard_normal((n_features, n_rows)).T).add_prefix("x")
    y = np.sin(2 * frame["x0"]) + frame["x1"] * frame["x2"] + random.standard_normal(n_rows)
    return frame, y.to_numpy()


def _rank(frame: pd.DataFrame, y: np.ndarray) -> float:
    return best_time(lambda: relevance(frame, y, pairs=True, max_depth=10, min_size=8))[0]


def _many_features() -> None:
    from orangecontrib.reglab.bridge.tables import to_table
    from orangecontrib.reglab.widgets.owpartitionrank import OWPartitionRank

    frame, y = _data(ROWS, 300)
    stage = Stage()
    data = to_table(frame.assign(y=y), target="y")
    widget = stage.open(OWPartitionRank, {"n_plots": 300}, data=data)
    bar = widget.view.scroll_bar
    step = stage.typical(widget, lambda _: bar.setValue(bar.value() + 3 * bar.singleStep()))
    at_most("300 features: scrolling by a row of plots", step, "a frame at 25 a second", 0.04, 1)
    widget.show()
    widget.tabs.setCurrentIndex(1)
    while len(widget.table.model().sets) < 400:
        stage.application.processEvents()
    start = time.perf_counter()
    widget.stop_button.click()
    stage.settle(widget)
    at_most("300 features: stopping the pairs", time.perf_counter() - start, "limit", 1, 1)


def run() -> None:
    frame, y = _data(ROWS, FEATURES)
    ours, x = _rank(frame, y), frame.to_numpy()
    tree, pairs = (
        DecisionTreeRegressor(min_samples_leaf=8),
        itertools.combinations(range(FEATURES), 2),
    )
    theirs = best_time(lambda: [tree.fit(x[:, pair], y) for pair in pairs], 1)[0]
    faster("Ranking 595 pairs of 42,869 rows", ours, "a scikit-learn tree for each", theirs, 50)
    at_most("The same, 428,690 rows", _rank(*_data(10 * ROWS, FEATURES)), "42,869 rows", ours, 14)
    _many_features()
