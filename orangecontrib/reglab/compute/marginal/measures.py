"""Contrasts between average predictions: differences, ratios and odds ratios."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..distributions.delta_method import Averaged, Intervals
from ..distributions.estimand import Estimand
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import InputError, check_level

MEASURES = ("difference", "ratio", "odds_ratio")


@dataclass(frozen=True)
class Contrasting:
    """How average predictions are held against each other."""

    measure: str = "difference"
    pairwise: bool = False
    adjust: bool = False
    level: float = 0.95
    is_terse: bool = False  # Its sentences leave out what kind of interval they have.

    def __post_init__(self) -> None:
        check_level(self.level)
        if self.measure not in MEASURES:
            raise InputError(
                f"The measure is 'difference', 'ratio' or 'odds_ratio', not {self.measure!r}."
            )

    def pairs(self, n_values: int) -> tuple[Indices, Indices]:
        """The places that each contrast goes from, and those that it goes to."""
        if self.pairwise:
            starts, ends = np.array(list(itertools.combinations(range(n_values), 2))).T
            return starts, ends
        return np.zeros(n_values - 1, dtype=int), np.arange(1, n_values)

    def between(
        self, averages: Averaged, estimand: Estimand
    ) -> tuple[Intervals, Floats, list[str]]:
        """The contrasts of the `pairs`, their p-values, and why any cannot be estimated."""
        starts, ends = self.pairs(len(averages.values))
        changes = self.on_its_scale(averages, estimand).differences(starts, ends)
        # Šidák (1967): this holds for them all at once, however they are correlated.
        n_at_once = len(starts) if self.adjust else 1
        found = changes.symmetric(self.level ** (1 / n_at_once))
        with np.errstate(divide="ignore"):
            p_values = -np.expm1(n_at_once * np.log1p(-changes.p_values()))
        if self.measure == "difference":
            width = estimand.high - estimand.low
            lower, upper = np.clip([found.lower, found.upper], -width, width)
            return found._replace(lower=lower, upper=upper), p_values, changes.causes
        ratio, lower, upper = np.exp(np.clip([found.estimate, found.lower, found.upper], -700, 700))
        return (
            Intervals(ratio, ratio * found.standard_error, lower, upper),
            p_values,
            changes.causes,
        )

    def on_its_scale(self, averages: Averaged, estimand: Estimand) -> Averaged:
        """The one on which the contrast is a difference."""
        values = averages.values
        if self.measure == "difference":
            return averages
        if self.measure == "odds_ratio" and not estimand.is_share:
            raise InputError(
                f"An odds ratio needs probabilities, but the model predicts {estimand.title}. "
                "Choose a difference or a ratio."
            )
        if (values < 0).any():
            raise InputError(
                f"A ratio needs positive predictions, but the predicted {estimand.title} "
                f"goes down to {values.min():.4g}. Choose a difference."
            )
        # A tree can be certain, and its ratio is then unknown.
        ceiling = 1 if self.measure == "odds_ratio" else np.inf
        values = np.where((values > 0) & (values < ceiling), values, np.nan)
        if self.measure == "ratio":
            return averages.mapped(np.log(values), 1 / values)
        return averages.mapped(special.logit(values), 1 / (values * (1 - values)))
