"""The files that a problem was read from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Digest:
    """A file's SHA-256 when the problem was read. `role` is "problem", "model" or "data"."""

    role: str
    name: str
    sha256: str


@dataclass(frozen=True)
class Origin:
    """Where a problem was read from.

    Attributes:
        path: The problem file as the user named it; empty for a shipped example.
        example: The name of the shipped example, if it is one.
        digests: Of the problem file, and of the model and the data that it names.
    """

    path: str
    example: str
    digests: tuple[Digest, ...]
