import os
import re
import shutil
import sys
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from orecast.store.workspace import Workspace
from tests.batch.test_batch import DEPOSIT, STUDY
from tests.conftest import FULL, ROOT
from tests.server import serving

PATIENCE = int(os.environ.get("ORECAST_PATIENCE", 180)) * 1000  # ms; the first solve compiles the kernels
PUBLIC_NAME = "orecast.example.com"  # as in docs/hosting.md
# The browser finds that name on loopback, and no host beyond loopback at all.
HOST_RULES = f"MAP {PUBLIC_NAME} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.*"
# With no GPU, each frame of a spinner or a fade is drawn by the processor.
STAND_STILL = """
const sheet = new CSSStyleSheet();
sheet.replaceSync("* { animation-duration: 0s !important; transition-duration: 0s !important }");
document.adoptedStyleSheets = [sheet];
"""
expect.set_options(timeout=PATIENCE)


def chromium_path():
    """The headless shell comes first, as it draws no window around each page."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    return os.environ.get("ORECAST_BROWSER") or next(filter(None, map(shutil.which, names)), None)


@pytest.fixture(scope="package")
def browser():
    if chromium_path() is None:
        message = "no Chromium was found for the browser tests: install it, or set ORECAST_BROWSER"
        pytest.fail(message) if FULL else pytest.skip(message)
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--enable-unsafe-swiftshader"]
        flags += ["--no-proxy-server", f"--host-resolver-rules={HOST_RULES}"]
        # With no GPU, emulating one for every page takes more time than the dashboard does. WebGL still works.
        flags += ["--disable-gpu-compositing", "--disable-gpu-rasterization"]
        yield playwright.chromium.launch(executable_path=chromium_path(), args=flags)


def origin(address):
    parts = urlsplit(address)
    return f"{parts.scheme}://{parts.netloc}"


def draw_no_charts(route):
    route.fulfill(content_type="text/javascript", body="export default () => null")


@pytest.fixture
def visit(browser):
    """Open an address as a new visitor. The test fails if that site's pages ask any other origin for anything."""
    contexts, foreign = [], []

    def open_page(address, provider=None, charts=False):
        """`provider` is the origin of an identity provider, to which the visitor may be sent.

        Plotly takes most of the browser's time, so it is left out unless the test looks at the `charts`.
        """
        allowed = {origin(address), provider}

        def watch(request):
            """HOST_RULES make such a request fail in the browser, so it never goes out."""
            if not request.url.startswith("http") or origin(request.url) in allowed:
                return
            if origin(request.frame.url) != provider:  # its own pages are its own affair
                foreign.append(request.url)

        # The proxy's certificate is made by the test.
        contexts.append(
            browser.new_context(
                viewport={"width": 1366, "height": 768}, ignore_https_errors=True, reduced_motion="reduce"
            )
        )
        contexts[-1].on("request", watch)
        contexts[-1].set_default_timeout(PATIENCE)
        if not charts:
            contexts[-1].route("**/PlotlyChart.*.js", draw_no_charts)
        contexts[-1].add_init_script(STAND_STILL)
        page = contexts[-1].new_page()
        page.goto(address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not foreign, f"requests left the server's origin: {foreign}"


@pytest.fixture(scope="package")
def site_home(tmp_path_factory):
    return tmp_path_factory.mktemp("site")


@pytest.fixture(scope="package")
def site(browser, site_home):
    """A server that tests share. It has a deposit named `small`, and its Thorough solves wait to be stopped."""
    Workspace(site_home).add_deposit(DEPOSIT, STUDY)
    with serving(site_home, program=(sys.executable, ROOT / "tests/browser/endless_thorough.py")) as address:
        yield address


def assert_shown(element):
    """As `expect(element).to_be_visible()`, which slows the page: it describes all of it at every failed attempt."""
    element.wait_for(state="visible")


def assert_own_icon(page):
    """A headless browser may never ask for the tab's icon, so `visit` would not see where that comes from."""
    assert page.locator("link[rel~=icon]").get_attribute("href").startswith("data:image/svg+xml")


def named(label):
    """A widget's name for a locator. It has the backslashes that keep its punctuation from being read as Markdown."""
    return re.compile(r"\\?".join(map(re.escape, label)).replace("/", r"\/"))


def current(page):
    """What the latest run has drawn. Until that run ends, a widget with a new key stands beside its old self."""
    return page.locator('[data-stale="false"]')


def settled(page):
    expect(page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
    return page


def figure(page, label):
    return page.get_by_test_id("stMetric").filter(has_text=label).first.get_by_test_id("stMetricValue")


def solved(page):
    assert_shown(page.get_by_text("Optimised in"))
    return page
