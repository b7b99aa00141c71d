"""Named numbers and formulas, which any formula may use."""

import graphlib
from collections.abc import Collection, Mapping
from typing import Any

from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.formula import Formula, FormulaWithDefinitions, names_in, variables_of
from redesign_opt.problem.formula_syntax import NAME, parse

MOST_DEFINITIONS = 1000

Definitions = Mapping[str, float | str]  # by name, a number or the text of a formula
NO_DEFINITIONS: Definitions = frozendict()


def checked_definitions(given: Mapping[str, Any], variables: Collection[str]) -> Definitions:
    """Return the definitions in an order in which each comes after those that it uses."""
    validate.whole("the number of definitions", len(given), 0, MOST_DEFINITIONS)
    known = dict.fromkeys([*variables, *given])
    definitions: dict[str, float | str] = {}
    uses: dict[str, list[str]] = {}
    for name, value in given.items():
        with validate.errors_at(f"define.{name}"):
            _check_name(name, variables)
            definitions[name] = _as_number_or_text(value)
            named = variables_of(Formula(str(definitions[name])), known)
            uses[name] = [other for other in named if other in given]
    try:
        order = list(graphlib.TopologicalSorter(uses).static_order())
    except graphlib.CycleError as error:
        circle = " uses ".join(reversed(error.args[1]))
        raise InputError(f"define: the definitions go round in a circle: {circle}") from None
    return frozendict({name: definitions[name] for name in order})


def with_definitions(function: Any, definitions: Definitions) -> Any:
    """Return a Formula together with the definitions that it needs, and anything else as it is."""
    if not definitions or not isinstance(function, Formula):
        return function
    needed = set(names_in(function))
    for name in reversed(list(definitions)):  # so that each comes before those that it uses
        if name in needed:
            needed.update(parse(str(definitions[name])).names)
    texts = {name: str(value) for name, value in definitions.items() if name in needed}
    return FormulaWithDefinitions(function.text, frozendict(texts))


def _check_name(name: str, variables: Collection[str]) -> None:
    if not NAME.fullmatch(validate.text("a name", name)) or "." in name:
        raise InputError("a formula cannot use this name; write it with letters, digits and _")
    if name in variables:
        raise InputError(f"'{name}' is a variable of the problem too; rename one of them")


def _as_number_or_text(value: object) -> float | str:
    if isinstance(value, Formula):
        value = value.text
    if isinstance(value, list | tuple | Mapping):
        raise InputError("a definition is one number, or one formula in quotes")
    return value if isinstance(value, str) else validate.number("the value", value)
