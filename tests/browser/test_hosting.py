import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

import orecast
from orecast.store import links
from orecast.store.workspace import Workspace
from tests import mines
from tests.browser.conftest import PATIENCE, assert_own_icon, assert_shown, current, figure, settled, solved
from tests.server import free_port, serving, wait_for_port

SECRET = "secret pit"
NAME = "<script>x</script> =1+1 $a$ x'; DROP"
PASSWORDS = """
[access.users.planning]
password = "one"
role = "editor"
[access.users.board]
password = "two"
"""


@pytest.fixture
def run(home):
    workspace, study, deposit = Workspace(home), mines.study({"deposit.name": SECRET}), mines.deposit(name=SECRET)
    workspace.add_deposit(deposit, study)
    return workspace.add_run(orecast.solve(study, deposit=deposit, effort=0.1, gap=0.1), saved=True, name="Base")


def sign_in(page, name, password):
    page.get_by_role("textbox", name="Name").fill(name)
    page.get_by_role("textbox", name="Password").fill(password)
    page.get_by_role("button", name="Sign in", exact=True).click()
    return page


def shared_address(page):
    page.get_by_role("button", name="Share").click()
    address = page.get_by_role("dialog").locator("code").inner_text()
    page.keyboard.press("Escape")
    return address


def assert_guest(page):
    """On the Compare page, where anyone else would find the stored runs."""
    assert_shown(page.get_by_text("Choose at least two runs"))
    assert_shown(page.get_by_role("link", name="What-if"))
    assert not page.get_by_role("link", name="Deposits").count()


def test_a_deep_link_as_the_first_request_meets_the_sign_in(browser, visit, home, run):
    """tests/pages/test_deep_links.py tries every page in this way, without a browser."""
    with serving(home, secrets=PASSWORDS) as address:
        page = visit(f"{address}/runs?deposit={SECRET}")
        assert_shown(page.get_by_text("Sign in to Orecast"))
        assert_shown(page.get_by_role("textbox", name="Password"))
        assert SECRET not in page.inner_text("body") and page.locator("h1").count() == 1
        assert_own_icon(page)


def test_a_link_shows_the_same_figures_after_a_restart_until_it_is_revoked(browser, visit, home, run):
    port = free_port()
    with serving(home, secrets=PASSWORDS, port=port) as address:
        page = sign_in(visit(f"{address}/runs"), "planning", "wrong")
        assert_shown(page.get_by_text("do not match"))
        sign_in(page, "planning", "one").get_by_role("textbox", name="Note").wait_for()
        page.get_by_role("textbox", name="Name").fill(NAME)
        page.get_by_role("button", name="Save", exact=True).click()
        expect(current(page).get_by_role("combobox", name="Run (1 found)")).to_have_value(
            Workspace(home).entry(run)._replace(name=NAME).title
        )
        value, link = figure(settled(page), "NPV").inner_text(), shared_address(page)

    with serving(home, port=port):
        page = visit(link)
        expect(figure(page, "NPV")).to_have_text(value)
        assert page.locator("h1").inner_text().replace("\u2060", "") == NAME
        assert_own_icon(page)
        with page.expect_download() as download:
            page.get_by_role("button", name="Report").click()
        assert (
            not page.get_by_role("button", name="Schedule").count()
            and not page.get_by_role("link", name="Runs").count()
        )
        download.value.save_as(home / "report.html")
        report = visit((home / "report.html").as_uri())
        expect(report.locator("h1")).to_have_text(NAME)
        expect(report.locator(".js-plotly-plot")).to_have_count(8)

        viewer = sign_in(visit(f"{address}/runs"), "board", "two")
        assert_shown(viewer.get_by_role("button", name="Schedule"))
        assert not any(
            viewer.get_by_role("button", name=re.compile(f"{name}$")).count()
            for name in ("Delete", "Share", "Save", "Revoke", "Bundle")
        )
        editor = sign_in(visit(f"{address}/runs"), "planning", "one")
        editor.get_by_role("button", name="Revoke").click()
        assert_shown(editor.get_by_text("Nothing is shared"))
        assert_shown(visit(link).get_by_text("does not lead to a result"))


def test_beyond_localhost_with_no_settings_there_are_only_the_demos(browser, visit, home, run):
    # Loopback, but not an address that Orecast takes for one's own machine.
    with serving(home, "--server.address", "127.0.0.2", host="127.0.0.2") as address:
        page = visit(f"{address}/runs?deposit={SECRET}")
        expect(page.locator("h1")).to_have_text("Copper project (synthetic demo)")
        assert (
            not page.get_by_role("link", name="Deposits").count()
            and not page.get_by_role("button", name="Share").count()
        )
        page = visit(f"{address}/compare")
        assert_shown(page.get_by_text("Choose at least two runs"))


