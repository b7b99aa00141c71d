"""Digests of a problem file, and of the model and the data that it names."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from redesign_opt.problem.file.keys import Table, path_in
from redesign_opt.problem.model_files import files_within, sha256_of, with_their_scripts
from redesign_opt.problem.origin import Digest
from redesign_opt.problem.problem import Problem, quantities_of
from redesign_opt.problem.python_file import FileFunction
from redesign_opt.problem.sources import CostlyFunction

# The keys whose texts may name a file, and what such a file is to the problem.
_ROLE_BY_KEY = {
    "command": "model",
    "template": "model",
    "files": "model",
    "table": "data",
    "data": "data",
    "catalogue": "data",
}


def digests_of(path: Path, document: Table, problem: Problem) -> tuple[Digest, ...]:
    """Return the digests of the problem file and of every file that it depends on.

    Names are relative to the problem file. Of a command's words, those that are files count.
    """
    folder = path.absolute().parent
    roles = {path.absolute(): "problem"} | dict.fromkeys(_python_files(problem), "model")
    for key, name in _possible_file_names(document, ""):
        with contextlib.suppress(OSError, ValueError):  # a word that could name no file
            for file in _files_at(path_in(folder, name), key, folder):
                roles.setdefault(file, _ROLE_BY_KEY[key])
    digests = []
    for file, role in roles.items():
        with contextlib.suppress(OSError):  # whatever needs the file says why it cannot be read
            digests.append(Digest(role, _relative(file, folder), sha256_of(file)))
    return tuple(digests)


def _python_files(problem: Problem) -> Iterator[Path]:
    """Yield the files of the problem's Python functions, and the neighbours that they import."""
    model = problem.model.function if isinstance(problem.model, CostlyFunction) else problem.model
    for function in (model, *(quantity.function for quantity in quantities_of(problem))):
        if isinstance(function, FileFunction):
            yield from function.paths


def _possible_file_names(value: object, key: str) -> Iterator[tuple[str, str]]:
    """Yield the key and the text of everything in the document that may name a file."""
    if isinstance(value, dict):
        for inner_key, item in value.items():
            if inner_key not in ("where", "define"):  # whose keys are the user's names
                yield from _possible_file_names(item, inner_key)
    elif isinstance(value, list):
        for item in value:
            yield from _possible_file_names(item, key)
    elif isinstance(value, str) and key in _ROLE_BY_KEY:
        yield key, value


def _files_at(path: Path, key: str, folder: Path) -> list[Path]:
    """Return the files that a path stands for: a folder's, or a script and what it imports."""
    # A folder that holds the problem would also hold its results, which change with every run.
    if key == "files" and path.is_dir() and not folder.resolve().is_relative_to(path.resolve()):
        return files_within(path)
    if not path.is_file():
        return []
    return with_their_scripts([path]) if key == "command" else [path]


def _relative(file: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.as_posix()
