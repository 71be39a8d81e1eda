"""Adaptive smooths, `ad`: P-splines whose penalty varies smoothly along them (Wood 2011, 5.1).

The weight of each squared difference is itself a spline of its place, with a smoothing parameter
for each coefficient. So a curve can be rough in one stretch and stiff in another.
"""

from dataclasses import replace

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from .basis import ProductBasis, Space
from .constructor import BasisConstructor, Margin, Option, OptionValues
from .p_spline import PSpline
from .size import check_size
from .splines import even_splines

_N_WEIGHTS = Option(
    "m",
    lambda numbers: len(set(numbers)) == 1 and numbers[0] in range(1, 21),
    "m is how many smoothing parameters lie along each variable, from 1 to 20.",
)


class Adaptive(BasisConstructor):
    """For two variables, `k` and `m` count along each."""

    name = "ad"
    title = "Smooth, rough in places"
    options = (_N_WEIGHTS,)
    smallest_k = 5
    takes_several_variables = True
    takes_knots = True
    has_several_penalties = True

    def default_k(self, n_variables: int, options: OptionValues) -> int:
        return 40 if n_variables == 1 else 15

    def build(self, margin: Margin) -> Space:
        if len(margin.axes) > 2:
            raise InputError("An adaptive smooth takes one variable or two.")
        usual = 5 if len(margin.axes) == 1 else 3
        count = int(margin.options.get("m", (usual,))[0])
        count = max(min(count, margin.k - 3), 1)
        return _curve(margin, count) if len(margin.axes) == 1 else _surface(margin, count)


def _curve(margin: Margin, count: int) -> Space:
    space = PSpline().build(replace(margin, options={}))
    weights = _weights(np.arange(1, margin.k - 1) / margin.k, count, degree=min(count - 1, 3))
    first, *more = (np.sqrt(weight)[:, None] * space.root for weight in weights.T)
    return replace(space, root=first, more_roots=tuple(more))


def _surface(margin: Margin, count: int) -> Space:
    """The penalty is a thin plate's, by differences on the grid of the coefficients."""
    k = margin.k
    check_size([k, k], ())
    bases = [
        PSpline().build(replace(margin, options={}, points=np.unique(x), knots=None)).basis
        for x in margin.points.T
    ]
    same = np.eye(k)
    second = np.diff(same, 2, axis=0)
    across = same[2:] - same[:-2]
    differences = np.vstack(
        [np.kron(second, same), np.kron(same, second), np.kron(across, across) / np.sqrt(8)]
    )
    every = _weights(np.arange(1.0, k + 1), count, degree=min(count - 1, 2))
    inner = every[1:-1]
    weights = np.vstack([np.kron(inner, every), np.kron(every, inner), np.kron(inner, inner)])
    in_mgcv_s_order = np.arange(count**2).reshape(count, count).T.ravel()
    first, *more = (
        np.asarray(np.linalg.qr(np.sqrt(weight)[:, None] * differences, mode="r"))
        for weight in weights.T[in_mgcv_s_order]
    )
    return Space(ProductBasis(tuple(bases)), np.eye(k * k), first, tuple(more))


def _weights(places: Floats, count: int, degree: int) -> Floats:
    """At each of these places, the `count` functions that the penalty's weight is made of."""
    if count <= 2:
        return np.column_stack([np.ones(len(places)), places])[:, :count]
    beyond = np.ptp(places) / 1000
    splines = even_splines(places[0] - beyond, places[-1] + beyond, count, degree)
    return np.maximum(splines.times(places[None], np.eye(count)), 0)
