"""Choosing each smooth's coefficients so that its penalties are diagonal, where they can be.

The fit is the same, but log|S|₊ and every trace become sums, and a huge smoothing
parameter beside a tiny one can no longer cost any precision.
"""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats
from ..model.terms import Term
from .draft import Axes, Draft

_NEGLIGIBLE = 1e-10
# Below this share of a penalty's largest eigenvalue, mgcv takes an eigenvalue for zero.
_FAINT = np.finfo(float).eps ** 0.66
# Columns of a term with several penalties. For fewer, the SVD is quick enough.
_FEWEST_FOR_QR = 150


def diagonalise(draft: Draft, half_gram: Floats, n_rows: int, select: bool) -> Term:
    """The finished term. `half_gram` and its transpose sum to its raw columns' cross-products.

    With `select`, one more penalty covers what the others leave free.
    """
    term = draft.term
    if term.is_parametric:
        return term
    has_effect = [bool(root.any()) for root in draft.roots]
    roots = list(itertools.compress(draft.roots, has_effect))
    term = replace(
        term,
        sp=tuple(itertools.compress(term.sp, has_effect)),
        sp_units=tuple(itertools.compress(term.sp_units, has_effect)),
    )
    if _is_ridge(draft):
        squares = [(root**2).sum(axis=0) for root in roots]
        of_one_group = np.reshape(squares, (-1, term.transform.shape[1]))
        return replace(term, penalties=np.tile(of_one_group, term.size // of_one_group.shape[1]))
    raw_gram = half_gram + half_gram.T
    if draft.axes is not None:
        term = _along(term, draft.axes)
    elif roots:
        term = _with_plainest_penalties(term, roots, raw_gram)
    if select and roots and term.is_free.any():
        term = _with_penalty_on_free(term)
    term = _in_unit_columns(term, raw_gram, n_rows)
    if draft.removed_means is None or term.to_mgcv is None:
        return term
    return replace(term, removed_means=draft.removed_means @ term.to_mgcv)


def with_ridge(term: Term) -> Term:
    """A line or a factor with a penalty on its coefficients' squares."""
    return replace(term, penalties=np.ones((1, term.size)), sp=(np.nan,), sp_units=(1.0,))


def _with_penalty_on_free(term: Term) -> Term:
    is_free = term.is_free
    term = replace(term, sp=(*term.sp, np.nan), sp_units=(*term.sp_units, 1.0))
    if term.directions is None:
        return replace(term, penalties=np.vstack([term.penalties, is_free]))
    directions = np.vstack([term.directions, np.eye(term.size)[is_free]])
    penalties = linalg.block_diag(term.penalties, np.ones(is_free.sum()))
    return replace(term, directions=directions, penalties=penalties)


def with_null_space_penalty(draft: Draft) -> Draft:
    """The penalty of `select`, for a term that may yet lose columns: mgcv adds it before that."""
    if not draft.roots or _is_ridge(draft):
        return draft
    free = _Whitened.of(draft.roots).free
    if not free.size:
        return draft
    term = draft.term
    term = replace(term, sp=(*term.sp, np.nan), sp_units=(*term.sp_units, 1.0))
    return replace(draft, term=term, roots=[*draft.roots, free.T], axes=None)


class _Whitened(NamedTuple):
    """New coefficients, in which the penalties sum to the identity wherever they reach.

    Stack the roots, and take the SVD UDVᵀ. The new coefficients are VD⁻¹, and U holds the new
    roots. Working on roots keeps twice the digits that the penalties would.
    """

    free: Floats  # orthonormal columns
    penalised: Floats
    roots: list[Floats]

    @classmethod
    def of(cls, roots: list[Floats]) -> "_Whitened":
        stack = np.vstack(roots)
        lengths = np.linalg.norm(stack, axis=0)
        lengths[lengths <= 1e-14 * lengths.max()] = lengths.max()
        is_large = len(roots) > 1 and min(stack.shape) >= _FEWEST_FOR_QR
        left, penalised, free = (_by_qr if is_large else _by_svd)(stack / lengths)
        penalised /= lengths[:, None]
        free = np.linalg.qr(free / lengths[:, None])[0]
        # At right angles to the free directions, as mgcv's ML assumes.
        penalised -= free @ (free.T @ penalised)
        ends = np.cumsum([len(root) for root in roots])
        return cls(free, penalised, np.split(left, ends[:-1]))

    def in_eigenvectors(self, matrix: Floats) -> "_Whitened":
        turn = np.linalg.eigh(matrix)[1]
        return _Whitened(self.free, self.penalised @ turn, [root @ turn for root in self.roots])


def _by_svd(stack: Floats) -> tuple[Floats, Floats, Floats]:
    """Orthonormal columns U; coefficients that `stack` takes to U; and those that it takes to 0."""
    is_wide = len(stack) < stack.shape[1]
    left, sizes, right = np.linalg.svd(stack, full_matrices=is_wide)
    rank = int((sizes > _NEGLIGIBLE * sizes[0]).sum())
    return left[:, :rank], right[:rank].T / sizes[:rank], right[rank:].T


def _by_qr(stack: Floats) -> tuple[Floats, Floats, Floats]:
    """The same in a third of the time, from the pivoted factors Q and [R₁ R₂]."""
    left, upper, pivots = linalg.qr(stack, mode="economic", pivoting=True, check_finite=False)
    sizes = np.abs(upper.diagonal())
    rank = int((sizes > _NEGLIGIBLE * sizes[0]).sum())
    axes = np.eye(len(pivots))
    axes[:rank, :rank] = linalg.lapack.dtrtri(upper[:rank, :rank])[0]
    axes[:rank, rank:] = -axes[:rank, :rank] @ upper[:rank, rank:]
    axes = axes[np.argsort(pivots)]
    return left[:, :rank], axes[:, :rank], axes[:, rank:]


def _along(term: Term, axes: Axes) -> Term:
    rotation = np.hstack([axes.free, axes.penalised])
    penalties = np.pad(axes.penalties, ((0, 0), (axes.free.shape[1], 0)))
    return replace(term, transform=term.transform @ rotation, to_mgcv=rotation, penalties=penalties)


def _with_plainest_penalties(term: Term, roots: list[Floats], raw_gram: Floats) -> Term:
    """If whitened penalties commute, the eigenvectors of a mixture of them make all diagonal.

    Two always do, since their sum is the identity. If they do not, the columns are made
    orthogonal, which sorts the coefficients from smooth to rough.
    """
    whitened = _Whitened.of(roots)
    if len(roots) > 1:
        others = enumerate(whitened.roots[-2::-1], start=1)
        mixture = np.sum([np.sqrt(j) * (root.T @ root) for j, root in others], axis=0)
        whitened = whitened.in_eigenvectors(mixture)
    is_diagonal = len(roots) <= 2 or all(map(_is_diagonal, whitened.roots))
    if not is_diagonal:
        columns = term.transform @ whitened.penalised
        whitened = whitened.in_eigenvectors(columns.T @ raw_gram @ columns)
    rotation = np.hstack([whitened.free, whitened.penalised])
    term = replace(term, transform=term.transform @ rotation, to_mgcv=rotation)
    roots = [np.pad(root, ((0, 0), (whitened.free.shape[1], 0))) for root in whitened.roots]
    if is_diagonal:
        penalties = np.array([(root**2).sum(axis=0) for root in roots])
        return replace(term, penalties=np.where(penalties < 1e-13, 0, penalties))
    owners = np.repeat(np.eye(len(roots)), [len(root) for root in roots], axis=1)
    return replace(term, penalties=owners, directions=np.vstack(roots))


def _is_ridge(draft: Draft) -> bool:
    """Whether it is a random effect or a random curve, whose penalties are diagonal as they are."""
    if draft.term.kind == "factor smooth":
        return all(np.count_nonzero(root, axis=1).max() == 1 for root in draft.roots)
    return draft.term.kind == "random"


def _is_diagonal(root: Floats) -> bool:
    return bool(np.abs(np.triu(root.T @ root, 1)).max() < _NEGLIGIBLE)


def _in_unit_columns(term: Term, raw_gram: Floats, n_rows: int) -> Term:
    """Columns of mean square one give all coefficients the units of the linear predictor."""
    squares = (term.transform * (raw_gram @ term.transform)).sum(axis=0) / n_rows
    sizes = np.sqrt(np.where(squares > 0, squares, 1))
    term = replace(term, transform=term.transform / sizes)
    if term.to_mgcv is not None:
        term = replace(term, to_mgcv=term.to_mgcv / sizes)
    if term.directions is not None:
        return replace(term, directions=term.directions / sizes)
    return replace(term, penalties=term.diagonals / sizes**2)


def without_faint_directions(draft: Draft) -> Draft:
    """Leave unpenalised what a term's one penalty all but misses, as mgcv does.

    A very skewed variable crowds its knots together. The penalty on its broadest curve can then
    be lost beside that on its narrowest.
    """
    if len(draft.roots) != 1 or _is_ridge(draft):
        return draft
    _, sizes, axes = np.linalg.svd(draft.roots[0], full_matrices=False)
    shares = (sizes / sizes[0]) ** 2
    if not ((shares < _FAINT) & (shares > _NEGLIGIBLE**2)).any():
        return draft
    is_kept = shares >= _FAINT
    return replace(draft, roots=[sizes[is_kept, None] * axes[is_kept]])
