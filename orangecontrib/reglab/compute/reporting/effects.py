"""A report's table of effects, and its pictures of them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..documents.document import Block, Illustration, Paragraph, TextTable
from ..gam.display.parts import EffectPanel
from ..gam.inference.effects import Certainty
from ..marginal.curves import PredictionCurves, model_curves
from ..marginal.effect_sizes import contrast_table
from ..marginal.measures import Contrasting
from ..marginal.population import populations
from ..marginal.ratio_curves import RatioCurves, ratio_curve_of, ratio_title
from ..marginal.sentences import with_interval
from ..marginal.values import compared_levels, usual_values
from ..models.adapter import Adapter
from ..models.subject import Subject
from ..runtime.messages import InputError, counted, quoted
from ..runtime.numerals import p_value, percent
from ..runtime.progress import stage

_MOST_IN_TABLE, _MOST_IN_PICTURES, _IN_A_PICTURE = 30, 12, 4
_MOST_LEVELS = 12
_MOST_ROWS = 5000


@dataclass(frozen=True)
class ReportedEffects:
    method: str
    headline: str
    blocks: list[Block]
    curves: PredictionCurves
    table: pd.DataFrame | None = None


def reported_effects(
    adapter: Adapter, subject: Subject, observed: Any, level: float
) -> ReportedEffects:
    name, measure = adapter.name, adapter.traits.measure
    with stage(0, 0.7):
        curves = model_curves(subject, name, observed, level)
    groups = [subject.names[j] for j in subject.averager.groups]
    panels = [panel for panel in curves.panels if panel.axes[0].title not in groups]
    ranked = [subject.index(panel.axes[0].title) for panel in panels]
    values = {
        j: compared_levels(subject, j, "", _MOST_LEVELS)
        if subject.axes[j].levels
        else usual_values(subject, j)
        for j in ranked[:_MOST_IN_TABLE]
    }
    if not (values := {j: own for j, own in values.items() if len(own) > 1}):
        return ReportedEffects(
            "", "", [Paragraph("The model has no variable with an effect to show.")], curves
        )
    # Averaging would pull an odds ratio towards 1, away from the one that journals print.
    (population,) = populations(
        subject, "typical" if measure == "odds_ratio" else "rows", None, _MOST_ROWS
    )
    with stage(0.7, 1):
        try:
            table = contrast_table(subject, population, values, Contrasting(measure, level=level))
        except InputError:  # A ratio needs positive predictions.
            measure = "difference"
            table = contrast_table(subject, population, values, Contrasting(measure, level=level))
    has_intervals = subject.averager.has_intervals
    where = ", ".join(filter(None, [population.words, subject.averager.whose]))
    what = {
        "difference": f"the change in the predicted {subject.estimand.title}",
        "ratio": f"what the predicted {subject.estimand.title} is multiplied by",
        "odds_ratio": f"what the odds of {subject.estimand.name} are multiplied by",
    }[measure]
    method = (
        f"An effect is {what} when one variable changes and the others stay as they are, {where} "
        "(Arel-Bundock et al. 2024). A number goes from its lower to its upper quartile, or "
        "further if those are the same, and a level is held against a reference level."
    )
    method += (
        (
            f" The {percent(level)} intervals come from the delta method, and are not adjusted "
            "for their number."
        )
        if has_intervals
        else " This kind of model gives no intervals for them."
    )
    caption = f"The effects, strongest variable first. Each is {what}, {where}."
    if len(ranked) > _MOST_IN_TABLE:
        caption += f" {counted(len(ranked) - _MOST_IN_TABLE, 'weaker variable')} are left out."
    if long := [
        subject.names[j]
        for j, own in values.items()
        if len(subject.axes[j].levels) > len(own) >= _MOST_LEVELS
    ]:
        caption += f" Of {quoted(long)}, only the {_MOST_LEVELS} commonest levels are shown."
    blocks: list[Block] = [TextTable(_shown(table, subject, measure, level), caption)]
    shown = panels[:_MOST_IN_PICTURES]
    for start in range(0, len(shown), _IN_A_PICTURE):
        own = shown[start : start + _IN_A_PICTURE]
        caption = (
            f"The predicted {subject.estimand.title} along "
            f"{_listed([p.axes[0].title for p in own])}, {curves.rows}."
        )
        is_relative = subject.estimand.is_relative
        blocks.append(
            _hazard_ratios(adapter, subject, own, level)
            if is_relative
            else Illustration(replace(curves, panels=own), caption)
        )
    return ReportedEffects(method, _headline(table, measure), blocks, curves, table)


def _hazard_ratios(
    adapter: Adapter, subject: Subject, panels: list[EffectPanel], level: float
) -> Illustration:
    names = [panel.axes[0].title for panel in panels]
    curves = [
        ratio_curve_of(adapter, subject, subject.index(name), None, "", Certainty(level))
        for name in names
    ]
    against = [f"{name} = {own.reference}" for name, own in zip(names, curves, strict=True)]
    return Illustration(RatioCurves(curves), f"Hazard ratios against {_listed(against)}.")


def _shown(table: pd.DataFrame, subject: Subject, measure: str, level: float) -> pd.DataFrame:
    ratio = ratio_title("ratio", subject.estimand).split(" of ")[0]
    title = {"difference": "Change", "ratio": ratio, "odds_ratio": "Odds ratio"}[measure]
    steps = [
        f"{end} against {start}"
        if subject.axes[subject.index(name)].levels
        else f"{start} to {end}"
        for name, start, end in table[["variable", "from", "to"]].to_numpy()
    ]
    figures = [
        "not estimable" if np.isnan(own[0]) else with_interval(*own)
        for own in table[["estimate", "lower", "upper"]].to_numpy(float)
    ]
    shown = {
        "Variable": table["variable"].mask(table["variable"].duplicated(), ""),
        "Comparison": steps,
    }
    if not subject.averager.has_intervals:
        return pd.DataFrame(shown | {title: figures})
    p_values = ["" if np.isnan(each) else p_value(each) for each in table["p_value"]]
    return pd.DataFrame(
        shown | {f"{title} ({percent(level)} interval)": figures, "p-value": p_values}
    )


def _headline(table: pd.DataFrame, measure: str) -> str:
    """Of the strongest variable, the largest contrast that concerns a fair share of the rows."""
    own = table[(table["variable"] == table["variable"][0]) & table["estimate"].notna()]
    if own.empty:
        return ""
    sizes = (own["estimate"] if measure == "difference" else np.log(own["estimate"])).abs()
    sentence = own["sentence"][(sizes * own["share_of_rows"].clip(upper=0.05)).idxmax()]
    return f"The variable that moves the prediction most is {table['variable'][0]}. {sentence}"


def _listed(names: list[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
