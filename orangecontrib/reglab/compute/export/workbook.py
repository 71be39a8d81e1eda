"""A recipe as a workbook with live formulas.

The first sheet has a row for each prediction: the outputs, the user's values, and then a column for
each step. A step that has no value holds an empty text, which arithmetic turns into an error again.
"""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from ..data.columns import is_date
from ..documents.sheets import SheetStyles, new_workbook, write_cell
from ..models.recipes.evaluation import EXPONENTS, RecipeValues, read_column
from ..models.recipes.language import ColumnQuantity, Computed, KnotSum, LevelCode, NamedValue
from ..models.recipes.lookups import Lookup
from ..runtime.arrays import Floats
from ..runtime.files import FileName, extension_of, write_whole
from ..runtime.messages import InputError, counted, notify
from ..runtime.progress import checkpoint
from ..runtime.public import renamed
from .checked import Export
from .profiles import TermProfile
from .term_sheets import TableSheets
from .writing import FormulaWriter, polynomial

SPARE_ROWS = 20
_MOST_FORMULAS = 400_000
_MOST_OTHER_COLUMNS = 100
_LONGEST_FORMULA, _MOST_COLUMNS = 8192, 16_384
_ROW = "§"  # stands for the number of a row. No user's text is ever part of a formula.
_SIGNS = {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
    "equal": "=",
    "not_equal": "<>",
}
_TEMPLATES = {
    "subtract": "({0}-{1})",
    "multiply": "({0}*{1})",
    "divide": "({0}/{1})",
    "power": "POWER({0},{1})",
    "minimum": "MIN(0+{0},0+{1})",
    "maximum": "MAX(0+{0},0+{1})",
    "clip": "MIN(MAX(0+{0},{1}),{2})",
    "absolute": "ABS({0})",
    "floor": "INT({0})",
    "exp": f"EXP(MIN(MAX(0+{{0}},{EXPONENTS[0]}),{EXPONENTS[1]}))",
    "log": "LN({0})",
    "safe_log": "LN({0})",
    "sqrt": "SQRT({0})",
    "safe_sqrt": "SQRT({0})",
    "sin": "SIN({0})",
    "cos": "COS({0})",
    "fill": "IFERROR(0+{0},{1})",
    "is_missing": "IF(ISERROR(0+{0}),1,0)",
    **{name: f"IF(0+{{0}}{sign}0+{{1}},1,0)" for name, sign in _SIGNS.items()},
}
_INSTRUCTIONS = (
    "On the sheet Predict, type or paste a row's values, and its prediction follows. The blue "
    "columns are the ones that the model reads. For more rows, copy a whole row downwards.",
    "An empty cell is a missing value. An empty prediction means that the model has none for "
    "these values. A level must be spelt as the model knows it, or it counts as a new one.",
    "The working lies to the right of the values, folded away under the + above the columns.",
    "Each term has a sheet. Its table has a row for each stretch or level of its variables. There "
    "the term is the row's value, plus each further number times what its heading says.",
)


@renamed(rows="frame")
def write_workbook(model: Any, path: FileName, frame: Any, *, target_class: object = None) -> str:
    """Save a model as an Excel workbook with live formulas and no macros.

    The first sheet has the rows and their `prediction`, and spare rows to type in. Each term has a
    sheet with its table and a chart.

    Parameters
    ----------
    model : object
        A fitted GAM, Auto GAM, MARS, smoother or treed model.
    path : str or Path
        A name that ends in .xlsx. The file is written whole or not at all.
    frame : DataFrame
        The rows for the first sheet, on which the export also checks itself.
    target_class : object, optional
        The class whose probability is the prediction. The default is the last.

    Returns
    -------
    str
        A sentence with the largest error on these rows.
    """
    extension_of(path, [".xlsx"])
    export = Export.of(model, frame, target_class)
    write_whole(path, workbook_of(export, frame))
    return "" if export.check is None else export.check.sentence


