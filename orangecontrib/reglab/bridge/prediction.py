"""Asking any Orange model about new rows."""

import numpy as np
from Orange.base import Model
from Orange.data import Table

from ..compute.comparison.cross_validation import ScoringRows, has_whole_distribution, unseen_errors
from ..compute.distributions.errors import UnseenErrors
from ..compute.drawing.scatter import thin
from ..compute.runtime.messages import InputError, collect_notices, counted, notify
from .adapter import adapter_for
from .models import rows_if_any, seen_rows
from .roles import holdout_of, roles_of

_MOST_ROWS = 20_000
_FOLDS = 5


def errors_of(model: Model, calibration: Table | None = None) -> tuple[UnseenErrors | None, str]:
    """A model's errors on rows that it has not seen, if it needs those; and where they are from."""
    adapter = adapter_for(model)
    if adapter.traits.classes or (calibration is None and has_whole_distribution(adapter)):
        return None, ""
    table = rows_if_any(model, calibration)
    if table is None:
        notify(
            "The model has no distribution and no rows. For intervals, connect Calibration Data."
        )
        return None, ""
    if len(table) > _MOST_ROWS:
        table = table[thin(np.arange(len(table)), _MOST_ROWS)]
    with collect_notices():
        rows = ScoringRows.of({"The model": adapter}, table)
    if calibration is not None:
        if (seen := seen_rows(model, table)) is not None and seen.any():
            count = counted(int(seen.sum()), "row")
            raise InputError(
                f"The model was fitted to {count} of the Calibration Data, "
                "which would make the intervals too narrow."
            )
        return unseen_errors(adapter, rows, None), f"{len(rows.y):,} calibration rows"
    holdout = holdout_of(table, roles_of(model)).take(rows.used)
    try:
        return unseen_errors(adapter, rows, holdout.folds(_FOLDS)), f"folds for {holdout.question}"
    except ValueError as error:
        notify(f"The model has no intervals. {error} Connect Calibration Data.")
        return None, ""
