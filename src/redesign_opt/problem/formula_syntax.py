"""What a formula may contain, and its way from text to a checked tree to a value."""

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from simpleeval import SimpleEval

from redesign_opt.errors import InputError

MOST_CHARACTERS = 5000
MOST_NESTING = 150  # of operations within operations; Python's recursion ends not far beyond

_OF_ONE_VALUE: dict[str, Callable[..., Any]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
    "ln": np.log,
    "log": np.log,
    "log10": np.log10,
    "radians": np.radians,
    "degrees": np.degrees,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
}
_OF_TWO_VALUES: dict[str, Callable[..., Any]] = {"atan2": np.arctan2}
_OF_SEVERAL_VALUES: dict[str, Callable[..., Any]] = {
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "hypot": lambda *values: reduce(np.hypot, values),
}
_FUNCTIONS = _OF_ONE_VALUE | _OF_TWO_VALUES | _OF_SEVERAL_VALUES
_OTHER_SPELLINGS = {
    f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_GRAMMAR = f"a formula has numbers, variables, pi, + - * / ** ^, and {', '.join(_FUNCTIONS)}"
NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?:\.[^\W\d]\w*)?")  # section.mass is one name
_LONGEST_QUOTE = 60  # characters of a formula that a message repeats

# What to write for other programs' functions. A name that merely looks near, as tan does to atan,
# would change the value, so none is ever suggested.
_FUNCTION_HINTS = {
    "log": "write log10 for base 10, which Excel's LOG is, or ln for the natural logarithm",
    "atan2": "write atan2(y, x); Excel's ATAN2 takes x first",
    "pi": "write pi without brackets",
    **dict.fromkeys(["pow", "power"], "write a power as (x)^(y)"),
    **{f"{name}d": f"write {name}(radians(x))" for name in ("sin", "cos", "tan")},
    **{f"{name}d": f"write degrees({name}(x))" for name in ("asin", "acos", "atan")},
}
SUPERSCRIPT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹]")
POWER_HINT = "write a power with ^, as in x^2"


@dataclass(frozen=True)
class Expression:
    """One checked text of a formula.

    Attributes:
        tree: Its operations, as Python's parser gives them.
        names: The variables that it names, pi and columns such as section.mass among them.
    """

    tree: ast.expr
    names: tuple[str, ...]


@lru_cache(maxsize=4096)
def parse(text: str) -> Expression:
    """Return the expression that a text states, and refuse anything outside the grammar."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"the formula has {len(text):,} characters; the limit is {MOST_CHARACTERS:,}"
        )
    text = " ".join(text.strip().removeprefix("=").split())
    if stray := re.search(r"[^\w\s.,()+\-*/^]", text):
        raise InputError(f"the formula has {stray[0]!r}, but {_GRAMMAR}")
    tree = _python_tree(text)
    names = _check_node(tree, MOST_NESTING)
    return Expression(tree, tuple(dict.fromkeys(names)))


def substituted(text: str, texts: Mapping[str, str]) -> str:
    """Return a formula's text with the `texts`, in brackets, in place of their names."""

    def replacement(match: re.Match[str]) -> str:
        is_call = text[match.end() :].lstrip().startswith("(")
        if is_call or match[0] not in texts:
            return match[0]
        return f"({texts[match[0]].strip().removeprefix('=')})"

    return NAME.sub(replacement, text)


def evaluate(tree: ast.expr, variables: Mapping[str, Any]) -> Any:
    """Return the value of a checked tree. A variable called pi hides the number."""
    evaluator = SimpleEval(_OPERATORS, _FUNCTIONS, {"pi": np.pi, **variables})

    def value_of(node: ast.expr) -> Any:
        return evaluator.eval("", previously_parsed=node)

    def value_of_chain(node: ast.BinOp) -> Any:
        steps = _chain_of(node)
        value = value_of(steps[0].left)
        for step in steps:
            value = _OPERATORS[type(step.op)](value, value_of(step.right))
        return value

    evaluator.nodes[ast.BinOp] = value_of_chain
    with np.errstate(all="ignore"):
        return value_of(tree)


