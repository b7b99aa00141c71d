"""Writing a solver's input, and reading its output."""

import codecs
import json
import math
import re
from collections.abc import Collection
from pathlib import Path

from redesign_opt.errors import InputError, suggestion
from redesign_opt.files.numbers import doubtful_mark, parse_number
from redesign_opt.files.text import decode, read_bytes, read_text
from redesign_opt.runs.store import Point

_FIELD = re.compile(r"\{\{[ \t]*([^{}\n]*?)[ \t]*\}\}")
_GOES_ON = re.compile(r"\d|\.\d|[eEdD][-+]?\d")
_ENDS_IN_NUMBER = re.compile(r"(?:\d\.?|\d[eEdD][-+]?)\Z")


class Template:
    """An input deck with `{{name}}` fields.

    Solvers read bytes, so a code page passes through. A byte-order mark or UTF-16, which few of
    them read, becomes plain UTF-8, and line endings become the platform's.
    """

    def __init__(self, path: Path, known: Collection[str]) -> None:
        content = read_bytes(path)
        self.text, self._encoding = decode(content, path), "utf-8"
        if b"\0" not in content and not content.startswith(codecs.BOM_UTF8):
            try:
                content.decode()
            except UnicodeDecodeError:
                self.text = re.sub(r"\r*\n|\r", "\n", content.decode("latin-1"))
                self._encoding = "latin-1"
        for number, line in enumerate(self.text.split("\n"), 1):
            for name in _FIELD.findall(line):
                if name not in known:
                    raise InputError(
                        f"{path}, line {number}: '{name}' is not a variable of the problem; "
                        f"{suggestion(name, known)}"
                    )
        fields = set(_FIELD.findall(self.text))
        self.names = [name for name in known if name in fields]
        if not self.names:
            raise InputError(f"{path} has no field to fill in; write a variable as {{{{name}}}}")

    def write(self, path: Path, point: Point) -> None:
        filled = _FIELD.sub(lambda field: _real(point[field[1]]), self.text)
        path.write_text(filled, encoding=self._encoding)


def read_object(path: Path) -> dict[str, float]:
    """The finite numbers in a JSON object. Raises InputError."""
    try:
        content = json.loads(read_text(path), parse_int=float, object_pairs_hook=_unambiguous)
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path.name} is not JSON ({error}); for text, give a pattern") from error
    if not isinstance(content, dict):
        raise InputError(f'{path.name} must hold a JSON object, such as {{"stress": 212.5}}')
    for key, value in content.items():
        if isinstance(value, str) and "," not in value:  # scripts often quote their numbers
            content[key] = parse_number(value.strip())
    return {k: v for k, v in content.items() if isinstance(v, float) and math.isfinite(v)}


def read_pattern(path: Path, pattern: str) -> float:
    """The number in the pattern's last match, which is a solver's final step. Raises InputError."""
    text = read_text(path)
    matches = list(re.finditer(pattern, text, re.MULTILINE))
    if not matches or matches[-1][1] is None:
        raise InputError(f"the pattern matches nothing in {path.name}")
    found = matches[-1][1].strip()
    start = text.index(found, matches[-1].start(1))
    line = text.count("\n", 0, start) + 1
    place = f"{path.name}, line {line}: '{found[:40]}'"
    value = parse_number(found)
    if value is None:
        raise InputError(f"{place} is not a number")
    if doubtful_mark(found) == ",":
        raise InputError(f"{place} may have a decimal comma or a thousands mark")
    end = start + len(found)
    before, after = text[max(0, start - 3) : start], text[end : end + 40]
    # A sign starts a number even where fixed-width columns touch.
    cut_before = found[0] not in "+-" and _ENDS_IN_NUMBER.search(before)
    cut_at_comma = found.lstrip("+-").isdecimal() and re.match(r",\d+(?![\d.,])", after)
    if cut_before or cut_at_comma or _GOES_ON.match(after):
        raise InputError(f"{place} is only part of a number; let the pattern's group take it all")
    return value


def _real(value: float) -> str:
    """With a point, without which Fortran may scale the number, or take it for an integer."""
    text = repr(value)
    return text if "." in text else text.replace("e", ".0e")


def _unambiguous(pairs: list[tuple[str, object]]) -> dict[str, object]:
    content: dict[str, object] = {}
    for key, value in pairs:
        if content.setdefault(key, value) is not value and content[key] != value:
            raise InputError(f"the output gives '{key}' twice")
    return content
