"""Shaped models beside scam, and Cox models beside mgcv."""

from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from orangecontrib.reglab.compute.gam import GAM

from .harness import best_time, faster, r_data, r_time, row

_SHAPED = "y ~ s(x, shape='increasing') + s(z) + s(w)"
_COX = "Surv(t, died) ~ s(x) + s(z) + s(w)"
_MOST_GROWTH = 13


def simulate(n_rows: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    x, z, w = random.random((3, n_rows))
    eta = 2 * special.expit(15 * (x - 0.5)) + np.sin(5 * z) / 2 + w**2 - 1.5
    times, ends = random.exponential([np.exp(-eta), np.full(n_rows, 2)])
    columns = {"y": eta + random.normal(size=n_rows), "t": np.minimum(times, ends)}
    return pd.DataFrame({"x": x, "z": z, "w": w, "died": (times <= ends) * 1.0, **columns})


def _compare(work: str, gam: GAM, n_rows: int, peer: str, call: str) -> None:
    frame = simulate(n_rows)
    gam.fit(frame[:2000])  # It loads the compiled loops.
    ours = best_time(partial(gam.fit, frame))[0]
    with r_data(dict(frame.items())) as setup:
        theirs = r_time(f"library({peer})\n{setup}", call, repeats=1)
    faster(f"{work}, {n_rows:,} rows", ours, peer, theirs, 10)
    larger = best_time(partial(gam.fit, simulate(10 * n_rows)))[0]
    growth = larger / ours
    figures = f"{larger:.2f} s", f"{ours:.2f} s for a tenth", f"{growth:.1f}×"
    row(f"{work}, {10 * n_rows:,} rows", *figures, f"≤ {_MOST_GROWTH}×", growth <= _MOST_GROWTH)


def run() -> None:
    shaped = "scam(y ~ s(x, bs = 'mpi') + s(z) + s(w), data = d)"
    _compare("A rising curve and two free ones", GAM(_SHAPED), 100_000, "scam", shaped)
    cox = "gam(t ~ s(x) + s(z) + s(w), cox.ph, d, weights = died)"
    _compare("Cox model of three curves", GAM(_COX, "cox"), 20_000, "mgcv", cox)
