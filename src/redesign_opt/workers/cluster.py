"""Running tasks on a Dask cluster, through joblib's backend. Importing this needs Dask."""

import re
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, Future
from pickle import PicklingError
from typing import Any

import cloudpickle
import distributed
from joblib import Parallel, delayed
from joblib._dask import DaskDistributedBackend

from redesign_opt.errors import AnalysisError, InputError
from redesign_opt.workers.tasks import Result, Task, closing_quietly, watched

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
    work: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Generator[Result, None, None]:
    """`work` of every task, in order. The scheduler gives a lost worker's tasks to another."""
    try:
        # As bytes, which the scheduler does not open, and joblib does not leave on one worker.
        packed = cloudpickle.dumps(work)
    except (TypeError, PicklingError) as error:
        raise InputError(f"the model cannot be sent to a cluster: {error}") from error
    client = connect(address)
    try:
        parallel = Parallel(
            n_jobs=-1,
            backend=_Backend(client=client, wait_for_workers_timeout=FIRST_WORKER_SECONDS),
            batch_size=1,
            pre_dispatch="all",  # so that workers that join late have work
            return_as="generator",
        )
        calls = (delayed(_on_worker)(packed, cloudpickle.dumps(task)) for task in tasks)
        with closing_quietly(parallel(calls)) as results:
            yield from results
    except TimeoutError as error:
        raise AnalysisError(
            f"the cluster at {address} had no worker within {FIRST_WORKER_SECONDS} s"
        ) from error
    except distributed.KilledWorker as error:
        raise AnalysisError("one run killed every worker of the cluster that tried it") from error
    except (CancelledError, distributed.comm.CommClosedError) as error:
        raise AnalysisError(f"lost the scheduler at {address}; run again to resume") from error
    finally:
        client.close()


class _Backend(DaskDistributedBackend):
    def effective_n_jobs(self, n_jobs: int) -> int:
        # Given a cluster of one thread, joblib would quietly run everything here instead.
        return max(2, super().effective_n_jobs(n_jobs))

    def retrieve_result_callback(self, out: Any) -> Any:
        if isinstance(out, CancelledError):  # joblib would hand it on as a task's result
            raise out
        return super().retrieve_result_callback(out)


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
