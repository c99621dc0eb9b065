import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import FULL
from tests.server import serving

PATIENCE = int(os.environ.get("ORECAST_PATIENCE", 120)) * 1000  # ms; the first solve compiles the kernels
expect.set_options(timeout=PATIENCE)


def chromium_path():
    names = ("chromium", "chromium-browser", "google-chrome")
    return os.environ.get("ORECAST_BROWSER") or next(filter(None, map(shutil.which, names)), None)


@pytest.fixture(scope="package")
def browser():
    if chromium_path() is None:
        message = "no Chromium was found for the browser tests: install it, or set ORECAST_BROWSER"
        pytest.fail(message) if FULL else pytest.skip(message)
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
        yield playwright.chromium.launch(executable_path=chromium_path(), args=flags)


@pytest.fixture
def visit(browser):
    """Open an address as a new visitor."""
    contexts = []

    def open_page(address):
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}))
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        page.goto(address)
        return page

    yield open_page
    for context in contexts:
        context.close()


@pytest.fixture(scope="package")
def site_home(tmp_path_factory):
    return tmp_path_factory.mktemp("site")


@pytest.fixture(scope="package")
def site(browser, site_home):
    with serving(site_home) as address:
        yield address


def figure(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).first.get_by_test_id("stMetricValue")


def solved(page):
    expect(page.get_by_text("Optimised in")).to_be_visible()
    return page
