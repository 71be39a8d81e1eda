"""Tables and models for tests."""

import warnings

import numpy as np
import pandas as pd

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
