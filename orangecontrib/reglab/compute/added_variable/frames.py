"""Added variable plots reduced to what an animation draws, so that a frame never costs more."""

from dataclasses import dataclass

import numpy as np

from ..data.axis import Axis
from ..drawing.scatter import Points, thin
from ..runtime.arrays import Floats, Indices
from ..runtime.messages import collect_notices
from ..runtime.progress import stage
from ..smoothing import Loess
from .model import AddedVariable, between
from .views import Views

MOST_POINTS = 1500
_STEPS = 80
_SURFACE_STEPS = 25
_MOST_SMOOTHED = 100_000


@dataclass(frozen=True)
class Moving:
    """Points that move in straight lines as λ goes from 0 to 1, and a smooth through them.

    `x` and `y` have both ends for every used row, and only those `shown` are drawn.
    """

    key: str
    title: str
    axes: tuple[Axis, Axis]
    x: Floats
    y: Floats
    rows: Indices  # each used row's number in the data
    shown: Indices
    smooths: Floats  # (even steps of λ, 2, points)
    limits: Floats  # (2, 2): of x and of y, over all λ

    @classmethod
    def of(
        cls, key: str, title: str, axes: tuple[Axis, Axis], x: Floats, y: Floats, fit: AddedVariable
    ) -> "Moving":
        # A smooth is linear in y but not in x, so it needs more steps where x moves.
        steps = np.linspace(0, 1, 2 if np.array_equal(x[0], x[1]) else 11)
        some = thin(np.arange(x.shape[1]), _MOST_SMOOTHED)
        smooths = []
        for lam in steps:
            across, up = between(x, lam)[some], between(y, lam)[some]
            grid = np.linspace(across.min(), across.max(), _STEPS)
            with collect_notices(), stage(lam, lam):
                heights = Loess(span=0.6).sketch(across, up, fit.weights[some], grid[:, None])
            smooths.append([grid, heights])
        shown = thin(np.arange(x.shape[1]), MOST_POINTS)
        limits = np.array([[v[:, shown].min(), v[:, shown].max()] for v in (x, y)])
        return cls(
            key, title, axes, x, y, np.flatnonzero(fit.used), shown, np.array(smooths), limits
        )

    def points(self, lam: float, every: bool = False) -> Points:
        some = slice(None) if every else self.shown
        return Points(between(self.x[:, some], lam), between(self.y[:, some], lam), self.rows[some])

    def smooth(self, lam: float) -> Floats:
        place = lam * (len(self.smooths) - 1)
        step = min(int(place), len(self.smooths) - 2)
        return between(self.smooths[step : step + 2], min(place - step, 1))


@dataclass(frozen=True)
class Cloud:
    """The ordinates over two curve variables, with the fitted surface at both ends of λ."""

    axes: tuple[Axis, ...]
    fit: AddedVariable
    views: Views
    rows: Indices
    shown: Indices
    grids: tuple[Floats, Floats]
    surfaces: Floats  # (2, first, second)
    heights: tuple[float, float]

    @classmethod
    def of(cls, axes: tuple[Axis, ...], fit: AddedVariable) -> "Cloud":
        shown = thin(np.arange(len(fit.y)), MOST_POINTS)
        views = fit.views
        first, second = (np.linspace(own.min(), own.max(), _SURFACE_STEPS) for own in fit.z.T)
        lattice = np.stack(np.meshgrid(first, second, indexing="ij"), -1).reshape(-1, 2)

        def quadratic(z: Floats) -> Floats:
            a, b = ((z - views.centre) / views.scale).T
            return np.column_stack([np.ones(len(a)), a, b, a * a, b * b, a * b])

        # Every kind of component is such a quadratic, so this finds it exactly.
        components = fit.component_ends[:, shown].T
        coefficients = np.linalg.lstsq(quadratic(fit.z[shown]), components, rcond=1e-9)[0]
        surfaces = (quadratic(lattice) @ coefficients).T.reshape(2, len(first), len(second))
        ordinates = fit.ordinate_ends[:, shown]
        heights = float(ordinates.min()), float(ordinates.max())
        return cls(
            axes, fit, views, np.flatnonzero(fit.used), shown, (first, second), surfaces, heights
        )

    def from_the_side(self, angle: float, lam: float, every: bool = False) -> Points:
        some = slice(None) if every else self.shown
        view = self.views.at(angle, lam)[0]
        heights = between(self.fit.ordinate_ends[:, some], lam)
        return Points(self.views.across(self.fit.z[some], view), heights, self.rows[some])

    @property
    def stretch(self) -> Floats:
        """Each variable's range in standard deviations, by which the box distorts angles."""
        return np.array([np.ptp(grid) for grid in self.grids]) / self.views.scale
