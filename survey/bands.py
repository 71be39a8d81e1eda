"""How often a 95% band holds a known true curve."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import stats

from orangecontrib.reglab.compute.gam import GAM

LEAST_COVERAGE = 0.935
LEAST_QUANTILE_COVERAGE = 0.9  # on average, at single rows
_ROWS = 300
Curve = Callable[[np.ndarray], np.ndarray]


def _bumps(x: np.ndarray) -> np.ndarray:
    """The roughest of Gu and Wahba's four test functions."""
    return 0.2 * x**11 * (10 * (1 - x)) ** 6 + 10 * (10 * x) ** 3 * (1 - x) ** 10


def _summed_noise(random: np.random.Generator) -> Curve:
    """Noise that is summed twice, which has a slope but no curvature. It is new in each run."""
    path = random.normal(size=500).cumsum().cumsum()
    grid = np.linspace(0, 1, len(path))
    path -= np.polynomial.Polynomial.fit(grid, path, 1)(grid)
    return lambda x: np.interp(x, grid, path / path.std())


# How to get each true curve, the noise's standard deviation, and the term that is fitted.
CURVES: dict[str, tuple[Callable[[np.random.Generator], Curve], float, str]] = {
    "smooth: half a sine wave": (lambda _: lambda x: 2 * np.sin(np.pi * x), 1, "s(x)"),
    "smooth: an exponential": (lambda _: lambda x: np.exp(2 * x), 1, "s(x)"),
    "rough: two unequal bumps": (lambda _: _bumps, 2, "s(x, k=20)"),
    "rough: four sine waves": (lambda _: lambda x: np.sin(8 * np.pi * x), 1, "s(x, k=25, bs='cr')"),
    "rough: noise summed twice": (_summed_noise, 1, "s(x, k=40)"),
}


def coverage(name: str, n_runs: int, seed: int) -> float:
    draw_truth, noise, term = CURVES[name]
    random, n_covered = np.random.default_rng(seed), 0
    for _ in range(n_runs):
        truth, x = draw_truth(random), random.uniform(size=_ROWS)
        gam = GAM(f"y ~ {term}").fit(pd.DataFrame({"x": x, "y": random.normal(truth(x), noise)}))
        band = gam.effect("s(x)", simultaneous=True)
        centred = truth(band["x"].to_numpy()) - truth(x).mean()
        n_covered += bool(((band["lower"] <= centred) & (centred <= band["upper"])).all())
    return n_covered / n_runs


NOISES = {"normal": stats.norm(), "skewed": stats.gamma(2), "heavy-tailed": stats.t(3)}
QUANTILES = (0.1, 0.5, 0.9)


def quantile_coverage(noise: str, n_runs: int, seed: int) -> np.ndarray:
    """For each of the `QUANTILES`, the share of the rows at which its band holds it."""
    random, shares = np.random.default_rng(seed), []
    for _ in range(n_runs):
        x = random.uniform(size=_ROWS)
        curve, spread = 2 * np.sin(5 * x), 0.5 + x
        frame = pd.DataFrame({"x": x, "y": curve + spread * NOISES[noise].rvs(_ROWS, random)})
        lower, upper = GAM("y ~ s(x)", "quantile", tau=QUANTILES).fit(frame).band(frame)
        truth = curve[:, None] + spread[:, None] * NOISES[noise].ppf(QUANTILES)
        shares.append(((lower <= truth) & (truth <= upper)).mean(axis=0))
    return np.mean(shares, axis=0)
