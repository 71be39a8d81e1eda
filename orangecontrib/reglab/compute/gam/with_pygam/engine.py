"""The second engine: pyGAM fits what needs shape constraints or asymmetric weights.

It gets our model matrix, and the smoothness that REML chose for the same model without
those. Its own search is far slower, and shares one λ among all terms.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ...runtime.arrays import Floats
from ...runtime.messages import InputError
from ...runtime.progress import checkpoint, stage
from ..building import Assembled
from ..families import Expectile, Family, Gaussian
from ..fitting import Criterion, Solution, solve
from ..fitting.cholesky import Cholesky
from ..fitting.likelihood import Likelihood
from ..fitting.penalties import Penalty
from ..model.terms import values_at

MAX_CELLS = 20_000_000
DISTRIBUTIONS = {
    "gaussian": "normal",
    "binomial": "binomial",
    "poisson": "poisson",
    "gamma": "gamma",
}
# The power of the response's unit that a slope has under each link, and that a deviance has.
_LINKS = {"identity": 1, "log": 0, "logit": 0, "inverse": -1}
_DEVIANCE_POWERS = {"gaussian": 2, "binomial": 0, "poisson": 1, "gamma": 0}
_CONSTRAINTS = {
    "increasing": "monotonic_inc",
    "decreasing": "monotonic_dec",
    "convex": "convex",
    "concave": "concave",
}
# A shape is meant of the mean, which falls where its inverse rises.
_MIRRORED = {
    "increasing": "decreasing",
    "decreasing": "increasing",
    "convex": "concave",
    "concave": "convex",
}
_WITH_OFFSETS = (("gaussian", "identity"), ("poisson", "log"))
_TOLERANCE = 1e-6
# For each row. This λ gives a straight line already.
_STIFFEST = 1e5


class _UnitProblem(NamedTuple):
    """pyGAM's constraints and its ridge have fixed weights, so it needs a response of unit size."""

    y: Floats
    weights: Floats
    beta_unit: float  # what its coefficients are multiplied by to give ours
    intercept: float  # what is then added to the first
    penalty_unit: float  # what our penalty is multiplied by to give its


def solve_with_pygam(model: Assembled, family: Family, criterion: Criterion) -> Solution:
    plain = Gaussian() if isinstance(family, Expectile) else family
    _check(model, plain)
    with stage(0, 0.5):
        unconstrained = solve(model, plain, criterion)
    penalty = unconstrained.penalties.total(unconstrained.rho)
    problem = _in_unit_size(model, plain, plain.dispersion(unconstrained.theta))
    penalty_unit = problem.penalty_unit
    if isinstance(family, Expectile):
        penalty_unit /= 2  # Its expectile weights are τ and 1 − τ, half of ours.
    gam, columns = _pygam(model, family, penalty.weights * penalty_unit)
    checkpoint(0.6)
    _fit(gam, columns, problem, n_coefficients=model.design.size + len(model.design.terms))

    beta, binding = _coefficients(model, gam)
    beta *= problem.beta_unit
    beta[0] += problem.intercept
    expansion = Likelihood(model, plain).expand(beta, unconstrained.theta, expected=True)
    information = np.asarray(expansion.hessian)
    constrained = Cholesky(information + binding / penalty_unit, penalty)
    solution = Solution(
        beta=beta,
        theta=unconstrained.theta,
        information=information,
        inverse=Cholesky(information, penalty).inverse(),
        converged=bool(gam.logs_["diffs"][-1] < 1e3 * _TOLERANCE),
        penalties=unconstrained.penalties,
        rho=unconstrained.rho,
        edf=np.diag(constrained.solve(information)),
    )
    if isinstance(family, Expectile):
        return replace(solution, covariance=_sandwich(model, family, beta, penalty))
    return solution


def _in_unit_size(model: Assembled, family: Family, dispersion: float) -> _UnitProblem:
    _, y, weights = model.sample
    offsets = model.design.offsets
    offset = sum((model.sample.encoded[each] for _, each in offsets), np.zeros(len(y)))
    centre = 0.0
    if family.name == "gaussian" and family.link_name == "identity":
        centre = float(np.mean(y - offset))
        y = y - offset - centre
    elif offsets:  # Counts become rates, which weigh as much as their exposure.
        y = y / np.exp(offset)
        weights = weights * np.exp(offset)
    unit = 1.0
    if family.name != "binomial":
        unit = float(np.sqrt(np.mean(y**2))) or 1.0
    beta_unit = unit ** _LINKS[family.link_name]
    deviance_unit = unit ** _DEVIANCE_POWERS[family.name]
    return _UnitProblem(
        y=y / unit,
        weights=weights / weights.mean(),
        beta_unit=beta_unit,
        intercept=np.log(unit) if family.link_name == "log" else centre,
        penalty_unit=dispersion * beta_unit**2 / deviance_unit / weights.mean(),
    )


def _fit(gam: Any, columns: Floats, problem: _UnitProblem, n_coefficients: int) -> None:
    # pyGAM drops the directions beyond the number of rows, so repeat the rows at a lower weight.
    repeats = 1 + n_coefficients // len(problem.y)
    rows = np.tile(np.arange(len(problem.y)), repeats)
    try:
        with np.errstate(all="ignore"):
            gam.fit(columns[rows], problem.y[rows], weights=problem.weights[rows] / repeats)
    except ValueError as error:
        raise InputError(f"pyGAM could not fit this model: {error}") from error


