"""The background work of Export Model."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd
from Orange.base import Model
from Orange.data import Table

from ...bridge.adapter import adapter_for
from ...bridge.models import rows_for, rows_if_any, seen_rows
from ...compute.documents.document import Block, Document, Heading, Paragraph, TextTable
from ...compute.export.checked import Export
from ...compute.export.panels import rating_panels, term_panels
from ...compute.export.profiles import long_table
from ...compute.export.python import function_of
from ...compute.export.rating import rating_of
from ...compute.export.sql import sql_of
from ...compute.export.workbook import sums_in_words, workbook_of
from ...compute.models.recipes.evaluation import RecipeValues
from ...compute.reporting.report import ReportRequest, model_report
from ...compute.runtime.messages import InputError, counted, notify
from ...compute.runtime.progress import stage
from ...plots.gam.content import Effects, predictions_content

FORMATS = {
    "workbook": "Workbook with formulas",
    "sql": "SQL query",
    "python": "Python function",
    "rating": "Rating table",
    "report": "Report",
}
# The first of each is the usual one.
EXTENSIONS = {
    "workbook": (".xlsx",),
    "sql": (".sql",),
    "python": (".py",),
    "rating": (".xlsx", ".docx", ".html"),
    "report": (".docx", ".html"),
}
_ROWS_IN_WORKBOOK = 1000
_ROWS_IN_PLOT = 20_000
_LINES_IN_PREVIEW = 300


@dataclass(frozen=True)
class WantedExport:
    format: str
    target_class: str
    table: str
    dialect: str
    bands: int
    title: str
    level: float
    has_rows: bool


@dataclass(frozen=True)
class Exported:
    format: str
    file: bytes | Document  # A document can become several kinds of file.
    preview: Document | str
    check: str
    content: Effects
    tables: pd.DataFrame | None


def checked_export(model: Model, data: Table | None, target_class: str) -> Export:
    return Export.of(model, rows_if_any(model, data), _seen_class(model, target_class))


def _seen_class(model: Model, name: str) -> str | None:
    return name if name in adapter_for(model).traits.classes else None


def exported(
    model: Model, data: Table | None, checked: Callable[[], Export], wanted: WantedExport
) -> Exported:
    if data is not None and not len(data):
        raise InputError("The data has no rows.")
    if wanted.format == "report":
        return _report(model, data, wanted)
    with stage(0, 0.4):
        export = checked()
    if not export.recipe.terms:
        raise InputError("The model has no terms, so only its report can be exported.")
    if wanted.format == "rating":
        rating = rating_of(export, rows_for(model, data), wanted.bands)
        content = Effects(
            *rating_panels(rating),
            band="",
            name="Band",
            caption=f"The bands for {export.recipe.meaning}.",
        )
        return Exported(
            "rating", rating.document, rating.document, rating.cost, content, rating.table
        )
    if (rows := rows_if_any(model, data)) is None:
        notify("The export has not been checked, since there are no rows. Connect Data.")
        rows = Table.from_domain(model.domain)
    with stage(0.4, 0.5):
        panels = term_panels(export.recipe, RecipeValues(export.columns(rows[:_ROWS_IN_PLOT])))
    content = Effects(
        *panels, band="", name="Term", caption=f"The terms that make up {export.recipe.meaning}."
    )
    preview: Document | str
    with stage(0.5, 1):
        if wanted.format == "workbook":
            n_rows = min(len(rows), _ROWS_IN_WORKBOOK) if wanted.has_rows else 0
            file, preview = workbook_of(export, rows, n_rows), _workbook_in_words(export, n_rows)
        else:
            code = (
                function_of(export)
                if wanted.format == "python"
                else sql_of(export, wanted.table.strip() or "data", wanted.dialect)
            )
            file, preview = code.encode(), _beginning(code)
    check = "" if export.check is None else export.check.sentence
    return Exported(wanted.format, file, preview, check, content, long_table(export.recipe))


def _report(model: Model, data: Table | None, wanted: WantedExport) -> Exported:
    """Connected rows that the model has not seen are its test. The rest is about its own rows."""
    rows, held_out = rows_for(model, data), None
    seen = seen_rows(model, rows)
    if seen is not None and not seen.all():
        if seen.any():
            notify(
                f"The model was fitted to {counted(int(seen.sum()), 'row')} of the data, so only "
                "the others test it."
            )
        rows, held_out = rows_for(model, None), rows[~seen]
    elif seen is not None:
        rows = rows_for(model, None)
    else:
        notify(
            "The model does not remember its rows, so the report takes the connected ones for "
            "those."
        )
    request = ReportRequest(
        wanted.title.strip(), wanted.level, _seen_class(model, wanted.target_class)
    )
    report = model_report(adapter_for(model), rows, replace(request, held_out=held_out))
    return Exported(
        "report",
        report.document,
        report.document,
        "",
        predictions_content(report.curves),
        report.effects,
    )


def _workbook_in_words(export: Export, n_rows: int) -> Document:
    recipe = export.recipe
    sheets = [
        (
            "Predict",
            f"{counted(n_rows, 'row')} of the data and spare rows, each with a live prediction",
        ),
        ("About", "What the model is, and how to use the workbook"),
        *((term.name, "The term's table and its chart") for term in recipe.terms),
    ]
    blocks: list[Block] = [
        Paragraph(
            f"It reads {', '.join(recipe.readings) or 'no column'}, and gives {recipe.meaning}."
        ),
        *map(Paragraph, sums_in_words(export)),
        Heading("Its sheets"),
        TextTable(pd.DataFrame(sheets, columns=["Sheet", "Content"])),
    ]
    return Document(f"A workbook of {export.adapter.name}", blocks)


def _beginning(code: str) -> str:
    lines = code.split("\n")
    rest = (
        [f"… and {len(lines) - _LINES_IN_PREVIEW:,} more lines"]
        if len(lines) > _LINES_IN_PREVIEW
        else []
    )
    return "\n".join([line[:500] for line in lines[:_LINES_IN_PREVIEW]] + rest)
