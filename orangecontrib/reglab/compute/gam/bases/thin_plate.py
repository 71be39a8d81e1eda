"""Thin plate regression splines: `tp`, the default of `s()`, and `ts` (Wood 2003)."""

import itertools
import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import eigsh
from scipy.spatial.distance import cdist

from ...arrays import Floats
from ...progress import batches, stage
from ...storage import stored_as
from .basis import VALUES_IN_BATCH, Basis, Space, SparseRows, dense_rows
from .constructor import ORDER, BasisConstructor, Margin, OptionValues
from .r_random import r_sample
from .shrinkage import shrunk

MOST_KNOTS = 2000
_MOST_TO_SORT_AS_TEXT = 200_000
_ROWS_FOR_SCALING = 20_000
# mgcv's default numbers of penalised functions for one, two, and more variables.
_DEFAULT_SIZES = (8, 27, 100)


class ThinPlate(BasisConstructor):
    """`m` is the order of the derivatives that are penalised."""

    name = "tp"
    title = "Smooth"
    options = (ORDER,)
    takes_several_variables = True
    takes_shape = True

    def default_k(self, n_variables: int, options: OptionValues) -> int:
        return _n_free(n_variables, options) + _DEFAULT_SIZES[min(n_variables, 3) - 1]

    def fewest_functions(self, n_variables: int, options: OptionValues) -> int:
        return _n_free(n_variables, options) + 1

    def build(self, margin: Margin) -> Space:
        n_variables = len(margin.axes)
        points = margin.points.reshape(-1, n_variables)
        centre = margin.mean(lambda x: x.mean(axis=1))
        space = _thin_plate_spline(points, centre, margin.k, _order(n_variables, margin.options))
        # As in mgcv, each function gets a mean square of one.
        squares = margin.mean(partial(_mean_squares, space.basis))
        scales = 1 / np.sqrt(np.where(squares > 0, squares, 1))
        return Space(space.basis, np.diag(scales), space.root * scales)


class ShrunkThinPlate(ThinPlate):
    name = "ts"
    title = "Smooth, removable"
    is_shrunk = True

    def build(self, margin: Margin) -> Space:
        return shrunk(super().build(margin), _n_free(len(margin.axes), margin.options))


