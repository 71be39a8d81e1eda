"""On a real Dask cluster on loopback, the results are those of one machine."""

import os
from contextlib import contextmanager

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster, get_task_stream
from numpy.testing import assert_allclose, assert_array_equal
from Orange.modelling import RandomForestLearner
from sklearn.neighbors import KNeighborsRegressor

import orangecontrib.reglab as rl
from orangecontrib.reglab.bridge.gam import GAMLearner
from orangecontrib.reglab.bridge.tables import to_table
from orangecontrib.reglab.compute import checks
from orangecontrib.reglab.compute.explain import vivi
from orangecontrib.reglab.compute.gam import GAM
from orangecontrib.reglab.compute.gam.training import cluster, distinct_points, partitioned
from orangecontrib.reglab.compute.gam.training.partitions import Partitions
from orangecontrib.reglab.compute.partition import ranking, relevance
from orangecontrib.reglab.compute.runtime.messages import InputError, RepairWarning
from orangecontrib.reglab.compute.runtime.parallel import on_cluster
from orangecontrib.reglab.compute.runtime.progress import watch
from orangecontrib.reglab.compute.search import AutoGAMRegressor
from orangecontrib.reglab.compute.smoothing import RunningMean, cross_validate
from orangecontrib.reglab.widgets.comparison_parts.job import Folding, measure
from tests.tables import mixed_frame
from tests.workflow.running import node, reglab
from tools.tutorials.scheme import Tutorial

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]
FRAME = mixed_frame(6000).sort_values("g", ignore_index=True)
FRAME = FRAME.assign(
    w=1 + FRAME.index % 3, count=np.random.default_rng(0).poisson(np.exp(FRAME["y"] / 2))
)


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with (
        # Or a worker that is being replaced 15 s after an earlier death would be given up.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(**options, silence_logs=50) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def _small_sample(monkeypatch):
    monkeypatch.setattr(partitioned, "SAMPLED_ROWS", 300)


@contextmanager
def killing_a_worker(client, after):
    """At a checkpoint in mid-computation, with no warning to the cluster."""
    client.wait_for_workers(2, timeout=120)
    victim, seen = min(client.run(os.getpid).values()), []

    def listen(_):
        seen.append(True)
        if len(seen) == after:
            psutil.Process(victim).kill()

    with watch(listen):
        yield
    assert len(seen) > after
    assert victim not in client.run(os.getpid).values()


def everything():
    x, y = FRAME[["x", "z", "g"]][::20], FRAME["y"][::20]
    numeric = x[["x", "z"]]
    residuals = np.random.default_rng(0).normal(size=50_000)
    return [
        cross_validate(RunningMean(), x["x"], y, folds=3).errors,
        checks.grid_check(residuals, np.arange(50_000), n_simulations=20).to_frame(),
        vivi(KNeighborsRegressor().fit(numeric, y), numeric, y).matrix,
        relevance(x, y, pairs=True),
        AutoGAMRegressor().fit(x, y).predict(x).round(8),
    ]


def test_spread_work_equals_the_local_also_when_a_worker_is_killed(client, monkeypatch):
    monkeypatch.setattr(ranking, "_ROWS_IN_PIECE", 1)
    expected = everything()
    with on_cluster(client), get_task_stream(client) as stream, killing_a_worker(client, after=3):
        found = everything()
    assert len(stream.data) > 10
    for own, local in zip(found, expected, strict=True):
        assert_array_equal(own, local)


def assert_same_model(spread, local):
    rows = FRAME[::50]
    assert (
        np.abs(
            (spread.predict(rows, "link") - local.predict(rows, "link"))
            / local.standard_error(rows)
        ).max()
        < 0.01
    )
    assert_allclose(spread.standard_error(rows), local.standard_error(rows), rtol=1e-3)
    assert_allclose([spread.aic_, spread.edf_], [local.aic_, local.edf_], atol=0.02)
    assert spread.deviance_explained_ == pytest.approx(local.deviance_explained_, abs=1e-5)
    assert spread.n_rows_ == local.n_rows_


@pytest.fixture
def kept(client):
    """The numbers 0 to 11, each in a part that a worker holds."""
    client.wait_for_workers(2, timeout=120)  # An earlier test may have killed one.
    with client.as_current():
        parts = Partitions.of(dd.from_pandas(pd.DataFrame({"x": range(12)}), npartitions=12))
        yield parts.changed(lambda part: part["x"].sum(), n_bytes=1e6)


def test_a_pass_over_kept_parts_needs_no_tasks_and_keeps_their_order(kept, monkeypatch):
    monkeypatch.delattr(Partitions, "_tasks")
    assert list(kept.each(int)) == list(range(12))
    assert os.getpid() not in set(kept.each(lambda _: os.getpid()))


def test_the_parts_of_a_dead_worker_are_made_again(kept, client):
    victim = next(kept.each(lambda _: os.getpid()))

    def fatal_for_the_victim(number):
        if os.getpid() == victim:
            psutil.Process(victim).kill()
        return int(number)

    assert list(kept.each(fatal_for_the_victim)) == list(range(12))
    assert victim not in client.run(os.getpid).values()


def test_an_error_on_a_worker_is_raised_as_itself(kept):
    def refuse_seven(number):
        if number == 7:
            raise InputError("Not seven.")

    with pytest.raises(InputError, match="Not seven"):
        list(kept.each(refuse_seven))


def test_a_long_fit_does_not_look_idle_to_the_scheduler(kept, client, monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_SECONDS_WITHOUT_TASK", 0)
    with get_task_stream(client) as stream:
        list(kept.each(int))
    assert stream.data


def test_a_gam_on_the_cluster_outlives_a_worker(client):
    gam = GAM("y ~ s(x, bs='cr') + z + g")
    with client.as_current(), killing_a_worker(client, after=12):
        spread = GAM(gam.formula).fit(dd.from_pandas(FRAME, npartitions=4), sample_weight="w")
    assert_allclose(
        spread.predict(FRAME), gam.fit(FRAME, sample_weight=FRAME["w"]).predict(FRAME), atol=1e-9
    )
    assert_same_model(spread, gam)


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("y ~ g + s(x, by=g) + s(z, bs='ps', sp=2)", "gaussian"),
        ("count ~ te(x, z, k=4) + s(g, bs='re') + offset(log(w))", "poisson"),
        (["y ~ s(x, bs='cr') + z", "~ g"], "gaussian"),
    ],
)
def test_a_gam_on_partitions_is_the_gam_on_their_rows(formula, family):
    frame = FRAME.assign(x=FRAME["x"].mask(FRAME.index > 4700))
    with pytest.warns(RepairWarning, match="1,299 rows"):
        spread = GAM(formula, family).fit(dd.from_pandas(frame, npartitions=5))
    with pytest.warns(RepairWarning, match="1,299 rows"):
        local = GAM(formula, family).fit(frame)
    assert_same_model(spread, local)


