"""Any Orange model, ready to explain and predict one row after another."""

from functools import cached_property

import numpy as np
from Orange.base import Model
from Orange.data import Domain, Table

from ..compute.data.axis import Axis
from ..compute.data.columns import numbers
from ..compute.distributions import Distribution, Normal
from ..compute.drawing.scatter import thin
from ..compute.models.attribution import Attribution, TermAttribution, TooEntangledError
from ..compute.marginal.extrapolation import KnownRows
from ..compute.models.gam_averager import GAMAverager
from ..compute.marginal.population import populations
from ..compute.distributions.predictive_density import Outlook, outlook_of, outlook_of_classes
from ..compute.runtime.arrays import Floats
from ..compute.runtime.messages import InputError
from .domains import axis_of, recoded, require
from .explain import class_names, explained, note_unseen_levels
from .marginal import averager_for

_MOST_BACKGROUND = 5000
_MOST_KNOWN_CELLS = 10_000_000
_PERMUTATIONS = 200


class RowExplainer:
    """Its rows are arrays of `variables`. They are held against the `background` table."""

    def __init__(self, model: Model, background: Table, target_class: str) -> None:
        found = explained(model, background, target_class, "probability")
        self.model = model
        self.variables = found.variables
        self.averager = averager_for(model, found, fills_gaps=True)
        (self.population,) = populations(self.averager, most_rows=_MOST_BACKGROUND)
        self.attribution = self._attribution()
        subject = found.subject
        rows = thin(np.flatnonzero(subject.weights > 0), _MOST_KNOWN_CELLS // len(self.variables))
        self.known = KnownRows(subject.take(rows), subject.axes, self.averager.used)
        self._domain = Domain(self.variables)

    @property
    def response_axis(self) -> Axis:
        return axis_of(self.model.domain.class_var)

    @property
    def assumes_normal(self) -> bool:
        """Whether its distribution is borrowed from its residuals."""
        return not (isinstance(self.averager, GAMAverager) or class_names(self.model))

    def row_of(self, data: Table, index: int) -> Floats:
        used = [v for v, own in zip(self.variables, self.averager.used, strict=True) if own]
        require(data, used)
        rows = data[index : index + 1]
        note_unseen_levels(rows, used)
        values = recoded(rows, self._domain).to_dense().X[0].astype(float)
        return np.where(np.isinf(values), np.nan, values)

    def table_of(self, row: Floats) -> Table:
        return Table.from_numpy(self._domain, row[None].copy())

    def outlook(self, row: Floats, prediction: float) -> Outlook | None:
        if isinstance(self.averager, GAMAverager):
            return self._outlook_of_gam(self.averager, row)
        if classes := class_names(self.model):
            return outlook_of_classes(classes, self.model(self.table_of(row), Model.Probs)[0])
        spread = self._spread_of_residuals
        if not spread > 0:
            return None
        return outlook_of(lambda n: Normal(np.full(n, prediction), np.full(n, spread)))

    def _attribution(self) -> Attribution | TermAttribution:
        if isinstance(self.averager, GAMAverager):
            try:
                return TermAttribution(self.averager, self.population.rows)
            except TooEntangledError:
                pass
        return Attribution(self.averager, self.population.rows, _PERMUTATIONS, random_state=0)

    def _outlook_of_gam(self, averager: GAMAverager, row: Floats) -> Outlook | None:
        fit = averager.fit
        if isinstance(self.attribution, TermAttribution):
            eta = self.attribution.predictors(row)[:, None]
        else:
            eta = averager.predictors(row[None])
        if classes := fit.response.classes:
            return outlook_of_classes(classes, fit.probabilities(eta)[0])
        if fit.family.name in ("quantile", "expectile"):  # They say nothing of the rest.
            return None

        def repeated(count: int) -> Distribution:
            return fit.of_new_rows(np.repeat(eta, count, axis=1))

        return outlook_of(repeated, fit.response.in_own_units)

    @cached_property
    def _spread_of_residuals(self) -> float:
        """NaN if the background has no response."""
        rows = self.population.rows
        try:
            observed = numbers(self.averager.subject.target())[rows.rows]
        except InputError:
            return np.nan
        squares = (observed - self.averager.at(rows.x)) ** 2
        is_known = np.isfinite(squares)
        if not is_known.any():
            return np.nan
        return float(np.sqrt(np.average(squares[is_known], weights=rows.weights[is_known])))
