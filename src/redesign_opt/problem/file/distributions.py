"""Distributions in a problem file."""

from redesign_opt import validate
from redesign_opt.problem.distributions import BY_NAME, Distribution, constant
from redesign_opt.problem.file.keys import check_keys, optional_keys, required_keys

# What any family takes. Each family takes the arguments of its function in BY_NAME.
PARAMETER_KEYS = [
    "mean",
    "std",
    "cv",
    "bounds",
    "mode",
    "shape",
    "scale",
    "value",
    "median",
    "degrees_of_freedom",
]


def read_distribution(value: object, *, allow_nominal: bool = True) -> Distribution:
    """Return the distribution that a table states, or a constant for a bare number."""
    if not isinstance(value, dict):
        return constant(validate.number("a constant", value))
    nominal_key = ["nominal"] if allow_nominal else []
    family = check_keys(value, ["distribution"], PARAMETER_KEYS + nominal_key)["distribution"]
    validate.one_of("distribution", family, list(BY_NAME))
    make = BY_NAME[family]

    optional = optional_keys(make)
    if "low" in optional:  # a file gives the two ends as one pair
        optional = ["bounds", *optional_keys(make, without=["low", "high"])]
    with validate.errors_at(f"a {family} distribution"):
        table = check_keys(value, ["distribution", *required_keys(make)], optional + nominal_key)

    del table["distribution"]
    nominal = table.pop("nominal", None)
    if "bounds" in table:
        table["low"], table["high"] = validate.interval("bounds", table.pop("bounds"))
    distribution = make(**table)
    return distribution if nominal is None else distribution.with_nominal(nominal)
