"""Making a model identifiable, by fixing at zero the coefficients that repeat others.

These are mgcv's side constraints (Wood 2017, chapter 5), found from G = XᵀX without the rows. Let A
be the columns of earlier terms, and B a later term's. With G_AA = LLᵀ, the matrix E = L⁻¹G_AB holds
B's projection on A, so what A leaves of B has the cross-products G_BB − EᵀE. A pivoted Cholesky
factor of that takes the columns in the order of mgcv's pivoted QR, and stops where they repeat.
G has only half the digits of X, so where it finds a repeat, a QR of the rows has the last word.
"""

import itertools
from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ...runtime.arrays import Floats, Indices, Mask
from ...runtime.messages import notify
from ...runtime.progress import batches, checkpoint, stage
from ..model.design import Design
from ..model.structured import Matrix
from ..model.terms import Chunk, Input, Term, values_at
from .aliases import with_aliases
from .draft import Draft, Variables

# A column is redundant when others explain all but this share of it.
_COLLINEAR, _ROUNDING = 1e-10, 1e-14
# The same for a QR of the rows, as a share of the longest column's length. It is mgcv's.
_QR_TOLERANCE = np.finfo(float).eps ** 0.5
_MOST_WORK_FOR_QR = 1e10
_VALUES_IN_BATCH = 1_000_000
# A penalty that outweighs the rows by this factor leaves nothing of its term.
_FLATTENING = 1e10


def overlaps(first: Term, second: Term) -> bool:
    """Whether two smooths have a variable in common, and so may have functions in common."""
    if first is second or first.kind != "smooth" or second.kind != "smooth":
        return False
    if first.predictor != second.predictor or _by_of(first) != _by_of(second):
        return False
    return not set(first.shown_inputs).isdisjoint(second.shown_inputs)


def _by_of(term: Term) -> tuple[Input, float] | None:
    return None if term.by is None else (term.inputs[-1], term.by)


def apply_side_constraints(
    drafts: list[Draft], design: Design, gram: Matrix, variables: Variables
) -> list[Draft]:
    """Take from each smooth what those of fewer variables, or earlier ones, can already express."""
    columns = {term: np.arange(place.start, place.stop) for term, place in design.places()}
    constrained: dict[Term, Draft] = {}
    for draft in sorted(drafts, key=lambda draft: len(draft.term.shown_inputs)):
        checkpoint()
        term = draft.term
        earlier = [other for other in constrained if overlaps(term, other)]
        if not earlier:
            constrained[term] = draft
            continue
        earlier += [
            t for t in constrained if t.kind == "intercept" and t.predictor == term.predictor
        ]
        given = np.concatenate([columns[other] for other in earlier])
        kept = _independent(gram, given, columns[term], _COLLINEAR)
        if len(kept) < term.size:
            if _can_afford_qr(variables, len(given) + term.size):
                earlier_terms = [constrained[other].term for other in earlier]
                kept = _independent_in_rows(earlier_terms, term, variables.sample)
            elif _is_pure_interaction(term, earlier, len(given), variables):
                kept = _independent(gram, given, columns[term], _ROUNDING)
        if len(kept) == term.size:
            constrained[term] = draft
            continue
        if not len(kept):
            notify(f"{term.label} repeats what other terms say, so it is left out.")
        columns[term] = columns[term][kept]
        roots = [root[:, kept] for root in draft.roots]
        means = None if draft.removed_means is None else draft.removed_means[kept]
        constrained[term] = Draft(replace(term, transform=term.transform[:, kept]), roots, means)
    in_order = (constrained[draft.term] for draft in drafts)
    return [draft for draft in in_order if draft.term.size]


def _can_afford_qr(variables: Variables, n_columns: int) -> bool:
    is_in_memory = variables.n_rows == len(variables.sample.y)
    return is_in_memory and variables.n_rows * n_columns**2 <= _MOST_WORK_FOR_QR


def _independent_in_rows(earlier: list[Term], term: Term, rows: Chunk) -> Indices:
    """Which of the term's columns to keep: all but the longest negligible corner of their R."""
    n_given = sum(other.size for other in earlier)
    triangle = _triangle([*earlier, term], rows)
    longest = np.linalg.norm(triangle[:, :n_given], axis=0).max()
    rest, pivots = linalg.qr(triangle[n_given:, n_given:], mode="r", pivoting=True)
    rank = term.size
    while rank and np.abs(rest[rank - 1 :, rank - 1 :]).mean() < _QR_TOLERANCE * longest:
        rank -= 1
    return np.sort(pivots[:rank])


