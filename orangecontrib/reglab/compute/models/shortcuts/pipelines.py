"""A short cut through a scikit-learn pipeline whose preprocessing works column by column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn import preprocessing
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import MissingIndicator, SimpleImputer
from sklearn.pipeline import FeatureUnion, Pipeline

from ...data.columns import as_dense
from ...runtime.arrays import Floats, Indices
from .boosters import takes_absent_for_missing
from .shortcut import DependenceParts, Pair, Replacements, Shortcut

_BY_COLUMN = (
    MissingIndicator, SimpleImputer, preprocessing.Binarizer, preprocessing.KBinsDiscretizer,
    preprocessing.MaxAbsScaler, preprocessing.MinMaxScaler, preprocessing.OneHotEncoder,
    preprocessing.OrdinalEncoder, preprocessing.PowerTransformer,
    preprocessing.QuantileTransformer, preprocessing.RobustScaler,
    preprocessing.SplineTransformer, preprocessing.StandardScaler, preprocessing.TargetEncoder,
)  # fmt: skip


def works_by_column(step: Any) -> bool:
    """Whether each column that it puts out is made from one column that goes in."""
    if type(step) is Pipeline:
        return all(works_by_column(inner) for _, inner in step.steps)
    if type(step) is ColumnTransformer:
        return all(works_by_column(inner) for _, inner, _ in step.transformers_)
    if type(step) is FeatureUnion:
        return all(works_by_column(inner) for _, inner in step.transformer_list)
    if type(step) is preprocessing.FunctionTransformer:
        return step.func is None or isinstance(step.func, np.ufunc)
    return step is None or isinstance(step, str | SelectorMixin) or type(step) in _BY_COLUMN


@dataclass(frozen=True)
class Preprocessed(Shortcut):
    """`last` is the short cut of the pipeline's last step, and `as_input` makes its input."""

    pipeline: Pipeline
    as_input: Callable[[Floats], Any]
    last: Shortcut

    def at(self, x: Floats) -> Floats:
        return self.last.at(self._transformed(x))

    def dependences(
        self, asked: Replacements, features: Sequence[int], pairs: Sequence[Pair]
    ) -> DependenceParts:
        x = np.vstack([asked.rows, asked.points])
        transformed = self._transformed(x)
        rows, points = np.split(transformed, [len(asked.rows)])
        sources = asked.sources[self._origins(x, transformed)]
        inner = asked._replace(rows=rows, points=points, sources=sources)
        return self.last.dependences(inner, features, pairs)

    def is_quicker(self, n_variants: int) -> bool:
        return self.last.is_quicker(n_variants)

    def _transformed(self, x: Floats) -> Floats:
        table = self.as_input(x)
        for _, step in self.pipeline.steps[:-1]:
            if step is not None and not isinstance(step, str):
                table = step.transform(table)
        return as_dense(table, np.nan if takes_absent_for_missing(self.pipeline[-1]) else 0.0)

    def _origins(self, x: Floats, transformed: Floats) -> Indices:
        """For each transformed column, the place of the column of `x` that it is made from.

        Hold constant all the columns whose place has some binary digit set: a transformed column
        then changes just if its origin has that digit. One that is constant anyway gets place 0.
        """
        origins = np.zeros(transformed.shape[1], dtype=np.intp)
        places = np.arange(x.shape[1])
        for digit in range((x.shape[1] - 1).bit_length()):
            held = self._transformed(np.where(places >> digit & 1, x[0], x))
            is_same = (held == transformed) | (np.isnan(held) & np.isnan(transformed))
            origins[~is_same.all(axis=0)] += 1 << digit
        return origins
