"""Names that a released manual gave to developers still work."""

from orangecontrib.reglab.compute import parallel


def test_work_is_still_spread():
    assert list(parallel.spread(abs, [-1, 2, -3])) == [1, 2, 3]
