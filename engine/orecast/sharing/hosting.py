"""Whether the dashboard is hosted. That follows from the host's settings alone, and never from a request."""

import difflib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from orecast.errors import InputError

SWITCH = "ORECAST_HOSTED"
LOOPBACK = ("localhost", "127.0.0.1", "::1")
TABLES = ("access", "auth", "limits")
# Keys that betray one of our tables under any name. Other apps' secrets have a `password` or a `client_id` too.
_OUR_KEYS = {"editors", "viewers", "users", "cookie_secret", "server_metadata_url", "solvers"}
_LIKENESS = 0.8  # takes `acess` and `accses` for `access`, but not `access_key`


def why_hosted(secrets: Mapping[str, Any], option: Callable[[str], Any]) -> str | None:
    """The first setting that says that others can reach the app, if any does. `option` gives Streamlit's options."""
    signs = {
        SWITCH: os.environ.get(SWITCH, "") not in ("", "0"),
        "secrets.toml": _has_settings(secrets, option("secrets.files")),
        "server.address": option("server.address") not in LOOPBACK,
        "server.baseUrlPath": option("server.baseUrlPath").strip("/"),
        "server.sslCertFile": option("server.sslCertFile"),
        "server.corsAllowedOrigins": option("server.corsAllowedOrigins"),
        "server.allowedHosts": set(option("server.allowedHosts")) - set(LOOPBACK),
        "server.trustedUserHeaders": option("server.trustedUserHeaders"),
        "server.enableCORS": not option("server.enableCORS"),
        "server.enableXsrfProtection": not option("server.enableXsrfProtection"),
        "browser.serverAddress": option("browser.serverAddress") not in LOOPBACK,
        "browser.serverPort": option("browser.serverPort") != option("server.port"),
    }
    return next((setting for setting, present in signs.items() if present), None)


def _has_settings(secrets: Mapping[str, Any], files: list[str]) -> bool:
    """Every Streamlit app reads the home folder's secrets, so there only our own names count."""
    if any(name in secrets for name in ("hosted", *TABLES)):
        return True
    common = Path.home() / ".streamlit" / "secrets.toml"
    return bool(secrets) and any(path != common and path.exists() for path in map(Path, files))


def check_names(secrets: Mapping[str, Any]) -> None:
    """Refuse a mistyped or misplaced setting, which would otherwise leave the app more open than its host meant."""
    if secrets.get("hosted", True) is not True:
        raise InputError("hosted can only be true. On your own machine, remove it.")
    for name, value in secrets.items():
        if name not in TABLES and _looks_like_a_setting(name, value):
            raise InputError(f"{name} is not a setting. The tables are {', '.join(TABLES)}.")


def _looks_like_a_setting(name: str, value: Any) -> bool:
    name = name.strip().lower()
    if name in _OUR_KEYS or difflib.get_close_matches(name, TABLES, cutoff=_LIKENESS):
        return True
    if not isinstance(value, Mapping):
        return False
    return any(key.lower() in _OUR_KEYS or key.lower() == "access" for key in value)
