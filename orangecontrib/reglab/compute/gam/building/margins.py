"""The space of one margin, sized to what its variables can support."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...data.columns import misread_numbers
from ...runtime.arrays import Floats
from ...runtime.messages import InputError, notify, quoted
from ..bases import BasisConstructor, Margin, Space
from ..bases.cyclic import PERIOD
from ..bases.p_spline import p_spline
from ..formula import MarginSpec
from ..model.terms import Input
from .draft import Variables
from .knots import Knots

# As shares of the range.
_SLIVER = 1e-5
_FINEST_GAP = 1e-15
_FINEST_CROWDED_GAP = 1e-13


class SizedSpace(NamedTuple):
    space: Space
    k: int | None  # what a formula would ask for to get it
    can_grow: bool  # whether the data would allow a larger one


def margin_space(
    constructor: BasisConstructor,
    spec: MarginSpec,
    k: int,
    variables: Variables,
    label: str,
    knots: Knots,
) -> SizedSpace:
    """A space of about `k` functions."""
    inputs = [variables.inputs[each] for each in spec.variables]
    axes = tuple(each.axis for each in inputs)
    mean = partial(variables.mean, inputs)
    if constructor.is_random:
        return SizedSpace(
            constructor.build(Margin(axes, spec.options, 0, np.empty(0), mean)), None, False
        )

    _refuse_factors(inputs)
    given = knots.of(spec.variables) if constructor.takes_knots else None
    if given is not None and len(given) == 2 and PERIOD in constructor.options:
        spec = replace(spec, period=tuple(given))
        given = None
    points = _points(constructor, spec, inputs, variables)
    if given is not None and len(given) > 2 and constructor.has_values_as_coefficients:
        size = spec.k or len(given)
        space = constructor.build(Margin(axes, spec.options, size, points, mean, given))
        return SizedSpace(space, size, False)

    fewest = constructor.fewest_functions(len(inputs), spec.options)
    names = quoted(axis.title for axis in axes)
    if len(points) < fewest:
        if len(inputs) > 1 or spec.period:
            raise InputError(f"There are too few distinct values of {names} for {label}.")
        notify(f"{names} has two distinct values, so {label} is a straight line in it.")
        return SizedSpace(p_spline(points[0], points[1], k=2, degree=1, differences=2), 2, False)

    wanted = max(k, fewest)
    k = min(wanted, len(points))
    if k < wanted:
        notify(f"{names} has too few distinct values for k = {wanted}, so {label} uses k = {k}.")
    space = constructor.build(Margin(axes, spec.options, k, points, mean, given))
    return SizedSpace(space, k, k < len(points))


def by_values(space: Space, variable: Input) -> Space:
    """The space with its values at evenly spaced points for coefficients.

    A tensor penalises the sum of squares over its other margins' coefficients,
    which then means something: the sum over a grid.
    """
    grid = np.linspace(*variable.limits, space.functions.shape[1])[None]
    values = space.basis.times(grid, space.functions)
    if np.linalg.cond(values) > 1e10:
        return space
    inverse = linalg.inv(values)
    return replace(space, functions=space.functions @ inverse, root=space.root @ inverse)


def _refuse_factors(inputs: list[Input]) -> None:
    for each in inputs:
        if each.levels:
            raise InputError(
                misread_numbers(each.axis.title, each.levels)
                or f"'{each.axis.title}' is categorical. Use it plain, in by= or with bs='re'."
            )


def _points(
    constructor: BasisConstructor, spec: MarginSpec, inputs: list[Input], variables: Variables
) -> Floats:
    if len(inputs) > 1:
        return variables.points(inputs)
    points = constructor.points_from(variables.distinct(inputs[0]), spec.options)
    if _is_crowded(points):
        notify(
            f"A few values of '{inputs[0].axis.title}' lie so far from the rest that its curve may "
            "miss detail. Remove them if they stand for unknown values, or take its logarithm."
        )
        stretches = np.round((points - points[0]) / (_FINEST_CROWDED_GAP * np.ptp(points)))
        return points[np.unique(stretches, return_index=True)[1]]
    if not constructor.has_values_as_coefficients:
        return points
    # Its knots lie at the points, and beside a far outlier rounding would make some of them one.
    is_apart = np.diff(points) > _FINEST_GAP * (points[-1] - points[0])
    return points if is_apart.all() else points[np.r_[True, is_apart]]


def _is_crowded(points: Floats) -> bool:
    """Whether the middle half of the sorted, distinct values lies in a sliver of their range."""
    if len(points) < 4:
        return False
    quarter = len(points) // 4
    middle = points[-1 - quarter] - points[quarter]
    return bool(middle < _SLIVER * (points[-1] - points[0]))
