"""The check that no angle in degrees reaches a formula's sin, cos or tan, which take radians."""

import ast
import contextlib
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

from redesign_opt.checks import VERDICT, Check, checks_from
from redesign_opt.errors import InputError
from redesign_opt.files.headers import split_unit
from redesign_opt.problem.catalogue import catalogues_in, header_of
from redesign_opt.problem.formula import Formula, columns_in, expressions_of
from redesign_opt.problem.formula_syntax import evaluate, parse, quoted, substituted
from redesign_opt.problem.problem import Problem, formulas_of

_TAKING_RADIANS = ("sin", "cos", "tan")
_KEEPING_THE_UNIT = ("abs", "min", "max", "hypot", "sqrt")  # sqrt, of a sum of squares
_DEGREE_UNIT = re.compile(r"\W*(arc\W?)?(°|º|˚|deg(ree)?s?|grad)\W*", re.IGNORECASE)
# pi / 180, and its multiples for half and double angles, such as pi / 360.
_CONVERSIONS = [multiple * math.pi / 180 for multiple in (0.25, 0.5, 1, 2, 4)]
_CONVERSION_TOLERANCE = 0.01  # relative; admits 3.14 / 180, 0.0175 and 1 / 57.3


@dataclass(frozen=True)
class _Term:
    """A variable, or a call of degrees(), within an angle.

    Attributes:
        name: The variable's name, or "degrees()".
        factors: What multiplies it on its way into the angle; NaN for what is not a constant.
    """

    name: str
    factors: tuple[float, ...]


def angle_checks(problem: Problem) -> list[Check]:
    """Return a failed check for each sin, cos or tan of what seems to be in degrees."""
    variables = _units_and_sizes(problem)
    in_degrees = {name for name, (unit, _) in variables.items() if _DEGREE_UNIT.fullmatch(unit)}
    over_a_turn = {
        name for name, (unit, size) in variables.items() if not unit and _exceeds_a_turn(size)
    }
    definitions = _written_out_definitions(problem)
    findings = [
        f"{role}: {quoted(call)} takes radians, but its angle seems to be in degrees"
        for role, formula in formulas_of(problem).items()
        for call in _calls_taking_radians(formula)
        if _seems_in_degrees(_written_out(call.args[0], definitions), in_degrees, over_a_turn)
    ]
    remedy = (
        "Convert it, as in sin(radians(angle)). If it is in radians, state it within one turn, or "
        'give its design variable unit = "rad"'
    )
    return checks_from("angles are in radians", VERDICT, findings, remedy) if findings else []


def _written_out_definitions(problem: Problem) -> dict[str, str]:
    """Return each definition's text in terms of the variables.

    Writing out can double a text at every step. So one that grows too long for a formula is left
    out, and the check takes its name for a variable.
    """
    texts: dict[str, str] = {}
    for name, value in problem.define.items():
        text = substituted(str(value), texts)
        with contextlib.suppress(InputError):
            parse(text)
            texts[name] = text
    return texts


def _written_out(angle: ast.expr, definitions: Mapping[str, str]) -> ast.expr:
    """Return the angle in terms of the variables; or as it is, if that would be too long."""
    with contextlib.suppress(InputError, RecursionError):
        return parse(substituted(ast.unparse(angle), definitions)).tree
    return angle


def _units_and_sizes(problem: Problem) -> dict[str, tuple[str, float]]:
    """Return the unit and the largest size of each variable, and of each column in use."""
    variables = {name: ("", abs(variable.nominal)) for name, variable in problem.random.items()}
    for name, variable in problem.design.items():
        variables[name] = (variable.unit, max(map(abs, variable.bounds)))
    catalogues = catalogues_in(problem.design)
    for formula in formulas_of(problem).values():
        for name, (catalogue, column) in columns_in(formula, catalogues).items():
            header = header_of(catalogues[catalogue], column)
            largest = max(map(abs, catalogues[catalogue].columns[header]))
            variables[name] = (split_unit(header)[1], largest)
    return variables


def _exceeds_a_turn(angle: float) -> bool:
    return abs(angle) > 6.3  # 2π, as it may be rounded up in a bound


