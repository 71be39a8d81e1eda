"""What a GAM on a Dask DataFrame reads, keeps and sends. `tests/workflow` has a real cluster."""

import cloudpickle
import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.gam.training import distinct_points, partitioned, partitions
from orangecontrib.reglab.compute.gam.training.preparation import FamilyChoice

RANDOM = np.random.default_rng(0)
FRAME = pd.DataFrame({"x": RANDOM.uniform(size=6000), "w": RANDOM.uniform(1, 2, 6000)})
FRAME["y"] = RANDOM.poisson(FRAME["w"] * np.exp(np.sin(6 * FRAME["x"])))
FORMULA = "y ~ s(x, bs='cr') + offset(log(w))"


@pytest.fixture(autouse=True)
def _on_this_thread():
    with dask.config.set(scheduler="sync"):
        yield


def fit_and_count_reads():
    reads = []

    def read(part):
        reads.append(len(part))
        return part

    # The last partition has no row of any weight.
    frame = dd.from_pandas(FRAME.assign(weight=1.0 * (FRAME.index < 4000)), npartitions=3)
    frame = frame.map_partitions(read, meta=frame._meta)
    return GAM(FORMULA, "poisson").fit(frame, sample_weight="weight"), len(reads) / 3


@pytest.mark.parametrize(("room", "is_kept"), [(1e9, True), (2e5, True), (0, False)])
def test_partitions_are_read_twice_if_there_is_room_to_keep_them(room, is_kept, monkeypatch):
    monkeypatch.setattr(partitions, "_ROOM_WITHOUT_CLUSTER", room)
    monkeypatch.setattr(partitions, "_FEWEST_AT_ONCE", 2)
    gam, n_reads = fit_and_count_reads()
    assert (n_reads == 2) == is_kept
    local = GAM(FORMULA, "poisson").fit(FRAME[:4000])
    assert_allclose(gam.predict(FRAME), local.predict(FRAME), rtol=1e-6)
    assert gam.deviance_explained_ == pytest.approx(local.deviance_explained_)


@pytest.mark.parametrize("family", ["gaussian", "negative_binomial"])
def test_no_rows_are_sent_to_the_partitions(family, monkeypatch):
    sizes, tasks = [], partitions.Partitions._tasks

    def measured(self, function):
        sizes.append(len(cloudpickle.dumps(function)))
        return tasks(self, function)

    monkeypatch.setattr(partitions.Partitions, "_tasks", measured)
    GAM(FORMULA, family).fit(dd.from_pandas(FRAME, npartitions=1))
    assert 0 < max(sizes) < FRAME["x"].nbytes / 2


@pytest.mark.parametrize("spare", [1.2, 0.5])
@pytest.mark.parametrize("names", [["x"], ["x", "w"]])
def test_the_points_for_knots_are_those_of_the_lowest_hashes(names, spare, monkeypatch):
    monkeypatch.setattr(distinct_points, "MOST_DISTINCT", 1000)
    monkeypatch.setattr(distinct_points, "_SPARE_HASHES", spare)
    monkeypatch.setattr(distinct_points, "_LISTS_OF_POINTS_AT_ONCE", 2)
    frame, choice = dd.from_pandas(FRAME, npartitions=5), FamilyChoice("gaussian", None, None)
    variables = partitioned.prepare_partitioned(frame, None, None, ["y ~ x + w"], choice).variables
    found = variables.points(list(variables.inputs.values())[: len(names)])
    points = FRAME[names].to_numpy()
    lowest = points[np.argsort(distinct_points._hashes(points))[:1000]]
    assert_array_equal(np.unique(found, axis=0), np.unique(lowest, axis=0))


def test_hashes_pick_evenly_among_whole_numbers():
    values = np.arange(100_000.0)
    picked = values[distinct_points._hashes(values[:, None]) < 2**64 // 10]
    assert_allclose(np.histogram(picked, 10, (0, len(values)))[0], 1000, atol=120)


def distinct_of(x, n_partitions):
    frame = dd.from_pandas(pd.DataFrame({"x": x, "y": np.arange(len(x))}), npartitions=n_partitions)
    choice = FamilyChoice("gaussian", None, None)
    variables = partitioned.prepare_partitioned(frame, None, None, ["y ~ x"], choice).variables
    return variables.distinct(*variables.inputs.values())


def test_very_many_values_without_ties_keep_their_ranks(monkeypatch):
    monkeypatch.setattr(distinct_points, "MOST_DISTINCT", 2000)
    monkeypatch.setattr(distinct_points, "_N_MARKS", 2000)
    x = np.r_[np.random.default_rng(1).lognormal(size=39_999), 1e9]
    found, ordered = distinct_of(x, 7), np.sort(x)
    assert_array_equal(found, distinct_of(x, 2))
    assert_array_equal(found[[0, -1]], ordered[[0, -1]])
    assert found[-2] <= ordered[-2]  # None lies in the void below the outlier.
    # A fair share of 2,000 values would be some 200 ranks off.
    assert_allclose(np.searchsorted(ordered, found)[200:-200], np.arange(200, 39_800), atol=20)


def test_ties_that_the_sample_misses_still_count_once(monkeypatch):
    monkeypatch.setattr(distinct_points, "MOST_DISTINCT", 2000)
    monkeypatch.setattr(distinct_points, "_N_MARKS", 2000)
    monkeypatch.setattr(partitioned, "SAMPLED_ROWS", 20)
    random = np.random.default_rng(1)
    inner, outer = random.random(10_000), random.choice([-2, 1], 10_000) + random.random(10_000)
    found = distinct_of(random.permutation(np.r_[inner, inner, inner, outer]), 4)
    assert np.mean((found > 0) & (found < 1)) == pytest.approx(0.5, abs=0.04)


@pytest.mark.parametrize("basis", ["tp", "cr"])
def test_very_many_values_without_ties_give_the_fit_in_memory(basis, monkeypatch):
    monkeypatch.setattr(distinct_points, "MOST_DISTINCT", 20_000)
    x, noise = np.random.default_rng(2).random((2, 100_000))
    frame = pd.DataFrame({"x": x, "y": np.sin(25 * x**2) + noise})
    spread = GAM(f"y ~ s(x, bs='{basis}')").fit(dd.from_pandas(frame, npartitions=3))
    local = GAM(spread.formula).fit(frame)
    differences = spread.predict(frame) - local.predict(frame)
    assert np.abs(differences / local.standard_error(frame)).max() < 0.1


def test_too_many_rows_for_a_value_at_each_rank_get_no_more_than_are_kept(monkeypatch):
    monkeypatch.setattr(distinct_points, "MOST_DISTINCT", 2000)
    monkeypatch.setattr(distinct_points, "_N_MARKS", 2000)
    monkeypatch.setattr(distinct_points, "_MOST_RANKS", 10_000)
    x = np.random.default_rng(1).random(40_000)
    assert_allclose(distinct_of(x, 3), np.quantile(x, np.linspace(0, 1, 2000)), atol=2e-3)
