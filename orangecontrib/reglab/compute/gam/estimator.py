"""The `GAM` estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from ..arrays import Floats, Seed
from ..columns import (
    as_frame,
    as_response,
    as_weights,
    column_of,
    missing_column,
    numbers,
    usable_rows,
)
from ..distributions import Normal
from ..messages import InputError, notify, quoted
from ..progress import checkpoint, stage
from . import summary
from .design import Design
from .effects import FittedTerm
from .formula import Formula, parse_formula
from .reml import fit_reml
from .suggestion import suggest_formula
from .terms import MAX_COEFFICIENTS, Term, build_term


class GAM(RegressorMixin, BaseEstimator):
    """A Gaussian additive model, with its smoothness chosen by REML.

    `formula` is written as for mgcv: "y ~ s(x, k=10, bs='cr') + g". With none,
    `suggest_formula` makes one from the columns. After `fit`:

    - `formula_`: the formula that was fitted; `response_` and `predictors_`: its columns.
    - `terms_`: a frame with `term`, `edf` and `p_value`.
    - `coefficients_`: a frame of the intercept's and the parametric terms' estimates.
    - `edf_`, `aic_`, `deviance_explained_`, `sigma_`, `n_rows_` and `converged_`.
    """

    def __init__(self, formula: str | None = None, family: str = "gaussian") -> None:
        self.formula = formula
        self.family = family

    def fit(
        self, X: Any, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Fit the complete rows. Without `y`, the response is the column that the formula names.

        The columns of an array are called x0, x1 and so on.
        """
        if self.family != "gaussian":
            raise InputError(f"The family '{self.family}' is not available; 'gaussian' is.")
        frame = as_frame(X)
        formula, response = self._specification(frame, y)
        values, weights = numbers(response), as_weights(sample_weight, len(frame))
        rows = usable_rows([response, *(frame[name] for name in formula.variables)], weights)
        frame = frame.loc[rows, formula.variables]
        with stage(0, 0.2):
            design = _design(formula, frame)
        self._fit(design, frame, values[rows], weights[rows])
        self.formula_, self.response_ = formula.text, str(response.name)
        self.predictors_ = list(dict.fromkeys(term.variable for term in self._design.terms))
        return self

    def predict(self, X: Any, scale: str = "response") -> Floats:
        """The mean, or with `scale="link"` the linear predictor. NaN for incomplete rows."""
        if scale not in ("response", "link"):
            raise InputError(f"The scale is 'response' or 'link', not '{scale}'.")
        encoded = self._encode(X)
        return self._design.multiply(encoded, self._beta)

    def standard_error(self, X: Any) -> Floats:
        """The standard error of the linear predictor at each row."""
        encoded = self._encode(X)
        return np.sqrt(self._design.variance(encoded, self._covariance))

    def distribution(self, X: Any, sample_weight: ArrayLike | None = None) -> Normal:
        """Each row's distribution under the model."""
        mean = self.predict(X)
        return Normal.weighted(mean, self.sigma_, as_weights(sample_weight, len(mean)))

    def score(
        self, X: Any, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """R² over the complete rows. Without `y`, the response is read from `X`."""
        predicted = self.predict(X)
        y = column_of(as_frame(X), self.response_) if y is None else y
        observed = numbers(as_response(y, len(predicted)))
        weights = as_weights(sample_weight, len(predicted))
        known = ~np.isnan(observed + predicted + weights)
        return float(r2_score(observed[known], predicted[known], sample_weight=weights[known]))

    def term(self, label: str) -> FittedTerm:
        """One of the terms that `terms_` lists."""
        check_is_fitted(self, "terms_")
        for term, block in self._design.blocks():
            if term.label == label:
                return FittedTerm(term, self._beta[block], self._covariance[block, block])
        known = quoted(self.terms_["term"], most=20)
        raise InputError(f"The model has no term '{label}'. Its terms are: {known}.")

    def effect(
        self,
        term: str,
        simultaneous: bool = False,
        *,
        level: float = 0.95,
        n_points: int = 100,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """A term over its range: its variable, `effect`, `standard_error`, `lower` and `upper`.

        The band holds at each point or, if `simultaneous`, for the whole curve at once.
        """
        return self.term(term).effect(level, simultaneous, n_points, random_state).to_frame()

    def _encode(self, X: Any) -> Floats:
        check_is_fitted(self, "terms_")
        return self._design.encode(as_frame(X))

    def _specification(self, frame: pd.DataFrame, y: ArrayLike | None) -> tuple[Formula, pd.Series]:
        if len(frame) == 0:
            raise InputError("The data has no rows.")
        formula = parse_formula(self.formula) if self.formula else None
        named = formula.response if formula else None
        if y is not None:
            response = as_response(y, len(frame))
            response = response.rename(named.name) if named else response
        elif formula is None or named is None:
            raise InputError("There is no response: name one left of '~' in a formula, or pass y.")
        elif named.name not in frame:
            raise formula.error(missing_column(named.name, frame.columns), named.span)
        else:
            response = frame[named.name]
        name = str(response.name)
        if formula is None:
            formula = parse_formula(
                suggest_formula(frame.drop(columns=name, errors="ignore"), name)
            )
        return formula.resolve(list(frame.columns), name), response

    def _fit(self, design: Design, frame: pd.DataFrame, y: Floats, weights: Floats) -> None:
        # Centred, so that a large offset in y does not swamp the sums of squares.
        centre = float(np.average(y, weights=weights))
        with stage(0.2, 0.6):
            products = design.cross_products(design.encode(frame), y - centre, weights)
            design, products = design.identifiable(products)
        with stage(0.6, 0.8):
            fit, self.converged_ = fit_reml(products, design.penalties())
        if not self.converged_:
            notify("The search for the best smoothness did not converge.")
        with stage(0.8, 1):
            residuals = y - centre - design.multiply(design.encode(frame), fit.coefficients)
        n, gram = len(y), products.gram
        # An exact fit has no noise but that of rounding.
        rounding = 1e-24 * (products.total or float(weights.sum()))
        rss = max(float(weights @ residuals**2), rounding)
        self.n_rows_, self.edf_ = n, float(summary.degrees_of_freedom(fit, gram)[0].sum())
        residual_df = max(n - self.edf_, 1e-3)
        variance = rss / residual_df
        self._design, self._beta = design, fit.coefficients.copy()
        self._beta[0] += centre
        self._covariance = fit.inverse * variance
        self.sigma_ = float(np.sqrt(variance))
        self.deviance_explained_ = 1 - rss / products.total if products.total else 0.0
        minus_twice_likelihood = n * (np.log(2 * np.pi * rss / n) + 1) - np.log(weights).sum()
        parameters = summary.corrected_edf(fit, gram, variance) + 1
        self.aic_ = float(minus_twice_likelihood + 2 * parameters)
        self.coefficients_ = summary.coefficient_table(
            design, self._beta, self._covariance, residual_df
        )
        self.terms_ = summary.term_table(design, fit, gram, variance, residual_df)


def _design(formula: Formula, frame: pd.DataFrame) -> Design:
    terms: list[Term] = []
    size = 1
    for index, spec in enumerate(formula.terms):
        checkpoint(index / len(formula.terms))
        try:
            term = build_term(spec, frame[spec.variable])
        except InputError as error:
            raise formula.error(str(error), spec.span) from None
        if term is None:
            continue
        terms.append(term)
        size += term.size
        if size > MAX_COEFFICIENTS:
            reason = f"With {spec.label} the model has over {MAX_COEFFICIENTS:,} coefficients."
            raise formula.error(reason, spec.span)
    return Design(tuple(terms))
