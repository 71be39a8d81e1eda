"""The sheets of a workbook that hold a model's tables, and the charts beside those."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from xlsxwriter.utility import xl_range_abs

from ..documents.sheets import SheetStyles, write_cell
from ..models.recipes.language import KnotSum, LevelCode, NamedValue
from ..models.recipes.lookups import Lookup, TableSide
from .profiles import TermProfile
from .writing import on_one_line, spellings

_LONGEST_NAME = 31
_HEADER_ROW = 21  # The chart is above it.
_POWERS = {1: "", 2: "²", 3: "³"}
_LETTERS = "uvwxyzabcdefghijklmnopqrst"
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


class TableSheets:
    """Each method writes some columns of numbers, and returns names that formulas know them by."""

    def __init__(self, book: Any, styles: SheetStyles, taken: Iterable[str]) -> None:
        self._book, self._styles = book, styles
        self._taken = {"history", *(name.casefold() for name in taken)}
        self._sheets: dict[str, _TermSheet] = {}
        self._n_names = 0

    def open_term(self, term: NamedValue) -> None:
        """The terms come first, in their order, and the other sheets as they are needed."""
        sheet = self._sheet(term.name, _HEADER_ROW).sheet
        write_cell(sheet, 0, 0, term.name, self._styles.title)

    def lookup(self, owner: str, table: Lookup) -> tuple[str, list[str]]:
        """The name of its origins and coefficients, and of each side's breaks."""
        own = self._sheet(owner)
        cells, sides = table.cells, table.sides
        for place, side in enumerate(sides):
            texts = [_piece_label(side, piece) for piece in range(side.n_pieces)]
            own.add(
                side.input.name, [texts[cell[place]] for cell in cells], width=max(map(len, texts))
            )
        first = own.n_columns
        curved = [(place, side) for place, side in enumerate(sides) if side.degree]
        for (place, side), letter in zip(curved, _LETTERS, strict=False):
            title = f"{letter} = {side.input.name} less"
            own.add(
                title, side.origins[[cell[place] for cell in cells]], self._style_of(side.input)
            )
        for powers, column in zip(table.powers, table.rows.T, strict=True):
            factors = [
                letter + _POWERS.get(powers[place], f"^{powers[place]}")
                for (place, _), letter in zip(curved, _LETTERS, strict=False)
                if powers[place]
            ]
            own.add(f"times {''.join(factors)}" if factors else "value", column)
        name = self._named("table", own, first, len(cells))
        breaks = []
        for side in sides:
            own.n_columns += bool(len(side.breaks) and not side.input.levels)
            if side.input.levels or not len(side.breaks):
                breaks.append("")
                continue
            own.add(f"breaks of {side.input.name}", side.breaks, self._style_of(side.input))
            breaks.append(self._named("breaks", own, own.n_columns - 1, len(side.breaks)))
        own.n_columns += 1
        return name, breaks

    def knots(self, owner: str, node: KnotSum) -> list[str]:
        """The names of its weights, and of each coordinate."""
        own, names = self._sheet(owner), []
        titles = [
            "weight",
            *(f"knot's coordinate {place + 1}" for place in range(node.knots.shape[1])),
        ]
        for title, column in zip(titles, [node.weights, *node.knots.T], strict=True):
            own.add(title, column)
            names.append(self._named("knots", own, own.n_columns - 1, len(column)))
        own.n_columns += 1
        return names

    def levels(self, node: LevelCode) -> tuple[str, str, str]:
        """The names of all its spellings, of their codes from 1, and of the levels alone."""
        own, codes = self._sheet("Levels"), spellings(node.levels)
        own.add(node.column, list(map(_as_typed, codes)), width=max(map(len, codes)))
        texts = self._named("spellings", own, own.n_columns - 1, len(codes))
        plain = self._named("levels", own, own.n_columns - 1, len(node.levels))
        own.add("its number", [code + 1 for code in codes.values()])
        numbers = self._named("codes", own, own.n_columns - 1, len(codes))
        own.n_columns += 1
        return texts, numbers, plain

    def add_chart(self, profile: TermProfile) -> None:
        own, along = self._sheet(profile.term.name), profile.along
        places = [along.text(code) for code in profile.x] if along.levels else profile.x
        own.add(f"for the chart: {along.name}", places, self._style_of(along))
        across = own.last_column(len(places))
        kind = {"type": "column"} if along.levels else {"type": "scatter", "subtype": "straight"}
        chart = self._book.add_chart(kind)
        for (name, values), colour in zip(profile.curves.items(), _COLOURS, strict=False):
            own.add(name, values)
            paint = (
                {"fill": {"color": colour}}
                if along.levels
                else {"line": {"color": colour, "width": 2}}
            )
            title = [own.sheet.name, own.top, own.n_columns - 1]
            chart.add_series(
                {
                    "name": title,
                    "categories": across,
                    "values": own.last_column(len(values)),
                    **paint,
                }
            )
        # A title that is given as text would be taken for a formula if it looked like one.
        write_cell(
            own.sheet, 1, 0, profile.held and f"The chart is at {profile.held}.", self._styles.note
        )
        write_cell(
            own.sheet,
            own.top - 1,
            own.n_columns - 1 - len(profile.curves),
            along.name,
            self._styles.note,
        )
        plain = {"bold": False, "size": 10}
        x_axis = {
            "name": [own.sheet.name, own.top - 1, across[2]],
            "name_font": plain,
            "label_position": "low",
        }
        if not along.levels:
            x_axis |= {
                "min": profile.x[0],
                "max": profile.x[-1],
                "num_format": "yyyy-mm-dd" if along.is_date else _format_for(profile.x),
            }
        chart.set_x_axis(x_axis)
        grid = {"visible": True, "line": {"color": "#E3E3E3"}}
        chart.set_y_axis(
            {
                "name": "Added to the sum",
                "name_font": plain,
                "major_gridlines": grid,
                "label_position": "low",
                "crossing": "min",
            }
        )
        chart.set_title({"none": True})
        chart.set_legend({"none": len(profile.curves) == 1, "position": "right"})
        chart.set_size({"width": 680, "height": 350})
        own.sheet.insert_chart(2, 0, chart, {"object_position": 3})

    def _style_of(self, step: NamedValue) -> Any:
        return self._styles.moment if step.is_date else None

    def _sheet(self, name: str, top: int = 0) -> "_TermSheet":
        if name not in self._sheets:
            self._sheets[name] = _TermSheet(
                self._book.add_worksheet(self._free_name(name)), self._styles, top
            )
        return self._sheets[name]

    def _free_name(self, name: str) -> str:
        plain = (
            re.sub(r"[\[\]:*?/\\'!\"]|[^\0-\uffff]", " ", on_one_line(name)).strip(" =") or "Term"
        )
        title, number = plain[:_LONGEST_NAME].strip(), 1
        while title.casefold() in self._taken:
            number += 1
            title = f"{plain[: _LONGEST_NAME - 5]} {number}"
        self._taken.add(title.casefold())
        return title

    def _named(self, kind: str, own: "_TermSheet", first_column: int, n_rows: int) -> str:
        self._n_names += 1
        name = f"{kind}_{self._n_names}"
        cells = xl_range_abs(own.top + 1, first_column, own.top + n_rows, own.n_columns - 1)
        self._book.define_name(name, f"='{own.sheet.name}'!{cells}")
        return name


