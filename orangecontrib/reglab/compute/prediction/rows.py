"""Predictions for new rows, with their intervals, and a note on each row that is in doubt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..data.columns import numbers
from ..data.ranges import notes_from
from ..distributions.errors import UnseenErrors
from ..distributions.predictive import Predictive
from ..models import Adapter, adapter_of
from ..models.subject import class_code
from ..runtime.messages import InputError, check_level, collect_notices, notify
from ..runtime.progress import batches, stage
from ..runtime.public import renamed

_ROWS_IN_BATCH = 25_000


@dataclass(frozen=True)
class Forecasting:
    """How a model is asked about new rows."""

    adapter: Adapter
    level: float = 0.95
    new_group: bool = False
    class_code: int | None = None
    errors: UnseenErrors | None = None  # which stand in for a distribution

    def __post_init__(self) -> None:
        check_level(self.level)

    def of(self, rows: Any) -> Predictive:
        # The rows' notes tell of gaps and new levels.
        with collect_notices():
            if self.class_code is not None:
                return self.adapter.predictive_of_class(rows, self.class_code, self.new_group)
            if self.errors is not None:
                return self.errors.around(self.adapter.predict(rows))
            return self.adapter.predictive(rows, self.new_group)

    def table(
        self,
        rows: Any,
        quantiles: Sequence[float] = (),
        limit: float | None = None,
        has_y: bool = False,
    ) -> pd.DataFrame:
        """In batches, so that many rows need little memory. With `has_y`, it has their centiles."""
        if not len(rows):
            raise InputError("The data has no rows.")
        if not all(0 < probability < 1 for probability in quantiles):
            raise InputError("A quantile's probability lies between 0 and 1.")
        parts = []
        for batch in batches(len(rows), _ROWS_IN_BATCH):
            own = self.adapter.take(rows, np.arange(batch.start, batch.stop))
            with stage(batch.start / len(rows), batch.stop / len(rows)):
                parts.append(self._batch(own, quantiles, limit, has_y))
        return pd.concat(parts, ignore_index=True)

    def _batch(
        self, rows: Any, quantiles: Sequence[float], limit: float | None, has_y: bool
    ) -> pd.DataFrame:
        found = self.of(rows)
        columns: dict[str, Any] = {"prediction": found.prediction}
        columns["mean_lower"], columns["mean_upper"] = found.band_of_mean(self.level)
        columns["lower"], columns["upper"] = found.band(self.level)
        columns |= {f"quantile {each:g}": found.quantile(each) for each in quantiles}
        if limit is not None:
            columns[f"chance above {limit:g}"] = 1 - found.chance_up_to(np.full(len(rows), limit))
        if has_y and self.class_code is None:
            columns["centile"] = 100 * found.chance_up_to(numbers(self.adapter.response(rows)))
        with collect_notices():
            columns["note"] = notes_from(self.adapter.doubts(rows), len(rows))
        columns["note"][np.isnan(found.prediction)] = "the model has no prediction for these values"
        return pd.DataFrame(columns)


def _by_partitions(ask: Callable[[pd.DataFrame], pd.DataFrame], frame: Any) -> Any:
    """One row is tried at once, which shows any mistake and tells Dask the columns."""
    firsts = (frame.get_partition(place).head(1) for place in range(frame.npartitions))
    with collect_notices():
        no_rows = ask(next((each for each in firsts if len(each)), pd.DataFrame()))[:0]
    return frame.map_partitions(lambda rows: ask(rows) if len(rows) else no_rows, meta=no_rows)


@renamed(rows="frame")
def predict(
    model: Any,
    frame: Any,
    level: float = 0.95,
    exclude: Sequence[str] = (),
    *,
    quantiles: Sequence[float] = (),
    limit: float | None = None,
    new_group: bool = False,
    target_class: object = None,
) -> pd.DataFrame:
    """Each row's prediction in the response's own units, with its intervals.

    Parameters
    ----------
    model : estimator
        A fitted model. For intervals, a forest or the like must be wrapped in `Conformal`.
    frame : DataFrame, array of shape (n_rows, n_features) or Dask DataFrame
        The rows. A typical value stands in for a gap. With no column of groups, each is new.
        A Dask DataFrame gives another, which is computed a partition at a time.
    level : float, default 0.95
        The chance with which an interval should hold.
    exclude : sequence of str, optional
        Terms of a GAM to leave out, such as "s(subject)".
    quantiles : sequence of float, optional
        Probabilities, for a column with each of these quantiles of a new value.
    limit : float, optional
        A value, for a column with the chance that a new value is above it.
    new_group : bool, default False
        Whether the rows' groups count as new ones, even if the model has seen them.
    target_class : optional
        The class whose probability a classifier predicts. The default is the last.

    Returns
    -------
    DataFrame
        With the rows' index: the `prediction`, the interval of the mean from `mean_lower` to
        `mean_upper`, that of a new value from `lower` to `upper`, and a `note` if the row lies
        outside the data, has a new level or has a gap. What the model cannot tell is NaN.

    Examples
    --------
    >>> import orangecontrib.reglab as rl
    >>> gam = rl.GAM("dist ~ speed").fit(rl.EXAMPLES["cars"].load())
    >>> found = predict(gam, pd.DataFrame({"speed": [21, 30]}))
    >>> found[["prediction", "lower", "upper"]].iloc[0].round(1).tolist(), found["note"][1]
    ([65.0, 33.4, 96.6], 'speed lies outside the data')
    """
    if hasattr(frame, "map_partitions"):
        ask = partial(
            predict,
            model,
            level=level,
            exclude=exclude,
            quantiles=quantiles,
            limit=limit,
            new_group=new_group,
            target_class=target_class,
        )
        return _by_partitions(ask, frame)
    adapter = adapter_of(model).given(frame)
    if len(exclude):
        adapter = adapter.without([exclude] if isinstance(exclude, str) else exclude)
    if not (adapter.traits.has_distribution or adapter.traits.classes):
        notify("The model has no distribution, so it has no intervals. Conformal gives it some.")
    asking = Forecasting(adapter, level, new_group, class_code(adapter, target_class))
    table = asking.table(frame, quantiles, limit)
    return table.set_axis(frame.index) if isinstance(frame, pd.DataFrame) else table
