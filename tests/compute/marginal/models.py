"""One table with a response for every family, and GAMs of it."""

import functools

import numpy as np
import pandas as pd
from scipy import special

from orangecontrib.reglab.compute.gam import GAM
from tests.tables import quietly

TERMS = "s(x, k=5, by=g) + g + z + x:z"
MODELS = {
    "gaussian": (f"y ~ {TERMS}", "gaussian"),
    "logged": (f"log(amount) ~ {TERMS}", "gaussian"),
    "expression": ("y ~ s(x, k=5) + I(x * z) + I(z^2) + g", "gaussian"),
    "random": ("y ~ s(x, k=5) + z + s(g, bs='re')", "gaussian"),
    "location-scale": ([f"y ~ {TERMS}", "~ x + g"], "gaussian"),
    "shash": (["y ~ x + z + g", "~ x"], "shash"),
    "student_t": ("y ~ x + z + g", "student_t"),
    "quantile": ("y ~ x + z + g", "quantile"),
    "gamma": (f"amount ~ {TERMS}", "gamma"),
    "tweedie": ("count ~ x + z + g", "tweedie"),
    "beta": ("share ~ x + z + g", "beta"),
    "poisson": (f"count ~ {TERMS} + offset(log(exposure))", "poisson"),
    "gaussian with an offset": (f"count ~ {TERMS} + offset(log(exposure))", "gaussian"),
    "quasipoisson": ("count ~ x + z + g", "quasipoisson"),
    "negative_binomial": ("count ~ te(x, z, k=3) + g", "negative_binomial"),
    "extra zeros": (["count ~ x + z + g", "~ x"], "zero_inflated_poisson"),
    "binomial": (f"event ~ {TERMS}", "binomial"),
    "multinomial": ("grade ~ s(x, k=4) + z + g", "multinomial"),
    "ordinal": ("grade ~ s(x, k=4) + z + g", "ordinal"),
}


def table(n=300, seed=0):
    random = np.random.default_rng(seed)
    x, z, code = random.uniform(0, 3, n), random.normal(size=n), random.integers(0, 3, n)
    eta = np.sin(x) * (1 + code / 2) + 0.2 * x * z - 0.3 * code - 0.5
    noisy = eta + random.normal(0, 0.5, n)
    exposure = random.uniform(0.5, 2, n)
    columns = {
        "x": x,
        "z": z,
        "g": pd.Categorical.from_codes(code, list("abc")),
        "exposure": exposure,
        "y": noisy,
        "amount": np.exp(noisy),
        "share": special.expit(noisy),
        "count": random.poisson(2 * exposure * np.exp(eta)),
        "event": pd.Categorical(np.where(random.random(n) < special.expit(eta), "yes", "no")),
        "grade": pd.cut(eta + random.logistic(size=n), [-99, -0.5, 0.8, 99], labels=list("LMH")),
    }
    return pd.DataFrame(columns)


FRAME = table()


@functools.cache
def fitted(name):
    return quietly(GAM(*MODELS[name]).fit, FRAME)


def predicted(gam, frame):
    """In the response's own units, or the probability of the last class."""
    values = gam.predict(frame)
    if values.ndim == 2:
        return values[:, -1]
    return np.exp(values) if gam.response_.startswith("log") else values
