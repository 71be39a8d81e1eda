"""A model that was fitted with pyGAM, as one of ours: the same predictions, in all our plots."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from ...arrays import Floats, kron
from ...columns import as_frame, as_response, as_weights, is_numeric, numbers
from ...messages import InputError, notify
from ..bases.basis import Basis, IndicatorBasis, LinearBasis, ProductBasis
from ..bases.splines import even_splines
from ..building import Assembled
from ..building.parametric import intercept, level_rows
from ..estimator import GAM
from ..families import Gaussian
from ..fitting import Solution
from ..fitting.likelihood import Likelihood
from ..fitting.reml import Cholesky, Penalties
from ..formula import Column, Expression, Formula, ParametricSpec
from ..formula.expressions import AsFactor
from ..model.design import Design
from ..model.terms import Input, Term
from ..training.preparation import Training, prepare
from .engine import DISTRIBUTIONS


def from_pygam(model: Any, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> GAM:
    """A model that pyGAM has fitted, as a `GAM` with the same predictions.

    Parameters
    ----------
    model : pygam.GAM
        The fitted model.
    X : DataFrame or array of shape (n_rows, n_features)
        What it was fitted to. A frame names the columns. Where pyGAM was given a factor's codes, it
        may have the categorical column itself.
    y : array of shape (n_rows,)
        The response.
    sample_weight : array of shape (n_rows,), optional
        The weights that it was fitted with.

    Returns
    -------
    GAM
    """
    frame = as_frame(X)
    if not hasattr(model, "coef_") or not hasattr(model, "terms"):
        raise InputError("This is not a fitted pyGAM model.")
    if frame.shape[1] != (expected := model.statistics_["m_features"]):
        raise InputError(f"The model was fitted to {expected} columns, not {frame.shape[1]}.")
    names = {theirs: ours for ours, theirs in DISTRIBUTIONS.items()}
    if model.distribution._name not in names:
        raise InputError(
            f"pyGAM's '{model.distribution._name}' distribution has no counterpart here."
        )
    family = names[model.distribution._name]
    link = model.link._name
    gam = GAM(family=family, link=link, expectile=getattr(model, "expectile", None))

    # What pyGAM saw, and the same columns with its factors as categories.
    codes = np.column_stack([_as_codes(frame[name]) for name in frame])
    response = as_response(y, len(frame))
    margins = [m for term in model.terms if not term.isintercept for m in _margins(term)]
    factors = {m.feature for m in margins if m._name == "factor_term"}
    if any(m.feature in factors and m._name != "factor_term" for m in margins):
        raise InputError("A column that is both a factor and a number cannot be wrapped.")
    columns = [Column(name) for name in frame]
    variables = [_variable(frame, c, i in factors) for i, c in enumerate(columns)]
    specs = tuple(ParametricSpec((variable,)) for variable in variables)
    text = Formula("", (Column(str(response.name)),), specs).text
    training = prepare(frame, response, sample_weight, [text], (family, link, gam.expectile))
    inputs = [training.variables.inputs[variable] for variable in variables]
    used = ~np.isnan(codes).any(axis=1)

    terms = [_term(t, inputs, frame, codes) for t in model.terms if not t.isintercept]
    labels = pd.Series([term.label for term in terms])
    repeats = labels.groupby(labels).cumcount()
    terms = [
        replace(t, label=f"{t.label} ({n + 1})") if n else t
        for t, n in zip(terms, repeats, strict=True)
    ]
    assembled, solution = _solution(model, training, terms)
    source = f"{response.name} ~ {' + '.join(term.label for term in terms)}"
    training = replace(training, formulas=[replace(training.formulas[0], source=source)])
    gam.adopt(training, assembled, solution, "pygam")

    theirs = model.predict_mu(codes[used])
    if not np.allclose(gam.predict(frame[used]), theirs, rtol=1e-5, atol=1e-5 * theirs.std()):
        raise InputError("This pyGAM model has a kind of term that cannot be wrapped.")
    _check_rows(
        model,
        theirs,
        numbers(response)[used] if is_numeric(response) else None,
        as_weights(sample_weight, len(frame))[used],
    )
    return gam


def _check_rows(model: Any, fitted: Floats, y: Floats | None, weights: Floats) -> None:
    """pyGAM keeps no rows, but its deviance tells whether these are the ones that it had."""
    if y is None or hasattr(model, "expectile") or np.isnan(y).any():
        return
    deviance = model.distribution.deviance(y=y, mu=fitted, weights=weights).sum()
    if np.isclose(deviance, model.statistics_["deviance"], rtol=1e-3):
        return
    if model.distribution._name == "poisson":
        raise InputError(
            "The model was not fitted to these counts and weights. If it had an exposure, it "
            "predicts rates: pass y / exposure as y, and the exposure as sample_weight."
        )
    notify(
        "The model was fitted to other responses or weights than these, so its bands may be off."
    )


def _as_codes(column: pd.Series) -> Floats:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.where(column.isna(), np.nan, column.cat.codes)
    return numbers(column)


def _variable(frame: pd.DataFrame, column: Column, is_factor: bool) -> Expression:
    is_categorical = isinstance(frame[column.name].dtype, pd.CategoricalDtype)
    return AsFactor(column) if is_factor and not is_categorical else column


def _margins(term: Any) -> Sequence[Any]:
    return list(term._terms) if term.istensor else [term]


def _term(theirs: Any, inputs: list[Input], frame: pd.DataFrame, codes: Floats) -> Term:
    """The same function, with pyGAM's own coefficients."""
    margins = _margins(theirs)
    own = [inputs[margin.feature] for margin in margins]
    bases, transforms = map(
        list, zip(*(_margin(m, inputs, frame, codes) for m in margins), strict=True)
    )
    titles = ",".join(each.axis.title for each in own)
    is_smooth = theirs.istensor or theirs._name == "spline_term"
    label = f"{'te' if theirs.istensor else 's'}({titles})" if is_smooth else titles
    by = None
    if getattr(theirs, "by", None) is not None:
        if inputs[theirs.by].levels:
            raise InputError("pyGAM's `by` must be a numeric column.")
        own.append(inputs[theirs.by])
        bases.append(LinearBasis(0.0, 1.0))
        label = f"{label}:{own[-1].axis.title}"
        by = 1.0
    transform = kron(transforms)
    term = Term(label, "smooth", 0, tuple(own), ProductBasis(tuple(bases)), transform, by=by)
    return replace(term, penalties=np.ones((1, term.size)), sp=(np.nan,))


