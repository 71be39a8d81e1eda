"""Views of one variable open on the one that tells most, unless a workflow was saved otherwise."""

import numpy as np
import pytest
from Orange.data import Domain

from orangecontrib.reglab.bridge.strength import strongest_first
from orangecontrib.reglab.widgets.owaddedvariable import OWAddedVariable
from orangecontrib.reglab.widgets.owloess import OWLoess
from orangecontrib.reglab.widgets.owrunningsmoother import OWRunningSmoother
from orangecontrib.reglab.widgets.owspline import OWSpline
from tests.bench import messages
from tests.tables import mixed


def bowl():
    """The second column decides the target, though it is not correlated with it."""
    return mixed(y=lambda f: np.abs(f["z"]) * 4 + f["g"].cat.codes, flag=lambda f: (f["y"] > 4) * 1)


def test_a_bend_counts_and_a_flag_or_a_mostly_empty_column_comes_late():
    data = bowl()
    assert [each.name for each in strongest_first(data)] == ["z", "g", "x", "flag"]
    with_gaps = mixed(leak=lambda f: f["y"].where(f.index < 12), empty=np.nan)
    assert [each.name for each in strongest_first(with_gaps)][-2:] == ["leak", "empty"]


def test_without_a_target_the_order_is_the_table_s():
    data = bowl()
    data = data.transform(Domain(data.domain.attributes))
    assert strongest_first(data) == list(data.domain.attributes)


@pytest.mark.parametrize("kind", [OWLoess, OWSpline, OWRunningSmoother])
@pytest.mark.parametrize(("stored", "expected"), [({}, "z"), ({"__version__": 1}, "x")])
def test_a_smoother(bench, kind, stored, expected):
    widget = bench.create(kind, {"Data": bowl()}, **stored)
    reopened = bench.create(kind, {"Data": bowl()}, **bench.saved(widget))
    for each in (widget, reopened):
        assert bench.output(each, "Model").estimator.predictors_ == [expected]


def test_a_constant_column_is_passed_over_unless_it_is_chosen(bench):
    signals = {"Data": mixed(x=3.0)}
    assert not messages(bench.create(OWAddedVariable, signals).Error)
    assert "'x'" in messages(bench.create(OWAddedVariable, signals, curve="x").Error)


@pytest.mark.parametrize(("stored", "expected"), [({}, "z g"), ({"__version__": 1}, "x z")])
def test_the_added_variable_plot(bench, stored, expected):
    shown = bench.create(OWAddedVariable, {"Data": bowl()}, **stored).controls
    assert f"{shown.curve.currentText()} {shown.added.currentText()}" == expected
