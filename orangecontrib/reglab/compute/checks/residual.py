"""Residuals of observed responses under a model's distribution."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..data.columns import as_response, numbers
from ..distributions import Distribution, Normal
from ..distributions.base import log_complement
from ..distributions.survival import ONLY_QUANTILE_RESIDUALS, SeenCensored
from ..models.registry import adapter_of
from ..models.subject import class_code
from ..runtime.arrays import Floats, Seed
from ..runtime.messages import InputError, counted, notify, quoted
from ..runtime.public import brief, renamed, renamed_fields
from .outcome import checked_rows
from .simulation import Summary, simulate

KINDS = ("quantile", "uniform", "pearson", "deviance", "response")


class Law(NamedTuple):
    cdf: Callable[[Floats], Floats]
    ppf: Callable[[Floats], Floats]


STANDARD_NORMAL = Law(special.ndtr, special.ndtri)
UNIFORM = Law(lambda x: np.clip(x, 0, 1), lambda p: p)


@renamed(distribution="model")
def residuals(
    model: Any,
    frame: Any = None,
    kind: str = "quantile",
    random_state: Seed = 0,
    *,
    y: ArrayLike | None = None,
    target_class: object = None,
    sample_weight: ArrayLike | None = None,
) -> Floats:
    """How far each response is from what a model expects.

    Parameters
    ----------
    model : estimator or Distribution
        A fitted model, or each row's distribution under one. A model with no distribution is
        taken to have normal errors.
    frame : DataFrame or array
        The rows. After a distribution, it is just their response.
    kind : {"quantile", "uniform", "pearson", "deviance", "response"}, default "quantile"
        Under a correct model, quantile residuals are standard normal and uniform ones uniform. A
        response residual is y minus the mean, and Pearson's divides that by the standard deviation.
        A deviance residual is the signed root of the row's scaled deviance.
    random_state : int or Generator, default 0
        The seed that spreads the first two kinds for counts and classes (Dunn and Smyth 1996).
    y : array of shape (n_rows,), optional
        The response, if the model cannot find it in `frame`.
    target_class : optional
        The class to check against the rest. The default is the last, unless the model has a
        distribution of all its classes.
    sample_weight : array of shape (n_rows,), optional
        The rows' weights.

    Returns
    -------
    ndarray of shape (n_rows,)
        NaN where the response or its distribution is unknown.

    Examples
    --------
    >>> import orangecontrib.reglab as rl
    >>> frame = pd.DataFrame({"x": [0.0, 1, 2, 3], "y": [1.0, 0, 1, 4]})
    >>> residuals(rl.GAM("y ~ x").fit(frame), frame, "response").round(6)
    array([ 1., -1., -1.,  1.])
    """
    if kind not in KINDS:
        raise InputError(f"There is no residual kind '{kind}'. The kinds are {quoted(KINDS)}.")
    if isinstance(model, Distribution):
        values = numbers(as_response(frame if y is None else y, len(model.mean())))
        return _residuals(model, values, kind, random_state)
    adapter, of_class = adapter_of(model).given(frame), None
    code = class_code(adapter, target_class)
    if code is not None and (target_class is not None or not adapter.traits.has_distribution):
        of_class = code, str(adapter.traits.classes[code])
    checked = checked_rows(adapter, frame, of_class, y, sample_weight)
    return _residuals(checked.distribution, checked.y, kind, random_state)


def _residuals(distribution: Distribution, values: Floats, kind: str, random_state: Seed) -> Floats:
    if isinstance(distribution, SeenCensored) and kind not in ("quantile", "uniform"):
        raise InputError(ONLY_QUANTILE_RESIDUALS)
    if kind == "response":
        return values - distribution.mean()
    if kind == "pearson":
        return (values - distribution.mean()) / distribution.std()
    if kind == "deviance" and distribution.deviance is not None:
        sign = np.sign(values - distribution.mean())
        return sign * np.sqrt(np.maximum(distribution.deviance(values), 0))
    if isinstance(distribution, Normal):
        scores = distribution.to_standard(values)
        return special.ndtr(scores) if kind == "uniform" else scores
    if kind == "deviance":
        raise InputError("This distribution has no deviance.")
    below = distribution.logcdf(values)
    above = distribution.logsf(values)
    mass = distribution.log_mass(values)
    if mass is not None:
        # Dunn and Smyth: a random share of the chance of y itself moves to the upper tail.
        moved = mass + np.log1p(-_own_stream(random_state).random(len(values)))
        with np.errstate(invalid="ignore"):
            below = np.where(np.isfinite(moved), below + log_complement(moved - below), below)
            above = np.logaddexp(above, moved)
    if kind == "uniform":
        return np.exp(below)
    # The log of the nearer tail stays finite long after the probability has rounded to 0 or 1.
    return np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above))


def _own_stream(seed: Seed) -> np.random.Generator:
    """Data simulated from the same seed would otherwise be drawn from the very same numbers."""
    return np.random.default_rng([int(seed), 1996] if isinstance(seed, int | np.integer) else seed)


@brief
@renamed_fields(seed="random_state")
@dataclass(frozen=True)
class Residuals:
    """Observed residuals, with the means to simulate those of a correct model.

    Attributes
    ----------
    values : ndarray of shape (n_rows,)
        NaN for a row that has none, in the simulations too.
    kind : str
        As for `residuals`.
    distribution : Distribution or None
        The model's. Quantile and uniform residuals need none.
    random_state : int
        The seed of the simulations.
    """

    values: Floats
    kind: str = "quantile"
    distribution: Distribution | None = None
    random_state: int = 0

    @classmethod
    @renamed(seed="random_state")
    def of(
        cls, distribution: Distribution, y: ArrayLike, kind: str = "quantile", random_state: int = 0
    ) -> "Residuals":
        """Compute them, with a warning for rows that the model holds to be impossible.

        Parameters
        ----------
        distribution : Distribution
            Each row's distribution under the model, as its `distribution` method gives it.
        y : array of shape (n_rows,)
            The response.
        kind : str, default "quantile"
            As for `residuals`.
        random_state : int, default 0
            The seed of their spreading, and of the simulations.

        Returns
        -------
        Residuals
        """
        values = residuals(distribution, y, kind, random_state)
        if impossible := int(np.isinf(values).sum()):
            notify(f"Left out {counted(impossible, 'row')} that the model holds to be impossible.")
            values[np.isinf(values)] = np.nan
        return cls(values, kind, distribution, random_state)

    @classmethod
    def coerce(cls, r: "Residuals | ArrayLike") -> "Residuals":
        """What a check was given, as `Residuals`.

        Parameters
        ----------
        r : Residuals or array of shape (n_rows,)
            The residuals. A plain array is taken for quantile residuals.

        Returns
        -------
        Residuals
        """
        return r if isinstance(r, Residuals) else cls(np.ravel(np.asarray(r, dtype=float)))

    @property
    def law(self) -> Law | None:
        """Their distribution under a correct model, where that is known."""
        return {"quantile": STANDARD_NORMAL, "uniform": UNIFORM}.get(self.kind)

    def simulations(self, summarise: Callable[[Floats], Summary], n: int) -> Iterator[Summary]:
        """Simulate a correct model's residuals, and keep only a summary of each simulation.

        Parameters
        ----------
        summarise : callable
            From an array of shape (n_rows,) to anything small.
        n : int
            How many simulations.

        Returns
        -------
        iterator
            The summaries, one at a time.
        """
        absent = np.flatnonzero(~np.isfinite(self.values))
        size = len(self.values)

        def draw(random: np.random.Generator) -> Summary:
            values: Floats
            if self.kind == "quantile":
                values = random.standard_normal(size)
            elif self.kind == "uniform":
                values = random.random(size)
            elif self.distribution is not None:
                values = residuals(self.distribution, self.distribution.sample(random), self.kind)
            else:
                raise InputError(
                    f"Simulating {self.kind} residuals needs the model's distribution."
                )
            values[absent] = np.nan
            return summarise(values)

        return simulate(draw, n, self.random_state, size)
