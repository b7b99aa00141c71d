"""What a signer is told on the one screen of `run` and `evaluate`."""

import re
from dataclasses import replace
from math import inf

import pytest

import redesign_opt as ro
from redesign_opt.cli.summaries import print_summary
from redesign_opt.report.page import page_html

FEW, FEWEST = ro.Settings(futures=1024), ro.Settings(futures=256)
ROD = ro.load_example("rod")
SAFE = ro.Policy(1.65, 1.35, 1.85, 1.5)
WITH_A_RISE = """
format = 3
model = { formula = "power / area", response = "temperature", unit = "°C", fails = "above" }
cost = { formula = "area" }
design.area = { bounds = [1, 10] }
random.power = { distribution = "normal", mean = 100, cv = 0.05 }
baseline = 40
allowable = { design_value = 85 }
errors.model = { distribution = "uniform", bounds = [-0.2, 0.2] }
errors.test = { distribution = "uniform", bounds = [-0.02, 0.02] }
policy.margin = "difference"
"""


@pytest.fixture
def screen(capsys):
    def printed(result):
        print_summary(result)
        return capsys.readouterr().out

    return printed


def one_line(text):
    return " ".join(text.split())


@pytest.fixture(scope="module")
def heavy_rule_front(tmp_path_factory):
    """A study of a rod that is sized at a high load today, to a needlessly large factor."""
    load = ro.lognormal(mean=50e3, cv=0.1).with_nominal(52e3)
    problem = replace(ROD, random={"load": load}, rule=ro.Policy.without_redesign(1.8))
    return ro.run_study(problem, tmp_path_factory.mktemp("rod"), method="cloud", settings=FEW)


def test_run_prints_the_rule_the_verdict_and_the_limits_on_one_screen(heavy_rule_front, screen):
    text, outcome = screen(heavy_rule_front), heavy_rule_front.advice.recommended
    assert len(text.splitlines()) <= 28  # which leaves room for warnings
    assert max(map(len, text.splitlines())) <= 100
    assert re.search(r"Strengthen.*\n.*Lighten.*\n +Otherwise keep the design", text)
    pf, limit = re.search(r"Final design +(\S+) ± \S+ +(\S+)", text).groups()
    assert (float(pf), float(limit)) == pytest.approx((outcome.pf_after.mean, 1e-5), rel=0.005)


def test_a_saving_stands_in_one_sentence_with_its_risk(heavy_rule_front, screen):
    advice = heavy_rule_front.advice
    saving = 1 - advice.recommended.mean_cost / advice.current.mean_cost
    risk = advice.recommended.pf_after.mean / advice.current.pf_after.mean
    assert risk > 10
    for text in (screen(heavy_rule_front), page_html(heavy_rule_front).partition('id="tests"')[0]):
        shown = re.search(r"current rule: .*? \((\S+)%\) less mass, at (\S+) times the p_f", text)
        assert float(shown[1]) == pytest.approx(100 * saving, abs=0.01)
        assert float(shown[2].replace(",", "")) == pytest.approx(risk, rel=0.05)


def test_every_table_of_readings_names_the_values_that_it_assumes(heavy_rule_front, screen):
    assumed = "hold only for a test with load = 52,000 (nominal; its mean is 50,000)"
    assert assumed in one_line(screen(heavy_rule_front))
    first_page, _, rest = page_html(heavy_rule_front).partition('<section id="tests"')
    assert assumed in first_page
    assert rest.count(assumed) == rest.count('aria-label="Decision table"') > 1


def test_the_assumption_beside_the_verdict_does_break_it(screen):
    text = one_line(screen(ro.evaluate(ROD, SAFE, settings=FEW)))
    found = re.search(r"reserve: (\S+)% more scatter in load \(× (\S+)\) would break a limit", text)
    more, factor = map(float, found.groups())
    assert factor == pytest.approx(1 + more / 100)
    for share_of_it, verdict in [(0.7, "meets"), (1.3, "misses")]:
        load = ro.lognormal(mean=50e3, cv=0.1 * (1 + share_of_it * more / 100))
        changed = replace(ROD, random={"load": load})
        assert ro.evaluate(changed, SAFE, settings=FEW).verdict == verdict


def test_a_similarity_is_a_condition_only_where_it_is_not_stated_and_matters(screen):
    condition = "This holds only if the test"
    assert condition in screen(ro.evaluate(ROD, SAFE, settings=FEW))
    for problem, rule in [
        (ROD.with_similarity(0.999), SAFE),
        (ROD, ro.Policy.without_redesign(1.7)),
    ]:
        text = screen(ro.evaluate(problem, rule, settings=FEW))
        assert ("Verdict: meets" in text, condition in text) == (True, False)


@pytest.mark.parametrize(
    ("rule", "never"),
    [
        (ro.Policy(1.7, 1.0, 1.85, 1.55), ["Strengthen"]),  # the worst reading shows 1.36
        (ro.Policy(1.7, 1.45, 2.5, 1.55), ["Lighten"]),  # and the best 2.21
        (ro.Policy(1.7, -inf, 1.85, 1.55), ["Strengthen"]),
        (ro.Policy(1.7, 1.37, 2.2, 1.55), []),
    ],
)
def test_a_trigger_that_no_reading_can_reach_says_never(screen, rule, never):
    text = screen(ro.evaluate(ROD, rule, settings=FEWEST))
    assert re.findall(r"(\w+): never", text) == never
    assert re.search(r"stress \(MPa\).*", text)[0].count("never") == len(never)


def test_a_rise_is_called_one_and_has_its_total(tmp_path, screen):
    path = tmp_path / "problem.toml"
    path.write_text(WITH_A_RISE, encoding="utf-8")
    rule = ro.Policy(10, 5, 15, 10)
    text = one_line(screen(ro.evaluate(ro.load_problem(path), rule, settings=FEW)))
    # A margin of 10 leaves a rise of 35, and the errors explain 35 × 0.8/1.02 to 35 × 1.2/0.98.
    assert "rise in temperature (°C) 35.00 40.01 to 42.85 27.46 to 29.99 30.00 to 40.00" in text
    assert "in total, from 40 °C 75.00 80.01 to 82.85 67.46 to 69.99 70.00 to 80.00" in text


def test_verbose_adds_to_the_screen(command, rod_file):
    words = ["evaluate", rod_file(), "--futures", 256]
    words += ["--initial", 1.65, "--lower", 1.35, "--upper", 1.85, "--redesign", 1.5]
    short, long = command(*words)[1], command(*words, "--verbose")[1]
    assert len(short.splitlines()) <= 30
    assert long.startswith(short)
    assert all(part in long for part in ("The design built", "Limit reached at", "The analyst's"))


def test_a_mode_that_decides_nothing_is_left_out_of_the_rule_and_the_table(screen):
    arm = replace(ro.load_example("cantilever"), limits=ro.Limits())
    lower, upper = {"stress": 1.6, "deflection": -inf}, {"stress": 1.8, "deflection": -inf}
    text = screen(ro.evaluate(arm, ro.Policy(1.7, lower, upper, 1.7), settings=FEWEST))
    assert "is below 1.6 in stress.\n  Lighten if that safety factor is above 1.8" in text
    assert re.search(r"deflection \(mm\) +\S+ +never +(\S+ to \S+) +\1\n", text)
    lighten_to, keep_from = re.search(r"stress \(MPa\).* to (\S+) +(\S+) to \S+\n", text).groups()
    assert float(keep_from) == pytest.approx(float(lighten_to) + 0.1)
