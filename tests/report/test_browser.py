"""The report in Chromium, which must be on PATH."""

import csv
import os
import re
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

import redesign_opt as ro
from redesign_opt.report.page import page_html
from redesign_opt.results.wording import rule_sentence

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
SETTINGS = ro.Settings(futures=512)
TITLE, COST, UNIT = "</script><script>alert(1)</script>", "<b>$x_{$ %{y}", "=1+1 &amp;"
VARIABLE = "<img src=x>"
A4_TEXT_WIDTH = (210 - 2 * 17) / 25.4 * 96  # in CSS pixels
LAPTOP = {"width": 1400, "height": 800}
PHONE = {"width": 360, "height": 740}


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
    page.on("request", lambda x: x.is_navigation_request() or faults.append(x.url))
    page.on("console", lambda x: x.type in ("error", "warning") and faults.append(x.text))
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    return page, faults


@pytest.fixture
def visit(tab):
    """Opens a report, and fails the test at any request, dialog or complaint in the console."""
    page, faults = tab

    def visit(folder, viewport=LAPTOP):
        faults.clear()
        page.emulate_media(media="null")
        page.set_viewport_size(viewport)
        page.goto((folder / "report.html").as_uri())
        return page

    yield visit
    assert faults == []
    assert [frame.url[:5] for frame in page.frames] == ["file:"]


@pytest.fixture(scope="module")
def rod(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rod")
    ro.run_study(ro.load_example("rod"), folder, settings=SETTINGS)
    return folder


@pytest.fixture(scope="module")
def joint(browser, tmp_path_factory):
    """Two rods, one of them with awkward names."""
    folder, plain = tmp_path_factory.mktemp("joint"), ro.load_example("rod")
    other = replace(
        plain,
        title=TITLE,
        labels=ro.Labels(response=COST, unit=UNIT, cost=COST, cost_unit=UNIT),
        model_error=ro.uniform(-0.15, 0.15),
    )
    result = ro.run_study([plain, other], folder, weights=[3, 1], method="cloud", settings=SETTINGS)
    assert page_html(result) == page_html(ro.load_result(folder))
    return folder


def csv_rows(folder):
    return list(csv.DictReader((folder / "front.csv").read_text().splitlines()))


def row_within(folder, budget):
    rows = [row for row in csv_rows(folder) if float(row["redesign_probability"]) <= budget]
    return min(rows, key=lambda row: float(row["mean_cost"]))


def shown_row(page):
    names, values = (page.locator(f"#csv-row {tag}").all_text_contents() for tag in ("th", "td"))
    return dict(zip(names, values, strict=True))


def figure(page, name):
    return page.locator("#policy tr", has_text=name).first.locator("td").first.inner_text()


def test_moving_the_budget_shows_the_matching_row_of_front_csv(visit, rod):
    page, front = visit(rod), ro.load_result(rod)
    assert shown_row(page) == row_within(rod, 0.2)
    for percent in ("0", "7.3", "33", "49"):
        page.locator("#budget-slider").fill(percent)
        budget = float(f"{percent}e-2")
        row, best = row_within(rod, budget), front.best(max_redesign_probability=budget)
        assert shown_row(page) == row
        assert rule_sentence(front.problem, best) in page.inner_text("#policy-rule")
        assert figure(page, "Mean mass").startswith(f"{best.mean_cost:.4f}")
        risk = float(figure(page, "Final design, mean").split()[0])
        assert risk == pytest.approx(1e6 * float(row["pf_after_mean"]), rel=0.005)
        assert page.evaluate("chart.data.at(-1).y") == [best.mean_cost]
        assert page.inner_text("#choice-flags").split() == ["--budget", f"{budget:g}"]
    assert page.inner_text("#recommended-rule") == front.advice.rule

    page.locator("#budget-slider").press("Home")
    assert shown_row(page) == csv_rows(rod)[0]
    exactly = front.outcomes[20].redesign_probability  # a budget includes its own value
    page.fill("#budget", repr(100 * exactly))
    assert shown_row(page) == csv_rows(rod)[20]


def test_prices_and_clicks_choose_a_policy_too(visit, rod):
    page, rows = visit(rod), csv_rows(rod)

    def cheapest(price):
        return min(
            rows,
            key=lambda x: 1000 * float(x["mean_cost"]) + price * float(x["redesign_probability"]),
        )

    page.get_by_role("radio", name="prices").check()
    page.get_by_label("Price of one kg of mass").fill("1000")
    for price in (0, 300, 400, 1e6):
        page.fill("#redesign-price", str(price))
        assert shown_row(page) == cheapest(price)
    page.locator("#price-slider").fill("0.8")
    assert shown_row(page) == cheapest(float(page.input_value("#redesign-price"))) != cheapest(1e6)

    dot = page.locator("#chart .scatterlayer .trace").first.locator(".point").last
    dot.scroll_into_view_if_needed()
    box = dot.bounding_box()
    page.mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2)
    page.locator("#chart .hovertext").wait_for()
    page.mouse.down()
    page.mouse.up()
    expect(page.get_by_role("radio", name="a budget")).to_be_checked()
    assert shown_row(page) == rows[-1] == row_within(rod, float(page.input_value("#budget")) / 100)


