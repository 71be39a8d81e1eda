"""Every widget against the inputs that break other tools, and against inputs that do not stay.

The right numbers for these inputs are tested in `tests/compute`.
"""

import re
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from AnyQt.QtTest import QTest
from Orange.base import Model
from Orange.data import ContinuousVariable, Domain, Table
from Orange.regression import SVRLearner
from Orange.widgets.tests.base import datasets
from scipy import sparse

from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute.gam import GAM
from tests.bench import messages
from tests.tables import mixed, mixed_frame, quietly
from tests.widgets.every import (
    WIDGETS,
    assert_cleared,
    assert_same_tables,
    each,
    every_widget_with_data,
    inputs,
    tables,
)

BAD_TABLES = {
    "no rows": (lambda: mixed()[:0], "no rows"),
    "one row": (lambda: mixed(1), "1 usable row"),
    "target all missing": (lambda: mixed(y=np.nan), "'y' is missing"),
    "no target": (lambda: to_table(mixed_frame().drop(columns="y")), "no target|no column 'y'"),
    "three classes": (lambda: mixed(y=lambda frame: frame["g"]), "'y'"),
    "decimal commas": (
        lambda: mixed(y=lambda f: f["y"].astype(str).str.replace(".", ",").astype("category")),
        "'y'.*decimal comma",
    ),
}


@each([cls for cls in WIDGETS if hasattr(cls.Inputs, "data") and cls.name != "Forecast"])
def test_bad_data_is_named_clears_the_outputs_and_is_forgotten(widget_class, bench):
    good = inputs(widget_class)
    widget = bench.create(widget_class, good)
    expected, numbers = tables(bench, widget), summaries(bench, widget)
    for case, (make, cause) in BAD_TABLES.items():
        if widget.name in ("GAM", "Auto GAM", "MARS", "Partition Rank") and case == "three classes":
            continue  # It takes those.
        bench.send(widget, {"Data": make()})
        if widget.name in IGNORE_THE_TARGET and "row" not in case:
            assert_same_tables(summaries(bench, widget), numbers)
            continue
        if widget.name in ("What If", "Predict", "Export Model") and case == "one row":
            assert not messages(widget.Error)
            continue
        assert re.search(cause, str(widget.Error.bad_input)), (case, messages(widget.Error))
        assert_cleared(bench, widget)
        bench.send(widget, good)
        assert not messages(widget.Error)
        assert_same_tables(tables(bench, widget), expected)


@dataclass(frozen=True)
class Case:
    data: Callable[[], Table]
    # For the widgets that take a model, where it is not the usual GAM of these very rows.
    model: Callable[[], Model] | None = None
    # These widgets must refuse the case, in these words. All others must draw it.
    refusing: tuple[str, ...] = ()
    refusal: str = "."
    # What a widget with a model must say.
    said: str = ""


def gam(formula=None, family="auto", data=mixed):
    return lambda: GAMLearner(GAM(formula, family))(data())


def counts():
    random = np.random.default_rng(0)
    exposure = random.uniform(0.1, 2, 200)
    return mixed(z=exposure, y=lambda f: random.poisson(exposure * np.exp(np.sin(f["x"]))))


def weighted(absent_y):
    weights = np.arange(200.0) % 3
    frame = mixed_frame()
    frame.loc[weights == 0, "y"] = absent_y
    return to_table(frame, "mixed", "y", weights=weights)


def wide():
    columns = {f"v{i}": np.random.default_rng(i).normal(size=12) for i in range(12)}
    return mixed(12, **columns)


