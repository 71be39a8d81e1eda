"""Tables and models for tests."""

import warnings

import numpy as np
import pandas as pd
from scipy import signal

from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.runtime.messages import RepairWarning
from orangecontrib.reglab.datasets import EXAMPLES


def example(key, **options):
    source = EXAMPLES[key]
    return to_table(source.load(**options), key, source.target, metas=["truth"])


def mixed_frame(n=200, seed=0):
    random = np.random.default_rng(seed)
    x, z, group = random.uniform(0, 6, n), random.normal(size=n), random.integers(0, 3, n)
    y = np.sin(x) + 0.5 * z + group + random.normal(0, 0.3, n)
    return pd.DataFrame(
        {"x": x, "z": z, "g": pd.Categorical.from_codes(group, list("abc")), "y": y}
    )


def mixed(n=200, seed=0, **changes):
    return to_table(mixed_frame(n, seed).assign(**changes), "mixed", "y")


def quietly(function, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RepairWarning)
        return function(*arguments)


def grouped_frame(seed=0, n_groups=40, size=8):
    """Only x matters. A subject has its own level, and an age and a height that tell it apart."""
    random = np.random.default_rng(seed)
    subject = np.repeat(np.arange(n_groups), size)
    age, height, level = random.normal(size=(3, n_groups))[:, subject]
    x = random.uniform(0, 6, len(subject))
    y = np.sin(x) + level + random.normal(0, 0.4, len(subject))
    return pd.DataFrame({"subject": subject, "age": age, "height": height, "x": x, "y": y})


def serial_frame(seed=0, n=400, rho=0.9):
    """Only x matters, and the errors follow each other."""
    random = np.random.default_rng(seed)
    x, errors = random.normal(size=n), signal.lfilter([1], [1, -rho], random.normal(size=n))
    return pd.DataFrame({"date": pd.date_range("2020", periods=n), "x": x, "y": x + errors / 2})
