"""Average slopes, by central differences with a step that suits each row."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..data.columns import SECONDS_IN_DAY
from ..data.rows import Background
from ..distributions.delta_method import Averaged
from ..models.averager import Averager, changed_rows
from ..models.subject import Subject
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, counted, notify
from .population import Population

_STEP = 1e-5  # as a share of the range
_WIDE_STEP = 0.25  # in standard deviations
# A logarithm or a root bends ever more sharply towards zero. Within so many steps, it may matter.
_NEAR_ZERO = 1000
_MOST_REFINEMENTS = 12
_SETTLED = 1e-4  # A slope that a ten times shorter step changes by less is taken for exact.


def slope_table(
    subject: Subject, population: Population, features: Sequence[int], level: float
) -> pd.DataFrame:
    """A row for each number, with its average slope: for each unit or, along a date, each day."""
    rows = []
    for feature in features:
        slope = _average_slope(subject, population.rows, feature)
        slope.tell_of_causes(f"the slope of '{subject.names[feature]}'")
        figures = slope.symmetric(level)._asdict() | {"p_value": slope.p_values()}
        rows.append(pd.DataFrame({"variable": subject.names[feature], **figures}))
    return pd.concat(rows, ignore_index=True)


def _average_slope(subject: Subject, rows: Background, feature: int) -> Averaged:
    axis, averager = subject.axes[feature], subject.averager
    if axis.levels:
        raise InputError(f"'{axis.title}' has levels, and so no slope. Use contrasts.")
    known, _ = subject.known(feature)
    if not len(known) or not np.ptp(known):
        raise InputError(f"'{axis.title}' does not vary, so it has no slope here.")
    step = float(max(_STEP * np.ptp(known), 1e-12 * np.abs(known).max()))
    if _moves_in_jumps(averager, rows.x[:200], feature, step):
        steps = np.full(len(rows.x), _WIDE_STEP * known.std())
        notify(
            f"The model moves in jumps along '{axis.title}', so its slope is taken over "
            f"{_WIDE_STEP:g} standard deviations to each side."
        )
    else:
        steps = _settled_steps(averager, rows.x, feature, step)
    has_slope = np.isfinite(steps)
    if not has_slope.all():
        where = f"{axis.title} = {axis.text(rows.x[has_slope.argmin(), feature])}"
        if not has_slope.any():
            raise InputError(f"The model has no finite slope at {where}.")
        lost = counted(int((~has_slope).sum()), "row")
        notify(f"The model has no finite slope at {where}, so the average leaves out {lost}.")
        rows, steps = Background(*(part[has_slope] for part in rows)), steps[has_slope]
    per_unit = (SECONDS_IN_DAY if axis.is_date else 1) / (2 * steps)
    weighted = rows._replace(weights=per_unit * rows.weights / rows.weights.sum())
    (ends,) = averager.averages(weighted, [{feature: _either_side(rows.x, feature, steps)}])
    return ends.differences([0], [1])


def _settled_steps(averager: Averager, x: Floats, feature: int, step: float) -> Floats:
    """Each row's step. It is NaN where no step is short enough, as for sqrt(x) at 0."""
    values, first, places, counts = np.unique(x[:, feature], True, True, True)
    steps = np.full(len(values), step)
    # Many rows may also sit just on a jump, as those of x = 5 do with I(x > 5).
    doubtful = np.flatnonzero((np.abs(values) < _NEAR_ZERO * step) | (counts > 1))

    def slopes(own: Indices, lengths: Floats) -> tuple[Floats, Floats]:
        """They come with what rounding may have added to them."""
        rows = x[first[own]]
        ends = averager.at(changed_rows(rows, {feature: _either_side(rows, feature, lengths)}))
        below, above = ends.reshape(-1, 2).T
        return (above - below) / (2 * lengths), 1e-13 * np.abs(above) / lengths

    for _ in range(_MOST_REFINEMENTS):
        if not len(doubtful):
            break
        (coarse, _), (fine, noise) = (slopes(doubtful, steps[doubtful] / k) for k in (1, 10))
        doubtful = doubtful[~(np.abs(fine - coarse) <= _SETTLED * np.abs(fine) + noise)]
        steps[doubtful] /= 10
    steps[doubtful] = np.nan
    return steps[places]


def _either_side(x: Floats, feature: int, steps: Floats) -> Floats:
    return x[:, [feature]] + steps[:, None] * [-1, 1]


def _moves_in_jumps(averager: Averager, x: Floats, feature: int, step: float) -> bool:
    """Whether it is like a tree, whose slope is zero wherever it has one."""
    if averager.has_intervals or not averager.predictor.used[feature]:
        return False
    moved = x.copy()
    moved[:, feature] += step
    return bool((averager.at(moved) == averager.at(x)).mean() > 0.9)
