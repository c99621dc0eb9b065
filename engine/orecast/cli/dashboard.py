"""`orecast app`."""

import typer

from orecast.files import app_root


def run(context: typer.Context) -> None:
    """Open the dashboard. Options go to Streamlit, such as --server.port 8600."""
    from streamlit.web import cli

    cli.main(["run", str(app_root() / "app.py"), *context.args], prog_name="streamlit")
