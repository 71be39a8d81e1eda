"""A model that was fitted with pyGAM, as one of ours: the same predictions, in all our plots."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from ...data.columns import as_frame, as_response, as_weights, is_numeric, numbers
from ...runtime.arrays import Floats, kron
from ...runtime.messages import InputError, notify
from ...runtime.public import renamed
from ..bases.basis import Basis, IndicatorBasis, LinearBasis, ProductBasis
from ..bases.splines import even_splines
from ..building import Assembled
from ..building.draft import Variables
from ..building.parametric import intercept, level_rows
from ..estimator import GAM
from ..families import Gaussian
from ..fitting import Solution
from ..fitting.cholesky import Cholesky
from ..fitting.likelihood import Likelihood
from ..fitting.penalties import Penalties, Penalty
from ..formula import Column, Expression, Formula, ParametricSpec
from ..formula.expressions import AsFactor
from ..model.design import Design
from ..model.terms import Input, Term
from ..training.preparation import FamilyChoice, Training, prepare
from .engine import DISTRIBUTIONS


@renamed(X="frame")
def from_pygam(model: Any, frame: Any, y: ArrayLike, sample_weight: ArrayLike | None = None) -> GAM:
    """A model that pyGAM has fitted, as a `GAM` with the same predictions.

    Parameters
    ----------
    model : pygam.GAM
        The fitted model.
    frame : DataFrame or array of shape (n_rows, n_features)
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
    frame = as_frame(frame)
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
    training = prepare(
        frame, response, sample_weight, [text], FamilyChoice(family, link, gam.expectile)
    )
    inputs = [training.variables.inputs[variable] for variable in variables]
    used = ~np.isnan(codes).any(axis=1)

    terms = _numbered([_term(t, inputs, frame, codes) for t in model.terms if not t.isintercept])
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


def _numbered(terms: list[Term]) -> list[Term]:
    """With a number after each label that repeats an earlier one."""
    seen: Counter[str] = Counter()
    numbered = []
    for term in terms:
        seen[term.label] += 1
        count = seen[term.label]
        numbered.append(term if count == 1 else replace(term, label=f"{term.label} ({count})"))
    return numbered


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
    own, bases, transforms = [], [], []
    for margin in _margins(theirs):
        basis, transform = _margin(margin, inputs, frame, codes)
        own.append(inputs[margin.feature])
        bases.append(basis)
        transforms.append(transform)
    label = ",".join(each.axis.title for each in own)
    if theirs.istensor:
        label = f"te({label})"
    elif theirs._name == "spline_term":
        label = f"s({label})"
    by = None
    if getattr(theirs, "by", None) is not None:
        if inputs[theirs.by].levels:
            raise InputError("pyGAM's `by` must be a numeric column.")
        own.append(inputs[theirs.by])
        bases.append(LinearBasis(0.0, 1.0))
        label = f"{label}:{own[-1].axis.title}"
        by = 1.0
    term = Term(label, "smooth", 0, tuple(own), ProductBasis(tuple(bases)), kron(transforms), by=by)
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
    n_splines = theirs.n_splines
    if cyclic:
        # pyGAM's cycle is a hair longer than its range, so that the last value does not wrap.
        high += (high - low) * 1e-9
        n_splines += degree
    basis = even_splines(low, high, n_splines, degree, cyclic)
    grid = np.linspace(low, high, 8 * basis.size, endpoint=False)
    return basis, linalg.lstsq(basis.times(grid[None], np.eye(basis.size)), their_columns(grid))[0]


def _solution(model: Any, training: Training, terms: list[Term]) -> tuple[Assembled, Solution]:
    """Centre each term, as ours are, and compute the posterior covariance afresh."""
    variables = training.variables
    places: list[int] = []  # of pyGAM's coefficients, without its intercept
    for index, theirs in enumerate(model.terms):
        if not theirs.isintercept:
            places += list(model.terms.get_coef_indices(index))

    def with_intercept_first(matrix: Any) -> Floats:
        return np.pad(matrix.toarray()[np.ix_(places, places)], (1, 0))

    beta = np.r_[model.coef_.sum() - model.coef_[places].sum(), model.coef_[places]]
    design = _centred_design(terms, beta, variables)
    matrix = variables.matrix(design)
    assembled = Assembled(
        design, variables.sample, matrix, design.gram_from_half(matrix.half_gram())
    )
    family = Gaussian() if training.family.name == "expectile" else training.family
    theta = np.zeros(1 if family.has_dispersion else 0)
    information = np.asarray(
        Likelihood(assembled, family).expand(beta, theta, expected=True).hessian
    )
    precision = information + with_intercept_first(model.terms.build_penalties())
    precision += _pinned_constants(design, precision)
    binding = with_intercept_first(model.terms.build_constraints(model.coef_, 1e6, 0))
    ridge = Penalty.ridge(1e-8 * np.diag(precision) + 1e-12)
    changes = model.logs_.get("diffs")
    return assembled, Solution(
        beta=beta,
        theta=theta,
        information=information,
        inverse=Cholesky(precision, ridge).inverse(),
        converged=not changes or bool(changes[-1] < model.tol),
        penalties=Penalties(np.empty((0, len(beta))), np.empty(0), ridge.weights),
        rho=np.empty(0),
        edf=np.diag(Cholesky(precision + binding, ridge).solve(information)),
    )


def _pinned_constants(design: Design, precision: Floats) -> Floats:
    """A precision for the sum of a term's coefficients, where neither data nor penalty gives one.

    Adding a constant to them changes no centred spline. Left free, that direction gets so large a
    variance that its rounding shows in the bands, and differs between processors.
    """
    pinned = np.zeros_like(precision)
    for _, place in design.places():
        block = precision[place, place]
        if abs(block.sum()) < 1e-10 * np.trace(block):
            pinned[place, place] = np.trace(block) / block.size
    return pinned


def _centred_design(terms: list[Term], beta: Floats, variables: Variables) -> Design:
    """Each term's mean moves into the intercept of `beta`."""
    centred = [intercept(0)]
    start = 1
    for term in terms:
        has_line = any(isinstance(margin, LinearBasis) for margin in term.basis.margins)
        if not has_line:
            # B-splines and indicators sum to one, so this takes the mean off every column.
            means = variables.mean(term.inputs, term.basis.means) @ term.transform
            beta[0] += means @ beta[start : start + term.size]
            term = replace(term, transform=term.transform - means)
        centred.append(term)
        start += term.size
    return Design(tuple(centred), (), 1)
