"""The terms of a study: the policies to search, how to choose one, and what things are called."""

from dataclasses import dataclass, fields, replace

from redesign_opt import validate
from redesign_opt.errors import InputError
from redesign_opt.problem.limits import Limit


@dataclass(frozen=True, kw_only=True)
class PolicyBounds:
    """The policies to search. For what is None, the search finds a range that is wide enough.

    Attributes:
        initial: The range of the first design's margin. One number fixes it.
        redesign: The same for the margin of a redesign.
        window: The triggers `lower` and `upper` lie within this of the initial margin.
        max_redesign_probability: Where the front ends.
        shared: Whether every mode gets the same four numbers.
        at_least: A code's minimum. `initial`, `lower` and `redesign` are all at least this, so no
            part is kept or built whose corrected margin is less.
    """

    initial: tuple[float, float] | None = None
    redesign: tuple[float, float] | None = None
    window: float | None = None
    max_redesign_probability: float = 0.5
    shared: bool = False
    at_least: float | None = None

    def __post_init__(self) -> None:
        if self.initial is not None:
            validate.set_fields(self, initial=validate.interval("initial", self.initial))
        if self.redesign is not None:
            validate.set_fields(self, redesign=validate.interval("redesign", self.redesign))
        if self.window is not None:
            validate.set_fields(self, window=validate.non_negative("window", self.window))
        if self.at_least is not None:
            validate.set_fields(self, at_least=validate.number("at_least", self.at_least))
        validate.fraction("max_redesign_probability", self.max_redesign_probability)
        validate.instance("shared", self.shared, bool)


def without_margins(bounds: PolicyBounds) -> PolicyBounds:
    """Return only the bounds that are for the whole policy, and not on a mode's margins."""
    return replace(bounds, initial=None, redesign=None, window=None, at_least=None)


@dataclass(frozen=True, kw_only=True)
class Choice:
    """How to pick one policy from a front: by a budget, or by both prices.

    Attributes:
        budget: The highest probability of redesign that is acceptable.
        redesign_price: The price of one redesign.
        cost_price: The price of one unit of the cost (a kilogram, say), in the same money.
    """

    budget: float | None = None
    redesign_price: float | None = None
    cost_price: float | None = None

    def __post_init__(self) -> None:
        given = set(stated_fields(self))
        if given == {"budget"}:
            validate.fraction("budget", self.budget)
        elif given == {"redesign_price", "cost_price"}:
            validate.non_negative("redesign_price", self.redesign_price)
            validate.positive("cost_price", self.cost_price)
        else:
            raise InputError("give either budget, or both redesign_price and cost_price")


@dataclass(frozen=True, kw_only=True)
class Labels:
    """What tables and figures call the response and the cost. No unit is ever converted.

    Attributes:
        response: The name of the response, for a part without named modes.
        unit: Its unit.
        cost: The name of the cost, such as "mass".
        cost_unit: Its unit.
    """

    response: str = "response"
    unit: str = ""
    cost: str = "cost"
    cost_unit: str = ""

    def __post_init__(self) -> None:
        for name, value in stated_fields(self).items():
            validate.text(name, value)


def stated_fields(terms: Limit | Choice | Labels) -> dict[str, float]:
    """Return the fields that are not None, by name."""
    values = {field.name: getattr(terms, field.name) for field in fields(terms)}
    return {name: value for name, value in values.items() if value is not None}
