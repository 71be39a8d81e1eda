import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from Orange.data import ContinuousVariable, Domain, Table
from scipy import sparse

from orangecontrib.reglab.bridge.tables import row_weights, to_frame, to_table, with_columns
from tests.tables import mixed


def test_every_kind_of_column_survives_a_round_trip():
    frame = pd.DataFrame(
        {
            "number <b>": [1.5, np.nan, -2],
            "level": pd.Categorical(["b", None, "a"], ["b", "unused", "a"]),
            "date": np.array(["1600-01-02", "NaT", "2024-02-29T12:30:01.25"], "datetime64[us]"),
            "text": ["=1+1", np.nan, "é"],
        }
    )
    table = to_table(frame, target="level", weights=np.array([1.0, 0, 2]))
    assert [type(table.domain[name]).__name__[0] for name in frame] == list("CDTS")
    assert table.domain.class_var.values == ("b", "unused", "a")
    assert_array_equal(row_weights(table), [1, 0, 2])
    pd.testing.assert_frame_equal(to_frame(table)[frame.columns], frame)


@given(st.lists(st.integers(-4_000_000_000, 4_000_000_000), max_size=5))
def test_dates_are_seconds_since_1970(seconds):
    frame = pd.DataFrame({"when": np.array(seconds, "datetime64[s]")})
    assert to_table(frame).X.ravel().tolist() == seconds


def test_added_columns_keep_the_rows_and_leave_the_input_alone():
    table = mixed(5)
    once = with_columns(table, {"fit": np.arange(5.0)})
    twice = with_columns(once, {"fit": np.ones(5)})
    assert [variable.name for variable in twice.domain.metas] == ["fit", "fit (1)"]
    assert_array_equal(twice.get_column("fit"), np.arange(5))
    assert_array_equal(twice.ids, table.ids)
    assert table.metas.shape == (5, 0)


def test_a_sparse_table_works_or_is_refused_before_it_is_made_dense():
    small = mixed(20)
    pd.testing.assert_frame_equal(to_frame(small.to_sparse()), to_frame(small))
    domain = Domain([ContinuousVariable(f"v{i}") for i in range(2000)])
    huge = Table.from_numpy(domain, sparse.csr_matrix((100_000, 2000)))
    assert to_frame(huge, domain.attributes[:2]).shape == (100_000, 2)
    with pytest.raises(ValueError, match="sparse"):
        to_frame(huge)
