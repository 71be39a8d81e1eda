"""Any Orange model, ready to explain and predict one row after another."""

import itertools
from dataclasses import replace
from functools import cached_property

import numpy as np
from Orange.base import Model
from Orange.data import Table

from ..compute.data.axis import Axis
from ..compute.data.columns import numbers
from ..compute.distributions import Normal
from ..compute.distributions.predictive_density import (
    INTERVAL_LEVEL,
    PredictiveDensity,
    density_of,
    density_of_classes,
)
from ..compute.drawing.scatter import thin
from ..compute.marginal.extrapolation import KnownRows
from ..compute.marginal.population import populations
from ..compute.models.subject import class_code
from ..compute.prediction.rows import Forecasting
from ..compute.prediction.scenarios import spans_of
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError, collect_notices
from .adapter import adapter_for
from .domains import axis_of, require
from .explain import explained
from .prediction import errors_of

_MOST_BACKGROUND = 5000
_MOST_KNOWN_CELLS = 10_000_000
_PERMUTATIONS = 200


class RowExplainer:
    """Its rows are arrays of `variables`. They are held against the `background` table."""

    def __init__(self, model: Model, background: Table, target_class: str) -> None:
        found = explained(model, background, target_class, "probability", as_rate=False)
        self.model = model
        self.subject = subject = found.subject
        self._adapter, self._coder = adapter_for(model), found.coder
        self._target_class = found.target_class
        (self.population,) = populations(subject, most_rows=_MOST_BACKGROUND)
        self.attribution = subject.averager.attribution(self.population.rows, _PERMUTATIONS, 0)
        rows = thin(np.flatnonzero(subject.weights > 0), _MOST_KNOWN_CELLS // len(subject.axes))
        self.known = KnownRows(subject.take(rows), subject.axes, subject.predictor.used)

    @property
    def response_axis(self) -> Axis:
        return axis_of(self.model.domain.class_var)

    def row_of(self, data: Table, index: int) -> Floats:
        require(data, itertools.compress(self._coder.variables, self.subject.predictor.used))
        rows = data[index : index + 1]
        self._coder.note_unseen_levels(rows)
        return self._coder.read(rows)[0]

    def table_of(self, rows: Floats) -> Table:
        """Of one row, or of several."""
        return self._coder.table(np.atleast_2d(rows).T)

    @cached_property
    def spans(self) -> dict[str, str]:
        """Of the variables that could be set. A group is none of those."""
        spans = spans_of(self.subject)
        names = (self.subject.names[j] for j in self.subject.averager.with_effects)
        return {name: spans[name] for name in names if name in spans}

    @cached_property
    def asking(self) -> Forecasting:
        """As Predict asks, so that both give the same intervals."""
        code = class_code(self._adapter, self._target_class or None)
        with collect_notices():
            errors = errors_of(self.model)[0]
        return Forecasting(self._adapter, INTERVAL_LEVEL, class_code=code, errors=errors)

    def density(self, row: Floats, prediction: float) -> PredictiveDensity | None:
        """A model with no distribution gets its errors in folds or, failing those, a normal."""
        traits = self._adapter.traits
        if traits.classes:
            with collect_notices():  # They have been given with the prediction.
                chances = self._adapter.predict(self.table_of(row))[0]
            return density_of_classes(traits.classes, chances)
        if not traits.fits_whole_distribution:
            return None
        if (repeated := self.subject.averager.distribution_at(row)) is not None:
            own = density_of(repeated, traits.transform[1] if traits.transform else np.asarray)
            lower, upper = self.asking.of(self.table_of(row)).band(INTERVAL_LEVEL)
            return own and replace(own, interval=(float(lower[0]), float(upper[0])))
        if (errors := self.asking.errors) is not None:
            return density_of(lambda n: errors.law(np.full(n, prediction)))
        spread = self._spread_of_residuals
        if not spread > 0:
            return None
        normal = density_of(lambda n: Normal(np.full(n, prediction), np.full(n, spread)))
        return normal and replace(normal, is_assumed=True)

    @cached_property
    def _spread_of_residuals(self) -> float:
        """NaN if the background has no response."""
        rows = self.population.rows
        try:
            observed = numbers(self.subject.target())[rows.rows]
        except InputError:
            return np.nan
        squares = (observed - self.subject.predictor.at(rows.x)) ** 2
        is_known = np.isfinite(squares)
        if not is_known.any():
            return np.nan
        return float(np.sqrt(np.average(squares[is_known], weights=rows.weights[is_known])))
