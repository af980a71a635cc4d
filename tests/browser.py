"""Opens reports in a real Chromium."""

import os
import shutil
from contextlib import contextmanager

import pandas as pd
import pytest

PHONE_WIDTH, DESKTOP_WIDTH = 360, 1200
SMALLEST_TEXT_PX = 12
HOSTILE = '_<img src=x onerror="alert(1)"></style></script>$x^$ {{7*7}} `${1}` \\'

# Text that is too small, off the page, or a tick label on top of its neighbour.
_UNREADABLE = """smallest => {
  const faults = [], width = document.documentElement.clientWidth;
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const element = walker.currentNode.parentElement, text = walker.currentNode.data.trim();
    if (!text || !element.checkVisibility({visibilityProperty: true})) continue;
    const box = element.getBoundingClientRect();
    const size = parseFloat(getComputedStyle(element).fontSize) * (element.getScreenCTM?.().a ?? 1);
    if (size < smallest) faults.push("small: " + text);
    if (!element.closest(".frame") && (box.left < 0 || box.right > width))
      faults.push("off the page: " + text);
    const next = element.closest("[id^=xtick]")?.nextElementSibling?.closest("[id^=xtick]");
    if (next && next.getBoundingClientRect().left < box.right) faults.push("overlap: " + text);
  }
  return faults;
}"""


@contextmanager
def offline_page():
    """Yields a page that cannot reach the network, and the addresses that it asked for."""
    names = ("chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        stop = pytest.fail if os.environ.get("GRIDNUT_REQUIRE_SHARED") else pytest.skip
        stop("no chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(offline=True)
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        yield page, requests
        browser.close()


@contextmanager
def opened(path):
    """Yields a report with its map drawn, and what it asked for. Fails on any error in the page."""
    with offline_page() as (page, requests):
        errors = []
        page.on("console", lambda message: errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(error.message))
        page.goto(path.resolve().as_uri())
        assert not errors, errors
        page.evaluate("async () => document.getElementById('map') && await view.ready")
        yield page, requests
        assert not errors, errors


def check_report(path):
    """Asserts that the report is one offline file that reads on a phone. Returns its text."""
    if path.with_name(".gridnut-files.json").exists():  # a result's folder
        assert "Inputs and warnings" in pd.read_excel(path.with_name("results.xlsx"), None)
    with opened(path) as (page, requests):
        page.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        for width in (PHONE_WIDTH, DESKTOP_WIDTH):
            page.set_viewport_size({"width": width, "height": 800})
            scroll_width = page.evaluate("document.documentElement.scrollWidth")
            assert scroll_width <= width, f"{scroll_width} px wide in a window of {width}"
            faults = page.evaluate(_UNREADABLE, SMALLEST_TEXT_PX)
            assert not faults, faults
        fetched = [url for url in requests if not url.startswith("data:")]
        assert fetched == [path.resolve().as_uri()], fetched
        assert page.locator("script").count() == 2 * page.locator("#map").count()
        assert page.locator("img, iframe, [onerror], [onload]").count() == 0
        return page.inner_text("body")
