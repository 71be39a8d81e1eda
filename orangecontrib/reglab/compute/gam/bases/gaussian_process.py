"""Gaussian processes, `gp`, cut down to their leading eigenvectors (Kammann and Wand 2003).

`m` is the kind of correlation, its range, and the power of kind 2. The kinds are 1 spherical,
2 power exponential, and 3, 4 and 5 Matérn of rising smoothness. A negative kind has a constant
mean, where the others have a linear trend. The default range is the greatest distance.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist, pdist

from ...runtime.arrays import Floats
from ...runtime.storage import stored_as
from .basis import Basis, Space, SparseRows, dense_rows
from .constructor import BasisConstructor, Margin, Option, OptionValues
from .radial import knots_of, largest_eigenpairs, polynomials, radial_sums, tame_unit

# mgcv's default numbers of penalised functions for one, two, and more variables.
_DEFAULT_SIZES = (10, 30, 100)
# The polynomials that multiply exp(−d) in the Matérn kinds, from the constant up.
MATERN = {3: (1, 1), 4: (1, 1, 1 / 3), 5: (1, 1, 2 / 5, 1 / 15)}
_DEFAULTS = (3.0, -1.0, 1.0)
_CORRELATION = Option(
    "m",
    lambda m: len(m) <= 3 and abs(m[0]) in range(1, 6) and (len(m) < 3 or 0 < m[2] <= 2),
    "m is a kind of correlation from 1 to 5, then a range, and then a power of up to 2.",
)


class GaussianProcess(BasisConstructor):
    name = "gp"
    title = "Smooth, alike when near"
    is_specialist = True
    options = (_CORRELATION,)
    takes_several_variables = True
    takes_knots = True

    def default_k(self, n_variables: int, options: OptionValues) -> int:
        return n_variables + 1 + _DEFAULT_SIZES[min(n_variables, 3) - 1]

    def fewest_functions(self, n_variables: int, options: OptionValues) -> int:
        return n_variables + 2

    def build(self, margin: Margin) -> Space:
        given = margin.options.get("m", ())
        kind, reach, power = (*given, *_DEFAULTS[len(given) :])
        centre = margin.mean(lambda x: x.mean(axis=1))
        knots = knots_of(margin, centre)
        if reach <= 0:
            reach = float(pdist(knots).max())
        whole = ProcessBasis(centre, knots, np.empty(0), int(kind), reach, power, tame_unit(knots))
        count = margin.k - whole.trend(knots).shape[1]
        values, vectors = largest_eigenpairs(whole.correlations(knots), count)
        root = np.sqrt(np.maximum(values, 1e-15 * values[0]))[:, None] * np.eye(count, margin.k)
        return Space(replace(whole, weights=vectors), np.eye(margin.k), root)


@stored_as("gaussian process basis")
@dataclass(frozen=True)
class ProcessBasis(Basis):
    """Sums of the correlations with the knots, and then the trend."""

    centre: Floats
    knots: Floats  # (knots, inputs), centred
    weights: Floats  # (knots, sums)
    kind: int
    reach: float
    power: float
    trend_unit: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_inputs", len(self.centre))

    @property
    def size(self) -> int:
        return self.weights.shape[1] + self.trend(self.knots[:1]).shape[1]

    @property
    def width(self) -> int:
        return self.size

    @property
    def is_dense(self) -> bool:
        return True

    @property
    def is_costly(self) -> bool:
        return True

    def rows(self, x: Floats) -> SparseRows:
        points = x.T - self.centre
        sums = radial_sums(points, self.correlations, self.weights)
        return dense_rows(np.vstack([sums, self.trend(points).T]))

    def trend(self, points: Floats) -> Floats:
        return polynomials(points / self.trend_unit, order=2 if self.kind > 0 else 1)

    def correlations(self, points: Floats) -> Floats:
        distance = cdist(points, self.knots) / self.reach
        if abs(self.kind) == 1:
            return np.where(distance < 1, 1 - 1.5 * distance + 0.5 * distance**3, 0)
        if abs(self.kind) == 2:
            return np.exp(-(distance**self.power))
        polynomial = np.polynomial.polynomial.polyval(distance, MATERN[abs(self.kind)])
        return polynomial * np.exp(-distance)
