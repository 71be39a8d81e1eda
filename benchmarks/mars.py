"""MARS beside R's earth: the error on held-out rows of real tables, and the time."""

import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from orangecontrib.reglab.compute.data.columns import is_numeric, numbers
from orangecontrib.reglab.compute.data.typical import typical_value, with_gaps_filled
from orangecontrib.reglab.compute.mars import MARS
from orangecontrib.reglab.compute.runtime.messages import collect_notices

from .harness import at_most, best_time, faster, r_data, r_time, row
from .tasks import HELD_OUT, Task, splits

# No constant of MARS was chosen by its results on these.
TASKS = (
    *HELD_OUT[10:16],
    Task("AER/CollegeDistance", "education"),
    Task("AER/HousePrices", "price"),
    Task("AER/TeachingRatings", "eval"),
    Task("carData/Salaries", "salary"),
)
# One of these, chem_proc_yield, showed that the default number of terms must heed the rows.
SEEN = HELD_OUT[:10]
_EARTH = """
suppressMessages(library(earth))
d <- read.csv("{folder}/rows.csv", stringsAsFactors = TRUE)
test <- d$test == 1
x <- model.matrix(~ ., d[setdiff(names(d), c("y", "test"))])[, -1]
cat(format(predict(earth(x[!test, ], d$y[!test], degree = {degree}), x[test, ]), digits = 15))
"""


def earth_predictions(X: pd.DataFrame, y: pd.Series, test: np.ndarray, degree: int) -> np.ndarray:
    """Earth takes no gaps, so they are filled with the training rows' typical values."""
    is_test = np.isin(np.arange(len(X)), test)
    X = with_gaps_filled(X, {name: typical_value(X.loc[~is_test, name]) for name in X})
    columns = {
        f"x{place}": numbers(X[name]) if is_numeric(X[name]) else "level " + X[name].astype(str)
        for place, name in enumerate(X)
        if X[name].nunique() > 1
    }
    with tempfile.TemporaryDirectory() as folder:
        rows = pd.DataFrame(columns).assign(y=y, test=is_test.astype(int))
        rows.to_csv(Path(folder) / "rows.csv", index=False)
        script = _EARTH.format(folder=folder, degree=degree)
        done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return np.array(done.stdout.split(), dtype=float)


def error_ratio(task: Task, degree: int) -> float:
    """Our RMSE on the held-out rows over earth's."""
    X, y = task.load()
    ours = theirs = 0.0
    for training, test in splits(y):
        with collect_notices():
            fit = MARS(degree).fit(X.iloc[training], y.iloc[training])
            ours += ((y.iloc[test] - fit.predict(X.iloc[test])) ** 2).sum()
        theirs += ((y.iloc[test] - earth_predictions(X, y, test, degree)) ** 2).sum()
    return float(np.sqrt(ours / theirs))


def accuracy(tasks: Sequence[Task], kind: str) -> None:
    ratios = pd.DataFrame(
        {degree: {task.table: error_ratio(task, degree) for task in tasks} for degree in (1, 2)}
    )
    for degree, own in ratios.items():
        ratio = stats.gmean(own)
        work = f"MARS of degree {degree}: held-out RMSE on {len(own)} {kind} tables, geometric mean"
        against = f"earth, beaten on {(own < 1).sum()}"
        row(work, "", against, f"{ratio:.3f}×", "≤ 1.03×", ratio <= 1.03)
    print(f"\n{ratios.add_prefix('degree ').round(3).to_string()}\n", flush=True)


def _friedman(n_rows: int) -> tuple[pd.DataFrame, np.ndarray]:
    random = np.random.default_rng(0)
    x = random.uniform(size=(10, n_rows))
    y = 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]
    return pd.DataFrame(x.T).add_prefix("x"), random.normal(y)


def _time(frame: pd.DataFrame, y: np.ndarray) -> float:
    return best_time(lambda: MARS(degree=2).fit(frame, y))[0]


def speed() -> None:
    frame, y = _friedman(10**5)
    ours = _time(frame, y)
    with r_data({**frame, "y": y}) as data:
        setup = f"suppressMessages(library(earth))\n{data}\nx <- as.matrix(d[1:10])"
        theirs = r_time(setup, "earth(x, d$y, degree = 2)")
    faster("MARS of degree 2: 10⁵ rows, 10 features", ours, "earth", theirs, 3)
    at_most("The same, 10⁶ rows", _time(*_friedman(10**6)), "10⁵ rows", ours, 13)


def run() -> None:
    speed()
    accuracy(TASKS, "unseen")
    accuracy(SEEN, "other")