def test_too_many_distinct_values_move_the_knots_only_a_little(monkeypatch):
    monkeypatch.setattr(distinct_points, "MOST_DISTINCT", 2000)
    monkeypatch.setattr(distinct_points, "_N_MARKS", 2000)
    frame, gam = dd.from_pandas(FRAME, npartitions=3), GAM("~ s(x, bs='cr')")
    spread = gam.fit(frame[["x"]], frame["y"]).predict(FRAME)
    assert_allclose(
        spread, gam.fit(frame.repartition(npartitions=1), "y").predict(FRAME), atol=1e-9
    )
    assert_allclose(spread, gam.fit(FRAME, FRAME["y"]).predict(FRAME), atol=0.02)


def test_what_needs_all_rows_is_refused():
    with pytest.raises(InputError, match="all the rows in memory"):
        GAM("y ~ s(x)", family="quantile").fit(dd.from_pandas(FRAME, npartitions=2))


def test_a_shape_is_kept_across_partitions():
    gam = GAM("y ~ s(z, bs='cr', shape='increasing') + s(x, bs='cr')")
    rising = FRAME.assign(y=FRAME["y"] + 3 * FRAME["z"])
    in_memory = gam.fit(rising).predict(rising)
    assert_allclose(gam.fit(dd.from_pandas(rising, 2)).predict(rising), in_memory, atol=0.02)


def test_predict_takes_a_dask_frame_with_an_empty_partition(client):
    gam = GAM("y ~ s(x) + g").fit(FRAME)
    rows = dd.from_pandas(FRAME, npartitions=4).map_partitions(lambda own: own.loc[2000:])
    found = client.compute(rl.predict(gam, rows, limit=1)).result()
    expected = rl.predict(gam, FRAME[2000:], limit=1)
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


@pytest.mark.parametrize("series", [None, "shop"])
def test_forecasts_are_fitted_by_the_workers(client, series):
    days = pd.date_range("2024-01-01", periods=200)
    sales = 10 + days.dayofweek.to_numpy() + np.random.default_rng(0).normal(size=(3, 200))
    frame = pd.DataFrame(
        {"day": np.tile(days, 3), "shop": np.repeat([*"abc"], 200), "sales": sales.ravel()}
    )[: 600 if series else 200]
    here = rl.Forecaster(time="day", series=series).fit(frame, "sales").predict(7)
    with on_cluster(client), get_task_stream(client) as stream:
        there = rl.Forecaster(time="day", series=series).fit(frame, "sales").predict(7)
    assert stream.data
    pd.testing.assert_frame_equal(there, here)


def test_the_folds_of_compared_models_are_fitted_by_the_workers(client):
    data = to_table(FRAME[["x", "z", "y"]][::10], target="y")
    models = [GAMLearner()(data), RandomForestLearner(random_state=0)(data)]
    here = measure(models, None, Folding(3, 0)).results
    with on_cluster(client), get_task_stream(client) as stream:
        there = measure(models, None, Folding(3, 0)).results
    assert stream.data
    for name, own in here.items():
        assert_allclose(there[name].residuals, own.residuals)


def test_the_command_line_computes_on_a_scheduler(client, tmp_path):
    nodes = [node("Running Smoother"), node("Bias-Variance", n_samples=20)]
    link = ("Running Smoother", "Smoother", "Bias-Variance", "Smoothers")
    Tutorial("", "", nodes, [link], []).write(path := tmp_path / "flow.ows")
    assert reglab(path, tmp_path / "out").returncode == 0
    with get_task_stream(client) as stream:
        result = reglab(
            path,
            None,
            "--check",
            tmp_path / "out",
            "--scheduler",
            client.scheduler.address,
            network=True,
        )
    assert result.returncode == 0, result.stderr
    assert stream.data
    assert len(pd.read_csv(tmp_path / "out" / "02-bias-variance--scores.csv")) > 10
