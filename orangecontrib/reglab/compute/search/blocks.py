"""Each term as columns at the rows that the search works on."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..data.folds import Fold, Holdout, error_of_sum
from ..gam.building import assemble
from ..gam.building.draft import Variables
from ..gam.fitting.hyperprior import Pool, log_variances, pools_of
from ..gam.formula import Formula, SmoothSpec, TermSpec
from ..gam.model.terms import Leniency, Term
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, collect_notices
from ..runtime.progress import stage
from .split_matrix import SplitMatrix

_MOST_KEPT_VALUES = 12_000_000
_FOLDS = {"rows": 10, "groups": 10, "later": 6}


@dataclass(frozen=True, eq=False)
class TermColumns:
    """`spec` has the sizes that the rows allowed."""

    spec: TermSpec
    term: Term
    values: SplitMatrix  # (rows, coefficients)

    @property
    def size(self) -> int:
        return self.term.size

    @cached_property
    def mean_squares(self) -> Floats:
        return self.values.sums_of_squares() / self.values.shape[0]

    @cached_property
    def smoothest_first(self) -> Indices:
        """The columns in order: a curve's line, and then its ever finer wiggles."""
        last = self.term.penalties[0]
        return np.argsort(last / np.maximum(self.mean_squares, 1e-300), kind="stable")

    @cached_property
    def pools(self) -> list[Pool]:
        return pools_of(self.term)

    @cached_property
    def log_variances(self) -> Floats:
        return log_variances(self.term, self.mean_squares)


class SearchRows:
    """The sample of the rows. It keeps the columns that were last asked for."""

    def __init__(
        self,
        frame: pd.DataFrame,
        y: Floats,
        weights: Floats,
        holdout: Holdout | None = None,
        offset: Floats | None = None,
    ) -> None:
        self.frame = frame
        self.y = y
        self.weights = weights
        self.holdout = holdout or Holdout.at_random(len(y))
        self.offset = offset  # the centred log of an exposure
        self.gamma = 1.0  # Rows that go together count as 1/gamma as many independent ones.
        self._kept: dict[TermSpec, TermColumns | None] = {}

    def __len__(self) -> int:
        return len(self.y)

    @property
    def are_independent(self) -> bool:
        return self.holdout.use == "rows"

    @cached_property
    def folds(self) -> list[Fold]:
        return self.holdout.folds(_FOLDS[self.holdout.use])

    @cached_property
    def tested(self) -> Indices:
        """The rows on which errors are measured."""
        return np.sort(np.concatenate([fold.test for fold in self.folds]))

    def tempered(self, gamma: float) -> "SearchRows":
        """The same rows and columns, with another gamma."""
        other = copy.copy(self)
        other.gamma, other._kept = gamma, self._kept
        return other

    def error_of_sum(self, values: Floats) -> float:
        """The standard error of a sum over the tested rows."""
        if self.are_independent:
            return float(values.std() * np.sqrt(len(values)))
        return float(np.nan_to_num(error_of_sum(values, np.ones(len(values)), self._units)))

    @cached_property
    def _units(self) -> Indices:
        return self.holdout.take(self.tested).units()

    def columns(self, spec: TermSpec) -> TermColumns | None:
        """None if these rows cannot have the term."""
        found = self._kept.pop(spec) if spec in self._kept else self._build(spec)
        self._kept[spec] = found
        return found

    def forget_oldest(self) -> None:
        """Until the rest fit in a bounded memory."""
        n_values = 0
        for spec, kept in reversed(list(self._kept.items())):
            n_values += 0 if kept is None else kept.values.n_stored
            if n_values > _MOST_KEPT_VALUES:
                del self._kept[spec]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_kept": {}}

    def _build(self, spec: TermSpec) -> TermColumns | None:
        with collect_notices(), stage(0, 0):
            columns = {each: each.values(self.frame) for each in spec.variables}
            variables = Variables(columns, self.y, self.weights, Leniency(fills_gaps=True))
            try:
                model = assemble([Formula("", (), (spec,))], variables, True, shrinks_all=True)
            except (InputError, np.linalg.LinAlgError):
                return None
            term = model.design.terms[-1]
            if term.kind == "intercept" or term.directions is not None or term.is_free.any():
                return None
            values = term.columns(variables.sample.values(term.inputs))
        if isinstance(spec, SmoothSpec):
            sizes = zip(spec.margins, model.sizes[spec.text], strict=False)
            spec = replace(spec, margins=tuple(replace(margin, k=k) for margin, k in sizes))
            if any(margin.k == 2 for margin in spec.margins):
                return None
        return (
            TermColumns(spec, term, SplitMatrix.of(values)) if np.isfinite(values).all() else None
        )
