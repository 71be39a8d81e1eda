"""Averaging a GAM's predictions over rows in which some inputs are set, with their gradient.

An average is Σ wᵢ g(ηᵢ) with ηᵢ = xᵢᵀβ, so its gradient is Σ wᵢ g′(ηᵢ) xᵢ. Only the terms that
have a changed input are evaluated again.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...distributions.delta_method import Averaged, Uncertainty
from ...runtime.arrays import Floats
from ...runtime.progress import checkpoint, stage
from ...runtime.threads import in_threads, one_blas_thread
from ..model.block_rows import BlockRows
from ..model.fit import Fit
from ..model.terms import Encoded
from .estimands import GAMEstimand

_MOST_ROWS_IN_BATCH = 8192
_MOST_ROWS_IF_LINEAR = 25_000  # Its batches make no array with a cell for each setting and row.
_MOST_CELLS_IN_BATCH = 2_000_000
# Sums are always split in this many parts, so the result does not depend on the cores.
_PARTIAL_SUMS = 2
_RELATIVE_STEP = 1e-5


class Settings(NamedTuple):
    """Some inputs in several settings. For a run of rows, each has the shape (1 or rows, size)."""

    size: int
    inputs_at: Callable[[slice], Encoded]

    @classmethod
    def same_in_all_rows(cls, values: Encoded) -> "Settings":
        size = max(map(len, values.values()), default=1)
        return cls(size, lambda _: {each: own[None] for each, own in values.items()})


def average(
    fit: Fit, estimand: GAMEstimand, rows: Encoded, weights: Floats, settings: Sequence[Settings]
) -> list[Averaged]:
    """The weighted sum over the rows, whose inputs have the shape (rows, 1), in each setting."""
    design = fit.design
    ends = np.cumsum([0, *(each.size for each in settings)]).tolist()
    places = list(itertools.starmap(slice, itertools.pairwise(ends)))
    is_linear = estimand.mixture is not None
    size = _MOST_ROWS_IF_LINEAR if is_linear else _MOST_ROWS_IN_BATCH
    size = max(min(size, _MOST_CELLS_IN_BATCH // (design.n_predictors * ends[-1])), 1)
    runs = [slice(start, start + size) for start in range(0, len(weights), size)]

    def partial_sums(own_runs: Sequence[slice]) -> _Sums:
        sums = _Sums(fit, estimand, ends[-1])
        add = sums.add_linear if is_linear else sums.add
        for run in own_runs:
            with stage(run.start / len(weights), run.start / len(weights)):
                own = {each: values[run] for each, values in rows.items()}
                add(
                    own,
                    weights[run],
                    zip(places, (s.inputs_at(run) for s in settings), strict=True),
                )
        return sums

    with one_blas_thread():
        shares = [runs[k::_PARTIAL_SUMS] for k in range(min(_PARTIAL_SUMS, len(runs)))]
        first, *others = in_threads(partial_sums, shares)
    for sums in others:
        first.means += sums.means
        first.raw += sums.raw
        first.by_theta += sums.by_theta
    whole = first.averaged()
    return [whole.taken(place) for place in places]


@dataclass
class _Sums:
    """The means in all settings, and their gradients in the raw columns and in the constants."""

    fit: Fit
    estimand: GAMEstimand
    n_settings: int

    def __post_init__(self) -> None:
        self.means = np.zeros(self.n_settings)
        self.raw = np.zeros((self.fit.design.raw_size, self.n_settings))
        n_constants = 0 if self.fit.constants_root is None else len(self.fit.theta)
        self.by_theta = np.zeros((n_constants, self.n_settings))
        self._raw_beta = self.fit.design.to_raw(self.fit.beta)

    def averaged(self) -> Averaged:
        fit, design = self.fit, self.fit.design
        if not self.estimand.is_smooth:
            return Averaged(self.means)
        parts = [design.from_raw(self.raw)]
        if fit.constants_root is not None:
            parts.append(fit.constants_root.T @ np.vstack([parts[0], self.by_theta]))
        if design.alias_causes:
            parts.append(design.aliases.T @ self.raw)
        df = max(fit.residual_df, 1)
        known = Uncertainty(fit.covariance, df, fit.unconditional, design.alias_causes)
        return Averaged(self.means, np.vstack(parts), known)

    def add(self, rows: Encoded, weights: Floats, changes: Iterator[tuple[slice, Encoded]]) -> None:
        blocks = self.fit.design.blocks
        unchanged = [BlockRows(block, rows) for block in blocks]
        parts = [each.times(self._raw_beta) for each in unchanged]
        terms = np.zeros((self.fit.design.n_predictors, len(weights), 1))
        for block, part in zip(blocks, parts, strict=True):
            terms[block.predictor] += part

        slopes = np.zeros((*terms.shape[:2], self.n_settings))
        is_unchanged = np.ones((len(blocks), self.n_settings), dtype=bool)
        for own, values in changes:
            changed = self._changed_blocks(rows, values)
            eta = np.repeat(terms, own.stop - own.start, axis=2)
            for place, block_rows in changed.items():
                eta[blocks[place].predictor] += block_rows.times(self._raw_beta) - parts[place]
            for predictor, offset in self.fit.design.offsets:
                eta[predictor] += values.get(offset, rows[offset])
            known = self.estimand.with_known_slopes(self.fit, eta)
            self.means[own] += weights @ (known[0] if known else self.estimand.at(self.fit, eta))
            if not self.estimand.is_smooth:
                continue
            slopes[:, :, own] = own_slopes = weights[:, None] * (
                known[1] if known else self._slopes(eta)
            )
            for k in range(len(self.by_theta)):
                self.by_theta[k, own] += weights @ self._slope_in_constant(eta, k)
            for place, block_rows in changed.items():
                block = blocks[place]
                self.raw[block.raw, own] += block_rows.sums(own_slopes[block.predictor])
                is_unchanged[place, own] = False
        if self.estimand.is_smooth:
            for block, block_rows, counts in zip(blocks, unchanged, is_unchanged, strict=True):
                self.raw[block.raw] += block_rows.sums(slopes[block.predictor]) * counts

    def add_linear(
        self, rows: Encoded, weights: Floats, changes: Iterator[tuple[slice, Encoded]]
    ) -> None:
        """As `add`, where g is linear. The gradient is then the mean of the model's rows."""
        blocks, mixture = self.fit.design.blocks, self.estimand.mixture
        assert mixture is not None
        sums = np.empty(self.raw.shape)
        for block in blocks:
            sums[block.raw] = BlockRows(block, rows).sums(weights[:, None])
        for own, values in changes:
            in_settings = np.repeat(weights[:, None], own.stop - own.start, axis=1)
            for place, block_rows in self._changed_blocks(rows, values).items():
                sums[blocks[place].raw, own] = block_rows.sums(in_settings)
            for predictor, offset in self.fit.design.offsets:
                shifts = in_settings * values.get(offset, rows[offset])
                self.means[own] += mixture[predictor] * shifts.sum(axis=0)
        for block in blocks:
            sums[block.raw] *= mixture[block.predictor]
        self.means += self._raw_beta @ sums
        self.raw += sums

    def _changed_blocks(self, rows: Encoded, values: Encoded) -> dict[int, BlockRows]:
        checkpoint()
        inputs = rows | values
        return {
            place: BlockRows(block, inputs)
            for place, block in enumerate(self.fit.design.blocks)
            if not values.keys().isdisjoint(block.inputs)
        }

    def _slopes(self, eta: Floats) -> Floats:
        """The estimand's slope in each linear predictor, by central differences."""
        slopes = np.empty(eta.shape)
        for k, link in enumerate(self.fit.family.links):
            # A link with limits frees its predictor of units. Any other has the response's.
            size = 1.0 if link.limits else np.abs(np.nan_to_num(eta[k])).mean() or 1.0
            step = np.zeros((len(eta), 1, 1))
            step[k] = _RELATIVE_STEP * size
            rise = self.estimand.at(self.fit, eta + step) - self.estimand.at(self.fit, eta - step)
            slopes[k] = rise / (2 * step[k])
        return slopes

    def _slope_in_constant(self, eta: Floats, k: int) -> Floats:
        step = _RELATIVE_STEP * np.eye(len(self.fit.theta))[k]
        up, down = (replace(self.fit, theta=self.fit.theta + each) for each in (step, -step))
        return (self.estimand.at(up, eta) - self.estimand.at(down, eta)) / (2 * _RELATIVE_STEP)
