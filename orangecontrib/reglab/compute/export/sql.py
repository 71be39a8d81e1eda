"""A recipe as one SELECT.

Its tables are CASE expressions and not joins, so the rows keep their order. Its steps are columns
of a chain of subqueries, each of which uses only those before it.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..models.recipes.evaluation import EXPONENTS
from ..models.recipes.language import (
    DAYS_BEFORE_1970,
    ColumnQuantity,
    KnotSum,
    LevelCode,
    NamedValue,
)
from ..models.recipes.lookups import Lookup, TableSide
from ..runtime.messages import InputError, quoted
from ..runtime.progress import checkpoint
from .checked import Export
from .writing import FormulaWriter, added, comment, on_one_line, polynomial, spellings

_CHOICES_IN_CASE = 48
_STEP = re.compile(r"reglab_\d+")
_LOW, _HIGH = (f"{each:g}e0" for each in EXPONENTS)
_COMPARISONS = {
    **{"less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">="},
    **{"equal": "=", "not_equal": "<>"},
}
# Databases stop at an impossible argument, and most of them ignore NULL in LEAST and GREATEST.
_TEMPLATES = {
    "subtract": "({0} - {1})",
    "multiply": "({0} * {1})",
    "divide": "({0} / NULLIF({1}, 0))",
    "power": "CASE WHEN {0} > 0 OR ({0} = 0 AND {1} >= 0) OR ({0} < 0 AND {1} = FLOOR({1})) "
    "THEN POWER({0}, {1}) END",
    "minimum": "CASE WHEN {0} < {1} THEN {0} WHEN {0} >= {1} THEN {1} END",
    "maximum": "CASE WHEN {0} > {1} THEN {0} WHEN {0} <= {1} THEN {1} END",
    "clip": "CASE WHEN {0} < {1} THEN {1} WHEN {0} > {2} THEN {2} ELSE {0} END",
    "absolute": "ABS({0})",
    "floor": "FLOOR({0})",
    "exp": f"EXP(CASE WHEN {{0}} < {_LOW} THEN {_LOW} "
    f"WHEN {{0}} > {_HIGH} THEN {_HIGH} ELSE {{0}} END)",
    "log": "CASE WHEN {0} > 0 THEN LN({0}) END",
    "sqrt": "CASE WHEN {0} >= 0 THEN SQRT({0}) END",
    "safe_log": "LN({0})",
    "safe_sqrt": "SQRT({0})",
    "sin": "SIN({0})",
    "cos": "COS({0})",
    "fill": "COALESCE({0}, {1})",
    "is_missing": "CASE WHEN {0} IS NULL THEN 1e0 ELSE 0e0 END",
    **{
        name: f"CASE WHEN {{0}} {sign} {{1}} THEN 1e0 WHEN NOT {{0}} {sign} {{1}} THEN 0e0 END"
        for name, sign in _COMPARISONS.items()
    },
}


@dataclass(frozen=True)
class Dialect:
    title: str
    number: str  # templates of a column as a number, as a text, and as days since 1970
    text: str
    days: str
    # What keeps the database from copying a step's formula into every place that uses the step.
    fence: str = ""
    quotes: tuple[str, str] = ('"', '"')
    text_prefix: str = ""
    ignores_case: bool = True  # in names
    templates: Mapping[str, str] = field(default_factory=dict)


DIALECTS = {
    "sqlite": Dialect(
        "SQLite",
        # An imported file has empty texts for its gaps.
        number="CAST(NULLIF({}, '') AS REAL)",
        text="CAST({} AS TEXT)",
        days="(julianday({}) - 2440587.5)",
        fence=" LIMIT -1 OFFSET 0",
    ),
    "postgresql": Dialect(
        "PostgreSQL",
        number="NULLIF(CAST({} AS DOUBLE PRECISION), 'NaN')",
        text="CAST({} AS TEXT)",
        days="(CAST(EXTRACT(EPOCH FROM CAST({} AS TIMESTAMP)) AS DOUBLE PRECISION) / 86400)",
        fence=" OFFSET 0",
        ignores_case=False,
    ),
    "duckdb": Dialect(
        "DuckDB",
        number="NULLIF(CAST({} AS DOUBLE), CAST('NaN' AS DOUBLE))",
        text="CAST({} AS VARCHAR)",
        days="(epoch(CAST({} AS TIMESTAMP)) / 86400)",
    ),
    "sqlserver": Dialect(
        "SQL Server",
        number="CAST({} AS FLOAT)",
        text="CAST({} AS NVARCHAR(4000)) COLLATE Latin1_General_BIN2",
        days="(DATEDIFF_BIG(MILLISECOND, '19700101', CAST({} AS DATETIME2)) / 864e5)",
        quotes=("[", "]"),
        text_prefix="N",
        templates={name: _TEMPLATES[name].replace("LN(", "LOG(") for name in ("log", "safe_log")},
    ),
}
_OTHER_NAMES = {"postgres": "postgresql", "mssql": "sqlserver", "tsql": "sqlserver"}


def as_sql(
    model: Any,
    table: str | Sequence[str] = "data",
    dialect: str = "sqlite",
    *,
    frame: Any = None,
    target_class: object = None,
) -> str:
    """One SELECT that gives a table's own columns, and the model's `prediction` for each row.

    NULL is a missing value. Where the model has no prediction, the result is NULL too.

    Parameters
    ----------
    model : object
        A fitted GAM, Auto GAM, MARS, smoother or treed model.
    table : str or sequence of str, default "data"
        The name of the table or view. With a schema it is two names, as in `("sales", "orders")`.
    dialect : {"sqlite", "postgresql", "duckdb", "sqlserver"}, default "sqlite"
        The database that will run it.
    frame : DataFrame, optional
        Rows on which the export checks itself. Its opening comment states the largest error.
    target_class : object, optional
        The class whose probability is the prediction. The default is the last.

    Returns
    -------
    str

    Examples
    --------
    >>> import sqlite3
    >>> from orangecontrib.reglab import GAM
    >>> rows = pd.DataFrame({"x": [0, 1, 2, 3.0], "y": [1, 3, 5.1, 6.9]})
    >>> database = sqlite3.connect(":memory:")
    >>> _ = rows.to_sql("data", database)
    >>> pd.read_sql(as_sql(GAM("y ~ x").fit(rows)), database)["prediction"].round(2).tolist()
    [1.03, 3.01, 4.99, 6.97]
    """
    return sql_of(Export.of(model, frame, target_class), table, dialect)


def sql_of(export: Export, table: str | Sequence[str], dialect: str) -> str:
    key = re.sub(r"[\W_]", "", dialect.lower())
    key = _OTHER_NAMES.get(key, key)
    if key not in DIALECTS:
        raise InputError(f"There is no dialect '{dialect}'. They are {quoted(DIALECTS)}.")
    own, recipe = DIALECTS[key], export.recipe
    counts = Counter(name.lower() if own.ignores_case else name for name in recipe.readings)
    if alike := [name for name in recipe.readings if counts[name.lower()] > 1]:
        raise InputError(f"{own.title} cannot tell the columns {quoted(alike)} apart. Rename one.")
    writer = _SQLWriter(own)
    source = ".".join(map(writer.name, [table] if isinstance(table, str) else table))
    for step in recipe.steps:
        writer.text(step)
    outputs = {
        writer.name(name): writer.column(writer.text(node), name)
        for name, node in recipe.outputs.items()
    }
    query = _QUERIES[key]
    heading = [*export.heading, f"It is written for {own.title}."]
    return f"{comment('--', heading)}\n{query(writer, source, outputs)}\n"


class _SQLWriter(FormulaWriter):
    def __init__(self, dialect: Dialect) -> None:
        super().__init__()
        self.dialect = dialect
        self.templates = {**_TEMPLATES, **dialect.templates}
        self.stages: list[list[str]] = []  # the columns of each subquery
        self.stage_of: dict[str, int] = {}
        self._columns: dict[str, str] = {}  # by their formulas

    def column(self, formula: str, meaning: str = "") -> str:
        """The name of a column with this formula, in the first subquery that can have it."""
        if formula in self.stage_of:
            return formula
        if formula not in self._columns:
            checkpoint()
            name = self._columns[formula] = f"reglab_{len(self._columns) + 1}"
            stage = self.stage_of[name] = 1 + max(
                (self.stage_of.get(own, -1) for own in _STEP.findall(formula)), default=-1
            )
            self.stages += [[] for _ in range(stage + 1 - len(self.stages))]
            remark = f"  -- {on_one_line(meaning)}\n" if meaning else ""
            self.stages[stage].append(f"{remark}  {formula} AS {name}")
        return self._columns[formula]

    def name(self, name: str) -> str:
        if not name or "\0" in name:
            raise InputError(f"SQL cannot have the name {name!r}.")
        start, end = self.dialect.quotes
        return start + name.replace(end, 2 * end) + end

    def number(self, value: float) -> str:
        """Without an exponent it would be a decimal of few digits, or be divided as an integer."""
        text = repr(float(value))
        text = text if "e" in text else text.removesuffix(".0") + "e0"
        return f"({text})" if text.startswith("-") else text

    def apply(self, operation: str, arguments: Sequence[str]) -> str:
        """What a template repeats gets a column first, unless it is different for every knot."""
        template = self.templates[operation]
        own = [
            self.column(text)
            if template.count(f"{{{place}}}") > 1 and " " in text and not self.knot
            else text
            for place, text in enumerate(arguments)
        ]
        return template.format(*own)

    def step(self, step: NamedValue) -> str:
        return self.column(self.text(step.formula), step.name)

    def quantity(self, node: ColumnQuantity) -> str:
        column = f"source.{self.name(node.column)}"
        if node.is_date:
            return f"({self.dialect.days.format(column)} + {DAYS_BEFORE_1970})"
        return self.dialect.number.format(column)

    def level_code(self, node: LevelCode) -> str:
        text = self.column(self.dialect.text.format(f"source.{self.name(node.column)}"))
        is_empty = "" if "" in node.levels else f" OR {text} = ''"
        cases = [f"WHEN {text} IS NULL{is_empty} THEN NULL"]
        for level, code in spellings(node.levels).items():
            if "\0" in level:
                raise InputError(f"SQL cannot have the level {level!r} of '{node.column}'.")
            literal = self.dialect.text_prefix + "'" + level.replace("'", "''") + "'"
            cases.append(f"WHEN {text} = {literal} THEN {code}")
        return _case([*cases, f"ELSE {len(node.levels)}"], 2)

    def lookup(self, node: Lookup) -> str:
        degrees = [side.degree for side in node.sides]
        distances = [self._distance(side) if side.degree else "" for side in node.sides]

        def in_cell(pieces: tuple[int, ...], depth: int) -> str:
            if len(pieces) < len(node.sides):
                side = node.sides[len(pieces)]
                return self._by_piece(side, lambda own, at: in_cell((*pieces, own), at), depth)
            cell = node.coefficients[pieces]
            return (
                polynomial(degrees, distances, lambda p: self.number(cell[p]) if cell[p] else "")
                or "0e0"
            )

        return in_cell((), 2)

    def knot_sum(self, node: KnotSum) -> str:
        products = []
        for knot, weight in zip(node.knots, node.weights, strict=True):
            self.knot = list(map(self.number, knot))
            products.append(f"\n    {self.number(weight)} * {self.text(node.kernel)}")
        self.knot = ()
        return added(products)

    def _distance(self, side: TableSide) -> str:
        origins = list(map(self.number, side.origins))
        origin = (
            self._by_piece(side, lambda piece, _: origins[piece], 2)
            if len(side.breaks)
            else origins[0]
        )
        return self.column(f"{self.text(side.input)} - {origin}")

    def _by_piece(
        self,
        side: TableSide,
        value: Callable[[int, int], str],
        depth: int,
        pieces: range | None = None,
    ) -> str:
        """Very many pieces are found in two or three goes. A missing input gives NULL."""
        x, pieces = self.text(side.input), pieces or range(side.n_pieces)
        size = 1
        while len(pieces) > size * _CHOICES_IN_CASE:
            size *= _CHOICES_IN_CASE
        cases = []
        for start in range(0, len(pieces), size):
            own = pieces[start : start + size]
            if own.stop == pieces.stop:
                condition = f"{x} IS NOT NULL"
            elif side.input.levels and size == 1:
                condition = f"{x} = {own.start}"
            else:
                condition = f"{x} < {self.number(side.breaks[own.stop - 1])}"
            result = (
                value(own.start, depth + 1)
                if size == 1
                else self._by_piece(side, value, depth + 1, own)
            )
            cases.append(f"WHEN {condition} THEN {result}")
        return _case(cases, depth)


def _case(lines: Sequence[str], depth: int) -> str:
    indent = "\n" + "  " * depth
    return f"CASE{indent}{indent.join(lines)} END"


def _sqlserver_query(writer: _SQLWriter, table: str, outputs: Mapping[str, str]) -> str:
    lines = [f"SELECT source.*, {_selected(outputs)}", f"FROM {table} AS source"]
    for number, columns in enumerate(writer.stages, start=1):
        own = ",\n".join(columns)
        lines.append(f"CROSS APPLY (SELECT\n{own}) AS stage_{number}")
    return "\n".join(lines)


def _postgresql_query(writer: _SQLWriter, table: str, outputs: Mapping[str, str]) -> str:
    join = f"CROSS JOIN LATERAL ({_chain(writer, None)}) AS model"
    return f"SELECT source.*, {_selected(outputs)}\nFROM {table} AS source\n{join}"


def _sqlite_query(writer: _SQLWriter, table: str, outputs: Mapping[str, str]) -> str:
    """SQLite cannot leave columns out of `*`, so each output is a subquery that sees the row."""
    chain = _chain(writer, None)
    columns = [f"(SELECT {own} FROM ({chain})) AS {name}" for name, own in outputs.items()]
    return f"SELECT source.*, {', '.join(columns)}\nFROM {table} AS source"


def _duckdb_query(writer: _SQLWriter, table: str, outputs: Mapping[str, str]) -> str:
    """DuckDB would make a join of a subquery that sees the row, and so shuffle the rows."""
    steps = ", ".join(writer.stage_of)
    chain = _chain(writer, table)
    return f"SELECT * EXCLUDE ({steps}), {_selected(outputs)}\nFROM ({chain}) AS scored"


_QUERIES = {
    "sqlite": _sqlite_query,
    "postgresql": _postgresql_query,
    "duckdb": _duckdb_query,
    "sqlserver": _sqlserver_query,
}


def _chain(writer: _SQLWriter, table: str | None) -> str:
    """Its stages are side by side, since SQLite's parser cannot nest a dozen."""
    parts, before = [], table
    for number, columns in enumerate(writer.stages, start=1):
        own = ",\n".join(["  *", *columns] if before else columns)
        origin = f"\nFROM {before}{' AS source' if table else ''}" if before else ""
        before = f"reglab_stage_{number}"
        parts.append(f"{before} AS (SELECT\n{own}{origin}{writer.dialect.fence})")
    return "WITH\n" + ",\n".join(parts) + f"\nSELECT * FROM {before}"


def _selected(outputs: Mapping[str, str]) -> str:
    return ", ".join(f"{own} AS {name}" for name, own in outputs.items())
