"""Studies for the benchmark to time, each in a new process: NAME [COUNT] [OPTIONS]."""

import argparse
from dataclasses import replace

import numpy as np
import stock_parts
from benchmarks.costly_parts import LIMITS, weld

import redesign_opt as ro

ERRORS = {"model_error": ro.uniform(-0.15, 0.15), "test_error": ro.uniform(-0.03, 0.03)}


def truss():
    """The classical ten-bar truss, in inches and pounds. Its function takes floats only."""
    joints = 360 * np.array([(2, 1), (2, 0), (1, 1), (1, 0), (0, 1), (0, 0)])
    ends = np.array([[4, 2, 5, 3, 2, 0, 4, 5, 2, 3], [2, 0, 3, 1, 3, 1, 3, 2, 1, 0]])
    spans = joints[ends[1]] - joints[ends[0]]
    lengths = np.hypot(*spans.T)
    incidence = np.eye(6)[ends[1]] - np.eye(6)[ends[0]]
    free = incidence[:, :4, None] * spans[:, None, :]
    strains = free.reshape(10, 8) / lengths[:, None] ** 2  # of each bar, per displacement
    names = [f"bar{number}" for number in range(10)]

    def volumes(inputs):
        return lengths * [inputs[name] for name in names]

    def responses(**inputs):
        forces = np.zeros(8)
        forces[3], forces[7] = -inputs["outer_load"], -inputs["inner_load"]
        moves = np.linalg.solve(inputs["modulus"] * strains.T * volumes(inputs) @ strains, forces)
        return {"stress": abs(inputs["modulus"] * strains @ moves), "deflection": abs(moves[1::2])}

    load, strength = ro.lognormal(mean=1e5, cv=0.08), ro.lognormal(mean=28e3, cv=0.06)
    return ro.Problem(
        model=responses,
        cost=ro.Formula(" + ".join(f"{x / 10} * {n}" for x, n in zip(lengths, names, strict=True))),
        design=dict.fromkeys(names, ro.DesignVariable((0.1, 80))),
        random={"outer_load": load, "inner_load": load, "modulus": ro.lognormal(mean=1e7, cv=0.03)},
        modes={
            "stress": ro.Mode(fails="above", design_value=25e3, allowable=strength),
            "deflection": ro.Mode(fails="above", design_value=2),
        },
        margin="factor",
        policy_bounds=ro.PolicyBounds(initial=(1, 2), redesign=(1, 2), window=0.5),
        limits=LIMITS,
        **ERRORS,
    )


def radiator():
    """A spacecraft's radiator. A larger one is cooler at full power, but needs more heating."""
    emission = "4.6e-8 * area"  # W/K⁴
    hot = ro.Formula(f"(dissipation / ({emission}) + 210^4)^0.25 - 273.15")
    cold = ro.Formula(f"((idling + heater) / ({emission}) + 140^4)^0.25 - 273.15")
    return ro.Problem(
        cost=ro.Formula("5 * area + 0.05 * heater"),
        design={"area": ro.DesignVariable((0.4, 8)), "heater": ro.DesignVariable((0, 2500))},
        random={"dissipation": ro.normal(mean=500, std=25), "idling": ro.normal(mean=120, std=12)},
        modes={
            "hot": ro.Mode(
                response=hot, fails="above", design_value=55, allowable=ro.normal(mean=63, std=4)
            ),
            "cold": ro.Mode(
                response=cold, fails="below", design_value=-15, allowable=ro.normal(mean=-23, std=4)
            ),
        },
        model_offset=ro.normal(mean=0, std=7),
        test_offset=ro.normal(mean=0, std=1.5),
        margin="difference",
        policy_bounds=ro.PolicyBounds(initial=(0, 35), redesign=(0, 35), window=30),
        limits=ro.Limits(before=ro.Limit(mean=0.1, p95=0.5), after=ro.Limit(mean=1e-3, p95=5e-3)),
    )


