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
    """The function `name` in the file at `path`. A worker process loads the file for itself."""

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name, self.__name__ = path, name, f"{path.name}:{name}"
        with _LOADING:
            names, neighbours = _run(path)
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
    function = FileFunction(path, name)
    if function.sources[0] != sources[0] or not set(sources) <= set(function.sources):
        raise AnalysisError(f"{path}, or a file it imports, changed during the study; run again")
    return function


def _run(path: Path) -> tuple[dict[str, Any], list[Path]]:
    """Run the file as a script would be; return its names, and the neighbours it imported."""
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    known, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(path.parent))
    sys.dont_write_bytecode = True  # cached bytecode can outlive a quick edit
    try:
        names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        raise InputError(f"{path.name} could not be loaded: {explain(error)}") from error
    finally:
        sys.dont_write_bytecode = wrote_bytecode
        sys.path.remove(str(path.parent))
        neighbours = _forget_neighbours(path.parent, set(sys.modules) - known)
    return names, neighbours


def _forget_neighbours(folder: Path, imported: set[str]) -> list[Path]:
    """Unload modules from `folder`: another problem may have its own of the same name."""
    files = []
    for name in sorted(imported):
        file = Path(getattr(sys.modules[name], "__file__", None) or "")
        top = file.relative_to(folder).parts[0] if file.is_relative_to(folder) else ""
        if top.removesuffix(".py") == name.split(".")[0]:
            files.append(file)
            del sys.modules[name]
    return files


def explain(error: BaseException) -> str:
    """An exception from a user's code in one line, with the place it was raised."""
    message = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    callers = Path(__file__).parent, Path(__file__).parents[1] / "models"
    if isinstance(error, SyntaxError) or not frames or Path(frames[-1].filename).parent in callers:
        return message
    return f"{message} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"
