"""The adapter of MARS, whose sum of products says what can interact and needs no table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..data.axis import Axis
from ..data.levels import places_among
from ..mars.estimators import BaseMARS
from ..mars.features import UNSEEN, MARSFeature
from ..mars.terms import Product, features_in, names_in, weighted_sum
from ..runtime.arrays import Floats, Indices
from .accounts import ModelAccount, formatted, simple_figures
from .adapter import Question, level_names
from .estimators import OwnAdapter
from .features import Features
from .predictor import Predictor
from .recipes.of_mars import mars_recipe
from .recipes.recipe import ModelRecipe
from .shortcuts.verification import adds_its_terms, gives_the_same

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


class MARSAdapter(OwnAdapter):
    def __init__(self, model: BaseMARS) -> None:
        super().__init__(model)
        measure = "odds_ratio" if len(self.traits.classes) == 2 else "difference"
        self.traits = replace(self.traits, takes_gaps=True, measure=measure)

    def axis_of(self, column: str) -> Axis | None:
        feature = features_in(self.model.products_).get(column)
        is_named = feature is not None and not self._was_fitted_to_array()
        return feature.axis if feature and is_named else None

    def account(self) -> ModelAccount:
        model = self.model
        products = (
            "" if model.degree == 1 else f", and of products of up to {model.degree} of those"
        )
        methods = [
            f"It is a sum of bent lines{products} (Friedman 1991).",
            f"A forward pass added terms, and a backward pass kept {len(model.products_)} of them "
            f"by {'generalised cross-validation' if model.n_terms is None else 'request'}.",
            "A missing number gets its median.",
        ]
        if self.traits.classes:
            methods.append("The chosen terms were then fitted by logistic regression.")
        return ModelAccount(
            "a multivariate adaptive regression spline (MARS)",
            methods,
            figures=simple_figures(model),
            tables={
                "The terms. The model is the sum of each, times its coefficient.": formatted(
                    model.terms_
                )
            },
        )

    def recipe(self, stand_ins: Mapping[str, object]) -> ModelRecipe:
        classes = level_names(self.traits.classes)
        return mars_recipe(self.model, self.traits.response, classes, stand_ins)

    def predictor(self, features: Features, question: Question, probe: Floats) -> Predictor:
        """With what the model's terms tell, as far as that holds at the `probe` rows."""
        predictor = direct = super().predictor(features, question, probe)
        code, in_log_odds = question.class_code, question.in_log_odds
        axes = [features.axes[j] for j in predictor.sources]
        names = [axis.title for axis in axes]
        if not set(self.model.predictors_) <= features.origins.keys():
            return predictor
        if names == list(features.origins) and (
            products := ProductSum.of(self.model, names, [axis.levels for axis in axes], code)
        ):
            score = products.log_odds if in_log_odds else products.expected
            direct = replace(predictor, score=score, expected=products.expected)
            if not gives_the_same(direct, predictor, probe):
                direct = predictor

        terms = tuple(features.behind(names_in(term)) for term in self.model.products_[1:])
        used = np.isin(np.arange(len(features.axes)), list(frozenset().union(*terms)))
        direct = replace(direct, used=used)
        if code is not None and not in_log_odds:
            return direct  # In a probability, all the features interact.
        additive = replace(direct, terms=terms)
        return additive if adds_its_terms(additive, probe) else direct
