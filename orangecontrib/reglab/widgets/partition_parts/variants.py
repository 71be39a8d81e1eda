"""Model Builder's background work: fitting the variants, and studying what one of them leaves."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from Orange.base import Learner, Model
from Orange.data import Table

from ...bridge.building import learner_for
from ...bridge.domains import axis_of, frame_of, target_of
from ...bridge.models import predict
from ...bridge.tables import row_weights, with_columns
from ...bridge.targets import Quantity
from ...compute.data.axis import Axis
from ...compute.data.columns import usable_rows
from ...compute.partition import Step
from ...compute.partition.overview import FeatureSet, Study
from ...compute.partition.ranking import Method, Rows, check_feature_count
from ...compute.partition.steps import adds_nothing, features_of
from ...compute.partition.suggestion import SuggestedStep, best_step
from ...compute.partition.validation import WHOLE_GROUPS, Split, log_loss, rmse_and_bias
from ...compute.runtime.arrays import Floats, Mask
from ...compute.runtime.messages import InputError, collect_notices, counted, notify
from ...compute.runtime.progress import step_of
from ...plots.partition.overview import Overview
from .ranking import blank_overview
from .step_wording import step_wording


class Variant(NamedTuple):
    """Variant 0 is the mean, and is not stored. A step with no kind is yet to be suggested."""

    parent: int
    step: Step

    @classmethod
    def read(cls, record: Sequence[Any]) -> "Variant":
        parent, kind, first, second, thresholds = record[:5]
        groups = tuple(map(tuple, record[5])) if len(record) > 5 else ()
        return cls(parent, Step(kind, first, second, tuple(thresholds), groups))

    def record(self) -> list[Any]:
        step = self.step
        record = [self.parent, step.kind, step.first, step.second, list(step.thresholds)]
        return [*record, list(map(list, step.groups))] if step.groups else record


def lineage(variants: Sequence[Variant], number: int) -> tuple[Step, ...]:
    """The steps that lead from the mean to this variant."""
    if number == 0:
        return ()
    parent, step = variants[number - 1]
    return (*lineage(variants, parent), step)


@dataclass(frozen=True)
class VariantFit:
    steps: tuple[Step, ...]
    learner: Learner
    model: Model
    residuals: Floats  # on the validation rows
    own_residuals: Floats  # on the training rows
    figures: dict[str, float]
    notices: list[str]


class VariantFitter:
    """Keeps every fit, so that going back costs nothing."""

    def __init__(
        self, data: Table, validation: Table | None, split: Split, engine: str | Learner
    ) -> None:
        self.target = target_of(data.domain)
        self._engine = engine
        self._kind = engine if isinstance(engine, str) else "learner"
        self._response = Quantity("response", self.target, {})
        usable = usable_rows([self._response.values(data)], row_weights(data), fewest=4)
        self._whole = data
        self._places: tuple[Mask, Mask] | None = None  # of the training and the validation rows
        if validation is None:
            column = frame_of(data, [data.domain[split.column]]) if split.column else None
            held = split.held_out(column, usable)
            self._places = usable & ~held, usable & held
            data, validation = data[self._places[0]], data[self._places[1]]
        self.training = data
        self.validation = validation
        is_id = split.level == WHOLE_GROUPS
        self.variables = [
            v
            for v in data.domain.attributes
            if v.name != split.column or not (v.is_discrete or is_id)
        ]
        check_feature_count(len(self.variables))
        self._axes = {variable.name: axis_of(variable) for variable in self.variables}
        self._factors = {variable.name for variable in self.variables if variable.is_discrete}
        self._own_y = self._response.values(data).to_numpy()
        self._y = self._response.values(validation).to_numpy()
        self._frame = frame_of(validation, self.variables)
        self._rows = Rows.of(
            self._frame, pd.Series(self._y, name=self.target.name), row_weights(validation)
        )
        self._fits: dict[tuple[Step, ...], VariantFit] = {}
        self._suggestions: dict[tuple[tuple[Step, ...], Step], SuggestedStep] = {}
        self._verdicts: dict[tuple[tuple[Step, ...], Step], bool] = {}
        self._retired: dict[tuple[Step, ...], set[frozenset[str]]] = {}
        self._study: Study | None = None
        self._study_key: object = None

    def settled(self, variants: Sequence[Variant]) -> list[Variant]:
        """With what is yet to be suggested filled in."""
        done: list[Variant] = []
        for parent, step in variants:
            if self._needs_suggestion(step):
                step = self._suggestion(lineage(done, parent), step).step
            done.append(Variant(parent, step))
        return done

    def is_exhausted(self, earlier: tuple[Step, ...], clicked: Step) -> bool:
        """Whether the best further shape, for features that the model has, would only add noise."""
        is_known = set(clicked.features) <= set(features_of(earlier))
        if self._kind != "treed" or clicked.kind or not is_known:
            return False
        return self._needs_suggestion(clicked) and not self._suggestion(earlier, clicked).lowers_bic

    def is_futile(self, earlier: tuple[Step, ...], clicked: Step) -> bool:
        """Whether the click would be refused. Only the verdict is kept, as most are never made."""
        if (earlier, clicked) not in self._verdicts:
            step = clicked
            if self._needs_suggestion(clicked):
                step = self._suggestion(earlier, clicked).step
            is_futile = self.is_exhausted(earlier, clicked) or self.changes_nothing(
                (*earlier, step), keeps_fit=False
            )
            self._verdicts[earlier, clicked] = is_futile
        return self._verdicts[earlier, clicked]

    def _suggestion(self, earlier: tuple[Step, ...], step: Step) -> SuggestedStep:
        if (earlier, step) not in self._suggestions:
            frame = frame_of(self.training, self.variables)
            rows = frame, self._own_y, row_weights(self.training)
            self._suggestions[earlier, step] = best_step(
                earlier, step.features, *rows, step.kind, self.target.is_discrete
            )
        return self._suggestions[earlier, step]

    def fit(self, steps: tuple[Step, ...], name: str) -> VariantFit:
        fit = self._fitted(steps)
        fit.learner.name = fit.model.name = name
        return fit

    def _fitted(self, steps: tuple[Step, ...], keeps_fit: bool = True) -> VariantFit:
        if steps in self._fits:
            return self._fits[steps]
        learner = learner_for(steps, self._engine, self.training.domain)
        with collect_notices() as notices:
            model = learner(self.training)
            residuals = self._y - self._predict(model, self.validation)
            own = self._own_y - self._predict(model, self.training)
        rmse, bias = rmse_and_bias(residuals, row_weights(self.validation))
        training_rmse, _ = rmse_and_bias(own, row_weights(self.training))
        figures = {"rmse": rmse, "bias": bias, "training_rmse": training_rmse}
        if self.target.is_discrete:
            figures["log_loss"] = log_loss(residuals, row_weights(self.validation))
        fit = VariantFit(steps, learner, model, residuals, own, figures, notices)
        if keeps_fit:
            self._fits[steps] = fit
        return fit

    def study(
        self, fit: VariantFit, other: VariantFit | None, is_first: bool, method: Method
    ) -> tuple[Study, Overview]:
        """Of the fit's residuals, or of how much larger they are than the other's."""
        name = fit.learner.name
        target = self._response.axis.title
        y = fit.residuals
        axis = Axis(f"Residual of {target}", short_title="Residual")
        caption = f"What {name} leaves of {target}"
        if other is not None:
            y = np.abs(y) - np.abs(other.residuals)
            axis = Axis("Difference in |residual|", short_title="Difference")
            caption = (
                f"Where a plot lies below zero, {name} predicts {target} better than "
                f"{other.learner.name}"
            )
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
        blank = blank_overview(self._rows, axis, caption, is_signed, self.target.is_discrete)
        if other is None:
            scores = replace(blank.scores, spent=self._spent(fit.steps))
            blank = replace(blank, scores=scores, offers_steps=True)
        return self._study, blank

    def wording(self, steps: Sequence[Step]) -> str:
        """Of the last of these steps."""
        return step_wording(steps[-1], steps[:-1], self._kind, self._axes)

    def changes_nothing(self, steps: tuple[Step, ...], keeps_fit: bool = True) -> bool:
        """Whether the last of these steps leaves the predictions for the training rows alone."""
        if adds_nothing(steps[-1], steps[:-1], self._kind, self._factors):
            return True
        try:
            before = self._fitted(steps[:-1]).own_residuals
            after = self._fitted(steps, keeps_fit).own_residuals
        except InputError:
            return False
        return np.allclose(before, after, 0, 1e-6 * np.nanstd(self._own_y), equal_nan=True)

    def retire(self, steps: tuple[Step, ...], names: Sequence[str]) -> None:
        """Remember that after these steps, a click on these features was refused."""
        self._retired.setdefault(steps, set()).add(frozenset(names))

    def residual_table(self, fits: Sequence[VariantFit | None]) -> Table:
        """The Validation Data or else all the data, with a column for each variant."""
        columns = {}
        for number, fit in enumerate(fits):
            if fit is not None:
                columns[f"M{number} residual"] = self._in_place(fit.own_residuals, fit.residuals)
        if self._places is None:
            return with_columns(self.validation, columns)
        return with_columns(self._whole, {"held out": self._in_place(0.0, 1.0), **columns})

    def _in_place(self, of_training: Floats | float, of_validation: Floats | float) -> Floats:
        if self._places is None:
            return np.asarray(of_validation)
        values = np.full(len(self._whole), np.nan)
        values[self._places[0]], values[self._places[1]] = of_training, of_validation
        return values

    def _spent(self, steps: tuple[Step, ...]) -> frozenset[FeatureSet]:
        """The features and pairs that have nothing more to give to this model."""
        used = features_of(steps)
        offers = [Step("", name) for name in used]
        offers += [Step("", *pair) for pair in itertools.combinations(used, 2)]
        spent = [s.features for s in offers if adds_nothing(s, steps, self._kind, self._factors)]
        places = {name: place for place, name in enumerate(self._rows.names)}
        return frozenset(
            tuple(sorted(places[name] for name in names))
            for names in (*spent, *self._retired.get(steps, ()))
            if all(name in places for name in names)
        )

    def _predict(self, model: Model, data: Table) -> Floats:
        """A number, or the probability of the second class."""
        return predict(model, data, self.target.values[-1] if self.target.is_discrete else None)

    def _needs_suggestion(self, step: Step) -> bool:
        if not set(step.features) <= set(self._frame):
            return False  # The fit will say which column is missing.
        if step.kind == "split":
            return not step.thresholds and step.first not in self._factors
        return not step.kind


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
