"""Numbers as an engineer writes them, and a user's text on one line."""

import math
import re

_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")
_EXPONENT = re.compile(r"\b\d(\.\d+)?e\+\d\d+\b")
_PLAIN = (1e-6, 1e9)  # beyond these a reader would have to count zeros


def one_line(text: str) -> str:
    """Without line breaks, or anything else that a terminal would obey."""
    return _BREAKS.sub(" ", text)


def decimals(value: float, digits: int) -> int:
    """The decimal places that show this many significant digits."""
    rounded = float(f"{value:.{digits}g}")
    return max(0, digits - 1 - math.floor(math.log10(abs(rounded) or 1)))


def significant(value: float, digits: int) -> str:
    """With trailing zeros, so that figures side by side have the same precision."""
    if not _PLAIN[0] <= abs(value) < _PLAIN[1]:
        return scientific(value, digits)
    return fixed(float(f"{value:.{digits}g}"), decimals(value, digits))


def fixed(value: float, places: int) -> str:
    return f"{value:z{',' * (abs(value) >= 1e4)}.{places}f}"


def scientific(value: float, digits: int = 3) -> str:
    """As in 9.87e-6, the form in which limits on p_f are written."""
    if not value or not math.isfinite(value):
        return f"{value:zg}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def quantity(value: float, unit: str, digits: int = 5) -> str:
    """With no more digits than it has."""
    number, e, exponent = significant(value, digits).partition("e")
    if "." in number:
        number = number.rstrip("0").rstrip(".")
    return with_unit(number + e + exponent, unit)


def with_unit(number: str, unit: str) -> str:
    return f"{number} {one_line(unit)}".rstrip()


def without_exponents(text: str) -> str:
    """A description or a finding, with 1.86e+03 as 1860."""
    return _EXPONENT.sub(lambda found: quantity(float(found[0]), "", 6), text)


def is_round(value: float) -> bool:
    return math.isclose(value, float(f"{value:.8g}"), rel_tol=1e-13)


def exact_if_round(value: float, unit: str) -> str:
    """A rounded policy is written out in full: dropping a digit could miss a limit."""
    return quantity(value, unit, 8 if is_round(value) else 4)


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def percent(share: float, places: int = 1) -> str:
    """A share that is not nothing never reads as nothing."""
    if 0 < abs(100 * share) < 10**-places:
        return f"under {10**-places:g}%"
    return f"{share:z,.{places}%}" if share else "0%"


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def listed(items: list[str], joint: str = "and") -> str:
    """As in "a, b and c"."""
    return f" {joint} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
