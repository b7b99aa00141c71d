"""Flags that take one number, or NAME=NUMBER for each failure mode."""

import argparse
from collections.abc import Collection, Sequence

from redesign_opt.errors import InputError

Entry = tuple[str | None, float]  # a mode's name, if it has one, and its number


def parse_entry(text: str) -> Entry:
    """Parse NUMBER or MODE=NUMBER, for argparse. The name may itself hold an equals sign."""
    name, equals, number = text.rpartition("=")
    try:
        return (name if equals else None), float(number)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number, or MODE=NUMBER") from None


def repeat_flags(
    words: Sequence[str], *, number_flags: Collection[str], list_flags: Collection[str]
) -> list[str]:
    """Rewrite `--initial a=1 b=2` as `--initial a=1 --initial=b=2`, so that a file can follow.

    One of the `list_flags` may go on with plain numbers; one of the `number_flags` only with
    named ones.
    """
    rewritten = []
    flag = ""  # the flag whose values are being read
    needs_first_value = False
    for word in words:
        before_equals, equals, _ = word.partition("=")
        if before_equals in number_flags or before_equals in list_flags:
            flag = before_equals
            needs_first_value = not equals
        elif needs_first_value:
            needs_first_value = False
        elif flag and _is_further_value(word, takes_list=flag in list_flags):
            word = f"{flag}={word}"
        else:
            flag = ""
        rewritten.append(word)
    return rewritten


def numbers_by_mode(flag: str, entries: Sequence[Entry]) -> float | dict[str, float]:
    """Return a flag's number, or its number for each mode. Of plain numbers, the last counts."""
    values = lists_by_mode(flag, entries)
    if isinstance(values, list):
        return values[-1]
    for name, numbers in values.items():
        if len(numbers) > 1:
            raise InputError(f"{flag} names the mode '{name}' twice")
    return {name: numbers[0] for name, numbers in values.items()}


def lists_by_mode(flag: str, entries: Sequence[Entry]) -> list[float] | dict[str, list[float]]:
    """Return a flag's plain numbers, or its numbers for each mode."""
    named: dict[str, list[float]] = {}
    plain: list[float] = []
    for name, number in entries:
        if name is None:
            plain.append(number)
        else:
            named.setdefault(name, []).append(number)
    if named and plain:
        raise InputError(f"{flag} takes either plain numbers or MODE=NUMBER, not both")
    return named or plain


def _is_further_value(word: str, *, takes_list: bool) -> bool:
    try:
        name, _ = parse_entry(word)
    except argparse.ArgumentTypeError:
        return False
    return takes_list if name is None else not word.startswith("--")
