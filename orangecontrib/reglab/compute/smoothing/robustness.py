"""Cleveland's bisquare reweighting, which lets a smoother ignore outliers."""

import numpy as np

from ..runtime.arrays import Floats

# Not quite zero, so that a window of nothing but outliers still has a fit.
_NO_WEIGHT = 1e-30


def bisquare_weights(residuals: Floats, y_scale: float) -> Floats:
    """Weights that reach zero at six times the median absolute residual."""
    size = _relative_size(residuals, y_scale)
    # R rounds the two ends in this way.
    return np.select([size <= 0.001, size > 0.999], [1.0, _NO_WEIGHT], (1 - size**2) ** 2)


def pseudo_residuals(
    residuals: Floats, weights: Floats, robustness: Floats, y_scale: float
) -> Floats:
    """Residuals with the variance that a robust fit's errors act with: ψ(r) / mean ψ′(r)."""
    size = _relative_size(residuals * np.sqrt(weights / weights.mean()), y_scale)
    slope = np.mean(np.sqrt(robustness) * (1 - 5 * size**2), where=robustness > _NO_WEIGHT)
    slope *= np.mean(robustness > _NO_WEIGHT)
    return robustness * residuals / slope if slope > 0 else residuals


def _relative_size(residuals: Floats, y_scale: float) -> Floats:
    # Without the floor, an exact fit would be reweighted by its rounding errors.
    limit = max(6 * float(np.median(np.abs(residuals))), 1e-10 * y_scale)
    return np.abs(residuals) / limit
