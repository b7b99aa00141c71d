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

from redesign_opt.errors import AnalysisError, InputError

_SCRIPTS = {".py", ".sh", ".bash", ".bat", ".cmd", ".ps1", ".m", ".jl", ".r", ".pl", ".tcl"}
_LARGEST_SCRIPT = 1_000_000  # bytes
_FILE_NAME = re.compile(r"(?<![\w.-])[\w.-]+(?:/[\w.-]+)*")


class Content:
    """The digests of some files, as they were when this was made."""

    def __init__(self, files: Iterable[Path]) -> None:
        try:
            self._stamps = {file: _stamp(file) for file in files}
            self.digests = {file: _digest(file) for file in self._stamps}
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}") from error

    def check_unchanged(self) -> None:
        """Raise AnalysisError if a run made now would be one of another model."""
        for file, stamp in self._stamps.items():
            try:
                same = _stamp(file) == stamp or _digest(file) == self.digests[file]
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
    """The files, and the scripts beside them that they import or name, and so on.

    Of Python that was `loaded_here`, the user's modules in other folders can be found too.
    """
    found = list(dict.fromkeys(files))
    seen = {file.resolve() for file in found}
    for file in found:  # which grows
        named = [other for other in named_files(file) if other.suffix.lower() in _SCRIPTS]
        imports = _imports(file)
        elsewhere = _users_modules(imports) if loaded_here else ()
        for other in (*_neighbours(file, imports), *elsewhere, *named):
            if other.resolve() not in seen:
                seen.add(other.resolve())
                found.append(other)
    return found


def named_files(script: Path) -> list[Path]:
    """The files beside a script, or below, whose names occur in it."""
    folder = script.resolve().parent
    names = set(_FILE_NAME.findall(_script_text(script).replace(f"{script.parent}/", " ")))
    # In "$HERE/mesh.sh" the path starts after the variable.
    names |= {name.partition("/")[2] for name in names}
    return [folder / name for name in sorted(names) if "." in name and is_file(folder / name)]


def files_within(listed: Path) -> list[Path]:
    """A file that the user lists, or all in a listed folder."""
    if not listed.exists():
        raise InputError(f"files: {listed} does not exist")
    if not listed.is_dir():
        return [listed]
    walk = os.walk(listed, followlinks=True)
    files = sorted(Path(top, name) for top, _, names in walk for name in names)
    return [file for file in files if "__pycache__" not in file.relative_to(listed).parts]


def is_file(path: Path) -> bool:
    """Also for text that is too long or too odd to be a path."""
    try:
        return path.is_file()
    except (OSError, ValueError):
        return False


def _imports(script: Path) -> list[tuple[int, str]]:
    """The number of leading dots and the dotted name of everything that a script imports."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(_script_text(script))
    except (SyntaxError, ValueError):
        # Not Python, or Python 2, as in some solvers' scripting.
        lines = re.findall(r"(?m)^\s*(?:import|from)\s+([\w.]+)", _script_text(script))
        modules = [(0, name) for name in lines]
    else:
        modules = []
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                modules += [(0, alias.name) for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                modules += [(node.level, f"{node.module or ''}.{a.name}") for a in node.names]
    return modules


def _users_modules(modules: list[tuple[int, str]]) -> Iterator[Path]:
    """The files of the loaded modules that are not Python's, a package's or our own."""
    installed = [Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1]]
    for _, module in modules:
        for name in accumulate(module.split("."), "{}.{}".format):
            file = Path(getattr(sys.modules.get(name), "__file__", None) or "")
            packaged = {"site-packages", "dist-packages"} & set(file.parts)
            if is_file(file) and not packaged and not any(map(file.is_relative_to, installed)):
                yield file


def _neighbours(script: Path, modules: list[tuple[int, str]]) -> Iterator[Path]:
    parents = script.resolve().parents
    # Within a package, absolute imports start above it.
    root = next((up for up in parents if not is_file(up / "__init__.py")), parents[0])
    for level, module in modules:
        for place in dict.fromkeys(parents[level - 1 : level] if level else [parents[0], root]):
            for part in filter(None, module.split(".")):
                place /= part
                yield from filter(is_file, [place.with_suffix(".py"), place / "__init__.py"])


def _script_text(file: Path) -> str:
    """Nothing, unless the file is a script."""
    try:
        with file.open("rb") as stream:
            content = stream.read(_LARGEST_SCRIPT)
    except OSError:
        return ""
    is_script = file.suffix.lower() in _SCRIPTS or content.startswith(b"#!")
    return content.decode("utf-8-sig", errors="replace") if is_script else ""


def _stamp(file: Path) -> tuple[int, int]:
    status = file.stat()
    return status.st_size, status.st_mtime_ns


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
