"""Draw a part and a sensible policy for it, and state the part as a problem."""

from dataclasses import replace

import numpy as np

import redesign_opt as ro
from random_parts.exact import first_design
from random_parts.part import Error, Mode, Part


def draw_part(rng):
    """A part, and a policy whose first design is near x = y = 1."""
    count = rng.integers(1, 4)
    load = (str(rng.choice(["lognormal", "normal", "gumbel"])), rng.uniform(0.03, 0.08))
    correlated = count > 1 and rng.random() < 0.4
    as_factors = rng.random(count) < 0.4
    modes, initial = [], {}
    for index, name in enumerate("abc"[:count]):
        tested = index == 0 or rng.random() < 0.75
        mode, usage = _draw_mode(rng, name, load[1], as_factors[index], tested)
        mode = _perhaps_with_offsets(rng.spawn(1)[0], mode)
        modes.append(mode)
        initial[name] = float(mode.margin_at(usage))

    bounds = np.array([[0.3, 3.0], [0.3, 3.0]])
    if rng.random() < 0.4:  # a bound that binds, for one dimension or for the whole design
        bounds[rng.integers(2)] = [(0.95, 3.0), (0.3, 1.05)][rng.integers(2)]
    elif rng.random() < 0.25:
        bounds[:] = (0.85, 1.15)
    stocked = rng.choice(3, p=[0.6, 0.15, 0.25])
    sizes_of_x = rng.integers(8, 30)
    if stocked == 1 and sizes_of_x > 15:  # hundreds, beside a continuous y
        sizes_of_x *= 19
    stock = [np.linspace(*bounds[0], sizes_of_x), np.geomspace(*bounds[1], 40)]
    most_aspect = max(rng.uniform(0.9, 1.2), bounds[1, 1] / bounds[0, 1])
    at_change = rng.uniform(0.1, 0.3) if rng.random() < 0.6 else None
    part = Part(
        modes=tuple(modes),
        prices=rng.uniform(0.6, 1.6, 2),
        bounds=bounds,
        stock=tuple(sizes if axis < stocked else None for axis, sizes in enumerate(stock)),
        most_aspect=1.001 * most_aspect if rng.random() < 0.4 else None,
        units=10.0 ** rng.integers(-3, 3, 2),
        load=load,
        error_correlation=rng.uniform(-0.6, 0.9) if correlated else 0.0,
        similarity=(rng.uniform(0.6, 0.97), at_change) if rng.random() < 0.35 else None,
    )
    return part, _draw_policy(rng, part, initial)


def _draw_mode(rng, name, load_cv, as_factors, tested):
    """A mode, and the usage that gives it a reliability index of about 2.7 to 4.2."""
    sign, cv, load_power = (
        int(rng.choice([1, -1])),
        rng.uniform(0.04, 0.09),
        rng.choice([0, 0.5, 1]),
    )
    bias = rng.uniform(-0.12, 0.12) if rng.random() < 0.4 else 0.0
    model = _draw_error(rng, as_factors, bias, rng.uniform(0.03, 0.08))
    test = _draw_error(rng, rng.random() < 0.4, 0.0, rng.uniform(0.008, 0.025))
    spread = np.linalg.norm([cv, load_power * load_cv, model.std])
    usage = np.exp(-rng.uniform(2.7, 4.2) * spread) / model.factor(0.0) ** sign
    values = rng.choice([1, 2, 3], p=[0.55, 0.3, 0.15])
    design_value = 10 ** rng.uniform(-3, 8)
    allowable_scatters = rng.random() < 0.5
    has_baseline = not allowable_scatters and rng.random() < 0.4
    mode = Mode(
        name=name,
        sign=sign,
        margin=str(rng.choice(["factor", "difference", "margin_of_safety"])),
        factor_of_safety=float(rng.choice([1.1, 1.25, 1.5])),
        design_value=design_value,
        baseline=design_value * rng.uniform(0.1, 0.5) if has_baseline else 0.0,
        usages=usage * rng.uniform(0.88, 1, values),
        powers=rng.uniform(0.2, 2, (values, 2)).round(2),
        load_power=float(load_power),
        cv=cv,
        allowable_scatters=allowable_scatters,
        model=model,
        test=test,
        tested=bool(tested),
    )
    return mode, usage


def _perhaps_with_offsets(rng, mode):
    """The mode; or one whose errors are offsets, on a response that may have either sign."""
    if mode.allowable_scatters or mode.model.kind == "lognormal" or rng.random() < 0.25:
        return mode
    test = Error("normal", 0.0, mode.test.std) if mode.test.kind == "lognormal" else mode.test
    return replace(mode, margin="difference", test=test, zero=mode.headroom * rng.uniform(-3, 1))


def _draw_error(rng, as_factor, bias, std):
    if as_factor:
        return Error("lognormal", 1 + bias, std)
    return Error(str(rng.choice(["uniform", "normal"])), bias, std)


