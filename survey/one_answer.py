"""Wherever two widgets or functions answer the same question, they must give the same number."""

import contextlib
import io
import traceback
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from Orange.data import Table
from Orange.modelling import RandomForestLearner

import orangecontrib.reglab as rl
from orangecontrib.reglab.bridge.tables import to_frame

from .canvas import Canvas
from .samples import Sample

_FIGURES = ["estimate", "standard_error", "prediction_from", "prediction_to"]


def answers_that_differ(sample: Sample) -> list[str]:
    """A line for each, of the default GAM and of a forest."""
    canvas = Canvas(draws=False)
    faults: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            gam = None
            with contextlib.suppress(rl.InputError):  # A refusal is the other rules' to judge.
                gam = rl.GAMLearner()(sample.table())
            forest = RandomForestLearner(n_estimators=5, random_state=0)(sample.table())
            if gam is not None and gam.estimator.predictors_:
                faults += _Judge(canvas, sample, gam, "GAM").of_gam()
            faults += _Judge(canvas, sample, forest, "forest").of_any_model()
        except Exception:
            faults.append(f"The survey itself fails: {traceback.format_exc()}")
    return [*faults, *canvas.faults]


class _Judge:
    """It holds every answer against the mean of the model's own predictions for changed rows."""

    def __init__(self, canvas: Canvas, sample: Sample, model: Any, name: str) -> None:
        self._canvas, self._sample, self._model, self._name = canvas, sample, model, name
        used = getattr(getattr(model, "estimator", None), "predictors_", [])
        self._rows = sample.frame.replace([np.inf, -np.inf], np.nan).dropna(subset=used)
        self._size = 1.0 if sample.has_classes else sample.frame[sample.target].abs().max()

    def of_any_model(self) -> Iterator[str]:
        for row in self._table("EffectSizes", "Models", "Contrasts")[:3].itertuples():
            # Its table has numbers as rounded texts, so only the levels are set again.
            if self._rows[row.variable].dtype == "category":
                expected = self._average(row.variable, row.to)
                yield from self._hold("Effect Sizes", row.prediction_to, expected)
        curves = self._table("PDP", "Model", "Dependence", scale="probability", n_features=3)
        for _, row in curves[:: len(curves) // 4 + 1].iterrows():
            value = row.get("feature value", np.nan)
            value = row["feature label"] if np.isnan(value) else value
            yield from self._hold("PDP", row["dependence"], self._average(row["feature"], value))
        shares = self._table("WhatIf", "Model", "Contributions")["contribution"]
        yield from self._hold("What If", shares.sum(), self._predict(self._sample.frame[:1])[0])
        yield from self._in_other_forms()

    def of_gam(self) -> Iterator[str]:
        yield from self.of_any_model()
        gam, frame = self._model.estimator, self._sample.frame
        if not self._sample.has_classes or self._sample.is_binary:
            curves = self._table("GAMEffects", "GAM Models", "Effects")
            for _, row in curves[:: len(curves) // 4 + 1].iterrows():
                value = row["level"] if np.isnan(row.get("x", np.nan)) else row["x"]
                own = rl.average_predictions(gam, frame, row["term"], [value]).iloc[0]
                yield from self._hold(
                    "GAM Effects", row["effect"], self._average(row["term"], value)
                )
                yield from self._hold("The band", row[["lower", "upper"]], own[["lower", "upper"]])
        for at in ("rows", "typical"):
            found = self._table("EffectSizes", "Models", "Contrasts", at=at, pairwise=True)
            both = found.merge(rl.contrasts(gam, frame, at=at, pairwise=True), on="sentence")
            if both.empty:
                yield f"At {at}, Effect Sizes and contrasts() have no sentence in common."
            sides = (both[[f"{name}_{side}" for name in _FIGURES]] for side in "xy")
            yield from self._hold(f"contrasts() at {at}", *sides)
        yield from self._at_typical_row()
        as_read = pd.read_csv(io.StringIO(frame.to_csv(index=False)), float_precision="round_trip")
        if not (as_read.isna() != frame.isna().to_numpy()).any(axis=None):  # A level may be "NA".
            tables = (rl.slopes(gam, each, gam.predictors_[0]) for each in (frame, as_read))
            if frame[gam.predictors_[0]].dtype != "category":
                yield from self._hold(
                    "A slope after a spreadsheet", *(t["estimate"] for t in tables)
                )
            yield from self._hold("A spreadsheet's rows", gam.predict(as_read), gam.predict(frame))

    def _at_typical_row(self) -> Iterator[str]:
        gam, frame = self._model.estimator, self._sample.frame
        sliced = self._canvas.result("ModelSlices", {"Model": self._model}).content
        name = gam.predictors_[0]
        (place,) = (j for j, span in enumerate(sliced.spans) if span.axis.title == name)
        value = sliced.spans[place].axis.column(sliced.point[[place]])[0]
        typical = {
            s.axis.title: s.axis.column(x[None])
            for s, x in zip(sliced.spans, sliced.point, strict=True)
        }
        own = rl.average_predictions(gam, frame, name, [value], at="typical")["estimate"]
        rows = frame[:1].reset_index(drop=True).assign(**typical)
        yield from self._hold("The typical row of Model Slices", own, self._predict(rows))

    def _in_other_forms(self) -> Iterator[str]:
        """The same rows, with their levels reordered, and with repeats summed into weights."""
        frame = self._sample.frame
        counts = np.random.default_rng(0).integers(1, 4, len(frame))
        repeated = replace(self._sample, frame=frame.loc[frame.index.repeat(counts)])
        summed = self._sample.table()
        with summed.unlocked():
            summed.W = counts.astype(float)
        for at in ("rows", "typical"):
            forms = repeated.table(), summed, repeated.with_levels_reversed().table()
            first, *others = (self._contrasts(each, at) for each in forms)
            for other, form in zip(others, ("as weights", "with reordered levels"), strict=True):
                if at == "rows" or form == "as weights":  # Ties between levels go by their order.
                    both = first.merge(other, on="contrast")
                    yield from self._hold(f"Rows {form}, at {at}", both["size_x"], both["size_y"])

    def _contrasts(self, data: Table, at: str) -> pd.DataFrame:
        inputs = {"Models": self._model, "Data": data}
        table = to_frame(self._canvas.run("EffectSizes", inputs, at=at, pairwise=True)["Contrasts"])
        ends = table[["variable", "from", "to"]].astype(str).to_numpy()
        return pd.DataFrame(
            {"contrast": [str(sorted(each)) for each in ends], "size": table["estimate"].abs()}
        )

    def _table(self, widget: str, signal: str, output: str, **settings: Any) -> pd.DataFrame:
        return to_frame(self._canvas.run(widget, {signal: self._model}, **settings)[output])

    def _average(self, name: str, value: Any) -> float:
        rows = self._rows.copy()
        rows[name] = pd.Series(
            value, rows.index, rows[name].dtype if isinstance(value, str) else float
        )
        return float(self._predict(rows).mean())

    def _predict(self, rows: pd.DataFrame) -> np.ndarray:
        table, model = replace(self._sample, frame=rows).table(), self._model
        return model(table, model.Probs)[:, -1] if self._sample.has_classes else model(table)

    def _hold(self, what: str, found: Any, expected: Any) -> Iterator[str]:
        found, expected = (np.asarray(each, dtype=float) for each in (found, expected))
        # What cannot be estimated has no number.
        is_same = np.isclose(found, expected, 1e-6, 1e-8 * self._size) | np.isnan(found)
        if not np.all(is_same):
            given, right = (np.ravel(each)[np.argmin(is_same)] for each in (found, expected))
            yield f"{what} gives {given:.8g} for the {self._name}, where {right:.8g} is right."
