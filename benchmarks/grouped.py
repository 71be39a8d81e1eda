"""Models of many groups, and of several classes, beside lme4 and mgcv."""

import numpy as np
import pandas as pd

from orangecontrib.reglab.compute.gam import GAM

from .harness import at_most, best_time, faster, in_new_process, r_data, r_time

INTERCEPTS = "y ~ s(x0) + s(factor(g), bs='re')"
CURVES = "y ~ s(x0) + s(x0, factor(g), bs='fs')"
FOUR_SMOOTHS = "~ s(x0) + s(x1) + s(x2) + s(x3)"


def simulate(formula: str, n_rows: int, n_groups: int) -> pd.DataFrame:
    """For `FOUR_SMOOTHS`, the groups are the classes of the response."""
    random = np.random.default_rng(0)
    x = random.uniform(size=(4, n_rows))
    frame = pd.DataFrame({f"x{i}": x[i] for i in range(4)})
    if formula == FOUR_SMOOTHS:
        phases = random.uniform(0, 6, (n_groups, 4, 1))
        log_odds = np.sin(np.array([[3], [5], [7], [0]]) * x + phases).sum(axis=1) / 2
        return frame.assign(y=(log_odds + random.gumbel(size=log_odds.shape)).argmax(axis=0))
    g = random.integers(n_groups, size=n_rows)
    level, slope, wave = random.normal(0, 0.5, (3, n_groups))[:, g]
    own = level + slope * x[0] + wave * np.sin(8 * x[0]) if formula == CURVES else level
    return frame.assign(g=g, y=random.normal(np.sin(6 * x[0]) + own))


def _time(formula: str, n_rows: int, n_groups: int) -> tuple[float, None]:
    gam = GAM(formula, "multinomial" if formula == FOUR_SMOOTHS else "gaussian")
    frame = simulate(formula, n_rows, n_groups)
    return best_time(lambda: gam.fit(frame, frame["y"]))[0], None


def _in_r(formula: str, n_rows: int, n_groups: int, fit: str, repeats: int) -> float:
    with r_data(dict(simulate(formula, n_rows, n_groups).items())) as data:
        setup = f"library(mgcv); library(lme4); {data}; if (!is.null(d$g)) d$g <- factor(d$g)"
        return r_time(setup, fit, repeats)


def run() -> None:
    work = "A smooth and 10,000 random intercepts, 100,000 rows"
    ours = in_new_process(_time, INTERCEPTS, 10**5, 10**4)
    theirs = _in_r(INTERCEPTS, 10**5, 10**4, "lmer(y ~ splines::ns(x0, 9) + (1 | g), d)", 3)
    faster(work, ours.seconds, "`lmer` with a fixed spline", theirs, 1)
    at_most(f"{work}, peak memory", ours.peak_gb, "limit", 1, 1, "GB")
    larger = in_new_process(_time, INTERCEPTS, 10**6, 10**5)
    at_most("Ten times those rows and groups", larger.seconds, "the above", ours.seconds, 15)

    fit = "bam(y ~ s(x0) + s(x0, g, bs = 'fs'), data = d, discrete = TRUE, nthreads = 2)"
    ours = in_new_process(_time, CURVES, 20_000, 200)
    theirs = _in_r(CURVES, 20_000, 200, fit, 1)
    faster("200 random curves, 20,000 rows", ours.seconds, "`bam(discrete=TRUE)`", theirs, 5)

    fit = f"gam(list(y {', '.join([FOUR_SMOOTHS] * 3)}), family = multinom(K = 3), data = d)"
    ours = in_new_process(_time, FOUR_SMOOTHS, 20_000, 4)
    theirs = _in_r(FOUR_SMOOTHS, 20_000, 4, fit, 1)
    faster("Multinomial, 4 classes, 4 smooths, 20,000 rows", ours.seconds, "`gam`", theirs, 10)
