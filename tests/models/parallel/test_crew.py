import os
import threading
from dataclasses import replace

import pytest
import two_modes
from threadpoolctl import threadpool_info, threadpool_limits

import redesign_opt as ro
from redesign_opt.models.parallel.crew import Crew


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr("redesign_opt.models.parallel.crew.cpu_count", lambda: 2)


@pytest.fixture
def sent(monkeypatch):
    """Makes all work seem worth the workers, and counts the tasks that they finish."""
    for name in ("WORTH_SENDING", "WORTH_WAITING"):
        monkeypatch.setattr(f"redesign_opt.models.parallel.crew.{name}", 0)
    finished, by_workers = [], Crew._by_workers

    def counting(*arguments):
        for done in by_workers(*arguments):
            finished.append(done)
            yield done

    monkeypatch.setattr(Crew, "_by_workers", counting)
    return finished


def places(jobs, seconds):
    """Each task with the process that did it."""
    crew = Crew(ro.Settings(jobs=jobs))
    return dict(crew.in_parallel(lambda task: (task, os.getpid()), range(9), "", seconds=seconds))


def test_slow_work_goes_to_the_workers_in_order():
    found = places(2, 1)
    assert list(found) == list(range(9))
    assert os.getpid() not in found.values()


@pytest.mark.parametrize(("jobs", "seconds"), [(2, 1e-4), (1, 10)])
def test_quick_work_and_that_of_one_job_stay_here(jobs, seconds):
    assert set(places(jobs, seconds).values()) == {os.getpid()}


def test_work_that_cannot_be_sent_is_done_here():
    lock = threading.Lock()
    found = Crew(ro.Settings(jobs=2)).in_parallel(
        lambda x: x + lock.locked(), range(4), "", seconds=1
    )
    assert found == [0, 1, 2, 3]


def test_the_first_failure_is_raised_as_with_one_job():
    def work(task):
        if task >= 2:
            raise ro.InputError(f"task {task}")

    with pytest.raises(ro.InputError, match="task 2"):
        Crew(ro.Settings(jobs=2)).in_parallel(work, range(8), "", seconds=1)


def test_an_evaluation_and_its_count_of_calls_do_not_depend_on_the_jobs(sent):
    one, two = (
        ro.evaluate(
            two_modes.cantilever(), two_modes.POLICY, settings=ro.Settings(futures=1024, jobs=jobs)
        )
        for jobs in (1, 2)
    )
    assert len(sent) > 50
    assert one == two


def test_a_joint_study_does_not_depend_on_the_jobs(sent):
    rod = ro.load_example("rod")
    parts = [rod, replace(rod, allowable=ro.lognormal(mean=400, cv=0.07))]
    one, two = (
        ro.optimize_jointly(parts, settings=ro.Settings(futures=512, jobs=jobs)) for jobs in (1, 2)
    )
    assert len(sent) > 8
    assert one == two


def test_a_front_repaired_in_halves_is_the_same_front(sent, monkeypatch):
    rod = ro.load_example("rod")
    whole = ro.optimize(rod, settings=ro.Settings(futures=512))
    monkeypatch.setattr("redesign_opt.search.budgets._MANY_CASES", 1)
    one, two = (ro.optimize(rod, settings=ro.Settings(futures=512, jobs=k)) for k in (1, 2))
    assert one.outcomes == two.outcomes
    for budget in (0.05, 0.2, 0.5):
        halves, at_once = (own.cheapest(max_redesign_probability=budget) for own in (one, whole))
        assert vars(halves) == pytest.approx(vars(at_once), rel=5e-3)


def test_a_function_of_floats_gives_the_same_with_any_jobs(sent):
    rod = replace(ro.load_example("rod"), model=lambda load, area: float(load) / float(area))
    one, two, three = (
        ro.failure_probability(rod, {"area": 200}, settings=ro.Settings(jobs=k)) for k in (1, 2, 3)
    )
    assert sent
    assert one == two == three


def test_a_function_that_a_worker_would_calculate_otherwise_stays_here(sent):
    here = os.getpid()

    def stress(load, area):
        """As when a script changes a constant of a module that each worker imports afresh."""
        return load / area * (1 if os.getpid() == here else 1.1)

    rod, policy = replace(ro.load_example("rod"), model=stress), ro.Policy(1.6, 1.3, 1.85, 1.45)
    one, two = (ro.evaluate(rod, policy, settings=ro.Settings(futures=512, jobs=k)) for k in (1, 2))
    assert one == two
    assert not sent


def test_only_a_costly_function_keeps_the_users_threads():
    seen = set()

    def stress(load, area):
        seen.add(max(own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"))
        return load / area

    rod = ro.load_example("rod")
    with threadpool_limits(2):
        ro.size_design(replace(rod, model=stress), 1.5)
        assert seen == {1}
        seen.clear()
        ro.size_design(replace(rod, model=ro.CostlyFunction(stress, runs=10)), 1.5)
        assert seen == {2}
