"""The background work of What If: one row, as it is and as it is edited."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Table

from ...bridge.models import model_name, rows_for, rows_if_any
from ...bridge.tables import to_table, with_columns
from ...bridge.what_if import RowExplainer
from ...compute.data.axis import Axis
from ...compute.distributions.predictive_density import INTERVAL_LEVEL, PredictiveDensity
from ...compute.drawing.shortlist import Shortlist
from ...compute.models.attribution import Shares
from ...compute.runtime.arrays import Floats, Indices
from ...compute.runtime.messages import InputError, counted, notify, quoted
from ...plots.kit import text
from ...plots.marginal.waterfall import Waterfall


@dataclass(frozen=True)
class ExplainedRow:
    values: Floats
    shares: Shares
    density: PredictiveDensity | None

    @property
    def prediction(self) -> float:
        return self.shares.baseline + float(self.shares.values.sum())


@dataclass(frozen=True)
class PickedRow:
    """A row as it is in the data."""

    explainer: RowExplainer
    number: int  # from 1
    identity: str  # of its values, so that edits never pass to another row
    own: ExplainedRow
    order: Indices  # the features that the model uses, the largest contribution first


@dataclass(frozen=True)
class EditedRow:
    picked: PickedRow
    own: ExplainedRow
    edited: list[int]
    listed: list[int]  # the features that the search finds, in the chosen order
    content: Waterfall
    best: pd.DataFrame | None = None  # the best settings, if there is a goal


def explainer_for(model: Model, data: Table | None, target_class: str) -> RowExplainer:
    """The baseline is that of the training rows, since the data may be just one selected row."""
    training = rows_if_any(model)
    return RowExplainer(
        model, rows_for(model, data if training is None else training), target_class
    )


def pick(explainer: Callable[[], RowExplainer], data: Table | None, number: int) -> PickedRow:
    ready = explainer()
    rows = rows_for(ready.model, data)
    if not len(rows):
        raise InputError("The data has no rows.")
    number = min(number, len(rows))
    values = ready.row_of(rows, number - 1)
    axes, used = ready.subject.axes, np.flatnonzero(ready.subject.predictor.used)
    if not len(used):
        raise InputError("The model uses no variable, so it predicts the same for every row.")
    if gaps := [axes[j].title for j in used if np.isnan(values[j])]:
        notify(f"The row has no value of {quoted(gaps)}, so the model fills that in.")
    own = _explained(ready, values)
    # Rounded, so that the last digits never decide between features that tie.
    sizes = [-float(f"{abs(own.shares.values[j]):.8g}") for j in used]
    texts = sorted(f"{axes[j].title}={axes[j].text(values[j])}" for j in used)
    identity = f"{zlib.crc32(repr(texts).encode()):08x}"
    return PickedRow(ready, number, identity, own, used[np.argsort(sizes, kind="stable")])


def edit(
    row: Callable[[], PickedRow],
    identity: str,
    edits: Mapping[str, str],
    shortlist: Shortlist,
    start: Floats | None = None,
) -> EditedRow:
    """The edits are texts by the features' names. They count only for the row of that identity."""
    picked = row()
    explainer = picked.explainer
    axes = explainer.subject.axes
    values = (picked.own.values if start is None else start).copy()
    for feature in picked.order if identity == picked.identity else ():
        if (typed := edits.get(axes[feature].title)) is not None:
            values[feature] = axes[feature].place_of(typed)
    is_same = np.isclose(values, picked.own.values, rtol=0, atol=0, equal_nan=True)
    edited = [int(feature) for feature in picked.order if not is_same[feature]]
    for warning in explainer.known.warnings(values, edited):
        notify(warning)
    own = _explained(explainer, values) if edited else picked.own
    listed = _listed(picked, shortlist)
    return EditedRow(
        picked, own, edited, listed, _waterfall(picked, own, edited, listed, shortlist)
    )


def _listed(picked: PickedRow, shortlist: Shortlist) -> list[int]:
    """If the search finds nothing, they all stay."""
    features = sorted(picked.order.tolist()) if shortlist.order == "data" else picked.order.tolist()
    names = [picked.explainer.subject.axes[j].title for j in features]
    places = replace(shortlist, count=len(names)).of(names)
    if not places:
        notify(f"No variable's name contains '{shortlist.search.strip()}'.")
    return [features[place] for place in places] or features


def _explained(explainer: RowExplainer, values: Floats) -> ExplainedRow:
    shares = explainer.attribution.of(values)
    prediction = shares.baseline + float(shares.values.sum())
    if not np.isfinite(prediction):
        raise InputError("The model gives no prediction for these values.")
    return ExplainedRow(values, shares, explainer.density(values, prediction))


def _waterfall(
    picked: PickedRow, own: ExplainedRow, edited: list[int], listed: list[int], shortlist: Shortlist
) -> Waterfall:
    """The steps keep the order of the unedited row, so that none jumps about under a slider."""
    explainer = picked.explainer
    axes, shares = explainer.subject.axes, own.shares.values
    kept = list(dict.fromkeys([*edited, *listed]))[: shortlist.count]
    shown = [feature for feature in dict.fromkeys([*listed, *edited]) if feature in kept]
    names = [f"{axes[j].title} = {axes[j].text(own.values[j])}" for j in shown]
    steps = shares[shown]
    if n_others := len(picked.order) - len(shown):
        names.append(counted(n_others, "other variable"))
        steps = np.r_[steps, shares.sum() - steps.sum()]
    classes = own.density.classes if own.density else ()
    response = explainer.response_axis
    return Waterfall(
        axis=Axis(f"Predicted {explainer.subject.estimand.title}", short_title="Prediction"),
        baseline=own.shares.baseline,
        names=names,
        steps=steps,
        before=picked.own.prediction if edited else None,
        response=Axis(response.title, levels=classes) if classes else response,
        density=own.density,
        density_before=picked.own.density if edited else None,
        caption=_caption(picked, own, bool(edited)),
    )


def _caption(picked: PickedRow, own: ExplainedRow, is_edited: bool) -> str:
    explainer, density = picked.explainer, own.density
    row = f"row {picked.number:,}, as edited" if is_edited else f"row {picked.number:,}"
    background = counted(len(explainer.population.rows.x), "row")
    caption = (
        f"{model_name(explainer.model)} predicts {text.number(own.prediction)} for {row}. "
        f"The baseline is what it usually predicts in {background}."
    )
    if density is not None and density.interval is not None:
        low, high = map(text.number, density.interval)
        caption += f" Of rows like this, {text.percent(INTERVAL_LEVEL)} lie from {low} to {high}"
        if density.is_assumed:
            caption += ", if its errors are normal and as small as they are there"
        caption += "."
    if density is not None and density.chance_of_zero:
        caption += f" The chance of exactly zero is {density.chance_of_zero:.2g}."
    return caption


def row_table(result: EditedRow) -> Table:
    row = result.picked.explainer.table_of(result.own.values)
    row.name = "edited row"
    return with_columns(row, {"prediction": np.array([result.own.prediction])})


def contribution_table(result: EditedRow) -> Table:
    """A row for each feature, and a last one for the baseline."""
    axes, order = result.picked.explainer.subject.axes, result.picked.order
    columns = {
        "variable": [*(axes[j].title for j in order), "baseline"],
        "value": [*(axes[j].text(result.own.values[j]) for j in order), ""],
        "contribution": np.r_[result.own.shares.values[order], result.own.shares.baseline],
    }
    return to_table(pd.DataFrame(columns), "contributions")
