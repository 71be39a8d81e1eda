"""What the fitting needs to know of a response distribution."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ...distributions import Distribution
from ...runtime.arrays import Floats, Mask
from ...runtime.messages import InputError, counted, quoted
from .links import LINKS, Link

Parameters = Sequence[Floats]
# Averages over the training rows the arrays that a function makes of their y, p and w.
RowMean = Callable[[Callable[[Floats, Parameters, Floats], Sequence[Floats]]], Floats]


class FormulaTab(NamedTuple):
    """A formula that a family takes, as the GAM widget offers it."""

    parameter: str
    when_empty: str  # what leaving it empty means


class Family(ABC):
    """A response distribution, as its log likelihood and two derivatives of that.

    Methods work on a batch of rows. They take the response `y`, a list `p` with each parameter's
    value in each row, the constants `theta` on an unbounded scale, and the weights `w`. A score
    has shape (predictors, rows). A curvature has shape (predictors, predictors, rows), and holds
    minus the second derivatives. The fitting gets the third derivatives by differences.

    Parameters
    ----------
    link : str, optional
        One of `link_names`. The first is the default.
    n_formulas : int, default 1
        How many of the `parameters` have a formula.

    Attributes
    ----------
    name : str
        What `GAM(family=...)` calls it.
    title : str
        What the GAM widget calls it.
    link_names : tuple of str
        The links that the first parameter can have.
    parameters : tuple of str
        Each has a linear predictor, and a tab in the GAM widget.
    when_empty : mapping of str to str
        For a parameter whose empty formula means more than a constant, what it means.
    support : str
        The values that the response may take, in words.
    reachable_limits : tuple of float
        The ends of the range, 0 and perhaps 1, towards which the data can drive the mean.
    has_several_modes : bool
        Whether the likelihood can peak at several sets of coefficients. More starts are then tried.
    has_dispersion : bool
        Whether `theta[0]` is the log of a dispersion, which scales `sp` and calls for t tests.
    mean_fits_best : bool
        Whether the weighted mean of the rows is the best constant fit.
    methods : tuple of str
        How its smoothness can be chosen. GCV needs a deviance with no constants to estimate.
    takes_classes : bool
        Whether its response is a class out of several, whatever the column holds.
    repeats_formula : bool
        Whether the data decides how many linear predictors it has, and one formula serves them all.
    has_likelihood : bool
        False if it only has a loss, and so no AIC.
    works_in_predictors : bool
        Whether `derivatives` and `information` are by the linear predictors, and need no links.
    weights_are_precision : bool
        Whether a weight narrows its row's distribution, and does not just repeat the row.
    weights_repeat_in_aic : bool
        Whether a row of weight 2 counts as two rows in the log likelihood.
    has_distribution : bool
        False if it fits a few points of the distribution, and says nothing of the rest.
    centre : str
        What its `mean` is, if not the mean.
    is_symmetric : bool
        Whether its mean is also its median.
    is_discrete, has_mass_at_zero, has_extra_zeros : bool
        Whether all its values, or zero among amounts, have a chance of their own; and whether
        its second parameter is the chance of a further zero.
    takes_trials : bool
        Whether it is of successes among trials, or of two classes.
    has_ordered_classes : bool
        Whether its classes have an order, and the cuts between them are among its constants.
    fits_quantiles : bool
        Whether each linear predictor is a quantile, at one of its `levels`.
    has_log_residual_of_scale : bool
        Whether the working residual of its second predictor is on the scale of the link.
    is_censored, has_risk_sets : bool
        Whether its response is `Surv()`; and whether it is Cox's, which has no intercept.
    """

    name: ClassVar[str]
    title: ClassVar[str] = ""
    link_names: ClassVar[tuple[str, ...]]
    parameters: tuple[str, ...] = ("mean",)
    when_empty: ClassVar[Mapping[str, str]] = {}
    support: ClassVar[str] = "any number"
    reachable_limits: ClassVar[tuple[float, ...]] = ()
    has_several_modes: ClassVar[bool] = False
    has_dispersion: ClassVar[bool] = False
    mean_fits_best: ClassVar[bool] = True
    methods: ClassVar[tuple[str, ...]] = ("REML", "ML")
    takes_classes: ClassVar[bool] = False
    repeats_formula: ClassVar[bool] = False
    has_likelihood: ClassVar[bool] = True
    works_in_predictors: ClassVar[bool] = False
    weights_are_precision = False
    weights_repeat_in_aic: ClassVar[bool] = True
    has_distribution: ClassVar[bool] = True
    centre: ClassVar[str] = ""
    is_symmetric: ClassVar[bool] = False
    is_discrete: ClassVar[bool] = False
    has_mass_at_zero: ClassVar[bool] = False
    has_extra_zeros: ClassVar[bool] = False
    takes_trials: ClassVar[bool] = False
    has_ordered_classes: ClassVar[bool] = False
    fits_quantiles: ClassVar[bool] = False
    has_log_residual_of_scale: ClassVar[bool] = False
    is_censored: ClassVar[bool] = False
    has_risk_sets: ClassVar[bool] = False
    levels: Floats = np.empty(0)

    def __init__(self, link: str | None = None, n_formulas: int = 1) -> None:
        if link is not None and link not in self.link_names:
            known = quoted(self.link_names)
            raise InputError(f"The family '{self.name}' has the links {known}, not '{link}'.")
        self.link_name = link or self.link_names[0]
        self.n_predictors = n_formulas

    def __init_subclass__(cls) -> None:
        # The first release called `unnormalised_log_likelihood` the kernel. Both names work.
        own = vars(cls)
        if method := own.get("kernel", own.get("unnormalised_log_likelihood")):
            cls.kernel = cls.unnormalised_log_likelihood = method  # type: ignore[attr-defined, method-assign]

    @classmethod
    def for_several_formulas(cls) -> type["Family"]:
        """The class that fits this family when more than its mean has a formula."""
        return cls

    @classmethod
    def formula_tabs(cls) -> list[FormulaTab]:
        """A tab for each formula that the family can take."""
        widest = cls.for_several_formulas()
        first, *others = widest.parameters
        tabs = [FormulaTab(first, "a term for every feature.")]
        for name in others:
            tabs.append(
                FormulaTab(name, widest.when_empty.get(name, f"the same {name} everywhere."))
            )
        return tabs

    @property
    def has_known_variance(self) -> bool:
        """Whether the mean fixes the variance, so that there may be a coefficient for every row."""
        return False

    @property
    def links(self) -> tuple[Link, ...]:
        return (LINKS[self.link_name],)

    @property
    def is_least_squares(self) -> bool:
        """Whether it is the plain Gaussian, which needs no iteration."""
        return False

    @property
    def has_canonical_link(self) -> bool:
        """Whether the observed information in the linear predictors is the expected one."""
        return self.link_name == getattr(self, "canonical_link", "")

    @property
    def infers_from_expected_information(self) -> bool:
        """As in mgcv, where there is one predictor. The observed one may be negative."""
        return self.n_predictors == 1 and not self.has_canonical_link

    def name_of(self, predictor: int, response: str) -> str:
        """What a linear predictor is of, before its link, for the title of an axis."""
        return self.parameters[predictor] if predictor else response

    def learn_classes(self, classes: Sequence[str]) -> None:  # noqa: B027
        """Told before anything else, if the response has classes."""

    def set_levels(self, tau: float | Sequence[float] | None) -> None:
        """Take the levels of the quantiles to fit."""
        if tau is not None:
            raise InputError(f"tau is for the family 'quantile', and not for '{self.name}'.")

    def resolution(self, weight: float) -> float:
        """The step between the values that a row of this weight can have; 0 for amounts."""
        if not (self.is_discrete and getattr(self, "has_counts", True)):
            return 0.0
        return 1 / max(round(weight), 1) if self.takes_trials and self.weights_are_precision else 1

    def in_support(self, y: Floats) -> Mask:
        return np.ones(len(y), dtype=bool)

    def prepare(self, y: Floats, w: Floats) -> None:  # noqa: B027
        """Learn from the training rows whatever decides the form of the distribution."""

    def start(self, y: Floats, size: float) -> Floats:
        """The response, nudged to where the link can take it. `size` is the mean of |y|."""
        if self.link_name == "identity":
            return y
        return np.maximum(y, 0.1 * size + 1e-100)

    def start_rest(self, y: Floats, mu: Floats, w: Floats) -> tuple[list[float], Floats]:
        """From a rough first parameter: constant values for the others, and theta."""
        return [], np.empty(0)

    def theta_limits(self, start: Floats) -> tuple[Floats, Floats]:
        return start - 25, start + 25

    def rival_thetas(self, theta: Floats) -> list[Floats]:
        """Other values to try, where the likelihood is known to have several peaks in theta."""
        return []

    def constants(self, theta: Floats) -> dict[str, float]:
        """Theta as users know it."""
        return {}

    @abstractmethod
    def unnormalised_log_likelihood(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> Floats:
        """Each row's log likelihood, less `normaliser`. NaN where `p` is impossible."""

    def normaliser(self, y: Floats, theta: Floats, w: Floats) -> Floats:
        """The part of the log likelihood that is free of `p`, and so is computed seldom."""
        return np.zeros(len(y))

    def log_likelihood(self, y: Floats, p: Parameters, theta: Floats, w: Floats) -> Floats:
        """Each row's, as it counts in AIC."""
        return self.unnormalised_log_likelihood(y, p, theta, w) + self.normaliser(y, theta, w)

    @abstractmethod
    def derivatives(
        self, y: Floats, p: Parameters, theta: Floats, w: Floats
    ) -> tuple[Floats, Floats]:
        """The score and the curvature in the parameters."""

    @abstractmethod
    def information(self, p: Parameters, theta: Floats, w: Floats) -> Floats:
        """The expected curvature in the parameters."""

    @abstractmethod
    def deviance(self, y: Floats, p: Parameters, theta: Floats) -> Floats:
        """Twice what a row of weight 1 would gain from its own best mean, at dispersion 1."""

    @abstractmethod
    def distribution(self, p: Parameters, theta: Floats, w: Floats) -> Distribution: ...

    def mean(self, p: Parameters, theta: Floats) -> Floats:
        return p[0]

    def prediction(self, p: Parameters, theta: Floats) -> Floats:
        """What `GAM.predict` gives: a value for each row, or a row of values."""
        return self.mean(p, theta)

    def probabilities(self, p: Parameters, theta: Floats) -> Floats:
        """Of the classes, with a row for each row."""
        raise InputError("Only a model of classes gives probabilities.")

    def slopes_of_mean(self, p: Parameters) -> Floats:
        """Those of the mean's link in each linear predictor, of shape (predictors, rows)."""
        return np.eye(self.n_predictors)[:, :1]

    def constant_fit(self, y: Floats, w: Floats) -> list[float] | None:
        """The parameters with no terms, in a family that has terms for each alike."""
        return None

    def plain_residuals(self, y: Floats, eta: Floats, p: Parameters, theta: Floats) -> list[Floats]:
        """For the first linear predictors, if their score levels off and would pile the rows up."""
        return []

    def reported_theta(self, mean: RowMean, theta: Floats, df_share: float) -> Floats:
        """Theta for inference, given the residual degrees of freedom as a share of the rows."""
        return theta

    def theta_for_aic(self, theta: Floats, mean_deviance: float) -> Floats:
        """Theta as the log likelihood in AIC takes it."""
        return theta

    def dispersion(self, theta: Floats) -> float:
        return float(np.exp(theta[0])) if self.has_dispersion else 1.0

    def check(self, y: Floats, name: str) -> None:
        if outside := int((~self.in_support(y) & ~np.isnan(y)).sum()):
            raise InputError(
                f"The family '{self.name}' needs {self.support}, "
                f"but '{name}' is outside that range in {counted(outside, 'row')}."
            )

    def from_predictors(self, eta: Floats) -> list[Floats]:
        return [link.inverse(row) for link, row in zip(self.links, eta, strict=True)]

    def chance_and_slopes(self, p: Parameters, code: int) -> tuple[Floats, Floats] | None:
        """A class's probability, and its slope in each linear predictor.

        A family gives them only where differences would be dear.
        """
        return None

    def slopes_of_trace(self, matrices: Floats, p: Parameters, w: Floats) -> Floats | None:
        """The slope of tr(MW) in each linear predictor, for each row's matrix M and curvature W.

        A family gives it only where differences would be dear.
        """
        return None

    def in_predictors(
        self,
        y: Floats,
        eta: Floats,
        p: Parameters,
        theta: Floats,
        w: Floats,
        expected: bool = False,
    ) -> tuple[Floats, Floats]:
        """The score and the (expected) curvature in the linear predictors, by the chain rule."""
        score, curvature = self.derivatives(y, p, theta, w)
        if expected:
            curvature = self.information(p, theta, w)
        for k, link in enumerate(self.links):
            if link.name != "identity" and not self.works_in_predictors:
                first, second = link.slopes(eta[k], p[k])
                curvature[k] *= first
                curvature[:, k] *= first
                if not expected:
                    curvature[k, k] -= score[k] * second
                score[k] *= first
        return score, curvature


def where_weighted(w: Floats) -> Floats:
    """1 for the rows that count, and NaN for those of weight zero."""
    return np.where(w > 0, 1.0, np.nan)
