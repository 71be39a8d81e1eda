"""Tables as CSV files that are safe to open in a spreadsheet."""

from pathlib import Path

import pandas as pd
from Orange import evaluation
from Orange.data import Table

from ..bridge.tables import row_weights, to_frame
from ..compute.columns import is_numeric
from ..compute.progress import batches

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_CELLS_IN_BATCH = 5_000_000


def write_csv(table: Table, path: Path) -> None:
    """The columns in Orange's order: features, targets, metas; then the weights, if any."""
    width = len(table.domain.variables) + len(table.domain.metas)
    with path.open("w", encoding="utf-8", newline="") as stream:
        for batch in list(batches(len(table), _CELLS_IN_BATCH // max(width, 1))) or [slice(0, 0)]:
            rows = table[batch]
            frame = to_frame(rows)
            for name in frame:
                if not is_numeric(frame[name]):
                    frame[name] = frame[name].astype(object).map(_as_text, na_action="ignore")
            if table.has_weights():
                frame.insert(width, "row weight", row_weights(rows), allow_duplicates=True)
            header = [_as_text(name) for name in frame] if batch.start == 0 else False
            frame.to_csv(stream, index=False, header=header, lineterminator="\n")


def scores(results: evaluation.Results) -> pd.DataFrame:
    """What Test and Score shows of its results, less the timings, which differ between runs."""
    if results.domain.has_continuous_class:
        scorers = {"RMSE": evaluation.RMSE, "MAE": evaluation.MAE, "R2": evaluation.R2}
    else:
        scorers = {"CA": evaluation.CA, "LogLoss": evaluation.LogLoss}
    names = list(results.learner_names)
    figures = {name: scorer(results) for name, scorer in scorers.items()}
    return pd.DataFrame({"model": pd.Categorical(names, list(dict.fromkeys(names))), **figures})


def _as_text(value: object) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    text = str(value)
    if text.lstrip(" ").startswith(_FORMULA_STARTS) and not _is_number(text):
        return f"'{text}"
    return text


def _is_number(text: str) -> bool:
    return text[1:].replace(".", "", 1).isdecimal() and text[0] in "+-"
