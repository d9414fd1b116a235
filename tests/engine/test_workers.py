"""Dask clusters on loopback, and slow statistics."""

import os
import signal
import time

import dask
import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_info, threadpool_limits

import bootstrap_econ as be
from tests.support.cases import fit

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


@pytest.fixture(scope="module")
def client():
    with (
        dask.config.set({"distributed.worker.profile.enabled": False}),
        LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as cluster,
        Client(cluster) as own,
    ):
        yield own


def on(client, call):
    with joblib.parallel_config(backend="dask", client=client):
        return call()


@pytest.mark.slow
def test_a_cluster_gives_the_same_results(client, res):
    tobit = fit("Tobit")
    for call in [
        lambda: res.bootstrap_test("x", cluster="g", rng=1).boot_statistics,
        lambda: res.bootstrap_test("x", reps=999, iterate="double", inner_reps=19, rng=1).pvalue,
        lambda: res.bootstrap_conf_int("x", rng=1).to_frame(),
        lambda: res.bootstrap_params(lambda p: p["x"] ** 2, method="pairs", rng=1).boot_params,
        lambda: be.supf_test(res, rng=1).boot_statistics,
        lambda: tobit.bootstrap_test("x", rng=1).boot_statistics,
        lambda: be.size_study(res, "x", methods=["wild"], sims=200, reps=19, rng=1).rejection,
    ]:
        before = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)
        assert_array_equal(on(client, call), call())
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > before + 2


@pytest.mark.slow
def test_data_reach_each_worker_once(client):
    data = np.random.default_rng(0).normal(size=(200, 2000))

    def process(x):
        time.sleep(0.002)
        return os.getpid()

    def fetched(dask_worker):
        return sum(entry["total"] for entry in dask_worker.transfer_incoming_log)

    before = sum(client.run(fetched).values())
    boot = on(client, lambda: be.bootstrap(data, process, reps=999, rng=1))
    assert len(np.unique(boot.boot_params)) == 2
    # One worker has the data from the scheduler, and the other from that one.
    assert 1 <= (sum(client.run(fetched).values()) - before) / data.nbytes < 1.5


def test_a_worker_may_die(client, tmp_path):
    data, parent, marker = np.arange(50.0), os.getpid(), tmp_path / "died"

    def fatal(x):
        if os.getpid() != parent and x.mean() > 30 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x.mean()

    def call():
        return be.bootstrap(data, fatal, reps=1999, rng=1).boot_params

    assert_array_equal(on(client, call), call())
    assert marker.exists()


@pytest.mark.slow
def test_jobs_hold_blas_to_one_thread():
    def threads(_=None):
        return max(pool["num_threads"] for pool in threadpool_info())

    # Workers that are threads of this process have no environment of their own to limit it.
    with (
        threadpool_limits(2),
        LocalCluster(
            n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", **LOCAL
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        boot = on(client, lambda: be.bootstrap(np.arange(9.0), threads, reps=199))
        assert (boot.params.item(), np.unique(boot.boot_params), threads()) == (2, [1], 2)


def test_a_short_run_of_a_slow_statistic_is_shared(res):
    test = be.custom_test(res, lambda sample: os.getpid(), reps=199, n_jobs=2)
    assert os.getpid() not in test.boot_statistics
