"""A table's features in the order of how much each tells about its target."""

import numpy as np
from Orange.data import Table, Variable
from scipy import sparse

from ..compute.data.strength import explained_shares
from ..compute.drawing.scatter import thin

# It runs between two paints of a window.
_MOST_ROWS = 2000
_FEWEST_ROWS = 300
_MOST_CELLS = 200_000
_VALUES_FOR_A_CURVE = 7


def strongest_first(data: Table, coarse_last: bool = True) -> list[Variable]:
    """Numbers of very few values can come last, since they make no curve.

    Without one target, the features keep the table's order.
    """
    features = data.domain.attributes
    if len(data.domain.class_vars) != 1 or not features:
        return list(features)
    n_rows = int(np.clip(_MOST_CELLS // len(features), _FEWEST_ROWS, _MOST_ROWS))
    rows = thin(np.arange(len(data)), n_rows)
    x = data.X[rows].toarray() if sparse.issparse(data.X) else data.X[rows]
    y = np.asarray(data.get_column(data.domain.class_var), dtype=float)[rows]
    are_factors = [each.is_discrete for each in features]
    shares = explained_shares(x, are_factors, y).round(12)
    n_values = 1 + (np.diff(np.sort(x, axis=0), axis=0) > 0).sum(axis=0)
    is_coarse = (n_values < min(_VALUES_FOR_A_CURVE, len(rows) / 3)) & ~np.array(are_factors)
    return [features[place] for place in np.lexsort((-shares, is_coarse & coarse_last))]
