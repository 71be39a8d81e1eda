"""Distributions for the models that have none of their own."""

import numpy as np

from ..distributions import Categorical, Distribution, Normal
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, counted, notify
from ..runtime.public import renamed

# By how many rows, at most, keeping probabilities off 0 and 1 changes the expected size of a class.
_ROWS_MOVED = 0.01


@renamed(weights="sample_weight")
def normal_reference(predictions: Floats, y: Floats, sample_weight: Floats) -> Normal:
    """For a model with no distribution: a normal with its residuals' standard deviation.

    Parameters
    ----------
    predictions, y, sample_weight : ndarray of shape (n_rows,)
        The model's predictions, the response, and the rows' weights.

    Returns
    -------
    Normal
    """
    errors = y - predictions
    used = np.isfinite(errors) & (sample_weight > 0)
    if used.sum() < 2:
        raise InputError("Fewer than two rows have both a prediction and a response.")
    centred = errors[used] - np.average(errors[used], weights=sample_weight[used])
    sigma = float(np.sqrt(sample_weight[used] @ centred**2 / (used.sum() - 1)))
    if sigma <= 1e-12 * np.abs(y[used]).max():
        raise InputError(
            "The model's residuals do not vary, so there is nothing to check. "
            "If it reproduces its training rows, connect held-out rows."
        )
    return Normal.weighted(predictions, sigma, sample_weight)


def class_reference(probability: Floats, y: Floats) -> Distribution:
    """For a classifier: whether each row is in one class, with the chance that it predicts.

    Chances of 0 and 1 are moved in by 0.01 / n_rows. A row of which the model is certain and wrong
    then has a large residual, where it would have none.

    Parameters
    ----------
    probability : ndarray of shape (n_rows,)
        The predicted probability of the class.
    y : ndarray of shape (n_rows,)
        1 for the rows that are in that class, 0 for the others, and NaN where it is unknown.

    Returns
    -------
    Distribution
    """
    n_known = int(np.isfinite(probability + y).sum())
    if n_known < 2:
        raise InputError("Fewer than two rows have both a probability and a class.")
    if (np.abs(probability - 0.5) > 0.5 + 1e-6).any():
        raise InputError("The model's probabilities do not lie between 0 and 1.")
    least = _ROWS_MOVED / n_known
    if n_wrong := int((np.abs(y - probability) >= 1).sum()):
        notify(f"The model is certain, but wrong, about {counted(n_wrong, 'row')}.")
    chance = np.clip(probability, least, 1 - least)
    return Categorical(np.column_stack([1 - chance, chance])).against_the_rest(1)
