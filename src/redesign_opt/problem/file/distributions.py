"""Distributions in a problem file."""

from redesign_opt import validate
from redesign_opt.problem.distributions import BY_NAME, Distribution, constant
from redesign_opt.problem.file.keys import check_keys, keys_of

KEYS = [
    "distribution",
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


def read_distribution(value: object, *, nominal: bool = True) -> Distribution:
    """A distribution from its table, or a constant from a bare number."""
    if not isinstance(value, dict):
        return constant(validate.number("a constant", value))
    extra = ["nominal"] if nominal else []
    name = check_keys(value, ["distribution"], KEYS[1:] + extra)["distribution"]
    validate.one_of("distribution", name, list(BY_NAME))
    required, optional = keys_of(BY_NAME[name])
    if "low" in optional:
        optional = ["bounds", *optional[2:]]
    with validate.at(f"a {name} distribution"):
        table = check_keys(value, ["distribution", *required], optional + extra)
    arguments = {key: table[key] for key in table.keys() - {"distribution", "nominal", "bounds"}}
    if "bounds" in table:
        arguments["low"], arguments["high"] = validate.interval("bounds", table["bounds"])
    distribution = BY_NAME[name](**arguments)
    return distribution.with_nominal(table["nominal"]) if "nominal" in table else distribution
