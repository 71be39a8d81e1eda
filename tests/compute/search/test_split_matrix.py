import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.search.split_matrix import SplitMatrix

KINDS = st.lists(st.booleans(), min_size=1, max_size=4)
N_ROWS = 700


def _both_ways(kinds, random):
    parts = [
        np.eye(30)[random.integers(30, size=N_ROWS)] * random.normal(size=(N_ROWS, 1))
        if is_factor
        else random.normal(size=(N_ROWS, 3))
        for is_factor in kinds
    ]
    split = SplitMatrix.side_by_side([SplitMatrix.of(each) for each in parts])
    assert split.is_sparse.sum() == 30 * sum(kinds)
    return split, np.hstack(parts)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(KINDS, KINDS)
def test_every_product_is_that_of_the_dense_matrices(left, right):
    random = np.random.default_rng(0)
    (x, dense_x), (z, dense_z) = _both_ways(left, random), _both_ways(right, random)
    w, between = random.normal(size=N_ROWS), random.normal(size=(x.shape[1], z.shape[1]))
    rows = np.array([5, 2, 2])
    pairs = [
        (np.asarray(x.take(rows)), dense_x[rows]),
        (x @ between, dense_x @ between),
        (x.transposed_times(w), w @ dense_x),
        (x.sums_of_squares(), (dense_x**2).sum(axis=0)),
        (x.cross(z.scaled(w)), dense_x.T * w @ dense_z),
        (x.forms(between, z), np.einsum("ij,jk,ik->i", dense_x, between, dense_z)),
    ]
    for found, expected in pairs:
        assert_allclose(found, expected, atol=1e-9)
