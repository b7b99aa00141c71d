"""Named checks, as every result lists them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

# How much a check that fails matters, from most to least.
VERDICT, DECISION, NOTE = WEIGHTS = ("verdict", "decision", "note")


@dataclass(frozen=True)
class Check:
    """An assumption that was checked, by a `name` that programs can rely on.

    If it has not `held`, `finding` says what was found and `remedy` what to do. `matters` is
    "verdict" if no rule can then be said to meet the limits, "decision" if it can change which
    rule to adopt, and "note" if it only tells how the result was found.
    """

    name: str
    held: bool
    matters: str
    finding: str = ""
    remedy: str = ""

    @property
    def text(self) -> str:
        return f"{self.finding}. {self.remedy}" if self.remedy else self.finding


def held_unless(name: str, matters: str, findings: Sequence[str], remedy: str = "") -> list[Check]:
    """A failed check for each finding, or else one that held."""
    failed = [Check(name, False, matters, finding, remedy) for finding in findings]
    return failed or [Check(name, True, matters)]


def in_order(checks: Iterable[Check]) -> tuple[Check, ...]:
    """Those that failed first, by how much they matter. A name that failed is not also held."""
    checks = list(dict.fromkeys(checks))
    failed = {check.name for check in checks if not check.held}
    kept = [check for check in checks if not (check.held and check.name in failed)]
    return tuple(sorted(kept, key=lambda check: (check.held, WEIGHTS.index(check.matters))))


def warnings_of(checks: Iterable[Check]) -> tuple[str, ...]:
    return tuple(own.text for own in in_order(checks) if not own.held and own.matters != NOTE)
