"""A function in a user's Python file."""

import functools
import inspect
import runpy
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from redesign_opt.errors import AnalysisError, InputError, suggestion

_LOADING = threading.RLock()  # loading changes sys.path, and a cluster's workers have threads


class FileFunction:
    """The function `name` in the file at `path`. A worker process loads the file for itself.

    Attributes:
        paths: The file, and the modules beside it that it imported.
        sources: Their contents when they were loaded.
    """

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self.name = name
        self.__name__ = f"{path.name}:{name}"
        with _LOADING:
            names, neighbours = _run_file(path)
        if not callable(names.get(name)):
            known = [key for key, value in names.items() if inspect.isfunction(value)]
            raise InputError(f"{path.name} has no function '{name}'; {suggestion(name, known)}")
        self.__wrapped__: Callable[..., Any] = names[name]  # inspect.signature follows this
        self.paths = (path, *neighbours)
        self.sources = tuple(file.read_bytes() for file in self.paths)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.__wrapped__(*arguments, **keywords)

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_again, (self.path, self.name, self.sources)

    def __repr__(self) -> str:
        return self.__name__


@functools.lru_cache(maxsize=8)
def _load_again(path: Path, name: str, sources: tuple[bytes, ...]) -> FileFunction:
    """Load the function in a worker process, and refuse it if its files have changed."""
    function = FileFunction(path, name)
    if function.sources[0] != sources[0] or not set(sources) <= set(function.sources):
        raise AnalysisError(f"{path}, or a file it imports, changed during the study; run again")
    return function


def _run_file(path: Path) -> tuple[dict[str, Any], list[Path]]:
    """Run the file as a script would be; return its names, and the neighbours it imported."""
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    loaded_before = set(sys.modules)
    bytecode_setting = sys.dont_write_bytecode
    sys.path.insert(0, str(path.parent))
    sys.dont_write_bytecode = True  # cached bytecode can outlive a quick edit
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name} could not be loaded: {describe_exception(error)}") from error
    finally:
        sys.dont_write_bytecode = bytecode_setting
        sys.path.remove(str(path.parent))
        neighbours = _forget_neighbours(path.parent, set(sys.modules) - loaded_before)
    return names, neighbours


def _forget_neighbours(folder: Path, imported: set[str]) -> list[Path]:
    """Unload the modules from `folder`, and return their files.

    Another problem may have other modules of the same names.
    """
    files = []
    for name in sorted(imported):
        file = Path(getattr(sys.modules[name], "__file__", None) or "")
        first_part = file.relative_to(folder).parts[0] if file.is_relative_to(folder) else ""
        if first_part.removesuffix(".py") == name.split(".")[0]:
            files.append(file)
            del sys.modules[name]
    return files


def describe_exception(error: BaseException) -> str:
    """Return an exception from a user's code as one line, with the place where it was raised."""
    message = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    if isinstance(error, SyntaxError) or not frames:
        return message
    # Raised in the call itself, as for a wrong argument: the place would be ours, not the user's.
    calling_folders = (Path(__file__).parent, Path(__file__).parents[1] / "models")
    if Path(frames[-1].filename).parent in calling_folders:
        return message
    return f"{message} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
