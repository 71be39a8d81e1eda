import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from orangecontrib.reglab.compute.drawing.scatter import MOST_POINTS, Density, rug, scatter
from orangecontrib.reglab.compute.drawing.selection import Region, select


def test_few_rows_stay_points_and_know_their_rows():
    points = scatter(np.array([1, np.nan, 3]), np.array([4.0, 5, 6]))
    assert (points.rows.tolist(), points.y.tolist()) == ([0, 2], [4, 6])


@given(st.integers(0, 99), st.integers(-2, 6))
def test_a_density_counts_every_row_where_it_lies(seed, decimals):
    x, y = np.random.default_rng(seed).standard_t(3, (2, MOST_POINTS + 1)).round(decimals)
    density = scatter(x, y)
    assert isinstance(density, Density)
    assert density.counts.sum() == len(x)
    assert density.counts.size <= 100 * 80
    assert all(density.count_at(x[row], y[row]) for row in (x.argmin(), x.argmax(), y.argmax(), 0))


def test_rounded_values_leave_no_stripes():
    for steps in (24, 365):
        x = np.arange(365 * 24.0) % steps
        across = scatter(x, np.sin(np.arange(len(x)))).counts.sum(axis=1)
        assert len(set(across[:-1])) == 1


def test_a_rug_is_a_bounded_subset_that_keeps_lone_values():
    x = np.r_[np.random.default_rng(0).normal(size=50_000), 30]
    marks = rug(x, cells=200)
    assert len(marks) <= 200
    assert np.isin(marks, x).all()
    assert marks[-1] == 30


def test_regions_unite_across_panels_and_skip_absent_ones():
    x = np.arange(10.0)
    regions = [Region("a", 1, 2, 0, 99), Region("b", 0, 99, -8, -7), Region("gone", 0, 9, 0, 9)]
    selection = select(regions, {"a": (x, x), "b": (x, -x)})
    assert selection.rows.tolist() == [1, 2, 7, 8]
    assert selection.marks["b"].y.tolist() == [-1, -2, -7, -8]
