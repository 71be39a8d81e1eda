"""Making a model identifiable, by fixing at zero the coefficients that repeat others."""

from dataclasses import replace

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ...arrays import Floats, Indices
from ...messages import notify
from ...progress import checkpoint
from ..model.design import Design
from ..model.terms import Term
from .draft import Draft, Variables

# A column is redundant when others explain all but this share of it.
_COLLINEAR, _ROUNDING = 1e-10, 1e-14
# A penalty that outweighs the rows by this factor leaves nothing of its term.
_FLATTENING = 1e10


def overlaps(first: Term, second: Term) -> bool:
    """Whether two smooths have a variable in common, and so may have functions in common."""
    alike = all(
        (term.kind, term.predictor, term.by, term.inputs[len(term.shown_inputs) :])
        == ("smooth", first.predictor, first.by, first.inputs[len(first.shown_inputs) :])
        for term in (first, second)
    )
    return (
        alike
        and first is not second
        and not set(first.shown_inputs).isdisjoint(second.shown_inputs)
    )


def apply_side_constraints(
    drafts: list[Draft], design: Design, gram: Floats, variables: Variables
) -> list[Draft]:
    """Take from each smooth what those of fewer variables, or earlier ones, can already express."""
    columns = {term: np.arange(place.start, place.stop) for term, place in design.places()}
    constrained: dict[Term, Draft] = {}
    for draft in sorted(drafts, key=lambda draft: len(draft.term.shown_inputs)):
        checkpoint()
        term = draft.term
        if earlier := [other for other in constrained if overlaps(term, other)]:
            earlier += [
                t for t in constrained if t.kind == "intercept" and t.predictor == term.predictor
            ]
            given = np.concatenate([columns[t] for t in earlier])
            kept = _independent(gram, given, columns[term], _COLLINEAR)
            if len(kept) < term.size and _is_pure(term, earlier, len(given), variables):
                kept = _independent(gram, given, columns[term], _ROUNDING)
            columns[term] = columns[term][kept]
            if not len(kept):
                notify(f"{term.label} repeats what other terms say, so it is left out.")
            roots = [root[:, kept] for root in draft.roots]
            draft = Draft(replace(term, transform=term.transform[:, kept]), roots)
        constrained[term] = draft
    return [constrained[draft.term] for draft in drafts if constrained[draft.term].term.size]


def _is_pure(term: Term, earlier: list[Term], n_given: int, variables: Variables) -> bool:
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
    by_priority = sorted(design.places(), key=lambda pair: (not pair[0].names, len(pair[0].inputs)))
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
            part = "some coefficients are" if term.names else "its straight part is"
            notify(f"{term.label} overlaps other terms or lacks rows, so {part} fixed at zero.")
            names = tuple(name for name, stays in zip(term.names, kept, strict=False) if stays)
            penalties = term.penalties[:, kept] if term.sp else term.penalties
            to_mgcv = None if term.to_mgcv is None else term.to_mgcv[:, kept]
            term = replace(term, transform=term.transform[:, kept], to_mgcv=to_mgcv)
            terms.append(replace(term, names=names, penalties=penalties))
    return replace(design, terms=tuple(terms))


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
    if (intercept := design.intercept(term.predictor)) is not None:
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
    factor = np.zeros_like(gram)
    redundant = []
    for j in range(len(gram)):
        checkpoint()
        rest = gram[j:, j] - factor[j:, :j] @ factor[j, :j]
        if rest[0] > _COLLINEAR * gram[j, j]:
            factor[j:, j] = rest / np.sqrt(rest[0])
        else:
            redundant.append(j)
    return redundant
