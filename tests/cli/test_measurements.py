import json

import pytest
from scipy import stats

import redesign_opt as ro
from redesign_opt.cli import main

VALUES = [512, 498, 531, 476, 505, 522, 489, 517, 494, 508, 540, 483]
STRENGTH = "strength --coupons c.csv --elements e.csv --theory-error 0.1 --max-element-std 30"
PRICES = "--coupon-price 300 --element-price 8000 --weight-price 20000"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # The dollar signs would be broken mathematics in a figure.
    header = r"Strength $\x$ (MPa)"
    (tmp_path / "c.csv").write_text("\n".join([header, *map(str, VALUES)]))
    (tmp_path / "e.csv").write_text("481\n495\n470\n")

    def run(command, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text)
        try:
            status = main(command.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_estimate(run):
    record = json.loads(
        run("estimate c.csv --fails-below 440 --accuracy 5 --target-pf 1e-3 --json")[1]
    )
    assert record["n"] == 12 and record["unit"] == "MPa"
    assert record["pf"] == ro.estimate_pf(VALUES, fails_below=440).pf
    assert record["pf"]["classical"] == pytest.approx(
        stats.norm.cdf(440, 506.25, stats.tstd(VALUES))
    )
    assert record["samples_needed"] == [{"pf": 1e-3, "factor": 5, "n": ro.samples_needed(1e-3, 5)}]
    _, text, warnings = run("estimate c.csv --fails-below 440")
    assert text.startswith(
        f"Recommended: p_f is at most {record['recommended']['pf']:.2e}, with 95%"
    )
    assert "warning: the choice of model matters" in warnings


def test_basis(run):
    record = json.loads(run("basis c.csv --json")[1])
    assert record["weibull"]["b"] == ro.basis_values(VALUES).weibull.b
    assert record["nonparametric"]["b"] is None and record["sizes_needed"] == {"a": 299, "b": 29}
    assert "B needs 29 values" in run("basis c.csv")[1]


def test_strength(run):
    expected = ro.element_strength(VALUES, [481, 495, 470], theory_error=0.1, max_element_std=30)
    assert (
        json.loads(run(f"{STRENGTH} --json")[1])["conservative_mean"] == expected.conservative_mean
    )
    assert f"{expected.conservative_mean:.6g} MPa" in run(STRENGTH)[1]
    untested = run(STRENGTH.replace("--elements e.csv", ""))[1]
    assert f"{expected.prior_conservative_mean:.6g} MPa" in untested


def test_strength_points_out_different_units(run):
    assert "coupons are in MPa and the elements in ksi" in run(STRENGTH, e="x (ksi)\n481\n495\n")[2]


def test_tied_elements_need_a_least_scatter(run):
    status, _, message = run(STRENGTH, e="480\n480\n")
    assert status == 2 and "--min-element-std" in message
    assert json.loads(run(f"{STRENGTH} --min-element-std 5 --json")[1])["conservative_mean"] < 475


def test_plan_tests(run):
    command = f"plan-tests --coupons 10,30 --elements 0 3 --repeats 500 {PRICES}"
    record = json.loads(run(f"{command} --json")[1])
    assert len(record["plans"]) == 4
    assert record["cheapest"] == min(record["plans"], key=lambda plan: plan["cost"])
    _, text, warnings = run(command)
    assert text.startswith("Cheapest plan: 10 coupon and 3 element tests")
    assert "more may be cheaper still" in warnings


@pytest.mark.parametrize(
    "command",
    [
        "estimate c.csv --fails-above 600",
        "estimate c.csv --fails-below -1e9",
        STRENGTH,
        "plan-tests --repeats 100",
    ],
)
def test_plots(run, tmp_path, command):
    assert run(f"{command} --plot out/figure.png")[0] == 0
    assert (tmp_path / "out/figure.png").read_bytes().startswith(b"\x89PNG")


def test_missing_cells_are_listed(run):
    _, text, warnings = run("basis d.csv --column y --json", d="x,y\n1,5\n2,\n3,7\n4,9\n")
    assert json.loads(text)["n"] == 3 and "no value in row 3" in warnings


@pytest.mark.parametrize(
    ("command", "data", "message"),
    [
        ("estimate d.csv --fails-above 9", "5\n", "at least 2 values"),
        ("basis d.csv", "5\n5\n5\n", "identical"),
        ("basis d.csv", "x\n5\nbroke\n6\n", "row 3, column 'x'"),
        ("basis d.csv", "x,y\n1,2\n3,4\n", "several columns"),
        ("basis absent.csv", "", "does not exist"),
        ("estimate c.csv", "", "--fails-above --fails-below is required"),
        ("estimate c.csv --fails-above nan", "", "finite"),
        ("estimate c.csv --fails-above 600 --plot c.csv", "", "must end in .png"),
        ("plan-tests --coupon-price 1", "", "--element-price and --weight-price"),
        ("plan-tests --max-unsafe 0.1", "", "also needs --coupon-price"),
        ("plan-tests --coupons ten", "", "not a whole number"),
    ],
)
def test_bad_input_exits_with_2(run, command, data, message):
    status, text, errors = run(command, d=data)
    assert (status, text) == (2, "") and message in errors


@pytest.mark.parametrize(
    "command",
    [
        "learn r.csv --predicted predicted --measured measured --group lot",
        "basis r.csv --column measured --batch lot --condition climate",
    ],
)
def test_names_of_groups_and_conditions_stay_text(run, tmp_path, command):
    """Read as mathematics, they would stop the figure."""
    rows = [
        rf"500,{value + 3 * lot - 20 * wet},$\x{lot}$ <b>,$\y{wet}$"
        for wet in range(2)
        for lot in range(3)
        for value in VALUES[lot : lot + 6]
    ]
    table = "\n".join(["predicted,measured,lot,climate", *rows])
    status, out, _ = run(f"{command} --plot figure.png", r=table)
    assert not status
    assert (tmp_path / "figure.png").stat().st_size
    assert (r"$\y1$" if "climate" in command else "in 3 groups") in out
