"""Values that a part has once for each failure mode.

With named modes, such a value is a mapping by name. Without them it is a plain value, and the
part's one mode is called UNNAMED wherever a name is needed.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from frozendict import frozendict

from redesign_opt import validate
from redesign_opt.errors import InputError

UNNAMED = ""
Value = TypeVar("Value")
Numbers = float | Mapping[str, float]


def per_mode(value: Value | Mapping[str, Value], names: Iterable[str]) -> dict[str, Value]:
    """Return the value by name, for those of `names` that it has. A plain value serves them all."""
    if isinstance(value, Mapping):
        return {name: value[name] for name in names if name in value}
    return dict.fromkeys(names, value)


def plain_or_named(names: Sequence[str], values: Iterable[Value]) -> Value | Mapping[str, Value]:
    """Return the values as a result holds them: plain for the unnamed mode, else by name."""
    named = frozendict(zip(names, values, strict=True))
    return named.get(UNNAMED, named)


def as_numbers(name: str, value: object, *, infinite: bool = False) -> Numbers:
    """Return a checked number, or a frozen mapping of checked numbers by mode."""
    if not isinstance(value, Mapping):
        return validate.number(name, value, infinite=infinite)
    if not value:
        raise InputError(f"{name} must be a number, or give one for each mode")
    numbers = {}
    for mode, number in value.items():
        validate.text(f"a mode in {name}", mode)
        numbers[mode] = validate.number(f"{name}.{mode}", number, infinite=infinite)
    return frozendict(numbers)
