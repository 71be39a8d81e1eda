"""P-values of terms: parametric ones, smooths, and those that a penalty can remove whole."""

import functools

import numpy as np
from scipy import linalg, optimize, special

from ...runtime.arrays import Floats, Mask
from ..fitting import Solution
from ..fitting.cholesky import Cholesky, with_diagonal
from ..fitting.penalties import Penalty
from ..model.design import Design
from ..model.structured import Arrow, BlocksAndLowRank, by_blocks

KNOWN_DISPERSION_DF = 1e9
_QUADRATURE_NODES = 48


def parametric_p_value(beta: Floats, covariance: Floats, residual_df: float) -> float:
    """The Wald test that all of a term's coefficients are zero."""
    statistic = beta @ linalg.pinvh(covariance) @ beta
    return float(special.fdtrc(len(beta), residual_df, statistic / len(beta)))


def smooth_p_value(
    beta: Floats, covariance: Floats, gram: Floats, rank: float, residual_df: float
) -> float:
    """The Wald test on the `rank` best determined directions of a smooth's fitted values.

    With RᵀR for the term's `gram`, the fitted values Rβ have the covariance RVRᵀ. Its eigenvectors,
    from the largest variance down, give scores z₁, z₂, … that are standard normal if the term is
    zero. A rank of k + ν, with ν below 1, has the statistic (Wood 2013)

        z₁² + … + zₖ² + ν zₖ₊₁² ± √(2ν(1 − ν)) zₖ zₖ₊₁.

    It has the mean and the variance of a χ² of that rank. Its last three terms are aχ²₁ + bχ²₁,
    where a and b are (1 + ν ± √(1 − ν²)) / 2.
    """
    root = _root(gram)
    variances, directions = np.linalg.eigh(root @ covariance @ root.T)
    usable = np.flatnonzero(variances > 1e-14 * variances.max())[::-1]
    scores = (root @ beta @ directions)[usable] / np.sqrt(variances[usable])
    whole, fraction = divmod(float(np.clip(rank, 1, len(scores))), 1)
    k = int(whole)
    statistic = float(scores[:k] @ scores[:k])
    if fraction == 0:
        return float(special.fdtrc(k, residual_df, statistic / k))
    statistic += fraction * scores[k] ** 2
    # The directions' signs are arbitrary, so average over both signs of their product.
    cross = np.sqrt(2 * fraction * (1 - fraction)) * scores[k - 1] * scores[k]
    tails = [_tail(statistic + sign * cross, k, fraction, residual_df) for sign in (1, -1)]
    return float(np.mean(tails))


def _root(gram: Floats) -> Floats:
    """Any R will do, and Cholesky's is the cheapest where the matrix has one."""
    try:
        return np.linalg.cholesky(gram).T
    except np.linalg.LinAlgError:
        sizes, axes = np.linalg.eigh(gram)
        return (axes * np.sqrt(np.maximum(sizes, 0))).T


def _tail(statistic: float, k: int, fraction: float, residual_df: float) -> float:
    """P(χ²ₖ₋₁ + aχ²₁ + bχ²₁ > statistic · χ²ᵣ / r), for r residual degrees of freedom.

    The left side is χ²ₖ₊₁ times an independent multiplier that depends on a direction.
    Averaging F tails over the directions keeps even tiny p-values accurate.
    """
    middle = (1 + fraction) / 2
    spread = np.sqrt(1 - fraction**2) / 2
    angles = (np.arange(_QUADRATURE_NODES) + 0.5) * np.pi / _QUADRATURE_NODES
    in_plane = middle + spread * np.cos(angles)
    # The share of the squared length in the plane of the last two is Beta(1, (k − 1) / 2).
    share: Floats = np.ones(1)
    weights: Floats = np.ones(1)
    if k > 1:
        nodes, weights = _jacobi_rule(k)
        share = (nodes + 1) / 2
    multiplier = 1 + share[:, None] * (in_plane - 1)
    scaled = max(statistic, 0) / multiplier
    if residual_df >= KNOWN_DISPERSION_DF:  # The F tail would be the same, and is far slower.
        tails = special.chdtrc(k + 1, scaled)
    else:
        tails = special.fdtrc(k + 1, residual_df, scaled / (k + 1))
    return float(np.average(tails.mean(axis=1), weights=weights))


@functools.cache
def _jacobi_rule(k: int) -> tuple[Floats, Floats]:
    return special.roots_jacobi(_QUADRATURE_NODES, (k - 3) / 2, 0)


