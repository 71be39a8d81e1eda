"""The values that a feature is set to: those that the user gives, or the usual ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.axis import Axis
from ..data.typical import commonest_first, weighted_quantiles
from ..models.subject import Subject
from ..runtime.arrays import Floats
from ..runtime.messages import notify

# A first level with less than this share of an average level's rows is too shaky a reference.
_LEAST_SHARE_OF_REFERENCE = 0.25
# A number goes between the first of these pairs of quantiles that differ.
_SPANS = ((0.25, 0.75), (0.05, 0.95), (0.0, 1.0))


def usual_values(subject: Subject, feature: int, most_levels: int | None = None) -> Floats:
    """A number's two quartiles, or a factor's levels. Fewer than two, if it does not vary."""
    axis = subject.axes[feature]
    values, weights = subject.known(feature)
    if not len(values):
        return values
    if axis.cycle:
        is_kept = np.isin(values, axis.in_phase(np.unique(values)))
        values, weights = values[is_kept], weights[is_kept]
    if not axis.levels:
        spans = weighted_quantiles(values, weights, np.ravel(_SPANS).tolist()).reshape(-1, 2)
        return next((span for span in spans if span[0] < span[1]), spans[0, :1])
    codes = commonest_first(values, weights)
    if (seen := subject.averager.levels_seen(feature)) is not None:
        codes = codes[np.isin(np.take(axis.levels, codes.astype(int)), seen)]
    return np.sort(codes[:most_levels])


def compared_levels(subject: Subject, feature: int, reference: str, most: int) -> Floats:
    """The commonest levels, led by the `reference`, or else by the first unless that is rare."""
    axis, codes = subject.axes[feature], usual_values(subject, feature, most)
    if len(codes) < 2:
        return codes
    first = next(
        (code for code in usual_values(subject, feature) if axis.levels[int(code)] == reference),
        None,
    )
    if first is None:
        known, weights = subject.known(feature)
        totals = np.bincount(known.astype(int), weights)[codes.astype(int)]
        is_too_rare = totals[0] < _LEAST_SHARE_OF_REFERENCE * totals.mean() and len(codes) > 2
        first = codes[totals.argmax() if is_too_rare else 0]
    return np.r_[first, codes[codes != first]]


def read_values(subject: Subject, feature: int, given: Sequence[Any]) -> Floats:
    """Levels, numbers or dates, or their texts, as places on the feature's axis."""
    axis = subject.axes[feature]
    if seen := subject.averager.levels_seen(feature):
        known = replace(axis, levels=tuple(seen))
        given = [known.text(known.place_of(value)) for value in given]
    values = np.array([axis.place_of(value) for value in given])
    if not axis.levels:
        known_values = subject.known(feature)[0]
        limits = subject.averager.range_seen(feature)
        if limits is None and len(known_values):
            limits = known_values.min(), known_values.max()
        if limits and len(outside := values[(values < limits[0]) | (values > limits[1])]):
            notify(beyond_the_data(axis, outside[0], limits))
    return values


def beyond_the_data(axis: Axis, value: float, limits: Sequence[float]) -> str:
    low, high = map(axis.text, limits)
    return (
        f"{axis.title} = {axis.text(value)} lies outside the data, which goes from {low} "
        f"to {high}. The model can only guess there."
    )
