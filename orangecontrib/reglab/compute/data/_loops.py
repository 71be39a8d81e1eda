"""The loop of the risk sets."""

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled


@compiled
def running_sums(
    values: Floats, factors: Floats, strata: Floats, places: Indices, step: int, out: Floats
) -> None:
    """Sum the rows times their factors, forwards or backwards, and start again in each stratum.

    A row's running sum goes to its place in `out`, unless that is negative.
    """
    total, before = out[0] * 0, -1.0
    for count in range(len(values)):
        row = count if step > 0 else len(values) - 1 - count
        if strata[row] != before:
            total[:] = 0
            before = strata[row]
        for column in range(len(total)):
            total[column] += factors[row] * values[row, column]
        if places[row] >= 0:
            for column in range(len(total)):
                out[places[row], column] = total[column]
