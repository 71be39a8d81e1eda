"""Looking at a 3D plot from the side: from every angle, and from the best."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..drawing.scatter import thin
from ..runtime.arrays import Floats
from ..runtime.progress import checkpoint
from ..runtime.public import brief
from ..smoothing.bsplines import BSplines

_MOST_ROWS = 5000
_STEPS = 60
_FIRST_ANGLE = -89


@brief
class View(NamedTuple):
    """A 3D plot seen from the side. Its horizontal axis is Z₁ cos(angle) + Z₂ sin(angle).

    Attributes
    ----------
    angle : float
        In degrees, above −90 and up to 90. Both variables are standardised.
    explained : float
        The R² of a smoother along that axis.
    """

    angle: float
    explained: float

    @property
    def direction(self) -> Floats:
        """The cosine and the sine of the angle."""
        return np.array([np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))])


@brief
@dataclass(frozen=True)
class Views:
    """A spline through the plot's heights, at every whole degree from −89 to 90.

    The spline is linear in the heights, so its fits without and with the added variable serve every
    λ.

    Attributes
    ----------
    centre, scale : ndarray of shape (2,)
        The means and standard deviations of the two variables.
    explained : ndarray of shape (180, 2, 2)
        Sums of products of the two smooths.
    total : ndarray of shape (2, 2)
        Sums of products of the two sets of heights.
    x : ndarray of shape (180, n_points)
        Where each view's spline is drawn.
    curves : ndarray of shape (180, 2, n_points)
        The two smooths there.
    """

    centre: Floats
    scale: Floats
    explained: Floats
    total: Floats
    x: Floats
    curves: Floats

    @classmethod
    def of(cls, z: Floats, ordinates: Floats, weights: Floats) -> "Views":
        """Fit the splines.

        Parameters
        ----------
        z : ndarray of shape (n_rows, 2)
            The curve's variables.
        ordinates : ndarray of shape (2, n_rows)
            The heights without the added variable, and with it.
        weights : ndarray of shape (n_rows,)
            The rows' weights.

        Returns
        -------
        Views
        """
        centre = z.mean(axis=0)
        scale = z.std(axis=0, ddof=1)
        rows = thin(np.arange(len(z)), _MOST_ROWS)
        standardised = (z[rows] - centre) / scale
        root = np.sqrt(weights[rows])[:, None]
        means = np.average(ordinates[:, rows], axis=1, weights=weights[rows])
        y = (ordinates[:, rows].T - means) * root
        steps = np.linspace(0, 1, _STEPS)
        explained, grids, curves = [], [], []
        for angle in range(_FIRST_ANGLE, _FIRST_ANGLE + 180):
            checkpoint((angle - _FIRST_ANGLE) / 180)
            x = standardised @ View(angle, 0).direction
            unit = (x - x.min()) / (np.ptp(x) or 1)
            basis = BSplines(np.unique([0, np.median(unit).round(6), 1]))
            design = basis.rows(unit).matrix(basis.size).toarray() * root
            coefficients = np.linalg.lstsq(design, y, rcond=1e-8)[0]
            fitted = design @ coefficients
            explained.append(fitted.T @ fitted)
            grids.append(x.min() + steps * np.ptp(x))
            curves.append((basis.rows(steps).times(coefficients) + means).T)
        return cls(centre, scale, np.array(explained), y.T @ y, np.array(grids), np.array(curves))

    def best(self, lam: float) -> View:
        """The view in which the spline explains the most.

        Parameters
        ----------
        lam : float
            From 0, the fit without the added variable, to 1, the fit with it.

        Returns
        -------
        View
        """
        shares = self._shares(lam)
        return View(float(shares.argmax() + _FIRST_ANGLE), float(shares.max()))

    def at(self, angle: float, lam: float) -> tuple[View, Floats, Floats]:
        """The nearest view to an angle. Half a turn shows the same, mirrored.

        Parameters
        ----------
        angle : float
            In degrees.
        lam : float
            From 0, the fit without the added variable, to 1, the fit with it.

        Returns
        -------
        view : View
        x, y : ndarray of shape (n_points,)
            Its spline.
        """
        place = (round(angle) - _FIRST_ANGLE) % 180
        view = View(float(place + _FIRST_ANGLE), float(self._shares(lam)[place]))
        return view, self.x[place], np.array([1 - lam, lam]) @ self.curves[place]

    def across(self, z: Floats, view: View) -> Floats:
        """Where rows lie along a view's horizontal axis.

        Parameters
        ----------
        z : ndarray of shape (n_rows, 2)
            The curve's variables.
        view : View
            The view.

        Returns
        -------
        ndarray of shape (n_rows,)
        """
        return ((z - self.centre) / self.scale) @ view.direction

    def _shares(self, lam: float) -> Floats:
        mix = np.array([1 - lam, lam])
        return self.explained @ mix @ mix / (mix @ self.total @ mix or 1)
