"""The space of one margin, sized to what its variables can support."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import linalg

from ...arrays import Floats, kron
from ...columns import misread_numbers
from ...messages import InputError, notify, quoted
from ...progress import batches
from ..bases import thin_plate
from ..bases.basis import VALUES_IN_BATCH, Basis, IndicatorBasis, LinearBasis, ProductBasis, Space
from ..bases.splines import cubic_spline, p_spline
from ..formula import MarginSpec
from ..model.terms import Input
from .draft import Variables, check_size, distinct

# mgcv's default numbers of penalised functions for one, two, and more variables.
_THIN_PLATE_SIZES = (8, 27, 100)


def margin_space(
    spec: MarginSpec, variables: Variables, label: str, in_tensor: bool, exact_ends: bool
) -> tuple[Space, bool]:
    """The space, and whether the data would allow a larger one."""
    inputs = [variables.inputs[each] for each in spec.variables]
    if spec.basis == "re":
        return _random_effect(inputs), False
    for each in inputs:
        if each.levels:
            raise InputError(
                misread_numbers(each.axis.title, each.levels)
                or f"'{each.axis.title}' is categorical. Use it plain, in by= or with bs='re'."
            )
    is_thin_plate = spec.basis in ("tp", "ts")
    order = thin_plate.default_order(len(inputs))
    order = spec.order[0] if spec.order and 2 * spec.order[0] > len(inputs) else order
    n_free = thin_plate.n_polynomials(len(inputs), order) if is_thin_plate else 2
    default = n_free + _THIN_PLATE_SIZES[min(len(inputs), 3) - 1] if is_thin_plate else 10
    wanted = max(spec.k or (5 ** len(inputs) if in_tensor else default), n_free + 1)

    points = (
        variables.points(inputs) if len(inputs) > 1 else _knot_values(spec, inputs[0], variables)
    )
    names = quoted(each.axis.title for each in inputs)
    if len(points) <= n_free:
        if len(inputs) > 1 or spec.period:
            raise InputError(f"There are too few distinct values of {names} for {label}.")
        notify(f"{names} has two distinct values, so {label} is a straight line in it.")
        line = p_spline(points[0], points[1], 2, degree=1, differences=2)
        return line, False
    k = min(wanted, len(points))
    if k < wanted:
        notify(f"{names} has too few distinct values for k = {wanted}, so {label} uses k = {k}.")

    if is_thin_plate:
        centre = variables.mean(inputs, lambda x: x.mean(axis=1))
        space = thin_plate.thin_plate_spline(points.reshape(-1, len(inputs)), centre, k, order)
        squares = variables.mean(inputs, partial(_mean_squares, space.basis))
        scales = 1 / np.sqrt(np.where(squares > 0, squares, 1))
        space = Space(space.basis, np.diag(scales), space.root * scales)
    elif spec.basis == "ps":
        smoothness, differences = (spec.order * 2 or (2, 2))[:2]
        pad = 0 if exact_ends else (points[-1] - points[0]) / 1000
        degree, differences = min(smoothness + 1, k - 1), min(differences, k - 1)
        space = p_spline(points[0] - pad, points[-1] + pad, k, degree, differences)
    else:
        space = cubic_spline(points, k, cyclic=spec.basis == "cc")
    if spec.basis in ("ts", "cs"):
        space = replace(space, root=_shrinking(space.root, n_free, graded=spec.basis == "cs"))
    return space, k < len(points)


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
    return Space(space.basis, space.functions @ inverse, space.root @ inverse)


def _mean_squares(basis: Basis, x: Floats) -> Floats:
    """These only set the functions' sizes, for which some of the rows are enough."""
    sample = x[:, :: 1 + x.shape[1] // 20_000]
    parts = batches(sample.shape[1], VALUES_IN_BATCH // basis.width)
    return (
        np.sum([(basis.rows(sample[:, p]).values ** 2).sum(axis=1) for p in parts], 0)
        / sample.shape[1]
    )


def _knot_values(spec: MarginSpec, variable: Input, variables: Variables) -> Floats:
    values = variables.distinct(variable)
    if not spec.period:
        return values
    start, stop = spec.period if len(spec.period) == 2 else values[0] + np.r_[0, spec.period]
    outside = (values < start) | (values > stop)
    return distinct(
        np.r_[start, stop, np.where(outside, start + (values - start) % (stop - start), values)]
    )


def _random_effect(inputs: list[Input]) -> Space:
    """A coefficient for each combination of levels, and none for an unseen level."""
    counts = [len(each.levels) for each in inputs]
    check_size((max(count, 1) for count in counts), (count + 1 for count in counts))
    if not any(counts):
        title = inputs[0].axis.title
        notify(
            f"'{title}' is numeric, so its random effect is one slope. For groups, use factor()."
        )
    bases = tuple(IndicatorBasis(count) if count else LinearBasis(0.0, 1.0) for count in counts)
    functions = kron([np.eye(count + 1, max(count, 1)) for count in counts])
    return Space(ProductBasis(bases), functions, np.eye(functions.shape[1]))


def _shrinking(root: Floats, n_free: int, graded: bool) -> Floats:
    """The penalty extended to its null space, a tenth as strongly as to its smoothest function."""
    _, sizes, axes = linalg.svd(root)
    sizes = sizes[: len(axes) - n_free]
    steps: Floats = np.ones(n_free)
    if graded:
        # A tenth for the line and a hundredth for the constant. In mgcv, rounding shares them out.
        free, steps = axes[-n_free:], np.arange(1.0, n_free + 1)
        turn = linalg.qr(free.sum(axis=1, keepdims=True))[0]
        axes[-n_free:] = (turn.T @ free)[::-1]
    return np.r_[sizes, sizes[-1] * np.sqrt(0.1**steps)][:, None] * axes
