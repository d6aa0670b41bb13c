"""The HTML page, tested in Chromium."""

import shutil

import pytest

from sirius_bench.benchmarks.report import gallery, publish
from sirius_bench.benchmarks.storage.results import load_results

pytestmark = pytest.mark.integration

MARKUP = '"><img src=x onerror=alert(1)> $\\frac$ {{7*7}}'
LONG = "a-very-long-label-" * 6
LABELS = ["mpc", "armav", "observer", "l1", "rff", "mine", LONG, MARKUP]


@pytest.fixture(scope="module")
def report(stored, episodes, tmp_path_factory):
    rows = [row for label in LABELS for row in episodes("nominal", label, 3, errors=[1] * (label == "mine"))]
    rows += episodes(MARKUP, "mpc", 3, fell=[0])
    rows += [row for label in LABELS[1:] for row in episodes(MARKUP, label, 3, notes=f"duty 0.7 {MARKUP}")]
    results = load_results(stored(rows, traced=[0], builtin=True))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gallery, "gallery_files", lambda charts: {})  # test_figures.py covers PNG and PDF
        page = publish(results)
    return shutil.copy(page, tmp_path_factory.mktemp("alone") / "page.html")


@pytest.fixture(scope="module")
def opened(report):
    """Open the page offline, and record its requests, console messages, errors and dialogs."""
    playwright = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=["--disable-background-networking"])
        page, events = browser.new_page(offline=True), []
        page.on("request", lambda request: events.append(request.url))
        for kind in ("console", "pageerror", "dialog"):
            page.on(kind, lambda event: events.append(event))
        page.goto(report.as_uri())
        yield page, events
        browser.close()


def test_the_page_is_self_contained_and_escapes_user_text(opened, report):
    page, events = opened
    assert events == [report.as_uri()]
    assert page.locator("img").count() == 0
    assert page.locator("h3").all_inner_texts() == ["nominal", MARKUP]
    assert MARKUP in page.inner_text("#ranking")


def test_ranking_errors_and_claims_come_first_and_the_set_up_last(opened):
    page, _ = opened
    assert [table.is_visible() for table in page.locator("#errors table").all()] == [True, True]
    order = page.eval_on_selector_all("section", "sections => sections.map(section => section.id)")
    assert order == [
        "ranking",
        "falls",
        "errors",
        "claims",
        "messages",
        "scenarios",
        "scenario-1",
        "scenario-2",
        "setup",
    ]
    for text in ("sirius-bench run mine.yaml --seeds 5", "mujoco 4.2.0", "Abacus 9"):
        assert text in page.inner_text("#setup")
    for text in ("ZeroDivisionError in act", "duty 0.7"):
        assert text in page.inner_text("#messages")
    links = page.eval_on_selector_all("a", "links => links.map(link => link.getAttribute('href'))")
    assert {link[1:] for link in links} <= set(order)


def test_each_controller_has_one_colour_of_its_own_throughout(opened):
    page, _ = opened
    swatches = page.eval_on_selector_all(
        "td .swatch, th .swatch",
        "all => all.map(s => [s.parentNode.textContent.trim(), getComputedStyle(s).backgroundColor])",
    )
    curves = page.eval_on_selector_all(
        ".scenario g[data-series]",
        "all => all.map(g => [g.dataset.series, getComputedStyle(g.lastChild).stroke])",
    )
    pairs = {(label, colour) for label, colour in swatches + curves if label != "command"}
    assert sorted(label for label, _ in pairs) == sorted(LABELS)
    assert len({colour for _, colour in pairs}) == len(LABELS)


@pytest.mark.parametrize("width", [360, 1280])
def test_falls_and_disturbances_are_drawn_at_their_times_without_overflow(opened, width):
    page, _ = opened
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    plot = page.locator("#scenario-2 .plot").first
    frame = plot.locator("svg").bounding_box()

    def seconds(locator, across):
        box = locator.bounding_box()
        return 10 * (box["x"] + across * box["width"] - frame["x"]) / frame["width"]

    assert seconds(plot.locator(".cross"), 0.5) == pytest.approx(7.5, abs=0.1)
    assert seconds(plot.locator("g[data-series=mpc] .solid"), 1) == pytest.approx(7.5, abs=0.15)
    push = plot.locator(".mark").last
    assert (seconds(push, 0), seconds(push, 1)) == pytest.approx((6.0, 6.5), abs=0.1)


def test_the_legend_hides_and_shows_a_curve(opened):
    figure = opened[0].locator(".scenario figure").first
    curve, button = figure.locator("g[data-series=armav]"), figure.locator("button[data-series=armav]")
    button.click()
    assert curve.is_hidden()
    assert figure.locator("g[data-series=mpc]").is_visible()
    button.click()
    assert curve.is_visible()