class ShrunkTerms:
    """Tests terms that a penalty can remove whole (Wood 2013b).

    The Wald test would almost never reject, since such an estimate is shrunk with its standard
    error. The statistic is mgcv's quadratic form in the term's coefficients. Its distribution
    takes the other random effects as random, and all else as fixed.
    """

    def __init__(self, design: Design, solution: Solution, dispersion: float) -> None:
        """`dispersion` turns the solution's inverse into a covariance."""
        self._solution = solution
        self._dispersion = dispersion
        self._penalty = solution.penalties.total(solution.rho)
        kinds = [
            bool(term.sp) and (term.kind == "random" or term.slots is not None)
            for term in design.terms
        ]
        self._is_random = np.repeat(kinds, [term.size for term in design.terms])

    def p_value(self, place: slice, residual_df: float) -> float:
        """Of the term whose coefficients are at this place."""
        solution = self._solution
        is_random = self._is_random.copy()
        is_random[place] = False
        # How the term's estimate follows the score, and how it follows the other random effects.
        rows = solution.inverse[place]
        influence = rows @ solution.information
        leaks = influence[:, is_random] / self._prior_roots(is_random)
        null_covariance = influence @ rows.T + leaks @ leaks.T
        weight = self._weight(place, is_random)
        scale = np.sqrt(np.diag(weight))
        root = linalg.cholesky(weight / np.outer(scale, scale) + 1e-12 * np.eye(len(scale))) * scale
        statistic = float(np.sum((root @ solution.beta[place]) ** 2)) / self._dispersion
        variances = np.maximum(np.linalg.eigvalsh(root @ null_covariance @ root.T), 0)
        return _tail_of_squares(statistic, variances, residual_df)

    def _weight(self, place: slice, is_random: Mask) -> Floats:
        """The quadratic form's matrix. With no other random effect, the posterior precision."""
        solution = self._solution
        if not is_random.any():
            return _precision(solution.inverse[place, place])
        kept = np.flatnonzero(~is_random)
        cross = solution.information[np.ix_(kept, is_random)] / self._prior_roots(is_random)
        matrix = solution.information[np.ix_(kept, kept)] + cross @ cross.T
        own = (kept >= place.start) & (kept < place.stop)
        covariance = _inverse(self._penalty.added_to(matrix, kept), 0.0)
        return _precision(covariance[np.ix_(own, own)])

    def _prior_roots(self, is_random: Mask) -> Floats:
        return np.sqrt(self._penalty.on_coefficients[is_random])


def grouped_p_value(solution: Solution, dispersion: float, edf: float, residual_df: float) -> float:
    """The same test for a term with very many groups, with all other terms taken as fixed.

    Its statistic is βᵀV⁻¹β, for the term's block of V. With nothing between the groups, the
    variances of its squares would be each block's eigenvalues of (H + S)⁻¹H. They are scaled down
    to the term's EDF, for the few that the other terms take.
    """
    information, inverse = solution.information, solution.inverse
    assert isinstance(information, Arrow)
    assert isinstance(inverse, BlocksAndLowRank)
    penalty = solution.penalties.total(solution.rho)
    beta = solution.beta[information.own]
    precisions = with_diagonal(information.blocks, penalty.weights[information.own])
    border = information.cross.T @ beta
    taken = border @ _inverse(penalty.added_to(information.dense, information.others), 0.0) @ border
    statistic = float(beta @ by_blocks(precisions, beta) - taken) / dispersion
    roots = np.linalg.cholesky(inverse.blocks)
    shares = np.linalg.eigvalsh(roots.transpose(0, 2, 1) @ information.blocks @ roots).ravel()
    shares = np.maximum(shares, 0)
    return _tail_of_squares(statistic, shares * edf / (shares.sum() or 1), residual_df)


def _tail_of_squares(statistic: float, variances: Floats, residual_df: float) -> float:
    """Of normal squares with these variances, over an estimate of the dispersion."""
    if not (statistic > 0 and variances.max() > 0):
        return 1.0
    weights = np.r_[variances, -statistic / residual_df] / variances.max()
    return _chance_positive(weights, np.r_[np.ones(len(variances)), residual_df])


def _precision(covariance: Floats) -> Floats:
    return _inverse(covariance, 1e-13)


def _inverse(matrix: Floats, relative_ridge: float) -> Floats:
    return Cholesky(matrix, Penalty.ridge(relative_ridge * np.diag(matrix))).inverse()


def _chance_positive(weights: Floats, counts: Floats) -> float:
    """P(Σ weights · χ²(counts) > 0), by Barndorff-Nielsen's saddlepoint formula.

    The sum has the cumulant function K(t) = −Σ counts · log(1 − 2t · weights) / 2. Where K′(t) = 0,
    let w = sign(t) √(2(tK′ − K)) and v = t √K″. The chance is about Φ(−w − log(v/w) / w).
    The largest weight must be 1.
    """

    def slope(t: float) -> float:
        return float(counts @ (weights / (1 - 2 * t * weights)))

    poles = (1 - 1e-14) / (2 * weights.min()), (1 - 1e-14) / 2
    t = optimize.brentq(slope, *poles, maxiter=500)
    if abs(t) <= 1e-4:  # The formula is 0/0 at the mean.
        t = 1e-4
    scaled = weights / (1 - 2 * t * weights)
    w_squared = counts @ np.log1p(-2 * t * weights) + 2 * t * counts @ scaled
    w = np.sign(t) * np.sqrt(max(w_squared, 1e-300))
    v = t * np.sqrt(2 * counts @ scaled**2)
    return float(special.ndtr(-w - np.log(v / w) / w))
