"""Every export must predict as its model does, also for gaps, new levels and far values."""

import tempfile
import traceback
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import orangecontrib.reglab as rl
from orangecontrib.reglab.compute.export.checked import TOLERANCE

from . import running_exports as running
from .models import Case
from .samples import Sample


def errors_of_case(case: Case) -> dict[str, float] | str:
    """For a GAM that is made by rule."""
    gam = rl.GAM(list(case.formulas), case.family, select=case.select, **case.options)
    return _errors(lambda: gam.fit(case.frame), case.frame)


def errors_of_sample(numbered: tuple[int, Sample]) -> dict[str, float] | str:
    """For each other kind of model in turn, on a table with its gaps."""
    number, sample = numbered
    frame = sample.frame[sample.frame[sample.target].notna()].replace([np.inf, -np.inf], np.nan)
    features, y = (
        frame.drop(columns=sample.target).select_dtypes(["number", "category"]),
        frame[sample.target],
    )
    if sample.has_classes:
        estimator = [rl.AutoGAMClassifier(), rl.MARSClassifier(2)][number % 2]
    elif number % 3 < 2:
        estimator = [rl.AutoGAMRegressor(), rl.MARS(2)][number % 3]
    else:
        smoothers = [rl.Loess(), rl.SmoothingSpline(), rl.RunningLine(), rl.BinnedMean()]
        estimator, features = smoothers[number // 3 % 4], features.iloc[:, :1]
    return _errors(lambda: estimator.fit(features, y), features)


def _errors(fit: Any, frame: pd.DataFrame) -> dict[str, float] | str:
    """By format, as shares of the predictions' standard deviation; or why there are none."""
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore")
        try:
            adapter = rl.adapter_of(model := fit())
        except rl.InputError:
            return {}
        try:
            # Databases cannot tell two names apart by their case.
            frame = frame.loc[
                :,
                ~frame.columns.str.lower().duplicated()
                | frame.columns.isin(adapter.traits.columns),
            ]
            rows = running.with_awkward_rows(frame, adapter.traits.columns or ())
            expected, usual = (
                adapter.predict(own).reshape(len(own), -1)[:, -1] for own in (rows, frame)
            )
            rl.write_workbook(model, path := Path(folder, "model.xlsx"), rows)
            found = {
                "SQLite": running.in_sqlite(rl.as_sql(model), rows),
                "DuckDB": running.in_duckdb(rl.as_sql(model, dialect="duckdb"), rows),
                "Python": running.in_python(rl.as_function(model), rows),
                "workbook": running.recalculated([path])[0].reindex(range(len(rows))),
            }
        except Exception:
            return traceback.format_exc()
    spread = float(max(np.nanstd(usual), 1e-6 * np.nanmax(np.abs(usual)), 1e-300))
    return {
        name: running.largest_error(own["prediction"], expected, spread)
        for name, own in found.items()
    }


def fault_in(errors: dict[str, float] | str) -> str:
    if isinstance(errors, str):
        return errors
    return ", ".join(f"{name} errs by {own:.2g}" for name, own in errors.items() if own > TOLERANCE)
