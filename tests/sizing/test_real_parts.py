"""Sizing with many active limits, constraints and stock sizes."""

import itertools

import numpy as np
import pytest
import two_modes
from hypothesis import given, settings
from hypothesis import strategies as st
from known import ROD

import redesign_opt as ro


def bars(count, response):
    """Each bar has its own share of the load, so each is fully stressed in the lightest design."""
    names, shares = [f"a{k}" for k in range(count)], np.linspace(2 / 3, 1, count)
    problem = ROD.problem(
        model=lambda **v: response([v["x"] * k / v[n] for k, n in zip(shares, names, strict=True)]),
        cost=lambda **v: sum(v[name] for name in names),
        design=dict.fromkeys(names, ro.DesignVariable((100, 600))),
    )
    return problem, shares.sum() * 50e3 * 1.6 / 350


@pytest.mark.parametrize(("count", "response"), [(20, list), (10, np.maximum.reduce)])
def test_many_bars_as_several_values_or_as_their_worst(count, response):
    problem, least = bars(count, response)
    sized = ro.size_design(problem, 1.6)
    assert sized.cost == pytest.approx(least, rel=1e-5)
    assert sized.converged
    assert not sized.warnings


@pytest.mark.parametrize("arrange", [tuple, np.array, lambda x: np.array(x).T])
def test_several_values_in_any_arrangement(arrange):
    problem, least = bars(5, arrange)
    assert ro.size_design(problem, 1.6).cost == pytest.approx(least, rel=1e-5)


@given(st.floats(1, 2.2), st.floats(1, 2.2))
@settings(max_examples=10)
def test_two_modes_against_a_line_search(stress, deflection):
    sized = ro.size_design(two_modes.cantilever(), two_modes.pair(stress, deflection))
    assert sized.cost == pytest.approx(np.prod(two_modes.sized(stress, deflection)), rel=1e-6)


def vessel(thickness, **constraints):
    """Sandgren's (1990), with its burst pressure as the response."""
    volume = ro.Constraint(ro.Formula("pi * r^2 * (length + 4 / 3 * r)"), at_least=1_296_000)
    return ROD.problem(
        model=ro.Formula("strength * t / r"),
        cost=ro.Formula(
            "t * (0.6224 * r * length + 0.88905 * r^2 + t * (3.1661 * length + 19.84 * r))"
        ),
        design={"t": thickness, **dict.fromkeys(["r", "length"], ro.DesignVariable((10, 200)))},
        random={"strength": ro.lognormal(mean=70e3, cv=0.05)},
        constraints={"volume": volume} | constraints,
        fails="below",
        design_value=1000,
        allowable=ro.gumbel(mean=900, cv=0.08),
    )


def least_vessel(problem, thicknesses, factor):
    radii = np.linspace(10, 200, 20_001)[:, None]
    radii = np.minimum(radii, 70 * thicknesses / factor)
    lengths = np.maximum(1_296_000 / np.pi / radii**2 - 4 / 3 * radii, 10)
    return problem.cost(t=thicknesses, r=radii, length=lengths)[lengths <= 200].min()


@pytest.mark.parametrize("factor", [1.3, 1.7])
def test_stock_plates_beside_continuous_variables(factor):
    problem = vessel(ro.DesignVariable((0.375, 4), step=0.125))
    sized = ro.size_design(problem, factor)
    assert sized.cost == pytest.approx(
        least_vessel(problem, np.arange(3, 33) / 8, factor), rel=1e-6
    )
    assert sized.design["t"] % 0.125 == 0
    assert "volume" in sized.governing


def test_constraints_in_conflict_are_named():
    short, narrow, thin = (
        ro.Constraint(ro.Formula(name), at_most=most)
        for name, most in [("length", 100), ("r", 45), ("t", 3)]
    )
    problem = vessel(ro.DesignVariable((0.3, 4)), thin=thin, short=short, narrow=narrow)
    with pytest.raises(
        ro.InputError, match="constraints 'volume' and 'short' and 'narrow' together"
    ):
        ro.size_design(problem, 1.5)


@given(st.floats(1, 2), st.floats(1, 3))
@settings(max_examples=10)
def test_whole_plies_against_enumeration(strain, buckling):
    problem = ro.load_example("laminate")
    stacks = np.array(list(itertools.product(range(1, 17), range(1, 9), [1, 2, 3, 4, 6]))).T
    responses = problem.model(*stacks, 1000, 250, 220, 135e3)
    plies = stacks.T @ [1, 2, 1]
    spare = np.minimum(
        5500 / np.max(responses["strain"], axis=0) / strain, responses["buckling"] / buckling
    )
    allowed = (spare >= 1) & (stacks[2] >= 0.08 * plies)
    # Of the stacks with the fewest plies, the safest.
    best = np.flatnonzero(allowed)[np.lexsort([-spare[allowed], plies[allowed]])[0]]
    sized = ro.size_design(problem, {"strain": strain, "buckling": buckling})
    assert list(sized.design.values()) == stacks[:, best].tolist()


def test_the_model_sees_only_stock_sizes():
    areas = {10: 140.0, 12: 201.0, 14: 274.0, 16: 358.0}
    problem = ROD.problem(
        model=lambda x, bolt: x / areas[bolt],
        cost=lambda bolt: areas[bolt],
        design={"bolt": ro.DesignVariable(values=list(areas))},
    )
    simulation = ro.simulate(problem, ro.Policy(1.9, 1.7, 2.1, 1.5))
    chosen = np.array([areas[bolt] for bolt in simulation.design["bolt"]])
    assert simulation.pf_after == pytest.approx(
        ROD.pf(chosen, simulation.model_error), rel=0.05, abs=1e-12
    )
    assert simulation.margin_after[simulation.redesigned].min() >= 1.5


def test_a_model_in_single_precision():
    problem = ROD.problem(
        model=lambda x, a, b: np.float32(x) / np.float32(a) + np.float32(x) / np.float32(b),
        cost=lambda a, b: a + 4 * b,
        design=dict.fromkeys("ab", ro.DesignVariable((100, 900))),
    )
    sized = ro.size_design(problem, 1.5)
    assert sized.cost == pytest.approx(9 * 50e3 * 1.5 / 350, rel=1e-4)
    assert sized.converged


def test_sizing_that_stops_short_says_so():
    def noisy(x, a, b):
        return x / a + x / b + 0.05 * np.sin(1e7 * a) * np.cos(1e7 * b)

    design = dict.fromkeys("ab", ro.DesignVariable((100, 900)))
    sized = ro.size_design(
        ROD.problem(model=noisy, cost=lambda a, b: a + 3 * b, design=design), 1.5
    )
    assert not sized.converged
    assert "did not converge" in sized.warnings[0]
