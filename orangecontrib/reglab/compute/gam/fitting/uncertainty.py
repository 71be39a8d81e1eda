"""What estimating the smoothness adds to the coefficients' covariance.

This is equation 7 of Wood, Pya and Säfken (2016). Write a posterior draw as β(ρ) + W(ρ)z, where
W Wᵀ = V and z is standard normal. The uncertainty of ρ then adds one term through β, and one
through W. The second depends on which root W is. It is mgcv's: triangular in mgcv's coefficients.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from ...runtime.arrays import Floats, Indices
from ...runtime.messages import notify
from ...runtime.progress import checkpoint
from ..model.design import Design
from ..model.structured import Arrow, BlocksAndLowRank, Matrix, entrywise_times, outer_like
from .cholesky import ArrowCholesky, with_diagonal
from .penalties import Penalties, Penalty
from .quadratic import Point

# Less curvature than this is rounding, on a plateau.
_FLAT = 1e-7
# A penalty that leaves its coefficients less than this many degrees of freedom has removed them.
_REMOVED = 1e-5
_LEFT_AT_EDGE = 1e-3
_FAINT = 0.03
# For a term that has all but vanished, a line along rho overstates how much its EDF varies.
_FEWEST_BAND_DF = 10.0


@dataclass(frozen=True)
class Curvature:
    """How REML and the coefficients depend on the estimated rho, and then on any theta."""

    hessian: Floats
    sensitivity: Floats  # (coefficients, estimates)

    @classmethod
    def of(cls, point: Point, penalties: Penalties) -> "Curvature":
        """That of a quadratic likelihood, with no theta."""
        free = penalties.estimated
        return cls(point.hessian[np.ix_(free, free)], point.sensitivity[:, free])


@dataclass(frozen=True)
class Shrinkage:
    """For each direction, its part of tr(VS) and of tr(VSVS).

    With F = VH = I − VS, the EDF is tr F, and the tests' reference df is tr(2F − F²). So each is
    the number of coefficients less one of those traces.
    """

    once: Floats
    twice: Floats

    @classmethod
    def of(cls, inverse: Matrix, penalty: Penalty) -> "Shrinkage":
        spread = penalty.directions.covariance(inverse)
        weights = penalty.weights
        return cls(
            weights * spread.diagonal(), weights * entrywise_times(spread, spread, weights[None])[0]
        )

    def edf(self, penalties: Penalties) -> Floats:
        """Of each coefficient. Rounding cannot take it out of range."""
        return np.clip(1 - penalties.directions.shared_out(self.once), 0, 1)

    def reference_df(self, penalties: Penalties) -> Floats:
        return np.clip(1 - penalties.directions.shared_out(self.twice), 0, 1)

    def left_by_each(self, penalties: Penalties, rho: Floats) -> Floats:
        """The degrees of freedom that each penalty leaves of those that it reaches."""
        return penalties.log_determinant(rho).gradient - penalties.shares(rho) @ self.once


def added_covariances(
    design: Design,
    information: Matrix,
    inverse: Matrix,
    penalties: Penalties,
    rho: Floats,
    shrinkage: Shrinkage,
    curvature: Curvature,
) -> tuple[Matrix, Matrix]:
    """The two terms. The second has the units of (H + S)⁻¹."""
    sizes, axes = np.linalg.eigh(curvature.hessian)
    is_curved = sizes > _FLAT
    shifts = curvature.sensitivity @ (axes[:, is_curved] / np.sqrt(sizes[is_curved]))
    through_beta = outer_like(inverse, shifts, shifts)

    if not penalties.estimated.any():
        return through_beta, through_beta * 0
    rho, left = _at_edge_of_plateau(design, penalties, rho, shrinkage)
    try:
        changes = _changes(penalties, rho, _rho_covariance(design, penalties, curvature), left)
        if isinstance(information, Arrow):
            return through_beta, _through_arrow(design, information, penalties.total(rho), changes)
        return through_beta, _through_root(
            design, np.asarray(information), penalties.total(rho), changes
        )
    except linalg.LinAlgError:
        # The fit itself stands, so a missing correction must not cost it.
        notify("Some terms are nearly redundant, so AIC and whole-curve bands are approximate.")
        return through_beta, through_beta * 0


def band_degrees_of_freedom(
    design: Design,
    penalties: Penalties,
    rho: Floats,
    curvature: Curvature,
    shrinkage: Shrinkage,
    residual_df: float,
) -> dict[str, float]:
    """For each term, Satterthwaite's 2 / Var(log v), where v is its mean posterior variance.

    That is in proportion to the dispersion and to the term's EDF. With F = (H + S)⁻¹H, a
    penalty's rho lowers the EDF at the rate of its share of F − F², the reference df less the EDF.
    """
    by_direction = penalties.shares(rho)[penalties.estimated] * (shrinkage.once - shrinkage.twice)
    rates = penalties.directions.shared_out(by_direction)
    edf = shrinkage.edf(penalties)
    covariance = _rho_covariance(design, penalties, curvature)
    degrees = {}
    for term, place in design.places():
        slopes = rates[:, place].sum(axis=1) / max(edf[place].sum(), 1e-6)
        variance = slopes @ covariance @ slopes + 2 / residual_df
        degrees[term.label] = max(float(2 / variance), _FEWEST_BAND_DF)
    return degrees


def _rho_covariance(design: Design, penalties: Penalties, curvature: Curvature) -> Floats:
    """With mgcv's priors, which keep the variance of a rho on its plateau finite."""
    prior_precision = 1 / 10 if design.n_predictors == 1 else 1 / 50
    sizes, axes = np.linalg.eigh(curvature.hessian)
    rho_axes = axes[: penalties.estimated.sum()]
    return rho_axes / (np.maximum(sizes, 0) + prior_precision) @ rho_axes.T


