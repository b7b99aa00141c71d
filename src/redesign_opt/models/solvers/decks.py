"""Writing a solver's input deck from a template."""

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
from redesign_opt.problem.definitions import NO_DEFINITIONS, Definitions, with_definitions
from redesign_opt.problem.formula import Formula, columns_in, definitions_of, variables_of

FREE_WIDTH = 20  # CalculiX and Abaqus read no more of a number, and do not say so
_FIXED_WIDTHS = range(8, 41)  # a narrower field would lose too many digits
_WHOLE_TOLERANCE = 1e-9  # relative; allows for rounding in a formula that gives a whole number
_FIELD = re.compile(r"\{\{[ \t]*([^{}\n]*?)[ \t]*\}\}")
_WITH_FORMAT = re.compile(r"(?P<source>.*?)\s*:\s*(?P<width>\d{0,3})(?P<whole>d?)")
_BARE_NAME = re.compile(r"[^\W\d][\w ]*")
_EXPONENT_PADDING = re.compile(r"e\+?(-?)0*(?=\d)")


@dataclass(frozen=True)
class _Field:
    source: str | Formula  # a variable's name, or a formula
    names: list[str]  # the variables that it takes
    width: int  # 0 in a free format
    is_whole: bool

    def text_at(self, point: Point) -> str:
        source = self.source
        value = point[source] if isinstance(source, str) else float(source(**point))
        if not math.isfinite(value):
            raise InputError(f"the template's field {source} is not a finite number")
        most_characters = self.width or FREE_WIDTH
        if not self.is_whole:
            return real_text(value, most_characters).rjust(self.width)
        text = str(round(value))
        if abs(value - round(value)) > _WHOLE_TOLERANCE * abs(value) or len(text) > most_characters:
            raise InputError(
                f"the template's field {source} is {value:g}, which is not a whole number that fits"
            )
        return text.rjust(self.width)


class Template:
    """An input deck with fields: `{{formula}}`; `{{formula:8}}`, that wide; `{{n:d}}`, whole.

    Attributes:
        text: The deck, with its fields not filled in.
        names: Those of the problem's `variables` that the fields take.
        definitions: The texts of those of the problem's definitions that the fields use.
    """

    def __init__(
        self, path: Path, variables: Collection[str], definitions: Definitions = NO_DEFINITIONS
    ) -> None:
        self.text, self._encoding = _read_deck(path)
        self._fields: dict[str, _Field] = {}  # by what stands between the braces
        for number, line in enumerate(self.text.split("\n"), 1):
            for written in _FIELD.findall(line):
                with validate.errors_at(f"{path}, line {number}"):
                    self._fields[written] = _parse_field(written, variables, definitions)
        self.definitions: dict[str, str] = {}
        for field in self._fields.values():
            if isinstance(field.source, Formula):
                self.definitions |= definitions_of(field.source)
        used = {name for field in self._fields.values() for name in field.names}
        self.names = [name for name in variables if name in used]
        if not self.names:
            raise InputError(f"{path} has no field to fill in; write a variable as {{{{name}}}}")

    def write(self, path: Path, point: Point) -> None:
        """Write the deck for one run. Raises InputError if a field has no value that fits."""
        texts = {written: field.text_at(point) for written, field in self._fields.items()}
        filled = _FIELD.sub(lambda match: texts[match[1]], self.text)
        path.write_text(filled, encoding=self._encoding)


def real_text(value: float, width: int) -> str:
    """Return the spelling of the value that is nearest to it, in at most `width` characters.

    It always has a point, without which Fortran may scale the number.
    """
    exact = _with_point(repr(value))
    if len(exact) <= width:
        return exact
    fitting = []
    for digits in range(16, -1, -1):
        for notation in "ge":
            text = _with_point(f"{value:.{digits}{notation}}")
            text = _EXPONENT_PADDING.sub(r"e\1", text)  # e+05 becomes e5
            if len(text) <= width:
                fitting.append(text)
    if not fitting:
        raise InputError(f"{value:g} does not fit a field of {width} characters")
    return min(fitting, key=lambda text: abs(float(text) - value))


def _with_point(text: str) -> str:
    if "." in text:
        return text
    return text.replace("e", ".0e") if "e" in text else f"{text}."


def _read_deck(path: Path) -> tuple[str, str]:
    """Return the deck's text, and the encoding in which to write it.

    Solvers read bytes, so a code page passes through, as Latin-1 lets every byte do. A byte-order
    mark or UTF-16, which few of them read, becomes plain UTF-8. Line endings become the platform's.
    """
    content = read_bytes(path)
    text = decode(content, path)
    if b"\0" not in content and not content.startswith(codecs.BOM_UTF8):
        try:
            content.decode("utf-8")
        except UnicodeDecodeError:
            return re.sub(r"\r*\n|\r", "\n", content.decode("latin-1")), "latin-1"
    return text, "utf-8"


def _parse_field(written: str, variables: Collection[str], definitions: Definitions) -> _Field:
    source = written
    width = 0
    is_whole = False
    with_format = _WITH_FORMAT.fullmatch(written)
    if with_format and written not in variables:
        source = with_format["source"]
        width = int(with_format["width"] or 0)
        is_whole = bool(with_format["whole"])
        if not is_whole and width not in _FIXED_WIDTHS:
            raise InputError(
                f"a field is from {_FIXED_WIDTHS[0]} to {_FIXED_WIDTHS[-1]} characters wide"
            )
    if source in variables:
        return _Field(source, [source], width, is_whole)
    if _BARE_NAME.fullmatch(source) and source not in ("pi", *definitions):
        hint = suggestion(source, [*variables, *definitions])
        raise InputError(f"'{source}' is not a variable of the problem; {hint}")
    formula = with_definitions(Formula(source), definitions)
    if columns := columns_in(formula, variables):
        raise InputError(
            f"the formula names '{next(iter(columns))}', but a solver's variables have no columns"
        )
    return _Field(formula, variables_of(formula, variables), width, is_whole)
