"""The machine's own Chromium, headless, driven by Playwright."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.rigs.machine import require_slow

WIDE, NARROW = {"width": 1280, "height": 800}, {"width": 390, "height": 844}

# How many pixels of a chart have a series' colour. Axes, grid and hatching are grey.
_INKED = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, n) => n % 4 === 0 && data[n + 3] > 200 && Math.abs(red - data[n + 2]) > 100).length;
}"""


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    require_slow(path, "no Chromium; on Debian, install chromium")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@contextmanager
def watched_tab(browser, origin, **options):
    """Fails on a script's error, a dialog, a breach of the content policy, or a request beyond `origin`.

    The browser's time zone is one that no area has.
    """
    with browser.new_context(**{"viewport": WIDE, "timezone_id": "America/Los_Angeles"} | options) as context:
        tab, faults = context.new_page(), []
        tab.on("pageerror", lambda error: faults.append(error.stack))
        tab.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        tab.on("console", lambda said: "Failed to load resource" in said.text or faults.append(said.text))
        tab.on("request", lambda sent: sent.url.startswith((origin, "data:", "blob:")) or faults.append(sent.url))
        yield tab
        assert faults == []


def drawn_charts(tab):
    """The titles of the charts that show marks."""
    return [
        chart.locator("h3").evaluate("heading => heading.firstChild.data")
        for chart in tab.locator("drawn-chart:has(canvas)").all()
        if chart.locator("canvas").evaluate(_INKED)
    ]


def fits(tab):
    return tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
