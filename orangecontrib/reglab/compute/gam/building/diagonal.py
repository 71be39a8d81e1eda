"""Choosing each smooth's coefficients so that its penalties are diagonal.

The fit is the same, but log|S|₊ and every trace become sums, and a huge smoothing
parameter beside a tiny one can no longer cost any precision.
"""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ..model.terms import Term
from .draft import Draft

_NEGLIGIBLE = 1e-10
# Below this share of a penalty's largest eigenvalue, mgcv takes an eigenvalue for zero.
_FAINT = np.finfo(float).eps ** 0.66


def diagonalise(draft: Draft, raw_gram: Floats, n_rows: int, select: bool) -> Term:
    """With `select`, one more penalty covers what the others leave free."""
    term, roots = draft.term, draft.roots
    if term.is_parametric:
        return term
    rotation = None
    transform = term.transform
    if len(roots) in (1, 2) and term.kind != "random":
        rotation, penalties = _jointly_diagonal(roots)
        transform = transform @ rotation
    else:  # They are diagonal already.
        penalties = np.array([(root**2).sum(axis=0) for root in roots]).reshape(-1, term.size)

    has_effect = penalties.any(axis=1)
    penalties = penalties[has_effect]
    sp = np.array(term.sp)[has_effect]
    units = np.array(term.sp_units)[has_effect]
    is_free = ~penalties.any(axis=0)
    if select and len(sp) and is_free.any():
        penalties = np.vstack([penalties, is_free])
        sp = np.r_[sp, np.nan]
        units = np.r_[units, 1]

    if term.kind != "random":
        # Columns of mean square one give all coefficients the units of the linear predictor.
        squares = (transform * (raw_gram @ transform)).sum(axis=0) / n_rows
        squares = np.where(squares > 0, squares, 1)
        transform = transform / np.sqrt(squares)
        penalties = penalties / squares
        if rotation is not None:
            rotation = rotation / np.sqrt(squares)
    term = replace(term, sp=tuple(sp), sp_units=tuple(units))
    return replace(term, transform=transform, penalties=penalties, to_mgcv=rotation)


def _jointly_diagonal(roots: list[Floats]) -> tuple[Floats, Floats]:
    """New coefficients in which one or two penalties are diagonal, and those diagonals.

    Stack the roots, and take the SVD UDVᵀ. In the coefficients VD⁻¹ the penalties sum to the
    identity, so the eigenvectors of the first make the second diagonal too. Working on roots keeps
    twice the digits that the penalties would.
    """
    stack = np.vstack(roots)
    lengths = np.linalg.norm(stack, axis=0)
    lengths[lengths <= 1e-14 * lengths.max()] = lengths.max()
    left, sizes, right = np.linalg.svd(stack / lengths, full_matrices=len(stack) < stack.shape[1])
    rank = int((sizes > _NEGLIGIBLE * sizes[0]).sum())
    directions = right.T / lengths[:, None]
    penalised = directions[:, :rank] / sizes[:rank]
    free = np.linalg.qr(directions[:, rank:])[0]
    # At right angles to the free directions, as mgcv's penalty on those assumes.
    penalised -= free @ (free.T @ penalised)
    penalties = np.ones((1, rank))
    if len(roots) == 2:
        new_roots = np.split(left[:, :rank], [len(roots[0])])
        _, turn = np.linalg.eigh(new_roots[0].T @ new_roots[0])
        penalised = penalised @ turn
        penalties = np.array([((root @ turn) ** 2).sum(axis=0) for root in new_roots])
        penalties[penalties < 1e-13] = 0
    return np.hstack([free, penalised]), np.pad(penalties, ((0, 0), (free.shape[1], 0)))


def without_faint_directions(draft: Draft) -> Draft:
    """Leave unpenalised what a term's one penalty all but misses, as mgcv does.

    A very skewed variable crowds its knots together. The penalty on its broadest curve can then
    be lost beside that on its narrowest.
    """
    if len(draft.roots) != 1 or draft.term.kind == "random":
        return draft
    _, sizes, axes = np.linalg.svd(draft.roots[0], full_matrices=False)
    shares = (sizes / sizes[0]) ** 2
    if not ((shares < _FAINT) & (shares > _NEGLIGIBLE**2)).any():
        return draft
    is_kept = shares >= _FAINT
    return Draft(draft.term, [sizes[is_kept, None] * axes[is_kept]])
