import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import redesign_opt as ro
from redesign_opt.problem.angles import angle_checks
from redesign_opt.problem.problem import design_bounds
from redesign_opt.sizing.design_set import DesignSet

# In no order; "heavy" is both dearer and weaker than "L".
BARS = {
    "L": {"area": 90.0, "mass": 9.0, "depth": 4.0, "maker": "Ash"},
    "S": {"area": 60.0, "mass": 6.5, "depth": 1.0},
    "XL": {"area": 120.0, "mass": 13.0, "depth": 2.0},
    "heavy": {"area": 85.0, "mass": 11.0, "depth": 3.0},
    "M": {"area": 75.0, "mass": 7.0, "depth": 5.0},
}
POLICY = ro.Policy(initial=1.4, lower=1.4, upper=1.55, redesign=1.35)


def tie(bars=None, stress="load / bar.area", **changes):
    arguments = {
        "model": ro.Formula(stress) if isinstance(stress, str) else stress,
        "cost": ro.Formula("bar.mass"),
        "design": {"bar": bars or ro.Catalogue(BARS)},
        "random": {"load": ro.lognormal(mean=600, cv=0.1)},
        "fails": "above",
        "margin": "factor",
        "design_value": 10,
        "model_error": ro.uniform(-0.2, 0.2),
        "test_error": ro.uniform(-0.02, 0.02),
    }
    return ro.Problem(**arguments | changes)


def from_file(folder, text, **options):
    (folder / "bars.csv").write_text(text, encoding="utf-8")
    return ro.read_catalogue(folder / "bars.csv", **options)


def with_arrays(bar, load):
    return load / bar.area


def with_floats(bar, load):
    return math.exp(math.log(load) - math.log(bar.Area))


@pytest.mark.parametrize("stress", ["load / bar.area", with_arrays, with_floats])
def test_sizing_names_the_cheapest_row_that_has_the_margin(stress):
    sized = ro.size_design(tie(stress=stress), 1.4)
    assert (sized.design, sized.cost) == ({"bar": "L"}, 9)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 40), st.booleans())
def test_sizing_agrees_with_trying_every_row(seed, count, with_width):
    areas, masses, fixed = np.random.default_rng(seed).uniform(1, 3, (3, count))
    areas[0] = 3
    rows = zip(areas, masses, fixed, strict=True)
    bars = ro.Catalogue(
        {
            f"r{n}": dict(zip(["area", "mass", "fixed"], row, strict=True))
            for n, row in enumerate(rows)
        }
    )
    width = ro.DesignVariable((10, 45) if with_width else (45, 45))
    problem = tie(
        stress="load / (bar.area * width)",
        cost=ro.Formula("bar.mass * width + 20 * bar.fixed"),
        design={"bar": bars, "width": width},
    )
    widths = np.maximum(90 / areas, width.bounds[0])
    costs = np.where(widths <= 45, masses * widths + 20 * fixed, np.inf)
    sized = ro.size_design(problem, 1.5)
    assert sized.design["bar"] == f"r{costs.argmin()}"
    assert sized.cost == pytest.approx(costs.min(), rel=1e-5)


def test_pf_of_a_named_row():
    spread = math.sqrt(math.log1p(0.1**2))
    exact = special.ndtr(-(math.log(900 / 600) + spread**2 / 2) / spread)
    assert ro.failure_probability(tie(), {"bar": "L"}).pf == pytest.approx(exact, rel=0.04)
    with pytest.raises(ro.InputError, match=r"bar: no row is named '0'; .* such as 'L'"):
        ro.failure_probability(tie(), {"bar": 0})


def test_futures_and_decisions_name_rows_and_are_saved(tmp_path):
    simulation = ro.simulate(tie(), POLICY)
    assert simulation.evaluation.initial_design == {"bar": "L"}
    assert set(simulation.design["bar"]) == {"M", "L", "XL"}
    assert [BARS[name]["mass"] for name in simulation.design["bar"]] == simulation.cost.tolist()
    simulation.save(tmp_path / "futures.json")
    loaded = ro.load_result(tmp_path / "futures.json")
    assert loaded.evaluation == simulation.evaluation
    assert (loaded.design["bar"] == simulation.design["bar"]).all()

    decision = ro.decide(tie(), POLICY, measured=7.8)
    assert (decision.initial_design, decision.design) == ({"bar": "L"}, {"bar": "XL"})
    assert decision.change == pytest.approx(math.hypot(30 / 90, 4 / 9))


def test_the_order_of_the_rows_means_nothing():
    first, second = (
        ro.evaluate(tie(ro.Catalogue(bars)).with_similarity(0.8, at_change=0.2), POLICY)
        for bars in (BARS, dict(sorted(BARS.items())))
    )
    assert (first.mean_cost, first.pf_after) == (second.mean_cost, second.pf_after)


def test_for_a_function_every_numeric_column_is_a_dimension():
    problem = tie(stress=with_arrays)
    design_set = DesignSet(problem, design_bounds(problem))
    changes = design_set.relative_changes(np.array([[2.0], [0.0]]), np.array([0.0]))
    assert changes == pytest.approx(np.array([[30 / 90, 4 / 9, -0.5], [0, 0, 0]]))


