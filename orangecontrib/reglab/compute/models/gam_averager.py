"""Averaging a GAM's predictions, with their gradient in its coefficients.

An average is Σ wᵢ g(ηᵢ) with ηᵢ = xᵢᵀβ, so its gradient is Σ wᵢ g′(ηᵢ) xᵢ.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .predictor import Background, Subject
from ..gam.formula import Column
from ..gam.model.terms import Encoded, Input
from ..runtime.arrays import Floats, Mask
from ..runtime.progress import checkpoint, stage
from ..runtime.threads import in_threads, one_blas_thread
from .averager import Averager, Change, n_settings
from ..distributions.delta_method import Averaged, Uncertainty
from ..gam.inference.estimands import GAMEstimand
from ..gam.model.block_rows import BlockRows, GAMColumns

_MOST_ROWS_IN_BATCH = 8192
_MOST_ROWS_IF_LINEAR = 25_000  # Its batches make no array with a cell for each setting and row.
_MOST_CELLS_IN_BATCH = 2_000_000
# Sums are always split in this many parts, so the result does not depend on the cores.
_PARTIAL_SUMS = 2
_RELATIVE_STEP = 1e-5


@dataclass(frozen=True)
class _PlannedChange:
    change: Change
    settings: slice  # its place among those of all the changes
    decided: Encoded  # the inputs that it makes the same in every row
    by_row: list[Input]  # the other inputs that it touches
    blocks: list[int]  # the places of those that have any of these


class GAMAverager(Averager):
    """It evaluates again only the terms that a change touches."""

    def __init__(self, subject: Subject, columns: GAMColumns, estimand: GAMEstimand) -> None:
        super().__init__(subject, estimand.estimand)
        self.columns = columns
        self.fit = columns.gam.fit_
        self.has_intervals = estimand.is_smooth
        self.raw_beta = self.fit.design.to_raw(self.fit.beta)
        self._function = estimand.function
        self._is_linear = estimand.is_linear
        self._inputs = self.fit.design.inputs

    @property
    def used(self) -> Mask:
        features = self.columns.features_of(self._inputs)
        return np.isin(np.arange(len(self.subject.axes)), list(features))

    def can_predict(self, x: Floats) -> Mask:
        is_known = np.ones(len(x), dtype=bool)
        for values in self.columns.encode(x, self._inputs).values():
            is_known &= ~np.isnan(values[:, 0])
        return is_known

    def levels_seen(self, feature: int) -> Sequence[str] | None:
        own = self._plain_input(feature)
        return own.levels if own is not None and own.levels else None

    def range_seen(self, feature: int) -> tuple[float, float] | None:
        own = self._plain_input(feature)
        return own.limits if own is not None and not own.levels else None

    def at(self, x: Floats) -> Floats:
        return self.of_predictors(self.predictors(x))

    def predictors(self, x: Floats) -> Floats:
        """The linear predictors, of shape (predictors, rows)."""
        return self.fit.predictors(self.columns.frame(x, self.columns.gam.predictors_))

    def of_predictors(self, eta: Floats) -> Floats:
        """The estimand, for linear predictors of shape (predictors, ...)."""
        flat = eta.reshape(len(eta), -1)
        if np.isfinite(self.fit.ceiling):
            flat = np.vstack([np.minimum(flat[:1], self.fit.ceiling), flat[1:]])
        with np.errstate(all="ignore"):
            return self._function(flat).reshape(eta.shape[1:])

    def averages(self, rows: Background, changes: Sequence[Change]) -> list[Averaged]:
        design = self.fit.design
        ends = np.cumsum([0, *map(n_settings, changes)]).tolist()
        plans = [
            self._planned(rows.x[:1], change, slice(*own))
            for change, own in zip(changes, itertools.pairwise(ends), strict=True)
        ]
        encoded = self.columns.encode(rows.x, self._inputs)
        most_rows = _MOST_ROWS_IF_LINEAR if self._is_linear else _MOST_ROWS_IN_BATCH
        size = min(most_rows, _MOST_CELLS_IN_BATCH // (design.n_predictors * ends[-1]))
        size = max(size, 1)
        runs = [slice(start, start + size) for start in range(0, len(rows.x), size)]

        add_batch = self._add_linear_batch if self._is_linear else self._add_batch

        def partial_sums(own_runs: Sequence[slice]) -> tuple[Floats, Floats]:
            sums = np.zeros(ends[-1]), np.zeros((design.raw_size, ends[-1]))
            for batch in own_runs:
                with stage(batch.start / len(rows.x), batch.start / len(rows.x)):
                    own = {each: values[batch] for each, values in encoded.items()}
                    add_batch(rows, batch, own, plans, *sums)
            return sums

        with one_blas_thread():
            parts = in_threads(partial_sums, [runs[k::_PARTIAL_SUMS] for k in range(_PARTIAL_SUMS)])
        means, gradient = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        whole = Averaged(means)
        if self.has_intervals:
            df = max(self.fit.residual_df, 1)
            whole = Averaged(means, Uncertainty(design.from_raw(gradient), self.fit.covariance, df))
        return [whole.taken(plan.settings) for plan in plans]

    def _plain_input(self, feature: int) -> Input | None:
        """The input that is just this feature."""
        name = self.subject.axes[feature].title
        return next((each for each in self._inputs if each.expression == Column(name)), None)

    def _planned(self, any_row: Floats, change: Change, settings: slice) -> _PlannedChange:
        same_in_all = {feature for feature, values in change.items() if values.ndim == 1}
        decided, by_row = [], []
        for each in self._inputs:
            features = self.columns.features_of([each])
            if features and features <= same_in_all:
                decided.append(each)
            elif not features.isdisjoint(change):
                by_row.append(each)
        touched = {*decided, *by_row}
        blocks = self.fit.design.blocks
        return _PlannedChange(
            change,
            settings,
            self.columns.encode_changed(any_row, {j: change[j] for j in same_in_all}, decided),
            by_row,
            [place for place, block in enumerate(blocks) if touched.intersection(block.inputs)],
        )

    def _add_batch(
        self,
        rows: Background,
        batch: slice,
        encoded: Encoded,
        plans: Sequence[_PlannedChange],
        means: Floats,
        gradient: Floats,
    ) -> None:
        """Add these rows' share to the `means`, and to their `gradient` in the raw columns."""
        design = self.fit.design
        x, weights = rows.x[batch], rows.weights[batch]
        unchanged = [BlockRows(block, encoded) for block in design.blocks]
        parts = [each.times(self.raw_beta) for each in unchanged]
        terms = np.zeros((design.n_predictors, len(x), 1))
        for block, part in zip(design.blocks, parts, strict=True):
            terms[block.predictor] += part
        slopes = np.zeros((design.n_predictors, len(x), len(means)))
        is_unchanged = np.ones((len(unchanged), len(means)), dtype=bool)
        for plan in plans:
            checkpoint()
            inputs = encoded | self._changed_inputs(x, batch, plan)
            changed = {place: BlockRows(design.blocks[place], inputs) for place in plan.blocks}
            eta = np.repeat(terms, n_settings(plan.change), axis=2)
            for place, own in changed.items():
                eta[design.blocks[place].predictor] += own.times(self.raw_beta) - parts[place]
            for predictor, offset in design.offsets:
                eta[predictor] += inputs[offset]
            means[plan.settings] += weights @ self.of_predictors(eta)
            if not self.has_intervals:
                continue
            slopes[:, :, plan.settings] = own_slopes = weights[:, None] * self._slopes(eta)
            for place, own in changed.items():
                block = design.blocks[place]
                gradient[block.raw, plan.settings] += own.sums(own_slopes[block.predictor])
                is_unchanged[place, plan.settings] = False
        if self.has_intervals:
            for block, own, counts in zip(design.blocks, unchanged, is_unchanged, strict=True):
                gradient[block.raw] += own.sums(slopes[block.predictor]) * counts

    def _add_linear_batch(
        self,
        rows: Background,
        batch: slice,
        encoded: Encoded,
        plans: Sequence[_PlannedChange],
        means: Floats,
        gradient: Floats,
    ) -> None:
        """As `_add_batch`, where g(η) = η. The gradient is then the mean of the model's rows."""
        design = self.fit.design
        x, weights = rows.x[batch], rows.weights[batch, None]
        sums = np.empty(gradient.shape)
        for block in design.blocks:
            sums[block.raw] = BlockRows(block, encoded).sums(weights)
        for plan in plans:
            checkpoint()
            inputs = encoded | self._changed_inputs(x, batch, plan)
            in_settings = np.repeat(weights, n_settings(plan.change), axis=1)
            for place in plan.blocks:
                block = design.blocks[place]
                sums[block.raw, plan.settings] = BlockRows(block, inputs).sums(in_settings)
            for _, offset in design.offsets:
                means[plan.settings] += (in_settings * inputs[offset]).sum(axis=0)
        means += self.raw_beta @ sums
        gradient += sums

    def _changed_inputs(self, x: Floats, batch: slice, plan: _PlannedChange) -> Encoded:
        change = {j: v[batch] if v.ndim == 2 else v for j, v in plan.change.items()}
        return plan.decided | self.columns.encode_changed(x, change, plan.by_row)

    def _slopes(self, eta: Floats) -> Floats:
        """Of the estimand in each linear predictor, by central differences."""
        slopes = np.empty(eta.shape)
        for k, link in enumerate(self.fit.family.links):
            # A link with limits frees its predictor of units. Any other has the response's.
            size = 1.0 if link.limits else np.abs(np.nan_to_num(eta[k])).mean() or 1.0
            step = np.zeros((len(eta), 1, 1))
            step[k] = _RELATIVE_STEP * size
            rise = self.of_predictors(eta + step) - self.of_predictors(eta - step)
            slopes[k] = rise / (2 * step[k])
        return slopes
