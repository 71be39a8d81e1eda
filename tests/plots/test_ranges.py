import numpy as np
from AnyQt.QtCore import QPointF, QRectF
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from orangecontrib.reglab.compute.data.axis import Axis
from orangecontrib.reglab.compute.drawing.selection import select
from orangecontrib.reglab.plots.kit.ranges import AxisRange, are_long
from orangecontrib.reglab.plots.kit.ticks import log_text, log_ticks
from orangecontrib.reglab.plots.kit.tiles import Projection

LEVELS = tuple(f"level {code}" for code in range(8))
LOGS = AxisRange(Axis("x"), 1, 1000).logarithmic()


def factor(rising):
    return AxisRange(Axis("g", levels=LEVELS), -0.5, 7.5, rising=tuple(rising)).sorted()


@given(st.permutations(range(8)), st.booleans(), st.integers(0, 999))
def test_a_drag_selects_the_rows_that_are_drawn_under_it(rising, is_turned, seed):
    random = np.random.default_rng(seed)
    projection = Projection(factor(rising), LOGS, is_turned)
    rows = random.integers(8, size=200).astype(float), 10 ** random.uniform(0, 3, 200)
    (left, right), (bottom, top) = (
        np.sort(random.uniform(*span.ends, 2)) for span in (projection.across, projection.up)
    )
    regions = projection.regions_in("tile", QRectF(QPointF(left, bottom), QPointF(right, top)))
    across, up = projection.positions(*rows)
    is_under = (left <= across) & (across <= right) & (bottom <= up) & (up <= top)
    assert select(regions, {"tile": rows}).rows.tolist() == np.flatnonzero(is_under).tolist()
    areas = [area for region in regions for area in projection.areas_of(region)]
    is_outlined = [any(a.contains(*point) for a in areas) for point in zip(across, up, strict=True)]
    assert is_outlined == is_under.tolist()


def test_a_sorted_factor_keeps_jitter_and_boxes_with_their_level():
    span = factor([5, 0, 2])
    assert span.axis.levels == ("level 5", "level 0", "level 2")
    assert_allclose(span.position([5.2, -0.1, 2, 7, 1, np.nan]), [0.2, 0.9, 2, *[np.nan] * 3])
    assert_allclose(span.value([0.2, 0.9, 9]), [5.2, -0.1, 2.49])
    assert_allclose(span.box_positions(np.array([[4.5, 5.5]])), [[-0.5, 0.5]])


def test_short_levels_and_numbers_keep_their_own_order():
    assert are_long(LEVELS)
    assert not are_long(list("DEFGHIJ"))
    assert not are_long([str(year) for year in range(1990, 2020)])


def test_a_logarithmic_axis_has_as_many_round_ticks_as_fit():
    def labels(length):
        ticks = log_ticks(np.log10(900), 5.1, length, lambda label: 7 * len(label))
        return [log_text(tick, length) for tick in ticks]

    assert labels(90) == ["1000", "10k", "100k"]
    assert labels(280) == ["1000", "2000", "5000", "10k", "20k", "50k", "100k"]
