import contextlib
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import redesign_opt as ro

pytestmark = pytest.mark.usefixtures("needs_dask")

SLOW = "time.sleep(0.1); result['stress'] += x['area'] ** 0.5"


@contextlib.contextmanager
def local_cluster(workers):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    ) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def cluster(needs_dask):
    with local_cluster(2) as cluster:
        yield cluster


def worker_pids(cluster):
    return [nanny.pid for nanny in cluster.workers.values()]


def test_a_function_runs_on_the_workers_and_gives_the_local_result(rod, cluster):
    log = rod.folder / "calls.log"
    (rod.folder / "slow.py").write_text(
        "import os\n"
        "def stress(load, area):\n"
        f"    with open({str(log)!r}, 'a') as log: print(os.getpid(), area, file=log)\n"
        "    return load / area + area ** 0.5\n"
    )
    rod.use('python = "slow.py:stress"\nruns = 20\nfit = "quadratic"')
    remote = rod.open(cluster=cluster.scheduler_address)
    assert {pid for pid, _ in rod.calls()} <= set(worker_pids(cluster))
    assert remote.fits == rod.open(store=None).fits


def test_a_cheap_model_says_how_little_it_uses_the_cluster(rod, cluster):
    assert "only batches" in rod.open(cluster=cluster.scheduler_address).warnings[0]


def test_a_killed_worker_changes_nothing(rod, cluster, wait_until):
    rod.use_solver(SLOW, 'fit = "quadratic"', runs=16)
    with ThreadPoolExecutor(1) as pool:
        study = pool.submit(rod.open, cluster=cluster.scheduler_address)
        wait_until(lambda: len(rod.calls()) >= 5 or study.done())
        psutil.Process(worker_pids(cluster)[0]).kill()
        remote = study.result(timeout=60)
    assert 16 <= len(rod.calls()) <= 17
    local = rod.open(store=None, jobs=4)
    assert (remote.fits, remote.warnings) == (local.fits, local.warnings)
    assert remote.fits[0].runs == 16


def test_an_abandoned_study_ends_its_solvers(rod, cluster, wait_until, alive):
    from redesign_opt.models.parallel.pool import run_each
    from redesign_opt.models.solvers.processes import run_program

    solver = rod.use_solver("time.sleep(100)").model.command[0]
    (rod.folder / "in.json").write_text('{"area": 1, "load": 1}')
    folder, settings = rod.folder, ro.Settings(cluster=cluster.scheduler_address)
    tasks = [["-c", ""], ["solver.py", "in.json", "out.json"]]
    results = run_each(lambda task: run_program([solver, *task], folder, None), tasks, settings)
    assert next(results) == ""
    wait_until(rod.calls)
    results.close()
    wait_until(lambda: not alive(rod.calls()[0][0]), 10)


def test_a_lone_worker_is_used_and_a_lost_scheduler_is_an_error(rod, wait_until):
    rod.use_solver("time.sleep(100)")
    with ThreadPoolExecutor(1) as pool:
        with local_cluster(1) as cluster:
            study = pool.submit(rod.open, cluster=cluster.scheduler_address)
            wait_until(lambda: rod.calls() or study.done())
            ancestors = {parent.pid for parent in psutil.Process(rod.calls()[0][0]).parents()}
            on_worker = worker_pids(cluster)[0] in ancestors
        with pytest.raises(ro.AnalysisError, match="lost the scheduler"):
            study.result(timeout=60)
    assert on_worker


@pytest.mark.long
@pytest.mark.parametrize("listens", [False, True])
def test_an_unreachable_scheduler_is_an_error_even_for_a_cheap_model(rod, listens):
    with socket.socket() as mute:
        mute.bind(("127.0.0.1", 0))
        if listens:
            mute.listen()
        with pytest.raises(ro.AnalysisError, match="cannot reach a Dask scheduler"):
            rod.open(cluster=f"tcp://127.0.0.1:{mute.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", "scheduler.json", "127.0.0.1:99999"])
def test_what_is_no_address_is_refused(rod, address):
    with pytest.raises(ro.InputError, match="such as tcp://"):
        rod.open(cluster=address)


@pytest.mark.long
def test_a_run_that_kills_its_worker_is_a_failed_run(rod, cluster):
    (rod.folder / "part.py").write_text(
        "import os\ndef stress(load, area): return os._exit(1) if area > 560 else load / area\n"
    )
    rod.use('python = "part.py:stress"\nruns = 10')
    model = rod.open(cluster=cluster.scheduler_address)
    assert "1 of 10 runs failed" in model.warnings[0] and "ended the worker" in model.warnings[0]
