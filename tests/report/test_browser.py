"""The pages in a real browser."""

from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

from tankctl.report.comparison import Comparison
from tankctl.report.figures import draw_charts
from tankctl.report.page import write_page
from tankctl.report.run_charts import run_charts
from tests.analysis.verdict.simulator import Bench
from tests.benchmarks.comparing import MIDDLE_RING_MOVED, simulated
from tests.browser import launch

pytestmark = pytest.mark.slow
SCREENS = {"desktop": {"width": 1280, "height": 720}, "phone": {"width": 390, "height": 844}}


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="module")
def folder(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    run = simulated(Bench((10, 15)), "a-long-folder-name/" * 5)
    protocol = run.facts.protocol.model_copy(update={"about": {"notes": "unbroken" * 30}})
    facts = replace(run.facts, protocol=protocol, emulated=True)
    charts = run_charts(run.analysis, facts)
    draw_charts(folder, charts)
    write_page(folder, run.analysis, facts, charts)
    other = simulated(Bench((10, 15), elements_mm=MIDDLE_RING_MOVED, seed=1))
    Comparison([run, other]).write(folder)
    return folder


@pytest.mark.parametrize("screen", SCREENS)
def test_the_verdict_the_result_and_the_figure_fit_the_first_screen(browser, folder, screen):
    page = browser.new_page(viewport=SCREENS[screen])
    page.goto((folder / "report.html").as_uri())
    for selector in (".verdict", ".headline", "img"):
        box = page.locator(selector).first.bounding_box()
        assert 0 < box["y"] + box["height"] <= SCREENS[screen]["height"]


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("name", ["report.html", "comparison.html"])
def test_a_page_is_one_file_and_no_wider_than_the_screen(browser, folder, screen, name):
    page, requests = browser.new_page(viewport=SCREENS[screen]), []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((folder / name).as_uri())
    for summary in page.locator("summary").all():
        summary.click()
    assert requests == [(folder / name).as_uri()]
    assert min(page.evaluate("[...document.images].map(image => image.naturalWidth)")) > 0
    assert page.evaluate("document.documentElement.scrollWidth") <= SCREENS[screen]["width"]


def test_what_is_folded_away_is_printed(browser, folder):
    page = browser.new_page()
    page.goto((folder / "report.html").as_uri())
    is_shown = "document.querySelector('table.results').checkVisibility()"
    assert not page.evaluate(is_shown)
    page.emulate_media(media="print")
    assert page.evaluate(is_shown)
