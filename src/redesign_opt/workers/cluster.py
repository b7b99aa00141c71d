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
from redesign_opt.workers.tasks import POLL_SECONDS, Result, Task, watched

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
) -> Generator[Result, None, None]:
    """`work` of every task, in order. The scheduler gives a lost worker's tasks to another."""
    try:
        packed = cloudpickle.dumps(work)  # as bytes, which the scheduler does not open
    except (TypeError, PicklingError) as error:
        raise InputError(f"the model cannot be sent to a cluster: {error}") from error
    client = connect(address)

    def submit(task: Task) -> distributed.Future:
        return client.submit(_on_worker, packed, cloudpickle.dumps(task), pure=False)

    try:
        _wait_for_a_worker(client, address)
        futures = [submit(task) for task in tasks]
        for place, task in enumerate(tasks):
            if _killed_its_workers(futures[place]):
                # Dask blames all that waited on those workers, so try it with nothing beside it.
                for later in futures[place + 1 :]:
                    _killed_its_workers(later)
                futures[place] = submit(task)
            if not _killed_its_workers(futures[place]):
                yield futures[place].result()
            elif if_lost is None:
                raise AnalysisError("one run killed every worker of the cluster that tried it")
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


def _killed_its_workers(future: distributed.Future) -> bool:
    """Waits until it has ended."""
    while not future.done():
        if future.client.status != "running":
            raise _Disconnected
        with contextlib.suppress(TimeoutError):
            future.exception(timeout=POLL_SECONDS)
    return future.status == "error" and isinstance(future.exception(), distributed.KilledWorker)


def _on_worker(work: bytes, task: bytes) -> Any:
    worker = distributed.get_worker()
    key = worker.get_current_task()

    def given_up() -> bool:
        state = worker.state.tasks.get(key)
        return state is None or state.state == "cancelled" or worker.status.name == "closing"

    try:
        unpacked = cloudpickle.loads(work)
    except ImportError as error:
        raise AnalysisError(f"a worker of the cluster cannot load the model: {error}") from None
    return watched(unpacked, cloudpickle.loads(task), given_up)
