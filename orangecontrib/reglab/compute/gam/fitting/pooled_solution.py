"""The pooled method as an engine: on a model's sparse rows, and with a `Solution` at the end."""

from dataclasses import dataclass, replace

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from ..building import Assembled
from ..families import Family
from ..model.batch import Batch
from ..model.design import Design
from ..model.structured import Matrix
from ..training.preparation import Training
from .engine import Solution, set_constant
from .penalties import Penalties
from .pooled import fit_pooled
from .row_likelihood import RowLikelihood


@dataclass(frozen=True)
class _SparseColumns:
    model: Assembled

    @property
    def design(self) -> Design:
        return self.model.design

    @property
    def mean_squares(self) -> Floats:
        return self.model.gram.diagonal() / self.model.matrix.n_rows

    def predictors(self, beta: Floats) -> Floats:
        return self.model.matrix.predictors(self.design.to_raw(beta))

    def sums(self, score: Floats, curvature: Floats) -> tuple[Floats, Matrix]:
        design, matrix = self.design, self.model.matrix
        is_unweighted = len(curvature) == 1 and bool((curvature == 1).all())

        def add(batch: Batch, gradient: Floats, half: Floats) -> None:
            batch.add_transposed(score[:, batch.rows], gradient)
            if not is_unweighted:
                batch.add_half_gram(curvature[..., batch.rows], half)

        gradient, half = matrix.total(add, matrix.raw_size, matrix.raw_square)
        hessian = self.model.gram if is_unweighted else design.gram_from_half(half)
        return design.from_raw(gradient), hessian


def check_poolable(training: Training) -> None:
    """Refuse what the pooled method cannot fit."""
    variables = training.variables
    refused = {
        "censored response": training.family.is_censored,
        "expectiles or quantiles": not training.family.has_distribution,
        "autocorrelation": variables.autocorrelation is not None,
        "rows beyond those in memory": variables.n_rows > len(variables.sample.y),
    }
    for what, is_asked in refused.items():
        if is_asked:
            raise InputError(f"The pooled method takes no {what}. Choose the method REML.")


def solve_pooled(model: Assembled, family: Family, gamma: float) -> Solution:
    """Estimate a model that was assembled for the pooled method."""
    mixes_classes = (
        family.takes_classes and family.repeats_formula and _has_alike_predictors(model.design)
    )
    rows = RowLikelihood(family, model.sample.y, model.sample.weights, mixes_classes, gamma)
    beta = np.zeros(model.design.size)
    for predictor, constant in enumerate(rows.constants):
        set_constant(model, beta, predictor, constant)
    fit = fit_pooled(_SparseColumns(model), rows, beta, rows.first_theta)
    scale = fit.scale / gamma
    solution = Solution(
        beta=fit.beta,
        theta=fit.theta,
        information=fit.information * (1 / scale),
        inverse=fit.point.inverse * scale,
        converged=fit.converged,
        penalties=fit.penalties,
        rho=fit.point.rho - np.log(scale),
    )
    return _as_log_odds(solution, model.design, rows.mixing) if mixes_classes else solution


def _has_alike_predictors(design: Design) -> bool:
    """Whether each class has the same terms, and those are plain enough to be mixed."""
    if design.offsets or design.grouped or any(t.directions is not None for t in design.terms):
        return False
    first, *others = (
        [(t.inputs, t.kind, t.transform.tobytes()) for t in design.terms if t.predictor == k]
        for k in range(design.n_predictors)
    )
    return all(own == first for own in others)


def _as_log_odds(solution: Solution, design: Design, mixing: Floats) -> Solution:
    """Each log-odds keeps the penalties that it would have alone, which serve only the tables."""
    identity = np.eye(design.size // len(mixing))
    mixed, unmixed = np.kron(mixing, identity), np.kron(np.linalg.inv(mixing), identity)
    inverse = mixed @ np.asarray(solution.inverse) @ mixed.T
    information = unmixed.T @ np.asarray(solution.information) @ unmixed
    return replace(
        solution,
        beta=mixed @ solution.beta,
        information=information,
        inverse=inverse,
        penalties=replace(Penalties.of(design), hyperprior=solution.penalties.hyperprior),
        rho=np.tile(solution.rho, len(mixing)),
        edf=np.einsum("ij,ji->i", inverse, information),
    )