def workbook_of(export: Export, rows: Any, most_rows: int | None = None) -> bytes:
    recipe, stream = export.recipe, io.BytesIO()
    whole = export.columns(rows)
    others = [name for name in whole if name not in recipe.readings][_MOST_OTHER_COLUMNS:]
    whole = whole.drop(columns=others)
    with new_workbook(stream) as book:
        styles = SheetStyles(book)
        first, about = book.add_worksheet("Predict"), book.add_worksheet("About")
        tables = TableSheets(book, styles, ["Predict", "About"])
        for term in recipe.terms:
            tables.open_term(term)
        writer = _SheetWriter(tables, list(whole), len(recipe.outputs))
        for step in recipe.steps:
            writer.text(step)
        outputs = {name: writer.text(node) for name, node in recipe.outputs.items()}
        room = _MOST_FORMULAS // (len(writer.working) + len(outputs))
        n_rows = len(whole) if most_rows is None else min(len(whole), most_rows)
        if n_rows > room:
            notify(f"The workbook has the first {counted(room, 'row')}, or it would be too slow.")
        frame = whole.iloc[: min(room, n_rows)].reset_index(drop=True)
        _write_inputs(first, styles, frame, export, writer)
        _write_formulas(first, styles, frame, export, writer, outputs)
        on_rows = RecipeValues(whole)
        for term in recipe.terms:
            tables.add_chart(TermProfile.of(term, on_rows))
        about.set_column(0, 0, 110)
        about.hide_gridlines(2)
        about.fit_to_pages(1, 0)
        write_cell(about, 0, 0, export.adapter.name, styles.title)
        for row, sentence in enumerate(
            [*export.heading, *sums_in_words(export), *_INSTRUCTIONS], 2
        ):
            write_cell(about, row, 0, sentence, styles.paragraph)
            about.set_row(row, 8 + 15 * (1 + len(sentence) // 115))
    return stream.getvalue()


def sums_in_words(export: Export) -> list[str]:
    return [
        f"The {own.name} is {own.intercept:.6g}"
        + "".join(f" + {each.name}" for each in (*own.terms, *own.offsets))
        + "."
        for own in export.recipe.sums
    ]


class _SheetWriter(FormulaWriter):
    """Its formulas are for any row."""

    templates = _TEMPLATES

    def __init__(self, tables: TableSheets, columns: Sequence[str], n_outputs: int) -> None:
        super().__init__()
        self._tables = tables
        self.inputs = {
            name: f"${xl_col_to_name(place)}{_ROW}" for place, name in enumerate(columns, n_outputs)
        }
        self.first_working = len(columns) + n_outputs + 1
        self.working: list[tuple[str, str, Computed | None]] = []  # a title, a formula and its node
        self.lists: dict[str, str] = {}  # of each factor's levels
        self._cells: dict[str, str] = {}  # by their formulas
        self._owner = ""

    def apply(self, operation: str, arguments: Sequence[str]) -> str:
        if self.knot and operation == "exp":  # MIN and MAX would take all the knots at once.
            return f"EXP({arguments[0]})"
        return super().apply(operation, arguments)

    def number(self, value: float) -> str:
        return super().number(value).upper()

    def step(self, step: NamedValue) -> str:
        self._owner = re.sub(r", surface \d+$", "", step.name)
        return self._cell(step.name, self.text(step.formula), step)

    def quantity(self, node: ColumnQuantity) -> str:
        cell = self.inputs[node.column]
        return f'IF({cell}="",NA(),0+{cell})'

    def level_code(self, node: LevelCode) -> str:
        """MATCH would ignore the case, and take * and ? for wildcards."""
        cell, count = self.inputs[node.column], len(node.levels)
        if not count:
            return f'IF({cell}="",NA(),0)'
        texts, codes, self.lists[node.column] = self._tables.levels(node)
        found = f'SUMPRODUCT(MAX(EXACT({texts}&"",{cell}&"")*{codes}))'
        return f'IF({cell}="",NA(),MOD({found}-1,{count + 1}))'

    def lookup(self, node: Lookup) -> str:
        owner = self._owner
        table, breaks = self._tables.lookup(owner, node)
        row = ""
        for side, own in zip(node.sides, breaks, strict=True):
            x = self.text(side.input)
            piece = (
                f"IF(0+{x}<MIN({own}),0,MATCH(0+{x},{own},1))"
                if own
                else x
                if side.input.levels
                else f"0*{x}"
            )
            row = f"({row})*{side.n_pieces}+{piece}" if row else piece
        row = self._cell(f"{owner}: row of its table", f"1+{row}")
        distances, n_origins = [], 0
        for side in node.sides:
            n_origins += bool(side.degree)
            distance = f"{self.text(side.input)}-INDEX({table},0+{row},{n_origins})"
            distances.append(
                self._cell(f"{owner}: distance along {side.input.name}", distance)
                if side.degree
                else ""
            )
        columns = {powers: n_origins + place for place, powers in enumerate(node.powers, start=1)}
        degrees = [side.degree for side in node.sides]
        return polynomial(degrees, distances, lambda own: f"INDEX({table},0+{row},{columns[own]})")

    def knot_sum(self, node: KnotSum) -> str:
        weights, *self.knot = self._tables.knots(self._owner, node)
        kernel, self.knot = self.text(node.kernel), ()
        return f"SUMPRODUCT({weights}*{kernel})"

    def _cell(self, title: str, formula: str, node: Computed | None = None) -> str:
        if formula in self._cells.values():
            return formula
        if formula not in self._cells:
            place = self.first_working + len(self.working)
            if (
                len(formula) + 6 * formula.count(_ROW) + 20 > _LONGEST_FORMULA
                or place >= _MOST_COLUMNS
            ):
                raise InputError(
                    f"{title} is too large for a workbook. SQL and Python can have it."
                )
            self.working.append((title, f'IFERROR({formula},"")', node))
            self._cells[formula] = f"{xl_col_to_name(place)}{_ROW}"
        return self._cells[formula]


def _write_inputs(
    sheet: Any, styles: SheetStyles, frame: pd.DataFrame, export: Export, writer: _SheetWriter
) -> None:
    readings, last = export.recipe.readings, len(frame) + SPARE_ROWS
    for place, (name, column) in enumerate(frame.items(), len(export.recipe.outputs)):
        checkpoint()
        reading = readings.get(str(name), [None])[0]
        has_dates = is_date(column) or (isinstance(reading, ColumnQuantity) and reading.is_date)
        values, style = column.astype(object), None
        if has_dates or isinstance(reading, ColumnQuantity):
            values = read_column(ColumnQuantity(str(name), has_dates), column)
        if has_dates:
            style = styles.moment if np.nansum(values % 1) else styles.date
        elif isinstance(reading, LevelCode) and all(
            isinstance(each, str) for each in column.dropna()
        ):
            style = styles.text  # Or a level such as 1-2 would become a date as it is typed.
        title = f"{name} (given)" if name in export.recipe.outputs else name
        write_cell(
            sheet, 0, place, title, styles.header if reading is None else styles.input_header
        )
        sheet.set_column(
            place, place, min(max(len(str(title)) + 3, 19 if has_dates else 11), 30), style
        )
        for row, value in enumerate(values, start=1):
            write_cell(sheet, row, place, value, style)
        if isinstance(reading, ColumnQuantity):
            wanted = "Type a date" if has_dates else "Type a number"
            rule = {
                "validate": "decimal",
                "criteria": ">",
                "value": -1e300,
                "error_message": f"{wanted}, or leave it empty.",
            }
            sheet.data_validation(1, place, last, place, rule)
        elif name in writer.lists:
            message = "The model has not seen this level, and will give it the average effect."
            rule = {
                "validate": "list",
                "source": f"={writer.lists[str(name)]}",
                "error_type": "warning",
                "error_message": message,
            }
            sheet.data_validation(1, place, last, place, rule)
    sheet.freeze_panes(1, 1)
    sheet.set_row(0, 32)


def _write_formulas(
    sheet: Any,
    styles: SheetStyles,
    frame: pd.DataFrame,
    export: Export,
    writer: _SheetWriter,
    outputs: dict[str, str],
) -> None:
    """Each has its value as well, for programs that do not calculate."""
    recipe, values = export.recipe, RecipeValues(frame)
    cells = list(writer.inputs.values())
    is_empty = f"COUNTA({cells[0]}:{cells[-1]})=0" if cells else "FALSE"
    spread = export.check.spread if export.check else 0
    style = styles.output(int(np.clip(3 - np.floor(np.log10(spread or 0.1)), 0, 12)))
    quantities = [
        name for name, own in recipe.readings.items() if isinstance(own[0], ColumnQuantity)
    ]
    texts = "+".join(f"ISTEXT({writer.inputs[name]})" for name in quantities) or "0"

    def write(
        place: int, formula: str, known: Floats | None, rows: range, style: Any = None
    ) -> None:
        checkpoint()
        for row in rows:
            value = known[row] if known is not None and row < len(known) else np.nan
            own = "=" + formula.replace(_ROW, str(row + 2))
            sheet.write_formula(row + 1, place, own, style, "" if np.isnan(value) else float(value))

    given, spare = range(len(frame)), range(len(frame), len(frame) + SPARE_ROWS)
    for place, (name, formula) in enumerate(outputs.items()):
        write_cell(sheet, 0, place, name, styles.output_header)
        sheet.set_column(place, place, 20)
        guarded = f'IF({texts}>0,"needs a number or a date",IFERROR(0+{formula},""))'
        write(place, guarded, values(recipe.outputs[name]), given, style)
        write(place, f'IF({is_empty},"",{guarded})', None, spare, style)
    for place, (title, formula, node) in enumerate(writer.working, start=writer.first_working):
        write_cell(sheet, 0, place, title, styles.header)
        write(place, formula, None if node is None else values(node), range(spare.stop))
    last = writer.first_working + len(writer.working)
    sheet.set_column(writer.first_working, last - 1, 16, None, {"level": 1, "hidden": True})
    sheet.set_column(last, last, None, None, {"collapsed": True})
