"""Writing a solver's input deck."""

import codecs
import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from redesign_opt import validate
from redesign_opt.errors import InputError, suggestion
from redesign_opt.files.text import decode, read_bytes
from redesign_opt.models.solvers.store import Point
from redesign_opt.problem.formula import Formula, variables_of

FREE_WIDTH = 20  # CalculiX and Abaqus read no more of a number, and do not say so
_WIDTHS = range(8, 41)
_FIELD = re.compile(r"\{\{[ \t]*([^{}\n]*?)[ \t]*\}\}")
_FORMAT = re.compile(r"(.*?)\s*:\s*(\d{0,3})(d?)")


@dataclass(frozen=True)
class _Field:
    """A variable or a formula of `names`, padded to `width` if it has one."""

    source: str | Formula
    names: list[str]
    width: int = 0
    whole: bool = False

    def filled(self, point: Point) -> str:
        source = self.source
        value = point[source] if isinstance(source, str) else float(source(**point))
        if not math.isfinite(value):
            raise InputError(f"the template's field {source} is not a finite number")
        if not self.whole:
            return real_text(value, self.width or FREE_WIDTH).rjust(self.width)
        text = str(round(value))
        if abs(value - round(value)) > 1e-9 * abs(value) or len(text) > (self.width or FREE_WIDTH):
            raise InputError(
                f"the template's field {source} is {value:g}, which is not a whole number that fits"
            )
        return text.rjust(self.width)


class Template:
    """An input deck with fields: `{{formula}}`; `{{formula:8}}`, that wide; `{{n:d}}`, whole.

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
        self._fields: dict[str, _Field] = {}
        for number, line in enumerate(self.text.split("\n"), 1):
            for text in _FIELD.findall(line):
                with validate.at(f"{path}, line {number}"):
                    self._fields[text] = _read_field(text, known)
        used = {name for field in self._fields.values() for name in field.names}
        self.names = [name for name in known if name in used]
        if not self.names:
            raise InputError(f"{path} has no field to fill in; write a variable as {{{{name}}}}")

    def write(self, path: Path, point: Point) -> None:
        """Raises InputError if a field has no fitting value at this point."""
        texts = {text: field.filled(point) for text, field in self._fields.items()}
        filled = _FIELD.sub(lambda field: texts[field[1]], self.text)
        path.write_text(filled, encoding=self._encoding)


def real_text(value: float, width: int) -> str:
    """As many digits as fit, and a point, without which Fortran may scale the number."""
    shorter = (f"{value:.{digits}{form}}" for digits in range(16, -1, -1) for form in "ge")
    texts = [_with_point(repr(value))]
    if len(texts[0]) > width:
        texts = [re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", _with_point(text)) for text in shorter]
    fitting = [text for text in texts if len(text) <= width]
    if not fitting:
        raise InputError(f"{value:g} does not fit a field of {width} characters")
    return min(fitting, key=lambda text: abs(float(text) - value))


def _with_point(text: str) -> str:
    if "." in text:
        return text
    return text.replace("e", ".0e") if "e" in text else f"{text}."


def _read_field(text: str, known: Collection[str]) -> _Field:
    width, whole = 0, False
    if text not in known and (match := _FORMAT.fullmatch(text)):
        text, width, whole = match[1], int(match[2] or 0), bool(match[3])
        if not whole and width not in _WIDTHS:
            raise InputError(f"a field is from {_WIDTHS[0]} to {_WIDTHS[-1]} characters wide")
    if text in known:
        return _Field(text, [text], width, whole)
    if re.fullmatch(r"[^\W\d][\w ]*", text) and text != "pi":
        raise InputError(f"'{text}' is not a variable of the problem; {suggestion(text, known)}")
    formula = Formula(text)
    return _Field(formula, variables_of(formula, known), width, whole)
