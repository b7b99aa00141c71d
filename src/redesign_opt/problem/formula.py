"""Arithmetic that a user writes as text. It reaches the problem's variables and nothing else."""

import ast
import re
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from simpleeval import SimpleEval

from redesign_opt import validate
from redesign_opt.errors import InputError, suggestion

MOST_CHARACTERS = 5000
MOST_NESTING = 150  # of operations within operations; Python's recursion ends not far beyond

_OF_ONE: dict[str, Callable[..., Any]] = {
    name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "abs")
}
_OF_SEVERAL: dict[str, Callable[..., Any]] = {
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "hypot": lambda *values: reduce(np.hypot, values),
}
_FUNCTIONS = _OF_ONE | _OF_SEVERAL
_OPERATORS = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_GRAMMAR = f"a formula has numbers, variables, pi, + - * / ** ^, and {', '.join(_FUNCTIONS)}"
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


@dataclass(frozen=True)
class Formula:
    """A hand calculation, such as "load / (width * height^2)", wherever a function is wanted.

    It has numbers, variables, pi, + - * / and ** or ^, and sqrt, exp, log, log10, sin, cos, tan
    (in radians), abs, min, max and hypot. A list of texts gives several values. Anything else
    raises InputError.
    """

    text: str | Sequence[str]

    def __post_init__(self) -> None:
        if not isinstance(self.text, str):
            validate.settle(self, text=validate.texts("formula", self.text))
        for text in self._texts():
            _parse(text)

    def __call__(self, **variables: Any) -> Any:
        values = [_parse(text).evaluate(variables) for text in self._texts()]
        return values[0] if isinstance(self.text, str) else values

    def __str__(self) -> str:
        return "; ".join(" ".join(text.split()) for text in self._texts())

    def _texts(self) -> Sequence[str]:
        return [self.text] if isinstance(self.text, str) else self.text


def variables_of(formula: Formula, known: Collection[str]) -> list[str]:
    """The variables that it names. A variable called pi hides the number."""
    names = dict.fromkeys(name for text in formula._texts() for name in _parse(text).names)
    for name in names:
        if name not in known and name != "pi":
            raise InputError(
                f"the formula names '{name}', which is not a variable of the problem; "
                f"{suggestion(name, known)}"
            )
    return [name for name in names if name in known]


@dataclass(frozen=True)
class _Parsed:
    tree: ast.expr
    names: tuple[str, ...]

    def evaluate(self, variables: dict[str, Any]) -> Any:
        evaluator = SimpleEval(_OPERATORS, _FUNCTIONS, {"pi": np.pi} | variables)
        with np.errstate(all="ignore"):
            return evaluator.eval("", previously_parsed=self.tree)


@lru_cache(maxsize=1024)
def _parse(text: str) -> _Parsed:
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"the formula has {len(text):,} characters; the limit is {MOST_CHARACTERS:,}"
        )
    if odd := re.search(r"[^\w\s.,()+\-*/^]", text):
        raise InputError(f"the formula has {odd[0]!r}, but {_GRAMMAR}")
    # Names are numbered while Python parses, since `yield` and `lambda` are its own words.
    words = list(dict.fromkeys(_NAME.findall(text)))
    source = _NAME.sub(lambda word: f"_{words.index(word[0])}", " ".join(text.split()))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source.replace("^", "**"), mode="eval").body
    except (SyntaxError, RecursionError, MemoryError) as error:
        if not isinstance(error, SyntaxError) or "too many" in error.msg:
            raise _too_deep() from None
        raise InputError(
            f"the formula is not arithmetic: check its brackets, and write every product with *; "
            f"{_GRAMMAR}"
        ) from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            if not re.fullmatch(r"_\d+", node.id):
                raise InputError(f"the formula is not arithmetic; {_GRAMMAR}")
            node.id = words[int(node.id[1:])]
    return _Parsed(tree, tuple(dict.fromkeys(_checked_names(tree, MOST_NESTING))))


def _checked_names(node: ast.expr, depth_left: int) -> list[str]:
    """The variables below a node, once all of it is known to be within the grammar."""
    if not depth_left:
        raise _too_deep()
    if isinstance(node, ast.Name):
        return [node.id]
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        node.value = float(str(node.value))  # whole numbers would grow without limit
        names = []
    else:
        names = [name for own in _operands(node) for name in _checked_names(own, depth_left - 1)]
    if not names and not np.isfinite(_Parsed(node, ()).evaluate({})):
        raise InputError(f"in the formula, {ast.unparse(node)[:60]} is not a finite number")
    return names


def _operands(node: ast.expr) -> list[ast.expr]:
    if isinstance(node, ast.UnaryOp) and type(node.op) in _OPERATORS:
        return [node.operand]
    if isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        if _powers_stacked(node) > 2:
            raise InputError("the formula has a tower of three or more powers, which overflows")
        return [node.left, node.right]
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords):
        hint = "; write decimals with a point" * isinstance(node, ast.Tuple)
        raise InputError(f"the formula cannot have '{ast.unparse(node)[:60]}': {_GRAMMAR}{hint}")
    name = node.func.id
    if name not in _FUNCTIONS:
        hint = "the natural logarithm is log" if name == "ln" else suggestion(name, _FUNCTIONS)
        raise InputError(f"the formula calls '{name}', which is not a function; {hint}")
    if len(node.args) != 1 if name in _OF_ONE else len(node.args) < 2:
        wanted = "one value" if name in _OF_ONE else "two or more values"
        raise InputError(f"in the formula, {name} takes {wanted}, not {len(node.args)}")
    return node.args


def _powers_stacked(node: ast.expr) -> int:
    count = 0
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
        count, node = count + 1, node.right
    return count


def _too_deep() -> InputError:
    return InputError(f"the formula nests brackets or operations more than {MOST_NESTING} deep")
