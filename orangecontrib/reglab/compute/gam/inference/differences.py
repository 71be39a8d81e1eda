"""How the curve for one level of a factor differs from that for another."""

import contextlib
import functools
from typing import Any

import numpy as np
import pandas as pd

from ...data.columns import numbers
from ...data.levels import places_among
from ...runtime.arrays import Floats
from ...runtime.messages import InputError, quoted
from ..formula.expressions import AsFactor
from ..formula.inverses import steps_back
from ..model.fit import Fit, covariance_root
from ..model.terms import Input, Term
from .averages import Settings, average
from .effects import Certainty, Effect
from .estimands import GAMEstimand


def by_factor_curves(fit: Fit) -> list[Term]:
    """One term for each smooth of one number that has a curve for every level of a factor."""
    curves = {}
    for term in fit.design.terms:
        if term.by is not None and len(term.inputs) == 2:
            along, by = term.inputs
            if by.levels and not along.levels:
                curves[term.predictor, term.inputs] = term
    return list(curves.values())


def level_difference(
    fit: Fit, smooth: Term, level: str, reference: str, certainty: Certainty, n_points: int = 100
) -> Effect:
    """The difference of the linear predictors along the smooth's number, with all else average."""
    along, factor = smooth.inputs
    codes = places_among(factor.levels, [str(reference), str(level)])
    if (codes < 0).any():
        unknown = (reference, level)[codes.argmin()]
        raise InputError(
            f"'{factor.axis.title}' has no level '{unknown}': {quoted(factor.levels)}."
        )
    x = np.linspace(*along.limits, n_points)
    points = {along: np.tile(x, 2), factor: np.repeat(codes, n_points).astype(float)}
    frame = pd.DataFrame(
        _column_behind(along, points[along]) | _column_behind(factor, points[factor])
    )
    moved = fit.design.following(points, frame)
    of_factor = {each for each in moved if set(each.columns) & set(factor.columns)}

    def differs(term: Term) -> bool:
        # A smooth of another number is centred, so its average is zero.
        has_mean = term.is_parametric or moved.keys() >= set(term.inputs)
        is_own = term.predictor == smooth.predictor and not of_factor.isdisjoint(term.inputs)
        return is_own and has_mean

    own = fit.without([term.label for term in fit.design.terms if not differs(term)])
    row = {each: _average_of(each) for each in own.design.inputs}
    predictor = GAMEstimand.linear("", np.eye(fit.design.n_predictors)[smooth.predictor])
    (both,) = average(own, predictor, row, np.ones(1), [Settings.same_in_all_rows(moved)])
    change = both.differences(slice(n_points), slice(n_points, None))
    assert change.gradient is not None
    covariance = np.asarray(own.covariance_of(unconditional=certainty.simultaneous))
    root = change.gradient[: len(covariance)].T @ covariance_root(covariance)
    label = f"{factor.axis.title}: {level} − {reference}"
    change.tell_of_causes(label)
    df = fit.band_df_of(smooth.label)
    return Effect.of(label, (along.axis,), (x,), change.estimates, root, certainty, df)


def _column_behind(variable: Input, values: Floats) -> dict[str, Any]:
    """The column at which the input has these values, by its name, if that can be told."""
    column: Any = variable.axis.column(values)
    if isinstance(variable.expression, AsFactor):
        with contextlib.suppress(InputError):  # It may be used as a number too.
            column = numbers(column, from_text=True)
    elif (steps := steps_back(variable.expression)) is None:
        return {}
    else:
        column = functools.reduce(lambda x, step: step(x), steps, column)
    return {variable.columns[0]: column}


def _average_of(variable: Input) -> Floats:
    """An unseen level has the average effect."""
    return np.full((1, 1), float(len(variable.levels)) or variable.mean)
