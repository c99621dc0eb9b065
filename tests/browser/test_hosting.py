import re
import subprocess
import sys
import time
import urllib.request

import pytest
from playwright.sync_api import expect

import orecast
from orecast.store import links
from orecast.store.workspace import Workspace
from tests import mines
from tests.browser.conftest import figure, solved
from tests.server import free_port, serving
from ui.shell import PAGES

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


@pytest.mark.parametrize("name", [page[0] for page in PAGES])
def test_a_deep_link_as_the_first_request_meets_the_sign_in(name, browser, visit, home, run):
    with serving(home, secrets=PASSWORDS) as address:
        page = visit(f"{address}/{name}?deposit={SECRET}")
        expect(page.get_by_text("Sign in to Orecast")).to_be_visible()
        expect(page.get_by_role("textbox", name="Password")).to_be_visible()
        assert SECRET not in page.inner_text("body") and page.locator("h1").count() == 1


def test_a_link_shows_the_same_figures_after_a_restart_until_it_is_revoked(browser, visit, home, run):
    port = free_port()
    with serving(home, secrets=PASSWORDS, port=port) as address:
        page = sign_in(visit(f"{address}/runs"), "planning", "wrong")
        expect(page.get_by_text("do not match")).to_be_visible()
        sign_in(page, "planning", "one").get_by_role("textbox", name="Note").wait_for()
        page.get_by_role("textbox", name="Name").fill(NAME)
        page.get_by_role("button", name="Save", exact=True).click()
        expect(page.get_by_role("combobox", name="Run (1 found)")).to_have_value(
            Workspace(home).entry(run)._replace(name=NAME).title
        )
        value, link = figure(page, "Expected NPV").inner_text(), shared_address(page)

    with serving(home, port=port):
        page = visit(link)
        expect(figure(page, "Expected NPV")).to_have_text(value)
        assert page.locator("h1").inner_text().replace("\u2060", "") == NAME
        with page.expect_download() as download:
            page.get_by_role("button", name="Report").click()
        assert (
            not page.get_by_role("button", name="Schedule").count()
            and not page.get_by_role("link", name="Runs").count()
        )
        download.value.save_as(home / "report.html")
        report = visit((home / "report.html").as_uri())
        expect(report.locator("h1")).to_have_text(NAME)
        expect(report.locator(".js-plotly-plot")).to_have_count(6)

        viewer = sign_in(visit(f"{address}/runs"), "board", "two")
        expect(viewer.get_by_role("button", name="Schedule")).to_be_visible()
        assert not any(
            viewer.get_by_role("button", name=re.compile(f"{name}$")).count()
            for name in ("Delete", "Share", "Save", "Revoke", "Bundle")
        )
        editor = sign_in(visit(f"{address}/runs"), "planning", "one")
        editor.get_by_role("button", name="Revoke").click()
        expect(editor.get_by_text("Nothing is shared")).to_be_visible()
        expect(visit(link).get_by_text("does not lead to a result")).to_be_visible()


def test_a_frontier_and_a_comparison_can_be_shared(browser, visit, home, run):
    with serving(home) as address:
        page = visit(f"{address}/risk?deposit={SECRET}")
        worth = page.get_by_text("planning for uncertainty changes").inner_text()
        expect(visit(shared_address(page)).get_by_text("planning for uncertainty changes")).to_have_text(worth)
        runs = [entry.id for entry in Workspace(home).runs()[:3]]
        page = visit(f"{address}/?share={links.share(Workspace(home), 'comparison', runs)}")
        expect(page.get_by_text("Cumulative NPV: mean")).to_be_visible()
        assert not page.get_by_text("change period").count()


def test_beyond_localhost_with_no_settings_there_are_only_the_demos(browser, visit, home, run):
    # Loopback, but not an address that Orecast takes for one's own machine.
    with serving(home, "--server.address", "127.0.0.2", host="127.0.0.2") as address:
        page = solved(visit(f"{address}/runs?deposit={SECRET}"))
        expect(page.locator("h1")).to_have_text("Copper (synthetic demo)")
        assert (
            not page.get_by_role("link", name="Deposits").count()
            and not page.get_by_role("button", name="Share").count()
        )
        page = visit(f"{address}/compare")
        expect(page.get_by_text("Choose at least two runs")).to_be_visible()


def test_oidc_against_a_local_provider(browser, visit, home, run):
    port, provider = free_port(), free_port()
    metadata = f"http://localhost:{provider}/.well-known/openid-configuration"
    secrets = f"""
        access.editors = ["plan@example.com"]
        [auth]
        redirect_uri = "http://localhost:{port}/oauth2callback"
        cookie_secret = "{"0123456789abcdef" * 4}"
        client_id = "orecast"
        client_secret = "unused"
        server_metadata_url = "{metadata}"
    """
    with subprocess.Popen([sys.executable, "-m", "oidc_provider_mock", "--port", str(provider)]) as process:
        try:
            with serving(home, secrets=secrets, port=port) as address:
                for _ in range(100):
                    try:
                        urllib.request.urlopen(metadata, timeout=5).close()
                        break
                    except OSError:
                        time.sleep(0.2)
                for email, greeting in (("other@example.com", "has no access here"), ("plan@example.com", "Deposits")):
                    page = visit(address)
                    page.route(lambda url: "//localhost:" not in url, lambda route: route.abort())
                    page.get_by_role("button", name="Sign in with your organisation").click()
                    page.locator("input[name=sub]").fill(email)
                    page.get_by_role("button", name="Authorize").click()
                    expect(page.get_by_text(greeting).first).to_be_visible()
        finally:
            process.kill()
