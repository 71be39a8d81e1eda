"""The GAM engine beside mgcv and pyGAM."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.gam.bases.r_random import r_sample

from .harness import at_most, best_time, faster, in_new_process, r_data, r_time, row

UK_FORMULAS = [
    "demand ~ weekday + holiday + demand_lag + s(trend, k=6, bs='cr')"
    " + te(temperature, half_hour, k=c(20,10), bs=c('cr','cc'))"
    " + te(smooth_temperature, half_hour, k=c(20,10), bs=c('cr','cc'))"
    " + te(time_of_year, half_hour, k=c(30,20), bs=c('cc','cc'))",
    "~ weekday + holiday + s(smooth_temperature, k=20, bs='cr')"
    " + s(half_hour, k=20, bs='cc') + s(time_of_year, k=30, bs='cc')",
    "~ weekday + holiday + s(half_hour, k=20, bs='cc')",
]
# Each model's family, number of formulas, and the AIC that it must come within 0.05% of.
UK_MODELS = {
    "Gaussian": ("gaussian", 1, 1_684_600),
    "location-scale": ("gaussian", 2, 1_619_100),
    "sinh-arcsinh": ("shash", 3, 1_608_500),
}
FOUR_SMOOTHS = "y ~ " + " + ".join(f"s(x{i}, k=20, bs='cr')" for i in range(4))
FOUR_THIN_PLATES = "y ~ " + " + ".join(f"s(x{i})" for i in range(4))
SURFACE = "y ~ s(x0, x2, k=100)"
_TURNS = 7
_FITS_IN_TURN = 5


def uk_model(name: str) -> GAM:
    family, n_formulas, _ = UK_MODELS[name]
    return GAM(UK_FORMULAS[:n_formulas], family)


def simulate(n_rows: int, family: str) -> pd.DataFrame:
    random = np.random.default_rng(0)
    x = random.uniform(size=(4, n_rows))
    bumps = 0.2 * x[2] ** 11 * (10 * (1 - x[2])) ** 6 + 10 * (10 * x[2]) ** 3 * (1 - x[2]) ** 10
    truth = 2 * np.sin(np.pi * x[0]) + np.exp(2 * x[1]) + bumps
    y = random.poisson(np.exp(truth / 6)) if family == "poisson" else random.normal(truth, 2)
    return pd.DataFrame({**{f"x{i}": x[i] for i in range(4)}, "y": y})


def _load_compiled_loops() -> None:
    GAM(FOUR_SMOOTHS, "poisson").fit(simulate(500, "poisson"))


def _time_uk(path: Path, name: str) -> tuple[float, float]:
    _load_compiled_loops()
    frame = pd.read_csv(path)
    return best_time(lambda: uk_model(name).fit(frame).aic_, 1)


def _mean_time_of_uk_gaussian(path: Path) -> tuple[float, None]:
    """Not the least, since bam's one long fit cannot pick a quiet moment either."""
    frame = pd.read_csv(path)
    uk_model("Gaussian").fit(frame)  # This loads the compiled loops.
    start = time.perf_counter()
    for _ in range(_FITS_IN_TURN):
        uk_model("Gaussian").fit(frame)
    return (time.perf_counter() - start) / _FITS_IN_TURN, None


def _time_simulated(n_rows: int, family: str) -> tuple[float, None]:
    _load_compiled_loops()
    frame = simulate(n_rows, family)
    return best_time(lambda: GAM(FOUR_SMOOTHS, family).fit(frame), 3 if n_rows < 1e7 else 2)[
        0
    ], None


def _time_thin_plates(formula: str, n_rows: int) -> tuple[float, None]:
    frame = simulate(n_rows, "gaussian")
    GAM(formula).fit(frame[:60_000])  # Enough rows to load every compiled loop.

    def fit() -> None:
        r_sample.cache_clear()  # Or each run but the first would find its knots ready.
        GAM(formula).fit(frame)

    return best_time(fit, _repeats(formula, n_rows))[0], None


def _repeats(formula: str, n_rows: int) -> int:
    """More for a fit of a tenth of a second, which any disturbance can spoil."""
    return 9 if formula == FOUR_THIN_PLATES and n_rows <= 10**5 else 3


