"""How soon the dashboard answers, timed inside a browser that shares the machine with it."""

import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from statistics import median

import psutil
from playwright.sync_api import Browser, Page, sync_playwright
from websockets.sync.client import connect

from benchmarks.bench import Bench, header, row
from benchmarks.remote_visitor import RemoteVisitor
from orecast import text
from orecast.outcome.value.worth import mean_npv
from orecast.store.workspace import Workspace
from tests.server import serving

VISITORS = 10
FREE_PLAN = "deposit=demo-copper"
SHARES = (0.47, 0.54, 0.35, 0.29, 0.44, 0.6, 0.51, 0.38, 0.32)  # of the slider's range
REST_SECONDS = 3  # before a drag; paused batches are at full speed again by then
IDLE_PERCENT = 10  # of one core

# Notes when the page is re-scored, and when the solve ends, from the release of the mouse button. A larger mill may
# change no figure until then.
_WATCH = """() => {
    window.changes = [];
    document.addEventListener("pointerup", () => window.released = performance.now(), {once: true, capture: true});
    const figures = () => document.querySelector(".st-key-headline").innerText;
    const pending = () => !document.querySelector(".st-key-status").innerText.includes("Optimised in");
    const before = figures();
    window.observer?.disconnect();
    window.observer = new MutationObserver(() => {
        if ((figures() === before && !pending() && !changes.length) || changes.at(-1)?.[1] === pending()) return;
        changes.push([(performance.now() - released) / 1000, pending()]);
    });
    observer.observe(document.body, {subtree: true, childList: true, characterData: true});
}"""


@contextmanager
def browsing(bench: Bench, browser_first: bool = False, keep_workspace: bool = False) -> Iterator[tuple[Browser, str]]:
    """A browser, and the address of a dashboard on an empty workspace. `browser_first` makes the server yield."""
    if not keep_workspace:
        shutil.rmtree(bench.work / "site", ignore_errors=True)
    program = [sys.executable, "-m", "orecast"]
    if browser_first:
        program = ["chrt", "--idle", "0", *program]
    with serving(bench.work / "site", program=program) as address, sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-component-update", "--disable-gpu-compositing"]
        path = shutil.which("chromium-headless-shell") or shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=flags), address


def open_solved(browser: Browser, address: str) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(300_000)
    page.goto(address)
    page.get_by_text("Optimised in").wait_for()
    return page


