"""The run store: a folder for each model, and in it a small JSON record for each finished run."""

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
# What reading a missing or damaged JSON file, and using its content, may raise.
UNREADABLE = (OSError, ValueError, TypeError, KeyError, AttributeError)

Point = dict[str, float]  # one run's inputs, by variable


@dataclass(frozen=True)
class Run:
    """The record of one run. Its fields are the keys of the stored file.

    Attributes:
        inputs: The variables' values.
        values: The numbers that were read, by name.
        failure: Why the run failed, as words that follow "run 3"; empty if it did not.
        finished: Whether the program ended normally, whatever its output holds.
        folder: The name of the folder with the run's files, beside the record.
        terms: The conditions, such as the time-out, under which it was tried. Under others, a
            failed run is tried again.
    """

    inputs: Point
    values: dict[str, float] = field(default_factory=dict)
    failure: str = ""
    finished: bool = False
    folder: str = ""
    terms: str = ""


def digest(content: object) -> str:
    """Return a short name for anything that JSON can hold. Stored runs are found by it."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class RunStore:
    """The runs of one model. A record is written whole or not at all."""

    folder: Path

    def path(self, point: Point) -> Path:
        return self.folder / f"{digest(point)}.json"

    def load(self, point: Point) -> Run | None:
        """Return the run at these inputs; None if there is none, or its record is damaged."""
        path = self.path(point)
        try:
            record = json.loads(path.read_bytes())
            version = record.pop("format")
        except UNREADABLE:
            return None
        if version != FORMAT:
            raise InputError(
                f"{path} is in format {version!r} of the run store; this release reads {FORMAT}"
            )
        try:
            run = Run(**record)
            has_finite_values = all(map(math.isfinite, run.values.values()))
        except UNREADABLE:
            return None
        has_texts = all(isinstance(text, str) for text in (run.failure, run.folder, run.terms))
        return run if has_texts and has_finite_values and run.inputs == point else None

    def points(self) -> list[Point]:
        """Return the inputs of every record that can be read, in a fixed order."""
        points = []
        for path in sorted(self.folder.glob("*.json")):
            with contextlib.suppress(*UNREADABLE):
                points.append(floats_by_name(json.loads(path.read_bytes())["inputs"]))
        return points

    def save(self, run: Run) -> None:
        text = json.dumps({"format": FORMAT, **asdict(run)}, indent=1, allow_nan=False)
        write_files({self.path(run.inputs): text + "\n"})

    @contextlib.contextmanager
    def reserved(self) -> Iterator[None]:
        """Wait for any other study of this model, so that the two do not make the same runs.

        The lock only saves runs: without one, records still cannot be corrupted.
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


def floats_by_name(content: dict[str, float]) -> dict[str, float]:
    """Return a JSON object's values as floats. Raises one of UNREADABLE if they are not."""
    return {name: float(value) for name, value in content.items()}
