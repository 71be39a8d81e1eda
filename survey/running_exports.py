"""Running each export as its user would: in a database, in Python, and in a spreadsheet."""

import contextlib
import datetime
import io
import os
import runpy
import shutil
import sqlite3
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import openpyxl
import pandas as pd

_NEW_LEVEL = "never seen"
_FAR = (-3.0, -0.1, 1.1, 4.0)  # as shares of the range


def with_awkward_rows(
    frame: pd.DataFrame, columns: Sequence[str], n_usual: int = 60
) -> pd.DataFrame:
    """Some of the rows, and then some with a gap, a new level or a far value in each column."""
    usual = frame.sample(min(n_usual, len(frame)), random_state=0).reset_index(drop=True)
    usual = usual.astype(dict.fromkeys(usual.select_dtypes(["category", "bool"]), object))
    parts = [usual]
    for number, name in enumerate(columns):
        column = usual[name]
        values: list[Any] = [None, _NEW_LEVEL]
        if column.dtype != object:
            low, high = frame[name].min(), frame[name].max()
            values = [None, *(low + share * (high - low) for share in _FAR)]
        elif column.dropna().map(lambda value: isinstance(value, bool)).all():
            values = [None]
        rows = usual.iloc[(number + np.arange(len(values))) % len(usual)].reset_index(drop=True)
        parts.append(rows.assign(**{name: pd.Series(values)}))
    parts.append(
        usual[:1].assign(**{name: usual[name].where(usual.index > 0)[:1] for name in columns})
    )
    return pd.concat(
        [part.astype(parts[0].dtypes.where(lambda t: t != "int64", "float64")) for part in parts],
        ignore_index=True,
    )


def in_sqlite(query: str, rows: pd.DataFrame, table: str = "data") -> pd.DataFrame:
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        rows.to_sql(table, database, index=False)
        return pd.read_sql(query, database)


def in_duckdb(query: str, rows: pd.DataFrame, table: str = "data") -> pd.DataFrame:
    with duckdb.connect(config={"threads": 1}) as database:
        database.register("given", rows)
        database.execute(f"CREATE TABLE {_quoted(table)} AS SELECT * FROM given")
        return database.execute(query).df()


def in_python(source: str, rows: pd.DataFrame) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "model.py")).write_text(source, "utf-8")
        predict_all = runpy.run_path(str(path))["predict_all"]
    records = rows.astype(object).where(rows.notna(), None).to_dict("records")
    return pd.DataFrame(map(predict_all, records), dtype=float)


def spreadsheet_program() -> str | None:
    return shutil.which("soffice")


def recalculated(paths: Sequence[Path]) -> list[pd.DataFrame]:
    """The first sheet of each workbook, as LibreOffice computes it from the formulas alone."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bare = [folder / f"{number}.xlsx" for number in range(len(paths))]
        for path, own in zip(paths, bare, strict=True):
            openpyxl.load_workbook(path).save(own)  # That drops the stored values.
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        options = ["--headless", "--convert-to", "xlsx", "--outdir", str(folder / "out")]
        subprocess.run(
            [str(spreadsheet_program()), profile, *options, *bare], check=True, capture_output=True
        )
        return [pd.read_excel(folder / "out" / own.name) for own in bare]


class PostgreSQL:
    """A server of its own, which listens only on a socket in its folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @staticmethod
    def programs() -> Path | None:
        found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
        return next((Path(each).parent for each in found if each), None)

    @classmethod
    @contextlib.contextmanager
    def started(cls) -> Iterator["PostgreSQL"]:
        with tempfile.TemporaryDirectory() as name:
            server, data = cls(Path(name)), f"{name}/data"
            if os.geteuid() == 0:
                shutil.chown(name, "nobody")
            server._run(
                "initdb", "-D", data, "-U", "test", "-A", "trust", "-E", "UTF8", "--no-locale", "-N"
            )
            options = f"-k {name} -c listen_addresses='' -c fsync=off"
            server._run("pg_ctl", "-D", data, "-o", options, "-l", f"{name}/log", "-w", "start")
            try:
                yield server
            finally:
                server._run("pg_ctl", "-D", data, "-m", "immediate", "stop")

    def __call__(self, query: str, rows: pd.DataFrame, table: str = "data") -> pd.DataFrame:
        kinds = {"M": "timestamp", "f": "double precision", "i": "bigint", "b": "boolean"}
        columns = ", ".join(
            f"{_quoted(name)} {kinds.get(own.dtype.kind, 'text')}" for name, own in rows.items()
        )
        records = (", ".join(map(_literal, row)) for row in rows.itertuples(index=False))
        script = (
            f"CREATE TEMPORARY TABLE {_quoted(table)} ({columns});\n"
            f"INSERT INTO {_quoted(table)} VALUES ({'), ('.join(records)});\n{query};"
        )
        options = ["-h", str(self._folder), "-U", "test", "-d", "postgres", "-v", "ON_ERROR_STOP=1"]
        output = self._run("psql", *options, "-X", "-q", "--csv", script=script)
        return pd.read_csv(
            io.StringIO(output), float_precision="round_trip", skip_blank_lines=False
        )

    def _run(self, program: str, *arguments: str, script: str = "") -> str:
        done = subprocess.run(
            [f"{self.programs()}/{program}", *arguments],
            input=script,
            capture_output=True,
            encoding="utf-8",
            cwd=self._folder,
            env=os.environ | {"PGCLIENTENCODING": "UTF8"},
            user="nobody" if os.geteuid() == 0 else None,  # It will not run as root.
        )
        if done.returncode:
            raise RuntimeError(done.stderr[:500])
        return done.stdout


def _quoted(name: object) -> str:
    return '"' + str(name).replace('"', '""') + '"'


def _literal(value: object) -> str:
    if pd.isna(value):
        return "NULL"
    text = value.isoformat() if isinstance(value, datetime.datetime) else str(value)
    return "'" + text.replace("'", "''") + "'"


def largest_error(found: Any, expected: Any, spread: float) -> float:
    """As a share of the spread or, for a prediction that lies far out, of its own distance."""
    found, expected = (np.asarray(each, dtype=float) for each in (found, expected))
    if found.shape != expected.shape or (np.isnan(found) != ~np.isfinite(expected)).any():
        return np.inf
    # A far value can make a prediction of 10⁴⁰, of which no computer keeps the last digits.
    scale = np.maximum(spread, np.abs(expected - np.nanmedian(expected)) / 1000)
    return float(np.nanmax(np.abs(found - expected) / scale, initial=0))
