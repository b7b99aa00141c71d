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
from redesign_opt.models.parallel.apart import Crashed, run_apart
from redesign_opt.models.parallel.tasks import POLL_SECONDS, Result, Task, watched

CONNECT_SECONDS = 5
FIRST_WORKER_SECONDS = 60
_ADDRESS = re.compile(r"((?:tcp|tls|wss?)://)?([\w.-]+|\[[\da-fA-F:]+\]):(?P<port>\d{1,5})/?")


def connect(address: str) -> distributed.Client:
    """A client of the scheduler. Raises AnalysisError if it does not answer soon."""
    match = _ADDRESS.fullmatch(address)
    if match is None or not 0 < int(match["port"]) < 2**16:
        raise InputError(f"cluster must be an address such as tcp://HOST:8786, not {address!r}")
    client: Future[distributed.Client] = Future()

    def attempt() -> None:
        try:
            options = {"timeout": CONNECT_SECONDS, "set_as_default": False}
            client.set_result(distributed.Client(address.removesuffix("/"), **options))
        except Exception as error:
            client.set_exception(error)

    # Dask's own time-out does not cover a port that accepts and stays silent, as a tunnel may.
    threading.Thread(target=attempt, daemon=True).start()
    try:
        return client.result(timeout=1.5 * CONNECT_SECONDS)
    except Exception as error:
        client.add_done_callback(lambda late: late.exception() or late.result().close())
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
    """`work` of every task, in order. The scheduler gives a lost worker's tasks to another.

    If the work `may_crash` its process, a second attempt gets one of its own: Dask would let it
    end worker after worker, and a queue's workers do not come back.
    """
    try:
        packed = cloudpickle.dumps(work)  # as bytes, which the scheduler does not open
    except (TypeError, PicklingError) as error:
        raise InputError(f"the model cannot be sent to a cluster: {error}") from error
    client = connect(address)

    def submit(place: int) -> distributed.Future:
        name = f"{client.id}-{place}" if may_crash else None
        return client.submit(_on_worker, packed, cloudpickle.dumps(tasks[place]), name, pure=False)

    try:
        _wait_for_a_worker(client, address)
        futures = [submit(place) for place in range(len(tasks))]
        for place, task in enumerate(tasks):
            if isinstance(_error_of(futures[place]), distributed.KilledWorker):
                # Dask blames all that waited on those workers, so try it with nothing beside it.
                for later in futures[place + 1 :]:
                    _error_of(later)
                futures[place] = submit(place)
            if not isinstance(_error_of(futures[place]), distributed.KilledWorker | Crashed):
                yield futures[place].result()
            elif if_lost is None:
                raise AnalysisError("the model ends every process of the cluster that runs it")
            else:
                yield if_lost(task)
    except (CancelledError, distributed.comm.CommClosedError, _Disconnected) as error:
        raise AnalysisError(f"lost the scheduler at {address}; run again to resume") from error
    finally:
        client.close()


class _Disconnected(Exception):
    """The client has lost its scheduler."""


def _wait_for_a_worker(client: distributed.Client, address: str) -> None:
    deadline = time.monotonic() + FIRST_WORKER_SECONDS
    while not client.nthreads():
        if time.monotonic() > deadline:
            raise AnalysisError(
                f"the cluster at {address} had no worker within {FIRST_WORKER_SECONDS} s"
            )
        time.sleep(POLL_SECONDS)


def _error_of(future: distributed.Future) -> BaseException | None:
    """Waits until it has ended."""
    while not future.done():
        if future.client.status != "running":
            raise _Disconnected
        with contextlib.suppress(TimeoutError):
            future.exception(timeout=POLL_SECONDS)
    return future.exception() if future.status == "error" else None


def _was_started(name: str) -> bool:
    """The scheduler remembers, since the worker that started it may be gone."""
    client, keys = distributed.get_client(), ["redesign_opt", name]
    started = client.get_metadata(keys, False)
    client.set_metadata(keys, True)
    return bool(started)


def _on_worker(work: bytes, task: bytes, name: str | None) -> Any:
    worker = distributed.get_worker()
    key = worker.get_current_task()

    def given_up() -> bool:
        state = worker.state.tasks.get(key)
        return state is None or state.state == "cancelled" or worker.status.name == "closing"

    try:
        unpacked = cloudpickle.loads(work)
    except ImportError as error:
        raise AnalysisError(f"a worker of the cluster cannot load the model: {error}") from None
    if name is not None and _was_started(name):
        return run_apart(work, task, given_up)
    return watched(unpacked, cloudpickle.loads(task), given_up)