def _at_edge_of_plateau(
    design: Design, penalties: Penalties, rho: Floats, shrinkage: Shrinkage
) -> tuple[Floats, Floats]:
    """A tensor's W keeps turning along a plateau, so take it about where mgcv's search stops.

    Also gives the degrees of freedom that each penalty leaves there.
    """
    is_shared = np.zeros(len(rho), dtype=bool)
    for places in design.sp_places:
        is_shared[places] = len(places) > 1
    left = np.maximum(shrinkage.left_by_each(penalties, rho), 1e-14)
    is_moved = is_shared & penalties.estimated & (left < _LEFT_AT_EDGE)
    # On a plateau, what a penalty leaves is in inverse proportion to its weight.
    moved = np.where(is_moved, rho + np.log(left / _LEFT_AT_EDGE), rho)
    return moved, np.where(is_moved, _LEFT_AT_EDGE, left)


def _changes(penalties: Penalties, rho: Floats, rho_covariance: Floats, left: Floats) -> Floats:
    """Independent changes of S, as shares of each direction's weight, that rho may make.

    Each moves few penalties, once faint correlations are dropped.
    """
    matters = left[penalties.estimated] > _REMOVED
    moves = np.linalg.cholesky(rho_covariance[np.ix_(matters, matters)]).T
    moves[np.abs(moves) < _FAINT * np.linalg.norm(moves, axis=0)] = 0
    return moves @ penalties.shares(rho)[penalties.estimated][matters]


def _through_root(design: Design, information: Floats, penalty: Penalty, changes: Floats) -> Floats:
    root, starts = _triangular_root(design, penalty.added_to(information))
    for each in penalty.directions.mixtures:
        starts = np.r_[starts, np.full(len(each.matrix), starts[each.coefficients.start])]
    return _sandwiched(root, _turns_of_root(root, starts, penalty, changes))


def _through_arrow(
    design: Design, information: Arrow, penalty: Penalty, changes: Floats
) -> BlocksAndLowRank:
    """The groups' own blocks, and the other terms' columns of W, without what lies between."""
    inverse = ArrowCholesky(information, penalty).inverse()
    others = inverse.others
    back = linalg.solve_triangular(inverse.left[others], np.eye(len(others)))
    root = inverse.left @ back @ _triangular_root(design.ungrouped, back.T @ back)[0]
    starts = np.zeros(len(penalty.weights), dtype=np.intp)
    middle = _turns_of_root(root, starts, penalty, changes)

    weights = penalty.weights[inverse.own]
    transposed = np.linalg.inv(np.linalg.cholesky(with_diagonal(information.blocks, weights)))
    roots = transposed.transpose(0, 2, 1)
    blocks = np.zeros_like(roots)
    for change in changes[:, inverse.own]:
        whole = transposed @ ((change * weights).reshape(len(roots), -1, 1) * roots)
        shifts = roots @ (np.triu(whole) + np.triu(whole, 1)) / 2
        blocks += shifts @ shifts.transpose(0, 2, 1)
    return replace(inverse, blocks=blocks, left=root @ middle, right=root)


