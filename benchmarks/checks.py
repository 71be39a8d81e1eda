"""The model checks beside R."""

import numpy as np

from orangecontrib.reglab.compute.checks import QQ, Residuals, density_check, grid_check, qq_curve
from orangecontrib.reglab.compute.distributions import Normal

from .harness import at_most, best_time, faster, in_new_process, r_data, r_time

ROWS = 10**7


def _time_qq(n_rows: int) -> tuple[float, None]:
    r = np.random.default_rng(0).standard_normal(n_rows)
    return best_time(lambda: qq_curve(r))[0], None


def _simulate(n_simulations: int) -> tuple[float, None]:
    random = np.random.default_rng(0)
    model = Normal(np.zeros(ROWS), np.ones(ROWS))
    r, x = Residuals.of(model, model.sample(random), "pearson"), random.random(ROWS)

    def every_check() -> None:
        QQ.of(r, n_simulations=n_simulations).curve()
        density_check(r, x, n_simulations=n_simulations)
        grid_check(r, x, "sd", n_simulations=n_simulations)

    return best_time(every_check, 1)[0], None


def run() -> None:
    random = np.random.default_rng(0)
    r, x = random.standard_normal(ROWS), random.random(ROWS)
    first = best_time(lambda: qq_curve(r))[0]
    with r_data({"r": r, "x": x}) as setup:
        theirs = r_time(setup, "sort(d$r); qnorm(ppoints(nrow(d)))")
        faster("QQ curve with its band, 10⁷ rows", first, "R's `sort` and `qnorm`", theirs, 3)
        work = "bkde2D(cbind(d$x, d$r), c(dpik(d$x), dpik(d$r)), gridsize = c(120, 120))"
        theirs = r_time(f"library(KernSmooth); {setup}", work)
    ours = best_time(lambda: density_check(r, x))[0]
    faster("Density check, 10⁷ rows", ours, "`dpik` and `bkde2D`", theirs, 5)
    qq = QQ.of(r)
    at_most(
        "QQ zoom to ±2, 10⁷ rows",
        best_time(lambda: qq.curve(window=(-2, 2)))[0],
        "the first curve",
        first,
        0.1,
    )
    small, large = (in_new_process(_time_qq, n_rows).seconds for n_rows in (ROWS, 10 * ROWS))
    at_most("QQ curve, 10⁸ rows", large, "10⁷ rows", small, 12)
    few, many = (in_new_process(_simulate, n).peak_gb for n in (10, 60))
    at_most(
        "All three checks, 10⁷ rows, 60 simulations: peak memory",
        many,
        "10 simulations",
        few,
        1.1,
        "GB",
    )
