"""Auto GAM as an Orange learner."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd
from Orange.data import Domain, Table
from Orange.preprocess import Preprocess

from ..compute.data.folds import Holdout
from ..compute.data.roles import ROW_ORDER, ColumnRoles
from .domains import target_of
from .estimators import LabLearner
from .gam import GAMModel
from .roles import holdout_of, sizes_in, with_roles
from .tables import all_variables, row_weights, to_frame

if TYPE_CHECKING:
    from ..compute.search import AutoGAMRegressor, SearchMonitor
    from ..compute.search.running import Searched


class AutoGAMModel(GAMModel):
    """A GAM that a search has found. It keeps the search's `steps`, and its `options`."""

    def __init__(
        self, found: Searched, options: dict[str, object], domain: Domain, training: pd.DataFrame
    ) -> None:
        super().__init__(found.gam, domain, training)
        self._steps = found.steps.to_dict("list")  # as literals, for when the model is saved
        self.was_stopped = found.was_stopped
        self.options = options
        self.candidates = domain.attributes

    @property
    def steps(self) -> pd.DataFrame:
        return pd.DataFrame(self._steps)

    def refitted(self, data: Table) -> GAMModel:
        """The whole search again, since these rows would have led to other terms."""
        from ..compute.search import AutoGAMRegressor

        as_first_saved = AutoGAMRegressor(predicts="rows", edition=1)
        learner = AutoGAMLearner(as_first_saved.set_params(**self.options))
        learner.roles = self.roles
        names = {variable.name for variable in self.candidates}
        others = [v for v in all_variables(data.domain) if v.name in self.roles.columns - names]
        domain = Domain(self.candidates, self.domain.class_var, others)
        return learner(Table.from_table(domain, data))


class AutoGAMLearner(LabLearner):
    """The search as an Orange learner, of numbers or of classes. It gives a `GAMModel`.

    Parameters
    ----------
    estimator : AutoGAMRegressor, optional
        Its parameters are those of the search, whatever the target is.
    preprocessors : iterable of Preprocess, optional
        They are applied first, except for their rescaling of columns.
    monitor : SearchMonitor, optional
        It is told of each step, and may stop the search.
    """

    takes_exposure = True

    def __init__(
        self,
        estimator: AutoGAMRegressor | None = None,
        preprocessors: Iterable[Preprocess] | None = None,
        monitor: SearchMonitor | None = None,
    ) -> None:
        from ..compute.search import AutoGAMRegressor

        super().__init__(AutoGAMRegressor() if estimator is None else estimator, preprocessors)
        self.monitor = monitor
        self.name = "Auto GAM"

    def holdout(self, data: Table) -> Holdout:
        """How its search holds rows out."""
        kept_out = self.estimator.exclude or ()
        dates = [v for v in data.domain.attributes if v.is_time and v.name not in kept_out]
        roles = self.roles.filled_from(ColumnRoles(time=self.estimator.time or ""))
        return holdout_of(data, roles, self.estimator.predicts, to_frame(data, dates))

    def _with_roles(self, data: Table) -> Table:
        """The time is a feature even if it is a meta, since its trend and cycles are of use."""
        keeps_groups = self.estimator.predicts in ("rows", "later")
        data = with_roles(data, self.roles, keeps_groups)
        domain = data.domain
        times = [v for v in domain.metas if v.name == self.roles.time and v.is_continuous]
        if not times:
            return data
        metas = [v for v in domain.metas if v not in times]
        return data.transform(Domain([*domain.attributes, *times], domain.class_vars, metas))

    def fit_storage(self, data: Table) -> AutoGAMModel:
        from ..compute.search import SearchMonitor
        from ..compute.search.running import SearchOptions, search

        target = target_of(data.domain)
        frame = to_frame(data, [*data.domain.attributes, target])
        features = frame.drop(columns=target.name)
        options = SearchOptions(**self.estimator.get_params())
        # A stored workflow may name columns that this table lacks.
        options = replace(
            options,
            force=[name for name in options.force if name in features],
            exclude=[name for name in options.exclude if name in features],
            directions={n: own for n, own in (options.directions or {}).items() if n in features}
            or None,
        )
        monitor = self.monitor or SearchMonitor()
        holdout, exposure = self.holdout(data), None
        if name := self.roles.exposure:
            frame[name] = sizes_in(data, name, "exposure")
            exposure = frame[name].where(frame[name] > 0)
        y, weights = frame[target.name], row_weights(data)
        found = search(features, y, weights, options, monitor, holdout, exposure)
        if found.was_stopped:
            options = replace(options, max_steps=len(found.steps))
        model = AutoGAMModel(found, vars(options), data.domain, frame)
        if holdout.use == "later":
            model.roles = ColumnRoles(
                time=holdout.name if holdout.name in data.domain else ROW_ORDER
            )
        return model
