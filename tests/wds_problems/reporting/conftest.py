"""Headless Chromium, for the tests of the report."""

import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (path := next(found, None)):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser):
    """Opens a folder's report offline. The page must raise no error and ask for no other file."""
    context = browser.new_context(offline=True, viewport={"width": 1200, "height": 900})
    troubles = []

    def open_report(folder):
        page, address = context.new_page(), (folder / "report.html").resolve().as_uri()
        page.on("pageerror", troubles.append)
        page.on("console", lambda m: m.type in ("error", "warning") and troubles.append(m.text))
        page.on("request", lambda r: r.url.startswith(("data:", address)) or troubles.append(r.url))
        page.goto(address)
        page.wait_for_selector("body.drawn")
        return page

    yield open_report
    context.close()
    assert not troubles
