"""The inner loops of partitioning and of scoring piecewise fits.

A row is one integer: its rank along the first feature in the high half, and along the second in
the low half. A node's rows are kept in both orders, so a split needs no sorting and no look-ups.
"""

import numpy as np

from ..runtime.arrays import Floats, Indices
from ..runtime.jit import compiled

_LOW = 0xFFFFFFFF
# The columns of a node. It is a region at the depths from BORN up to SPLIT.
CHILD, AXIS, BORN, SPLIT, START, STOP, TURN = range(7)
# The columns of moments: rows, weight, means, and centred sums of products.
_N, _W, _X, _Z, _Y, _XX, _XZ, _ZZ, _XY, _ZY, _YY = range(11)
N_MOMENTS = 11
MEAN_OF_TARGET = _Y
_COLLINEAR = 1e-10
_BLOCK = 512


@compiled
def paired(
    first_order: Indices, second_order: Indices, first_rank: Indices, second_rank: Indices
) -> Indices:
    """The rows of two complete features, in the order of each."""
    rows = np.empty((2, len(first_order)), dtype=np.int64)
    for i in range(len(first_order)):
        rows[0, i] = i << 32 | second_rank[np.uint32(first_order[i])]
    # A loop of its own, so that the cache holds one table at a time.
    for i in range(len(first_order)):
        rows[1, i] = np.int64(first_rank[np.uint32(second_order[i])]) << 32 | i
    return rows


@compiled
def _first_above(
    rows: Indices, shift: int, values: Floats, start: int, stop: int, limit: float
) -> int:
    while start < stop:
        middle = (start + stop) // 2
        if values[rows[middle] >> shift & _LOW] > limit:
            stop = middle
        else:
            start = middle + 1
    return start


@compiled
def _median_place(rows: Indices, shift: int, values: Floats, start: int, stop: int) -> int:
    """The place nearest the middle at which the value changes, or an end."""
    middle = (start + stop) // 2
    value = values[rows[middle] >> shift & _LOW]
    if middle > start and values[rows[middle - 1] >> shift & _LOW] < value:
        return middle
    before = _first_above(rows, shift, values, start, middle, np.nextafter(value, -np.inf))
    after = _first_above(rows, shift, values, middle, stop, value)
    return before if before - start >= stop - after else after


@compiled
def _separate(rows: Indices, shift: int, first_right: int, spare: Indices) -> None:
    """A stable partition with no branches, which the processor could not predict."""
    left = right = np.uint64(0)
    for i in range(len(rows)):
        row = rows[i]
        goes_left = np.uint64(row >> shift & _LOW < first_right)
        rows[left], spare[right] = row, row
        left = left + goes_left
        right = right + np.uint64(1) - goes_left
    rest = rows[left:]
    for i in range(len(rest)):
        rest[i] = spare[i]


