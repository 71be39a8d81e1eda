"""Choosing the contrasts that the forest plot shows, and saying what they are."""

import pandas as pd

from ...compute.data.axis import Axis
from ...compute.drawing.shortlist import Shortlist
from ...compute.runtime.messages import quoted
from ...plots.kit import text
from ...plots.marginal.forest import Forest
from .contrast_job import Contrasts, sizes_of

# Beyond so many lines, a variable shows only its largest contrasts until it is chosen.
_MOST_LINES = 18
_CONTRAST = ["variable", "from", "to"]


def forest_of(found: Contrasts, shortlist: Shortlist, chosen: str) -> Forest:
    names = found.in_data_order if shortlist.order == "data" else list(found.compared)
    # With nothing found, the plot keeps its strongest line, and its caption says so.
    places = shortlist.of(names)
    shown = list(dict.fromkeys([*(names[place] for place in places), chosen]))
    shown = [name for name in shown if name in names] or names[:1]
    table = pd.concat([found.table[found.table["variable"] == name] for name in shown])
    lines = table.assign(size=sizes_of(table, found.wanted.contrasting.measure))
    lines = lines.groupby(_CONTRAST, sort=False)["size"].max().reset_index()
    n_lines = len(lines)
    if n_lines > _MOST_LINES:
        ranks = lines.groupby("variable")["size"].rank(method="first", ascending=False)
        first_left_out = ranks.sort_values().iloc[_MOST_LINES]
        lines = lines[(ranks < max(first_left_out, 2)) | (lines["variable"] == chosen)]
    lines = lines[_CONTRAST].assign(line=range(len(lines)))
    table = table.merge(lines, on=_CONTRAST).sort_values("line", kind="stable", ignore_index=True)
    series = list(dict.fromkeys(_series_names(found, found.table)))
    table["series"] = _series_names(found, table).map(series.index)
    caption = f"{_caption(found)} {shortlist.words(len(places), len(names), 'variables')}".strip()
    if len(lines) < n_lines:
        caption += " Click a variable to see all its levels."
    return Forest(
        table=table,
        lines=[f"{name}: {start} → {end}" for name, start, end in lines[_CONTRAST].to_numpy()],
        variables=lines["variable"].tolist(),
        series=series,
        axis=_axis(found),
        caption=caption,
        band=_band_name(found),
    )


def _series_names(found: Contrasts, table: pd.DataFrame) -> pd.Series:
    if "group" not in table:
        return table["model"]
    groups = f"{found.wanted.by} = " + table["group"]
    return groups if found.table["model"].nunique() == 1 else table["model"] + ", " + groups


def _axis(found: Contrasts) -> Axis:
    estimand = found.estimand
    match found.wanted.contrasting.measure:
        case "ratio":
            return Axis(f"Ratio of predicted {estimand.title}", short_title="Ratio", is_ratio=True)
        case "odds_ratio":
            kind = "Averaged" if found.wanted.at == "rows" else "Conditional"
            return Axis(
                f"{kind} odds ratio of {estimand.name}", short_title="Odds ratio", is_ratio=True
            )
    return Axis(f"Change in predicted {estimand.title}", short_title="Change")


def _caption(found: Contrasts) -> str:
    wanted, rows = found.wanted, found.rows
    if wanted.by:
        rows = "averaged over the rows" if wanted.at == "rows" else "for a typical row"
        rows += f" of each {wanted.by}"
    rows = ", ".join(filter(None, [rows, found.whose]))
    caption = f"How the prediction changes with one variable at a time, {rows}."
    if wanted.contrasting.measure == "odds_ratio" and wanted.at == "rows":
        caption += " For the conditional odds ratio, which is further from 1, choose a typical row."
    if found.without_intervals:
        caption += f" There are no intervals for {quoted(found.without_intervals)}."
    if found.is_after_search:
        caption += " A search chose the terms, so the intervals are somewhat too narrow."
    if found.is_shrunk:
        caption += " Effects are pulled towards zero: to measure one in full, use the GAM widget."
    return caption


def _band_name(found: Contrasts) -> str:
    contrasting = found.wanted.contrasting
    name = f"{text.percent(contrasting.level)} interval"
    has_many = any(len(values.texts) > 2 for values in found.compared.values())
    if contrasting.adjust and has_many:
        return f"{name}, for all of a variable's levels at once"
    return name


def sentences_of(forest: Forest) -> pd.DataFrame:
    """The table beside the plot."""
    table = forest.table[["model", "sentence", "p_value"]]
    if table["model"].nunique() == 1:
        table = table.drop(columns="model")
    return table.dropna(axis=1, how="all")
