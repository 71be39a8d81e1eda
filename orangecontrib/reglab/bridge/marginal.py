"""Any Orange model, ready to have its predictions averaged in the user's own variables."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from Orange.base import Model
from Orange.data import Domain, Table

from ..compute.data.typical import with_gaps_filled
from ..compute.distributions import Band
from ..compute.explain import Curves
from ..compute.models.predictor import Background
from ..compute.models.averager import Averager
from ..compute.gam.inference.estimands import Estimand, Statistic, gam_estimand, gam_log_odds
from ..compute.marginal.estimators import plain_averager
from ..compute.models.gam_averager import GAMAverager
from ..compute.gam.model.block_rows import GAMColumns
from ..compute.runtime.arrays import Floats
from .domains import frame_of, roots
from .explain import Explained
from .gam import GAMModel


def averager_for(
    model: Model, found: Explained, statistic: Statistic = "mean", fills_gaps: bool = False
) -> Averager:
    """`found` is on the scale of probabilities. With `fills_gaps`, a GAM predicts every row."""
    if isinstance(model, GAMModel):
        estimand = gam_estimand(model.estimator.fit_, statistic, class_code(model, found))
        return GAMAverager(found.subject, gam_columns(model, found, fills_gaps), estimand)
    name = model.domain.class_var.name
    if found.target_class:
        of_class = Estimand.of_class(f"{name} = {found.target_class}")
        return plain_averager(found.subject, of_class, statistic)
    return plain_averager(found.subject, Estimand(name), statistic)


def with_bands(
    model: GAMModel,
    scale: str,
    level: float,
    found: Explained,
    rows: Background,
    curves: Sequence[Curves],
) -> list[Curves]:
    """A GAM's partial dependences over these rows, with their confidence bands."""
    fit, code = model.estimator.fit_, class_code(model, found)
    if code is not None and scale == "log_odds":
        estimand = gam_log_odds(fit, code)
    else:
        estimand = gam_estimand(fit, "mean", code)
    averager = GAMAverager(found.subject, gam_columns(model, found, fills_gaps=True), estimand)
    averages = averager.averages(rows, [{each.grid.index: each.grid.values} for each in curves])
    banded = []
    for own, averaged in zip(curves, averages, strict=True):
        whole = averaged.within(averager.estimand, level)
        changes = averaged.differences([0], slice(None)).symmetric(level)
        bands = Band(whole.lower, whole.upper), Band(changes.lower, changes.upper)
        banded.append(replace(own, band=bands[0], centred_band=bands[1]))
    return banded


def class_code(model: GAMModel, found: Explained) -> int | None:
    """The place of the explained class among the GAM's own."""
    if not found.target_class:
        return None
    return model.estimator.fit_.response.classes.index(found.target_class)


def gam_columns(model: GAMModel, found: Explained, fills_gaps: bool) -> GAMColumns:
    features = Domain(found.variables)
    origins = {}
    for variable in model.domain.attributes:
        sources = roots(variable, found.data.domain) or found.variables
        origins[variable.name] = frozenset(map(found.variables.index, sources))

    def frame(x: Floats, names: Sequence[str]) -> pd.DataFrame:
        columns = frame_of(Table.from_numpy(features, x), [model.domain[name] for name in names])
        if model.takes_gaps or not fills_gaps:
            return columns
        return with_gaps_filled(columns, {name: model.typical[name] for name in names})

    return GAMColumns(model.estimator, origins, frame)
