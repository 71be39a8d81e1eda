"""Making a model identifiable, by fixing at zero the coefficients that repeat others.

These are mgcv's side constraints (Wood 2017, chapter 5), found from G = XᵀX without the rows. Let A
be the columns of earlier terms, and B a later term's. With G_AA = LLᵀ, the matrix E = L⁻¹G_AB holds
B's projection on A, so what A leaves of B has the cross-products G_BB − EᵀE. A pivoted Cholesky
factor of that takes the columns in the order of mgcv's pivoted QR, and stops where they repeat.
"""

import itertools
from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ...arrays import Floats, Indices, Mask
from ...messages import notify
from ...progress import checkpoint
from ..model.design import Design
from ..model.terms import Input, Term
from .draft import Draft, Variables

# A column is redundant when others explain all but this share of it.
_COLLINEAR, _ROUNDING = 1e-10, 1e-14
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
    drafts: list[Draft], design: Design, gram: Floats, variables: Variables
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
        if len(kept) < term.size and _is_pure_interaction(term, earlier, len(given), variables):
            kept = _independent(gram, given, columns[term], _ROUNDING)
        if not len(kept):
            notify(f"{term.label} repeats what other terms say, so it is left out.")
        columns[term] = columns[term][kept]
        roots = [root[:, kept] for root in draft.roots]
        constrained[term] = Draft(replace(term, transform=term.transform[:, kept]), roots)
    in_order = (constrained[draft.term] for draft in drafts)
    return [draft for draft in in_order if draft.term.size]


def _is_pure_interaction(
    term: Term, earlier: list[Term], n_given: int, variables: Variables
) -> bool:
    """ti() has left the main effects out, so with enough different points it cannot repeat them."""
    if not term.label.startswith("ti") or any(len(t.inputs) >= len(term.inputs) for t in earlier):
        return False
    return len(variables.points(term.inputs)) >= n_given + term.size


def _independent(gram: Floats, given: Indices, own: Indices, share: float) -> Indices:
    """Which of `own` to keep. Pivoting drops the columns that mgcv's pivoted QR drops."""
    explained = _projections(gram, given, own)
    rest = gram[np.ix_(own, own)] - explained.T @ explained
    tolerance = share * np.diag(gram)[own].max()
    if np.diag(rest).max() <= tolerance:
        return np.empty(0, dtype=np.intp)
    _, pivots, rank, _ = lapack.dpstrf(rest, tol=tolerance)
    return np.sort(pivots[:rank] - 1)


def drop_redundant(design: Design, gram: Floats) -> Design:
    """Of unpenalised columns that repeat each other, keep the simplest term's."""
    by_priority = sorted(design.places(), key=lambda pair: _complexity(pair[0]))
    free = np.concatenate([place.start + np.flatnonzero(t.is_free) for t, place in by_priority])
    keep = np.ones(design.size, dtype=bool)
    keep[free[_redundant(gram[np.ix_(free, free)])]] = False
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
    return replace(
        term,
        transform=term.transform[:, kept],
        names=tuple(itertools.compress(term.names, kept)),
        penalties=term.penalties[:, kept] if term.sp else term.penalties,
        to_mgcv=None if term.to_mgcv is None else term.to_mgcv[:, kept],
    )


def flatten_spanned(design: Design, gram: Floats, n_rows: int) -> Design:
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
            weakest = [penalty[penalty > 0].min() for penalty in term.penalties]
            term = replace(term, sp=tuple(_FLATTENING * n_rows / np.array(weakest)))
        terms.append(term)
    return replace(design, terms=tuple(terms))


def _is_nearly_straight(design: Design, gram: Floats, term: Term, place: slice) -> bool:
    """One far outlier makes every curve of a variable look like its line, which is no overlap."""
    own = np.arange(place.start, place.stop)
    straight = own[term.is_free].tolist()
    intercept = design.intercept(term.predictor)
    if intercept is not None:
        straight.append(intercept)
    return bool(_unexplained_shares(gram, np.array(straight, dtype=int), own).max() < 1e-6)


def _unexplained_shares(gram: Floats, given: Indices, own: Indices) -> Floats:
    """For each of the columns `own`, the share of its squares that those `given` leave over."""
    squares = np.diag(gram)[own]
    explained = (_projections(gram, given, own) ** 2).sum(axis=0)
    return (squares - explained) / np.where(squares > 0, squares, 1)


def _projections(gram: Floats, given: Indices, own: Indices) -> Floats:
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
