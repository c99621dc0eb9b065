"""The hosting switch, faults in the settings, and the life of a sign-in."""

import json
import re
import subprocess
import sys
import threading
import time
import tomllib
from types import SimpleNamespace

import pytest
import streamlit as st

from orecast import OrecastError
from orecast.sharing.policy import Access, Doorman, Role, SignIn
from tests.conftest import ROOT
from ui.site import access

AUTH = '[access]\neditors = ["plan@example.com"]\n[auth]\nclient_id = "orecast"'
OTHER_APPS = 'api_key = "x"\naccess_key = "x"\nhost = "x"\n[database]\npassword = "x"\n[connections.db]\nurl = "x"'
HOUR = 3600


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Set up a server on localhost, and a request to it that looks local in every way."""
    common, own = tmp_path / ".streamlit/secrets.toml", tmp_path / "secrets.toml"
    common.parent.mkdir()
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.delenv("ORECAST_HOSTED", raising=False)

    def set_up(secrets=None, options=None, in_home=False, user=None):
        if secrets is not None:
            (common if in_home else own).write_text(secrets)
        chosen = {"server.address": "localhost", "secrets.files": [str(common), str(own)]} | (options or {})
        streamlit = SimpleNamespace(
            get_option=lambda name: chosen[name] if name in chosen else st.get_option(name),
            secrets=SimpleNamespace(to_dict=lambda: tomllib.loads(secrets)),
            context=SimpleNamespace(headers=SimpleNamespace(to_dict=lambda: {"Host": "127.0.0.1"})),
            user=SimpleNamespace(get=(user or {}).get, to_dict=lambda: user),
            session_state={},
        )
        monkeypatch.setattr(access, "st", streamlit)
        monkeypatch.setattr(access, "_hosted", threading.Event())

    return set_up


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"secrets": "# nothing yet"},
        {"secrets": OTHER_APPS, "in_home": True},
        {"options": {"server.address": "::1", "server.headless": True, "server.allowedHosts": ["localhost"]}},
    ],
)
def test_ones_own_machine_needs_no_setting(settings, server):
    server(**settings)
    assert access.role() is Role.EDITOR and access.hosting().limits is None


@pytest.mark.parametrize(
    "settings",
    [
        {"secrets": "hosted = true"},
        {"secrets": "hosted = true", "in_home": True},
        {"secrets": "[limits]"},
        {"secrets": "[limits]", "in_home": True},
        {"secrets": "Hosted = true"},
        {"secrets": OTHER_APPS},
        *({"options": {"server.address": address}} for address in ("0.0.0.0", "::", None, "unix:///run/orecast")),
        {"options": {"server.baseUrlPath": "planning"}},
        {"options": {"server.sslCertFile": "certificate.pem"}},
        {"options": {"server.corsAllowedOrigins": ["https://orecast.example.com"]}},
        {"options": {"server.allowedHosts": ["127.0.0.1", "orecast.example.com"]}},
        {"options": {"server.trustedUserHeaders": {"X-User": "email"}}},
        {"options": {"server.enableCORS": False}},
        {"options": {"server.enableXsrfProtection": False}},
        {"options": {"browser.serverAddress": "orecast.example.com"}},
        {"options": {"browser.serverPort": 443}},
    ],
    ids=str,
)
def test_under_any_hosting_setting_no_request_is_local(settings, server):
    server(**settings)
    assert access.role() is Role.GUEST and access.hosting().limits is not None


@pytest.mark.parametrize(("value", "role"), [("1", Role.GUEST), ("true", Role.GUEST), ("0", Role.EDITOR)])
def test_the_switch_in_the_environment(value, role, server, monkeypatch):
    server()
    monkeypatch.setenv("ORECAST_HOSTED", value)
    assert access.role() is role


@pytest.mark.parametrize("in_home", [False, True])
@pytest.mark.parametrize(
    "secrets",
    [
        *(f"[{table}]" for table in ("Access", "ACCESS", "acess", "acces", "accses", "Auth", "limit", "Limits")),
        '[acess.users.board]\npassword = "hunter2"',
        '[users.board]\npassword = "hunter2"',
        '[permissions]\neditors = ["plan@example.com"]',
        '[orecast.access]\neditors = ["plan@example.com"]',
        '[atuh]\ncookie_secret = "hunter2"',
        'editors = ["plan@example.com"]',
        "[access]\n[Limits]\nseconds = 5",
        '[access]\neditor = ["plan@example.com"]',
        '[access.users.board]\npassword = ["hunter2"]',
        "[access]\nhours = 0",
        'access = "hunter2"',
        "hosted = false",
    ],
)
def test_a_mistyped_setting_lets_nobody_in_and_no_password_is_logged(secrets, in_home, server, capsys):
    server(secrets, in_home=in_home)
    with pytest.raises(OrecastError, match="have a fault"):
        access.role()
    log = capsys.readouterr().out
    assert "lets nobody in" in log and "hunter2" not in log


def test_headers_cannot_stand_for_an_oidc_sign_in(server):
    server(AUTH, {"server.trustedUserHeaders": {"X-User": "email"}})
    with pytest.raises(OrecastError, match="have a fault"):
        access.role()


def test_the_documented_settings_work_beside_those_of_other_apps(server):
    (secrets,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/hosting.md").read_text(encoding="utf-8"), re.DOTALL)
    server(secrets + '[connections.db]\npassword = "x"')
    assert access.role() is Role.STRANGER
    assert access.hosting().access.hours == Access().hours


@pytest.mark.parametrize(
    ("age", "claims", "role"),
    [
        (0, {}, Role.EDITOR),
        (7.9 * HOUR, {}, Role.EDITOR),
        (8.1 * HOUR, {}, Role.STRANGER),
        (29 * 24 * HOUR, {}, Role.STRANGER),
        (0, {"iat": None}, Role.STRANGER),
        (0, {"email_verified": False}, Role.STRANGER),
    ],
)
def test_an_oidc_sign_in_lasts_eight_hours(age, claims, role, server):
    server(AUTH, user={"is_logged_in": True, "email": "plan@example.com", "iat": time.time() - age} | claims)
    assert access.role() is role


def test_a_right_is_checked_again_when_it_is_used(server, monkeypatch):
    now = time.time()
    server(AUTH, user={"is_logged_in": True, "email": "plan@example.com", "iat": now})
    check = access.role_check()
    check()
    monkeypatch.setattr("orecast.sharing.policy.time", SimpleNamespace(time=lambda: now + 9 * HOUR))
    with pytest.raises(OrecastError, match="has ended"):
        check()


def test_a_password_sign_in_ends_with_its_hours_its_password_or_a_sign_out():
    doorman, settings = Doorman(), Access(users={"board": {"password": "right"}}, hours=2)
    sign_in = doorman.admit(settings, "board", "right")
    assert doorman.role(settings, sign_in) is Role.VIEWER
    assert doorman.role(settings, SignIn("board", time.time() - 3 * HOUR, "right")) is Role.STRANGER
    assert doorman.role(Access(users={"board": {"password": "new"}}), sign_in) is Role.STRANGER
    assert doorman.role(Access(), sign_in) is Role.STRANGER
    doorman.sign_out(sign_in)
    assert doorman.role(settings, sign_in) is Role.STRANGER


# Starts no server and opens no socket: it runs Streamlit's greeting and its origin check, and counts their attempts.
LOOKUPS = """
import runpy, sys
from unittest import mock
from streamlit.web import bootstrap
from streamlit.web.server import server_util

def run(script, is_hello, *arguments, **options):
    with mock.patch("requests.get", side_effect=OSError) as get, mock.patch("socket.socket") as socket:
        socket.return_value.__enter__.return_value.connect.side_effect = OSError
        bootstrap._print_url(is_hello)
        assert not server_util.is_url_from_allowed_origins("https://elsewhere.example.com")
    print("attempts:", get.call_count + socket.call_count)

bootstrap.run = run
del sys.argv[0]
runpy.run_module(sys.argv[0], run_name="__main__")
"""


def lookups(*command):
    output = subprocess.run([sys.executable, "-c", LOOKUPS, *command], capture_output=True, text=True, check=True)
    return int(re.search(r"attempts: (\d+)", output.stdout)[1])


def test_the_docker_command_is_hosted_and_looks_up_no_address():
    dockerfile = (ROOT / "Dockerfile").read_text()
    assert re.search(r"^ENV .*\bORECAST_HOSTED=1\b", dockerfile, re.MULTILINE)
    command = json.loads(dockerfile.partition("\nCMD ")[2])
    assert lookups(*command) == 0
    assert lookups("streamlit", "run", str(ROOT / "app.py"), *command[2:]) > 0  # so the mocks do see a look-up
