"""Maps of the slope along time, which show where a trend rises."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...data.columns import SECONDS_IN_DAY
from ...runtime.arrays import Floats
from ..inference.averages import Settings, average
from ..inference.effects import Certainty, Effect
from ..inference.estimands import GAMEstimand
from ..model.fit import covariance_root
from ..model.terms import Input, Term
from .maps import as_map, map_places
from .panels import Slicing, bare_panel
from .parts import EffectPanel, ModelRows, scale_of
from .surfaces import surface_of

_POINTS = 41


def trend_maps(model: ModelRows, certainty: Certainty, slicing: Slicing) -> Iterator[EffectPanel]:
    """For the first term of each formula that has a longitude, a latitude and one more number."""
    done = set()
    for term in model.gam.fit_.design.terms:
        places = map_places(term.inputs)
        is_in_time = len(term.inputs) == 3 and not any(each.levels for each in term.inputs)
        if places is None or not is_in_time or term.predictor in done:
            continue
        done.add(term.predictor)
        for moving, held in slicing.slices(term):
            yield as_map(_trend_map(model, term, moving, held, certainty), term.inputs)


def _trend_map(
    model: ModelRows,
    term: Term,
    moving: tuple[int, ...],
    held: dict[int, float],
    certainty: Certainty,
) -> EffectPanel:
    ((place, moment),) = held.items()
    time = term.inputs[place]
    grid = tuple(
        np.array([moment]) if each is time else np.linspace(*each.limits, _POINTS)
        for each in term.inputs
    )
    points = dict(zip(term.inputs, term.crossed(grid), strict=True))
    slope, root = _slopes(model, term.predictor, points, time, certainty)
    axes = tuple(each.axis for each in term.inputs)
    label = f"Trend along {time.axis.title}"
    effect = Effect.of(label, axes, grid, slope, root, certainty, np.inf)
    rows = [np.where(model.used, term.inputs[i].encode(model.frame), np.nan) for i in moving]
    with_no_residuals = np.array([*rows, np.full(len(rows[0]), np.nan)])
    panel = bare_panel(model.gam, term, moving, held)
    unit = "day" if time.axis.is_date else f"unit of {time.axis.title}"
    return replace(
        panel,
        key=f"slope of {panel.key}",
        label=label,
        scale=f"Change in {scale_of(model.gam, term.predictor)} for each {unit}",
        effects={0: effect},
        places=(rows[0], rows[1]),
        surface=surface_of(effect, moving, with_no_residuals, np.asarray, certainty.random_state),
    )


def _slopes(
    model: ModelRows, predictor: int, points: dict[Input, Floats], time: Input, certainty: Certainty
) -> tuple[Floats, Floats]:
    """Of all the terms in these variables together, with the root of their covariance."""
    fit = model.gam.fit_

    def counts(term: Term) -> bool:
        is_own = term.predictor == predictor and time in term.inputs
        return is_own and set(term.inputs) <= points.keys()

    own = fit.without([term.label for term in fit.design.terms if not counts(term)])
    step = 1e-4 * (np.ptp(time.limits) or 1)
    moved = {each: np.tile(values, 2) for each, values in points.items()}
    moved[time] = np.r_[points[time] - step, points[time] + step]
    row = {each: np.array([each.limits[0]], dtype=float) for each in own.design.inputs}
    estimand = GAMEstimand.linear("", np.eye(fit.design.n_predictors)[predictor])
    (both,) = average(own, estimand, row, np.ones(1), [Settings.same_in_all_rows(moved)])
    count = len(points[time])
    change = both.differences(slice(count), slice(count, None))
    assert change.gradient is not None
    covariance = np.asarray(own.covariance_of(unconditional=certainty.simultaneous))
    root = change.gradient[: len(covariance)].T @ covariance_root(covariance)
    unit = (SECONDS_IN_DAY if time.axis.is_date else 1) / (2 * step)
    return unit * change.estimates, unit * root
