"""Flags that take one number, or NAME=NUMBER for each failure mode."""

import argparse
from collections.abc import Collection, Sequence
from typing import Any

from redesign_opt.errors import InputError

Entry = tuple[str | None, Any]  # a mode's name, if it has one, and its number or word
# One result of a test: a mode's name, if it has one, and a word, a number or several numbers.
ResultEntry = tuple[str | None, str | float | list[float]]
_TRIGGER_WORDS = ("never", "any")  # a `Policy` knows what they stand for
_SEPARATOR = "\0"  # between one flag's values in a single word; no argument can hold it


def parse_entry(text: str) -> Entry:
    """Parse NUMBER or MODE=NUMBER, for argparse. The name may itself hold an equals sign."""
    name, equals, number = text.rpartition("=")
    try:
        return (name if equals else None), number if number in _TRIGGER_WORDS else float(number)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number, or MODE=NUMBER") from None


def parse_results(text: str) -> list[ResultEntry]:
    """Parse the values of one flag that takes results, as `repeat_flags` joins them."""
    return [_parse_result(word) for word in text.split(_SEPARATOR)]


def results_from(flags: Sequence[Sequence[ResultEntry]]) -> list[Any]:
    """Return the results in order. Named values make one, until the flag or a name is repeated."""
    results: list[Any] = []
    for entries in flags:
        by_mode: dict[str, object] = {}
        for name, value in entries:
            if name is None:
                by_mode = {}
                results.append(value)
            elif by_mode and name not in by_mode:
                by_mode[name] = value  # which adds to the last result
            else:
                by_mode = {name: value}
                results.append(by_mode)
    return results


def repeat_flags(
    words: Sequence[str], *, number_flags: Collection[str], list_flags: Collection[str]
) -> list[str]:
    """Rewrite `--initial a=1 b=2` as `--initial a=1 --initial=b=2`, so that a file can follow.

    One of the `number_flags` may go on only with named numbers. One of the `list_flags` may go on
    with any results, which are joined into one word for `parse_results`.
    """
    rewritten: list[str] = []
    flag = ""  # the flag whose values are being read
    needs_first_value = False
    for word in words:
        before_equals, equals, _ = word.partition("=")
        if before_equals in number_flags or before_equals in list_flags:
            flag = before_equals
            needs_first_value = not equals
        elif needs_first_value:
            needs_first_value = False
            if flag in list_flags and _is_result(word):
                word = f"{rewritten.pop()}={word}"  # or argparse takes -12/-13 for a flag
        elif flag in list_flags and _is_result(word):
            word = rewritten.pop() + _SEPARATOR + word
        elif flag and _is_named_number(word):
            word = f"{flag}={word}"
        else:
            flag = ""
        rewritten.append(word)
    return rewritten


def numbers_by_mode(flag: str, entries: Sequence[Entry]) -> float | dict[str, float]:
    """Return a flag's number, or its number for each mode. Of plain numbers, the last counts."""
    plain: list[float] = [number for name, number in entries if name is None]
    if len(plain) == len(entries):
        return plain[-1]
    if plain:
        raise InputError(f"{flag} takes either plain numbers or MODE=NUMBER, not both")
    by_mode: dict[Any, float] = {}
    for name, number in entries:
        if name in by_mode:
            raise InputError(f"{flag} names the mode '{name}' twice")
        by_mode[name] = number
    return by_mode


def _parse_result(text: str) -> ResultEntry:
    before, equals, result = text.rpartition("=")
    name = before if equals else None
    if result.lower() in ("pass", "fail"):
        return name, result.lower()
    try:
        numbers = [float(number) for number in result.split("/")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"'{text}' is not a number, or MODE=NUMBER; nor pass, fail, or readings as 231/229"
        ) from None
    return name, numbers if len(numbers) > 1 else numbers[0]


def _is_result(word: str) -> bool:
    try:
        _parse_result(word)
    except argparse.ArgumentTypeError:
        return False
    return not word.startswith("--")


def _is_named_number(word: str) -> bool:
    try:
        name, _ = parse_entry(word)
    except argparse.ArgumentTypeError:
        return False
    return name is not None and not word.startswith("--")
