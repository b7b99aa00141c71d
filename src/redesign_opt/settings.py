"""How an analysis is run, as opposed to what it is about."""

from dataclasses import dataclass
from pathlib import Path

from redesign_opt import validate

MOST_FUTURES = 1_000_000
STORE_FOLDER = "runs"  # within an output folder


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Options that every analysis takes. Only `futures` changes a result.

    futures: how many futures are simulated. Several modes with a similarity get four times the
        default.
    jobs: local workers for model runs, sizing, sampling and the parts of a joint study.
    cluster: the address of a Dask scheduler to make model runs on instead.
    store: a folder that keeps a costly model's runs, so that none is paid for twice.
    progress: show progress bars on standard error, for stages that take long.
    """

    futures: int = 16_384
    jobs: int = 1
    cluster: str | None = None
    store: str | Path | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        validate.whole("futures", self.futures, 256, MOST_FUTURES)
        validate.whole("jobs", self.jobs, 1, 1024)
        if self.cluster is not None:
            validate.text("cluster", self.cluster)
