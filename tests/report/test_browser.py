"""The report in Chromium, which must be on PATH."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

import redesign_opt as ro
from redesign_opt.report.text.rule_words import rule_in_words

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
VARIABLE = "<img src=x>"
A4_TEXT_WIDTH = (210 - 2 * 17) / 25.4 * 96  # in CSS pixels
A4_TEXT_HEIGHT = (297 - 2 * 16) / 25.4 * 96
LAPTOP = {"width": 1400, "height": 800}
PHONE = {"width": 360, "height": 740}
FOUR_MODES = """
format = 2
cost = { formula = "size", name = "mass", unit = "kg" }
design.size = { bounds = [100, 900], unit = "mm" }
random.load = { distribution = "lognormal", mean = 50e3, cv = 0.1, nominal = 52e3 }
policy.margin = "factor"
limits = { before.mean = 1e-2, after.mean = 1e-3 }
errors.model = { distribution = "uniform", bounds = [-0.2, 0.2] }
errors.test = { distribution = "uniform", bounds = [-0.04, 0.04] }
""" + "".join(
    f'mode.m{n} = {{ formula = "load / size", fails = "above", allowable.design_value = 350 }}\n'
    for n in range(4)
)


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture(scope="module")
def tab(browser):
    """One for all tests, since a new one is costly, and its list of faults."""
    page, faults = browser.new_page(offline=True), []
    page.on(
        "request", lambda request: request.is_navigation_request() or faults.append(request.url)
    )
    page.on(
        "console",
        lambda message: message.type in ("error", "warning") and faults.append(message.text),
    )
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    return page, faults


@pytest.fixture
def visit(tab):
    """Opens a report, and fails the test at any request, dialog or complaint in the console."""
    page, faults = tab

    def visit(folder, viewport=LAPTOP, name="report.html"):
        faults.clear()
        page.emulate_media(media="null")
        page.set_viewport_size(viewport)
        page.goto((folder / name).as_uri())
        return page

    yield visit
    assert faults == []
    assert [frame.url[:5] for frame in page.frames] == ["file:"]


def shown_rule(page, selector=".step:visible .step-rule"):
    return " ".join(page.locator(selector).inner_text().split())


def sentence(problem, rule, *, joint=False):
    return rule_in_words(problem, rule.outcomes[0].policy, None if joint else rule.tables[0]).text


def test_the_budget_steps_through_the_rounded_rules(visit, modes_folder, study_with_modes):
    page, problem = visit(modes_folder), study_with_modes.problem
    rules = study_with_modes.advice.rules
    assert shown_rule(page) == shown_rule(page, "#recommended-rule")
    for number, rule in enumerate(rules):
        page.locator("#budget-slider").fill(str(number))
        assert shown_rule(page) == sentence(problem, rule)
        assert float(page.input_value("#budget")) == pytest.approx(100 * rule.budget)
        assert page.evaluate("chart.data.at(-1).y") == [rule.mean_cost]
        heading = page.inner_text(".step:visible h3")
        assert ("not audited" in heading) != rule.recommended
    page.fill("#budget", "13")
    assert shown_rule(page) == shown_rule(page, "#recommended-rule")


def test_a_page_with_modes_shows_each_as_text_and_fits_a_phone(
    visit, modes_folder, study_with_modes
):
    page = visit(modes_folder, viewport=PHONE)
    first, second, untested = study_with_modes.problem.modes
    table = page.inner_text("#recommendation .readings")
    assert [name in table for name in (first, second, untested)] == [True, True, False]
    assert f"in {untested}" in page.inner_text("#recommended-rule")
    titles = page.locator("#tests .band-title").all_inner_texts()
    assert titles == [f"Measured {first}", f"Measured {second}"]
    assert "load = 52,000 (nominal; its mean is 50,000)" in page.inner_text("#recommendation")
    assert "not tested" in page.inner_text("#drivers")
    assert page.locator("main b, main img, main script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_prices_and_clicks_choose_a_rule_too(visit, folder, front):
    page, rules = visit(folder), front.advice.rules
    expect(page.get_by_role("radio", name="prices")).to_be_checked()
    assert shown_rule(page) == shown_rule(page, "#recommended-rule")
    for price in (0, 400, 1e6):
        page.fill("#redesign-price", str(price))
        best = min(
            rules, key=lambda rule: 1000 * rule.mean_cost + price * rule.redesign_probability
        )
        assert shown_rule(page) == sentence(front.problem, best)

    dot = page.locator("#chart .scatterlayer .trace").nth(1).locator(".point").last
    dot.scroll_into_view_if_needed()
    box = dot.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.locator("#chart .hovertext").wait_for()
    page.mouse.down()
    page.mouse.up()
    expect(page.get_by_role("radio", name="a budget")).to_be_checked()
    assert shown_rule(page) == sentence(front.problem, rules[-1])


def test_a_programme_is_explored_by_its_expected_redesigns(visit, programme_folder, programme):
    page, rules = visit(programme_folder), programme.advice.rules
    for rule in rules:
        page.fill("#budget", str(rule.budget))
        assert f"a budget of {rule.budget:g}:" in page.inner_text(".step:visible .rule h3")
        assert page.evaluate("chart.data.at(-1).x") == [rule.outcomes[0].redesigns]

    # The rule without redesign makes no retest, so the tests' prices alone can decide for it.
    page.check("#by-prices")
    page.fill("#redesign-price", "0")
    for cost_price in (1e-6, 1e6):
        page.fill("#cost-price", str(cost_price))
        best = min(
            rules, key=lambda rule: cost_price * rule.mean_cost + rule.outcomes[0].mean_test_price
        )
        assert page.evaluate("chart.data.at(-1).y") == [best.mean_cost]


def test_a_programmes_tree_and_tables_are_text_and_fit_a_phone(visit, programme_folder):
    page = visit(programme_folder, viewport=PHONE)
    headings = ["Test 1: <b>fine (4 articles)", "Test 2: proof (pass or fail)"]
    assert page.locator("#tests .tree .test").all_inner_texts() == headings
    assert page.locator("#tests h3").all_inner_texts() == headings
    assert page.locator("main b, main img, main script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_terms_that_choose_nothing_show_a_message_and_no_rule(visit, front, tmp_path):
    fewer = replace(front, advice=replace(front.advice, rules=front.advice.rules[1:]))
    ro.write_report(fewer, tmp_path / "report.html")
    page = visit(tmp_path)
    for mode, field, value, message in [
        ("#by-budget", "#budget", "0.1", "No rule here keeps within"),
        ("#by-budget", "#budget", "", "Enter a budget"),
        ("#by-budget", "#budget", "101", "Enter a budget"),
        ("#by-prices", "#redesign-price", "-1", "Enter both prices"),
        ("#by-prices", "#cost-price", "0", "Enter both prices"),
    ]:
        page.check(mode)
        page.fill(field, value)
        assert message in page.get_by_role("status").inner_text()
        assert page.locator(".step:visible").count() == 0
        page.fill(field, "50")
        assert page.locator(".step:visible").count() == 1
        assert page.get_by_role("status").inner_text() == ""


def test_a_joint_report_steps_through_its_rules_and_fits_a_phone(visit, joint_folder, joint):
    page, other = visit(joint_folder, viewport=PHONE), joint.parts[1].problem
    page.fill("#budget", "12")
    rule = [rule for rule in joint.rules if rule.budget <= 0.12][-1]
    assert shown_rule(page) == sentence(other, rule, joint=True)
    assert page.locator(".step:visible .decisions").count() == 2
    assert page.inner_text("h1") == f"One policy for Steel tie rod, {other.title}"
    assert "rod/problem.toml part2.toml --weights 0.75 0.25 " in page.inner_text("#command")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert page.locator("main b, main img, main script").count() == 0


def test_a_users_text_stays_text_in_the_page_and_the_chart(visit, front, joint, tmp_path):
    other = joint.parts[1].problem
    title, cost, unit = other.title, other.labels.cost, other.labels.cost_unit
    problem = replace(
        front.problem, title=title, labels=other.labels, random={VARIABLE: "constant 1"}
    )
    ro.write_report(replace(front, problem=problem), tmp_path / "report.html")
    page = visit(tmp_path)
    assert page.title() == page.inner_text("h1") == title
    assert f"Measured {cost}" in page.inner_text("#tests .decisions")
    assert VARIABLE in page.inner_text("#assumptions")
    assert page.locator("main b, main img, main script").count() == 0
    assert page.text_content("#chart .ytitle") == f"Mean {cost} ({unit})"
    page.evaluate("Plotly.Fx.hover(chart, [{curveNumber: 1, pointNumber: 0}])")
    assert page.text_content("#chart .hovertext").endswith(unit)


def test_a_front_of_format_1_still_draws_its_chart(visit, tmp_path):
    old = ro.load_result(Path(__file__).parent.parent / "formats" / "results-1" / "front.json")
    ro.write_report(old, tmp_path / "report.html")
    page = visit(tmp_path)
    assert page.evaluate("chart.data[0].x.length") == len(old.outcomes)
    assert "Keep the design" in page.inner_text("#tests .decisions")


def test_the_page_forbids_requests(tab, folder):
    page = tab[0]
    page.goto((folder / "report.html").as_uri())
    refused = page.evaluate(
        """() => new Promise((resolve) => {
            addEventListener("securitypolicyviolation", (e) => resolve(e.effectiveDirective));
            setTimeout(resolve, 3000);
            fetch(location.href).catch(() => {});
        })"""
    )
    assert refused == "connect-src"
    page.goto("about:blank")  # so that its complaint in the console reaches no later test


def test_the_page_reads_without_javascript(browser, folder, front):
    page = browser.new_page(offline=True, java_script_enabled=False)
    page.goto((folder / "report.html").as_uri())
    assert front.advice.rule.startswith(shown_rule(page, "#recommended-rule"))
    assert page.locator("#explorer .scrolls tbody tr").count() == len(front.advice.rules)
    assert page.is_visible("#what-if table")
    assert page.is_hidden("#budget")
    page.close()


def test_the_first_printed_page_holds_four_modes_in_full_size(visit, front, tmp_path):
    path = tmp_path / "problem.toml"
    path.write_text(FOUR_MODES, encoding="utf-8")
    margins = [{f"m{n}": least + n / 100 for n in range(4)} for least in (1.9, 1.7, 2, 1.8)]
    judged = ro.evaluate(
        ro.load_problem(path), ro.Policy(*margins), settings=ro.Settings(futures=256)
    )
    of_rule = {
        key: getattr(judged, key) for key in ("table", "transfer", "sensitivities", "verdict")
    }
    advice = replace(
        front.advice, recommended=judged, current=judged, rules=(), what_if=(), **of_rule
    )
    warnings = ("a warning of some length, " * 6,) * 2
    study = replace(front, problem=judged.problem, outcomes=(judged,), no_redesign=judged)
    ro.write_report(replace(study, advice=advice, warnings=warnings), tmp_path / "report.html")

    page = visit(tmp_path, {"width": int(A4_TEXT_WIDTH), "height": 1000})
    page.emulate_media(media="print")
    assert page.locator("#recommendation .readings tbody tr").count() == 4
    box = page.locator("#signatures").bounding_box()
    assert box["y"] + box["height"] < A4_TEXT_HEIGHT
    font = page.evaluate("parseFloat(getComputedStyle(recommendation).fontSize)")
    assert font >= 9 / 72 * 96


def test_the_page_and_its_chart_fit_a4(visit, folder):
    page = visit(folder)
    width = "chart.querySelector('svg').width.baseVal.value"
    on_screen = page.evaluate(width)
    page.evaluate(f"addEventListener('beforeprint', () => {{ window.printed = {width}; }})")
    assert page.pdf(prefer_css_page_size=True).startswith(b"%PDF")
    assert page.evaluate("printed") <= A4_TEXT_WIDTH < on_screen
    page.wait_for_timeout(300)
    assert page.evaluate(width) == on_screen

    page.emulate_media(media="print")
    page.set_viewport_size({"width": int(A4_TEXT_WIDTH), "height": 1000})
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("document.documentElement.scrollWidth") <= A4_TEXT_WIDTH
    assert page.is_hidden("#budget")


def test_a_comparison_draws_every_front_and_keeps_names_as_text(
    visit, comparison, comparison_folder
):
    page = visit(comparison_folder, PHONE, "comparison.html")
    names = [row.name for row in comparison.programmes]
    assert page.locator(".legendtext").all_text_contents() == names
    assert page.locator(".programme > h3").all_text_contents() == names
    assert page.locator("img").count() == 0
    fronts = [
        [outcome.mean_cost for outcome in row.front.outcomes] for row in comparison.programmes[1:]
    ]
    rules = [[row.mean_cost] for row in comparison.programmes]
    assert page.evaluate("chart.data.map((trace) => trace.y)") == fronts + rules
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
