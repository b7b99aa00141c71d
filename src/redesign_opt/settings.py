"""How an analysis is run, as opposed to what it is about."""

from dataclasses import dataclass
from pathlib import Path

from redesign_opt import validate

FEWEST_FUTURES, MOST_FUTURES = 256, 1_000_000
MOST_JOBS = 1024
STORE_FOLDER = "runs"  # within an output folder


class DefaultCount(int):
    """A count that the user did not state, and that an analysis may therefore raise."""


_DEFAULT_FUTURES = DefaultCount(16_384)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Options that every analysis takes. Only `futures` changes a result.

    Attributes:
        futures: How many futures are simulated. If it is left out, a part with several modes and a
            similarity gets four times the default.
        jobs: Local workers for model runs, sizing and the parts of a joint study.
        cluster: The address of a Dask scheduler to make model runs on instead. The fit and the
            search stay here, and so do a cheap model's calls, except in batches of over 2 s.
        store: A folder that keeps a costly model's runs, so that none is paid for twice.
        progress: Whether to show progress bars on standard error, for stages that take long.

    Raises:
        InputError: If a value is of the wrong type, or out of range.
    """

    futures: int = _DEFAULT_FUTURES
    jobs: int = 1
    cluster: str | None = None
    store: str | Path | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        validate.whole("futures", self.futures, FEWEST_FUTURES, MOST_FUTURES)
        validate.whole("jobs", self.jobs, 1, MOST_JOBS)
        if self.cluster is not None:
            validate.text("cluster", self.cluster)
