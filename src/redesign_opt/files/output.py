"""Writing files whole or not at all."""

import contextlib
import csv
import io
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from redesign_opt.errors import InputError


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Replace all of the files or none: a failure, even among the renames, leaves the old set."""
    drafts: dict[Path, Path] = {}
    backups: dict[Path, Path] = {}
    replaced: list[Path] = []
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise InputError(f"cannot write {path}: it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = _hidden_sibling(path, "tmp")
            _write_to_disk(drafts[path], content)
            if len(contents) > 1 and path.exists():
                backups[path] = _hidden_sibling(path, "old")
                _link_or_copy(path, backups[path])
        for path, draft in drafts.items():
            draft.replace(path)
            replaced.append(path)
    except BaseException as error:
        not_restored = _restore(replaced, backups) if len(replaced) < len(contents) else ""
        if isinstance(error, OSError):
            raise InputError(
                f"cannot write {path}: {error.strerror or error}{not_restored}"
            ) from error
        raise
    finally:
        for temporary in (*drafts.values(), *backups.values()):
            with contextlib.suppress(OSError):  # a read-only disk refuses even this
                temporary.unlink()


def _write_to_disk(path: Path, content: str | bytes) -> None:
    with path.open("wb") as file:
        file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _hidden_sibling(path: Path, suffix: str) -> Path:
    return path.with_name(f".{path.name}.{uuid.uuid4().hex}.{suffix}")


def _link_or_copy(path: Path, copy: Path) -> None:
    try:
        os.link(path, copy)
    except OSError:  # not every file system has links
        shutil.copy2(path, copy)


def _restore(replaced: Sequence[Path], backups: dict[Path, Path]) -> str:
    """Undo the renames, and return the end of a message about any that cannot be undone."""
    not_restored = ""
    for path in replaced:
        backup = backups.pop(path, None)
        try:
            if backup:
                backup.replace(path)
            else:
                path.unlink()
        except OSError:
            not_restored += f"; {path} is already new"
            if backup:
                not_restored += f", and the old one is {backup}"
    return not_restored


def check_writable(folder: Path) -> None:
    """Refuse a folder that cannot be written, before the work rather than after it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"cannot write to {folder}: {existing} is a file")
    if not os.access(existing, os.W_OK):
        raise InputError(f"cannot write to {folder}: permission denied")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 8) -> str:
    """Return a CSV file's text. Floats get `digits` significant digits; None is an empty cell."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(_cell(value, digits) for value in row)
    return buffer.getvalue()


def csv_of_rows(rows: Sequence[Mapping[str, object]]) -> str:
    """Return the CSV text of rows that all have the same keys."""
    return csv_text(list(rows[0]), [[row[key] for key in rows[0]] for row in rows])


def _cell(value: object, digits: int) -> object:
    if isinstance(value, float):
        return f"{value:.{digits}g}"
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # a spreadsheet would run it as a formula
    return value
