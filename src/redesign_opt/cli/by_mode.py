"""Flags that take one number, or NAME=NUMBER for each failure mode."""

import argparse
from collections.abc import Collection, Sequence

from redesign_opt.errors import InputError

Entry = tuple[str | None, float]  # a mode's name, if it has one, and its number


def entry(text: str) -> Entry:
    """An argument type. The name may itself hold an equals sign."""
    name, equals, number = text.rpartition("=")
    try:
        return (name if equals else None), float(number)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number, or MODE=NUMBER") from None


def with_flags_repeated(
    words: Sequence[str], once: Collection[str], lists: Collection[str]
) -> list[str]:
    """`--initial a=1 b=2` as `--initial a=1 --initial=b=2`, so that a file's name can follow.

    A flag among `lists` may go on with plain numbers; one among `once` only with named ones.
    """
    found, flag, awaited = [], "", False
    for word in words:
        start, equals, _ = word.partition("=")
        if start in once or start in lists:
            flag, awaited = start, not equals
        elif flag and not awaited and _goes_on(word, flag in lists):
            word = f"{flag}={word}"
        else:
            flag, awaited = (flag if awaited else ""), False
        found.append(word)
    return found


def one_each(flag: str, entries: Sequence[Entry]) -> float | dict[str, float]:
    """Of plain numbers the last counts, as with any flag that is given twice."""
    values = several_each(flag, entries)
    if isinstance(values, list):
        return values[-1]
    for name, numbers in values.items():
        if len(numbers) > 1:
            raise InputError(f"{flag} names the mode '{name}' twice")
    return {name: numbers[0] for name, numbers in values.items()}


def several_each(flag: str, entries: Sequence[Entry]) -> list[float] | dict[str, list[float]]:
    named: dict[str, list[float]] = {}
    plain: list[float] = []
    for name, number in entries:
        (plain if name is None else named.setdefault(name, [])).append(number)
    if named and plain:
        raise InputError(f"{flag} takes either plain numbers or MODE=NUMBER, not both")
    return named or plain


def _goes_on(word: str, is_list: bool) -> bool:
    try:
        name, _ = entry(word)
    except argparse.ArgumentTypeError:
        return False
    return is_list if name is None else not word.startswith("--")
