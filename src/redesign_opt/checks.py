"""Named checks of what a result assumes, as every result lists them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

# How much a check that fails matters.
VERDICT, DECISION, NOTE = "verdict", "decision", "note"
_MOST_SERIOUS_FIRST = (VERDICT, DECISION, NOTE)


@dataclass(frozen=True)
class Check:
    """An assumption that was checked.

    Attributes:
        name: What was assumed. Programs can rely on it.
        held: Whether the assumption held.
        matters: If it did not: "verdict" if no rule can then be said to meet the limits,
            "decision" if it can change which rule to adopt, and "note" if it only tells how the
            result was found.
        finding: What was found instead.
        remedy: What to do about that.
    """

    name: str
    held: bool
    matters: str
    finding: str = ""
    remedy: str = ""

    @property
    def text(self) -> str:
        """The finding and its remedy, as one warning."""
        return f"{self.finding}. {self.remedy}" if self.remedy else self.finding


def check(name: str, matters: str, *, failed: object, finding: str, remedy: str = "") -> Check:
    """Return one check, which keeps its finding and its remedy only if it has `failed`."""
    return Check(name, False, matters, finding, remedy) if failed else Check(name, True, matters)


def checks_from(name: str, matters: str, findings: Sequence[str], remedy: str = "") -> list[Check]:
    """Return a failed check for each finding, or one that held if there is none."""
    failed = [Check(name, False, matters, finding, remedy) for finding in findings]
    return failed or [Check(name, True, matters)]


def sorted_checks(checks: Iterable[Check]) -> tuple[Check, ...]:
    """Return each check once, the most serious failure first. One that failed is not also held."""
    distinct = list(dict.fromkeys(checks))
    failed_names = {check.name for check in distinct if not check.held}
    kept = [check for check in distinct if not (check.held and check.name in failed_names)]
    kept.sort(key=lambda check: (check.held, _MOST_SERIOUS_FIRST.index(check.matters)))
    return tuple(kept)


def warnings_of(checks: Iterable[Check]) -> tuple[str, ...]:
    """Return the texts of the failed checks that are more than notes."""
    failed = [check for check in sorted_checks(checks) if not check.held]
    return tuple(check.text for check in failed if check.matters != NOTE)
