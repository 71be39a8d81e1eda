"""Bias and variance of a smoother, where the true curve is known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..runtime.arrays import Floats
from ..runtime.messages import InputError, collect_notices, whole_number
from ..runtime.parallel import in_parallel, in_pieces
from ..runtime.progress import step_of
from ..runtime.public import brief, renamed_fields
from .base import Smoother
from .regression_spline import RegressionSpline

TRUTHS: dict[str, Callable[[Floats], Floats]] = {
    "wave": lambda x: np.sin(3 * np.pi * x),
    "bump": lambda x: x + 2 * np.exp(-200 * (x - 0.5) ** 2) - 1,
    "chirp": lambda x: 2 * np.sqrt(x * (1 - x)) * np.sin(2.4 * np.pi / (x + 0.2)),
    "step": lambda x: np.sign(x - 0.55),
    "line": lambda x: 2 * x - 1,
}
MOST_ROWS = 10_000
MOST_SAMPLES = 2_000
_GRID = np.linspace(0, 1, 201)
_SAMPLES_IN_PIECE = 10
# For the error against wiggliness of a smoother that has no exact answer.
_MOST_SAMPLES_A_VALUE = 30


@renamed_fields(seed="random_state")
@dataclass(frozen=True)
class Experiment:
    """Samples at evenly spaced x from 0 to 1, with normal noise about a known curve.

    Parameters
    ----------
    truth : callable
        The curve, as a function of an array. `TRUTHS` has some.
    noise : float, default 0.5
        The noise's standard deviation.
    n_rows : int, default 100
        The size of each sample.
    n_samples : int, default 100
        How many samples there are.
    random_state : int, default 0
        The seed of the noise.
    """

    truth: Callable[[Floats], Floats]
    noise: float = 0.5
    n_rows: int = 100
    n_samples: int = 100
    random_state: int = 0

    def __post_init__(self) -> None:
        whole_number(self.n_rows, "The number of rows", 5, MOST_ROWS)
        whole_number(self.n_samples, "The number of samples", 2, MOST_SAMPLES)
        if not 0 <= self.noise < np.inf:
            raise InputError(f"The noise must be zero or a positive number, not {self.noise!r}.")

    @property
    def x(self) -> Floats:
        """Where every sample's rows lie."""
        return np.linspace(0, 1, self.n_rows)

    def sample(self, index: int) -> Floats:
        """One sample's responses, which are the same each time.

        Parameters
        ----------
        index : int
            Which sample.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        random = np.random.default_rng([self.random_state, index])
        return self.truth(self.x) + random.normal(0, self.noise, self.n_rows)


@brief
@dataclass(frozen=True)
class Fits:
    """A smoother's fits to every sample of an experiment.

    Attributes
    ----------
    x : ndarray of shape (n_points,)
        A grid from 0 to 1.
    truth : ndarray of shape (n_points,)
        The true curve on it.
    curves : ndarray of shape (n_samples, n_points)
        The fitted curves.
    edf : float
        Their mean effective degrees of freedom.
    training_error : float
        Their mean squared error on the rows that they were fitted to.
    """

    x: Floats
    truth: Floats
    curves: Floats
    edf: float
    training_error: float = np.nan

    @property
    def mean(self) -> Floats:
        """The mean of the curves, along x."""
        return self.curves.mean(axis=0)

    @property
    def squared_bias(self) -> Floats:
        """The squared distance of the mean curve from the truth, along x."""
        return (self.mean - self.truth) ** 2

    @property
    def variance(self) -> Floats:
        """The variance of the curves, along x."""
        return self.curves.var(axis=0)

    @property
    def parts(self) -> dict[str, Floats]:
        """Along x, and named as the columns of `tradeoff` are."""
        bias = self.squared_bias
        variance = self.variance
        return {"squared_bias": bias, "variance": variance, "error": bias + variance}

    @property
    def mean_parts(self) -> dict[str, float]:
        """The `parts`, averaged over x."""
        return {part: float(values.mean()) for part, values in self.parts.items()}


def simulate_fits(smoother: Smoother, experiment: Experiment, n_samples: int | None = None) -> Fits:
    """Fit a smoother to each sample of an experiment.

    Parameters
    ----------
    smoother : Smoother
        What to fit. It is left as it is.
    experiment : Experiment
        The samples.
    n_samples : int, optional
        How many to fit, in place of the experiment's own number.

    Returns
    -------
    Fits
    """
    samples = range(n_samples or experiment.n_samples)
    if isinstance(smoother, RegressionSpline) and np.ndim(smoother.knots):
        # Knots that were placed on other data mean nothing here, but their number does.
        smoother = clone(smoother).set_params(knots=np.size(smoother.knots))
    pieces = in_pieces(samples, _SAMPLES_IN_PIECE)
    fits = np.vstack(list(in_parallel(partial(_fit_samples, smoother, experiment), pieces)))
    return Fits(_GRID, experiment.truth(_GRID), fits[:, 2:], *fits[:, :2].mean(axis=0).tolist())


def tradeoff(smoother: Smoother, experiment: Experiment, with_errors: bool = False) -> pd.DataFrame:
    """Squared bias and variance, averaged over x, for each degree of wiggliness.

    They are exact for a linear smoother, whose mean fit is its fit to the truth.

    Parameters
    ----------
    smoother : Smoother
        What to fit. It is left as it is.
    experiment : Experiment
        The truth and the noise.
    with_errors : bool, default False
        Whether to add the mean squared error on the fitted rows themselves, `training_error`, and
        on new rows, `test_error`.

    Returns
    -------
    DataFrame
        A row for each `value` of the smoother's knob, with `edf`, `squared_bias`, `variance` and
        their sum, `error`.
    """
    x = experiment.x
    rows = []
    with collect_notices():
        knob = smoother.knob(x[:, None])
        for place, value in enumerate(knob.values):
            turned = smoother.turned(knob, value)
            with step_of(place, len(knob.values)):
                if turned.is_linear:
                    mean, unit_variance = turned.fit(x, experiment.truth(x))._at(_GRID)
                    bias: Floats = (mean - experiment.truth(_GRID)) ** 2
                    edf = turned.edf_
                    variance = experiment.noise**2 * unit_variance
                    misfit = np.mean((turned.predict(x) - experiment.truth(x)) ** 2)
                    training = misfit + experiment.noise**2 * turned.residual_df_ / len(x)
                else:
                    n_samples = min(experiment.n_samples, _MOST_SAMPLES_A_VALUE)
                    fits = simulate_fits(turned, experiment, n_samples)
                    edf = fits.edf
                    bias = fits.squared_bias
                    variance = fits.variance
                    training = fits.training_error
            error = bias.mean() + variance.mean()
            test = error + experiment.noise**2
            rows.append((float(value), edf, bias.mean(), variance.mean(), error, training, test))
    parts = ["squared_bias", "variance", "error", "training_error", "test_error"]
    frame = pd.DataFrame(rows, columns=["value", "edf", *parts])
    return frame if with_errors else frame.drop(columns=parts[-2:])


def _fit_samples(smoother: Smoother, experiment: Experiment, samples: Sequence[int]) -> Floats:
    """A row for each sample: the EDF, the training error, and then the curve."""
    rows = []
    for y in map(experiment.sample, samples):
        fit = clone(smoother).fit(experiment.x, y)
        own, curve = np.split(fit.predict(np.r_[experiment.x, _GRID]), [len(y)])
        rows.append(np.r_[fit.edf_, np.mean((y - own) ** 2), curve])
    return np.array(rows)
