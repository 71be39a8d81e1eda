"""Tables of average predictions and of contrasts, for several features at once."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..distributions.delta_method import Averaged
from ..models.subject import Subject
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, notify
from .measures import Contrasting
from .population import Population
from .sentences import ComparedStep, sentence


def predictions_at(
    subject: Subject, population: Population, values: Mapping[int, Floats]
) -> list[Averaged]:
    """For each feature on its own, the average prediction at each of its values."""
    found = subject.averager.averages(population.rows, [{j: own} for j, own in values.items()])
    for (feature, own), averaged in zip(values.items(), found, strict=True):
        if not np.isfinite(averaged.values).all():
            axis = subject.axes[feature]
            value = axis.text(own[np.isfinite(averaged.values).argmin()])
            raise InputError(f"The model gives no prediction at {axis.title} = {value}.")
    return found


def contrast_table(
    subject: Subject,
    population: Population,
    values: Mapping[int, Floats],
    contrasting: Contrasting,
) -> pd.DataFrame:
    """A row for each contrast between a feature's values. `from` and `to` are texts."""
    columns: dict[str, list[object]] = {}
    found = predictions_at(subject, population, values)
    for (feature, own), averaged in zip(values.items(), found, strict=True):
        axis = subject.axes[feature]
        refuse_stratum(subject, feature)
        texts = [axis.text(value) for value in own]
        intervals, p_values, causes = contrasting.between(averaged, subject.estimand)
        if any(causes):
            notify(f"A contrast of '{axis.title}' is not estimable, since {max(causes, key=bool)}.")
        whose = "" if feature in subject.averager.groups else subject.averager.whose
        words = ", ".join(filter(None, [population.words, whose]))
        estimates = averaged.estimates
        shares = _shares_of_rows(subject, feature, own)
        pairs = zip(*contrasting.pairs(len(own)), strict=True)
        for place, (start, end) in enumerate(pairs):
            estimate, error, lower, upper = (float(figures[place]) for figures in intervals)
            step = ComparedStep(axis, texts[start], texts[end], len(causes))
            figures = estimate, lower, upper
            row = {
                "variable": axis.title,
                "from": texts[start],
                "to": texts[end],
                "estimate": estimate,
                "standard_error": error,
                "lower": lower,
                "upper": upper,
                "p_value": p_values[place],
                "prediction_from": estimates[start],
                "prediction_to": estimates[end],
                "share_of_rows": min(shares[start], shares[end]),
                "sentence": sentence(
                    step, subject.estimand, contrasting, figures, words, causes[place]
                ),
            }
            for name, value in row.items():
                columns.setdefault(name, []).append(value)
    return pd.DataFrame(columns)


def refuse_stratum(subject: Subject, feature: int) -> None:
    """A ratio of 1 would say that it has no effect."""
    if subject.estimand.is_relative and not subject.predictor.used[feature]:
        name = subject.names[feature]
        raise InputError(
            f"'{name}' has no term, and so no hazard ratio. For a stratum, see its survival curves."
        )


def _shares_of_rows(subject: Subject, feature: int, values: Floats) -> Floats:
    """At each level. For a number, at or beyond each value, on the side that has fewer."""
    known, weights = subject.known(feature)
    if subject.axes[feature].levels:
        totals = np.bincount(known.astype(int), weights, len(subject.axes[feature].levels))
        return totals[values.astype(int)] / weights.sum()
    sides = [(weights @ (known <= value), weights @ (known >= value)) for value in values]
    return np.min(sides, axis=1) / weights.sum()
