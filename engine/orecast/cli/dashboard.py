"""`orecast app`."""

import os
from typing import Annotated

import typer

from orecast.files import app_root
from orecast.sharing.hosting import SWITCH


def run(
    context: typer.Context,
    hosted: Annotated[
        bool, typer.Option("--hosted", help="Others can reach this server: take no visitor for its owner.")
    ] = False,
) -> None:
    """Open the dashboard. Other options go to Streamlit, such as --server.port 8600."""
    from streamlit.web import cli

    if hosted:
        os.environ[SWITCH] = "1"
    _stop_address_lookups()
    cli.main(["run", str(app_root() / "app.py"), *context.args], prog_name="streamlit")


def _stop_address_lookups() -> None:
    """Keep Streamlit from turning to outside hosts to learn this machine's addresses.

    It does so for its greeting, and again when a request comes from an origin that it does not know. No option
    stops the second. Both take None for "not known".
    """
    from streamlit import net_util

    net_util.get_external_ip = lambda: None  # type: ignore[assignment]
    net_util.get_internal_ip = lambda: None