def test_terms_that_choose_nothing_show_a_message_and_no_policy(visit, rod, tmp_path):
    front = ro.load_result(rod)
    only = replace(front, outcomes=front.outcomes[40:41], advice=None, no_redesign=None)
    ro.write_report(only, tmp_path / "report.html")
    page = visit(tmp_path)
    expect(page.locator("#policy")).to_be_visible()
    for mode, field, value, message in [
        ("#by-budget", "#budget", "1", "No policy on the front keeps within"),
        ("#by-budget", "#budget", "", "Enter a budget"),
        ("#by-budget", "#budget", "101", "Enter a budget"),
        ("#by-prices", "#redesign-price", "-1", "Enter both prices"),
        ("#by-prices", "#cost-price", "0", "Enter both prices"),
    ]:
        page.check(mode)
        page.fill(field, value)
        assert message in page.get_by_role("status").inner_text()
        assert page.is_hidden("#policy")
        page.fill(field, "50")
        assert page.is_visible("#policy")
        assert page.get_by_role("status").inner_text() == ""


def test_a_joint_report_follows_its_front_csv_and_fits_a_phone(visit, joint):
    page = visit(joint, viewport=PHONE)
    page.fill("#budget", "12")
    row = row_within(joint, 0.12)
    assert shown_row(page) == row
    assert f"{float(row['part2_mean_cost']):.4f}" in page.inner_text("#policy .wide")
    assert page.inner_text("h1") == f"One policy for Steel tie rod, {TITLE}"
    assert "part1.toml part2.toml --weights 0.75 0.25 " in page.inner_text("#command")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    # No name of the user's reaches front.csv, so none can run in a spreadsheet.
    assert all(re.fullmatch(r"\w+", name) for name in row)


def test_a_users_text_stays_text_in_the_page_and_the_chart(visit, joint, tmp_path):
    part = ro.load_result(joint).parts[1]
    problem = replace(part.problem, random={VARIABLE: "constant 1"})
    ro.write_report(replace(part, problem=problem), tmp_path / "report.html")
    page = visit(tmp_path)
    page.fill("#budget", "30")
    assert page.title() == page.inner_text("h1") == TITLE
    assert f"measured {COST} below" in page.inner_text("#policy-rule")
    assert VARIABLE in page.inner_text("#assumptions")
    assert page.locator("main b, main img, main script").count() == 0
    assert page.text_content("#chart .ytitle") == f"Mean {COST} ({UNIT})"
    page.evaluate("Plotly.Fx.hover(chart, [{curveNumber: 0, pointNumber: 0}])")
    assert page.text_content("#chart .hovertext").endswith(UNIT)


def test_the_page_forbids_requests(tab, rod):
    page = tab[0]
    page.goto((rod / "report.html").as_uri())
    refused = page.evaluate(
        """() => new Promise((resolve) => {
            addEventListener("securitypolicyviolation", (e) => resolve(e.effectiveDirective));
            setTimeout(resolve, 3000);
            fetch(location.href).catch(() => {});
        })"""
    )
    assert refused == "connect-src"
    page.goto("about:blank")  # so that its complaint in the console reaches no later test


def test_the_page_reads_without_javascript(browser, rod):
    page = browser.new_page(offline=True, java_script_enabled=False)
    page.goto((rod / "report.html").as_uri())
    assert page.inner_text("#recommended-rule") == ro.load_result(rod).advice.rule
    assert shown_row(page) == row_within(rod, 0.2)
    assert page.is_visible("#what-if table")
    assert page.is_hidden("#budget")
    page.close()


def test_the_page_and_its_chart_fit_a4(visit, rod):
    page = visit(rod)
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
