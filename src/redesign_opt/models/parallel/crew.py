"""Sharing out a study's own work among local workers, wherever the time so far says that it pays.

Only where a task runs depends on timing. Its result does not.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic

from joblib import cpu_count

from redesign_opt.models.parallel.pool import have_started, in_processes, is_worker, progress
from redesign_opt.models.parallel.tasks import Result, Task
from redesign_opt.models.parallel.threads import one_thread
from redesign_opt.settings import Settings

# In seconds of work. Workers take over one to start, and meanwhile the work goes on here.
WORTH_SENDING, WORTH_STARTING, WORTH_WAITING = 0.06, 0.5, 2.0
_BATCHES_A_WORKER = 4  # each batch carries a copy of the work


@dataclass(frozen=True)
class _Done(Generic[Result]):
    result: Result
    seconds: float


class Crew:
    """Remembers how long each stage's tasks take. Work that cannot be sent is done here."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self._jobs = settings, min(settings.jobs, cpu_count())
        self._paces: dict[str, float] = {}  # seconds a task
        self._worth_sending = 0.0  # seconds of work so far

    def in_parallel(
        self,
        work: Callable[[Task], Result],
        tasks: Sequence[Task],
        stage: str,
        *,
        seconds: float | None = None,
    ) -> list[Result]:
        """`work` of every task, in order. It may get copies, so it must change nothing else.

        `seconds` is about what a task takes, if that is known beforehand.
        """
        if seconds is not None:
            self._paces[stage] = seconds
        done = list(progress(self._done(work, tasks, stage), self.settings, stage, len(tasks)))
        if done:
            self._paces[stage] = sum(own.seconds for own in done) / len(done)
        return [own.result for own in done]

    def _done(
        self, work: Callable[[Task], Result], tasks: Sequence[Task], stage: str
    ) -> Iterator[_Done[Result]]:
        count = 0
        while count < len(tasks):
            rest = tasks[count:]
            for done in self._by_workers(work, rest) if self._pays(stage, len(rest)) else ():
                count += 1
                yield done
            if count < len(tasks):
                yield (done := _timed(work, tasks[count]))
                self._paces.setdefault(stage, done.seconds)
                count += 1

    def _pays(self, stage: str, count: int) -> bool:
        if min(self._jobs, count) < 2 or is_worker() or stage not in self._paces:
            return False
        if (seconds := count * self._paces[stage]) < WORTH_SENDING:
            return False
        self._worth_sending += self._paces[stage]
        if seconds >= WORTH_WAITING:
            return True
        return self._worth_sending + seconds >= WORTH_STARTING and have_started(self._jobs)

    def _by_workers(
        self, work: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[_Done[Result]]:
        """Up to the first task that fails. Done here again, it fails as it would with one job."""
        batch = math.ceil(len(tasks) / (_BATCHES_A_WORKER * self._jobs))
        try:
            yield from in_processes(partial(_timed, work), tasks, self._jobs, batch)
        except Exception:
            self._jobs = 1


def _timed(work: Callable[[Task], Result], task: Task) -> _Done[Result]:
    started = time.perf_counter()
    with one_thread():
        return _Done(work(task), time.perf_counter() - started)
