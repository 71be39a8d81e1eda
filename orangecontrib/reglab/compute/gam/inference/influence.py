"""How far each row, or each group of rows, moves a fit (Cook 1977; Pregibon 1981).

With the smoothness held, leaving out rows with the columns X, the scores s and the information W
moves the coefficients by −VXᵀ(I − WXVXᵀ)⁻¹s, to first order. Cook's distance is the square of that
move in standard errors, for each effective degree of freedom.
"""

import numpy as np
import pandas as pd
from scipy import linalg

from ...runtime.arrays import Floats, Indices
from ...runtime.messages import InputError
from ...runtime.progress import checkpoint
from ..model.fit import Fit

_MOST_COEFFICIENTS = 2000


def row_influence(fit: Fit, frame: pd.DataFrame, weights: Floats, edf: float) -> pd.DataFrame:
    eta, covariances = fit.predictors_and_covariances(frame)
    score, information = _derivatives(fit, frame, eta, weights)
    is_known = np.isfinite(score).all(axis=1) & (weights > 0)
    variance = covariances.transpose(2, 0, 1)[is_known]
    hat = information[is_known] @ variance
    pull = np.linalg.pinv(np.eye(len(eta)) - hat, 0) @ score[is_known, :, None]
    figures = np.full((len(frame), 2), np.nan)
    figures[is_known, 0] = np.einsum("ikk->i", hat)
    figures[is_known, 1] = (pull * (variance @ pull)).sum(axis=(1, 2)) / edf
    if fit.family.has_dispersion and len(fit.theta) == 1:  # R takes Pearson's estimate of it.
        squares = score[is_known, 0] ** 2 / information[is_known, 0, 0]
        figures[:, 1] *= max(is_known.sum() - edf, 1) / squares.sum()
    # The fit passes through a row that has a coefficient to itself, whatever its response.
    figures[figures[:, 0] > len(eta) - 1e-8, 1] = np.nan
    return pd.DataFrame(figures, frame.index, ["leverage", "cooks_distance"])


def group_influence(fit: Fit, frame: pd.DataFrame, weights: Floats, groups: Indices) -> Floats:
    """Each group's distance. It leaves out random effects, since a group always moves its own."""
    design = fit.design
    if design.size > _MOST_COEFFICIENTS:
        raise InputError(f"Groups can be left out of up to {_MOST_COEFFICIENTS:,} coefficients.")
    score, information = _derivatives(fit, frame, fit.predictors(frame), weights)
    is_known = np.isfinite(score).all(axis=1) & (weights > 0)
    covariance, encoded = np.asarray(fit.covariance), design.encode(frame)
    random = set(design.groups)
    is_common = np.concatenate([[random.isdisjoint(t.inputs)] * t.size for t in design.terms])
    precision = linalg.pinvh(covariance[np.ix_(is_common, is_common)])
    distances = np.full(groups.max() + 1, np.nan)
    for group in np.unique(groups[is_known]):
        checkpoint(group / len(distances))
        rows = np.flatnonzero(is_known & (groups == group))
        columns = np.zeros((len(rows), design.n_predictors, design.size))
        for term, place in design.places():
            values = np.reshape([encoded[each][rows] for each in term.inputs], (-1, len(rows)))
            columns[:, term.predictor, place] = term.columns(values)
        weighted = (information[rows] @ columns).reshape(-1, design.size)
        x, own = columns.reshape(-1, design.size), score[rows].ravel()
        if len(x) < design.size:
            half = covariance @ x.T
            move = half @ linalg.lstsq(np.eye(len(x)) - weighted @ half, own, 1e-9)[0]
        else:
            rest = np.eye(design.size) - covariance @ x.T @ weighted
            move = linalg.lstsq(rest, covariance @ (own @ x), 1e-9)[0]
        distances[group] = move[is_common] @ precision @ move[is_common] / is_common.sum()
    return distances


def _derivatives(
    fit: Fit, frame: pd.DataFrame, eta: Floats, weights: Floats
) -> tuple[Floats, Floats]:
    """Each row's score and expected information, with the rows first."""
    family, y = fit.observations(frame)
    if not family.has_distribution:
        raise InputError("A model of quantiles or expectiles has no Cook's distance.")
    is_known = np.isfinite(y + weights + eta.sum(axis=0))
    score = np.full((len(y), len(eta)), np.nan)
    information = np.zeros((len(y), len(eta), len(eta)))
    eta = eta[:, is_known]
    own = family.in_predictors(
        y[is_known], eta, family.from_predictors(eta), fit.theta, weights[is_known], expected=True
    )
    score[is_known], information[is_known] = own[0].T, own[1].transpose(2, 0, 1)
    return score, information
