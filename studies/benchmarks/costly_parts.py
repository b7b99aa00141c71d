"""Four parts whose exact model is cheap, each with a rule from near its front at 20% redesign."""

from dataclasses import replace

import numpy as np

import redesign_opt as ro

LIMITS = ro.Limits(after=ro.Limit(mean=1e-4))


def by_mode(**numbers):
    return ro.Policy(
        *(dict(zip(numbers, values, strict=True)) for values in zip(*numbers.values(), strict=True))
    )


def panel():
    return ro.load_example("itps"), ro.Policy(61, 26, 81, 39)


def cantilever():
    problem = ro.load_example("cantilever")
    formulas = {name: mode.response for name, mode in problem.modes.items()}

    def responses(**inputs):
        return {name: formula(**inputs) for name, formula in formulas.items()}

    modes = {name: replace(mode, response=None) for name, mode in problem.modes.items()}
    return replace(problem, model=responses, modes=modes), by_mode(
        stress=(1.72, 1.44, 1.46, 1.15), deflection=(1.6, 1.28, 1.66, 1.39)
    )


def weld():
    """The classical welded beam (Ragsdell and Phillips 1976), in inches and pounds."""

    def responses(leg, run, depth, thickness, load):
        throat, arm = np.sqrt(2) * leg * run, (leg + depth) / 2
        primary = load / throat
        per_radius = load * (14 + run / 2) / (2 * throat * (run**2 / 12 + arm**2))
        critical = 4.013 * 30e6 * depth * thickness**3 / (6 * 14**2)
        return {
            "shear": np.hypot(primary + per_radius * run / 2, per_radius * arm),
            "bending": 84 * load / (thickness * depth**2),
            "deflection": 4 * 14**3 * load / (30e6 * thickness * depth**3),
            "buckling": critical * (1 - depth / 28 * np.sqrt(30 / 48)) / load,
        }

    def strength(design_value, mean, cv, **more):
        allowable = ro.lognormal(mean=mean, cv=cv)
        return ro.Mode(fails="above", design_value=design_value, allowable=allowable, **more)

    bounds = {"leg": (0.125, 2), "run": (0.1, 10), "depth": (0.1, 10), "thickness": (0.1, 2)}
    problem = ro.Problem(
        model=responses,
        cost=ro.Formula("1.10471 * leg^2 * run + 0.04811 * depth * thickness * (14 + run)"),
        design={name: ro.DesignVariable(ends) for name, ends in bounds.items()},
        random={"load": ro.lognormal(mean=6000, cv=0.1)},
        constraints={"leg_fits": ro.Constraint(ro.Formula("leg / thickness"), at_most=1)},
        modes={
            "shear": strength(13600, 15000, 0.08, model_error=ro.normal(mean=0, std=0.12)),
            "bending": strength(30000, 33000, 0.06),
            "deflection": ro.Mode(fails="above", design_value=0.25),
            "buckling": ro.Mode(
                fails="below", design_value=1, model_error=ro.uniform(-0.1, 0.2), tested=False
            ),
        },
        margin="factor",
        model_error=ro.normal(mean=0, std=0.05),
        test_error=ro.normal(mean=0, std=0.02),
        policy_bounds=ro.PolicyBounds(initial=(1, 2.5), redesign=(1, 2.5), window=0.8),
        limits=LIMITS,
    )
    return problem, by_mode(
        shear=(1.57, 1.39, 1.97, 1.5),
        bending=(1.46, 1.32, 1.32, 1.44),
        deflection=(2.5, 2.5, 3.3, 1.2),
        buckling=(1.78,) * 4,
    )


def motor_mount():
    """A steel arm that carries an unbalanced motor. The lighter designs pass through resonance."""

    def stress(width, height, mass, speed, unbalance, damping):
        stiffness = 210e9 * width * height**3 / (4 * 0.4**3)
        ratio = speed / np.sqrt(stiffness / mass)
        gain = 1 / np.hypot(1 - ratio**2, 2 * damping * ratio)
        return (9.81 * mass + unbalance * speed**2 * gain) * 6 * 0.4 / (width * height**2) / 1e6

    problem = ro.Problem(
        model=stress,
        cost=ro.Formula("7850 * 0.4 * width * height"),
        design={
            "width": ro.DesignVariable((0.02, 0.05)),
            "height": ro.DesignVariable((0.027, 0.06)),
        },
        random={
            "mass": ro.normal(mean=20, cv=0.04),
            "speed": ro.normal(mean=157, cv=0.03),
            "unbalance": ro.lognormal(mean=0.02, cv=0.1),
            "damping": ro.lognormal(mean=0.08, cv=0.2),
        },
        fails="above",
        margin="factor",
        design_value=160,
        allowable=ro.lognormal(mean=180, cv=0.06),
        model_error=ro.uniform(-0.2, 0.2),
        test_error=ro.uniform(-0.03, 0.03),
        limits=LIMITS,
    )
    return problem, ro.Policy(1.8, 1.5, 2.0, 1.6)


PARTS = {"panel": panel, "cantilever": cantilever, "weld": weld, "motor mount": motor_mount}
