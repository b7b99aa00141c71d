import os
import threading
import time
from dataclasses import replace

import pytest
from joblib import cpu_count
from threadpoolctl import threadpool_info, threadpool_limits

import redesign_opt as ro
from redesign_opt.models.parallel.pool import in_parallel

TWO_JOBS = ro.Settings(jobs=2)
needs_two_cores = pytest.mark.skipif(cpu_count() < 2, reason="one core gets no workers")


def process_of(_task):
    return os.getpid()


def noting_processes(function, folder):
    """Return a model that leaves a file in the folder for each process that calls it."""
    seen = set()

    def model(**inputs):
        if os.getpid() not in seen:
            seen.add(os.getpid())
            (folder / str(os.getpid())).touch()
        return function(**inputs)

    return model


def workers_noted(folder):
    return {path.name for path in folder.iterdir()} - {str(os.getpid())}


def bars(model, count=12):
    """A part that is large enough to be sized in parallel, of bars in series."""
    rod = ro.load_example("rod")
    design = {f"area{number}": rod.design["area"] for number in range(count)}
    return replace(
        rod, design=design, model=model, cost=lambda **areas: sum(areas[x] for x in design)
    )


def stress_of_bars(load, **areas):
    return load * sum(1 / area for area in areas.values()) / len(areas)


@needs_two_cores
def test_tasks_go_to_the_workers_and_come_back_in_order():
    results = in_parallel(lambda task: (task, os.getpid()), range(19), TWO_JOBS, "")
    assert [task for task, _ in results] == list(range(19))
    assert os.getpid() not in {process for _, process in results}


@pytest.mark.parametrize(("jobs", "count"), [(1, 9), (2, 1), (2, 0)])
def test_one_job_or_one_task_needs_no_worker(jobs, count):
    assert (
        in_parallel(process_of, range(count), ro.Settings(jobs=jobs), "") == [os.getpid()] * count
    )


def test_a_worker_starts_no_workers():
    def nested(_task):
        return set(in_parallel(process_of, range(4), TWO_JOBS, "")) == {os.getpid()}

    assert all(in_parallel(nested, range(2), TWO_JOBS, ""))


def test_work_that_cannot_be_pickled_is_done_here():
    lock = threading.Lock()
    assert in_parallel(lambda task: task + lock.locked(), range(4), TWO_JOBS, "") == [0, 1, 2, 3]


def test_the_first_failure_is_raised_as_with_one_job():
    def work(task):
        if task >= 2:
            raise ro.InputError(f"task {task}")

    with pytest.raises(ro.InputError, match="task 2"):
        in_parallel(work, range(8), TWO_JOBS, "")


def test_a_small_study_stays_in_one_process(tmp_path):
    model = noting_processes(lambda load, area: load / area, tmp_path)
    rod = replace(ro.load_example("rod"), model=model)
    ro.evaluate(rod, ro.Policy(1.6, 1.3, 1.85, 1.45), settings=ro.Settings(futures=512, jobs=2))
    assert not workers_noted(tmp_path)


@needs_two_cores
def test_a_large_part_and_its_count_of_calls_do_not_depend_on_the_jobs(tmp_path):
    part, policy = bars(noting_processes(stress_of_bars, tmp_path)), ro.Policy(1.6, 1.3, 1.85, 1.45)
    alone = ro.evaluate(part, policy, settings=ro.Settings(futures=512))
    assert alone == ro.evaluate(part, policy, settings=ro.Settings(futures=512, jobs=2))
    assert workers_noted(tmp_path)


@needs_two_cores
@pytest.mark.long
def test_a_joint_study_does_not_depend_on_the_jobs(tmp_path):
    model = noting_processes(lambda load, area: load / area, tmp_path)
    rod = replace(ro.load_example("rod"), model=model)
    # So many that the joint search is shared out too.
    parts = [
        replace(rod, allowable=ro.lognormal(mean=400, cv=cv)) for cv in (0.055, 0.06, 0.065, 0.07)
    ]
    alone = ro.optimize_jointly(parts, settings=ro.Settings(futures=512))
    assert alone == ro.optimize_jointly(parts, settings=ro.Settings(futures=512, jobs=2))
    assert workers_noted(tmp_path)


@needs_two_cores
def test_a_slow_function_of_floats_is_shared_out_and_gives_the_same(tmp_path):
    def stress(load, area):
        time.sleep(1e-4)
        return float(load) / float(area)

    rod = replace(ro.load_example("rod"), model=noting_processes(stress, tmp_path))
    alone = ro.failure_probability(rod, {"area": 200})
    assert alone == ro.failure_probability(rod, {"area": 200}, settings=TWO_JOBS)
    assert workers_noted(tmp_path)


def test_a_function_that_a_worker_would_calculate_otherwise_stays_here():
    here = os.getpid()

    def stress(**inputs):
        """As when a script changes a constant of a module that each worker imports afresh."""
        return stress_of_bars(**inputs) * (1 if os.getpid() == here else 1.1)

    part = bars(stress)
    assert ro.size_design(part, 1.5) == ro.size_design(part, 1.5, settings=TWO_JOBS)


def test_only_a_costly_function_keeps_the_users_threads():
    seen = set()

    def stress(load, area):
        pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
        seen.add(max(pool["num_threads"] for pool in pools))
        return load / area

    rod = ro.load_example("rod")
    with threadpool_limits(2):
        ro.size_design(replace(rod, model=stress), 1.5)
        assert seen == {1}
        seen.clear()
        ro.size_design(replace(rod, model=ro.CostlyFunction(stress, runs=10)), 1.5)
        assert seen == {2}