def _draw_policy(rng, part, initial):
    first = first_design(part, initial)
    lower, upper, redesign = {}, {}, {}
    for mode in (mode for mode in part.modes if mode.tested):
        bias, std = mode.model.factor(0.0) ** mode.sign, mode.model.std
        expected = mode.usages_at(first).max() * bias
        asked = mode.usage_at(initial[mode.name]) * bias
        lower[mode.name] = float(mode.margin_at(expected * np.exp(std * rng.uniform(1, 2.5))))
        upper[mode.name] = float(mode.margin_at(expected * np.exp(-std * rng.uniform(0.3, 1.6))))
        if lower.keys() != {mode.name} and rng.random() < 0.5:  # it abstains
            upper[mode.name] = lower[mode.name]
        redesign[mode.name] = float(mode.margin_at(asked * np.exp(std * rng.uniform(-0.3, 1.2))))
    return ro.Policy(initial, lower, upper, redesign)


def problem_of(part):
    """The part as a user would state it, without limits."""
    x, y = (f"({name} / {unit})" for name, unit in zip("xy", part.units, strict=True))
    if _x_is_catalogue(part):
        x = f"(x.size / {part.units[0]})"
    kind, cv = part.load
    random = {"load": getattr(ro, kind)(mean=1, cv=cv)}
    if not any(mode.load_power for mode in part.modes):
        random = {}
    modes = {}
    for mode in part.modes:
        formulas = []
        for index, (usage, powers) in enumerate(zip(mode.usages, mode.powers, strict=True)):
            load = f" * load^{mode.load_power}" if mode.load_power else ""
            text = f"{mode.headroom} * ({usage}{load} / {x}^{powers[0]} / {y}^{powers[1]})"
            text += f"^({mode.sign})"
            if not mode.allowable_scatters:
                random[f"{mode.name}{index}"] = ro.lognormal(mean=1, cv=mode.cv)
                text += f" * {mode.name}{index}"
            formulas.append(text if mode.zero is None else f"{text} + ({mode.zero})")
        modes[mode.name] = _stated_mode(mode, formulas)
    constraints = {}
    if part.most_aspect:
        constraints["aspect"] = ro.Constraint(ro.Formula(f"{y} / {x}"), at_most=part.most_aspect)
    correlation, at_change = part.similarity or (None, None)
    return ro.Problem(
        cost=ro.Formula(f"{part.prices[0]} * {x} + {part.prices[1]} * {y}"),
        design={name: _stated_variable(part, axis) for axis, name in enumerate("xy")},
        random=random,
        modes=modes,
        constraints=constraints,
        similarity=ro.Similarity(correlation, at_change=at_change) if part.similarity else None,
        error_correlations={("a", "b"): part.error_correlation} if part.error_correlation else {},
    )


def with_ranges(problem, part, policy):
    """The problem with stated ranges of policies, which hold this one."""
    modes = {}
    for mode in part.modes:
        initial = policy.initial[mode.name]
        usage = mode.usage_at(initial)
        margins = (float(mode.margin_at(usage * 1.35)), float(mode.margin_at(usage / 1.35)))
        triggers = [margins.get(mode.name, initial) for margins in (policy.lower, policy.upper)]
        window = 1.5 * max(abs(trigger - initial) for trigger in triggers)
        ranges = {"redesign": margins, "window": window} if mode.tested else {}
        bounds = ro.PolicyBounds(initial=margins, **ranges)
        modes[mode.name] = replace(problem.modes[mode.name], policy_bounds=bounds)
    return replace(problem, modes=modes)


def _stated_mode(mode, formulas):
    # The worst of several values, as a list or with its kink in one formula.
    if len(formulas) == 2:
        formulas = f"{'max' if mode.sign > 0 else 'min'}({', '.join(formulas)})"
    scattered = ro.lognormal(mean=mode.design_value, cv=mode.cv)
    return ro.Mode(
        response=ro.Formula(formulas),
        fails="above" if mode.sign > 0 else "below",
        design_value=mode.design_value + (mode.zero or 0),
        allowable=scattered if mode.allowable_scatters else None,
        baseline=mode.baseline or None,
        tested=mode.tested,
        margin=mode.margin,
        factor_of_safety=mode.factor_of_safety if mode.margin == "margin_of_safety" else None,
        **_stated_error(mode, "model", mode.model),
        **(_stated_error(mode, "test", mode.test) if mode.tested else {}),
    )


def _stated_error(mode, source, error):
    if mode.zero is not None:
        mean, std = -error.mean * mode.headroom, error.std * mode.headroom
        return {f"{source}_offset": getattr(ro, error.kind)(mean=mean, std=std)}
    key = f"{source}_factor" if error.kind == "lognormal" else f"{source}_error"
    return {key: getattr(ro, error.kind)(mean=error.mean, std=error.std)}


def _x_is_catalogue(part):
    """In about half of the parts in which x has stock sizes, they are rows in no order."""
    return part.stock[0] is not None and len(part.stock[0]) % 2 == 1


def _stated_variable(part, axis):
    unit, sizes = part.units[axis], part.stock[axis]
    low, high = (float(bound) for bound in part.bounds[axis] * unit)
    if sizes is None:
        return ro.DesignVariable((low, high))
    if axis == 0 and _x_is_catalogue(part):
        shuffled = np.random.default_rng(0).permutation(sizes * unit)
        return ro.Catalogue(
            {f"bar {size:.4g}": {"size": size, "spare": 1 / size} for size in shuffled}
        )
    if axis == 0:
        return ro.DesignVariable((low, high), step=(high - low) / (len(sizes) - 1))
    return ro.DesignVariable(values=tuple(sizes * unit))
