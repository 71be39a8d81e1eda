"""Writing a finished workflow to a folder: plots, tables and a page that shows them."""

import re
import unicodedata
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import pyqtgraph as pg
from AnyQt.QtWidgets import QApplication
from Orange.data import Table
from Orange.evaluation import Results
from orangecanvas.scheme import SchemeNode
from orangewidget.io import PngFormat, SvgFormat
from orangewidget.utils import getdeepattr

from ..bridge.tables import to_table
from ..compute.runtime.messages import counted
from ..plots.kit.export import PngWriter, SvgWriter
from ..plots.kit.view import PlotView
from .csv_tables import scores, shown_frame, write_csv
from .errors import WorkflowError
from .notes import Note
from .page import page
from .runner import Workflow

_PREVIEW_ROWS = 12
_PREVIEW_COLUMNS = 20


class Written(NamedTuple):
    tables: dict[str, tuple[str, str]]  # the widget and the output of each, by its file's name
    pictures: list[dict[str, Any]]  # each file, its widget's title and place, and its figures


def render(
    workflow: Workflow, folder: Path, notes: Sequence[Note] = (), with_plots: bool = True
) -> Written:
    sections = [f"<p>{escape(workflow.scheme.description)}</p>\n"]
    written = Written({}, [])
    for place, node in enumerate(workflow.nodes, start=1):
        stem, index = folder / f"{place:02}-{_slug(node.title)}", workflow.scheme.nodes.index(node)
        section, own = _section(workflow, node, stem, with_plots)
        beside = "".join(note.html for note in notes if note.node == index)
        figures = [] if node in workflow.replaced else _figures(workflow.widget(node))
        listed = "".join(f"{escape(line)}\n" for line in figures)
        sections.append(f"<h2>{escape(node.title)}</h2>\n{beside}<p>{listed}</p>{section}")
        written.tables.update({name: (node.title, output) for name, output in own.items()})
        if (picture := stem.with_suffix(".png")).exists():
            written.pictures.append(
                {"file": picture.name, "widget": node.title, "node": index, "figures": figures}
            )
    (folder / "index.html").write_text(page(workflow.title, "".join(sections)), encoding="utf-8")
    return written


def _figures(widget: Any) -> list[str]:
    """The settings and figures of one of our widgets, as its report has them."""
    if getattr(widget, "result", None) is None or not hasattr(widget, "figures_to_report"):
        return []
    return [f"{name}: {value}" for name, value in widget.figures_to_report(widget.result)]


def _slug(title: str) -> str:
    """Plain letters and digits only, so that no title can lead out of the folder."""
    letters = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", letters.lower())[:60].strip("-") or "widget"


def _section(
    workflow: Workflow, node: SchemeNode, stem: Path, with_plot: bool
) -> tuple[str, dict[str, str]]:
    parts = []
    tables = {}
    if node in workflow.replaced:
        parts.append(f"<p>Read from {escape(workflow.replaced[node].name)}.</p>")
    for group in ("Warning", "Information"):
        parts += [f'<p class="{group}">{escape(m)}</p>' for m in workflow.messages(node, group)]
    try:
        if with_plot and node not in workflow.replaced and _write_plot(workflow.widget(node), stem):
            image = f'<img src="{stem.name}.png" alt="{escape(node.title)}">'
            parts.append(f'<a href="{stem.name}.svg">{image}</a>')
        for path in getattr(workflow.widget(node), "write_exports", lambda _: [])(stem):
            parts.append(f'<p>Exported to <a href="{path.name}">{path.name}</a>.</p>')
        for name, value in workflow.outputs(node).items():
            is_scored = isinstance(value, Results) and len(value.predicted)
            table = to_table(scores(value), "scores") if is_scored else value
            if isinstance(table, Table):
                path = stem.with_name(f"{stem.name}--{_slug(name)}.csv")
                write_csv(table, path)
                tables[path.name] = name
                parts.append(_table_preview(name, table, path))
    except OSError:
        raise
    except Exception as error:
        raise WorkflowError(f"{node.title}: its output cannot be written: {error}") from error
    return "\n".join(parts) + "\n", tables


def _write_plot(widget: Any, stem: Path) -> bool:
    plot = getdeepattr(widget, widget.graph_name, None) if widget.graph_name else None
    if plot is None or (isinstance(plot, PlotView) and not plot.panels):
        return False
    # Only a shown widget lays itself out; the offscreen platform shows it to no one.
    widget.show()
    widget.resize(widget.sizeHint().expandedTo(widget.size()))
    for _ in range(3):
        QApplication.processEvents()
        widget.grab()
    writers = (PngWriter, SvgWriter) if isinstance(plot, PlotView) else (PngFormat, SvgFormat)
    if isinstance(plot, pg.GraphicsItem):
        # pyqtgraph's own SVG export of an item fails with current Qt; its view exports well.
        plot = plot.scene().views()[0]
    for writer in writers:
        writer.write(f"{stem}{writer.EXTENSIONS[0]}", plot)
    widget.hide()
    return True


def _table_preview(name: str, table: Table, path: Path) -> str:
    frame = shown_frame(table[:_PREVIEW_ROWS]).iloc[:, -_PREVIEW_COLUMNS:].astype(object)
    cells = frame.where(frame.notna(), "").map(lambda v: f"{v:.6g}" if isinstance(v, float) else v)
    heading = f'<a href="{path.name}">{escape(name)}</a> ({counted(len(table), "row")})'
    return f'<h3>{heading}</h3>\n<div class="table">{cells.to_html(index=False, border=0)}</div>'