class _TermSheet:
    """A sheet that is filled a column at a time."""

    def __init__(self, sheet: Any, styles: SheetStyles, top: int) -> None:
        self.sheet, self._styles, self.top = sheet, styles, top
        self.n_columns = 0
        sheet.set_row(top, 32)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def add(self, title: str, values: Any, style: Any = None, width: int = 0) -> None:
        write_cell(self.sheet, self.top, self.n_columns, title, self._styles.header)
        for row, value in enumerate(values, start=self.top + 1):
            write_cell(self.sheet, row, self.n_columns, value, style)
        self.sheet.set_column(
            self.n_columns, self.n_columns, min(max(width + 2, 19 if style else 17), 60)
        )
        self.n_columns += 1

    def last_column(self, n_rows: int) -> list[Any]:
        return [
            self.sheet.name,
            self.top + 1,
            self.n_columns - 1,
            self.top + n_rows,
            self.n_columns - 1,
        ]


def _piece_label(side: TableSide, piece: int) -> str:
    step = side.input
    if step.levels:
        return step.levels[piece]
    if not len(side.breaks):
        return "any"
    return (
        f"from {step.text(side.breaks[piece - 1])}"
        if piece
        else f"below {step.text(side.breaks[0])}"
    )


def _as_typed(spelling: str) -> object:
    """A spreadsheet spells numbers and truth values in its user's language, so they stay such."""
    if spelling in ("TRUE", "FALSE"):
        return spelling == "TRUE"
    is_number = re.fullmatch(r"-?\d+(\.\d+)?", spelling) and f"{float(spelling):.15g}" == spelling
    return float(spelling) if is_number else spelling


def _format_for(x: Sequence[float] | Any) -> str:
    """Enough decimals for the ticks of an axis that ends at no round number."""
    span = x[-1] - x[0]
    return "0" if span >= 20 else "0.0" if span >= 2 else "0.00" if span >= 0.2 else "0.00E+00"
