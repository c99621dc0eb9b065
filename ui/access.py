"""Who this visitor is. docs/hosting.md describes the settings."""

from pathlib import Path
from typing import Any, NamedTuple

import streamlit as st

from orecast.errors import InputError, OrecastError
from orecast.inputs.study_file import validated
from orecast.sharing.policy import Access, Doorman, Limits, Role, is_local
from ui.markdown import plain


class Hosting(NamedTuple):
    access: Access | None
    limits: Limits | None  # None on one's own machine
    oidc: bool


def _secrets() -> dict[str, Any]:
    if not any(Path(path).exists() for path in st.get_option("secrets.files")):
        return {}
    return dict(st.secrets.to_dict())


def hosting() -> Hosting:
    """Faulty settings let nobody in, and are not shown to visitors."""
    try:
        secrets = _secrets()
        guarded = "access" in secrets or "auth" in secrets
        access = validated(Access, secrets.get("access", {}), "access") if guarded else None
        own = not guarded and "limits" not in secrets and _local()
        return Hosting(
            access, None if own else validated(Limits, secrets.get("limits", {}), "limits"), "auth" in secrets
        )
    except (InputError, FileNotFoundError) as error:
        # Only the key is logged: the rest of the message could quote a password.
        where = str(error).split()[0] if isinstance(error, InputError) else "its TOML"
        print(f"Orecast lets nobody in, because secrets.toml has a fault in {where}. See docs/hosting.md.", flush=True)
        raise OrecastError("This server's access settings have a fault. Its host will find it in the log.") from None


def _local() -> bool:
    return is_local(st.get_option("server.address"), st.context.headers.to_dict())


def role() -> Role:
    access, _, oidc = hosting()
    if access is None:
        return Role.EDITOR if _local() else Role.GUEST
    if oidc and st.user.get("is_logged_in"):
        unverified = str(st.user.get("email_verified")).lower() == "false"
        return Role.STRANGER if unverified else access.role_of_email(str(st.user.get("email", "")))
    return (
        access.role_of_user(st.session_state["signed_in_as"]) if "signed_in_as" in st.session_state else Role.STRANGER
    )


def can_edit() -> bool:
    return role() is Role.EDITOR


def require_editor() -> None:
    """Call this where the change is made: a hidden button is no guard."""
    if not can_edit():
        raise InputError("Only an editor can do that.")


@st.cache_resource(show_spinner=False)
def _doorman() -> Doorman:
    return Doorman()


def sign_in_page() -> None:
    access, _, oidc = hosting()
    st.title("Sign in to Orecast", anchor=False)
    if oidc and st.user.get("is_logged_in"):
        st.warning(plain(f"{st.user.get('email', 'This account')} has no access here. Ask the host to add it."))
        sign_out_button()
    elif oidc:
        st.button(
            "Sign in with your organisation", type="primary", on_click=st.login, help="Go to your identity provider."
        )
    if access and access.users:
        with st.form("sign_in", width=360):
            name = st.text_input("Name", autocomplete="username", help="As the host gave it to you.")
            password = st.text_input("Password", type="password", autocomplete="current-password")
            if st.form_submit_button("Sign in"):
                _doorman().admit(access, name.strip(), password)
                st.session_state["signed_in_as"] = name.strip()
                st.rerun()


def sign_out_button() -> None:
    access, _, oidc = hosting()
    if access is not None and st.button(
        "Sign out", icon=":material/logout:", type="tertiary", help="End this session."
    ):
        st.session_state.clear()
        st.logout() if oidc and st.user.get("is_logged_in") else st.rerun()
