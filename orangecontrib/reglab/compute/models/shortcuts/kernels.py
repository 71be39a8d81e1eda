"""Support vector regression and linear models, whose partial dependence has a closed form."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn import svm

from ...runtime.arrays import Floats, Mask
from ...runtime.parallel import in_parallel
from .shortcut import DependenceParts, Pair, Replacements, Shortcut
from .trees import margin_shares

_CELLS_IN_PIECE = 1_000_000


@dataclass(frozen=True)
class RadialSum(Shortcut):
    """The score Σₛ αₛ exp(−γ‖x − s‖²), over the support vectors s.

    The kernel is a product of one factor Kⱼ(x, s) for each feature. With the features in a set A
    replaced by those of a point z, only their factors leave the mean over the background rows x:

        PD_A(z) = Σₛ αₛ · Π_{j in A} Kⱼ(z, s) · mean Π_{j not in A} Kⱼ(x, s).
    """

    vectors: Floats
    coefficients: Floats
    gamma: float

    @classmethod
    def of(cls, model: Any) -> "RadialSum | None":
        if type(model) not in (svm.SVR, svm.NuSVR) or model.kernel != "rbf":
            return None
        if sparse.issparse(model.support_vectors_) or not len(model.support_vectors_):
            return None
        return cls(model.support_vectors_, model.dual_coef_[0], float(model._gamma))

    def at(self, x: Floats) -> Floats:
        return self._factor(x, np.ones(x.shape[1], dtype=bool)) @ self.coefficients

    def dependences(
        self, asked: Replacements, features: Sequence[int], pairs: Sequence[Pair]
    ) -> DependenceParts:
        size = max(_CELLS_IN_PIECE // (len(asked.rows) * (len(features) + 1)), 1)
        pieces = [
            replace(self, vectors=self.vectors[some], coefficients=self.coefficients[some])
            for some in (slice(start, start + size) for start in range(0, len(self.vectors), size))
        ]
        work = partial(RadialSum._of_few_vectors, asked=asked, features=features, pairs=pairs)
        single = np.zeros((len(features), len(asked.points)))
        excess = np.zeros((len(pairs), *asked.pair_shape))
        for more in in_parallel(work, pieces):
            single += more.single
            excess += more.excess
        return DependenceParts(single, excess)

    def _factor(self, x: Floats, columns: Mask) -> Floats:
        """The kernel on these columns alone, of shape (rows, vectors)."""
        squares = cdist(x[:, columns], self.vectors[:, columns], "sqeuclidean")
        squares *= -self.gamma
        return np.exp(squares, out=squares)

    def _of_few_vectors(
        self, asked: Replacements, features: Sequence[int], pairs: Sequence[Pair]
    ) -> DependenceParts:
        of_rows = [self._factor(asked.rows, asked.sources == j) for j in features]
        of_points = [self._factor(asked.points, asked.sources == j) for j in features]
        rest = self._factor(asked.rows, ~np.isin(asked.sources, features))
        whole, without = _means_without(of_rows, rest * asked.weights[:, None], bool(pairs))
        mean = whole @ self.coefficients
        without *= self.coefficients
        single = np.array([own @ without[j, j] - mean for j, own in enumerate(of_points)])
        places = {feature: place for place, feature in enumerate(features)}
        excess = np.empty((len(pairs), *asked.pair_shape))
        for place, pair in enumerate(pairs):
            j, k = places[pair[0]], places[pair[1]]
            if asked.crossed:
                joint = (of_points[j] * without[j, k]) @ of_points[k].T
            else:
                joint = (of_points[j] * of_points[k]) @ without[j, k]
            first, second = asked.sides(single[j], single[k])
            excess[place] = joint - first - second - mean
        return DependenceParts(single, excess)


def _means_without(factors: list[Floats], rest: Floats, in_pairs: bool) -> tuple[Floats, Floats]:
    """The sum over the rows of the whole product; and at [j, k], without the factors j and k.

    Dividing the whole product would fail where a factor has underflowed to zero.
    """
    after = [rest]
    for factor in factors[:0:-1]:
        after.insert(0, after[0] * factor)
    without = np.zeros((len(factors), len(factors), rest.shape[1]))
    before = np.ones_like(rest)
    for j, factor in enumerate(factors):
        without[j, j] = np.einsum("rs,rs->s", before, after[j])
        if in_pairs:
            up_to = before.copy()
            for k in range(j + 1, len(factors)):
                without[j, k] = without[k, j] = np.einsum("rs,rs->s", up_to, after[k])
                up_to *= factors[k]
        before *= factor
    return np.einsum("rs,rs->s", before, rest), without


@dataclass(frozen=True)
class LinearSum(Shortcut):
    """The score Σ βx, for which PD_j(z) − PD_∅ = βⱼ(zⱼ − mean xⱼ), and no pair interacts."""

    slopes: Floats

    @classmethod
    def of(cls, model: Any, target: int | None, in_log_odds: bool) -> "LinearSum | None":
        if not type(model).__module__.startswith("sklearn.linear_model"):
            return None
        slopes = getattr(model, "coef_", None)
        if not isinstance(slopes, np.ndarray) or (target is not None and not in_log_odds):
            return None
        slopes = np.atleast_2d(slopes)
        return cls(margin_shares(len(slopes), target) @ slopes)

    def at(self, x: Floats) -> Floats:
        return x @ self.slopes

    def dependences(
        self, asked: Replacements, features: Sequence[int], pairs: Sequence[Pair]
    ) -> DependenceParts:
        parts = (asked.points - asked.weights @ asked.rows) * self.slopes
        single = np.array([parts[:, asked.sources == j].sum(axis=1) for j in features])
        return DependenceParts(single, np.zeros((len(pairs), *asked.pair_shape)))