@stored_as("thin plate basis")
@dataclass(frozen=True)
class ThinPlateBasis(Basis):
    """Sums of δ · η(distance to a knot), then the polynomials that the penalty leaves free."""

    centre: Floats
    length: float
    order: int
    knots: Floats  # (knots, inputs), centred and divided by the length
    delta: Floats  # (knots, sums)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_inputs", len(self.centre))

    @property
    def size(self) -> int:
        return self.delta.shape[1] + _n_polynomials(self.n_inputs, self.order)

    @property
    def width(self) -> int:
        return self.size

    def rows(self, x: Floats) -> SparseRows:
        points = (x.T - self.centre) / self.length
        if self.n_inputs == 1 and self.order == 2:
            sums = self._cubic_sums(points[:, 0])
        else:
            sums = np.empty((self.delta.shape[1], len(points)))
            with stage(0, 0):
                for batch in batches(len(points), VALUES_IN_BATCH // len(self.knots)):
                    sums[:, batch] = (_radial(points[batch], self.knots, self.order) @ self.delta).T
        return dense_rows(np.vstack([sums, _polynomials(points, self.order).T]))

    def _cubic_sums(self, u: Floats) -> Floats:
        """|u − knot|³ is (u − knot)³ or minus that, so running sums give cubic pieces."""
        knots = self.knots[:, 0]
        # The coefficients of u³, u², u and 1 in (u − knot)³.
        expansion = np.array([np.ones_like(knots), -3 * knots, 3 * knots**2, -(knots**3)])
        running = np.cumsum(expansion[:, :, None] * self.delta, axis=1)
        to_the_left = np.pad(running, ((0, 0), (1, 0), (0, 0)))
        pieces = 2 * to_the_left - to_the_left[:, -1:]  # those to the left, less those to the right
        pieces[:2, [0, -1]] = 0  # exactly linear beyond the knots
        piece = np.searchsorted(knots, u)
        values = pieces[0, piece]
        for coefficients in pieces[1:]:
            values = values * u[:, None] + coefficients[piece]
        return values.T


def _order(n_variables: int, options: OptionValues) -> int:
    """The given order if the spline exists for it; else the lowest that looks smooth."""
    given = int(options.get("m", (0,))[0])
    if 2 * given > n_variables:
        return given
    return (n_variables + 1) // 2 + 1


def _n_free(n_variables: int, options: OptionValues) -> int:
    return _n_polynomials(n_variables, _order(n_variables, options))


def _mean_squares(basis: Basis, x: Floats) -> Floats:
    """These only set the functions' sizes, for which some of the rows are enough."""
    sample = x[:, :: 1 + x.shape[1] // _ROWS_FOR_SCALING]
    n_rows = sample.shape[1]
    total = np.zeros(basis.size)
    for batch in batches(n_rows, VALUES_IN_BATCH // basis.width):
        total += (basis.rows(sample[:, batch]).values ** 2).sum(axis=1)
    return total / n_rows


def _n_polynomials(n_inputs: int, order: int) -> int:
    return math.comb(order + n_inputs - 1, n_inputs)


def _some_knots(points: Floats, centre: Floats) -> Floats:
    """The answer depends on which knots are drawn, so draw those that mgcv does.

    It samples from the points in sorted order, and sorts those of several variables as text.
    """
    if len(points) <= MOST_KNOTS:
        return points
    if len(centre) > 1 and len(points) <= _MOST_TO_SORT_AS_TEXT:
        texts = ["*".join(f"{value:.15g}" for value in row) for row in (points - centre).tolist()]
        points = points[np.argsort(texts)]
    return points[r_sample(len(points), MOST_KNOTS, seed=1)]


def _thin_plate_spline(points: Floats, centre: Floats, k: int, order: int) -> Space:
    """The k functions that lose the least of the spline with a knot at every distinct point.

    That spline is Σ δᵢ η(|x − knotᵢ|) plus a polynomial, with the penalty δᵀEδ, where E holds
    η between the knots. Here δ is kept to the k leading eigenvectors of E, and to what is at right
    angles to the polynomials. `centre` is the mean of the rows.
    """
    points = _some_knots(points, centre)
    # With an even number of inputs η has a logarithm, and the basis depends on the units.
    length = float(np.ptp(points, axis=0).max()) if len(centre) % 2 else 1.0
    knots = (points[np.argsort(points[:, 0])] - centre) / length
    values, vectors = _largest_eigenpairs(_radial(knots, knots, order), k)
    constraints = _polynomials(knots, order).T @ vectors
    free = linalg.rq(constraints[::-1])[1][: k - len(constraints)].T
    basis = ThinPlateBasis(centre, length, order, knots, vectors @ free)
    penalty, axes = linalg.eigh(free.T * values @ free)
    root = np.sqrt(np.maximum(penalty, 1e-15 * penalty.max()))[:, None] * axes.T
    root = np.pad(root, ((0, 0), (0, len(constraints))))
    return Space(basis, np.eye(k), root)


def _radial(points: Floats, knots: Floats, order: int) -> Floats:
    """η, up to a positive constant."""
    n_inputs = points.shape[1]
    squared = cdist(points, knots, "sqeuclidean")
    power = order - n_inputs / 2
    sign = (-1) ** (math.floor(power) + 1)
    if n_inputs % 2:
        return sign * squared ** math.floor(power) * np.sqrt(squared)
    return sign * squared ** int(power) * np.log(np.maximum(squared, 1e-300))


def _polynomials(points: Floats, order: int) -> Floats:
    powers = itertools.product(range(order), repeat=points.shape[1])
    return np.column_stack([np.prod(points ** p[::-1], axis=1) for p in powers if sum(p) < order])


def _largest_eigenpairs(matrix: Floats, k: int) -> tuple[Floats, Floats]:
    """Those of the largest magnitude, from the most positive down."""
    if len(matrix) > 10 * k:
        start = np.random.default_rng(0).standard_normal(len(matrix))
        values, vectors = eigsh(matrix, k, which="LM", v0=start)
    else:
        values, vectors = linalg.eigh(matrix)
    kept = np.argsort(np.abs(values))[-k:]
    kept = kept[np.argsort(-values[kept])]
    return values[kept], vectors[:, kept]