def grab(page: Page, share: float) -> None:
    """Drag the mill's capacity to a share of its range, and hold it there."""
    track = page.get_by_role("group", name="Mill capacity")
    box, thumb = track.bounding_box(), track.get_by_role("slider").locator("../..").bounding_box()
    assert box is not None and thumb is not None
    page.mouse.move(thumb["x"] + thumb["width"] / 2, thumb["y"] + thumb["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + share * box["width"], thumb["y"] + thumb["height"] / 2, steps=3)
    page.evaluate(_WATCH)


def answered(page: Page) -> tuple[float, float]:
    """Seconds from the release until re-scored, and until re-optimised."""
    page.wait_for_function("changes.some(c => c[1]) && !changes.at(-1)[1]", polling=500, timeout=120_000)
    changes = page.evaluate("changes")
    last_pending = max(index for index, (_, pending) in enumerate(changes) if pending)
    return changes[0][0], changes[last_pending + 1][0]


def _drag(page: Page, share: float) -> tuple[float, float]:
    time.sleep(REST_SECONDS)
    grab(page, share)
    page.mouse.up()
    return answered(page)


def slider(bench: Bench, query: str = "") -> None:
    with browsing(bench) as (browser, address):
        page = open_solved(browser, f"{address}/?{query}")
        times = [_drag(page, share) for share in SHARES]
        stored = []
        for _ in range(3):
            began = time.perf_counter()
            other = open_solved(browser, page.url)
            stored.append(time.perf_counter() - began)
            other.close()
    print(f"A stored run, in a new browser tab: {median(stored):.2f} s\n")
    header("After a drag of the mill's capacity", "Median of 9", "Slowest")
    for name, seconds in zip(
        ("Re-scored figures on screen", "Re-optimised figures on screen"), zip(*times, strict=True), strict=True
    ):
        row(name, f"{median(seconds):.2f} s", f"{max(seconds):.2f} s")


def free_slider(bench: Bench) -> None:
    slider(bench, FREE_PLAN)


def adaptive_slider(bench: Bench) -> None:
    slider(
        bench,
        "deposit=demo-copper&schedule.routing=adaptive&plants.mill.surplus_penalty=0&stockpile.rehandling_cost=0.8",
    )


def first_visit(bench: Bench) -> None:
    """To a server that has just started, after `orecast prepare`."""
    seconds = []
    for _ in range(bench.seeds):
        shutil.rmtree(bench.work / "site", ignore_errors=True)
        bench.python("-m", "orecast", "prepare", ORECAST_HOME=str(bench.work / "site"))
        with browsing(bench, keep_workspace=True) as (browser, address):
            began = time.perf_counter()
            open_solved(browser, address)
            seconds.append(time.perf_counter() - began)
    print(f"The first plan is on screen {median(seconds):.1f} s after the first request.")


def visitors(bench: Bench) -> None:
    """Ten visitors each set another mill capacity at the same moment, twice. Their browser shares the two cores."""
    with browsing(bench) as (browser, address):
        pages = [open_solved(browser, f"{address}/?{FREE_PLAN}") for _ in range(VISITORS)]
        times: list[tuple[float, float]] = []
        memory = [_server_memory(address)]
        for turn in range(2):
            for number, page in enumerate(pages):
                grab(page, _share_of(number, turn))
            for page in pages:
                page.mouse.up()
            times += [answered(page) for page in pages]
            for page in pages:
                assert not page.get_by_test_id("stAlertContentError").count(), "a visitor saw an error"
                capacity = float(page.get_by_role("slider", name="Mill capacity").input_value())
                _check_answer(bench, capacity, page.get_by_test_id("stMetricValue").first.inner_text())
            memory.append(_server_memory(address))
    _waits("Ten visitors at once, in a browser on the same cores", times, memory)


def remote_visitors(bench: Bench) -> None:
    """The same, as the server sees it when each visitor brings a machine."""
    shutil.rmtree(bench.work / "site", ignore_errors=True)
    with serving(bench.work / "site") as address, ExitStack() as stack, ThreadPoolExecutor(VISITORS) as pool:
        stream = f"{address.replace('http', 'ws', 1)}/_stcore/stream"
        crowd = [
            RemoteVisitor(stack.enter_context(connect(stream, max_size=None, max_queue=None, proxy=None)), FREE_PLAN)
            for _ in range(VISITORS)
        ]
        times: list[tuple[float, float]] = []
        memory = [_server_memory(address)]
        for turn in range(2):
            shares = [_share_of(number, turn) for number in range(VISITORS)]
            times += pool.map(lambda visitor, share: visitor.drag("Mill capacity", share), crowd, shares)
            for visitor in crowd:
                _check_answer(bench, visitor.value, visitor.headline)
            memory.append(_server_memory(address))
    _waits("Ten visitors at once, on machines of their own", times, memory)


def _share_of(visitor: int, turn: int) -> float:
    return 0.1 + 0.085 * visitor + 0.04 * turn


def _check_answer(bench: Bench, capacity: float, shown: str) -> None:
    """The `capacity` is in millions."""
    stored = Workspace(bench.work / "site")
    results = (stored.run(run.id, with_blocks=False) for run in stored.runs())
    own = next(own for own in results if own.study and own.study.plants["mill"].capacity == round(1e6 * capacity))
    assert own.outcome is not None
    expected = text.money(mean_npv(own.outcome))
    assert shown.replace("\\", "") == expected, f"a visitor saw {shown}, and not {expected}"


def _waits(title: str, times: Sequence[tuple[float, float]], memory: Sequence[float]) -> None:
    header(title, f"Median of {len(times)}", "Slowest")
    for name, seconds in zip(("Re-scored figures", "Re-optimised figures"), zip(*times, strict=True), strict=True):
        row(name, f"{median(seconds):.1f} s", f"{max(seconds):.1f} s")
    print("\nServer memory before, and after each round: " + ", ".join(f"{gigabytes:.2f} GB" for gigabytes in memory))


def greedy(bench: Bench) -> None:
    """One visitor's drags on an idle server, then beside a guest's method race and another's batch."""
    # Real guests bring their own machines. Here the server's busy threads would starve their tabs.
    with browsing(bench, browser_first=True) as (browser, address):
        page = open_solved(browser, address)
        idle = _reoptimised(page, SHARES)

        racer = browser.new_page()
        racer.goto(f"{address}/compare")
        racer.get_by_text("Compare methods on the What-if inputs").click()
        racer.get_by_role("spinbutton", name="Seconds for each").fill("120")
        racer.get_by_role("spinbutton", name="Seconds for each").press("Enter")
        racer.get_by_role("button", name="Run them").click()
        sweeper = browser.new_page()
        sweeper.goto(f"{address}/risk?effort=5")
        for guest in (racer, sweeper):
            guest.get_by_text("Stop here").wait_for()
        # Other capacities, since a repeated one would be served from the workspace.
        busy = _reoptimised(page, [share + 0.015 for share in SHARES])
        for guest in (racer, sweeper):
            assert guest.get_by_text("Stop here").is_visible(), "a guest's work ended before the drags did"

        time.sleep(REST_SECONDS)
        racer.close()
        sweeper.close()
        closed, server = time.perf_counter(), _server(address)
        while server.cpu_percent(interval=0.5) > IDLE_PERCENT:
            pass
        stopped = time.perf_counter() - closed
    header("Re-optimised figures on screen", f"Median of {len(SHARES)}", "Slowest")
    for name, seconds in (("On an idle server", idle), ("Beside two greedy guests", busy)):
        row(name, f"{median(seconds):.2f} s", f"{max(seconds):.2f} s")
    print(f"\nThe medians' ratio is {median(busy) / median(idle):.2f}, and the target is at most 3.")
    print(f"The server was idle {stopped:.1f} s after the guests closed their tabs.")


def _reoptimised(page: Page, shares: Sequence[float]) -> list[float]:
    return [_drag(page, share)[1] for share in shares]


def _server(address: str) -> psutil.Process:
    port = address.rpartition(":")[2]
    return next(process for process in psutil.Process().children() if port in process.cmdline())


def _server_memory(address: str) -> float:
    return _server(address).memory_info().rss / 1e9


SUITES = {
    "slider": slider,
    "free-slider": free_slider,
    "adaptive-slider": adaptive_slider,
    "first-visit": first_visit,
    "visitors": visitors,
    "remote-visitors": remote_visitors,
    "greedy": greedy,
}
