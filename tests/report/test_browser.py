"""The pages in headless Chromium."""

import base64
import os
import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from reports.peer import path_of

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="Chromium is not on PATH")
HOSTILE = "<img src=x onerror=alert(1)>$^{$"
PRINTED_WIDTH = 680  # A4 less its margins, in CSS pixels


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM)


def visit(browser, path):
    page, events = browser.new_page(viewport={"width": 360, "height": 700}), []
    page.on("request", lambda request: request.url.startswith(("data:", path.as_uri())) or events.append(request.url))
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, events.append)
    page.goto(path.as_uri())
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0 && image.alt)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PRINTED_WIDTH, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= PRINTED_WIDTH
    page.emulate_media(media="screen")
    assert not events
    return page


def test_a_report_on_dated_groups_with_hostile_names(browser, cli, write, tmp_path):
    rng = np.random.default_rng(1)
    days = np.datetime64("2024-01-01") + rng.gamma(2, 40, 200).astype(int)
    path = write(
        "id,created,team\n" + "".join(f"{at},{day},{HOSTILE if at % 3 else 'Core'}\n" for at, day in enumerate(days)),
        "<b>.csv",
    )
    costs = ("--cost-testing", 1, "--cost-fix", 1, "--cost-escape", 50)
    assert (
        cli(
            "report",
            path,
            "--by",
            "team",
            "--max-defects",
            0,
            "--horizon",
            "4w",
            *costs,
            "--engine",
            "direct",
            "--seed",
            1,
        ).code
        == 0
    )
    page = visit(browser, tmp_path / "report.html")
    assert (
        page.inner_text("h1") == "<b>.csv"
        and page.inner_text("h2") == "May we release?"
        and HOSTILE in page.inner_text("main")
    )
    pictures = [base64.b64decode(code).decode() for code in re.findall(r"base64,([^\"]+)", page.content())]
    assert len(pictures) == page.locator("figcaption").count() >= 13
    assert any("&lt;img src=x" in picture for picture in pictures) and "2024" in pictures[1]


def test_an_architecture(browser, cli, tmp_path):
    assert cli("architecture", "web-shop", "--out", "page.html", "--seed", 1).code == 0
    page = visit(browser, tmp_path / "page.html")
    assert "Order 2 is recommended" in page.inner_text("main") and page.locator("figure").count() == 4


def test_the_overview_sorts_and_links(browser, cli, tmp_path):
    assert cli("decide", *map(path_of, ("ss1ag", "sys17g", "sys4g")), "--out", "pages", "--seed", 1).code == 0
    page = visit(browser, tmp_path / "pages" / "index.html")
    for expected in (["sys17g", "sys4g", "ss1ag"], ["ss1ag", "sys4g", "sys17g"]):
        page.click("th:has-text('Found')")
        assert page.locator("td a").all_inner_texts() == expected
    page.click("td a")
    page.wait_for_url("**/ss1ag.html")
    assert page.inner_text("h1") == "ss1ag.csv"
