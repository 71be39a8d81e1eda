"""What must be true of the widgets' answers for any ordinary table."""

import traceback
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from Orange.modelling import RandomForestLearner

from .against_mgcv import tells_of_separation
from .brute_force import short_cuts_that_differ
from .canvas import Canvas, has_two_features, run_other_widgets, run_unseeded_widgets
from .samples import Sample

# As a share of a column's range. Searches for the smoothness stop at about this precision.
_SAME = 2e-3
# The columns that no unit and no order of the rows may change.
_ANSWERS = {
    "GAM True: Data": ["fit", "lower", "upper"],
    "GAM True: Terms": ["edf"],
    "GAMEffects link: Effects": ["effect", "lower", "upper"],
    "EffectSizes: Contrasts": ["estimate", "lower", "upper"],
    "GAMEffects: Effects": ["effect", "lower", "upper"],
    "PDP 2: Dependence": ["dependence", "accumulated"],
    "PartitionRank: Scores": None,
    "AddedVariable: Data": None,
    "RunningSmoother: Data": ["fit"],
    "Loess: Data": ["fit"],
    "Spline: Data": ["fit"],
}
_PROBABILITIES = ("GAM True: Data", "GAMEffects: Effects", "GAMEffects response: Effects")
# Of rows that are equally near, a running smoother takes the earlier ones, as the lecture's does.
_FOLLOWS_ORDER = "RunningSmoother"
_REORDERING = "reordering the levels"


def broken_rules(sample: Sample) -> list[str]:
    """A line for each."""
    canvas = Canvas(draws=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            made = run_unseeded_widgets(canvas, sample)
            forest = RandomForestLearner(n_estimators=5, random_state=0)(sample.table())
            run_other_widgets(canvas, sample, made, forest)
            faults = [*canvas.faults, *_out_of_range(canvas, sample, made["gam"])]
            faults += short_cuts_that_differ(sample, forest, made["gam"])
            faults += _changes(canvas, sample, sample.shuffled(), "shuffling the rows")
            faults += _changes(canvas, sample, sample.with_levels_reversed(), _REORDERING)
            faults += _changes(canvas, sample, sample.in_other_unit(), "changing a unit")
        except Exception:
            return [*canvas.faults, f"The survey itself fails: {traceback.format_exc()}"]
    return faults


def _out_of_range(canvas: Canvas, sample: Sample, model: Any) -> Iterator[str]:
    for name, table in canvas.tables.items():
        middle = next(
            (table[c] for c in ("effect", "fit", "estimate") if c in table and "lower" in table),
            None,
        )
        if middle is not None:
            slack = 1e-9 * middle.abs()
            if ((table["lower"] > middle + slack) | (table["upper"] < middle - slack)).any():
                yield f"{name} has a band that leaves out its curve."
        if "p_value" in table and not table["p_value"].dropna().between(0, 1).all():
            yield f"{name} has a p-value beyond 0 to 1."
    if model is None:
        return
    gam = model.estimator
    for row in gam.terms_.itertuples():
        if not -1e-6 <= row.edf <= gam.term(row.term).term.size + 1e-6:
            yield f"{row.term} has an EDF of {row.edf}."
    if not gam.edf_ <= gam.n_rows_ or not np.isfinite(gam.aic_):
        yield f"The GAM has an EDF of {gam.edf_} and an AIC of {gam.aic_}."
    for name in _PROBABILITIES if sample.is_binary else ():
        chances = canvas.tables.get(name, pd.DataFrame()).filter(
            ["fit", "effect", "lower", "upper"]
        )
        if ((chances < 0) | (chances > 1)).any(axis=None):
            yield f"{name} has a probability beyond 0 to 1."


def _changes(before: Canvas, sample: Sample, changed: Sample, change: str) -> Iterator[str]:
    after = Canvas(draws=False)
    run_unseeded_widgets(after, changed)
    if len(after.faults) > len(before.faults):
        yield f"After {change}, {after.faults[0]}"
    is_shuffled = not changed.frame.index.equals(sample.frame.index)
    for name, columns in _ANSWERS.items():
        if name not in before.tables or name not in after.tables:
            is_skipped = name.startswith("AddedVariable") and not has_two_features(sample)
            if not (is_skipped or sample.has_classes or before.faults or after.faults):
                yield f"There is no table '{name}' to compare."
            continue
        if change == _REORDERING and not name.endswith(("Data", "Terms", "Scores")):
            continue  # The others list the levels in their order.
        if is_shuffled and name.startswith(_FOLLOWS_ORDER):
            continue
        if name.startswith(("GAM", "EffectSizes", "PDP")) and not _has_one_answer(before, sample):
            continue
        old, new = before.tables[name], after.tables[name]
        if name.endswith(": Data"):
            old, new = old.iloc[changed.frame.index], new
            own = [c for c in old.select_dtypes(float) if c not in sample.frame]
        else:
            own = list(old.select_dtypes(float))
        if sample.has_classes and not sample.is_binary and name == "GAM True: Data":
            columns = None  # It has a probability for each class, and no band.
        for column in columns or own:
            if not _is_same(old[column].to_numpy(), new[column].to_numpy()):
                yield f"After {change}, '{column}' of {name} is another."
                break


def _has_one_answer(canvas: Canvas, sample: Sample) -> bool:
    """With separated classes or no noise, the likelihood has no maximum and rounding decides."""
    rows = canvas.tables["GAM True: Data"]
    if sample.has_classes:
        return not tells_of_separation(canvas.warnings["GAM True"])
    return bool((rows[sample.target] - rows["fit"]).var() > 1e-4 * rows[sample.target].var())


def _is_same(old: np.ndarray, new: np.ndarray) -> bool:
    known = old[np.isfinite(old)]
    if not len(known) or old.shape != new.shape:
        return old.shape == new.shape and not np.isfinite(new).any()
    slack = _SAME * np.ptp(known) + 1e-6 * np.abs(known).max() + 1e-9
    return bool(np.allclose(old, new, 0, slack, equal_nan=True))
