"""Tables as CSV files that are safe to open in a spreadsheet."""

import io
from pathlib import Path
from typing import TextIO

import pandas as pd
from Orange import evaluation
from Orange.data import Table

from ..bridge.tables import all_variables, row_weights, to_frame
from ..compute.data.columns import is_numeric
from ..compute.documents.document import inert_in_spreadsheet
from ..compute.runtime.progress import batches

_CELLS_IN_BATCH = 5_000_000


def write_csv(table: Table, path: Path) -> None:
    """The columns in Orange's order: features, targets, metas; then the weights, if any."""
    width = len(table.domain.variables) + len(table.domain.metas)
    with path.open("w", encoding="utf-8", newline="") as stream:
        for batch in list(batches(len(table), _CELLS_IN_BATCH // max(width, 1))) or [slice(0, 0)]:
            rows = table[batch]
            frame = shown_frame(rows)
            for name in frame:
                if not is_numeric(frame[name]) and not table.domain[name].is_time:
                    frame[name] = (
                        frame[name].astype(object).map(inert_in_spreadsheet, na_action="ignore")
                    )
            if table.has_weights():
                frame.insert(width, "row weight", row_weights(rows), allow_duplicates=True)
            header = [inert_in_spreadsheet(name) for name in frame] if batch.start == 0 else False
            frame.to_csv(_UnixLines(stream), index=False, header=header, lineterminator="\r\n")


def shown_frame(table: Table) -> pd.DataFrame:
    """With dates and times as the text that Orange shows."""
    frame = to_frame(table)
    for variable in all_variables(table.domain):
        if variable.is_time:
            seconds = pd.Series(table.get_column(variable), dtype=float)
            texts = {each: variable.repr_val(each) for each in seconds.dropna().unique().tolist()}
            frame[variable.name] = seconds.map(texts).astype(object)
    return frame


class _UnixLines(io.TextIOBase):
    """Python 3.11 quotes a cell with a carriage return only if the rows end in one."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, row: str) -> int:
        return self._stream.write(row.removesuffix("\r\n") + "\n")


def scores(results: evaluation.Results) -> pd.DataFrame:
    """What Test and Score shows of its results, less the timings, which differ between runs."""
    if results.domain.has_continuous_class:
        scorers = {"RMSE": evaluation.RMSE, "MAE": evaluation.MAE, "R2": evaluation.R2}
    else:
        scorers = {"CA": evaluation.CA, "LogLoss": evaluation.LogLoss}
    names = list(results.learner_names)
    figures = {name: scorer(results) for name, scorer in scorers.items()}
    return pd.DataFrame({"model": pd.Categorical(names, list(dict.fromkeys(names))), **figures})
