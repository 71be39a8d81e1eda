"""The residuals' density along a variable, against the model's (Fasiolo et al. 2020)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..data.axis import Axis
from ..data.covariates import Covariate, covariates
from ..drawing.scatter import Points
from ..runtime.arrays import Floats
from ..runtime.messages import InputError, quoted
from ..runtime.public import brief
from .histogram import plotted_range
from .residual import Law, Residuals

Distance = Callable[[Floats, Floats], Floats]

# Each takes the observed density and the model's. Positive means an excess of residuals.
DISTANCES: dict[str, Distance] = {
    "cube_root": lambda p, q: np.cbrt(np.sqrt(p) - np.sqrt(q)),
    "root": lambda p, q: np.sqrt(p) - np.sqrt(q),
    "difference": lambda p, q: p - q,
    "log_ratio": lambda p, q: np.log((p + q.max() / 100) / (q + q.max() / 100)),
}
_ACROSS = 120
_UP = 120
_FEWEST_ROWS = 4
_ROWS_FOR_BANDWIDTHS = 20_000
# A cell is blank where both densities are below this share of the model's peak.
_EMPTY = 3e-3


@brief
@dataclass(frozen=True)
class DensityCheck:
    """The residuals' density at each value of a variable, beside a correct model's.

    Attributes
    ----------
    axis : Axis
        The variable's name, and any levels.
    x, residual : ndarray of shape (n_x,) and (n_residual,)
        The two sides of the grid.
    observed, expected : ndarray of shape (n_x, n_residual)
        The densities of the residual, given x.
    distance : ndarray of shape (n_x, n_residual)
        Positive for an excess of residuals, and NaN where there is no data.
    yardstick : float
        The distance of the highest density from its half, by which to judge the others.
    sample : Points
        Some rows to draw.
    row_x : ndarray of shape (n_rows,)
        Where each row lies along x. Within a level, the rows are scattered.
    """

    axis: Axis
    x: Floats
    residual: Floats
    observed: Floats
    expected: Floats
    distance: Floats
    yardstick: float
    sample: Points
    row_x: Floats

    def to_frame(self) -> pd.DataFrame:
        """The cells that have data, as a table.

        Returns
        -------
        DataFrame
            A row for each cell, with the variable, `residual`, `observed`, `expected` and
            `distance`.
        """
        across, up = np.nonzero(~np.isnan(self.distance))
        figures = {
            name: getattr(self, name)[across, up] for name in ("observed", "expected", "distance")
        }
        frame = pd.DataFrame({"residual": self.residual[up], **figures})
        return pd.concat([self.axis.column(self.x[across]), frame], axis=1)


def density_check(
    r: Residuals | ArrayLike,
    x: Any,
    distance: str | Distance = "cube_root",
    smoothing: float = 1.0,
    n_simulations: int = 20,
    n_points: int = 500,
) -> DensityCheck:
    """Find where along a variable the residuals are spread otherwise than the model says.

    Parameters
    ----------
    r : Residuals or array of shape (n_rows,)
        The residuals. A plain array is taken for quantile residuals.
    x : Series or array of shape (n_rows,)
        A number, a date or a factor.
    distance : {"cube_root", "root", "difference", "log_ratio"} or callable, default "cube_root"
        How the observed density p is compared with the model's q. The default is ∛(√p − √q). A
        function takes the two grids.
    smoothing : float, default 1.0
        What the bandwidths are multiplied by.
    n_simulations : int, default 20
        How many simulations to use for residuals with no known distribution.
    n_points : int, default 500
        How many rows go in the `sample`.

    Returns
    -------
    DensityCheck
    """
    if isinstance(distance, str) and distance not in DISTANCES:
        raise InputError(f"There is no distance '{distance}'. They are {quoted(DISTANCES)}.")
    if not smoothing > 0:
        raise InputError("The smoothing must be positive.")
    measure = DISTANCES[distance] if isinstance(distance, str) else distance
    source = Residuals.coerce(r)
    (along,), rows = covariates(x, source.values, most=1)
    random = np.random.default_rng(source.random_state)
    n = int(rows.sum())
    some = random.choice(n, min(n, _ROWS_FOR_BANDWIDTHS), replace=False)
    if n < len(rows):
        some = np.flatnonzero(rows)[some]
    grid = _DensityGrid(along, source, some, smoothing * n ** (-1 / 6))

    observed, nearby = grid.conditional(grid.binned(source.values))
    if source.law is None:
        total = sum(source.simulations(grid.binned, n_simulations), np.zeros(()))
        expected = grid.conditional(total)[0]
    else:
        expected = np.tile(grid.of_law(source.law), (len(observed), 1))
    peak = np.full(2, expected.max())
    has_density = np.maximum(observed, expected) > _EMPTY * expected.max()
    filled = (nearby >= _FEWEST_ROWS)[:, None] & has_density
    if not filled.any():
        raise InputError(
            f"There are too few rows to estimate a density along '{along.axis.title}'."
        )
    row_x = along.values
    if along.axis.levels:
        row_x = row_x + random.uniform(-0.4, 0.4, len(rows))
    shown = np.sort(some[:n_points])
    return DensityCheck(
        axis=along.axis,
        x=grid.x,
        residual=grid.residual,
        observed=observed,
        expected=expected,
        distance=np.where(filled, measure(observed, expected), np.nan),
        yardstick=float(np.abs(measure(peak / 2, peak)).max()),
        sample=Points(row_x[shown], source.values[shown], shown),
        row_x=row_x,
    )


class _DensityGrid:
    """Linear binning, and smoothing by FFT with normal-reference bandwidths."""

    def __init__(
        self, along: Covariate, source: Residuals, sample: np.ndarray, bandwidth_share: float
    ) -> None:
        self._along = along
        values = source.values[sample]
        low, high = plotted_range(values)
        if source.kind == "uniform":
            low, high = -0.15, 1.15
        elif source.kind != "response":
            low, high = min(low, -3.5), max(high, 3.5)
        self.residual = np.linspace(low, high, _UP)
        n_levels = len(along.axis.levels)
        self.x = np.arange(float(n_levels)) if n_levels else np.linspace(*along.limits, _ACROSS)
        self._steps = (
            1.0 if n_levels else self.x[1] - self.x[0],
            self.residual[1] - self.residual[0],
        )
        self._up = _gaussian(bandwidth_share * _spread(values) / self._steps[1])
        self._across: Floats = np.ones(1)
        if not n_levels:
            x = along.values[sample]
            # Rounded values need at least the width that joins one to the next.
            gaps = np.diff(np.unique(x))
            least = 0.6 * np.median(gaps) if len(gaps) > 5 else 0
            self._across = _gaussian(
                max(0.6 * bandwidth_share * _spread(x), least) / self._steps[0]
            )

    def binned(self, values: Floats) -> Floats:
        """The grid's counts, with a last column for all rows at each x."""
        from ._loops import bin_linearly

        counts = np.zeros((len(self.x) + 1, _UP))
        along_x = np.zeros(len(self.x) + 1)
        frame = np.array([self.x[0], self._steps[0], self.residual[0], self._steps[1]])
        bin_linearly(self._along.values, values, frame, counts, along_x)
        return np.column_stack([counts, along_x])[:-1]

    def conditional(self, binned: Floats) -> tuple[Floats, Floats]:
        """p(r | x), and about how many rows each column rests on."""
        along_x = _blurred(binned, self._across[:, None])
        joint = _blurred(along_x[:, :-1], self._up[None, :])
        marginal = along_x[:, -1:]
        nearby = marginal[:, 0] / self._across.max()
        joint[nearby <= 0.01] = 0  # That is only the FFT's rounding.
        return joint / (np.maximum(marginal, 1e-12) * self._steps[1]), nearby

    def of_law(self, law: Law) -> Floats:
        """Smoothed as the data are, or their smoothing alone would look like a misfit."""
        half = self._steps[1] / 2
        chances = law.cdf(self.residual + half) - law.cdf(self.residual - half)
        return _blurred(chances, self._up) / self._steps[1]


def _spread(values: Floats) -> float:
    low, high = np.percentile(values, [25, 75])
    return float(min(values.std(), (high - low) / 1.349) or values.std())


def _gaussian(width: float) -> Floats:
    """Normal weights that sum to one, with their standard deviation in grid steps."""
    width = float(np.clip(width, 0.7, _UP))
    offsets = np.arange(-int(4 * width), int(4 * width) + 1)
    weights = np.exp(-0.5 * (offsets / width) ** 2)
    return weights / weights.sum()


def _blurred(values: Floats, blur: Floats) -> Floats:
    from scipy.signal import fftconvolve

    return np.maximum(fftconvolve(values, blur, "same"), 0)