def _time_pygam(n_rows: int, family: str) -> tuple[float, None]:
    import pygam

    data = simulate(n_rows, family).to_numpy()
    model = pygam.PoissonGAM if family == "poisson" else pygam.LinearGAM
    return best_time(
        lambda: model(n_splines=20).gridsearch(data[:, :4], data[:, 4], progress=False), 1
    )[0], None


def _uk_beside_discrete_bam(path: Path, setup: str) -> None:
    call = f"bam({UK_FORMULAS[0]}, data = d, discrete = TRUE, nthreads = 2)"
    # On two cores, the threads of its BLAS get in the way of bam's own.
    peers = {
        "`bam(discrete=TRUE)`": {},
        "the same with one BLAS thread": {"OPENBLAS_NUM_THREADS": "1"},
    }
    turns: dict[str, list[tuple[float, float]]] = {peer: [] for peer in peers}
    # They take turns, so that a slow spell of the machine hits them all.
    for _ in range(_TURNS):
        ours = in_new_process(_mean_time_of_uk_gaussian, path).seconds
        for peer, environment in peers.items():
            turns[peer].append((ours, r_time(setup, call, 1, **environment)))
    for peer, pairs in turns.items():
        by_ratio = sorted(pairs, key=lambda pair: pair[1] / pair[0])
        ours, theirs = by_ratio[_TURNS // 2]  # The median turn.
        faster("UK Gaussian", ours, peer, theirs, 10)


def uk(path: Path) -> None:
    setup = f"library(mgcv); d <- read.csv({str(path)!r}, stringsAsFactors = TRUE)"
    _uk_beside_discrete_bam(path, setup)
    plain = r_time(setup, f"bam({UK_FORMULAS[0]}, data = d)", repeats=1)
    for name, (_, _, aic) in UK_MODELS.items():
        ours = in_new_process(_time_uk, path, name)
        if name != "Gaussian":
            faster(f"UK {name}", ours.seconds, "plain `bam` on the Gaussian", plain, 1)
            at_most(f"UK {name}, peak memory", ours.peak_gb, "limit", 1, 1, "GB")
        off = abs(ours.value / aic - 1)
        row(
            f"UK {name}, AIC",
            f"{ours.value:,.0f}",
            f"{aic:,}",
            f"{off:.3%} off",
            "0.05%",
            off < 5e-4,
        )


def thin_plates() -> None:
    for name, formula, n_rows, target in (
        ("Four default `s(x)`", FOUR_THIN_PLATES, 10**5, 2),
        ("Four default `s(x)`", FOUR_THIN_PLATES, 10**6, 3),
        ("`s(a, b, k=100)`", SURFACE, 10**5, 1),
    ):
        ours = in_new_process(_time_thin_plates, formula, n_rows).seconds
        with r_data(dict(simulate(n_rows, "gaussian").items())) as data:
            fit = f"bam({formula}, data = d, discrete = TRUE, nthreads = 2)"
            theirs = r_time(f"library(mgcv); {data}", fit, _repeats(formula, n_rows))
        faster(f"{name}, {n_rows:,} rows", ours, "`bam(discrete=TRUE)`", theirs, target)


def run() -> None:
    for family in ("gaussian", "poisson"):
        ours = {n: in_new_process(_time_simulated, n, family) for n in (10**5, 10**6, 10**7)}
        for n_rows in (10**5, 10**6):
            work = f"Four smooths, {family}, {n_rows:,} rows"
            with r_data(dict(simulate(n_rows, family).items())) as data:
                setup = f"library(mgcv); {data}"
                fit = f"bam({FOUR_SMOOTHS}, {family}, d, discrete = TRUE, nthreads = 2)"
                faster(work, ours[n_rows].seconds, "`bam(discrete=TRUE)`", r_time(setup, fit), 1)
            if n_rows == 10**5:
                theirs = in_new_process(_time_pygam, n_rows, family).seconds
                faster(work, ours[n_rows].seconds, "pyGAM `gridsearch`", theirs, 100)
        work = f"Four smooths, {family}, 10,000,000 rows"
        at_most(work, ours[10**7].seconds, "1,000,000 rows", ours[10**6].seconds, 12)
        at_most(f"{work}, peak memory", ours[10**7].peak_gb, "limit", 1.5, 1, "GB")