def stepped_beam(steps, modes=1):
    """A cantilever of `steps` depths. Each mode is the stress in some of them."""
    names = [f"depth{step}" for step in range(steps)]

    def stresses(**inputs):
        each = [inputs["load"] * (k + 1) / steps / inputs[n] ** 2 for k, n in enumerate(names)]
        return {f"zone{mode}": np.array(each[mode::modes]) for mode in range(modes)}

    mode = ro.Mode(fails="above", design_value=350, allowable=ro.lognormal(mean=400, cv=0.06))
    return ro.Problem(
        model=stresses,
        cost=ro.Formula(" + ".join(names)),
        design=dict.fromkeys(names, ro.DesignVariable((1, 40))),
        random={"load": ro.lognormal(mean=50e3, cv=0.1)},
        modes={f"zone{number}": mode for number in range(modes)},
        margin="factor",
        limits=LIMITS,
        **ERRORS,
    )


def with_scenarios(count):
    scenarios = [
        ro.Scenario(f"shifted by {shift:.3f}", model_error=ro.uniform(shift - 0.2, shift + 0.2))
        for shift in np.linspace(-0.02, 0.02, count)
    ]
    return replace(ro.load_example("rod"), scenarios=scenarios)


def rods(count):
    rod = ro.load_example("rod")
    return [
        replace(rod, title=f"Rod {number}", allowable=ro.lognormal(mean=400, cv=cv))
        for number, cv in enumerate(np.linspace(0.05, 0.07, count))
    ]


def tubes(count):
    """The strut example, with so many tubes, in no order."""
    diameters, walls = np.random.default_rng(0).uniform([40, 2], [80, 6], (count, 2)).T
    areas = np.pi * walls * (diameters - walls)
    inertias = np.pi / 64 * (diameters**4 - (diameters - 2 * walls) ** 4)
    rows = {f"T{row}": {"area": areas[row], "inertia": inertias[row]} for row in range(count)}
    strut = ro.load_example("strut")
    return replace(strut, design={**strut.design, "tube": ro.Catalogue(rows)})


def rod_with_programmes():
    tests = {
        "analysis": ro.PlannedTest(test_error=ro.uniform(-0.08, 0.08), weight=0.1),
        "static": ro.PlannedTest(),
        "proof": ro.PlannedTest(reading="pass_fail", scatter=0.06, retests=2),
        "to_failure": ro.PlannedTest(scatter=0.06, articles=3),
    }
    programmes = {"both": ["analysis", "static"]} | {name: [name] for name in tests}
    return replace(ro.load_example("rod"), tests=tests, programmes=programmes)


def retested_rod(count):
    """The model error changes with the design, so that late retests are still made."""
    rod = ro.load_example("rod").with_similarity(0.9, at_change=0.1)
    return replace(rod, tests={"static": ro.PlannedTest(retests=count)})


def search_without_kriging():
    """Let NSGA-II and the polish use the design map itself, as they do with stock sizes."""
    from redesign_opt.search import accuracy, kriging

    accuracy.fit_surrogates = lambda part, *_, **__: kriging.Surrogates(part, part.build, ())


STUDIES = {
    "panel": lambda: ro.load_example("itps"),
    "radiator": radiator,
    "weld": lambda: weld()[0],
    "cantilever": lambda: ro.load_example("cantilever"),
    "spring": stock_parts.spring,
    "truss": truss,
    "variables": stepped_beam,
    "modes": lambda count: stepped_beam(5, count),
    "scenarios": with_scenarios,
    "parts": rods,
    "rows": tubes,
    "programmes": rod_with_programmes,
    "retests": retested_rod,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("name", choices=STUDIES)
    parser.add_argument("count", type=int, nargs="*")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", default="out")
    parser.add_argument("--compare", action="store_true", help="in place of `run`")
    parser.add_argument("--without-kriging", action="store_true")
    options = parser.parse_args()
    if options.without_kriging:
        search_without_kriging()
    settings = ro.Settings(jobs=options.jobs)
    study = ro.compare if options.compare else ro.run_study
    study(STUDIES[options.name](*options.count), options.out, settings=settings)