ANY = "."
SMOOTHERS = ("Running Smoother", "LOESS", "Spline", "Tune Smoother")
PDPS = ("PDP", "PDP Pairs", "PDP Zen")
CHECKS = ("QQ Plot", "Density Check", "Grid Check")
IGNORE_THE_TARGET = ("Export Model", *PDPS, "Effect Sizes", "What If", "Predict")
WITH_MODELS = ("GAM Effects", "Compare Models", *CHECKS, "Model Slices", "VIVI", *IGNORE_THE_TARGET)
FOR_NUMBERS = (*SMOOTHERS, "Added Variable Plot", "Forecast")
CASES = {
    "three distinct values": Case(lambda: mixed(100, x=lambda f: f["x"] // 2)),
    "five distinct values": Case(lambda: mixed(x=lambda f: f["x"] // 1.2)),
    "a straight line": Case(lambda: mixed(y=lambda f: 2 * f["x"])),
    "seven points": Case(
        lambda: mixed(7), refusing=("Density Check", "Forecast"), refusal="too few rows|7 dates"
    ),
    "two points": Case(
        lambda: mixed(2),
        refusing=(
            "Tune Smoother",
            "GAM",
            "Density Check",
            "Added Variable Plot",
            "Model Builder",
            "Forecast",
        ),
        refusal="rows|2 dates",
    ),
    "a large offset": Case(lambda: mixed(x=lambda f: 1e9 + f["x"] / 100)),
    "beyond the range": Case(lambda: mixed(x=lambda f: 3 * f["x"] - 6), gam()),
    "a constant target": Case(
        lambda: mixed(y=1.0), refusing=("Partition Rank", "Model Builder"), refusal="does not vary"
    ),
    "a constant column": Case(lambda: mixed(x=3.0)),
    "an empty column": Case(lambda: mixed(x=np.nan)),
    "gaps that leave no complete row": Case(
        lambda: mixed(
            z=lambda f: f["z"].where(f.index < 101), w=lambda f: f["x"].where(f.index > 98) ** 2
        )
    ),
    "an almost constant column": Case(lambda: mixed(z=lambda f: 1.0 * (f.index == 5))),
    "identical columns": Case(lambda: mixed(x=lambda f: f["z"])),
    "more coefficients than rows": Case(wide, refusing=("GAM",), refusal="rows"),
    "an unseen level": Case(
        lambda: mixed(g=lambda f: f["g"].cat.rename_categories({"c": "new"})), gam()
    ),
    "a level for each row": Case(lambda: mixed(300, g=pd.Categorical(np.arange(300).astype(str)))),
    "perfect separation": Case(
        lambda: mixed(y=lambda f: pd.Categorical(np.where(f["x"] > 3, "yes", "no"))),
        refusing=("Added Variable Plot", "Forecast"),
        refusal="'y'",
    ),
    "fractional exposure": Case(counts, gam("y ~ s(x) + offset(log(z))", "poisson", counts)),
    "outside the family's range": Case(mixed, gam("y ~ s(x)", "poisson", counts)),
    "a date": Case(lambda: mixed(x=lambda f: pd.to_datetime(f["x"] * 100, unit="D"))),
    "a model that rescales and codes": Case(mixed, lambda: SVRLearner()(mixed())),
    "columns that the model never used": Case(mixed, gam("y ~ s(x) + g")),
    "a column gone": Case(
        lambda: to_table(mixed_frame().drop(columns="z"), target="y"),
        gam(),
        WITH_MODELS,
        "'z'",
        "'z'",
    ),
    "numbers as categories": Case(
        lambda: mixed(x=lambda f: f["x"].astype(str).str.replace(".", ",").astype("category")),
        gam(),
        WITH_MODELS,
        "'x'.*decimal comma",
        "'x'.*decimal comma",
    ),
    "a sparse table": Case(lambda: mixed().to_sparse()),
}
every_widget_with_inputs = each(
    [cls for cls in WIDGETS if cls.name not in ("Example Data", "Bias-Variance")]
)


def signals_for(widget_class, data, model=None):
    """With no model to be had of the data, the widget keeps the one that it has."""
    try:
        signals = inputs(widget_class, data)
    except ValueError:
        signals = {"Data": data} if hasattr(widget_class.Inputs, "data") else {}
    types = {signal.name: signal.type for signal in widget_class.get_signals("inputs")}
    for name in (name for name in signals if model and issubclass(types[name], Model)):
        if isinstance(fitted := quietly(model), types[name]):
            signals[name] = fitted
    return signals


def fault(bench, widget, refusal):
    """What is wrong with how the widget took its input, if anything."""
    widget.grab()
    if widget.Error.failed.is_shown():
        return widget.Error.failed.tb
    if error := messages(widget.Error):
        assert_cleared(bench, widget)
        return "" if refusal and re.search(refusal, error) else error
    for name, frame in tables(bench, widget).items() if refusal is None else ():
        if "fit" in frame and not np.isfinite(frame["fit"]).any():
            return f"{name} has no finite fit"
    return "" if widget.view.panels else "nothing is drawn"


@every_widget_with_inputs
@pytest.mark.slow
def test_an_awkward_input_is_drawn_or_refused_with_its_cause(widget_class, bench):
    widget, faults = bench.show(bench.create(widget_class, inputs(widget_class))), {}
    for name, case in CASES.items():
        signals = signals_for(widget_class, case.data(), case.model)
        bench.send(widget, signals)
        must_refuse = widget.name in case.refusing
        faults[name] = fault(bench, widget, case.refusal if must_refuse else None)
        if must_refuse and not messages(widget.Error):
            faults[name] += "it does not refuse"
        if any(isinstance(value, Model) for value in signals.values()):
            said = messages(widget.Error) + messages(widget.Warning)
            faults[name] += "" if re.search(case.said, said) else f"it says only '{said}'"
    assert {name: own for name, own in faults.items() if own} == {}


@every_widget_with_inputs
@pytest.mark.slow
def test_orange_s_corner_cases_are_drawn_or_refused(widget_class, bench):
    widget = bench.show(bench.create(widget_class, inputs(widget_class)))
    for data in [*datasets.datasets(), datasets.data_one_column_infs(), Table("titanic")]:
        bench.send(widget, signals_for(widget_class, data))
        assert not fault(bench, widget, ANY), data.name
    # The last is an ordinary table, of categories.
    assert bool(messages(widget.Error)) == (widget.name in FOR_NUMBERS)


def summaries(bench, widget):
    """The numbers in the outputs that do not repeat the input's rows."""
    found = tables(bench, widget).items()
    return {name: frame.select_dtypes(float) for name, frame in found if name != "Data"}


@every_widget_with_inputs
def test_rows_of_no_weight_change_nothing(widget_class, bench):
    first, second = (bench.create(widget_class, inputs(widget_class, weighted(y))) for y in (0, 99))
    assert not messages(first.Error)
    assert_same_tables(summaries(bench, first), summaries(bench, second))


@each([cls for cls in WIDGETS if hasattr(cls.Inputs, "model") or cls.name == "GAM Effects"])
def test_levels_in_another_order_are_matched_by_name(widget_class, bench):
    widget = bench.create(widget_class, inputs(widget_class))
    expected = summaries(bench, widget)
    bench.send(widget, {"Data": mixed(g=lambda f: f["g"].cat.reorder_categories(list("cab")))})
    assert_same_tables(summaries(bench, widget), expected)


@every_widget_with_data
@pytest.mark.slow
def test_a_huge_sparse_table_is_never_made_dense(widget_class, bench):
    frame, shape = mixed_frame(20_000), (20_000, 5_001)
    names = [ContinuousVariable(f"v{i}") for i in range(shape[1])]
    x = sparse.random_array(shape, density=1e-4, format="csr", rng=0)
    data = Table.from_numpy(
        Domain(names, ContinuousVariable("y")), sparse.csr_matrix(x), frame["y"].to_numpy()
    )
    widget = bench.create(widget_class, inputs(widget_class))
    tracemalloc.start()
    try:
        bench.send(widget, {"Data": data})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert not fault(bench, widget, ANY)
    assert peak < 8 * np.prod(shape) / 4


@every_widget_with_inputs
@pytest.mark.slow
def test_an_input_may_change_or_vanish_in_mid_computation(widget_class, bench):
    small, large = inputs(widget_class), inputs(widget_class, mixed(20_000, seed=1))
    widget = bench.show(bench.create(widget_class, small))
    expected = tables(bench, widget)

    def start():
        bench.send(widget, large, wait=False)
        assert widget.isInvalidated()
        QTest.qWait(20)

    start()
    bench.send(widget, dict.fromkeys(large))
    QTest.qWait(50)
    assert_cleared(bench, widget)
    start()
    bench.send(widget, small)
    assert_same_tables(tables(bench, widget), expected)
    start()
    bench.delete(widget)
    QTest.qWait(50)
