"""Finding the files that a model is made of, and telling when they change."""

import ast
import hashlib
import os
import re
import sys
import sysconfig
import warnings
from collections.abc import Iterable, Iterator
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from redesign_opt.errors import AnalysisError, InputError

_SCRIPT_SUFFIXES = {".py", ".sh", ".bash", ".bat", ".cmd", ".ps1", ".m", ".jl", ".r", ".pl", ".tcl"}
_LARGEST_SCRIPT = 1_000_000  # bytes; only so much is searched for the files that a script names
_FILE_NAME = re.compile(r"(?<![\w.-])[\w.-]+(?:/[\w.-]+)*")


class _Import(NamedTuple):
    leading_dots: int
    dotted_name: str


class FileSnapshot:
    """The digests of some files, as they were when this was made."""

    def __init__(self, files: Iterable[Path]) -> None:
        try:
            self._stamps = {file: _stamp(file) for file in files}
            self.digests = {file: sha256_of(file) for file in self._stamps}
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}") from error

    def check_unchanged(self) -> None:
        """Raise AnalysisError if a run made now would be one of another model."""
        for file, stamp in self._stamps.items():
            try:
                same = _stamp(file) == stamp or sha256_of(file) == self.digests[file]
            except OSError as error:
                raise AnalysisError(
                    f"cannot read {file} where the run is made: {error.strerror}"
                ) from error
            if not same:
                raise AnalysisError(
                    f"{file} changed while the runs were being made, so they would be of two "
                    "models; run again. If the solver itself writes it, end its name in .log"
                )


def with_their_scripts(files: Iterable[Path], *, loaded_here: bool = False) -> list[Path]:
    """Return the files, the scripts beside them that they import or name, and so on.

    Of Python that was `loaded_here`, the user's modules in other folders can be found too.
    """
    gathered = list(dict.fromkeys(files))
    seen = {file.resolve() for file in gathered}
    for file in gathered:  # the list grows, so that what is added is searched too
        imports = _imports(file)
        needed = list(_neighbours(file, imports))
        if loaded_here:
            needed += _users_modules(imports)
        needed += [other for other in named_files(file) if other.suffix.lower() in _SCRIPT_SUFFIXES]
        for other in needed:
            if other.resolve() not in seen:
                seen.add(other.resolve())
                gathered.append(other)
    return gathered


def named_files(script: Path) -> list[Path]:
    """Return the files beside a script, or below it, whose names occur in it."""
    folder = script.resolve().parent
    names = set(_FILE_NAME.findall(_script_text(script).replace(f"{script.parent}/", " ")))
    # In "$HERE/mesh.sh" the path starts after the variable.
    names |= {name.partition("/")[2] for name in names}
    return [folder / name for name in sorted(names) if "." in name and is_file(folder / name)]


def files_within(listed: Path) -> list[Path]:
    """Return the file that the user lists, or all the files in a listed folder."""
    if not listed.exists():
        raise InputError(f"files: {listed} does not exist")
    if not listed.is_dir():
        return [listed]
    walk = os.walk(listed, followlinks=True)
    files = sorted(Path(top, name) for top, _, names in walk for name in names)
    return [file for file in files if "__pycache__" not in file.relative_to(listed).parts]


def is_file(path: Path) -> bool:
    """Return whether there is such a file; False for text too long or too odd to be a path."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _imports(script: Path) -> list[_Import]:
    """Return everything that a script imports."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(_script_text(script))
    except (SyntaxError, ValueError):
        # Not Python, or Python 2, as in some solvers' scripting.
        names = re.findall(r"(?m)^\s*(?:import|from)\s+([\w.]+)", _script_text(script))
        return [_Import(0, name) for name in names]
    imports = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [_Import(0, alias.name) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            package = node.module or ""
            imports += [_Import(node.level, f"{package}.{alias.name}") for alias in node.names]
    return imports


def _users_modules(imports: list[_Import]) -> Iterator[Path]:
    """Yield the files of the imported modules that are not Python's, a package's or ours."""
    installed = [Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1]]
    for _, dotted_name in imports:
        for name in accumulate(dotted_name.split("."), "{}.{}".format):  # a, a.b, a.b.c
            file = Path(getattr(sys.modules.get(name), "__file__", None) or "")
            packaged = {"site-packages", "dist-packages"} & set(file.parts)
            if is_file(file) and not packaged and not any(map(file.is_relative_to, installed)):
                yield file


def _neighbours(script: Path, imports: list[_Import]) -> Iterator[Path]:
    """Yield the files that these imports would find beside the script, or in its package."""
    parents = script.resolve().parents
    # Within a package, absolute imports start above it.
    root = next((folder for folder in parents if not is_file(folder / "__init__.py")), parents[0])
    for dots, dotted_name in imports:
        starts = parents[dots - 1 : dots] if dots else [parents[0], root]
        for place in dict.fromkeys(starts):
            for part in filter(None, dotted_name.split(".")):
                place /= part
                yield from filter(is_file, [place.with_suffix(".py"), place / "__init__.py"])


def _script_text(file: Path) -> str:
    """Return the text of a script, and nothing for any other file."""
    try:
        with file.open("rb") as stream:
            content = stream.read(_LARGEST_SCRIPT)
    except OSError:
        return ""
    is_script = file.suffix.lower() in _SCRIPT_SUFFIXES or content.startswith(b"#!")
    return content.decode("utf-8-sig", errors="replace") if is_script else ""


def _stamp(file: Path) -> tuple[int, int]:
    """Return the size and the time of change, which are quicker to compare than a digest."""
    status = file.stat()
    return status.st_size, status.st_mtime_ns


def sha256_of(file: Path) -> str:
    """Return the SHA-256 of a file's content, in hexadecimal."""
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
