"""Model Builder's background work: fitting the variants, and studying what one of them leaves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from Orange.base import Learner, Model
from Orange.data import Table

from ...bridge.building import learner_for
from ...bridge.domains import frame_of, target_of
from ...bridge.models import predict
from ...bridge.tables import row_weights
from ...compute.arrays import Floats
from ...compute.columns import numbers, usable_rows
from ...compute.messages import InputError, collect_notices, counted, notify
from ...compute.partition import Step, suggest_step
from ...compute.partition.overview import Study
from ...compute.partition.ranking import Method, Rows, check_feature_count
from ...compute.partition.validation import Split, rmse_and_bias
from ...compute.progress import step_of
from ...compute.scatter import Axis
from ...plots.kit import text
from ...plots.partition.overview import Overview
from .ranking import blank_overview


class Variant(NamedTuple):
    """Variant 0 is the mean, and is not stored. A step with no kind is yet to be suggested."""

    parent: int
    step: Step

    @classmethod
    def read(cls, record: Sequence[Any]) -> "Variant":
        parent, kind, first, second, thresholds = record
        return cls(parent, Step(kind, first, second, tuple(thresholds)))

    def record(self) -> list[Any]:
        step = self.step
        return [self.parent, step.kind, step.first, step.second, list(step.thresholds)]


def lineage(variants: Sequence[Variant], number: int) -> tuple[Step, ...]:
    """The steps that lead from the mean to this variant."""
    if number == 0:
        return ()
    parent, step = variants[number - 1]
    return (*lineage(variants, parent), step)


@dataclass(frozen=True)
class VariantFit:
    learner: Learner
    model: Model
    residuals: Floats  # on the validation rows
    figures: dict[str, float]
    notices: list[str]


class VariantFitter:
    """Keeps every fit, so that going back costs nothing."""

    def __init__(
        self, data: Table, validation: Table | None, split: Split, engine: str | Learner
    ) -> None:
        self.target = target_of(data.domain)
        self._engine = engine
        y = numbers(frame_of(data, [self.target]).iloc[:, 0])
        usable = usable_rows([pd.Series(y, name=self.target.name)], row_weights(data), fewest=4)
        if validation is None:
            column = frame_of(data, [data.domain[split.column]]) if split.column else None
            held = split.held_out(column, usable)
            data, validation = data[usable & ~held], data[usable & held]
        self.training = data
        self.validation = validation
        self.variables = [
            v for v in data.domain.attributes if v.name != split.column or not v.is_discrete
        ]
        check_feature_count(len(self.variables))
        self._y = numbers(frame_of(validation, [self.target]).iloc[:, 0])
        self._frame = frame_of(validation, self.variables)
        self._rows = Rows.of(
            self._frame, pd.Series(self._y, name=self.target.name), row_weights(validation)
        )
        self._fits: dict[tuple[Step, ...], VariantFit] = {}
        self._study: Study | None = None
        self._study_key: object = None

    def settled(self, variants: Sequence[Variant]) -> list[Variant]:
        """With what is yet to be suggested filled in."""
        done: list[Variant] = []
        for parent, step in variants:
            if self._needs_suggestion(step):
                frame = frame_of(self.training, [*self.variables, self.target])
                y = numbers(frame[self.target.name])
                weights = row_weights(self.training)
                step = suggest_step(
                    lineage(done, parent), step.features, frame, y, weights, step.kind
                )
            done.append(Variant(parent, step))
        return done

    def fit(self, steps: tuple[Step, ...], name: str) -> VariantFit:
        if steps not in self._fits:
            learner = learner_for(steps, self._engine, self.training.domain)
            with collect_notices() as notices:
                model = learner(self.training)
                residuals = self._y - predict(model, self.validation)
                own = self.training.get_column(self.target) - predict(model, self.training)
            rmse, bias = rmse_and_bias(residuals, row_weights(self.validation))
            training_rmse, _ = rmse_and_bias(own, row_weights(self.training))
            figures = {"rmse": rmse, "bias": bias, "training_rmse": training_rmse}
            self._fits[steps] = VariantFit(learner, model, residuals, figures, notices)
        fit = self._fits[steps]
        fit.learner.name = fit.model.name = name
        return fit

    def study(
        self, fit: VariantFit, other: VariantFit | None, is_first: bool, method: Method
    ) -> tuple[Study, Overview]:
        """Of the fit's residuals, or of how much larger they are than the other's."""
        name = fit.learner.name
        target = self.target.name
        y = fit.residuals
        axis = Axis(f"Residual of {target}", short_title="Residual")
        caption = f"What {name} leaves of {target}"
        if other is not None:
            y = np.abs(y) - np.abs(other.residuals)
            axis = Axis("Difference in |residual|", short_title="Difference")
            caption = f"Below zero {name} is better at {target}, and above it {other.learner.name}"
        elif is_first:
            y = self._y
            axis = Axis(target, self.target.is_time)
            caption = target
        key = id(fit), id(other), method
        if self._study is None or self._study_key != key:
            rows = replace(self._rows, y=np.nan_to_num(y[self._rows.used]))
            if np.ptp(rows.y) == 0 and not is_first:
                raise InputError(
                    "The difference is the same in every row, so there is nothing to rank."
                )
            self._study = Study(rows, method)
            self._study_key = key
        for notice in fit.notices:
            notify(notice)
        caption += f", on {counted(len(self._rows.y), 'validation row')}."
        is_signed = other is not None or not is_first
        return self._study, blank_overview(self._rows, axis, caption, is_signed)

    def wording(self, step: Step) -> str:
        if step.kind == "product":
            return f"{step.first} × {step.second}"
        if step.kind == "split":
            axis = Axis.of(self._frame[step.first]) if step.first in self._frame else Axis("")
            cuts = ", ".join(text.on_axis(axis, cut) for cut in step.thresholds)
            wording = f"split by {step.first}"
            if cuts:
                wording += f" at {cuts}"
            if step.second:
                wording += f", with {step.second}"
            return wording
        is_plain = self._engine != "treed" or self._is_factor(step.first)
        return step.first if is_plain else f"{step.first}, {step.kind}"

    def _needs_suggestion(self, step: Step) -> bool:
        if not set(step.features) <= set(self._frame):
            return False  # The fit will say which column is missing.
        if step.kind == "split":
            return not step.thresholds and not self._is_factor(step.first)
        return not step.kind

    def _is_factor(self, name: str) -> bool:
        return any(variable.name == name and variable.is_discrete for variable in self.variables)


def fit_all(
    fitter: VariantFitter, variants: Sequence[Variant], current: int
) -> list[VariantFit | None]:
    """A variant that cannot be fitted is None, unless it is the current one."""
    fits: list[VariantFit | None] = []
    for number in range(len(variants) + 1):
        with step_of(number, len(variants) + 1):
            try:
                fits.append(fitter.fit(lineage(variants, number), f"M{number}"))
            except InputError:
                if number == current:
                    raise
                fits.append(None)
    return fits
