import numpy as np
import pytest
from known import BUDGETS, PANEL_POLICY
from scipy import integrate, interpolate, special, stats

import redesign_opt as ro

PANEL = ro.load_example("itps")
NOMINAL = {name: variable.nominal for name, variable in PANEL.random.items()}


def design(*millimetres):
    return dict(zip(PANEL.design, np.multiply(millimetres, 1e-3), strict=True))


@pytest.mark.parametrize(
    ("millimetres", "mass", "rise"),
    [
        ((1.24, 4.94, 49.9), 22.614, 326.13),
        ((1.24, 4.94, 60.0), 24.266, 283.89),
        ((1.77, 7.06, 71.3), 35.020, 229.81),
    ],
)
def test_values_from_an_independent_solver(millimetres, mass, rise):
    fixed = {name: ro.DesignVariable((x, x)) for name, x in design(*millimetres).items()}
    sized = ro.size_design(ro.Problem(**vars(PANEL) | {"design": fixed}), 50)
    assert sized.cost == pytest.approx(mass, abs=1e-3)
    assert sized.response == pytest.approx(rise, abs=0.1)


@pytest.mark.parametrize("seed", range(2))
def test_against_finite_differences(seed):
    rng = np.random.default_rng(seed)
    x = {k: v * rng.uniform(0.8, 1.2) for k, v in (NOMINAL | design(1.5, 6, 60)).items()}
    webs = x["web_thickness"] / x["half_cell_length"] / np.sin(np.radians(x["corrugation_angle"]))
    titanium = x["titanium_density"] * x["titanium_specific_heat"]
    cell = x["foam_thickness"] / 40
    core = (webs * titanium + (1 - webs) * x["foam_density"] * x["foam_specific_heat"]) * cell
    link = (webs * x["titanium_conductivity"] + (1 - webs) * x["foam_conductivity"]) / cell
    capacity = np.full(41, core)
    capacity[0] = core / 2 + titanium * x["top_thickness"]
    bottom = x["beryllium_density"] * x["beryllium_specific_heat"] * x["bottom_thickness"]
    capacity[-1] = core / 2 + bottom

    def warming(time, temperatures):
        ambient = [213, 243, 273, 295][np.searchsorted([450, 1575, 2175], time)]
        flux = 1.153 * np.interp(time, [0, 450, 1575, 2175], [0, 34_069, 39_748, 0])
        flux -= 0.8 * 5.670374e-8 * (temperatures[0] ** 4 - ambient**4)
        flux -= 6.5 * (time > 2175) * (temperatures[0] - ambient)
        return -np.diff([flux, *(-link * np.diff(temperatures)), 0]) / capacity

    solved = integrate.solve_ivp(
        warming, (0, 8000), np.full(41, 300.0), "BDF", np.arange(0, 8000, 5.0), rtol=1e-7
    )
    assert PANEL.model(**x) == pytest.approx(solved.y[-1].max() - 300, abs=0.1)


@pytest.mark.parametrize(("margin", "mass"), [(29.7, 23.859), (41.3, 24.356), (62.5, 25.354)])
def test_sizing(margin, mass):
    assert ro.size_design(PANEL, margin).cost == pytest.approx(mass, abs=0.005)


def test_one_policy():
    outcome = ro.evaluate(PANEL, PANEL_POLICY)
    assert outcome.mean_cost == pytest.approx(24.864, abs=0.01)
    assert outcome.redesign_probability == pytest.approx(0.2151, abs=0.002)
    figures = [
        outcome.pf_before.mean,
        outcome.pf_before.p95,
        outcome.pf_after.mean,
        outcome.pf_after.p95,
    ]
    assert figures == pytest.approx([9.02e-5, 6.19e-4, 8.67e-5, 4.54e-4], rel=0.05)


@pytest.mark.parametrize(
    "seed", [0, 3, *(pytest.param(k, marks=pytest.mark.long) for k in (1, 2, 4))]
)
def test_the_front_is_the_best_one(seed):
    front = ro.optimize(PANEL, seed=seed)
    costs = [front.best(max_redesign_probability=budget).mean_cost for budget in BUDGETS]
    # By differential evolution without surrogates.
    best = [25.234, 25.160, 25.043, 24.845, 24.695, 24.578, 24.489]
    assert costs[1:] == pytest.approx(best[1:], abs=0.01)
    # The window forces about 2% of redesign. Short of that, 0.05% less costs 0.016 kg/m².
    assert costs[0] == pytest.approx(best[0], abs=0.025)
    assert len(front.outcomes) >= 100
    assert not front.warnings


def test_the_front_holds_by_plain_monte_carlo():
    """Nothing of the package's sampling or futures: only the heat equation, and numpy."""
    rng, count = np.random.default_rng(1), 100_000
    normal = {name: rng.normal(size=count) for name in [*PANEL.design, *PANEL.random]}
    for name in ("titanium", "beryllium", "foam"):
        independent = np.sqrt(1 - 0.95**2) * normal[f"{name}_conductivity"]
        normal[f"{name}_conductivity"] = 0.95 * normal[f"{name}_density"] + independent
    factors = {name: 1 + 0.0289 * u for name, u in normal.items()}
    for name in ("foam_density", "foam_conductivity"):
        factors[name] = 1 + 0.0578 * normal[name]
    for name in list(normal)[:6]:
        factors[name] = 1 + 0.03 * np.sqrt(3) * (2 * special.ndtr(normal[name]) - 1)
    allowable = stats.lognorm(np.sqrt(np.log1p(0.0242**2)), scale=660 / np.sqrt(1 + 0.0242**2))
    baseline = rng.normal(300, 3, count)
    nominals, trues, logs = [], np.linspace(170, 380, 30), []
    for millimetres in [(4.94, 49.9), (4.94, 57), (4.94, 64), (4.94, 71.3), (7.06, 71.3)]:
        nominal = NOMINAL | design(1.24, *millimetres)
        nominals.insert(0, float(PANEL.model(**nominal)))
        rises = (
            PANEL.model(**{name: x * factors[name] for name, x in nominal.items()}) / nominals[0]
        )
        logs.insert(0, [np.log(allowable.cdf(baseline + x * rises).mean()) for x in trues])
    table = interpolate.RectBivariateSpline(nominals, trues, logs, kx=1)
    model, test = np.meshgrid((np.arange(1200) + 0.5) / 5000 - 0.12, np.linspace(-0.029, 0.029, 30))
    theta = (1 - model) / (1 - test)
    for outcome in ro.optimize(PANEL).outcomes[::6]:
        policy = outcome.policy
        first = 323.15 - policy.initial
        kept = (policy.lower <= 323.15 - theta * first) & (323.15 - theta * first <= policy.upper)
        nominal = np.where(
            kept, first, np.minimum((323.15 - policy.redesign) / theta, nominals[-1])
        )
        pf = np.exp(table.ev(nominal, (1 - model) * nominal))
        assert pf.mean() <= 1.05e-4
        assert np.quantile(pf, 0.95) <= 1.05 * 5e-4
