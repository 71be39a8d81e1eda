"""Thin plate regression splines: `tp`, the default of `s()`, and `ts` (Wood 2003)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator
from scipy.spatial.distance import cdist

from ...runtime.arrays import Floats
from ...runtime.messages import notify, quoted
from ...runtime.progress import batches
from ...runtime.storage import stored_as
from .basis import VALUES_IN_BATCH, Basis, RowWriter, Space, SparseRows, dense_rows
from .constructor import ORDER, BasisConstructor, Margin, OptionValues
from .cubic import cubic_spline
from .plate import PlateSums, plate_kernel
from .radial import (
    ROWS_PER_EIGENPAIR,
    knots_of,
    largest_eigenpairs,
    n_polynomials,
    polynomials,
    radial_means,
    radial_sums,
)
from .shrinkage import shrunk
from .splines import ROWS_FOR_POWERS, mean_powers, pieces_at

_ROWS_FOR_SCALING = 20_000
# With fewer knots, a product with the whole matrix of η is as quick as running sums.
_KNOTS_FOR_RUNNING_SUMS = 300
# With fewer, the rows are so few that a loop would take longer to compile than it saves.
_KNOTS_FOR_LOOP = 1000
_POINTS_FOR_CELLS = 3000
# XᵀX has the square of this condition number, and then keeps hardly a digit.
_WORST_CONDITION = 3e7
# mgcv's default numbers of penalised functions for one, two, and more variables.
_DEFAULT_SIZES = (8, 27, 100)


class ThinPlate(BasisConstructor):
    """`m` is the order of the derivatives that are penalised.

    A second `m` of 0 drops the polynomials that the penalty leaves free.
    """

    name = "tp"
    title = "Smooth"
    options = (ORDER,)
    takes_several_variables = True
    takes_shape = True
    takes_knots = True

    def default_k(self, n_variables: int, options: OptionValues) -> int:
        return _n_free(n_variables, options) + _DEFAULT_SIZES[min(n_variables, 3) - 1]

    def fewest_functions(self, n_variables: int, options: OptionValues) -> int:
        return _n_free(n_variables, options) + 1

    def build(self, margin: Margin) -> Space:
        centre = margin.mean(lambda x: x.mean(axis=1))
        knots = knots_of(margin, centre)
        # With an even number of inputs η has a logarithm, and the basis depends on the units.
        length = float(np.ptp(knots, axis=0).max()) if len(centre) % 2 else 1.0
        order = _order(len(centre), margin.options)
        whole = ThinPlateBasis(centre, length, order, knots / length, np.empty(0))
        space = truncated(whole, margin.k, _null_space_by_rq)
        if not _is_plain_curve(margin):
            warn_of_rounding(margin, space, knots + centre)
        elif _is_lost_to_rounding(space, knots + centre):
            notify(
                f"'{margin.axes[0].title}' has such far values that rounding would spoil a thin "
                "plate spline, so it gets a cubic spline, which has the same penalty."
            )
            return cubic_spline(margin, cyclic=False)
        # As in mgcv, each function gets a mean square of one.
        squares = margin.mean(partial(_mean_squares, space.basis))
        scales = 1 / np.sqrt(np.where(squares > 0, squares, 1))
        space = Space(space.basis, np.diag(scales), space.root * scales)
        if margin.options.get("m", ())[1:2] == (0,) and not self.is_shrunk:
            return _without_polynomials(space, margin)
        return space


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
    frequency_power: float = 0.0  # Duchon's s

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_inputs", len(self.centre))

    @property
    def size(self) -> int:
        return self.delta.shape[1] + n_polynomials(self.n_inputs, self.order)

    @property
    def width(self) -> int:
        return self.size

    @property
    def is_dense(self) -> bool:
        return True

    @property
    def is_cubic(self) -> bool:
        """Whether η is |distance|³ along one variable, which makes the sums cubic splines."""
        return (self.n_inputs, self.order, self.frequency_power) == (1, 2, 0)

    @property
    def is_costly(self) -> bool:
        return not self.is_cubic

    def rows(self, x: Floats) -> SparseRows:
        if self.is_cubic:
            values = np.empty((x.shape[1], self.size))
            self.write(x, RowWriter(None, values))
            return dense_rows(values.T)
        points = (x.T - self.centre) / self.length
        if self._is_large_plate and len(points) >= _POINTS_FOR_CELLS:
            sums = self._plate.at(points)
        else:
            sums = radial_sums(points, self.radial, self.delta)
        return dense_rows(np.vstack([sums, polynomials(points, self.order).T]))

    def write(self, x: Floats, out: RowWriter) -> None:
        from ._loops import cubic_rows

        if not self.is_cubic or out.places is not None:
            super().write(x, out)
            return
        u = self._position(x[0])
        cubic_rows(u, pieces_at(u, self.knots[:, 0]), self._pieces, out.start, out.values)

    def means(self, x: Floats) -> Floats:
        if self.is_cubic:
            return super().means(x) if x.shape[1] < ROWS_FOR_POWERS else self._cubic_means(x[0])
        points = (x.T - self.centre) / self.length
        if self._is_large_plate and len(points) >= _POINTS_FOR_CELLS:
            sums = self._plate.means(points)
        else:
            sums = radial_means(points, self.radial, self.delta)
        return np.r_[sums, polynomials(points, self.order).mean(axis=0)]

    def between_knots(self, k: int) -> Floats | LinearOperator:
        """The matrix of η between the knots, or what multiplies by it without making it."""
        is_many = len(self.knots) > max(_KNOTS_FOR_RUNNING_SUMS, ROWS_PER_EIGENPAIR * k)
        if not (self.is_cubic and is_many):
            return self.radial(self.knots)
        knots = np.ascontiguousarray(self.knots[:, 0])

        def times(delta: Floats) -> Floats:
            from ._loops import cubic_kernel_times

            product = np.empty(len(knots))
            cubic_kernel_times(knots, np.ascontiguousarray(delta.ravel()), product)
            return product

        return LinearOperator((len(knots), len(knots)), matvec=times, dtype=float)

    def radial(self, points: Floats) -> Floats:
        """η between these points and the knots, up to a positive constant."""
        if self._is_large_plate:
            return plate_kernel(points, self.knots)
        squared = cdist(points, self.knots, "sqeuclidean")
        power = self.order + self.frequency_power - self.n_inputs / 2
        whole = math.floor(power)
        sign = (-1) ** (whole + 1)
        if power != whole:
            return sign * squared**whole * np.sqrt(squared)
        return sign * squared**whole * np.log(np.maximum(squared, 1e-300))

    def _position(self, x: Floats) -> Floats:
        return (x - self.centre[0]) / self.length

    def _cubic_means(self, x: Floats) -> Floats:
        origins = np.zeros(len(self._pieces))
        powers = mean_powers(x, self._position, self.knots[:, 0], origins, count=4)
        sums = np.einsum("jsp,jp->s", self._pieces, powers[:, ::-1])
        return np.r_[sums, powers[:, :2].sum(axis=0)]

    @property
    def _is_large_plate(self) -> bool:
        is_plate = (self.n_inputs, self.order, self.frequency_power) == (2, 2, 0)
        return is_plate and len(self.knots) >= _KNOTS_FOR_LOOP

    @cached_property
    def _plate(self) -> PlateSums:
        return PlateSums(self.knots, self.delta)

    @cached_property
    def _pieces(self) -> Floats:
        """The sums as cubics in u: [piece, sum, power from the third down]."""
        pieces = _left_less_right(_expansion(self.knots[:, 0])[:, None] * self.delta.T)
        pieces[:2, :, [0, -1]] = 0  # exactly linear beyond the knots
        return np.ascontiguousarray(pieces.T)


def _expansion(knots: Floats) -> Floats:
    """The coefficients of u³, u², u and 1 in (u − knot)³."""
    squares = knots * knots  # A third power of negative numbers would be far slower.
    return np.array([np.ones_like(knots), -3 * knots, 3 * squares, -squares * knots])


def _left_less_right(terms: Floats) -> Floats:
    """For each gap along the last axis, ends included: the sum before it less the sum after it.

    |u − knot|³ is (u − knot)³ for the knots left of u, and minus that for the others. So in each
    gap Σ δ |u − knot|³ is one cubic, whose coefficients are these sums of δ times the expansion.
    """
    left = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
    np.cumsum(terms, axis=-1, out=left[..., 1:])
    return 2 * left - left[..., -1:]


def _order(n_variables: int, options: OptionValues) -> int:
    """The given order if the spline exists for it; else the lowest that looks smooth."""
    given = int(options.get("m", (0,))[0])
    if 2 * given > n_variables:
        return given
    return (n_variables + 1) // 2 + 1


def _is_plain_curve(margin: Margin) -> bool:
    return len(margin.axes) == 1 and margin.knots is None and margin.options.get("m", (2,)) == (2,)


def warn_of_rounding(margin: Margin, space: Space, knots: Floats) -> None:
    """For the radial bases that have no equal to fall back on."""
    if _is_lost_to_rounding(space, knots):
        notify(
            f"Rounding may spoil the smooth of {quoted(axis.title for axis in margin.axes)}, since "
            "some values lie far from the rest. Remove those, or use bs='cr' or te()."
        )


def _is_lost_to_rounding(space: Space, knots: Floats) -> bool:
    """Beside a far value, such as 999 among shares, all its functions look nearly alike."""
    values = space.basis.rows(knots.T).values
    sizes = np.linalg.norm(values, axis=1, keepdims=True)
    return not sizes.all() or bool(np.linalg.cond(values / sizes) > _WORST_CONDITION)


def _n_free(n_variables: int, options: OptionValues) -> int:
    return n_polynomials(n_variables, _order(n_variables, options))


def _mean_squares(basis: Basis, x: Floats) -> Floats:
    """These only set the functions' sizes, for which some of the rows are enough."""
    sample = x[:, :: 1 + x.shape[1] // _ROWS_FOR_SCALING]
    n_rows = sample.shape[1]
    total = np.zeros(basis.size)
    for batch in batches(n_rows, VALUES_IN_BATCH // basis.width):
        values = basis.rows(sample[:, batch]).values
        total += np.einsum("wn,wn->w", values, values)
    return total / n_rows


def truncated(whole: ThinPlateBasis, k: int, null_space: Callable[[Floats], Floats]) -> Space:
    """The k functions that lose the least of the spline with a weight δ for every knot.

    That spline is Σ δᵢ η(|x − knotᵢ|) plus a polynomial, with the penalty δᵀEδ, where E holds
    η between the knots. Here δ is kept to the k leading eigenvectors of E, and to what is at right
    angles to the polynomials.
    """
    values, vectors = largest_eigenpairs(whole.between_knots(k), k)
    constraints = polynomials(whole.knots, whole.order).T @ vectors
    free = null_space(constraints)
    penalty, axes = linalg.eigh(free.T * values @ free)
    root = np.sqrt(np.maximum(penalty, 1e-15 * penalty.max()))[:, None] * axes.T
    root = np.pad(root, ((0, 0), (0, len(constraints))))
    return Space(replace(whole, delta=vectors @ free), np.eye(k), root)


def _null_space_by_rq(constraints: Floats) -> Floats:
    n_constraints, k = constraints.shape
    return linalg.rq(constraints[::-1])[1][: k - n_constraints].T


def _without_polynomials(space: Space, margin: Margin) -> Space:
    """The penalised functions, each less its mean. The constant is the first of the others."""
    count = len(space.root)
    functions = np.array(space.functions[:, :count])
    functions[count] -= margin.mean(space.basis.means) @ functions
    return Space(space.basis, functions, space.root[:, :count], needs_centring=False)