def _turns_of_root(root: Floats, starts: Indices, penalty: Penalty, changes: Floats) -> Floats:
    """A change dS of the penalty changes W by −W Φ(Wᵀ dS W). This is the sum of the ΦΦᵀ.

    Φ keeps a matrix's upper triangle and half of its diagonal. Single precision is ample for a
    small correction, and twice as fast.
    """
    unit_root = (np.sqrt(penalty.weights)[:, None] * penalty.directions.of(root)).astype(np.float32)
    total = np.zeros((root.shape[1],) * 2, dtype=np.float32, order="F")
    for change in changes.astype(np.float32):
        checkpoint()
        moved = np.flatnonzero(change)
        if not len(moved):
            continue
        start = starts[moved].min()
        rows = unit_root[moved, start:]
        # It is symmetric, and LAPACK takes the transpose with no copy and reads only its top half.
        half = ((rows.T * change[moved]) @ rows).T
        half[np.diag_indices_from(half)] /= 2
        total[start:, start:] += lapack.slauum(half, overwrite_c=True)[0]
    return np.triu(total) + np.triu(total, 1).T


def _sandwiched(root: Floats, middle: Floats) -> Floats:
    """W M Wᵀ in single precision, for which the rows of W are scaled to a length of one."""
    errors = np.linalg.norm(root, axis=1)
    unit_root = (root / errors[:, None]).astype(np.float32)
    added = (unit_root @ middle @ unit_root.T).astype(float)
    return (added + added.T) / 2 * np.outer(errors, errors)


def _triangular_root(design: Design, precision: Floats) -> tuple[Floats, Indices]:
    """W, with its columns in mgcv's order, and the column at which each row's term starts."""
    places = sorted(
        design.places(), key=lambda pair: (pair[0].predictor, not pair[0].is_parametric)
    )
    order = np.concatenate([np.arange(place.start, place.stop) for _, place in places])
    cholesky = linalg.cholesky(precision[np.ix_(order, order)])
    root = lapack.dtrtri(cholesky, overwrite_c=True)[0]
    starts = np.empty(len(order), dtype=np.intp)
    start = 0
    for term, _ in places:
        own = slice(start, start + term.size)
        if term.to_mgcv is not None:
            # Turn the term's columns of W until they are triangular in mgcv's coefficients.
            turn = linalg.rq(term.to_mgcv @ root[own, own], mode="economic", check_finite=False)[1]
            root[: own.stop, own] = root[: own.stop, own] @ turn.T
        starts[own], start = start, own.stop
    back = np.argsort(order)
    return root[back], starts[back]


def without_negative_curvature(design: Design, information: Floats, penalty: Penalty) -> Floats:
    """The observed information, with any negative eigenvalues raised to zero.

    Only the penalty gives such a direction a maximum, and it would count negative degrees of
    freedom. As in mgcv, the eigenvalues are those for the eigenvectors of each term's penalty,
    scaled to give H + S a unit diagonal.
    """
    basis = np.eye(len(information))
    for term, place in design.places():
        if term.to_mgcv is not None and term.sp:
            basis[place, place] = _penalty_axes(term.to_mgcv, term.diagonals)
    turned = basis.T @ information @ basis
    scale = np.sqrt(np.abs(np.diag(turned) + penalty.weights @ penalty.directions.of(basis) ** 2))
    sizes, axes = linalg.eigh(turned / np.outer(scale, scale))
    if sizes[0] >= 0:
        return information
    negative = np.linalg.solve(basis.T, scale[:, None] * axes[:, sizes < 0])
    return information - negative * sizes[sizes < 0] @ negative.T


def _penalty_axes(to_mgcv: Floats, penalties: Floats) -> Floats:
    """Our coefficients for each eigenvector of the term's penalty in mgcv's coefficients."""
    is_penalised = penalties.any(axis=0)
    lengths = np.sqrt(np.where(is_penalised, penalties.sum(axis=0), 1))
    axes = np.diag(1 / lengths)
    if is_penalised.any():
        turn = linalg.svd(to_mgcv[:, is_penalised] / lengths[is_penalised], full_matrices=False)[2]
        axes[:, is_penalised] = axes[:, is_penalised] @ turn.T
    return axes