def _chain_of(node: ast.BinOp) -> list[ast.BinOp]:
    """Return the operations of a chain such as a * b + c - d, in the order in which they are done.

    Each is the left operand of the next. Looping over them, rather than recursing, lets a sum
    have any number of terms.
    """
    steps = [node]
    while isinstance(left := steps[-1].left, ast.BinOp):
        steps.append(left)
    return steps[::-1]


def quoted(node: ast.expr) -> str:
    """Return the start of a part of a formula, for a message."""
    try:
        return ast.unparse(node)[:_LONGEST_QUOTE]
    except RecursionError:
        return "a long sum or product"


def _python_tree(text: str) -> ast.expr:
    # Names are numbered while Python parses, since `yield` and `lambda` are words of its grammar.
    names = list(dict.fromkeys(NAME.findall(text)))
    source = NAME.sub(lambda name: f"_{names.index(name[0])}", text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source.replace("^", "**"), mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except SyntaxError as error:
        if "too many" in error.msg:
            raise _too_deep() from None
        hint = "check its brackets, and write every product with *"
        if SUPERSCRIPT.search(text):
            hint = POWER_HINT
        raise InputError(f"the formula is not arithmetic: {hint}; {_GRAMMAR}") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            if not re.fullmatch(r"_\d+", node.id):
                raise InputError(f"the formula is not arithmetic; {_GRAMMAR}")
            node.id = names[int(node.id[1:])]
    return tree


def _check_node(node: ast.expr, depth_left: int) -> list[str]:
    """Refuse what is outside the grammar at or below a node, and return the variables there."""
    if not depth_left:
        raise _too_deep()
    if isinstance(node, ast.Name):
        return [node.id]
    if isinstance(node, ast.BinOp):
        return _check_chain(_chain_of(node), depth_left - 1)
    names = []
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        node.value = float(str(node.value))  # whole numbers would grow without limit
    elif isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
        names = _check_node(node.operand, depth_left - 1)
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords:
        node.func.id = _OTHER_SPELLINGS.get(node.func.id, node.func.id)
        _check_call(node.func.id, len(node.args))
        for argument in node.args:
            names += _check_node(argument, depth_left - 1)
    else:
        raise _outside_grammar(node)
    if not names:
        _check_finite(node)
    return names


def _check_chain(steps: list[ast.BinOp], depth_left: int) -> list[str]:
    names = _check_node(steps[0].left, depth_left)
    constant_start = None  # the last step before any variable enters
    for step in steps:
        if type(step.op) not in _OPERATORS:
            raise _outside_grammar(step)
        if _count_stacked_powers(step) > 2:
            raise InputError("the formula has a tower of three or more powers, which overflows")
        names += _check_node(step.right, depth_left)
        if not names:
            constant_start = step
    if constant_start is not None:
        _check_finite(constant_start)
    return names


def _check_call(name: str, count: int) -> None:
    if name not in _FUNCTIONS:
        lower_case = _OTHER_SPELLINGS.get(name.lower(), name.lower())
        hint = f"write it as {lower_case}" if lower_case in _FUNCTIONS else _GRAMMAR
        hint = _FUNCTION_HINTS.get(lower_case, hint)
        raise InputError(f"the formula calls '{name}', which is not a function; {hint}")
    if name in _OF_ONE_VALUE and count != 1:
        raise InputError(f"in the formula, {name} takes one value, not {count}")
    if name in _OF_TWO_VALUES and count != 2:
        raise InputError(f"in the formula, {name} takes two values, not {count}")
    if name in _OF_SEVERAL_VALUES and count < 2:
        raise InputError(f"in the formula, {name} takes two or more values, not {count}")


def _check_finite(constant: ast.expr) -> None:
    if not np.isfinite(evaluate(constant, {})):
        raise InputError(f"in the formula, {quoted(constant)} is not a finite number")


def _count_stacked_powers(node: ast.expr) -> int:
    count = 0
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        count += 1
        node = node.right
    return count


def _outside_grammar(node: ast.expr) -> InputError:
    hint = "; write decimals with a point" if isinstance(node, ast.Tuple) else ""
    return InputError(f"the formula cannot have '{quoted(node)}': {_GRAMMAR}{hint}")


def _too_deep() -> InputError:
    return InputError(f"the formula nests brackets or operations more than {MOST_NESTING} deep")
