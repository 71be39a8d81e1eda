"""Many local fits at once, from weighted sums of the same monomials.

If every window uses one origin, its normal equations are sums of fixed monomials, each weighted by
nearness. For many windows that is a matrix product, which BLAS does several times faster than a
loop that centres each window. A window too narrow for that origin is left to the loop.
"""

import itertools

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.progress import batches, stage
from .local_regression import FIT, LEVERAGE, SQUARED_NORM, VARIANCE, LocalRegression

Monomial = tuple[int, ...]  # the axes that it multiplies, in order

_POINTS_IN_RUN = 32_768
_QUERIES_IN_BATCH = 256
# Of equations with a unit diagonal. Rounding then spoils at most half the digits.
_LEAST_EIGENVALUE = 1e-7


def fits_from_moments(regression: LocalRegression, queries: Floats) -> Floats:
    """As `regression.evaluate`, for wide windows on several predictors."""
    values = np.zeros((len(queries), 5))
    for batch in batches(len(queries), _QUERIES_IN_BATCH):
        with stage(0, 0):
            values[batch] = _fits(regression, np.ascontiguousarray(queries[batch]))
    return values


def _fits(regression: LocalRegression, queries: Floats) -> Floats:
    origin = np.median(queries, axis=0)
    terms = _monomials(len(origin), regression.degree)
    products = _monomials(len(origin), 2 * regression.degree)
    places = np.array([[products.index(tuple(sorted(a + b))) for a in terms] for b in terms])
    of_x, of_y, of_squares = _moments(regression, queries, origin, products, len(terms))
    grams = of_x[:, places]
    is_sound = _are_well_conditioned(grams)

    offsets = queries[is_sound] - origin
    at_queries = np.column_stack([offsets[:, list(term)].prod(axis=1) for term in terms])
    # A row's share of the fit is its weight times its nearness times the dual polynomial.
    duals = np.linalg.solve(grams[is_sound], at_queries[..., None])[..., 0]
    values = np.zeros((len(queries), 5))
    values[is_sound, FIT] = (duals * of_y[is_sound]).sum(axis=1)
    values[is_sound, LEVERAGE] = (duals * at_queries).sum(axis=1)
    for column, moments in ((SQUARED_NORM, of_squares[0]), (VARIANCE, of_squares[-1])):
        squares = moments[is_sound][:, places]
        values[is_sound, column] = np.einsum("qi,qij,qj->q", duals, squares, duals)
    values[~is_sound] = regression.evaluate(queries[~is_sound])
    return values


def _moments(
    regression: LocalRegression,
    queries: Floats,
    origin: Floats,
    products: list[Monomial],
    n_terms: int,
) -> tuple[Floats, Floats, Floats]:
    """For each query: Σ u v m, Σ u v y m, and Σ u² s m for each s of the last two `sums`.

    Here u is a point's nearness, v its weight and m a monomial. With no prior weights the last
    two sums are the same, and only one is made.
    """
    from ._moment_loops import add_moments

    windows, points, sums = regression.neighbourhoods, regression.support, regression.sums
    radii, recipe = windows.radii(queries), _recipe(products)
    n_squared = 1 if np.array_equal(sums[2], sums[3]) else 2
    linear = np.zeros((len(queries), len(products) + n_terms))
    squared = np.zeros((len(queries), n_squared * len(products)))
    for run in batches(points.shape[1], _POINTS_IN_RUN):
        rows = points, sums, run.start, run.stop
        add_moments(*rows, origin, recipe, queries, radii, windows.weighting_code, linear, squared)
    of_squares = squared.reshape(len(queries), n_squared, -1).swapaxes(0, 1)
    return linear[:, :-n_terms], linear[:, -n_terms:], of_squares


def _are_well_conditioned(grams: Floats) -> np.ndarray:
    with np.errstate(all="ignore"):  # An empty window has zeros, and a far one may overflow.
        lengths = np.sqrt(np.diagonal(grams, axis1=1, axis2=2))
        scaled = grams / lengths[:, :, None] / lengths[:, None, :]
    scaled[~np.isfinite(scaled).all(axis=(1, 2))] = 0
    return np.linalg.eigvalsh(scaled)[:, 0] > _LEAST_EIGENVALUE


def _monomials(n_axes: int, degree: int) -> list[Monomial]:
    """Lowest degree first."""
    of_degree = (
        itertools.combinations_with_replacement(range(n_axes), own) for own in range(degree + 1)
    )
    return list(itertools.chain(*of_degree))


def _recipe(monomials: list[Monomial]) -> Indices:
    """Each as an earlier one times a coordinate."""
    steps = [(monomials.index(each[:-1]), each[-1]) for each in monomials[1:]]
    return np.array([(0, 0), *steps], dtype=np.intp)
