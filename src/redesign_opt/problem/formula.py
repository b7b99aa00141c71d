"""Arithmetic that a user writes as text. It reaches the problem's variables and nothing else."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from redesign_opt import validate
from redesign_opt.errors import InputError, suggestion
from redesign_opt.problem.formula_syntax import POWER_HINT, SUPERSCRIPT, Expression, evaluate, parse

MOST_TEXTS = 1000  # in one list: as many values as any function may return


@dataclass(frozen=True)
class Formula:
    """A hand calculation, such as "load / (width * height^2)", wherever a function is wanted.

    It has numbers, variables, pi, + - * / and ** or ^, and may start with =. Its functions are
    sqrt, abs, min, max, hypot, exp, ln or log (both natural), log10, radians, degrees, sin, cos,
    tan, sinh, cosh, tanh, their inverses (asin or arcsin, and so on) and atan2(y, x). Angles are
    in radians. Of a catalogue it reads a column, as in "section.mass".

    Attributes:
        text: The formula; or a list of formulas, for several values.

    Raises:
        InputError: If the text has anything else, or is too long.
    """

    text: str | Sequence[str]

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            validate.set_fields(self, text=validate.texts("formula", self.text))
            validate.whole("the number of formulas in a list", len(self.text), 1, MOST_TEXTS)
        expressions_of(self)  # refuses a faulty text at once

    def __call__(self, **variables: Any) -> Any:
        values = [evaluate(parse(text).tree, variables) for text in _texts_of(self)]
        return values[0] if isinstance(self.text, str) else values

    def __str__(self) -> str:
        return "; ".join(" ".join(text.split()) for text in _texts_of(self))


@dataclass(frozen=True)
class FormulaWithDefinitions(Formula):
    """A formula that calculates its definitions first, each of them once.

    Attributes:
        definitions: Their texts by name. Each comes after those that it uses.
    """

    definitions: Mapping[str, str]

    def __call__(self, **variables: Any) -> Any:
        for name, text in self.definitions.items():
            variables[name] = evaluate(parse(text).tree, variables)
        return super().__call__(**variables)


def definitions_of(formula: Formula) -> Mapping[str, str]:
    """Return the texts of the definitions that a formula uses, directly or through others."""
    return formula.definitions if isinstance(formula, FormulaWithDefinitions) else {}


def expressions_of(formula: Formula) -> list[Expression]:
    """Return the checked expression of each of the formula's definitions and texts."""
    return [parse(text) for text in (*definitions_of(formula).values(), *_texts_of(formula))]


def names_in(formula: Formula) -> list[str]:
    """Return the names whose values a formula needs to be given, and pi."""
    names = [name for expression in expressions_of(formula) for name in expression.names]
    return [name for name in dict.fromkeys(names) if name not in definitions_of(formula)]


def variables_of(formula: Formula, known: Collection[str]) -> list[str]:
    """Return the variables that a formula names, and refuse a name that is not `known` or pi.

    A column, such as section.mass, counts as its variable.
    """
    columns = columns_in(formula, known)
    names = [columns[name][0] if name in columns else name for name in names_in(formula)]
    for name in names:
        if name not in known and name != "pi":
            raise InputError(
                f"the formula names '{name}', which is not a variable of the problem; "
                f"{_hint_for_unknown(name, known)}"
            )
    return [name for name in dict.fromkeys(names) if name in known]


def columns_in(formula: Formula, known: Collection[str]) -> dict[str, tuple[str, str]]:
    """Return the variable and the column of each name such as section.mass, by that name."""
    columns = {}
    for name in names_in(formula):
        variable, _, column = name.partition(".")
        if column and variable in known:
            columns[name] = (variable, column)
    return columns


def _hint_for_unknown(name: str, known: Collection[str]) -> str:
    if SUPERSCRIPT.search(name):
        return POWER_HINT
    if "." in name:
        return suggestion(name.partition(".")[0], known)
    # The nearest name to area2 or loadarea is a part of it, which would drop a power or a factor.
    if any(name.startswith(variable) or name.endswith(variable) for variable in known):
        return f"its variables are {', '.join(known)}"
    return suggestion(name, [*known, "pi"] if name.lower() == "pi" else known)


def _texts_of(formula: Formula) -> Sequence[str]:
    return [formula.text] if isinstance(formula.text, str) else formula.text