def test_settings_that_are_emptied_do_not_open_the_app(browser, visit, home, run):
    with serving(home, secrets=PASSWORDS) as address:
        assert_shown(visit(address).get_by_text("Sign in to Orecast"))
        (home / ".streamlit/secrets.toml").unlink()
        assert_guest(visit(f"{address}/compare"))


def download_widget(page, name):
    widget = page.get_by_test_id("stDownloadButton").filter(has_text=name).first
    assert_shown(widget)
    return widget


def download(page, name):
    widget = download_widget(page, name)
    with page.expect_download() as started:
        widget.get_by_role("button").first.click()
    return started.value.path().read_bytes()


def assert_refused(page, *names):
    started = []
    page.on("download", lambda file: started.append(file))
    for name in names:
        widget = download_widget(page, name)
        widget.get_by_role("button").first.click()
        assert_shown(widget.get_by_text("Failed to generate file"))
    assert not started


def test_an_open_tab_downloads_nothing_that_was_revoked_or_deleted(browser, visit, home, run):
    workspace = Workspace(home)
    token = links.share(workspace, "run", [run])
    with serving(home) as address:
        shared = visit(f"{address}/?share={token}")
        assert b"Base" in download(shared, "Report")
        links.revoke(workspace, token)
        assert_refused(shared, "Report", "Tables", "CSV")

        runs = visit(f"{address}/runs")
        assert download(runs, "Schedule")
        workspace.rename_deposit(SECRET, "renamed")
        assert download(runs, "Schedule")
        workspace.delete_run(run)
        assert_refused(runs, "Report", "Schedule")

        what_if = solved(visit(f"{address}/?deposit=renamed"))
        what_if.get_by_test_id("stPopover").filter(has_text=re.compile("Download")).get_by_role("button").first.click()
        for entry in workspace.runs():
            workspace.delete_run(entry.id)
        assert download(what_if, "Schedule")
        workspace.delete_deposit("renamed")
        assert_refused(what_if, "Schedule")


def change_secrets(home, text):
    """All at once, so that the server never reads half of them."""
    (home / "next.toml").write_text(text)
    (home / "next.toml").replace(home / ".streamlit/secrets.toml")


def until_refused(page, name):
    """The server takes a moment to notice new settings, and then either refuses or redraws the page."""
    refusal = page.get_by_text("Failed to generate file").or_(page.get_by_text("Your sign-in has ended"))
    for _ in range(PATIENCE // 500):
        if refusal.count():
            break
        page.get_by_role("button", name=name).evaluate_all("buttons => buttons[0]?.click()")
        page.wait_for_timeout(500)
    assert_shown(refusal)


def test_a_new_password_ends_the_sign_in_and_its_downloads(browser, visit, home, run):
    with serving(home, secrets=PASSWORDS) as address:
        page = sign_in(visit(f"{address}/runs"), "board", "two")
        assert download(page, "Schedule")
        change_secrets(home, PASSWORDS.replace("two", "three"))
        until_refused(page, "Schedule")


@pytest.fixture
def provider():
    port = free_port()
    with subprocess.Popen([sys.executable, "-m", "oidc_provider_mock", "--port", str(port)]) as process:
        try:
            wait_for_port(process, "localhost", port)
            yield f"http://localhost:{port}"
        finally:
            process.kill()


def authorise(page, email):
    page.get_by_role("button", name="Sign in with your organisation").click()
    page.locator("input[name=sub]").fill(email)
    page.get_by_role("button", name="Authorize").click()
    return page


def test_oidc_against_a_local_provider(browser, visit, home, run, provider):
    port = free_port()
    secrets = f"""
        access.editors = ["plan@example.com"]
        [auth]
        redirect_uri = "http://localhost:{port}/oauth2callback"
        cookie_secret = "{"0123456789abcdef" * 4}"
        client_id = "orecast"
        client_secret = "unused"
        server_metadata_url = "{provider}/.well-known/openid-configuration"
    """
    with serving(home, secrets=secrets, port=port) as address:
        page = authorise(visit(address, provider), "other@example.com")
        assert_shown(page.get_by_text("has no access here"))

        page = authorise(visit(f"{address}/compare", provider), "plan@example.com")
        assert_shown(page.get_by_role("link", name="Deposits"))
        page.goto(f"{address}/runs")
        other_tab = page.context.new_page()
        other_tab.goto(f"{address}/runs")
        assert download(other_tab, "Schedule")
        page.get_by_role("button", name="Sign out").click()
        page.wait_for_url(f"{provider}/**")
        assert_refused(other_tab, "Schedule")

        page = authorise(visit(address, provider), "plan@example.com")
        assert_shown(page.get_by_role("link", name="Deposits"))
        page.goto(f"{address}/runs")
        assert download(page, "Schedule")
        change_secrets(home, "access.hours = 1e-6\n" + secrets)
        until_refused(page, "Schedule")
        page.reload()  # the browser still holds Streamlit's cookie
        assert_shown(page.get_by_text("Your sign-in has ended"))
        assert_shown(page.get_by_role("button", name="Sign in with your organisation"))
