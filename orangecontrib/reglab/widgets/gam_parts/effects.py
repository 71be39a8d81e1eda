"""The background work of GAM Effects."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from Orange.data import Table

from ...bridge.explain import explained
from ...bridge.gam import GAMModel
from ...bridge.models import assess, distinct_names, rows_for, traits_of
from ...compute.data.columns import numbers
from ...compute.drawing.selection import Coordinates
from ...compute.gam import display
from ...compute.gam.display.axis_ranges import (
    can_be_logarithmic,
    on_logarithmic_axis,
    own_unit_axes,
    with_axes,
    with_crowding,
)
from ...compute.gam.display.comparisons import centiles_of
from ...compute.gam.display.panels import Slicing, with_strengths
from ...compute.gam.display.parts import overlaid
from ...compute.gam.display.trend_maps import trend_maps
from ...compute.gam.inference.effects import Certainty
from ...compute.marginal.curves import Source, prediction_curves
from ...compute.marginal.ratio_curves import RatioCurve, ratio_curve_of
from ...compute.runtime.messages import InputError, notify
from ...compute.runtime.progress import stage
from ...plots.gam.content import Effects, predictions_content, ratios_content
from ...plots.kit import text
from ..marginal_parts.predicted import Predicted, check_one_response

EVERY_CLASS = "every class"

_NOTHING_TO_SHOW = {
    "derivatives": "Derivatives need a smooth of one number, such as s(x).",
    "differences": "Differences need a smooth for each level of a factor, such as s(x, by=g).",
    "random": "The model has no random effect of a factor, such as s(subject, bs='re').",
    "centiles": "Centile curves need a numeric predictor.",
}
_ONLY_AN_INTERCEPT = "The model has only an intercept, so there are no effects to show."
_MOST_HELD_TO_NAME = 8


@dataclass(frozen=True)
class WantedEffects:
    subject: str
    certainty: Certainty
    reference: str = ""  # of the differences between levels
    references: Mapping[str, str] = field(default_factory=dict)  # of the factors' effects
    predicted: str = ""
    split: str = ""
    new_group: bool = False
    logs_skewed: bool = False
    along: str = ""  # the variable of a ratio curve
    slicing: Slicing = field(default_factory=Slicing)
    names_groups: bool = False  # in the table

    @property
    def band_name(self) -> str:
        kind = "simultaneous" if self.certainty.simultaneous else "confidence"
        return f"{text.percent(self.certainty.level)} {kind}"


@dataclass(frozen=True)
class EffectsResult:
    data: Table
    coordinates: Coordinates
    content: Effects
    frame: pd.DataFrame
    has_skewed: bool  # variables, whose axes could be logarithmic


def compute(models: Sequence[GAMModel], data: Table | None, wanted: WantedEffects) -> EffectsResult:
    check_one_response(models)
    data = rows_for(models[0], data)
    names = distinct_names(models)
    sources = []
    with stage(0, 0.3):
        for name, model in zip(names, models, strict=True):
            used = ~np.isnan(assess(model, data).y)
            rows = model.columns(data), used, model.weights_of(data)
            sources.append(display.ModelRows(name, model.estimator, *rows))
    with stage(0.3, 1):
        if wanted.subject == "predictions":
            content = _predictions(dict(zip(names, models, strict=True)), data, wanted)
        elif wanted.subject == "ratios":
            content, ratios = _ratios(dict(zip(names, models, strict=True)), data, wanted)
        else:
            content = _effects(sources, wanted)
            content = replace(content, panels=with_strengths(content.panels, sources))
    if not content.panels:
        raise InputError(_NOTHING_TO_SHOW.get(wanted.subject, _ONLY_AN_INTERCEPT))
    frame = (
        ratios
        if wanted.subject == "ratios"
        else display.effects_frame(content.panels, content.model_names, wanted.names_groups)
    )
    axes = own_unit_axes(sources[0])
    content = replace(content, panels=[with_axes(panel, axes) for panel in content.panels])
    are_skewed = list(map(can_be_logarithmic, content.panels))
    panels = [
        with_crowding(on_logarithmic_axis(panel) if is_skewed and wanted.logs_skewed else panel)
        for panel, is_skewed in zip(content.panels, are_skewed, strict=True)
    ]
    coordinates = {panel.key: panel.places for panel in panels if panel.places}
    return EffectsResult(data, coordinates, replace(content, panels=panels), frame, any(are_skewed))


def with_ratios(result: EffectsResult) -> pd.DataFrame:
    """With the ratios that the effects are the logarithms of, where they are."""
    frame = result.frame
    if result.content.are_ratios:
        return frame
    terms = [panel.first.term for panel in result.content.panels if panel.ratio_title]
    names = {"effect": "ratio", "lower": "ratio_lower", "upper": "ratio_upper"}
    with np.errstate(over="ignore"):
        ratios = np.exp(frame.loc[frame["term"].isin(terms), list(names)])
    return frame.join(ratios.rename(columns=names)) if terms else frame


def _source(
    name: str, model: GAMModel, data: Table, predicted: Predicted, new_group: bool
) -> Source:
    question = {"statistic": predicted.statistic, "new_group": new_group}
    subject = explained(model, data, predicted.target_class, "probability", **question).subject
    traits = model.adapter.traits
    # Only a mean can be held against the means of the rows.
    is_mean = (
        predicted.statistic == "mean"
        and traits.fits_whole_distribution
        and not (traits.transform or traits.is_censored)
    )
    return Source(name, subject, numbers(subject.target()) if is_mean else None)


def _predictions(models: Mapping[str, GAMModel], data: Table, wanted: WantedEffects) -> Effects:
    first = next(iter(models.values()))
    if caution := first.adapter.caution():
        notify(caution)
    if wanted.predicted == EVERY_CLASS:
        quantities = [Predicted(target_class=name) for name in traits_of(first).classes]
    else:
        quantities = [Predicted.of(wanted.predicted)]
    sources = [
        _source(name, model, data, each, wanted.new_group)
        for name, model in models.items()
        if model.estimator.predictors_
        for each in quantities
    ]
    curves = prediction_curves(sources, wanted.certainty, wanted.split)
    return predictions_content(curves, wanted.band_name)


def _ratios(
    models: Mapping[str, GAMModel], data: Table, wanted: WantedEffects
) -> tuple[Effects, pd.DataFrame]:
    """Several models' curves share the panel, and the first one's reference."""
    curves: dict[str, RatioCurve] = {}
    reference = wanted.references.get(wanted.along)
    mean = Predicted() if wanted.predicted == EVERY_CLASS else Predicted.of(wanted.predicted)
    for name, model in models.items():
        subject = _source(name, model, data, mean._replace(statistic="mean"), True).subject
        if wanted.along not in subject.names:
            raise InputError(_ONLY_AN_INTERCEPT)
        feature = subject.index(wanted.along)
        curves[name] = ratio_curve_of(
            model.adapter, subject, feature, reference, wanted.split, wanted.certainty
        )
    named = [
        (
            curve.names[place]
            if len(curves) == 1
            else ", ".join([name, curve.names[place]][: len(curve.names)][:2]),
            effect,
        )
        for name, curve in curves.items()
        for place, effect in curve.panel.effects.items()
    ]
    first = next(iter(curves.values()))
    panel = replace(first.panel, effects={place: effect for place, (_, effect) in enumerate(named)})
    every = replace(first, panel=panel, names=[name for name, _ in named])
    caption = (
        first.caption
        if len(curves) == 1 or len(first.names) == 1
        else " ".join(f"{name}: {own.caption}" for name, own in curves.items())
    )
    return replace(ratios_content([every], wanted.band_name), caption=caption), every.to_frame()


def _effects(sources: Sequence[display.ModelRows], wanted: WantedEffects) -> Effects:
    names = [source.name for source in sources]
    subject, certainty, band = wanted.subject, wanted.certainty, wanted.band_name
    if subject == "derivatives":
        panels = display.derivative_panels(sources, certainty)
        if wanted.slicing.has_maps:
            panels += overlaid(sources, lambda own: trend_maps(own, certainty, wanted.slicing))
        return Effects(panels, names, band, "Slope", marks_significance=True)
    if subject == "differences":
        panels = display.difference_panels(sources, certainty, wanted.reference)
        return Effects(panels, names, band, "Difference", marks_significance=True)
    if subject == "random":
        caption = "Against a normal, the groups should lie near the sloping line."
        return Effects(
            display.random_effect_panels(sources, certainty), names, band, "Group", caption=caption
        )
    if subject == "centiles":
        panels = display.centile_panels(sources)
        title = f"Centiles {', '.join(f'{share:g}' for share in centiles_of(sources[0].gam))}"
        caption = _what_is_held(sources)
        return Effects(panels, names, "Between the outer ones", title, caption=caption)
    if subject == "response":
        panels = display.effect_panels(sources, certainty, on_response=True, slicing=wanted.slicing)
        caption = _what_is_held(sources)
        if panels:
            caption = f"{panels[0].scale}, as predicted. {caption}"
        rows_name = "Rows, adjusted to those values"
        return Effects(panels, names, band, "Prediction", rows_name=rows_name, caption=caption)
    panels = display.effect_panels(sources, certainty, False, wanted.references, wanted.slicing)
    return Effects(panels, names, band)


def _what_is_held(sources: Sequence[display.ModelRows]) -> str:
    typical = {axis.title: (axis, x) for own in sources for axis, x in display.typical_inputs(own)}
    if len(typical) < 2:
        return ""
    held = [f"{axis.title} = {text.on_axis(axis, x)}" for axis, x in typical.values()]
    more = ", and so on" if len(held) > _MOST_HELD_TO_NAME else ""
    listed = ", ".join(held[:_MOST_HELD_TO_NAME])
    return f"In each panel the other variables are at their median or commonest: {listed}{more}."
