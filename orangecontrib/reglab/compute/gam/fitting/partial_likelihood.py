"""Cox's partial likelihood, with Breslow's handling of ties, as in mgcv's `cox.ph`.

With π for a row's share in the risk of a set, and x̄ for the set's mean under those shares,
H is the sum over the events of Σ π (x − x̄)(x − x̄)ᵀ. Every sum that is needed is a running one, so a
pass costs the same as for a family with independent rows.

A constant in the linear predictor changes nothing. A stiff penalty on that predictor's mean settles
the intercept, so that each hazard ratio is against the average row.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from ...data.risk_sets import Risks, RiskSets
from ...distributions.survival import Baseline
from ...drawing.scatter import thin
from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from ...runtime.progress import checkpoint
from ..families.censored import Cox
from ..model.structured import Matrix
from ..model.terms import values_at
from .likelihood import Expansion, Likelihood, Slopes

_STIFFNESS = 1e4  # for each event
_MOST_CELLS = 100_000_000
_TIMES_IN_CURVE = 300


@dataclass(frozen=True)
class PartialLikelihood(Likelihood):
    @property
    def work(self) -> float:
        """Its columns are dense, and each is summed over the rows and again over the times."""
        return 4 * self.model.matrix.n_rows * (self.model.design.size**2 + 2000)

    def value(self, beta: Floats, theta: Floats) -> float:
        return self._value(beta, self._risks(beta))

    def plain_value(self, beta: Floats) -> float:
        """Without the penalty on the mean."""
        return self.value(beta, np.empty(0)) + self._stiffness * self._level(beta) ** 2 / 2

    def whole_value(self, beta: Floats, theta: Floats) -> float:
        return self.value(beta, theta)

    def expand(self, beta: Floats, theta: Floats, expected: bool = False) -> Expansion:
        columns, means, _ = self._columns
        risks, stiffness = self._risks(beta), self._stiffness
        gradient = risks.score(columns) - stiffness * self._level(beta) * means
        hessian = risks.information(columns) + stiffness * np.outer(means, means)
        return Expansion(self._value(beta, risks), gradient / self.gamma, hessian / self.gamma)

    def slopes(
        self, beta: Floats, theta: Floats, inverse: Matrix, expected: bool = False
    ) -> Slopes:
        """With q = xᵀVx and Q for its mean in a set, tr(VH) is the events' sum of Q − x̄ᵀVx̄."""
        columns, sets, risks = self._columns[0], self._sets, self._risks(beta)
        turned = columns @ np.asarray(inverse)
        q = np.einsum("ij,ij->i", turned, columns)
        means = risks.means(columns)
        turned_means = means @ np.asarray(inverse)
        of_sets = 2 * np.einsum("ij,ij->i", means, turned_means) - risks.means(q[:, None])[:, 0]
        passed = sets.for_rows(sets.so_far(means, risks.jumps))
        by_row = q * risks.expected() + risks.expected(of_sets)
        by_row -= 2 * risks.of_rows * np.einsum("ij,ij->i", turned, passed)
        slope = by_row @ columns / (2 * self.gamma)
        return Slopes(0.0, slope, np.empty(0), np.empty((0, 0)), np.empty((len(beta), 0)))

    def baselines(self, beta: Floats) -> list[Baseline]:
        """Breslow's estimate for each stratum."""
        (columns, means, _), sets, rows = self._columns, self._sets, cast(Cox, self.family).rows
        risks = self._risks(beta)
        by_time = (
            risks.jumps,
            risks.jumps / risks.totals,
            -risks.jumps[:, None] * (risks.means(columns) + means),
        )
        last_times = np.zeros(int(rows.strata.max()) + 1)
        np.maximum.at(last_times, rows.strata.astype(int), rows.values)
        edges = np.searchsorted(sets.strata, np.arange(len(last_times) + 1))
        found = []
        for start, stop, last in zip(edges, edges[1:], last_times, strict=False):
            hazards, variances, gradients = (
                np.cumsum(np.insert(own[start:stop][::-1], 0, 0, axis=0), axis=0) for own in by_time
            )
            times = np.r_[0, sets.times[start:stop][::-1]]
            some = np.union1d(thin(np.arange(len(times)), _TIMES_IN_CURVE), [0, len(times) - 1])
            found.append(
                Baseline(times, hazards, float(last), some, variances[some], gradients[some])
            )
        return found

    @cached_property
    def _sets(self) -> RiskSets:
        return RiskSets(cast(Cox, self.family).rows, self.model.sample.weights)

    @cached_property
    def _columns(self) -> tuple[Floats, Floats, Floats]:
        """Centred, and in the risk sets' order; with their means, and the centred offset."""
        design, encoded, sets = self.model.design, self.model.sample.encoded, self._sets
        n_rows = len(sets.order)
        if n_rows * design.size > _MOST_CELLS:
            raise InputError(
                f"A Cox model takes at most {_MOST_CELLS:,} rows × coefficients. Use a sample, or "
                "fewer terms."
            )
        columns = np.empty((n_rows, design.size))
        for term, place in design.places():
            if term.size:
                columns[:, place] = term.columns(
                    values_at(encoded, term.inputs, sets.order, n_rows)
                )
        means = np.average(columns, axis=0, weights=sets.weights)
        offset = sum((encoded[each][sets.order] for _, each in design.offsets), np.zeros(n_rows))
        columns -= means
        return columns, means, offset

    @property
    def _stiffness(self) -> float:
        return _STIFFNESS * float(self._sets.counts.sum())

    def _level(self, beta: Floats) -> float:
        _, means, offset = self._columns
        return float(means @ beta + np.average(offset, weights=self._sets.weights))

    def _eta(self, beta: Floats) -> Floats:
        columns, _, offset = self._columns
        return columns @ beta + offset - np.average(offset, weights=self._sets.weights)

    def _risks(self, beta: Floats) -> Risks:
        checkpoint()
        return self._sets.under(self._eta(beta))

    def _value(self, beta: Floats, risks: Risks) -> float:
        sets = self._sets
        partial = float(sets.events @ self._eta(beta) - sets.counts @ np.log(risks.totals))
        return (partial - self._stiffness * self._level(beta) ** 2 / 2) / self.gamma
