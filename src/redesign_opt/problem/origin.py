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
    """`path` is the problem file as the user named it; `example` names a shipped one instead."""

    path: str
    example: str
    digests: tuple[Digest, ...]
