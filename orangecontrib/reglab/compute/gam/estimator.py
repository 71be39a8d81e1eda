"""The `GAM` estimator."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Literal, Self, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted

from ..data.columns import as_frame, as_response, as_weights, numbers
from ..data.typical import typical_value
from ..distributions import Band, Distribution, check_band
from ..distributions.normal import Normal
from ..distributions.survival_scores import concordances
from ..runtime.arrays import Floats, Seed
from ..runtime.messages import InputError, collect_notices, notify, quoted
from ..runtime.progress import announce, announcing, stage
from ..runtime.storage import SavedAsPlainData
from ..runtime.summaries import HasSummary
from ..runtime.threads import one_blas_thread
from .building import Assembled, assemble
from .families import Family, family_named
from .families.censored import CensoredFamily, Cox
from .fitting import Criterion, Solution
from .fitting.autocorrelation import best_autocorrelation, whitened_by
from .fitting.partial_likelihood import PartialLikelihood
from .fitting.pooled_solution import check_poolable
from .fitting.shapes import ShapedFit, solve_shaped
from .fitting.solver import OwnSolver
from .formula.algebra import read_weights
from .inference import summarise
from .inference.bands import row_band
from .inference.differences import by_factor_curves, level_difference
from .inference.effects import Certainty, FittedTerm
from .inference.influence import row_influence
from .inference.new_groups import variance_of_new_groups, variance_of_new_levels
from .inference.shapes import cautions_of_shapes
from .model.fit import Fit
from .model.terms import Leniency
from .training.order import ESTIMATE
from .training.preparation import FamilyChoice, Training, formula_texts, prepare
from .with_pygam.engine import solve_with_pygam

_MOST_ROWS_FOR_TYPICAL = 200_000


class GAM(HasSummary, SavedAsPlainData, RegressorMixin, BaseEstimator):
    """A generalised additive model, whose curves find their own smoothness.

    For scikit-learn's scorers, see `GAMRegressor` and `GAMClassifier`.

    Parameters
    ----------
    formula : str or list of str, optional
        As in mgcv: "y ~ s(x, k=10, bs='cr') + g". A list has one for each of the family's
        parameters. With none, `suggest_formula` makes one from the columns.
    family : str, default "gaussian"
        The response's distribution. For measurements: "gaussian", "student_t", "shash" or
        "quantile". For amounts: "gamma" or "tweedie". For counts: "poisson", "quasipoisson",
        "negative_binomial", "zero_inflated_poisson" or "zero_inflated_negative_binomial". For
        classes and shares: "binomial", "quasibinomial", "beta", "multinomial" or "ordinal".
        For a response `Surv(time, event)`: "cox", "censored_normal" or "censored_lognormal". "auto"
        is binomial or multinomial for classes, Cox for that, and otherwise Gaussian. R's names
        work too, such as "nb", "tw", "ocat", and "Gamma" with its inverse link.
    link : str, optional
        The function of the mean that the terms add up to, if not the family's usual one.
    select : bool, default False
        Whether the penalties may remove whole terms.
    expectile : float, optional
        An expectile, between 0 and 1, to fit in place of the mean. PyGAM fits such a model, which
        has no p-values.
    method : {"REML", "ML", "GCV", "pooled"}, default "REML"
        How the smoothness is chosen. GCV, which is UBRE for the binomial and Poisson families, is
        mgcv's default. ML suits comparing models that differ in their lines and factors.
        "pooled" is for predicting: it shrinks every term, lines and factors too, and lets the
        terms learn from each other how much. It takes more columns than rows.
    gamma : float, default 1
        Above 1, it makes the curves smoother, as if there were 1/gamma as many rows.
    knots : mapping of str to sequence of float, optional
        The knots of some variables, as in mgcv. Two are the ends of a cycle or of a P-spline:
        {"month": [0.5, 12.5]}.
    rho : float or "estimate", default 0
        The correlation of each row's error with that of the row before, in a plain Gaussian model.
    tau : float or sequence of float, optional
        The levels that the quantile family fits. The default is the median.
    series : str, optional
        For `rho`: a column, such as a subject, whose every value has its own series of rows. In a
        column of True and False, each True begins a series. The default is one series.
    fill_gaps : bool, default False
        Whether to keep the rows that lack a predictor, in fitting and in predicting. A missing
        number counts as the median, and a missing level as a level of its own. The term `is.na(x)`
        gives the gaps of a number their own effect.
    extrapolate : bool, default True
        Without it, each term levels off a quarter of its training range beyond either end.
        Under a log link, the mean also stays within 25% above the highest fitted one.
    shape_engine : {"reml", "pygam"}, default "reml"
        What fits a model with a `shape`. PyGAM takes the free model's smoothness, gives no
        p-values, and has only four families.
    time : str, optional
        For `rho`: a column of dates or numbers. It puts each series in order, and rows that are
        k steps apart have a correlation of rho to the power k. Without it, each row is a step.
    weights : str, optional
        A column, or arithmetic on some such as "1 / se^2", to stand in for `sample_weight`.
    search : {"auto", "thorough"}, default "auto"
        With ten smoothing parameters or more, outside the plain Gaussian family, "auto" stops
        near the first optimum. "thorough" tries further starts, and can take ten times as long.
    share_smoothness : bool, optional
        Whether each curve of a multinomial model is equally smooth for all the classes. That is
        quicker, and steadier for rare classes, but mgcv does not do it. So by default they share
        it only if no `formula` is given. Unconditional bands take it as known.

    Attributes
    ----------
    formula_, formulas_ : str, list of str
        The first formula, and all of them.
    basis_sizes_ : dict of str to list
        For each smooth, the `k` that each of its margins got. Few distinct values can lower it.
    family_, link_, engine_ : str
        What was fitted, and whether by "reml" or by "pygam".
    method_ : str
        How the smoothness was chosen.
    shares_smoothness_ : bool
        Whether several classes shared it.
    response_, predictors_ : str, list of str
        The columns that it was fitted to.
    is_weighted_ : bool
        Whether any row had a weight other than 1.
    after_search_ : bool
        Whether Auto GAM chose its terms on the same rows, which makes its p-values too small.
    n_rows_ : int
        How many rows were used.
    n_events_ : int or None
        For a censored response, how many of those had their event.
    terms_ : DataFrame
        A row for each `term`, with its `edf` and `p_value`.
    coefficients_ : DataFrame
        A row for each `coefficient` of the lines and factors, with its `estimate`, `standard_error`
        and `p_value`.
    basis_check_, concurvity_ : DataFrame
        For each smooth: whether its basis is `too_small`, and how well other terms can mimic it.
    rho_ : float
        The correlation of errors that are one step apart, as it was given or estimated.
    edf_, aic_, log_likelihood_ : float
        The effective degrees of freedom, and two measures of fit.
    converged_ : bool
        Whether the search for the smoothness ended at an optimum.
    cautions_ : tuple of str
        Its warnings about the estimates, such as of perfect separation.
    deviance_explained_ : float
        As in mgcv. With a scale formula, it weighs the rows by their fitted precision.
    variance_explained_ : float
        The R² of the mean, which stays comparable between such models.
    smoothing_parameters_ : Series
        In mgcv's order and on its scale, so that `gam(sp=)` gives this fit.
    variance_components_ : DataFrame
        For each random effect whose variance was estimated, its `term`, its standard deviation
        `sd`, and a 95% interval from `lower` to `upper`. A plain Gaussian model has a last
        row, "scale", for its residuals.
    constants_ : dict of str to float
        The family's estimated constants, such as `sigma`.
    coef_ : ndarray of shape (n_coefficients,)
        All the coefficients, of centred and rescaled columns.
    covariance_ : ndarray of shape (n_coefficients, n_coefficients)
        Their posterior covariance. With very many groups, it is kept in a compact form that `@`,
        `diagonal()`, indexing and `np.asarray` all take.

    Examples
    --------
    >>> from orangecontrib.reglab.datasets import EXAMPLES
    >>> mcycle = EXAMPLES["mcycle"].load()
    >>> gam = GAM("accel ~ s(times, k=20)").fit(mcycle)
    >>> round(gam.edf_)
    13
    >>> list(gam.effect("s(times)").columns)
    ['times', 'effect', 'standard_error', 'lower', 'upper']
    """

    fit_: Fit
    predictors_: list[str]
    # What a model that was saved before these existed has in their place.
    method = method_ = "REML"
    gamma = 1.0
    is_weighted_ = False
    n_events_: int | None = None
    cautions_: tuple[str, ...] = ()
    after_search_ = False
    rho: float | str = 0.0
    time: str | None = None
    weights: str | None = None
    fill_gaps = False
    extrapolate = True
    shape_engine = "pygam"
    search = "thorough"
    share_smoothness: bool | None = False
    shares_smoothness_ = False
    tau: float | Sequence[float] | None = None
    series: str | None = None
    knots: Mapping[str, Sequence[float]] | None = None

    def __init__(
        self,
        formula: str | Sequence[str] | None = None,
        family: str = "gaussian",
        link: str | None = None,
        select: bool = False,
        expectile: float | None = None,
        method: str = "REML",
        gamma: float = 1.0,
        knots: Mapping[str, Sequence[float]] | None = None,
        rho: float | str = 0.0,
        tau: float | Sequence[float] | None = None,
        series: str | None = None,
        fill_gaps: bool = False,
        extrapolate: bool = True,
        shape_engine: str = "reml",
        time: str | None = None,
        weights: str | None = None,
        search: str = "auto",
        share_smoothness: bool | None = None,
    ) -> None:
        self.formula = formula
        self.family = family
        self.link = link
        self.select = select
        self.expectile = expectile
        self.method = method
        self.gamma = gamma
        self.knots = knots
        self.rho = rho
        self.tau = tau
        self.series = series
        self.fill_gaps = fill_gaps
        self.extrapolate = extrapolate
        self.shape_engine = shape_engine
        self.time = time
        self.weights = weights
        self.search = search
        self.share_smoothness = share_smoothness

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit the complete rows, with a warning that counts any others.

        Parameters
        ----------
        X : DataFrame, array of shape (n_rows, n_features) or Dask DataFrame
            The columns of an array are called x0, x1 and so on. A Dask DataFrame is read a
            partition at a time; its `y` and `sample_weight` are Dask Series, or names of its
            columns.
        y : array of shape (n_rows,), optional
            The response. Without it, that is the column which the formula names.
        sample_weight : array of shape (n_rows,), optional
            In the Gaussian and gamma families a weight divides the variance, for binomial
            proportions it is the number of trials, and otherwise it repeats the row.

        Returns
        -------
        self
        """
        choice = FamilyChoice(
            self.family, self.link, self.expectile, self.rho, self.series, self.tau, self.time
        )
        if self.shape_engine not in ("reml", "pygam"):
            raise InputError(f"shape_engine is 'reml' or 'pygam', not {self.shape_engine!r}.")
        texts = formula_texts(self.formula)
        criterion = Criterion.checked(self.method, self.gamma, self.search)
        leniency = Leniency(bool(self.fill_gaps), not self.extrapolate)
        if self.weights and sample_weight is None:
            is_partitioned = hasattr(X, "to_delayed")
            sample_weight = (
                self.weights
                if is_partitioned
                else numbers(read_weights(self.weights).values(as_frame(X)))
            )
        if hasattr(X, "to_delayed"):
            if any(leniency):
                raise InputError("fill_gaps and extrapolate need all the rows in memory.")
            from .training.partitioned import prepare_partitioned

            training = prepare_partitioned(X, y, sample_weight, texts, choice)
        else:
            training = prepare(as_frame(X), y, sample_weight, texts, choice, leniency)
        shares = not texts[0] if self.share_smoothness is None else self.share_smoothness
        criterion = replace(criterion, shares_smoothness=bool(shares)).suited_to(training.family)
        is_pooled = criterion.method == "pooled"
        if is_pooled:
            check_poolable(training)
        with one_blas_thread(), _refusing_singular():
            with stage(0, 0.25), announcing("Building the terms"):
                # Quantiles start from other families.
                family = None if training.family.fits_quantiles else training.family
                options = self.select, self.knots, is_pooled, family
                model = assemble(training.formulas, training.variables, *options)
            announce("Choosing the smoothness")
            with stage(0.25, 0.95):
                self._estimate(training, model, criterion)
        self.method_, self.n_events_ = criterion.method, None
        self.shares_smoothness_ = criterion.shares_smoothness
        if isinstance(training.family, CensoredFamily):
            self.n_events_ = int(training.family.rows.events.sum())
            self.fit_ = replace(self.fit_, family=training.family.unbound())
        if not hasattr(X, "to_delayed"):
            frame = as_frame(X)
            some = slice(None, None, 1 + len(frame) // _MOST_ROWS_FOR_TYPICAL)
            rows, weights = frame.iloc[some], as_weights(sample_weight, len(frame))[some]
            self._typical = {name: typical_value(rows[name], weights) for name in self.predictors_}
            self._typical |= model.design.commonest_of_factors(rows, weights)
        return self

    def adopt(self, training: Training, model: Assembled, solution: Solution, engine: str) -> None:
        """Become the model that an engine has fitted. Only engines need this.

        Parameters
        ----------
        training : Training
            The formulas, the response and the family.
        model : Assembled
            The terms and their rows.
        solution : Solution
            The engine's estimates.
        engine : {"reml", "pygam"}
            Its name. Only "reml" gives p-values.
        """
        if not solution.converged:
            notify("The fit did not converge. Try fewer terms, a smaller k, or another family.")
        announce("Testing the terms")
        with collect_notices() as cautions:
            summary = summarise(training, model, solution, tested=engine == "reml")
        self.cautions_ = ()
        self._caution(cautions)
        self.fit_ = summary.fit
        self.engine_ = engine
        self.after_search_ = False
        self.is_weighted_ = training.is_weighted
        self.converged_ = solution.converged
        self.n_rows_ = model.matrix.n_rows
        self.formulas_ = [formula.source for formula in training.formulas]
        self.basis_sizes_ = dict(model.sizes)
        self.formula_ = self.formulas_[0]
        self.family_ = training.family.name
        self.link_ = training.family.link_name
        self.constants_ = training.family.constants(summary.fit.theta)
        self.response_ = training.response.label
        self.predictors_ = model.design.columns
        self.coef_ = summary.fit.beta
        self.covariance_ = summary.fit.covariance
        self.edf_ = summary.edf
        self.aic_ = summary.aic + 2 * (self.rho == ESTIMATE)
        self._rho = getattr(training.variables.autocorrelation, "rho", 0.0)
        self.log_likelihood_ = summary.log_likelihood
        self.deviance_explained_ = summary.deviance_explained
        self.variance_explained_ = summary.variance_explained
        self.smoothing_parameters_ = summary.smoothing_parameters
        self.variance_components_ = summary.variance_components
        self.terms_ = summary.terms
        self.coefficients_ = summary.coefficients
        self.basis_check_ = summary.basis_check
        self.concurvity_ = summary.concurvity

    def mark_as_searched(self) -> Self:
        """Record that its terms were chosen on its own rows. Its tables of tests then say so.

        Returns
        -------
        self
        """
        self.after_search_ = True
        self.terms_ = self.terms_.assign(after_search=True)
        self.coefficients_ = self.coefficients_.assign(after_search=True)
        return self

    @property
    def typical_(self) -> dict[str, object]:
        """Each predictor's median or commonest level in the training rows."""
        self._fitted()
        return getattr(self, "_typical", {})

    @property
    def rho_(self) -> float:
        """The correlation of errors that are one step apart."""
        self._fitted()
        return float(getattr(self, "_rho", self.rho))

    @property
    def sigma_(self) -> float:
        """The residual standard error, in a family that has one."""
        if "sigma" not in self.constants_:
            raise AttributeError(f"This '{self.family_}' model has no constant sigma.")
        return self.constants_["sigma"]

    @property
    def classes_(self) -> np.ndarray:
        """The classes in their order. A binomial model has its failure and its success."""
        family = self._fitted().family
        if not (family.takes_classes or family.takes_trials):
            raise AttributeError("Only a binomial, multinomial or ordinal model has classes.")
        return np.array(self.fit_.response.classes or (0, 1))

    def predict(self, X: Any, scale: str = "response", *, exclude: Sequence[str] = ()) -> Floats:
        """Each row's mean. For two classes, that is the probability of the second.

        A Cox model gives the hazard ratio against a row with the average linear predictor, and a
        censored log-normal one the median.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            Rows with the columns that the model uses.
        scale : {"response", "link"}, default "response"
            "link" gives the first linear predictor: the sum of the terms.
        exclude : sequence of str, optional
            Terms to count as zero, by their names in `terms_`. Excluding a random effect predicts
            for a typical group. `X` need not have the columns that only these terms use.

        Returns
        -------
        ndarray of shape (n_rows,)
            A multinomial or ordinal model gives a column for each class's probability, and one of
            several quantiles a column for each, in rising order.
            NaN for incomplete rows. A response such as log(y) stays on that scale.
        """
        if scale not in ("response", "link"):
            raise InputError(f"The scale is 'response' or 'link', not '{scale}'.")
        eta = self._without(exclude).predictors(as_frame(X))
        return eta[0] if scale == "link" else self.fit_.prediction(eta)

    def predict_proba(self, X: Any) -> Floats:
        """Each class's probability.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            Rows with the columns that the model uses.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            The columns are in the order of `classes_`.
        """
        return self._fitted().probabilities(self.fit_.predictors(as_frame(X)))

    def parameters(self, X: Any) -> pd.DataFrame:
        """Each row's value of each parameter that has a formula.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            Rows with the columns that the model uses.

        Returns
        -------
        DataFrame of shape (n_rows, n_formulas)
            Its columns are the mean, the scale and so on.
        """
        family = self._fitted().family
        eta = self.fit_.predictors(as_frame(X))
        return pd.DataFrame(dict(zip(family.parameters, family.from_predictors(eta), strict=False)))

    def standard_error(
        self,
        X: Any,
        predictor: int = 0,
        *,
        unconditional: bool = False,
        exclude: Sequence[str] = (),
    ) -> Floats:
        """The standard error of a linear predictor at each row.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            Rows with the columns that the model uses.
        predictor : int, default 0
            The place of its formula.
        unconditional : bool, default False
            Whether to allow for the smoothness being estimated.
        exclude : sequence of str, optional
            Terms to leave out, as in `predict`.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        _, errors = self._without(exclude).predictors_and_errors(as_frame(X), unconditional)
        return errors[predictor]

    def distribution(self, X: Any, sample_weight: ArrayLike | None = None) -> Distribution:
        """Each row's distribution under the model, for checking residuals or simulating.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            Rows with the columns that the model uses.
        sample_weight : array of shape (n_rows,), optional
            Each row's weight, as in `fit`.

        Returns
        -------
        Distribution
        """
        frame = as_frame(X)
        distribution = self._fitted().distribution_of(frame, self._weights(frame, sample_weight))
        if type(distribution) is Normal and self.link_ == "identity":
            spread = np.hypot(distribution.scale, self._variance_of_new_groups(frame) ** 0.5)
            return replace(distribution, scale=spread)
        return distribution

    def influence(self, X: Any, sample_weight: ArrayLike | None = None) -> pd.DataFrame:
        """How far each training row moves the fit. With no penalty, the figures are R's `glm`'s.

        Parameters
        ----------
        X : DataFrame
            The training rows, with the response.
        sample_weight : array of shape (n_rows,), optional
            The weights that it was fitted with.

        Returns
        -------
        DataFrame
            For each row: its `leverage`, which is its share in its own fitted value, and its
            `cooks_distance`, which is how far leaving it out would move the coefficients.
        """
        fit, frame = self._fitted(), as_frame(X)
        return row_influence(fit, frame, self._weights(frame, sample_weight), self.edf_)

    def quantile(self, X: Any, probability: float) -> Floats:
        """A quantile of the response, for a new row of average weight.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            Rows with the columns that the model uses.
        probability : float
            Between 0 and 1.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        if not 0 < probability < 1:
            raise InputError(f"A quantile's probability lies between 0 and 1, not {probability}.")
        eta = self._fitted().predictors(as_frame(X))
        family = self.fit_.family
        if family.takes_classes:
            raise InputError("A model of several classes has no quantiles.")
        if family.fits_quantiles and not np.isclose(family.levels, probability).any():
            raise InputError(f"The model has not fitted the quantile {probability:g}.")
        if family.has_risk_sets:
            return self.distribution(X).ppf(probability)
        return self.fit_.of_new_rows(eta).ppf(probability)

    def band(
        self, X: Any, level: float = 0.95, kind: Literal["confidence", "prediction"] = "confidence"
    ) -> Band:
        """A band that holds at each row.

        It reflects the uncertainty of the first linear predictor, and that of any extra zeros. A
        prediction band adds the spread of the rows to that. A quantile model has only a confidence
        band, and one of several classes has none.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            Rows with the columns that the model uses.
        level : float, default 0.95
            The chance with which the band should hold.
        kind : {"confidence", "prediction"}, default "confidence"
            Whether it is for the mean, or for a new row of average weight.

        Returns
        -------
        Band
            Its `lower` and `upper` have the shape of `predict(X)`.
        """
        check_band(level, kind)
        fit, frame = self._fitted(), as_frame(X)
        return row_band(
            fit, frame, level, kind, variance_of_new_levels(fit, self._components, frame)
        )

    def posterior_draws(self, X: Any = None, n_draws: int = 100, random_state: Seed = 0) -> Floats:
        """Draws from the normal approximation to the posterior.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features), optional
            With it, the draws are of `predict(X)`; without, of `coef_`.
        n_draws : int, default 100
            How many.
        random_state : int or Generator, default 0
            The seed.

        Returns
        -------
        ndarray of shape (n_draws, n_rows) or (n_draws, n_coefficients)
        """
        fit = self._fitted()
        random = np.random.default_rng(random_state)
        draws = fit.draws(n_draws, random)
        return draws if X is None else fit.predictions_under(as_frame(X), draws)

    def score(
        self, X: Any, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """R² over the complete rows.

        For several classes it is the share that is right, and for `Surv()` the concordance.

        Parameters
        ----------
        X : DataFrame or array of shape (n_rows, n_features)
            Rows with the columns that the model uses.
        y : array of shape (n_rows,), optional
            The response. Without it, that is read from `X`.
        sample_weight : array of shape (n_rows,), optional
            Each row's weight. A row of weight zero counts as absent.

        Returns
        -------
        float
        """
        frame = as_frame(X)
        response = self._fitted().response
        if y is not None:
            given = as_response(y, len(frame)).set_axis(frame.index)
            frame = frame.assign(**{response.columns[0]: given})
        eta = self.fit_.predictors(frame)
        predicted = self.fit_.mean(eta)
        observed = numbers(response.values(frame))
        weights = as_weights(sample_weight, len(frame))
        known = ~np.isnan(observed + predicted + weights)
        if self.fit_.family.is_censored:
            law, rows = self.distribution(frame[known]), response.censored(frame[known])
            return float(
                np.average(concordances(law, rows, weights[known]), weights=weights[known])
            )
        if self.fit_.family.takes_classes:
            is_right = self.fit_.probabilities(eta[:, known]).argmax(axis=1) == observed[known]
            return float(np.average(is_right, weights=weights[known]))
        return float(r2_score(observed[known], predicted[known], sample_weight=weights[known]))

    def additive_terms(self, link: str) -> list[list[str]] | None:
        """Each term's columns, which tell what can interact.

        Parameters
        ----------
        link : str
            The scale on which the mean should be the sum of the terms.

        Returns
        -------
        list of list of str, or None
            None if it is not their sum on that scale.
        """
        design = self._fitted().design
        if self.link_ != link or self.fit_.family.parameters[0] != "mean":
            return None
        return design.columns_of_terms([0])

    def term(self, label: str) -> FittedTerm:
        """One fitted term, which can be evaluated anywhere.

        Parameters
        ----------
        label : str
            Its name in `terms_`.

        Returns
        -------
        FittedTerm
        """
        for term, place in self._fitted().design.places():
            if term.label == label and term.kind != "intercept":
                known = self.fit_.covariance_at(place)
                widened = self.fit_.covariance_at(place, unconditional=True)
                return FittedTerm(
                    term, self.coef_[place], known, widened, self.fit_.band_df_of(label)
                )
        raise self._no_such_term(label)

    def effect(
        self,
        term: str,
        simultaneous: bool = False,
        *,
        level: float = 0.95,
        n_points: int | None = None,
        random_state: Seed = 0,
    ) -> pd.DataFrame:
        """A term across the range of its variables, on the scale of the link.

        A smooth or a line is centred on the training rows, and a factor is 0 at its first level.

        Parameters
        ----------
        term : str
            Its name in `terms_`, such as "s(x)".
        simultaneous : bool, default False
            Whether the band should hold along the whole curve at once, and not just at each point.
            It and the standard errors then allow for the smoothness being estimated.
        level : float, default 0.95
            The chance with which the band should hold.
        n_points : int, optional
            The grid's points along each number: 100 for a curve, and 40 for a surface.
        random_state : int or Generator, default 0
            The seed of the draws behind a simultaneous band.

        Returns
        -------
        DataFrame
            A row for each grid point, with the term's variables, `effect`, `standard_error`,
            `lower` and `upper`.
        """
        certainty = Certainty(level, simultaneous, 0, random_state)
        return self.term(term).effect(certainty, n_points).to_frame()

    def derivative(
        self, term: str, simultaneous: bool = False, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The slope of a curve: for each unit or, along a date, for each day.

        Parameters
        ----------
        term : str
            The name in `terms_` of a smooth of one number.
        simultaneous : bool, default False
            Whether the band should hold along the whole curve at once, and not just at each point.
        level : float, default 0.95
            The chance with which the band should hold.

        Returns
        -------
        DataFrame
            As for `effect`.
        """
        return self.term(term).derivative(Certainty(level, simultaneous)).to_frame()

    def difference(
        self, term: str, first: str, second: str, simultaneous: bool = False, *, level: float = 0.95
    ) -> pd.DataFrame:
        """One level's curve less another's, with all else that the factor changes included.

        Parameters
        ----------
        term : str
            For s(x, by=g), it is "s(x)".
        first, second : str
            The two levels. The second is subtracted.
        simultaneous : bool, default False
            Whether the band should hold along the whole curve at once, and not just at each point.
        level : float, default 0.95
            The chance with which the band should hold.

        Returns
        -------
        DataFrame
            As for `effect`.
        """
        for smooth in by_factor_curves(self._fitted()):
            factor = smooth.inputs[1]
            whole = smooth.label.removesuffix(factor.levels[int(smooth.by or 0)])
            if whole in (term, f"{term}:{factor.axis.title}"):
                certainty = Certainty(level, simultaneous)
                return level_difference(self.fit_, smooth, first, second, certainty).to_frame()
        raise InputError(f"The model has no smooth '{term}' with a curve for each level.")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags

        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        if self._estimator_type == "classifier":
            tags.estimator_type = "classifier"
            tags.classifier_tags = ClassifierTags(multi_class=self._named_family.takes_classes)
        return tags

    # Scikit-learn 1.5, which Orange's installers have, asks these two in place of the tags.
    def _more_tags(self) -> dict[str, bool]:
        return {"allow_nan": True}

    @property
    def _estimator_type(self) -> str:
        """So that scorers such as roc_auc ask a binomial model for probabilities."""
        family = self._named_family
        has_classes = family.takes_classes or (family.takes_trials and family.has_likelihood)
        return "classifier" if has_classes else "regressor"

    @property
    def _named_family(self) -> type[Family]:
        return family_named(str(self.family)) or Family

    def _estimate(self, training: Training, model: Assembled, criterion: Criterion) -> None:
        family, variables = training.family, training.variables
        if variables.autocorrelation is not None and self.rho == ESTIMATE:
            with stage(0, 0.8):
                errors = best_autocorrelation(model, family, criterion, variables.autocorrelation)
            variables.autocorrelation, model = errors, whitened_by(model, errors)
        has_shapes = any(term.shapes for term in model.design.terms)
        is_for_pygam = self.expectile is not None or (has_shapes and self.shape_engine == "pygam")
        solver = OwnSolver(family, criterion)
        if is_for_pygam and criterion.method != "pooled":
            self.adopt(training, model, solve_with_pygam(model, family, criterion), "pygam")
        elif has_shapes:
            self._adopt_shaped(training, solve_shaped(model, family, solver))
        else:
            self.adopt(training, model, solver(model), "reml")

    def _adopt_shaped(self, training: Training, shaped: ShapedFit) -> None:
        self.adopt(training, shaped.model, shaped.solution, "reml")
        edf = dict(zip(self.terms_["term"], self.terms_["edf"], strict=True))
        self._caution(cautions_of_shapes(shaped, self.fit_, edf))
        self.fit_ = shaped.widened(self.fit_)
        self.coef_, self.covariance_ = self.fit_.beta, self.fit_.covariance
        if training.family.has_risk_sets:  # The baselines' slopes were of the smaller model.
            whole = PartialLikelihood(replace(shaped.model, design=shaped.whole), training.family)
            cast(Cox, training.family).baselines = whole.baselines(self.coef_)

    def _caution(self, cautions: Iterable[str]) -> None:
        for caution in dict.fromkeys(cautions):
            self.cautions_ += (caution,)
            notify(caution)

    def _fitted(self) -> Fit:
        check_is_fitted(self, "fit_")
        return self.fit_

    def _variance_of_new_groups(self, frame: pd.DataFrame) -> Floats:
        return variance_of_new_groups(self.fit_, self._components, frame)

    @property
    def _components(self) -> pd.DataFrame:
        return getattr(self, "variance_components_", pd.DataFrame(columns=["term", "sd"]))

    def _no_such_term(self, label: str) -> InputError:
        labels = quoted(self.terms_["term"], most=20)
        return InputError(f"The model has no term '{label}'. Its terms are: {labels}.")

    def _without(self, exclude: Sequence[str]) -> Fit:
        fit = self._fitted()
        labels = [exclude] if isinstance(exclude, str) else list(exclude)
        if not labels:
            return fit
        for label in labels:
            if label not in self.terms_["term"].tolist():
                raise self._no_such_term(label)
        rest = fit.without(labels)
        if not rest.design.terms:
            raise InputError("The model has no intercept, so not all its terms can be excluded.")
        return rest

    def _given_weights(self, frame: pd.DataFrame, sample_weight: ArrayLike | None) -> Floats:
        """New rows may lack the columns of its own `weights`, and then count alike."""
        if self.weights and sample_weight is None:
            own = read_weights(self.weights)
            if all(column.name in frame for column in own.columns()):
                sample_weight = numbers(own.values(frame))
        return as_weights(sample_weight, len(frame))

    def _weights(self, frame: pd.DataFrame, sample_weight: ArrayLike | None) -> Floats:
        response = self.fit_.response
        weights = self._given_weights(frame, sample_weight)
        if set(response.columns) <= set(frame):
            return weights * response.trials(frame)
        return weights


@contextmanager
def _refusing_singular() -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise InputError(
            "The model cannot be fitted: its likelihood has no proper maximum for this data. "
            "Try fewer terms, a smaller k, or another family or link."
        ) from error
