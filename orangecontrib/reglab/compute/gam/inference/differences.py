"""How the curve for one level of a factor differs from that for another."""

import numpy as np

from ...runtime.messages import InputError, quoted
from ..model.fit import Fit, covariance_root
from ..model.terms import Input, Term
from .effects import Certainty, Effect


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
    """All that the factor changes along the smooth's number, its own effect included."""
    along, factor = smooth.inputs
    if unknown := [name for name in (level, reference) if name not in factor.levels]:
        raise InputError(
            f"'{factor.axis.title}' has no level '{unknown[0]}': {quoted(factor.levels)}."
        )
    x = np.linspace(*along.limits, n_points)
    rows = []
    places: list[int] = []
    for term, place in fit.design.places():
        if term.predictor == smooth.predictor and {factor} <= set(term.inputs) <= {along, factor}:
            own = _columns(term, along, x, factor.levels.index(level))
            other = _columns(term, along, x, factor.levels.index(reference))
            rows.append(own - other)
            places += range(place.start, place.stop)
    contrast = np.hstack(rows)
    covariance = fit.covariance_of(unconditional=certainty.simultaneous)
    root = contrast @ covariance_root(covariance[np.ix_(places, places)])
    label = f"{factor.axis.title}: {level} − {reference}"
    values = contrast @ fit.beta[places]
    df = fit.band_df_of(smooth.label)
    return Effect.of(label, (along.axis,), (x,), values, root, certainty, df)


def _columns(term: Term, along: Input, x: np.ndarray, code: int) -> np.ndarray:
    values = np.array(
        [x if each == along else np.full(len(x), float(code)) for each in term.inputs]
    )
    return term.columns(values)