def _check(model: Assembled, family: Family) -> None:
    design = model.design
    what = "This model is fitted by pyGAM, which"
    if (
        family.name not in DISTRIBUTIONS
        or family.n_predictors > 1
        or family.link_name not in _LINKS
    ):
        raise InputError(
            f"{what} takes one formula, the Gaussian, binomial, Poisson or gamma family, "
            "and the identity, log, logit or inverse link."
        )
    if design.offsets and (family.name, family.link_name) not in _WITH_OFFSETS:
        raise InputError(f"{what} takes an offset only in a plain Gaussian or Poisson model.")
    if model.whitened is not None:
        raise InputError(f"{what} takes no autocorrelated errors.")
    if design.intercept(0) is None:
        raise InputError(f"{what} needs the intercept.")
    if model.matrix.n_rows > len(model.sample.y):
        raise InputError(f"{what} needs all the rows in memory.")
    if model.matrix.n_rows * design.size > MAX_CELLS:
        raise InputError(f"{what} takes at most {MAX_CELLS:,} rows × coefficients. Use a sample.")
    for term in design.terms:
        if term.slots is not None:
            raise InputError(f"{what} cannot take the many groups of {term.label}.")
        if term.shapes and (len(term.inputs) > 1 or term.inputs[0].levels):
            raise InputError(f"{what} takes a shape only for a plain curve, not {term.label}.")
        if term.directions is not None:
            raise InputError(f"{what} cannot take the several penalties of {term.label}.")
        if term.shapes and (term.size != term.basis.size - 1 or len(term.sp) > 1):
            raise InputError(
                f"{term.label} has a shape, so it cannot overlap other terms or be shrunk away."
            )


def _pygam(model: Assembled, family: Family, penalty: Floats) -> tuple[Any, Floats]:
    """A shaped term as pyGAM's own spline, and each other column as a line with its own ridge."""
    import pygam

    n = model.matrix.n_rows
    terms = []
    columns: list[Floats] = []
    for term, place in model.design.places():
        x = values_at(model.sample.encoded, term.inputs, slice(None), n)
        if term.shapes:
            roughness = (np.diff(term.transform, 2, axis=0) ** 2).sum()
            options = {"n_splines": term.basis.size, "spline_order": term.basis.width - 1}
            is_mirrored = family.link_name == "inverse"
            constraints = [_CONSTRAINTS[_MIRRORED[s] if is_mirrored else s] for s in term.shapes]
            lam = penalty[place][~term.is_free].sum() / roughness if term.sp else 0
            lam = min(lam, _STIFFEST * n)
            # The ridge outweighs the rounding of a stiff penalty, which pyGAM must factor.
            ridged = {"penalties": ["derivative", "l2"], "lam": [lam, 1e-13 * lam]}
            terms.append(pygam.s(len(columns), constraints=constraints, **ridged, **options))
            columns.append(x[0])
        elif term.kind != "intercept":
            for lam, column in zip(
                penalty[place], term.basis.times(x, term.transform).T, strict=True
            ):
                terms.append(pygam.l(len(columns), lam=lam))
                columns.append(column)
    if not terms:
        terms, columns = [pygam.l(0)], [np.zeros(n)]
    common = {"terms": pygam.terms.TermList(*terms), "tol": _TOLERANCE, "max_iter": 200}
    if isinstance(family, Expectile):
        return pygam.ExpectileGAM(expectile=family.level, **common), np.column_stack(columns)
    gam = pygam.GAM(distribution=DISTRIBUTIONS[family.name], link=family.link_name, **common)
    return gam, np.column_stack(columns)


def _coefficients(model: Assembled, gam: Any) -> tuple[Floats, Floats]:
    """pyGAM's coefficients as ours, and the stiff penalty of the constraints that bind."""
    design, position = model.design, 0
    beta = np.zeros(design.size)
    binding = np.zeros((design.size, design.size))
    beta[0] = gam.coef_[-1]
    for term, place in list(design.places())[1:]:
        count = term.size + 1 if term.shapes else term.size  # Its splines are not centred.
        theirs = gam.coef_[position : position + count]
        position += count
        if not term.shapes:
            beta[place] = theirs
            continue
        constant, *beta[place] = linalg.solve(
            np.column_stack([np.ones(len(theirs)), term.transform]), theirs
        )
        beta[0] += constant
        for shape in term.shapes:
            order = 1 if shape in ("increasing", "decreasing") else 2
            at_bound = np.abs(np.diff(theirs, order)) < 1e-5
            rows = np.diff(term.transform, order, axis=0)[at_bound]
            binding[place, place] += 1e4 * model.matrix.n_rows * rows.T @ rows
    return beta, binding


def _sandwich(model: Assembled, family: Expectile, beta: Floats, penalty: Penalty) -> Floats:
    """Asymmetric least squares is no likelihood, so its covariance comes from the residuals."""
    _, y, prior_weights = model.sample
    fit = model.matrix.predictors(model.design.to_raw(beta))[0]
    weights = prior_weights * family.asymmetry(y, fit)
    squared_scores = (weights * (y - fit)) ** 2

    def gram(row_weights: Floats) -> Floats:
        half = model.matrix.half_gram(lambda batch: row_weights[batch.rows])
        return np.asarray(model.design.gram_from_half(half))

    bread = Cholesky(gram(weights), penalty).inverse()
    meat = gram(squared_scores) + np.diag(penalty.weights) * squared_scores.sum() / weights.sum()
    return bread @ meat @ bread
