"""mgcv's scale for smoothing parameters, so that `sp` means the same in both."""

import numpy as np

from ...runtime.arrays import Floats
from ...runtime.progress import batches
from ..bases.basis import Space
from ..model.terms import Input, values_at
from .draft import Variables

_VALUES_FOR_UNIT = 2000
_VALUES_IN_TAIL = 100
_ROWS_FOR_UNIT = 10_000


def of_unit_norm(root: Floats) -> Floats:
    """The root of the same penalty with a 1-norm of one."""
    return root / np.sqrt(np.abs(root.T @ root).sum(axis=0).max() or 1)


def sp_unit(
    spaces: list[Space], inputs: tuple[Input, ...], variables: Variables, is_exact: bool
) -> float:
    """mgcv scales a penalty by the square of the largest absolute row sum of its term's columns.

    Where that only serves to report the smoothness, some of the rows will do.
    """
    if is_exact:
        sums = variables.each(lambda chunk: _largest_row_sum(spaces, chunk.values(inputs)))
        return max(sums) ** 2
    return _largest_row_sum(spaces, _likely_extremes(inputs, variables)) ** 2


def _likely_extremes(inputs: tuple[Input, ...], variables: Variables) -> Floats:
    """Some evenly spread values, and those at the ends or in a thin tail."""
    if len(inputs) == 1 and not inputs[0].levels:
        x = variables.distinct(inputs[0])
        spread = x[:: 1 + len(x) // _VALUES_FOR_UNIT]
        return np.r_[x[:_VALUES_IN_TAIL], spread, x[-_VALUES_IN_TAIL:]][None]
    encoded = variables.sample.encoded
    n_rows = len(variables.sample.y)
    ends = [find(encoded[each]) for each in inputs for find in (np.argmin, np.argmax)]
    rows = np.r_[np.arange(0, n_rows, 1 + n_rows // _ROWS_FOR_UNIT), ends]
    return values_at(encoded, inputs, rows, len(rows))


def _largest_row_sum(spaces: list[Space], x: Floats) -> float:
    """A tensor's row sum is the product of its margins'."""
    sums = np.ones(x.shape[1])
    first = 0
    for space in spaces:
        own = x[first : first + space.basis.n_inputs]
        first += space.basis.n_inputs
        for part in batches(len(sums), 1_000_000 // space.functions.shape[1]):
            sums[part] *= np.abs(space.basis.times(own[:, part], space.functions)).sum(axis=1)
    return float(sums.max())