def _margin(
    theirs: Any, inputs: list[Input], frame: pd.DataFrame, codes: Floats
) -> tuple[Basis, Floats]:
    """A basis of ours, and the combinations of it that give pyGAM's columns."""
    own = inputs[theirs.feature]
    column = codes[:, theirs.feature]

    def their_columns(values: Floats) -> Floats:
        points = np.ones((len(values), codes.shape[1]))
        points[:, theirs.feature] = values
        return theirs.build_columns(points).toarray()

    if own.levels:
        positions = own.encode(frame)
        at_levels = their_columns(
            np.array([column[positions == i][0] for i in range(len(own.levels))])
        )
        return IndicatorBasis(len(own.levels)), level_rows(own) @ at_levels
    if theirs._name == "linear_term":
        return LinearBasis(0.0, 1.0), np.eye(1)
    low, high = theirs.edge_knots_
    degree = theirs.spline_order
    cyclic = theirs.basis == "cp"
    if degree < 1:
        raise InputError("A pyGAM spline of order 0 cannot be wrapped. Use a factor.")
    # pyGAM's cycle is a hair longer than its range, so that the last value does not wrap.
    high += (high - low) * 1e-9 * cyclic
    basis = even_splines(low, high, theirs.n_splines + degree * cyclic, degree, cyclic)
    grid = np.linspace(low, high, 8 * basis.size, endpoint=False)
    return basis, linalg.lstsq(basis.times(grid[None], np.eye(basis.size)), their_columns(grid))[0]


def _solution(model: Any, training: Training, terms: list[Term]) -> tuple[Assembled, Solution]:
    """Centre each term, as ours are, and compute the posterior covariance afresh."""
    variables = training.variables
    theirs = [
        i
        for j, t in enumerate(model.terms)
        if not t.isintercept
        for i in model.terms.get_coef_indices(j)
    ]
    beta = np.r_[model.coef_.sum() - model.coef_[theirs].sum(), model.coef_[theirs]]
    penalty = np.pad(model.terms.build_penalties().toarray()[np.ix_(theirs, theirs)], (1, 0))
    centred = [intercept(0)]
    start = 1
    for term in terms:
        if (
            term.by is None
            and term.basis.size > 1
            and not any(isinstance(m, LinearBasis) for m in term.basis.margins)
        ):
            # B-splines and indicators sum to one, so this takes the mean off every column.
            means = variables.mean(term.inputs, term.basis.means) @ term.transform
            beta[0] += means @ beta[start : start + term.size]
            term = replace(term, transform=term.transform - means)
        centred.append(term)
        start += term.size
    design = Design(tuple(centred), (), 1)
    matrix = variables.matrix(design)
    assembled = Assembled(design, variables.sample, matrix, design.gram_from_raw(matrix.gram()))
    family = Gaussian() if training.family.name == "expectile" else training.family
    theta = np.zeros(int(family.has_dispersion))
    information = Likelihood(assembled, family).expand(beta, theta, True).hessian
    ridge = 1e-8 * np.diag(information + penalty) + 1e-12
    inverse = Cholesky(information + penalty, ridge).inverse()
    binding = model.terms.build_constraints(model.coef_, 1e6, 0).toarray()
    binding = np.pad(binding[np.ix_(theirs, theirs)], (1, 0))
    edf = np.diag(Cholesky(information + penalty + binding, ridge).solve(information))
    converged = bool(model.logs_["diffs"][-1] < model.tol) if model.logs_.get("diffs") else True
    no_penalties = Penalties(np.empty((0, len(beta))), np.empty(0), ridge)
    solution = Solution(beta, theta, information, inverse, converged, no_penalties, np.empty(0))
    return assembled, replace(solution, edf=edf)
