"""Whether each smooth's basis is large enough, and whether other terms could mimic it."""

import contextlib

import numpy as np
import pandas as pd
from scipy import linalg, special
from scipy.spatial import KDTree

from ...drawing.scatter import thin
from ...runtime.arrays import Floats
from ...runtime.progress import checkpoint
from ..fitting.cholesky import factorise
from ..fitting.penalties import Penalty
from ..model.fit import Fit
from ..model.structured import Matrix
from ..model.terms import Chunk, values_at
from .tables import typed_frame

_MOST_ROWS = 5000


def basis_check(fit: Fit, training: Chunk, eta: Floats, edf: Floats) -> pd.DataFrame:
    """A `k_index` below 1 means that neighbours' residuals are alike, so a pattern is left.

    Other things cause that too, so a basis is `too_small` only if it is also nearly used up.
    """
    # Shuffled, so that ties do not come in time order and bring its correlation with them.
    sample = np.random.default_rng(0).permutation(thin(np.arange(len(training.y)), _MOST_ROWS))
    y = training.y[sample]
    w = training.weights[sample]
    eta = eta[:, sample]
    p = fit.family.from_predictors(eta)
    score, information = fit.family.in_predictors(y, eta, p, fit.theta, w, expected=True)
    residuals = score / np.sqrt(np.maximum(np.einsum("kki->ki", information), 1e-300))
    rows = []
    for term, place in fit.design.places():
        if term.kind != "smooth" or not term.size or any(e.levels for e in term.shown_inputs):
            continue
        x = values_at(training.encoded, term.inputs, sample, len(y))
        own = residuals[term.predictor]
        if term.by is not None and term.inputs[-1].levels:
            x, own = x[:, x[-1] == term.by], own[x[-1] == term.by]
        k_index, p_value = _neighbour_test(x[: len(term.shown_inputs)], own)
        used = edf[place].sum() / term.size
        is_used_up = used > 0.9 or (used > 0.8 and p_value < 0.05)
        too_small = term.can_grow and bool(term.sp) and is_used_up
        rows.append((term.label, term.size, edf[place].sum(), k_index, p_value, too_small))
    return typed_frame(
        rows, term=object, k=int, edf=float, k_index=float, p_value=float, too_small=bool
    )


def _neighbour_test(x: Floats, residuals: Floats) -> tuple[float, float]:
    """One less the correlation of neighbours' residuals, and the p-value of that correlation."""
    n = len(residuals)
    if n < 10:
        return np.nan, np.nan
    residuals = residuals - residuals.mean()
    if not residuals.any():
        return np.nan, np.nan
    if len(x) == 1:
        order = np.argsort(x[0], kind="stable")
        pairs = np.column_stack([order[:-1], order[1:]])
    else:
        points = x.T / np.maximum(x.std(axis=1), 1e-300)
        points = points + np.random.default_rng(0).normal(0, 1e-6, points.shape)
        nearest = KDTree(points).query(points, 4)[1][:, 1:]
        pairs = np.column_stack([np.arange(n).repeat(3), nearest.ravel()])
        # Each pair once. Single numbers sort far quicker than rows.
        codes = np.sort(pairs.min(axis=1) * n + pairs.max(axis=1))
        pairs = np.column_stack(np.divmod(codes[np.diff(codes, prepend=-1) > 0], n))
    residuals = residuals / np.abs(residuals).max()
    correlation = float(np.mean(residuals[pairs].prod(axis=1)) / np.mean(residuals**2))
    return 1 - correlation, float(special.ndtr(-correlation * np.sqrt(len(pairs))))


def concurvity(fit: Fit, gram: Matrix) -> pd.DataFrame:
    """The share of a smooth that the other terms can express: at `worst`, and as `observed`.

    A grouped term has neither, but counts among the others.
    """
    squares = np.where(gram.diagonal() > 0, gram.diagonal(), 1)
    inverse, ridge = _ridged_inverse(gram, squares)
    rows: list[tuple[object, ...]] = []
    for term, place in fit.design.places():
        if term.is_parametric:
            continue
        if term.slots is not None or not term.size:
            rows.append((term.label, np.nan, np.nan))
            continue
        checkpoint()
        scale = np.sqrt(squares[place])
        unit = gram[place, place] / np.outer(scale, scale)
        # The inverse of the term's block of the inverse is what the others leave of it.
        block = inverse[place, place] * np.outer(scale, scale)
        root = linalg.cholesky(unit + ridge * np.eye(len(unit)))
        inflation = np.linalg.eigvalsh(root @ block @ root.T)[-1]
        beta = fit.beta[place] * scale
        beta = beta / (np.abs(beta).max() or 1)
        left = beta @ np.linalg.solve(block, beta) / (np.sum((root @ beta) ** 2) or 1)
        rows.append((term.label, *np.clip([1 - 1 / inflation, 1 - left], 0, 1)))
    return typed_frame(rows, term=object, worst=float, observed=float)


def _ridged_inverse(gram: Matrix, squares: Floats) -> tuple[Matrix, float]:
    """With the share of its diagonal that had to be added.

    A variable with wild outliers leaves columns that rounding has made less than dependent.
    """
    for ridge in np.logspace(-9, 0, 10):
        with contextlib.suppress(linalg.LinAlgError):
            return factorise(gram, Penalty.ridge(ridge * squares)).inverse(), ridge
    raise linalg.LinAlgError("The cross-products are not finite.")
