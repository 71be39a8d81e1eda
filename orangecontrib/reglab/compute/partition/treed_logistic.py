"""A treed model of two classes."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..data.columns import numbers
from ..distributions import Categorical, Distribution
from ..mars.logistic import fit_logistic, warn_if_separated
from ..runtime.arrays import Floats
from ..runtime.messages import InputError
from .treed import TreedLinear


class TreedLogistic(TreedLinear):
    """A `TreedLinear` model of the log-odds of a response that is 0 or 1.

    It predicts the probability of a 1. Its `deviance_` is binomial, and it has no `sigma_`. A
    slight penalty keeps a part finite when its rows are all of one class.

    Parameters
    ----------
    steps : sequence of Step, optional
        What the model is made of. With none, it predicts the share of ones.
    """

    def predict(self, X: Any) -> Floats:
        """Each row's probability of a 1.

        Parameters
        ----------
        X : DataFrame
            It has the steps' features.

        Returns
        -------
        ndarray of shape (n_rows,)
            NaN where a feature is missing.
        """
        return special.expit(super().predict(X))

    def distribution(self, X: Any, sample_weight: ArrayLike | None = None) -> Distribution:
        """Each row's Bernoulli distribution.

        Parameters
        ----------
        X : DataFrame
            It has the steps' features.
        sample_weight : array of shape (n_rows,), optional
            It has no effect on a row's chances.

        Returns
        -------
        Distribution
        """
        chance = self.predict(X)
        return Categorical(np.column_stack([1 - chance, chance])).against_the_rest(1)

    def _target_and_weights(self, response: pd.Series, weights: Floats) -> tuple[Floats, Floats]:
        values = numbers(response)
        if not np.isin(values, (0, 1)).all():
            raise InputError(f"'{response.name}' must be 0 or 1 for a logistic model.")
        # Or weights that add up to 1 would leave all to the penalty.
        return values, weights / weights.mean()

    def _change(
        self, design: Floats, target: Floats, weights: Floats, sums: Floats
    ) -> tuple[Floats, int]:
        fit = fit_logistic(design, target.astype(np.intp), 2, weights, _as_margins(sums))
        return np.diff(fit.coefficients)[:, 0], fit.rank

    def _measure(self, sums: Floats, target: Floats, weights: Floats) -> None:
        self.deviance_ = float(-2 * weights @ special.log_expit((2 * target - 1) * sums))
        warn_if_separated(_as_margins(sums), target.astype(np.intp), self.response_)


def _as_margins(log_odds: Floats) -> Floats:
    return np.column_stack([np.zeros(len(log_odds)), log_odds])
