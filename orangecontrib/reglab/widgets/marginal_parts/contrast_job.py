"""The background work of Effect Sizes: every contrast of every model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Table, Variable

from ...bridge.adapter import adapter_for
from ...bridge.explain import explained
from ...bridge.models import distinct_names, rows_for, traits_of
from ...compute.distributions.estimand import Estimand
from ...compute.marginal.effect_sizes import contrast_table
from ...compute.marginal.measures import Contrasting
from ...compute.marginal.population import populations
from ...compute.marginal.values import compared_levels, read_values, usual_values
from ...compute.models.subject import Subject
from ...compute.runtime.arrays import Floats
from ...compute.runtime.messages import InputError, counted, notify, quoted
from ...compute.runtime.progress import step_of
from .predicted import Predicted, check_one_response

_MOST_ROWS_FOR_GAMS = 100_000
_MOST_ROWS = 5000
_MOST_LEVELS = 50
_MOST_LEVELS_IN_PAIRS = 20
_MOST_GROUPS = 8
_LEAST_SURE = 0.02  # of a contrast whose interval holds no change, so that those too have an order
_RARE = 0.05  # as a share of the rows


@dataclass(frozen=True)
class WantedContrasts:
    contrasting: Contrasting
    predicted: Predicted
    at: str = "rows"
    by: str = ""
    new_group: bool = False
    # For some variables, the texts that they go from and to. An empty one is the usual one.
    chosen: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class ComparedValues:
    """The values between which a variable was compared, as texts. The first is the reference."""

    variable: Variable
    texts: list[str]
    levels: list[str]  # all that could be the reference


@dataclass(frozen=True)
class Contrasts:
    table: pd.DataFrame  # the variables with the largest contrasts first
    compared: dict[str, ComparedValues]  # in the same order
    in_data_order: list[str]
    wanted: WantedContrasts
    estimand: Estimand
    rows: str  # what they are averaged over
    whose: str  # the groups that they hold for
    without_intervals: list[str]
    is_after_search: bool
    is_shrunk: bool


def find_contrasts(
    models: Sequence[Model], data: Table | None, wanted: WantedContrasts
) -> Contrasts:
    check_one_response(models)
    data = rows_for(models[0], data)
    if caution := adapter_for(models[0]).caution():
        notify(caution)
    traits = list(map(traits_of, models))
    most_rows = _MOST_ROWS_FOR_GAMS if all(each.has_intervals for each in traits) else _MOST_ROWS
    question = {"statistic": wanted.predicted.statistic, "new_group": wanted.new_group}
    # One model's rates cannot share an axis with another's counts.
    question["as_rate"] = len({each.size_columns for each in traits}) == 1
    names = distinct_names(models)
    subjects, tables, words = [], [], []
    compared: dict[str, ComparedValues] = {}
    for place, (name, model) in enumerate(zip(names, models, strict=True)):
        found = explained(model, data, wanted.predicted.target_class, "probability", **question)
        subjects.append(subject := found.subject)
        values = _values(subject, found.variables, wanted)
        for feature, own in values.items():
            compared.setdefault(
                found.variables[feature].name,
                _compared_values(subject, found.variables, feature, own),
            )
        by = _grouping(subject, wanted.by)
        groups = populations(subject, wanted.at, by, most_rows)
        words.append(groups[0].words)
        for number, group in enumerate(groups if values else ()):
            with step_of(place * len(groups) + number, len(models) * len(groups)):
                table = contrast_table(subject, group, values, wanted.contrasting)
            if by is not None:
                table.insert(0, "group", subject.axes[by].text(group.group))
            if traits[place].is_shrunk and not wanted.contrasting.is_terse:
                table["sentence"] += " The model pulls effects towards zero."
            table.insert(0, "model", name)
            tables.append(table)
    if not tables:
        rows = counted(int((subjects[0].weights > 0).sum()), "usable row")
        raise InputError(f"The model uses no variable that varies in the data's {rows}.")
    table = _ranked(pd.concat(tables, ignore_index=True), wanted.contrasting.measure)
    if unknown := int(
        (table["estimate"].isna() & table["sentence"].str.contains("its limit")).sum()
    ):
        notify(f"{unknown:,} of the ratios are unknown, since a prediction is at its very limit.")
    return Contrasts(
        table=table,
        compared={name: compared[name] for name in table["variable"].unique()},
        in_data_order=list(compared),
        wanted=wanted,
        estimand=subjects[0].estimand,
        rows=words[0],
        whose=max((each.averager.whose for each in subjects), key=bool),
        without_intervals=[
            n for n, s in zip(names, subjects, strict=True) if not s.averager.has_intervals
        ],
        is_after_search=any(each.is_after_search for each in traits),
        is_shrunk=any(each.is_shrunk for each in traits),
    )


def _grouping(subject: Subject, name: str) -> int | None:
    if not name:
        return None
    feature = subject.index(name)
    if len(np.unique(subject.known(feature)[0])) > _MOST_GROUPS:
        raise InputError(f"'{name}' has too many groups to draw. The most is {_MOST_GROUPS}.")
    return feature


def _values(
    subject: Subject, variables: Sequence[Variable], wanted: WantedContrasts
) -> dict[int, Floats]:
    """For each variable that the model uses, the values to compare. The first is the reference."""
    values, constant = {}, []
    for feature in subject.averager.with_effects:
        name = variables[feature].name
        start, end = wanted.chosen.get(name, ("", ""))
        if name == wanted.by:
            continue
        if subject.axes[feature].levels:
            own = _levels(subject, feature, start, wanted.contrasting.pairwise)
        else:
            own = _two_numbers(subject, feature, start, end)
        if len(own) > 1:
            values[feature] = own
        else:
            constant.append(name)
    if constant and values:
        notify(f"Left out {quoted(constant)}, with only one value in these rows.")
    return values


def _two_numbers(subject: Subject, feature: int, start: str, end: str) -> Floats:
    usual = usual_values(subject, feature)
    if not len(usual) or not (start or end):
        return usual
    values = usual[[0, -1]]
    for place, text in enumerate((start, end)):
        try:
            values[place] = read_values(subject, feature, [text])[0] if text else values[place]
        except InputError as error:  # One slip of the keys must not hide every other contrast.
            notify(f"{error} The usual value stands in.")
    return values


def _levels(subject: Subject, feature: int, reference: str, pairwise: bool) -> Floats:
    axis = subject.axes[feature]
    every = usual_values(subject, feature)
    most = _MOST_LEVELS_IN_PAIRS if pairwise else _MOST_LEVELS
    if len(every) > most:
        notify(f"'{axis.title}' has {len(every):,} levels; the {most} commonest are compared.")
    if pairwise:
        return usual_values(subject, feature, most)
    return compared_levels(subject, feature, reference, most)


def _compared_values(
    subject: Subject, variables: Sequence[Variable], feature: int, values: Floats
) -> ComparedValues:
    axis = subject.axes[feature]
    levels = usual_values(subject, feature) if axis.levels else ()
    return ComparedValues(
        variables[feature],
        [axis.text(value) for value in values],
        [axis.text(code) for code in levels],
    )


def sizes_of(table: pd.DataFrame, measure: str) -> pd.Series:
    """How far each contrast lies from no change. Less if it is unsure, or concerns few rows."""
    figures = table[["estimate", "lower", "upper"]].astype(float)
    if measure != "difference":
        figures = np.log(figures)
    distances = figures["estimate"].abs().fillna(0)
    margins = ((figures["upper"] - figures["lower"]) / 2).fillna(0)
    sure_parts = np.maximum(distances - margins, _LEAST_SURE * distances)
    sizes = sure_parts * (table["share_of_rows"] / _RARE).clip(upper=1)
    # Rounded, so that the last digits never decide between contrasts that tie.
    return sizes.map(lambda size: float(f"{size:.8g}"))


def _ranked(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """By variable, then by contrast, so that each contrast's models lie together."""
    order = pd.DataFrame(
        {
            "size": -sizes_of(table, measure).groupby(table["variable"]).transform("max"),
            "variable": table.groupby("variable", sort=False).ngroup(),
            "contrast": table.groupby(["variable", "from", "to"], sort=False).ngroup(),
        }
    )
    return table.loc[order.sort_values(list(order), kind="stable").index].reset_index(drop=True)
