"""The run store: a folder for each model, and in it a small JSON file for each finished run."""

import contextlib
import hashlib
import json
import math
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from redesign_opt.errors import InputError
from redesign_opt.files.output import write_files

FORMAT = 1
Point = dict[str, float]


@dataclass(frozen=True)
class Run:
    """What one run gave: `values` by name, or a `failure`.

    `folder` names the folder of its files, beside the record, and `finished` says that the
    program ended normally. A failure stands as long as the `terms` it was tried on do.
    """

    inputs: Point
    values: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    finished: bool = False
    folder: str = ""
    terms: str = ""


def digest(content: object) -> str:
    """A short name for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class RunStore:
    """The runs of one model. A record is written whole or not at all."""

    folder: Path

    def path(self, point: Point) -> Path:
        return self.folder / f"{digest(point)}.json"

    def load(self, point: Point) -> Run | None:
        """The run at these inputs; None if there is none, or its record is damaged."""
        path = self.path(point)
        try:
            record = json.loads(path.read_bytes())
            version = record.pop("format")
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            return None
        if version != FORMAT:
            raise InputError(
                f"{path} is in format {version!r} of the run store; this release reads {FORMAT}"
            )
        try:
            run = Run(**record)
            texts = all(isinstance(text, str) for text in (run.failure, run.folder, run.terms))
            sound = texts and run.inputs == point and all(map(math.isfinite, run.values.values()))
        except (TypeError, AttributeError):
            return None
        return run if sound else None

    def points(self) -> list[Point]:
        """The inputs of every record that can be read, in a fixed order."""
        found = []
        for path in sorted(self.folder.glob("*.json")):
            with contextlib.suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
                inputs = json.loads(path.read_bytes())["inputs"]
                found.append({name: float(value) for name, value in inputs.items()})
        return found

    def save(self, run: Run) -> None:
        text = json.dumps({"format": FORMAT, **asdict(run)}, indent=1, allow_nan=False)
        write_files({self.path(run.inputs): text + "\n"})

    @contextlib.contextmanager
    def reserved(self) -> Iterator[None]:
        """Wait for any other study of this model, so that the two do not make the same runs.

        Only the saving depends on the lock: without one, records still cannot be corrupted.
        """
        lock = FileLock(self.folder / "lock")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot keep runs in {self.folder}: {error.strerror}") from error
        with contextlib.suppress(OSError, NotImplementedError):  # a file system without locks
            try:
                lock.acquire(timeout=1)
            except Timeout:
                print(f"waiting for another study that uses {self.folder}", file=sys.stderr)
                lock.acquire()
        try:
            yield
        finally:
            lock.release()