def _calls_taking_radians(formula: Formula) -> Iterator[ast.Call]:
    for expression in expressions_of(formula):
        for node in ast.walk(expression.tree):
            if isinstance(node, ast.Call) and _function_name(node) in _TAKING_RADIANS:
                yield node


def _seems_in_degrees(
    angle: ast.expr, in_degrees: Collection[str], over_a_turn: Collection[str]
) -> bool:
    """Return whether an angle has a term in degrees, or a unitless one above 2π, unconverted."""
    if not any(isinstance(node, ast.Name) for node in ast.walk(angle)):  # plain numbers, no pi
        return _exceeds_a_turn(evaluate(angle, {}))
    for term in _terms_of(angle, (), in_degrees):
        if term.name in in_degrees or term.name == "degrees()":
            if not _has_conversion(term.factors):
                return True
        # With any other factor it may well be a length or a time, as in sin(pi * x / span).
        elif term.name in over_a_turn and set(term.factors) <= {0.5, 1, 2}:
            return True
    return False


def _has_conversion(factors: tuple[float, ...]) -> bool:
    """Return whether one of the factors, or two together, turn degrees into radians."""
    products = [first * second for first, second in combinations({1.0, *factors}, 2)]
    return any(
        math.isclose(product, conversion, rel_tol=_CONVERSION_TOLERANCE)
        for product in products
        for conversion in _CONVERSIONS
    )


def _terms_of(
    node: ast.expr, factors: tuple[float, ...], in_degrees: Collection[str]
) -> Iterator[_Term]:
    """Yield the terms that pass their unit on to `node`, which `factors` multiply."""
    if isinstance(node, ast.Name):
        yield _Term(node.id, factors)
    elif isinstance(node, ast.UnaryOp):
        yield from _terms_of(node.operand, factors, in_degrees)
    elif isinstance(node, ast.Call) and _function_name(node) == "degrees":
        yield _Term("degrees()", factors)
    elif isinstance(node, ast.Call) and _function_name(node) in _KEEPING_THE_UNIT:
        for argument in node.args:
            yield from _terms_of(argument, factors, in_degrees)
    elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
        multipliers, divisors = _split_product(node)
        if any(_names_in(divisor) & set(in_degrees) for divisor in divisors):
            return  # a ratio of two angles has no unit
        values = {multiplier: _magnitude(multiplier) for multiplier in multipliers}
        values |= {divisor: 1 / (_magnitude(divisor) or math.nan) for divisor in divisors}
        for multiplier in multipliers:
            others = [value for other, value in values.items() if other is not multiplier]
            yield from _terms_of(multiplier, (*factors, *others), in_degrees)
    elif isinstance(node, ast.BinOp):  # a sum or a power; a loop, since a sum may be very long
        operands = []
        while isinstance(node, ast.BinOp) and not isinstance(node.op, ast.Mult | ast.Div):
            operands.append(node.right)
            node = node.left
        for operand in (node, *operands):
            yield from _terms_of(operand, factors, in_degrees)


def _split_product(product: ast.expr) -> tuple[list[ast.expr], list[ast.expr]]:
    """Return the multipliers and the divisors of a product, whatever its brackets."""
    multipliers: list[ast.expr] = []
    divisors: list[ast.expr] = []
    pending = [(product, False)]
    while pending:
        node, divides = pending.pop()
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult):
            pending += [(node.left, divides), (node.right, divides)]
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div):
            pending += [(node.left, divides), (node.right, not divides)]
        elif divides:
            divisors.append(node)
        else:
            multipliers.append(node)
    return multipliers, divisors


def _magnitude(node: ast.expr) -> float:
    """Return the absolute value of a constant, and NaN for what depends on a variable."""
    return math.nan if _names_in(node) - {"pi"} else abs(float(evaluate(node, {})))


def _names_in(tree: ast.expr) -> set[str]:
    nodes = list(ast.walk(tree))
    functions = {node.func for node in nodes if isinstance(node, ast.Call)}
    return {node.id for node in nodes if isinstance(node, ast.Name) and node not in functions}


def _function_name(call: ast.Call) -> str:
    assert isinstance(call.func, ast.Name)
    return call.func.id
