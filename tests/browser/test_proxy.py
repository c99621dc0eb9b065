"""The nginx set-up of docs/hosting.md, taken from that page and run on loopback."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import PUBLIC_NAME, figure
from tests.browser.test_hosting import PASSWORDS, assert_guest, download, run, shared_address, sign_in  # noqa: F401
from tests.conftest import FULL, ROOT
from tests.server import free_port, serving, wait_for_port

MANUAL = (ROOT / "docs/hosting.md").read_text(encoding="utf-8")
NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")

pytestmark = pytest.mark.usefixtures("browser", "run")


def documented(pattern):
    (found,) = re.findall(pattern, MANUAL, re.MULTILINE | re.DOTALL)
    return found


OPTIONS = documented(r"^orecast app ([^\n]*)").split()
SERVER = documented(r"^```nginx\n(.*?)^```")


@pytest.fixture
def proxy(tmp_path):
    """Put a `server` block in front of the app at `address`, and yield the proxy's port."""
    if NGINX is None or shutil.which("openssl") is None:
        message = "the proxy tests need nginx and openssl: install them"
        pytest.fail(message) if FULL else pytest.skip(message)
    request = f"openssl req -x509 -newkey rsa:2048 -nodes -subj /CN={PUBLIC_NAME} -keyout key.pem -out certificate.pem"
    subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)

    @contextmanager
    def proxying(address, server=SERVER):
        port = free_port()
        server = server.replace("listen 443", f"listen 127.0.0.1:{port}")
        server = server.replace(":8501", ":" + address.rpartition(":")[2])
        server = server.replace("/etc/ssl/orecast", str(tmp_path))
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        scratch = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
        (tmp_path / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}"
            f"http {{ access_log off; {scratch} {server} }}"
        )
        with subprocess.Popen([NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as process:
            try:
                wait_for_port(process, "127.0.0.1", port)
                yield port
            finally:
                process.kill()

    return proxying


def test_a_visitor_is_a_guest_whatever_host_they_name(proxy, visit, home):
    with serving(home, *OPTIONS) as address, proxy(address) as port:
        for host in (PUBLIC_NAME, "127.0.0.1", "localhost"):
            assert_guest(visit(f"https://{host}:{port}/compare"))


@pytest.mark.parametrize("path", ["/", "/planning/"])
def test_an_editor_shares_a_link_that_works_through_the_proxy(path, proxy, visit, home):
    options, server = OPTIONS, SERVER
    if path != "/":
        options = [*OPTIONS, *documented(r"`(--server.baseUrlPath \w+)`").split()]
        server = SERVER.replace("location /", documented(r"`(location /\w+/)`"))
    with serving(home, *options, secrets=PASSWORDS) as address, proxy(address, server) as port:
        site = f"https://{PUBLIC_NAME}:{port}{path}"
        page = sign_in(visit(f"{site}runs"), "planning", "one")
        value, link = figure(page, "NPV").inner_text(), shared_address(page)
        assert link.startswith(f"{site}?share=")
        shared = visit(link)
        expect(figure(shared, "NPV")).to_have_text(value)
        assert b"Base" in download(shared, "Report")