@compiled
def grow(
    rows: Indices,
    values: tuple[Floats, ...],
    n_axes: int,
    starts: Indices,
    lead: int,
    depth: int,
    least: int,
    halves: bool,
) -> tuple[Indices, Floats, Floats]:
    """Split each group of rows along each of the first `n_axes` in turn, the `lead` first.

    Splits are at medians or, with `halves`, in the middle of the range. Gives the nodes, whose
    first are the groups and whose children are neighbours; their cuts; and their bounds.
    """
    n_rows, size = starts[-1], len(starts) - 1
    most = size + 2 * min(n_rows // least, size << min(n_axes * depth, 30))
    nodes = np.empty((most, 7), dtype=np.int32)
    cuts = np.empty(most)
    bounds = np.empty((most, 4))
    spare = np.empty(n_rows + 1, dtype=np.int64)
    stack = np.empty(size + n_axes * depth + 2, dtype=np.intp)
    top = size
    for node in range(size):
        nodes[node, BORN], nodes[node, TURN] = 0, 0
        nodes[node, START], nodes[node, STOP], stack[node] = starts[node], starts[node + 1], node
        for axis in range(n_axes):
            bounds[node, 2 * axis], bounds[node, 2 * axis + 1] = values[axis][0], values[axis][-1]
    while top:
        top -= 1
        node = stack[top]
        start = int(nodes[node, START])
        stop = int(nodes[node, STOP])
        nodes[node, CHILD], nodes[node, SPLIT] = -1, depth + 1
        for turn in range(nodes[node, TURN], n_axes * depth if stop - start >= 2 * least else 0):
            axis = (lead + turn) & (n_axes - 1)  # modulo 1 or 2, without a division
            own = rows[axis]
            along = values[axis]
            shift = 32 - 32 * axis
            if halves:
                cut = (bounds[node, 2 * axis] + bounds[node, 2 * axis + 1]) / 2
                place = _first_above(own, shift, along, start, stop, cut)
                if place in (start, stop):
                    bounds[node, 2 * axis + (place == stop)] = cut
                    continue
            else:
                place = _median_place(own, shift, along, start, stop)
                if min(place - start, stop - place) < least:
                    continue
                below = along[own[place - 1] >> shift & _LOW]
                above = along[own[place] >> shift & _LOW]
                cut = min((below + above) / 2, np.nextafter(above, -np.inf))
            if n_axes == 2:
                _separate(rows[1 - axis, start:stop], shift, own[place] >> shift & _LOW, spare)
            cuts[node], born = cut, (turn >> (n_axes - 1)) + 1
            nodes[node, CHILD] = size
            nodes[node, AXIS] = axis
            nodes[node, SPLIT] = born
            for side in range(2):
                nodes[size, BORN], nodes[size, TURN] = born, turn + 1
                nodes[size, START], nodes[size, STOP] = (place, stop) if side else (start, place)
                for j in range(4):
                    bounds[size, j] = cut if j == 2 * axis + 1 - side else bounds[node, j]
                stack[top], top, size = size, top + 1, size + 1
            break
    return nodes[:size], cuts[:size], bounds[:size]


@compiled
def leaves(nodes: Indices, cuts: Floats, groups: Indices, x: Floats) -> Indices:
    """The leaf of each row of `x`, which has shape (axes, rows). A group of −1 has none."""
    found = groups.copy()
    for i in range(len(found)):
        node = found[i]
        while node >= 0 and nodes[node, CHILD] >= 0:
            node = nodes[node, CHILD] + (x[nodes[node, AXIS], i] > cuts[node])
        found[i] = node
    return found


@compiled
def _merge(moments: Floats, into: int, other: Floats, source: int) -> None:
    """Pool two sets of moments. Their distance adds `between` times its products to the sums."""
    weight = moments[into, _W] + other[source, _W]
    if other[source, _W] > 0:
        share = other[source, _W] / weight
        dx = other[source, _X] - moments[into, _X]
        dz = other[source, _Z] - moments[into, _Z]
        dy = other[source, _Y] - moments[into, _Y]
        between = moments[into, _W] * share
        moments[into, _N] += other[source, _N]
        moments[into, _W] = weight
        moments[into, _X] += dx * share
        moments[into, _Z] += dz * share
        moments[into, _Y] += dy * share
        moments[into, _XX] += other[source, _XX] + dx * dx * between
        moments[into, _XZ] += other[source, _XZ] + dx * dz * between
        moments[into, _ZZ] += other[source, _ZZ] + dz * dz * between
        moments[into, _XY] += other[source, _XY] + dx * dy * between
        moments[into, _ZY] += other[source, _ZY] + dz * dy * between
        moments[into, _YY] += other[source, _YY] + dy * dy * between


@compiled
def _gather(nodes: Indices, moments: Floats) -> None:
    """A parent's sums are its children's."""
    for node in range(len(nodes) - 1, -1, -1):
        if nodes[node, CHILD] >= 0:
            _merge(moments, node, moments, nodes[node, CHILD])
            _merge(moments, node, moments, nodes[node, CHILD] + 1)


@compiled
def _leaves_in_order(nodes: Indices) -> Indices:
    """By where their rows start."""
    found = np.empty(len(nodes), dtype=np.int32)
    stack = np.empty(len(nodes), dtype=np.int32)
    # Loops, since Numba takes seconds to compile the assignment of an array to a slice.
    n_groups = len(nodes)
    for node in range(len(nodes)):
        if nodes[node, CHILD] >= 0:
            n_groups -= 2
    for place in range(n_groups):
        stack[place] = n_groups - 1 - place
    top = n_groups
    count = 0
    while top:
        node = stack[top - 1]
        child = nodes[node, CHILD]
        if child < 0:
            found[count], count, top = node, count + 1, top - 1
        else:
            stack[top - 1] = child + 1
            stack[top] = child
            top = top + 1
    return found[:count]


@compiled
def _fetch(rows: Indices, first: Floats, second: Floats, block: Floats) -> None:
    """With nothing else in the loop, the processor waits for many cache misses at once."""
    for i in range(len(rows)):
        rank = np.uint64(rows[i] >> 32)
        block[i, 0], block[i, 1] = first[rank, 0], first[rank, 1]
        block[i, 2] = second[np.uint64(rows[i] & _LOW)]
        if first.shape[1] > 2:
            block[i, 3] = first[rank, 2]


@compiled
def own_moments(nodes: Indices, rows: Indices, first: Floats, second: Floats) -> Floats:
    """Of the rows that grew the nodes. By rank, `first` has x, y and any weight; `second` has z."""
    moments = np.zeros((len(nodes), N_MOMENTS))
    block = np.ones((_BLOCK, 4))
    low = high = 0
    for node in _leaves_in_order(nodes):
        start, stop = nodes[node, START], nodes[node, STOP]
        if start == stop:
            continue
        x0 = y0 = z0 = w = x = z = y = xx = xz = zz = xy = zy = yy = 0.0
        for i in range(start, stop):
            if i >= high:
                low, high = i, min(i + _BLOCK, len(rows))
                _fetch(rows[low:high], first, second, block)
            at = np.uint64(i - low)
            if i == start:
                # Sums about the first row keep their digits, and are exactly zero for equal values.
                x0, y0, z0 = block[at, 0], block[at, 1], block[at, 2]
            dx = block[at, 0] - x0
            dy = block[at, 1] - y0
            dz = block[at, 2] - z0
            v = block[at, 3]
            w, x, z, y = w + v, x + v * dx, z + v * dz, y + v * dy
            xx = xx + v * dx * dx
            xz = xz + v * dx * dz
            zz = zz + v * dz * dz
            xy = xy + v * dx * dy
            zy = zy + v * dz * dy
            yy = yy + v * dy * dy
        mx, mz, my = x / w, z / w, y / w
        own = moments[node]
        own[_N] = stop - start
        own[_W] = w
        own[_X] = x0 + mx
        own[_Z] = z0 + mz
        own[_Y] = y0 + my
        own[_XX] = xx - x * mx
        own[_XZ] = xz - x * mz
        own[_ZZ] = zz - z * mz
        own[_XY] = xy - x * my
        own[_ZY] = zy - z * my
        own[_YY] = yy - y * my
    _gather(nodes, moments)
    return moments


@compiled
def other_moments(nodes: Indices, leaf: Indices, x: Floats, y: Floats, weights: Floats) -> Floats:
    """Of rows that did not grow the nodes, given the leaf of each."""
    moments = np.zeros((len(nodes), N_MOMENTS))
    row = np.zeros((1, N_MOMENTS))
    for i in range(len(leaf)):
        if leaf[i] >= 0:
            row[0, _N], row[0, _W], row[0, _Y] = 1, weights[i], y[i]
            row[0, _X], row[0, _Z] = x[0, i] if len(x) else 0.0, x[1, i] if len(x) == 2 else 0.0
            _merge(moments, leaf[i], row, 0)
    _gather(nodes, moments)
    return moments


@compiled
def errors(
    nodes: Indices, fitted: Floats, tested: Floats, depth: int, is_linear: bool
) -> tuple[Floats, Floats, Floats]:
    """At each depth, the squared error on the `tested` rows and the number of coefficients.

    Also the number of tested rows and their total sum of squares.
    """
    squares = np.zeros(depth + 1)
    counts = np.zeros(depth + 1)
    whole = np.zeros((1, N_MOMENTS))
    for node in range(len(nodes)):
        if nodes[node, CHILD] < 0:
            _merge(whole, 0, tested, node)
        if nodes[node, BORN] == nodes[node, SPLIT] or fitted[node, _W] == 0:
            continue
        own = fitted[node]
        other = tested[node]
        b = 0.0
        c = 0.0
        count = 1
        if is_linear:  # The slopes b and c, of x and z, by eliminating x.
            inverse = 1 / own[_XX] if own[_XX] > 0 else 0.0
            rest = own[_ZZ] - own[_XZ] ** 2 * inverse
            if rest > _COLLINEAR * own[_ZZ] > 0:
                c = (own[_ZY] - own[_XZ] * own[_XY] * inverse) / rest
                count = 2
            b = (own[_XY] - c * own[_XZ]) * inverse
            count = count + (inverse > 0)
        offset = other[_Y] - own[_Y] - b * (other[_X] - own[_X]) - c * (other[_Z] - own[_Z])
        error = other[_YY] - 2 * (b * other[_XY] + c * other[_ZY]) + other[_W] * offset**2
        error += b * b * other[_XX] + 2 * b * c * other[_XZ] + c * c * other[_ZZ]
        for d in range(nodes[node, BORN], nodes[node, SPLIT]):
            squares[d] += error
            counts[d] += count
    return squares, counts, np.array([whole[0, _N], whole[0, _YY]])
