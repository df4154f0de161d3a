"""Processes and clusters give the numbers of a serial run."""

import logging
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from estimators import sample
from pandas.testing import assert_frame_equal
from threadpoolctl import threadpool_info, threadpool_limits

import svar_nb as sv
from svar_nb.runtime import _blas
from svar_nb.runtime.tasks import parallel_map
from svar_nb.runtime.threads import cores, thread_count, thread_map


@pytest.fixture(scope="module")
def res():
    return sv.fit_two_stage(sample(120), 2)


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


def test_processes_give_the_serial_numbers(res):
    one, two = (sv.bootstrap(res, 12, seed=1, n_jobs=n) for n in [1, 2])
    assert_frame_equal(one.edges(), two.edges(), check_exact=True)
    assert np.array_equal(one.forecast_interval(3), two.forecast_interval(3))
    assert not one.edges().equals(sv.bootstrap(res, 12, seed=2).edges())


def test_tasks_use_one_thread_each():
    def threads(_):
        return thread_count(), *(
            p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"
        )

    before = threadpool_info()
    for n_jobs in [1, 2]:
        assert np.max(parallel_map(threads, range(3), n_jobs=n_jobs)) == 1
    assert threadpool_info()[: len(before)] == before


def test_cross_validation_runs_on_the_cluster(client):
    alone = sv.fit(sample(), 2, blend=False)
    with joblib.parallel_config(backend="dask"):
        shared = sv.fit(sample(), 2, blend=False)
    assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    assert_frame_equal(alone.selection.comparison, shared.selection.comparison, check_exact=True)


REPEATED = {
    "links": lambda **jobs: sv.find_links(sample(), 2, **jobs).pvalues.to_numpy(),
    "group": lambda **jobs: sv.fit_group(np.split(sample().to_numpy(), 5), **jobs).estimates,
    "windows": lambda **jobs: sv.rolling(sv.fit_var(sample(), 2), 50, **jobs).coefs,
    "searches": lambda **jobs: sv.rolling(sv.fit_stepwise(sample(), 2), 100, step=25, **jobs).coefs,
    "stages": lambda **jobs: (
        sv.bootstrap(sv.fit_two_stage(sample(), 2), 400, seed=0, **jobs).irf().upper
    ),
    "draws": lambda **jobs: sv.bootstrap(sv.fit_var(sample(), 2), 400, seed=0, **jobs).irf().upper,
}


@pytest.mark.filterwarnings("ignore:In .* is not stable")
def test_repeated_work_is_the_same_on_threads_and_on_the_cluster(client):
    def tasks_run():
        return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

    for name, work in REPEATED.items():
        alone, before = work(n_jobs=1), tasks_run()
        with joblib.parallel_config(backend="threading"):
            assert np.array_equal(work(n_jobs=2), alone, equal_nan=True), name
        with joblib.parallel_config(backend="dask"):
            assert np.array_equal(work(), alone, equal_nan=True), name
        assert tasks_run() > before, name


def test_a_worker_may_be_lost_midway(client):
    res = sv.fit_ar(sample(120), 2)  # it has no batches, so each replication is a task

    def on_cluster():
        with joblib.parallel_config(backend="dask"):
            return sv.bootstrap(res, 150, seed=0)

    alone, nanny = sv.bootstrap(res, 150, seed=0), client.cluster.workers[0]
    address = nanny.worker_address
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(on_cluster)
        count = lambda dask_worker: dask_worker.state.executed_count  # noqa: E731
        while not running.done() and client.run(count, workers=[address])[address] < 3:
            time.sleep(0.01)
        assert not running.done()
        psutil.Process(nanny.pid).kill()
        shared = running.result(timeout=300)
    assert address not in client.nthreads()
    assert_frame_equal(alone.edges(), shared.edges(), check_exact=True)


class PerThread(threading.local):
    """A library like MKL, whose limit binds only the thread that sets it."""

    threads = 4

    def get_num_threads(self):
        return self.threads

    def set_num_threads(self, threads):
        self.threads = threads


def test_a_limit_for_each_thread_is_set_and_restored_in_each(monkeypatch):
    library = PerThread()
    assert not _blas._is_process_wide(library)
    monkeypatch.setattr(_blas, "_libraries", lambda: ([library], []))

    def fit():
        with cores(2):
            within = {library.threads, *thread_map(lambda _: library.threads, range(4))}
        return within, library.threads

    with cores(), ThreadPoolExecutor(1) as pool:
        assert pool.submit(fit).result() == ({1}, 4) and library.threads == 1
    assert library.threads == 4


def test_a_fit_in_another_thread_limits_blas_and_leaves_it_free():
    def blas():
        return {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"}

    def fit():
        with cores():
            return blas()

    fit()
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(1) as pool:
        assert pool.submit(fit).result() == {1} and blas() == {2}
