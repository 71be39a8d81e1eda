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
from ...compute.partition.overview import Scores, Study
from ...compute.partition.ranking import Method, Rows, check_feature_count
from ...compute.partition.validation import Split, rmse_and_bias
from ...compute.progress import stage
from ...compute.scatter import Axis
from ...plots.kit import text
from ...plots.partition.overview import Overview


class Variant(NamedTuple):
    """Variant 0 is the mean, and is not stored. A step with no kind is yet to be suggested."""

    parent: int
    step: Step

    @classmethod
    def read(cls, record: Sequence[Any]) -> "Variant":
        return cls(record[0], Step(record[1], record[2], record[3], tuple(record[4])))

    def record(self) -> list[Any]:
        return [self.parent, *self.step[:3], list(self.step.thresholds)]


def lineage(variants: Sequence[Variant], number: int) -> tuple[Step, ...]:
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
        self._study: tuple[Any, Study] | None = None

    def settled(self, variants: Sequence[Variant]) -> list[Variant]:
        """With what is yet to be suggested filled in."""
        done: list[Variant] = []
        for parent, step in variants:
            wants_cuts = step.kind == "split" and not step.thresholds
            if set(step.features) <= set(self._frame) and (
                not step.kind or (wants_cuts and not self._is_factor(step.first))
            ):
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
            figures = {
                "rmse": rmse,
                "bias": bias,
                "training_rmse": rmse_and_bias(own, row_weights(self.training))[0],
            }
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
        if self._study is None or self._study[0] != key:
            rows = replace(self._rows, y=np.nan_to_num(y[self._rows.used]))
            if np.ptp(rows.y) == 0 and not is_first:
                raise InputError(
                    "The difference is the same in every row, so there is nothing to rank."
                )
            self._study = key, Study(rows, method)
        for notice in fit.notices:
            notify(notice)
        caption += f", on {counted(len(self._rows.y), 'validation row')}."
        blank = Scores([], np.empty((0, 1)))
        return self._study[1], Overview(
            self._rows.names, axis, caption, blank, -1, {}, [], other is not None or not is_first
        )

    def wording(self, step: Step) -> str:
        if step.kind == "product":
            return f"{step.first} × {step.second}"
        if step.kind == "split":
            axis = Axis.of(self._frame[step.first]) if step.first in self._frame else Axis("")
            cuts = ", ".join(text.on_axis(axis, cut) for cut in step.thresholds)
            return (
                f"split by {step.first}"
                + f" at {cuts}" * bool(cuts)
                + f", with {step.second}" * bool(step.second)
            )
        is_plain = self._engine != "treed" or self._is_factor(step.first)
        return step.first if is_plain else f"{step.first}, {step.kind}"

    def _is_factor(self, name: str) -> bool:
        return any(variable.name == name and variable.is_discrete for variable in self.variables)


def fit_all(
    fitter: VariantFitter, variants: Sequence[Variant], current: int
) -> list[VariantFit | None]:
    """A variant that cannot be fitted is None, unless it is the current one."""
    fits: list[VariantFit | None] = []
    for number in range(len(variants) + 1):
        with stage(number / (len(variants) + 1), (number + 1) / (len(variants) + 1)):
            try:
                fits.append(fitter.fit(lineage(variants, number), f"M{number}"))
            except InputError:
                if number == current:
                    raise
                fits.append(None)
    return fits
