"""A local regression's fit alone at many points of one predictor: straight lines between some."""

import numpy as np

from ..runtime.arrays import Floats
from .local_regression import FIT, LocalRegression

# The two points that check a line then cut it in three, which cuts its error much further.
_TOLERANCE = 6e-4
# One point would miss the error of a line across an inflection.
_THIRDS = np.array([[1 / 3], [2 / 3]])
# A longer line could pass its check and yet miss a bump.
_LINES_A_RADIUS = 4


def fit_along_line(regression: LocalRegression, line: Floats, y_scale: float) -> Floats:
    """The fit at sorted distinct points. Lines are cut until exact fits agree with them."""
    fit = np.full(len(line), np.nan)
    ends = np.array([0, len(line) - 1])
    fit[ends] = regression.evaluate(line[ends, None])[:, FIT]
    left, right = ends[:1], ends[1:]
    while (has_points := right - left > 1).any():
        left, right = left[has_points], right[has_points]
        widths = line[right] - line[left]
        probes = np.searchsorted(line, line[left] + _THIRDS * widths).clip(left + 1, right - 1)
        in_order = probes.T.ravel()
        fit[in_order] = regression.evaluate(line[in_order, None])[:, FIT]

        shares = (line[probes] - line[left]) / widths
        errors = fit[left] + shares * (fit[right] - fit[left]) - fit[probes]
        agrees = (np.abs(errors) <= _TOLERANCE * y_scale).all(axis=0)
        is_probed = (np.abs(shares - _THIRDS) < 0.1).all(axis=0)  # A gap can displace a probe.
        is_short = _LINES_A_RADIUS * widths <= regression.neighbourhoods.radii(line[left, None])
        cuts = np.column_stack([left, *probes, right])[~(agrees & is_probed & is_short)]
        left, right = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
    is_exact = ~np.isnan(fit)
    return np.interp(line, line[is_exact], fit[is_exact])
