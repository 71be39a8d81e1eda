"""The forward pass: it builds a model that is too large."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.arrays import Floats
from ..runtime.progress import checkpoint, stage
from .candidates import REDUNDANT, Parent, Pieces, first_best
from .features import MARSFeature
from .terms import Product, names_in, term_values

# With less than this share of the variance left, the fit is exact but for rounding.
EXACT = 1e-18
# In coefficients, for each further feature of a term. Products far outnumber the plain
# candidates, so the best of them would often win by chance.
_INTERACTION_PRICE = 4


@dataclass(frozen=True)
class GrowthRules:
    degree: int
    max_terms: int
    penalty: float  # for each knot, in coefficients
    threshold: float
    pairs: Collection[frozenset[str]] | None  # that may share a term; None for any


@dataclass(frozen=True)
class Grown:
    """The terms' columns are Q·`triangle`, and the responses are Q·`fitted` and the residuals."""

    terms: list[Product]
    triangle: Floats
    fitted: Floats
    rss: float


class _OrthogonalFit:
    """Least squares by Gram–Schmidt, a column at a time."""

    def __init__(self, responses: Floats, most: int) -> None:
        self.terms: list[Product] = []
        self.residuals = responses.copy()
        self._basis = np.empty((most, len(responses)))
        self._triangle = np.zeros((most, most))
        self._fitted = np.zeros((most, responses.shape[1]))

    @property
    def basis(self) -> Floats:
        return self._basis[: len(self.terms)]

    @property
    def fitted(self) -> Floats:
        return self._fitted[: len(self.terms)]

    @property
    def rss(self) -> float:
        return float(np.vdot(self.residuals, self.residuals))

    def add(self, term: Product, column: Floats) -> bool:
        """False if the column is redundant, or there is no room."""
        size = len(self.terms)
        along = self.basis @ column
        rest = column - along @ self.basis
        again = self.basis @ rest  # A second round removes the rounding of the first.
        rest -= again @ self.basis
        if size == len(self._basis) or not rest @ rest > REDUNDANT / 10 * (column @ column):
            return False
        length = np.linalg.norm(rest)
        self._basis[size] = rest / length
        self._triangle[: size + 1, size] = np.r_[along + again, length]
        self._fitted[size] = self._basis[size] @ self.residuals
        self.residuals -= np.outer(self._basis[size], self._fitted[size])
        self.terms.append(term)
        return True

    def result(self) -> Grown:
        size = len(self.terms)
        return Grown(self.terms, self._triangle[:size, :size], self.fitted, self.rss)


def grow(
    features: Sequence[MARSFeature],
    columns: Mapping[str, Floats],
    responses: Floats,
    weights: Floats,
    rules: GrowthRules,
) -> Grown:
    """`responses` has a column for a number, or for each class."""
    n_rows = len(weights)
    root = np.sqrt(weights)
    fit = _OrthogonalFit(responses * root[:, None], min(rules.max_terms, n_rows))
    fit.add((), root)
    total = fit.rss
    if not features or not np.ptp(responses, axis=0).any():
        return fit.result()
    pieces = Pieces(features, columns, n_rows)
    parents: list[Parent] = []
    n_known = 0  # of the terms, to the parents

    def column_of(term: Product) -> Floats:
        return root * term_values(term, columns, n_rows)

    while len(fit.terms) < min(rules.max_terms, n_rows) and fit.rss > EXACT * total:
        done = len(fit.terms) / rules.max_terms
        for parent in parents:
            checkpoint(done)
            parent.project(fit.basis[n_known:], fit.fitted[n_known:])
        for term in fit.terms[n_known:]:
            if partners := _partners(term, features, rules):
                with stage(done, done):
                    column = column_of(term)
                    parents.append(Parent(term, column, partners, pieces, fit.basis, fit.residuals))
        n_known = len(fit.terms)

        before = fit.rss
        for term in _best_terms(parents, fit, rules):
            fit.add(term, column_of(term))
        if before - fit.rss <= rules.threshold * total:
            break
    return fit.result()


def _best_terms(
    parents: Sequence[Parent], fit: _OrthogonalFit, rules: GrowthRules
) -> list[Product]:
    """Offers differ in size, so each pays about what GCV will ask for its coefficients."""
    price = 2 * fit.rss / len(fit.residuals)
    has_room = len(fit.terms) + 2 <= rules.max_terms
    offers = [
        (parent.term, offer)
        for parent in parents
        for offer in parent.offers(price, rules.penalty * price, has_room)
    ]
    best = first_best(
        np.array([offer.score - _INTERACTION_PRICE * price * len(term) for term, offer in offers])
    )
    if best is None:
        return []
    term, offer = offers[best]
    return [(*term, piece) for piece in offer.pieces]


def _partners(term: Product, features: Sequence[MARSFeature], rules: GrowthRules) -> set[str]:
    """The features that may join this term."""
    if len(term) >= rules.degree:
        return set()
    own = names_in(term)
    names = {feature.name for feature in features} - set(own)
    if rules.pairs is None:
        return names
    return {name for name in names if all(frozenset((name, o)) in rules.pairs for o in own)}
