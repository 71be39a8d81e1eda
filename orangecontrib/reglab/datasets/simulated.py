"""Simulated sets. A saved workflow regenerates its rows, so a released recipe never changes.

They draw from `RandomState`, whose streams NumPy promises to keep; `Generator`'s may change.
"""

import numpy as np
import pandas as pd
from numpy.random import RandomState

from ..compute.distributions import SinhArcsinh


def wave(size: int, random: RandomState) -> pd.DataFrame:
    x = random.uniform(0, 10, size)
    return pd.DataFrame({"x": x, "y": np.sin(x) + random.normal(0, 0.4, size), "truth": np.sin(x)})


def wave_with_outliers(size: int, random: RandomState) -> pd.DataFrame:
    frame = wave(size, random)
    frame["y"] += (random.uniform(size=size) < 0.08) * random.uniform(3, 7, size)
    return frame


def four_effects(size: int, random: RandomState) -> pd.DataFrame:
    x0, x1, x2, x3 = random.uniform(size=(4, size))
    bumps = 0.2 * x2**11 * (10 * (1 - x2)) ** 6 + 10 * (10 * x2) ** 3 * (1 - x2) ** 10
    truth = 2 * np.sin(np.pi * x0) + np.exp(2 * x1) + bumps
    y = truth + random.normal(0, 2, size)
    return pd.DataFrame({"x0": x0, "x1": x1, "x2": x2, "x3": x3, "y": y, "truth": truth})


def friedman(size: int, random: RandomState) -> pd.DataFrame:
    x = random.uniform(size=(10, size))
    truth = 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]
    columns = {f"x{index}": values for index, values in enumerate(x, start=1)}
    return pd.DataFrame({**columns, "y": truth + random.standard_normal(size), "truth": truth})


def two_bumps(size: int, random: RandomState) -> pd.DataFrame:
    x, z = random.uniform(size=(2, size))
    bumps = (
        height * np.exp(-(((x - across) / 0.3) ** 2) - ((z - up) / 0.4) ** 2)
        for height, across, up in ((1.2, 0.2, 0.3), (0.8, 0.7, 0.8))
    )
    truth = np.pi**0.3 * 0.4 * sum(bumps)
    return pd.DataFrame({"x": x, "z": z, "y": truth + random.normal(0, 2, size), "truth": truth})


def collinear(size: int, random: RandomState) -> pd.DataFrame:
    """The paper gives only W's correlation with Z. Its plots need W to bend as the curve does."""
    x1, x2 = random.normal(0, 0.1, (2, size))
    z = np.linspace(0, 1, size)
    w = (0.4 * z + 0.6 * np.sqrt(z)) / 3 + random.normal(0, 0.003, size)
    truth = x1 + x2 + np.sqrt(z) - 0.7 * z - 0.3 * w
    y = truth + random.normal(0, 0.01, size)
    return pd.DataFrame({"Z": z, "W": w, "X1": x1, "X2": x2, "Y": y, "truth": truth})


def straightened(size: int, random: RandomState) -> pd.DataFrame:
    x1, x2, z = (random.uniform(*ends, size) for ends in ((40, 80), (10, 60), (10, 60)))
    z1 = z * random.uniform(size=size)
    w = (z**2 + 600) / 100 + random.standard_normal(size)
    truth = 0.31 * x1 + 0.71 * x2 + (z - 10) * (z - 60)
    y = truth + random.standard_normal(size)
    return pd.DataFrame(
        {"Z1": z1, "Z2": z - z1, "W": w, "X1": x1, "X2": x2, "Y": y, "truth": truth}
    )


def turning(size: int, random: RandomState) -> pd.DataFrame:
    x1, x2 = random.normal(0, 0.1, (2, size))
    z1 = random.uniform(-1, 0, size)
    z2 = np.linspace(-1, 0, size)
    w = 4 * (z2 + random.normal(0, z2.std() * np.sqrt(0.92**-2 - 1), size))
    truth = x1 + x2 + z1**2 - 0.7 * z2 - 0.3 * w
    y = truth + random.normal(0, 0.1, size)
    return pd.DataFrame({"Z1": z1, "Z2": z2, "W": w, "X1": x1, "X2": x2, "Y": y, "truth": truth})


def faulty(fault: str, size: int, random: RandomState) -> pd.DataFrame:
    """Standard normal noise, but for one feature of its distribution that changes with x."""
    x, *noise = random.uniform(-3, 3, (4, size))
    zero = np.zeros(size)
    bowl = x**2 / 9
    skew = 0.3 * x if fault == "skew" else zero
    tail = 1.5 * 0.35**bowl if fault == "tails" else zero + 1
    shape = SinhArcsinh(zero, zero + 1, skew, tail)
    # Standardised, or a change of shape would move the mean and the spread as well.
    errors = (shape.from_standard(random.standard_normal(size)) - shape.mean()) / shape.std()
    truth = 2 * bowl - 2 / 3 if fault == "mean" else zero
    y = truth + errors * (np.exp(0.2 * x) if fault == "spread" else 1)
    columns = {f"noise{index}": values for index, values in enumerate(noise, start=1)}
    return pd.DataFrame({"x": x, **columns, "y": y, "truth": truth})