def _triangle(terms: list[Term], rows: Chunk) -> Floats:
    """R of these terms' columns, from a batch of the rows at a time."""
    size = sum(term.size for term in terms)
    triangle: Floats = np.zeros((size, size))
    with stage(0, 0):
        for batch in batches(len(rows.y), max(_VALUES_IN_BATCH // size, size)):
            n = batch.stop - batch.start
            columns = [t.columns(values_at(rows.encoded, t.inputs, batch, n)) for t in terms]
            stacked = np.vstack([triangle, np.hstack(columns)])
            triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
    return triangle


def _is_pure_interaction(
    term: Term, earlier: list[Term], n_given: int, variables: Variables
) -> bool:
    """ti() has left the main effects out, so with enough different points it cannot repeat them."""
    if not term.label.startswith("ti") or any(len(t.inputs) >= len(term.inputs) for t in earlier):
        return False
    return len(variables.points(term.inputs)) >= n_given + term.size


def _independent(gram: Matrix, given: Indices, own: Indices, share: float) -> Indices:
    """Which of `own` to keep. Pivoting drops the columns that mgcv's pivoted QR drops."""
    explained = _projections(gram, given, own)
    rest = gram[np.ix_(own, own)] - explained.T @ explained
    tolerance = share * gram.diagonal()[own].max()
    if np.diag(rest).max() <= tolerance:
        return np.empty(0, dtype=np.intp)
    _, pivots, rank, _ = lapack.dpstrf(rest, tol=tolerance)
    return np.sort(pivots[:rank] - 1)


def drop_redundant(design: Design, gram: Matrix, raw_squares: Floats) -> Design:
    """Of unpenalised columns that repeat each other, keep the simplest term's."""
    by_priority = sorted(design.places(), key=lambda pair: _complexity(pair[0]))
    free = np.concatenate([place.start + np.flatnonzero(t.is_free) for t, place in by_priority])
    keep = np.ones(design.size, dtype=bool)
    free_gram = gram[np.ix_(free, free)]
    redundant = _redundant(free_gram)
    keep[free[redundant]] = False
    design = with_aliases(design, free, free_gram, redundant, raw_squares)
    terms = []
    for term, place in design.places():
        kept = keep[place]
        if not kept.any():
            notify(f"{term.label} repeats what other terms say, so it is left out.")
        elif kept.all():
            terms.append(term)
        else:
            part = "some coefficients are" if term.is_parametric else "its straight part is"
            notify(f"{term.label} overlaps other terms or lacks rows, so {part} fixed at zero.")
            terms.append(_with_coefficients(term, kept))
    return replace(design, terms=tuple(terms))


def _complexity(term: Term) -> tuple[bool, int]:
    """Lines and factors come before smooths, and fewer variables before more."""
    return not term.is_parametric, len(term.inputs)


def _with_coefficients(term: Term, kept: Mask) -> Term:
    term = replace(
        term,
        transform=term.transform[:, kept],
        names=tuple(itertools.compress(term.names, kept)),
        removed_means=None if term.removed_means is None else term.removed_means[kept],
        to_mgcv=None if term.to_mgcv is None else term.to_mgcv[:, kept],
    )
    if term.directions is not None:
        return replace(term, directions=term.directions[:, kept])
    return replace(term, penalties=term.penalties[:, kept]) if term.sp else term


def flatten_spanned(design: Design, gram: Matrix, n_rows: int) -> Design:
    """Fix the smoothness, at its greatest, of a term whose shapes unpenalised terms already have.

    A random effect of a factor that is in the model is one such. REML is then the same for any
    smoothness, so rounding would choose it, and with it the width of the term's band.
    """
    is_free = np.concatenate([term.is_free for term in design.terms])
    if n_rows <= is_free.sum():
        return design
    left_by_all = _unexplained_shares(gram, np.flatnonzero(is_free), np.arange(design.size))
    terms = []
    for term, place in design.places():
        is_spanned = term.sp and np.isnan(term.sp).all() and left_by_all[place].max() < _COLLINEAR
        if is_spanned and not _is_nearly_straight(design, gram, term, place):
            notify(f"Other terms already have every shape of {term.label}, so it adds no curve.")
            weakest = [penalty[penalty > 0].min() for penalty in term.diagonals]
            term = replace(term, sp=tuple(_FLATTENING * n_rows / np.array(weakest)), sp_id="")
        terms.append(term)
    return replace(design, terms=tuple(terms))


def _is_nearly_straight(design: Design, gram: Matrix, term: Term, place: slice) -> bool:
    """One far outlier makes every curve of a variable look like its line, which is no overlap."""
    own = np.arange(place.start, place.stop)
    straight = own[term.is_free].tolist()
    intercept = design.intercept(term.predictor)
    if intercept is not None:
        straight.append(intercept)
    return bool(_unexplained_shares(gram, np.array(straight, dtype=int), own).max() < 1e-6)


def _unexplained_shares(gram: Matrix, given: Indices, own: Indices) -> Floats:
    """For each of the columns `own`, the share of its squares that those `given` leave over."""
    squares = gram.diagonal()[own]
    explained = (_projections(gram, given, own) ** 2).sum(axis=0)
    return (squares - explained) / np.where(squares > 0, squares, 1)


def _projections(gram: Matrix, given: Indices, own: Indices) -> Floats:
    """The columns `own` in an orthonormal basis of the columns `given`."""
    if not len(given):
        return np.empty((0, len(own)))
    known = gram[np.ix_(given, given)]
    root = linalg.cholesky(known + np.diag(1e-13 * np.diag(known) + 1e-300), lower=True)
    return linalg.solve_triangular(root, gram[np.ix_(given, own)], lower=True)


def _redundant(gram: Floats) -> list[int]:
    """Cholesky in the columns' own order, so that the later of two twins is the one to go."""
    lower = np.zeros_like(gram)
    redundant = []
    for j in range(len(gram)):
        checkpoint()
        rest = gram[j:, j] - lower[j:, :j] @ lower[j, :j]
        if rest[0] > _COLLINEAR * gram[j, j]:
            lower[j:, j] = rest / np.sqrt(rest[0])
        else:
            redundant.append(j)
    return redundant
