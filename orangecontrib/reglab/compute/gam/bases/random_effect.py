"""Random effects, `re`: independent normal coefficients, which is a ridge penalty."""

import numpy as np

from ...runtime.arrays import kron
from ...runtime.messages import notify
from .basis import Basis, IndicatorBasis, LinearBasis, ProductBasis, Space
from .constructor import BasisConstructor, Margin
from .size import check_size


class RandomEffect(BasisConstructor):
    """A coefficient for each combination of levels, times any numbers. An unseen level has none."""

    name = "re"
    title = "Random effect"
    takes_several_variables = True
    is_shrunk = True
    is_random = True
    has_values_as_coefficients = True

    def build(self, margin: Margin) -> Space:
        counts = [len(axis.levels) for axis in margin.axes]
        check_size((max(count, 1) for count in counts), (count + 1 for count in counts))
        if not any(counts):
            notify(
                f"'{margin.axes[0].title}' is numeric, so its random effect is one slope. "
                "For groups, use factor()."
            )
        bases: list[Basis] = []
        for count in counts:
            bases.append(IndicatorBasis(count) if count else LinearBasis(0.0, 1.0))
        functions = kron([np.eye(count + 1, max(count, 1)) for count in counts])
        return Space(
            ProductBasis(tuple(bases)), functions, np.eye(functions.shape[1]), needs_centring=False
        )
