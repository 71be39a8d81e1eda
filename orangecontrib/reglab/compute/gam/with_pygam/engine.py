"""The second engine: pyGAM fits what needs shape constraints or asymmetric weights.

It gets our model matrix, and the smoothness that REML chose for the same model without
those. Its own search is far slower, and shares one λ among all terms.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

from ...arrays import Floats
from ...messages import InputError
from ...progress import checkpoint, stage
from ..building import Assembled
from ..families import Expectile, Family, Gaussian
from ..fitting import Solution, solve
from ..fitting.likelihood import Likelihood
from ..fitting.reml import Cholesky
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
_TOLERANCE = 1e-6
# For each row. This λ gives a straight line already.
_STIFFEST = 1e5


def solve_with_pygam(model: Assembled, family: Family) -> Solution:
    _, y, weights = model.sample
    design = model.design
    plain = Gaussian() if isinstance(family, Expectile) else family
    _check(model, plain)
    with stage(0, 0.5):
        free = solve(model, plain)
    dispersion = plain.dispersion(free.theta)
    penalty = free.penalties.total(free.rho)

    # pyGAM's constraints and its ridge have fixed weights, so it needs a response of unit size.
    offset = sum((model.sample.encoded[each] for _, each in design.offsets), np.zeros(len(y)))
    centre, response, prior = 0.0, y, weights
    if plain.name == "gaussian" and plain.link_name == "identity":
        centre = float(np.mean(y - offset))
        response = y - offset - centre
    elif design.offsets:
        response = y / np.exp(offset)
        prior = weights * np.exp(offset)
    unit = 1.0 if plain.name == "binomial" else float(np.sqrt(np.mean(response**2))) or 1.0
    beta_unit = unit ** _LINKS[plain.link_name]
    strength = dispersion * beta_unit**2 / unit ** _DEVIANCE_POWERS[plain.name] / prior.mean()
    if isinstance(family, Expectile):
        strength /= 2  # Its expectile weights are τ and 1 − τ, half of ours.
    gam, columns = _pygam(model, family, penalty * strength)
    # pyGAM drops the directions beyond the number of rows, so repeat the rows at a lower weight.
    repeats = 1 + (design.size + len(design.terms)) // len(y)
    rows = np.tile(np.arange(len(y)), repeats)
    checkpoint(0.6)
    try:
        with np.errstate(all="ignore"):
            gam.fit(
                columns[rows], response[rows] / unit, weights=prior[rows] / prior.mean() / repeats
            )
    except ValueError as error:
        raise InputError(f"pyGAM could not fit this model: {error}") from error

    beta, binding = _coefficients(model, gam)
    beta *= beta_unit
    beta[0] += np.log(unit) if plain.link_name == "log" else centre
    likelihood = Likelihood(model, plain)
    information = likelihood.expand(beta, free.theta, expected=True).hessian
    inverse = Cholesky(information, penalty).inverse()
    edf = np.diag(Cholesky(information + binding / strength, penalty).solve(information))
    converged = bool(gam.logs_["diffs"][-1] < 1e3 * _TOLERANCE)
    solution = Solution(
        beta, free.theta, information, inverse, converged, free.penalties, free.rho, edf=edf
    )
    return (
        _with_sandwich(solution, model, family, likelihood, penalty)
        if plain is not family
        else solution
    )


def _check(model: Assembled, family: Family) -> None:
    design = model.design
    what = "Shapes and expectiles are fitted by pyGAM, which"
    if (
        family.name not in DISTRIBUTIONS
        or family.n_predictors > 1
        or family.link_name not in _LINKS
    ):
        raise InputError(
            f"{what} takes one formula, the Gaussian, binomial, Poisson or gamma family, "
            "and the identity, log, logit or inverse link."
        )
    if design.offsets and (family.name, family.link_name) not in (
        ("gaussian", "identity"),
        ("poisson", "log"),
    ):
        raise InputError(f"{what} takes an offset only in a plain Gaussian or Poisson model.")
    if design.intercept(0) is None:
        raise InputError(f"{what} needs the intercept.")
    if model.matrix.n_rows > len(model.sample.y):
        raise InputError(f"{what} needs all the rows in memory.")
    if model.matrix.n_rows * design.size > MAX_CELLS:
        raise InputError(f"{what} takes at most {MAX_CELLS:,} rows × coefficients. Use a sample.")
    for term in design.terms:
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
            bend = (np.diff(term.transform, 2, axis=0) ** 2).sum()
            options = {"n_splines": term.basis.size, "spline_order": term.basis.width - 1}
            is_mirrored = family.link_name == "inverse"
            constraints = [_CONSTRAINTS[_MIRRORED[s] if is_mirrored else s] for s in term.shapes]
            lam = penalty[place][~term.is_free].sum() / bend if term.sp else 0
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
        theirs = gam.coef_[position : position + term.size + bool(term.shapes)]
        position += len(theirs)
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


def _with_sandwich(
    solution: Solution, model: Assembled, family: Family, likelihood: Likelihood, penalty: Floats
) -> Solution:
    """Asymmetric least squares is no likelihood, so its covariance comes from the residuals."""
    assert isinstance(family, Expectile)
    design, y = model.design, model.sample.y
    fit = model.matrix.predictors(design.to_raw(solution.beta))[0]
    weights = model.sample.weights * family.asymmetry(y, fit)
    inverse = Cholesky(
        design.gram_from_raw(model.matrix.gram(lambda batch: weights[batch.rows])), penalty
    ).inverse()
    squares = (weights * (y - fit)) ** 2
    meat = (
        design.gram_from_raw(model.matrix.gram(lambda batch: squares[batch.rows]))
        + np.diag(penalty) * squares.sum() / weights.sum()
    )
    return replace(solution, covariance=inverse @ meat @ inverse)