def test_a_rule_starts_from_a_named_row(tmp_path):
    rule = ro.RatioRule(lower=0.9, upper=1.1, design={"bar": "M"})
    result = ro.evaluate(tie(rule=rule))
    assert result.initial_design == {"bar": "M"}
    result.save(tmp_path / "result.json")
    assert ro.load_result(tmp_path / "result.json").policy == rule
    with pytest.raises(ro.InputError, match="max_change cannot limit 'bar'"):
        tie(rule=replace(rule, max_change=0.1))


def test_columns_are_matched_as_in_any_table(tmp_path):
    text = "Size;Net area (mm²);Mass;Yield;Note\n10;60,5;6;1;thin\n12;90,5;9;1;\n16;99;12;1;\n"
    problem = tie(from_file(tmp_path, text), "load / bar.net_area / bar.yield + 0 * bar.size")
    assert ro.size_design(problem, 1.4).design == {"bar": "12"}
    assert ro.failure_probability(problem, {"bar": 12}).pf < 1e-4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Bar,Areas,Mass\nA,1,2\nB,3,4\n", "bars.csv has no column 'area'; did you mean 'areas'"),
        ("Bar,Area,Mass\nA,1,2\nB,,4\nC,5,6\n", r"no number in column 'Area', row 3 \('B'\)"),
        ("Bar,Area,Mass\nA,1,2\nB,ask,4\nC,5,6\n", "row 3, column 'Area': 'ask' is not a number"),
        ("Bar,Area,Mass\nA,1,2\nB,3,4\nA,5,7\n", "the name 'A' in rows 2, 4"),
        ("Bar,Area,Mass\nA,1,2\n,3,9\nC,5,7\nD,6,8\n", "has no Bar in row 3"),
        (",Area,Mass\nA,1,2\nB,3,4\n", "first column.* needs a header"),
        ("A,1,2\nB,3,4\n", "needs a header"),
    ],
)
@pytest.mark.parametrize("stress", ["load / bar.area", with_arrays])
def test_a_fault_in_the_file_is_named(text, message, stress, tmp_path):
    with pytest.raises(ro.InputError, match=message):
        ro.size_design(tie(from_file(tmp_path, text), stress), 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stress": "load / bar"}, "'bar' is a catalogue; name a column"),
        ({"stress": "load.real / bar.area"}, "'load' is not a catalogue"),
        ({"stress": "load / baar.area"}, "did you mean 'bar'"),
        ({"stress": "load / bar.maker"}, "the option 'S' has no maker"),
        ({"stress": "load / a", "define": {"a": "bar.aera"}}, "define.a: .*no column 'aera'"),
        ({"stress": ro.CostlyFunction(with_arrays, runs=30)}, "no fit can be made between"),
        ({"stress": "load / (bar.area - 85)"}, "returned inf at .*bar = heavy"),
    ],
)
def test_a_fault_in_its_use_is_named(changes, message):
    with pytest.raises(ro.InputError, match=message):
        ro.size_design(tie(**changes), 1)


def test_the_rows_are_limited():
    with pytest.raises(ro.InputError, match=r"number of rows .* 10,000"):
        ro.Catalogue({str(number): {} for number in range(10_001)})


def test_a_column_in_degrees_is_noticed(tmp_path):
    bars = from_file(tmp_path, "Bar,Area,Mass,Lean (deg)\nA,60,2,3\nB,90,4,5\n")
    assert angle_checks(tie(bars, "load / bar.area / cos(bar.lean)"))
    assert not angle_checks(tie(bars, "load / bar.area / cos(radians(bar.lean))"))


def test_a_study_names_rows_everywhere_and_keeps_them_as_text(tmp_path):
    bars = ro.Catalogue({f"=<i>{name}": row for name, row in BARS.items()})
    problem = tie(bars, limits=ro.Limits(after=ro.Limit(mean=1e-4)), choice=ro.Choice(budget=0.5))
    front = ro.run_study(problem, tmp_path)
    with (tmp_path / "front.csv").open(encoding="utf-8") as file:
        first_rows = {row["initial_design.bar"] for row in csv.DictReader(file)}
    assert first_rows <= {f"'{name}" for name in bars.rows}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "=&lt;i&gt;XL" in page
    assert "<i>XL" not in page
    futures = ro.simulate(problem, front.advice.recommended.policy)
    for_safety = front.advice.table.for_safety
    assert set(for_safety.rows["bar"]) == set(futures.design["bar"][futures.for_safety])
    assert not for_safety.design
    assert ro.load_result(tmp_path) == front


def test_the_example_records_its_catalogue(tmp_path):
    problem = ro.load_problem(ro.write_example("strut", tmp_path))
    assert [(digest.role, digest.name) for digest in problem.origin.digests][1:] == [
        ("data", "tubes.csv")
    ]
    assert ro.size_design(problem, 1.5).design == {"tube": "Tube 55x2.0", "alloy": "6061-T6"}
