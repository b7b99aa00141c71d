"""A part as a rule first sizes it, and as the rule may redesign it."""

from dataclasses import dataclass

from redesign_opt.reliability.part import Part


@dataclass(frozen=True)
class PartStages:
    """The two are the same part, unless a rule narrows what a redesign may change."""

    before: Part
    after: Part

    @classmethod
    def of(cls, part: Part) -> "PartStages":
        """Return the stages of a part whose redesigns are as free as its first design."""
        return cls(part, part)
