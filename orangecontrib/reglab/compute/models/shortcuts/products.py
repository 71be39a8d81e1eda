"""A MARS model as its sum of products, which says what can interact and needs no table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...data.levels import places_among
from ...mars.estimators import BaseMARS
from ...mars.features import UNSEEN, MARSFeature
from ...mars.terms import Product, features_in, names_in, weighted_sum
from ...runtime.arrays import Floats, Indices
from .verification import adds_its_terms, gives_the_same
from ..predictor import Predictor

Levels = Sequence[Sequence[str]]  # for each of a predictor's columns; a number has none


@dataclass(frozen=True)
class _Column:
    place: int
    feature: MARSFeature
    codes: Indices  # the model's own, for each of the column's levels

    def values(self, x: Floats) -> Floats:
        own = x[:, self.place]
        if not self.feature.axis.levels:
            return self.feature.from_numbers(np.ascontiguousarray(own))
        return np.r_[self.codes, np.nan][np.nan_to_num(own, nan=-1).astype(np.intp)]


@dataclass(frozen=True)
class ProductSum:
    """The model's predictions from a predictor's columns. `target` is the place of a class."""

    terms: Sequence[Product]
    coefficients: Floats
    columns: Sequence[_Column]
    target: int | None

    @classmethod
    def of(
        cls, model: BaseMARS, names: Sequence[str], levels: Levels, target: int | None
    ) -> "ProductSum | None":
        """None if a column has levels that are new to the model, which must then tell of them."""
        columns = []
        for name, feature in features_in(model.products_).items():
            place = names.index(name)
            codes = places_among(feature.axis.levels, levels[place])
            if (codes == UNSEEN).any() or bool(levels[place]) != bool(feature.axis.levels):
                return None
            columns.append(_Column(place, feature, codes))
        coefficients = model.coefficients_
        if target is not None and coefficients.shape[1] == 1:
            coefficients = coefficients * [-0.5, 0.5]
        return cls(model.products_, coefficients, columns, target)

    def expected(self, x: Floats) -> Floats:
        sums = self._sums(x)
        if self.target is None:
            return sums[:, 0]
        return special.softmax(sums, axis=1)[:, self.target]

    def log_odds(self, x: Floats) -> Floats:
        """The classes' sums add up to zero, so of two, one is half their difference."""
        sums = self._sums(x)
        return sums[:, self.target] * (2 if sums.shape[1] == 2 else 1)

    def _sums(self, x: Floats) -> Floats:
        values = {column.feature.name: column.values(x) for column in self.columns}
        return weighted_sum(self.terms, self.coefficients, values, len(x))


def with_products(
    predictor: Predictor,
    model: BaseMARS,
    names: Sequence[str],
    levels: Levels,
    target: int | None,
    in_log_odds: bool,
    probe: Floats,
) -> Predictor:
    """With what the model's terms tell, as far as that holds at the `probe` rows."""
    if not set(model.predictors_) <= set(names):
        return predictor
    direct = predictor
    if (products := ProductSum.of(model, names, levels, target)) is not None:
        score = products.log_odds if in_log_odds else products.expected
        direct = replace(predictor, score=score, expected=products.expected)
        if not gives_the_same(direct, predictor, probe):
            return predictor
    terms = tuple(
        frozenset(int(predictor.sources[names.index(name)]) for name in names_in(term))
        for term in model.products_[1:]
    )
    used = np.isin(np.arange(len(predictor.used)), list(frozenset().union(*terms)))
    direct = replace(direct, used=used)
    if target is not None and not in_log_odds:
        return direct  # In a probability, all the features interact.
    additive = replace(direct, terms=terms)
    return additive if adds_its_terms(additive, probe) else direct
