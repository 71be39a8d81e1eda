"""The VIVI matrix beside vivid's scheme, which predicts three partial dependences for each pair."""

import itertools
import tracemalloc
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.neighbors import KNeighborsRegressor
from sklearn.svm import SVR
from xgboost import XGBRegressor

from orangecontrib.reglab.compute.explain import vivi
from orangecontrib.reglab.datasets import EXAMPLES

from .harness import at_most, best_time, faster


def _vivid_s_scheme(model: Any, x: np.ndarray) -> list[float]:
    background = x[np.random.default_rng(0).choice(len(x), 500, replace=False)]

    def score(rows: np.ndarray) -> np.ndarray:
        if not hasattr(model, "classes_"):
            return model.predict(rows)
        return special.logit(model.predict_proba(rows)[:, 1].clip(0.001, 0.999))

    def centred(columns: list[int]) -> np.ndarray:
        rows = np.tile(background, (50, 1, 1))
        rows[:, :, columns] = background[:50, None, columns]
        averages = score(rows.reshape(-1, x.shape[1])).reshape(50, -1).mean(axis=1)
        return averages - averages.mean()

    pairs = itertools.combinations(range(x.shape[1]), 2)
    return [(centred([j, k]) - centred([j]) - centred([k])).std() for j, k in pairs]


def _peak(n_rows: int) -> float:
    x = pd.DataFrame(np.random.default_rng(0).random((n_rows, 100))).add_prefix("x")
    y = x["x0"] * x["x1"]
    model = Ridge().fit(x[:1000], y[:1000])
    tracemalloc.start()
    with warnings.catch_warnings(action="ignore"):
        vivi(model, x, y)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e9


def run() -> None:
    frame = EXAMPLES["housing"].load()
    y, x = frame.pop("MEDV").to_numpy(), frame.to_numpy(dtype=float)
    scaled = (x - x.mean(axis=0)) / x.std(axis=0)
    for name, model, rows, times in (
        ("a forest of 100 trees", RandomForestRegressor(100, random_state=0), x, 75),
        ("XGBoost", XGBRegressor(), x, 30),
        ("an SVM", SVR(), scaled, 100),
        ("kNN", KNeighborsRegressor(), scaled, 3),
    ):
        _compare(f"VIVI matrix of {name}", model.fit(rows, y), rows, y, times)
    is_high = y > np.median(y)
    forest = RandomForestClassifier(100, random_state=0).fit(x, is_high)
    with warnings.catch_warnings(action="ignore"):
        _compare("VIVI matrix of a forest classifier, on the log-odds", forest, x, is_high, 15)
    work = "VIVI, 100 features and 10⁶ rows: memory beyond the data"
    at_most(work, _peak(10**6), "10⁴ rows", _peak(10**4), 1.5, "GB")


def _compare(work: str, model: Any, x: np.ndarray, y: np.ndarray, times: float) -> None:
    theirs = best_time(lambda: _vivid_s_scheme(model, x), 1)[0]
    ours = best_time(lambda: vivi(model, x, y), 3 if times > 10 else 1)[0]
    faster(work, ours, "vivid's scheme", theirs, times)
