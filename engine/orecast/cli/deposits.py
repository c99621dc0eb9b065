"""`orecast import`."""

from pathlib import Path
from typing import Annotated

import typer

from orecast import text


def import_deposit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The block model.")],
    name: Annotated[str, typer.Option(help="What to call it in the workspace.")],
) -> None:
    """Store a block model in the workspace."""
    from orecast.reading.reader import read_deposit
    from orecast.store.workspace import Workspace

    deposit = read_deposit(file, name=name)
    Workspace().add_deposit(deposit)
    print(f"Imported '{name}': {text.count(deposit.blocks, 'block')}, {text.count(deposit.scenarios, 'scenario')}.")
