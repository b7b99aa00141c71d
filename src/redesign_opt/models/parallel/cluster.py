"""Running tasks on a Dask cluster. Importing this needs Dask."""

import contextlib
import re
import threading
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future
from pickle import PicklingError
from typing import Any

import cloudpickle
import distributed

from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.models.parallel.isolated import Crashed, run_isolated
from redesign_opt.models.parallel.tasks import POLL_SECONDS, Result, Task, run_abandonable

_DASK_CONNECT_SECONDS = 5
# Dask's time-out does not cover a port that accepts and stays silent, as a tunnel may. Ours is the
# longer of the two, so that Dask's message is shown where it has one.
_CONNECT_SECONDS = 7.5
_FIRST_WORKER_SECONDS = 60
_ADDRESS = re.compile(r"((?:tcp|tls|wss?)://)?([\w.-]+|\[[\da-fA-F:]+\]):(?P<port>\d{1,5})/?")


class _Disconnected(Exception):
    """The client has lost its scheduler."""


def connect(address: str) -> distributed.Client:
    """Return a client of the scheduler. Raises AnalysisError if it does not answer soon."""
    match = _ADDRESS.fullmatch(address)
    if match is None or not 0 < int(match["port"]) < 2**16:
        raise InputError(f"cluster must be an address such as tcp://HOST:8786, not {address!r}")
    connection: Future[distributed.Client] = Future()

    def attempt() -> None:
        try:
            client = distributed.Client(
                address.removesuffix("/"), timeout=_DASK_CONNECT_SECONDS, set_as_default=False
            )
            connection.set_result(client)
        except Exception as error:
            connection.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    try:
        return connection.result(timeout=_CONNECT_SECONDS)
    except Exception as error:
        connection.add_done_callback(_close_late_client)
        reason = str(error) or "it does not answer"
        raise AnalysisError(f"cannot reach a Dask scheduler at {address}: {reason}") from error


def run_on_cluster(
    work: Callable[[Task], Result],
    tasks: Sequence[Task],
    address: str,
    if_lost: Callable[[Task], Result] | None,
    *,
    may_crash: bool,
) -> Generator[Result, None, None]:
    """Yield `work(task)` for every task, in order. A lost worker's tasks go to another.

    If the work `may_crash` its process, a second attempt runs in a separate one. Otherwise Dask
    would let it end worker after worker, and a queue's workers do not come back. A task that
    crashes for good gives `if_lost(task)`, or else an AnalysisError.
    """
    try:
        pickled_work = cloudpickle.dumps(work)  # the scheduler does not open bytes
    except (TypeError, PicklingError) as error:
        raise InputError(f"the model cannot be sent to a cluster: {error}") from error
    client = connect(address)

    def submit(index: int) -> distributed.Future:
        task_id = f"{client.id}-{index}" if may_crash else None
        pickled_task = cloudpickle.dumps(tasks[index])
        return client.submit(_run_on_worker, pickled_work, pickled_task, task_id, pure=False)

    try:
        _wait_for_a_worker(client, address)
        futures = [submit(index) for index in range(len(tasks))]
        for index, task in enumerate(tasks):
            failure = _wait_for(futures[index])
            if isinstance(failure, distributed.KilledWorker):
                # Dask says this of every task that waited on a dead worker, so try it alone.
                for later in futures[index + 1 :]:
                    _wait_for(later)
                futures[index] = submit(index)
                failure = _wait_for(futures[index])
            if not isinstance(failure, distributed.KilledWorker | Crashed):
                yield futures[index].result()
            elif if_lost is None:
                raise AnalysisError("the model ends every process of the cluster that runs it")
            else:
                yield if_lost(task)
    except (CancelledError, distributed.comm.CommClosedError, _Disconnected) as error:
        raise AnalysisError(f"lost the scheduler at {address}; run again to resume") from error
    finally:
        client.close()


def _close_late_client(connection: Future[distributed.Client]) -> None:
    if connection.exception() is None:
        connection.result().close()


def _wait_for_a_worker(client: distributed.Client, address: str) -> None:
    deadline = time.monotonic() + _FIRST_WORKER_SECONDS
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise AnalysisError(
                f"the cluster at {address} had no worker within {_FIRST_WORKER_SECONDS} s"
            )
        time.sleep(POLL_SECONDS)


def _wait_for(future: distributed.Future) -> BaseException | None:
    """Wait until the task has ended, and return its error if it has one."""
    while not future.done():
        if future.client.status != "running":
            raise _Disconnected
        with contextlib.suppress(TimeoutError):
            future.exception(timeout=POLL_SECONDS)
    return future.exception() if future.status == "error" else None


def _run_on_worker(pickled_work: bytes, pickled_task: bytes, task_id: str | None) -> Any:
    """Do one task on a worker. Only a task that may crash its process has a `task_id`."""
    worker = distributed.get_worker()
    key = worker.get_current_task()

    def is_abandoned() -> bool:
        state = worker.state.tasks.get(key)
        return state is None or state.state == "cancelled" or worker.status.name == "closing"

    try:
        work = cloudpickle.loads(pickled_work)
    except ImportError as error:
        raise AnalysisError(f"a worker of the cluster cannot load the model: {error}") from None
    if task_id is not None and _is_second_attempt(task_id):
        return run_isolated(pickled_work, pickled_task, is_abandoned)
    return run_abandonable(work, cloudpickle.loads(pickled_task), is_abandoned)


def _is_second_attempt(task_id: str) -> bool:
    """Note the start of a task, and return whether it had been started before.

    The scheduler keeps the note, since the worker that started it may be gone.
    """
    client = distributed.get_client()
    keys = ["redesign_opt", task_id]
    was_started = client.get_metadata(keys, False)
    client.set_metadata(keys, True)
    return bool(was_started)
