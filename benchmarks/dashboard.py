"""How soon the dashboard answers, timed inside a browser that shares the machine with it."""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median

from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.bench import Bench, header, row
from tests.server import serving

# Notes when the headline figures change, from the release of the mouse button.
_WATCH = """() => {
    window.changes = [];
    document.addEventListener("pointerup", () => window.released = performance.now(), {once: true, capture: true});
    const figures = () => document.querySelector(".st-key-headline").innerText;
    let last = figures();
    window.observer?.disconnect();
    window.observer = new MutationObserver(() => {
        if (figures() === last) return;
        last = figures();
        changes.push([(performance.now() - released) / 1000, last.includes("pending")]);
    });
    observer.observe(document.body, {subtree: true, childList: true, characterData: true});
}"""


@contextmanager
def browsing(bench: Bench) -> Iterator[tuple[Browser, str]]:
    """A browser, and the address of a dashboard on an empty workspace."""
    shutil.rmtree(bench.work / "site", ignore_errors=True)
    with serving(bench.work / "site") as address, sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags), address


def open_solved(browser: Browser, address: str) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(300_000)
    page.goto(address)
    page.get_by_text("Optimised in").wait_for()
    return page


def drag(page: Page, share: float) -> tuple[float, float]:
    """Drag the mill's capacity to a share of its range: seconds until re-scored, and until re-optimised."""
    track = page.get_by_role("group", name="Mill capacity")
    box, thumb = track.bounding_box(), track.get_by_role("slider").locator("../..").bounding_box()
    assert box is not None and thumb is not None
    page.mouse.move(thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], thumb["y"] + thumb["height"] / 2, steps=3)
    page.evaluate(_WATCH)
    page.mouse.up()
    page.wait_for_function("changes.some(c => c[1]) && !changes.at(-1)[1]", polling=500)
    changes = page.evaluate("changes")
    last_pending = max(index for index, (_, pending) in enumerate(changes) if pending)
    return changes[0][0], changes[last_pending + 1][0]


def slider(bench: Bench) -> None:
    with browsing(bench) as (browser, address):
        page, times = open_solved(browser, address), []
        for share in (0.47, 0.54, 0.35, 0.29, 0.44, 0.6, 0.51, 0.38, 0.32):
            time.sleep(3)
            times.append(drag(page, share))
    header("After a drag of the mill's capacity", "Median of 9", "Slowest")
    for name, seconds in zip(
        ("Re-scored figures on screen", "Re-optimised figures on screen"), zip(*times, strict=True), strict=True
    ):
        row(name, f"{median(seconds):.2f} s", f"{max(seconds):.2f} s")


SUITES = {"slider": slider}
