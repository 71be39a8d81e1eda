"""Shapes as inequalities among a term's raw coefficients.

A sum of B-splines rises if its coefficients do. On even knots, it is convex if their steps rise.
No B-spline is negative, so a tensor rises along a margin if each run of coefficients along it does.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.axis import MISSING_LEVEL
from ...runtime.arrays import Floats, kron
from ...runtime.messages import InputError, notify, quoted
from ..bases.basis import Basis, IndicatorBasis, Space
from ..bases.splines import SplineBasis
from ..model.terms import Input
from .parametric import level_rows

# The order of the differences, and the sign that they must have.
_DIFFERENCES = {"increasing": (1, 1), "decreasing": (1, -1), "convex": (2, 1), "concave": (2, -1)}


def inequalities(
    bases: Sequence[Basis], inputs: Sequence[Input], shapes: Sequence[Sequence[str]]
) -> Floats:
    """C, such that the term has each margin's shapes if C @ raw ≥ 0."""
    own_rows = [np.eye(basis.size) for basis in bases]
    blocks = []
    for place, margin_shapes in enumerate(shapes):
        for order, sign in map(_DIFFERENCES.__getitem__, margin_shapes):
            differences = sign * np.diff(_in_order(own_rows[place], inputs[place]), order, axis=0)
            blocks.append(kron([*own_rows[:place], differences, *own_rows[place + 1 :]]))
    return np.vstack(blocks)


def _in_order(rows: Floats, variable: Input) -> Floats:
    """Missing and unseen levels have no place in a factor's order."""
    ranked = [code for code, level in enumerate(variable.levels) if level != MISSING_LEVEL]
    return rows[ranked] if variable.levels else rows


def ranked_levels(factor: Input) -> Space:
    """An effect for each level, shrunk towards equal steps as a curve is towards a line."""
    levels, count = [each for each in factor.levels if each != MISSING_LEVEL], len(factor.levels)
    if not factor.is_ordered and levels == sorted(levels) and not all(map(str.isdecimal, levels)):
        notify(
            f"The levels of '{factor.axis.title}' are taken in alphabetical order: "
            f"{quoted(levels, most=10)}. If that is not their own, reorder them, as Edit Domain "
            "can."
        )
    bends = np.diff(_in_order(np.eye(count), factor), 2, axis=0)
    root = bends if len(bends) else np.zeros((1, count))
    return Space(IndicatorBasis(count), level_rows(factor), root)


def never_negative(space: Space) -> Space:
    """A margin of a shaped tensor. It levels off beyond the data, where a line would cross zero."""
    basis = space.basis
    if all(isinstance(each, IndicatorBasis) for each in getattr(basis, "margins", [basis])):
        return space
    if not isinstance(basis, SplineBasis):
        raise InputError("Each margin of a tensor with a shape needs bs='cr', 'ps', 'cc' or 're'.")
    pieces = basis.pieces.copy()
    pieces[[0, -1], :, 1:] *= basis.cyclic
    return replace(space, basis=replace(basis, pieces=pieces))
