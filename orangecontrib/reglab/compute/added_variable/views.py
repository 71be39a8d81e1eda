"""Looking at a 3D plot from the side: from every angle, and from the best."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..progress import checkpoint
from ..scatter import thin
from ..smoothing.bsplines import BSplines

_MOST_ROWS, _STEPS = 5000, 60


class View(NamedTuple):
    """The horizontal axis is Z₁ cos(angle) + Z₂ sin(angle), with both standardised."""

    angle: float  # in degrees, above −90 and up to 90
    explained: float  # the smoother's R²

    @property
    def direction(self) -> Floats:
        return np.array([np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))])


@dataclass(frozen=True)
class Views:
    """A spline through the ordinates of both fits, at every whole degree from −89 to 90.

    The spline is linear in the ordinates, so those of any λ need no further fit.
    """

    centre: Floats
    scale: Floats
    explained: Floats  # (angles, 2, 2): sums of products of the two smooths
    total: Floats  # (2, 2)
    x: Floats  # (angles, steps)
    curves: Floats  # (angles, 2, steps)

    @classmethod
    def of(cls, z: Floats, ordinates: Floats, weights: Floats) -> "Views":
        centre, scale, rows = (
            z.mean(axis=0),
            z.std(axis=0, ddof=1),
            thin(np.arange(len(z)), _MOST_ROWS),
        )
        root, means = (
            np.sqrt(weights[rows])[:, None],
            np.average(ordinates[:, rows], 1, weights[rows]),
        )
        y, explained, grids, curves = (ordinates[:, rows].T - means) * root, [], [], []
        for angle in range(-89, 91):
            checkpoint((angle + 89) / 180)
            x = ((z[rows] - centre) / scale) @ View(angle, 0).direction
            unit, steps = (x - x.min()) / (np.ptp(x) or 1), np.linspace(0, 1, _STEPS)
            basis = BSplines(np.unique([0, np.median(unit).round(6), 1]))
            design = basis.rows(unit).matrix(basis.size).toarray() * root
            coefficients = np.linalg.lstsq(design, y, 1e-8)[0]
            explained.append((design @ coefficients).T @ (design @ coefficients))
            grids.append(x.min() + steps * np.ptp(x))
            curves.append((basis.rows(steps).times(coefficients) + means).T)
        return cls(centre, scale, np.array(explained), y.T @ y, np.array(grids), np.array(curves))

    def best(self, lam: float) -> View:
        shares = self._shares(lam)
        return View(float(shares.argmax() - 89), float(shares.max()))

    def at(self, angle: float, lam: float) -> tuple[View, Floats, Floats]:
        """The nearest view, and its smooth's x and y. Half a turn shows the same, mirrored."""
        place = (round(angle) + 89) % 180
        view = View(place - 89.0, float(self._shares(lam)[place]))
        return view, self.x[place], np.array([1 - lam, lam]) @ self.curves[place]

    def across(self, z: Floats, view: View) -> Floats:
        return ((z - self.centre) / self.scale) @ view.direction

    def _shares(self, lam: float) -> Floats:
        mix = np.array([1 - lam, lam])
        return self.explained @ mix @ mix / (mix @ self.total @ mix or 1)
