"""The job of Compare Models, and its tables and sentences."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from Orange.base import Model
from Orange.data import Table

from ...bridge.forecasts import has_distribution
from ...bridge.models import distinct_names
from ...bridge.tables import with_columns
from ...compute.comparison.row_scores import LEVEL
from ...compute.comparison.table import TITLES, score_table, usable_criterion, verdict
from ...compute.runtime.messages import InputError, quoted
from ...compute.runtime.progress import stage, step_of
from ...plots.comparison.scores import ModelScores
from ...plots.kit import text
from .in_sample import InSample, in_sample
from .scoring import OutOfSample, ScoringRows, out_of_sample, residual_columns


@dataclass(frozen=True)
class Measurements:
    """All that does not depend on which score is to decide."""

    models: Mapping[str, Model]
    rows: ScoringRows
    results: Mapping[str, OutOfSample | None]
    own: InSample
    caption: str


@dataclass(frozen=True)
class Compared:
    best: Model
    table: pd.DataFrame
    sentences: list[str]
    content: ModelScores
    data: Table


def measure(
    connected: Sequence[Model], data: Table | None, n_folds: int, seed: int
) -> Measurements:
    models = dict(zip(distinct_names(connected), connected, strict=True))
    rows = ScoringRows.of(models, data)
    results = {}
    for index, (name, model) in enumerate(models.items()):
        with stage(0, 0.95), step_of(index, len(models)):
            results[name] = out_of_sample(name, model, rows, n_folds, seed)
    with stage(0.95, 1):
        own = in_sample(models)
    how = "held-out rows" if rows.are_held_out else f"rows, in {min(n_folds, len(rows.y))} folds"
    caption = f"Predicting {rows.target.name} on {len(rows.y):,} {how}."
    lacking = [name for name, model in models.items() if not has_distribution(model)]
    if lacking and not rows.classes:
        caption += f" The errors of {quoted(lacking)} are taken to be normal."
    return Measurements(models, rows, results, own, caption)


def compare(measured: Callable[[], Measurements], best_by: str) -> Compared:
    """With no `best_by`, it is RMSE for numbers and the log score for classes."""
    found = measured()
    rows = found.rows
    scored = {
        name: replace(found.own.figures[name], out_of_sample=each.scores if each else None)
        for name, each in found.results.items()
    }
    best_by = best_by or ("log_score" if rows.classes else "rmse")
    table = score_table(scored, rows.weights, best_by)
    best_by = usable_criterion(table, best_by)
    if table[best_by].isna().all():
        raise InputError("No model can be scored. Connect Data with rows that they have not seen.")
    tests = [found.own.tests.get(name) for name in table["model"]]
    table["holds"] = [each[0] if each else None for each in tests]
    table["p_value"] = [each[1].p_value if each else np.nan for each in tests]
    sentences = [verdict(table, best_by)]
    sentences += [_of_test(found, name) for name in table["model"] if name in found.own.tests]
    residuals = residual_columns(found.results, rows)
    columns = {str(name): column.to_numpy() for name, column in residuals.items()}
    return Compared(
        best=found.models[table["model"][0]],
        table=table,
        sentences=sentences,
        content=ModelScores(table, found.caption, best_by, LEVEL),
        data=with_columns(rows.data, columns) if columns else rows.data,
    )


def _of_test(found: Measurements, larger: str) -> str:
    smaller, test = found.own.tests[larger]
    p_value = text.p_value(test.p_value)
    figures = f"p {'' if p_value.startswith('<') else '= '}{p_value} on {test.df:.1f} df"
    if found.models[larger].estimator.after_search_:
        figures += ", after a search"
    finding = "improve on" if test.p_value < 0.05 else "do not clearly improve on"
    return f"The further terms of {larger} {finding} {smaller} ({figures})."


def shown_scores(table: pd.DataFrame) -> pd.DataFrame:
    """Each score with its difference from the first model's. Empty columns are left out."""
    shown = {"model": table["model"]}
    for score, title in TITLES.items():
        if table[score].notna().any():
            shown[title] = table[score]
        if table[score].count() > 1:
            ends = zip(table[f"{score}_difference"], table[f"{score}_standard_error"], strict=True)
            shown[f"Δ {title}"] = pd.Series([_with_error(*each) for each in ends])
    if table["coverage"].notna().any():
        shares = ["" if np.isnan(each) else f"{each:.1%}" for each in table["coverage"]]
        shown[f"in {LEVEL:.0%} interval"] = pd.Series(shares)
    return pd.DataFrame(shown | {"edf": table["edf"]})


def _with_error(difference: float, error: float) -> str:
    if np.isnan(difference) or difference == error == 0:
        return ""
    size, spread = (text.number(float(f"{each:.3g}")) for each in (abs(difference), error))
    sign = "−" if difference < 0 else "+"
    return f"{sign}{size} ± {spread}" if np.isfinite(error) else f"{sign}{size}"
