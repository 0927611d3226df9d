import ctypes
import os
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest

from analysis.studies.common.pool import Lost, Pool
from analysis.studies.common.workers import ProcessWorker, Worker
from analysis.studies.tuning.study import tune
from recordings.errors import SurgescopeError, SurgescopeWarning
from recordings.progress import silent

from . import jobs
from .plants import LINE, line

VARY = ["gate.initial_flow=6L/s:9L/s:4", "supply.head=-10m,190m,200m"]


def test_a_job_that_kills_its_worker_loses_only_itself():
    pool = Pool([ProcessWorker(os.getpid)])
    results = pool.gather(jobs.square, {item: item for item in range(40)}, silent)
    pool.close()
    assert results.pop(13) == Lost("the worker process ended with status 7")
    assert [square for square, _ in results.values()] == [item * item for item in results]
    workers = {worker for _, worker in results.values()}
    assert os.getpid() not in workers and not any(map(psutil.pid_exists, workers))


def test_work_is_sent_although_a_cache_in_it_grows_meanwhile():
    class Meddler:
        """It stands for the thread that simulates the same plant."""

        def __reduce__(self):
            cache["new"] = 0
            return int, ()

    cache = {"first": Meddler(), "second": 0}
    worker = ProcessWorker(int)
    try:
        assert worker.run(partial(dict.get, cache), ["new"]) == [0]
    finally:
        worker.close()


def test_the_work_goes_on_when_a_worker_cannot_start():
    pool = Pool([Worker(), ProcessWorker(jobs.cannot_start)])
    with pytest.warns(SurgescopeWarning, match="ImportError.*fewer cores") as warnings:
        while not len(warnings):
            assert pool.gather(lambda item, progress: time.sleep(0.05) or item, {0: "a"}, silent) == {0: "a"}
    pool.close()


def test_a_script_needs_no_main_guard_and_its_workers_give_the_same_map(tmp_path):
    (tmp_path / "plant.toml").write_text(LINE, encoding="utf-8")
    (tmp_path / "recordings").mkdir()
    (tmp_path / "script.py").write_text(
        f"""
import surgescope
from analysis.studies.common import pool, workers
print("ran")
here = surgescope.tune("plant.toml", {VARY}, workers=1)
pool.Worker = lambda: workers.ProcessWorker(int)  # so that none of the work is done in this process
print(surgescope.tune("plant.toml", {VARY}, workers=1).summary() == here.summary())
""",
        encoding="utf-8",
    )
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert run.stdout.split() == ["ran", "True"], run.stderr


def test_no_worker_outlives_a_parent_that_is_killed():
    script = "import os; from analysis.studies.common.workers import ProcessWorker as P; worker = P(int); "
    script += "worker.prepare(); print(worker._process.pid, flush=True); os._exit(9)"
    pid = int(subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60).stdout)
    with suppress(psutil.NoSuchProcess):
        for _ in range(200):
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.05)
        pytest.fail("the worker is still running")


def test_further_cores_join_in_once_the_work_proves_long():
    reserve = ProcessWorker(os.getpid)
    pool = Pool([], [reserve])  # with no worker at all, the work can only prove long
    results = pool.gather(jobs.square, dict(enumerate(range(20, 50))), silent)
    pool.close()
    assert results[0][0] == 400 and results[0][1] != os.getpid()


@pytest.mark.skipif(
    sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"),
    reason="Dask waits for five equal readings of Windows' coarse clock, and Wine's is too fine",
)
def test_a_dask_cluster_gives_equal_results():
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "scheduler_port": 0, "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, scheduler_kwargs={"dashboard": False}, **options) as cluster:
        remote = tune(line(), VARY, scheduler=cluster.scheduler_address)
        assert cluster.scheduler.n_tasks > 0
    assert remote.summary() == tune(line(), VARY, workers=1).summary()


@pytest.mark.parametrize("address", ["", "nonsense://"])
def test_an_address_that_is_none_is_refused(address):
    with pytest.raises(SurgescopeError, match="no Dask scheduler"):
        tune(line(), VARY, scheduler=address)


def test_a_missing_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(SurgescopeError, match=r"pip install .*\[cluster\]"):
        tune(line(), VARY, scheduler="unused")
