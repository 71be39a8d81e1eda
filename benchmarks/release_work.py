"""Work in names that the first release has too. As a script, it times each one that it reads."""

import functools
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor
from sklearn.neighbors import KNeighborsRegressor

from orangecontrib.reglab.compute import checks, smoothing
from orangecontrib.reglab.compute.added_variable import added_variable
from orangecontrib.reglab.compute.explain import vivi
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.partition import relevance

Work = Callable[[], object]

_CUBICS = " + ".join(f"s(x{i}, k=20, bs='cr')" for i in range(4))
_LEAST_SECONDS = 0.3


def _table(n_rows: int, n_features: int = 4) -> tuple[pd.DataFrame, np.ndarray]:
    random = np.random.default_rng(0)
    x = random.uniform(size=(n_features, n_rows))
    y = 2 * np.sin(np.pi * x[0]) + np.exp(2 * x[1]) + 3 * np.sin(9 * x[2])
    return pd.DataFrame(x.T).add_prefix("x"), y + random.normal(0, 2, n_rows)


def _gam(formula: str | list[str], family: str, n_rows: int) -> Work:
    x, y = _table(n_rows)
    frame = x.assign(
        y=np.random.default_rng(1).poisson(np.exp(y / 6)) if family == "poisson" else y
    )
    return lambda: GAM(formula, family).fit(frame)


def _smoother(kind: type, n_rows: int, n_predictors: int = 1) -> Work:
    x, y = _table(n_rows)
    along = x.to_numpy()[:, :n_predictors]
    return lambda: kind().fit(along, y).band(along[:200])


def _check(check: Callable[[np.ndarray, pd.Series], object], n_rows: int) -> Work:
    return partial(check, np.random.default_rng(1).normal(size=n_rows), _table(n_rows)[0]["x0"])


def _ranking(n_rows: int, pairs: bool) -> Work:
    return partial(relevance, *_table(n_rows, 35), pairs=pairs, max_depth=10, min_size=8)


def _vivi(model: RandomForestRegressor | KNeighborsRegressor, n_features: int) -> Work:
    x, y = _table(500, n_features)
    return partial(vivi, model.fit(x, y), x, y)


def _added_variable(n_rows: int) -> Work:
    x, y = _table(n_rows)
    return partial(added_variable, x.assign(y=y), "y", ["x0"], "x1", ["x2", "x3"], "ceres")


WORKS: dict[str, Callable[[], Work]] = {
    "Four `cr` smooths, 500 rows": partial(_gam, f"y ~ {_CUBICS}", "gaussian", 500),
    "Four `cr` smooths, 10⁵ rows": partial(_gam, f"y ~ {_CUBICS}", "gaussian", 10**5),
    "Four `cr` smooths, 10⁶ rows": partial(_gam, f"y ~ {_CUBICS}", "gaussian", 10**6),
    "The same, poisson, 10⁵ rows": partial(_gam, f"y ~ {_CUBICS}", "poisson", 10**5),
    "The same, poisson, 10⁶ rows": partial(_gam, f"y ~ {_CUBICS}", "poisson", 10**6),
    "`te(a, b, k=10)`, 10⁵ rows": partial(_gam, "y ~ te(x0, x2, k=10)", "gaussian", 10**5),
    "Location-scale, 10⁵ rows": partial(
        _gam, [f"y ~ {_CUBICS}", "~ s(x0, bs='cr')"], "gaussian", 10**5
    ),
    "LOESS, 1,000 rows": partial(_smoother, smoothing.Loess, 1000),
    "LOESS, 10⁶ rows": partial(_smoother, smoothing.Loess, 10**6),
    "LOESS of two predictors, 20,000 rows": partial(_smoother, smoothing.Loess, 20_000, 2),
    "Smoothing spline, 10⁶ rows": partial(_smoother, smoothing.SmoothingSpline, 10**6),
    "Regression spline, 10⁶ rows": partial(_smoother, smoothing.RegressionSpline, 10**6),
    "Running line, 10⁶ rows": partial(_smoother, smoothing.RunningLine, 10**6),
    "QQ curve, 10⁷ rows": partial(_check, lambda r, _: checks.qq_curve(r), 10**7),
    "Density check, 10⁷ rows": partial(_check, checks.density_check, 10**7),
    "Grid check, 10⁶ rows": partial(_check, checks.grid_check, 10**6),
    "Ranking 35 features, 10⁵ rows": partial(_ranking, 10**5, False),
    "Ranking their pairs, 10⁴ rows": partial(_ranking, 10**4, True),
    "VIVI of a forest": partial(_vivi, RandomForestRegressor(random_state=0), 13),
    "VIVI of kNN": partial(_vivi, KNeighborsRegressor(), 4),
    "CERES plot, 10⁵ rows": partial(_added_variable, 10**5),
}


@functools.lru_cache(maxsize=1)
def _ready(name: str) -> Work:
    work = WORKS[name]()
    work()  # This compiles its loops.
    return work


def _seconds(work: Work) -> float:
    """Quick work is tried several times."""
    times: list[float] = []
    while sum(times) < _LEAST_SECONDS:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        print(_seconds(_ready(line.strip())), flush=True)
