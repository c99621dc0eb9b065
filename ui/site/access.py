"""Who this visitor is. docs/hosting.md describes the settings."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

from orecast.errors import InputError, OrecastError
from orecast.inputs.study_file import validated
from orecast.sharing.hosting import check_names, why_hosted
from orecast.sharing.policy import CLAIMS, Access, Doorman, Limits, Role, SignIn, is_local
from ui.common.markdown import plain

# These last as long as the process, which Streamlit's caches need not.
_doorman = Doorman()
_hosted = threading.Event()  # never cleared: secrets that are emptied or removed must not open the app


class Hosting(NamedTuple):
    access: Access | None
    limits: Limits | None  # None on one's own machine
    oidc: bool


def _secrets() -> dict[str, Any]:
    if not any(Path(path).exists() for path in st.get_option("secrets.files")):
        return {}
    return dict(st.secrets.to_dict())


def _read_settings() -> Hosting:
    secrets = _secrets()
    check_names(secrets)
    oidc = "auth" in secrets
    if oidc and set(st.get_option("server.trustedUserHeaders").values()) & set(CLAIMS):
        raise InputError("server.trustedUserHeaders would let a request's headers stand for a sign-in.")
    if not _hosted.is_set() and (setting := why_hosted(secrets, st.get_option)):
        _hosted.set()
        print(f"Orecast is hosted, because of {setting}, so no visitor is local. See docs/hosting.md.", flush=True)
    access = validated(Access, secrets.get("access", {}), "access") if oidc or "access" in secrets else None
    return Hosting(access, validated(Limits, secrets.get("limits", {}), "limits"), oidc)


def _settings() -> Hosting:
    """The same for every visitor. Faulty settings let nobody in, and are not shown to visitors."""
    try:
        return _read_settings()
    except (InputError, OSError, UnicodeDecodeError) as error:
        # Only the key is logged: the rest of the message could quote a password.
        where = str(error).split()[0] if isinstance(error, InputError) else "secrets.toml, which cannot be read as TOML"
        print(f"Orecast lets nobody in, because of a fault in {where}. See docs/hosting.md.", flush=True)
        raise OrecastError("This server's access settings have a fault. Its host will find it in the log.") from None


def hosting() -> Hosting:
    """The settings as they bear on this visitor."""
    settings = _settings()
    if not _hosted.is_set() and is_local(st.get_option("server.address"), st.context.headers.to_dict()):
        return settings._replace(limits=None)
    return settings


def _sign_in(oidc: bool) -> SignIn | None:
    if "sign_in" in st.session_state:
        return st.session_state["sign_in"]
    if oidc and st.user.get("is_logged_in"):
        return SignIn.of_claims(st.user.to_dict())
    return None


def _role(access: Access | None, sign_in: SignIn | None, local: bool) -> Role:
    if access is not None:
        return _doorman.role(access, sign_in)
    return Role.EDITOR if local and not _hosted.is_set() else Role.GUEST


def role() -> Role:
    access, limits, oidc = hosting()
    return _role(access, _sign_in(oidc), local=limits is None)


def role_check() -> Callable[[], None]:
    """A check, for later and from any thread, that this visitor still has the rights that they have now."""
    access, limits, oidc = hosting()
    sign_in, local = _sign_in(oidc), limits is None
    held = _role(access, sign_in, local)

    def check() -> None:
        if held is Role.STRANGER or _role(_settings().access, sign_in, local) < held:
            raise InputError("The visitor's sign-in has ended, or has lost its rights.")

    return check


def can_edit() -> bool:
    return role() is Role.EDITOR


def require_editor() -> None:
    """Call this where the change is made: a hidden button is no guard."""
    if not can_edit():
        raise InputError("Only an editor can do that.")


def sign_in_page() -> None:
    access, _, oidc = hosting()
    assert access is not None  # without it, nobody is a stranger
    st.title("Sign in to Orecast", anchor=False)
    sign_in = _sign_in(oidc)
    if sign_in is not None and (sign_in.password is not None or _doorman.has_ended(access, sign_in)):
        st.info("Your sign-in has ended. Sign in again.")
        sign_in = None
    if sign_in is not None:
        st.warning(plain(f"{st.user.get('email', 'This account')} has no access here. Ask the host to add it."))
        sign_out_button()
    elif oidc:
        st.button(
            "Sign in with your organisation", type="primary", on_click=st.login, help="Go to your identity provider."
        )
    if access.users:
        with st.form("password_form", width=360):
            name = st.text_input("Name", autocomplete="username", help="As the host gave it to you.")
            password = st.text_input("Password", type="password", autocomplete="current-password")
            if st.form_submit_button("Sign in"):
                st.session_state["sign_in"] = _doorman.admit(access, name.strip(), password)
                st.rerun()


def sign_out_button() -> None:
    access, _, oidc = hosting()
    if access is None or not st.button("Sign out", icon=":material/logout:", type="tertiary", help="End this session."):
        return
    if sign_in := _sign_in(oidc):
        _doorman.sign_out(sign_in)
    st.session_state.clear()
    if oidc and st.user.get("is_logged_in"):
        st.logout()
        st.stop()
    st.rerun()
