"""One plan, in the format that a file's suffix names."""

from collections.abc import Callable

from orecast import text
from orecast.errors import InputError
from orecast.inputs.demos import DEMOS
from orecast.inputs.deposit import Deposit
from orecast.outcome.result import Result
from orecast.reading.own_rows import OwnRows
from orecast.sharing.take_home.omf import model_omf
from orecast.sharing.take_home.pit_surfaces import pit_dxf
from orecast.sharing.take_home.rows import merged_rows, rows_csv, rows_parquet
from orecast.simulation.scenario_deposit import A_GRID
from orecast.tick import Tick

ROW_FORMATS = {".csv": rows_csv, ".parquet": rows_parquet}
OTHER_FORMATS: dict[str, Callable[[Result, Tick], bytes]] = {".dxf": pit_dxf, ".omf": model_omf}


def check_suffix(suffix: str) -> None:
    known = [*ROW_FORMATS, *OTHER_FORMATS]
    if suffix not in known:
        raise InputError(f"The file's suffix chooses its format, and '{suffix}' is none of {text.listed(known)}.")


def came_from_a_file(deposit: Deposit) -> bool:
    """Orecast itself made the blocks of a demo, and of a grid around drill holes."""
    return not (deposit.name in DEMOS or deposit.synthetic or deposit.made.get("model") == A_GRID)


def exported(result: Result, suffix: str, rows: OwnRows | None = None, tick: Tick = lambda *_: None) -> bytes:
    """Without the user's own `rows`, a table has one for each of the deposit's blocks."""
    assert result.deposit is not None
    check_suffix(suffix)
    if suffix in OTHER_FORMATS:
        return OTHER_FORMATS[suffix](result, tick)
    tick("Writing the rows", 0.0)
    return ROW_FORMATS[suffix](rows or merged_rows(result.deposit), result)
