"""Numbers as an engineer writes them, and small pieces of English."""

import math
import re

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
_POSITIVE_EXPONENT = re.compile(r"\b\d(\.\d+)?e\+\d\d+\b")
_ROUND_DIGITS = 8  # a number with no more significant digits than this counts as round


def one_line(text: str) -> str:
    """Return the text without line breaks, or anything else that a terminal would obey."""
    return _CONTROL_CHARACTERS.sub(" ", text)


def decimals(value: float, digits: int) -> int:
    """Return the number of decimal places that shows this many significant digits."""
    rounded = float(f"{value:.{digits}g}")
    exponent = math.floor(math.log10(abs(rounded) or 1))
    return max(0, digits - 1 - exponent)


def needs_exponent(value: float) -> bool:
    """Return whether a reader would have to count zeros if it were written out."""
    return not 1e-6 <= abs(value) < 1e9


def significant(value: float, digits: int) -> str:
    """Write this many significant digits, trailing zeros too, so that figures compare."""
    if needs_exponent(value):
        return scientific(value, digits)
    return fixed(float(f"{value:.{digits}g}"), decimals(value, digits))


def fixed(value: float, places: int) -> str:
    """Write this many decimal places, with thousands separated from 10,000 up."""
    separator = "," if abs(value) >= 1e4 else ""
    return f"{value:z{separator}.{places}f}"


def scientific(value: float, digits: int = 3) -> str:
    """Write a number as in 9.87e-6, the form in which limits on p_f are stated."""
    if not value or not math.isfinite(value):
        return f"{value:zg}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def quantity(value: float, unit: str, digits: int = 5) -> str:
    """Write a number and its unit, to at most this many digits and without trailing zeros."""
    mantissa, letter_e, exponent = significant(value, digits).partition("e")
    if "." in mantissa:
        mantissa = mantissa.rstrip("0").rstrip(".")
    return with_unit(mantissa + letter_e + exponent, unit)


def with_unit(number: str, unit: str) -> str:
    return f"{number} {one_line(unit)}".rstrip()


def without_exponents(text: str) -> str:
    """Return the text with numbers such as 1.86e+03 written out, as 1860."""
    return _POSITIVE_EXPONENT.sub(lambda match: quantity(float(match[0]), "", 6), text)


def is_round(value: float) -> bool:
    """Return whether a few digits give the number exactly, apart from floating-point noise."""
    return math.isclose(value, float(f"{value:.{_ROUND_DIGITS}g}"), rel_tol=1e-13)


def exact_if_round(value: float, unit: str) -> str:
    """Write a round number in full, and any other to four digits.

    Dropping a digit of a rounded policy could miss a limit.
    """
    return quantity(value, unit, _ROUND_DIGITS if is_round(value) else 4)


def exact(value: float) -> str:
    """Return the shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def percent(share: float, places: int = 1) -> str:
    """Write a fraction in per cent. One that is not zero never reads as zero."""
    if 0 < abs(100 * share) < 10**-places:
        return f"under {10**-places:g}%"
    return f"{share:z,.{places}%}" if share else "0%"


def counted(count: int, one: str, several: str = "") -> str:
    """Write a count and its noun, as in "1 run" or "2 runs". `several` is an irregular plural."""
    plural = several or f"{one}s"
    return f"{count:,} {one if count == 1 else plural}"


def listed(items: list[str], joint: str = "and") -> str:
    """Join the items as in "a, b and c"."""
    all_but_last = ", ".join(items[:-1])
    return f" {joint} ".join(filter(None, [all_but_last, *items[-1:]]))


def capital(text: str) -> str:
    """Return the text with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]
