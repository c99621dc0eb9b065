"""Reading a bundle. What it holds is stored for good and shown to others, so all of it is checked first."""

import io
import json
import zipfile
from collections.abc import Callable
from dataclasses import fields
from datetime import datetime
from functools import partial
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, NaiveDatetime

from orecast.errors import InputError
from orecast.inputs.block_column import NO_CATEGORY
from orecast.inputs.deposit import Deposit, Source
from orecast.inputs.study import PeriodName
from orecast.inputs.table import MASS_FRACTION
from orecast.model.schedule import Schedule
from orecast.outcome.outcome import Window
from orecast.outcome.picture import Picture
from orecast.outcome.result import Result
from orecast.outcome.scatter import Scatter
from orecast.outcome.value.cash_flow import Terms, terms_of
from orecast.reading import limits
from orecast.solver.search import Options
from orecast.store.deposit_rows import deposit_from

FORMAT = 2
_DAMAGED = "This is not an Orecast bundle, or it is damaged. Export it again."
# A zip may unpack to this many bytes, or to this many times its own size. Real bundles stay far below both.
_ALWAYS_ROOM, _MOST_COMPRESSION = 10**8, 500
_INTEGERS, _NUMBERS = "iu", "iuf"  # NumPy's kinds
_ADAPTIVE_FIELDS = (
    "ore_mined",
    "stockpiled_by_scenario",
    "reclaimed_by_scenario",
    "stock_by_scenario",
    "poorest_grade",
)

Load = Callable[[str], Any]  # an array of one folder, by name
_Length = Annotated[FiniteFloat, Field(gt=0)]


class BundledRun(NamedTuple):
    id: str
    name: str
    note: str
    created: datetime
    deposit: Deposit  # one object for all the runs on a deposit
    result: Result


class _Part(BaseModel):
    """The types in a part of the manifest. Keys that are not listed are left to those who read them."""

    model_config = ConfigDict(strict=True, extra="ignore")


class _Column(_Part):
    name: str
    categories: list[str] | None


class _Details(_Part):
    name: str
    block_size: tuple[_Length, _Length, _Length]
    units: dict[str, str]
    synthetic: bool
    rotation: FiniteFloat
    zone_names: list[str]
    warnings: list[str]
    made: dict[str, Any] = {}
    scenarios: dict[str, int]
    attributes: dict[str, str] = {}
    columns: list[_Column] = []
    source_units: dict[str, str] = {}
    dismissed: list[str] = []


class _Outcome(_Part):
    plants: list[str]
    elements: list[str]
    grade_units: list[str]
    metal_units: dict[str, str]
    windows: list[Window]
    planned: bool
    optimised: int
    breaches: list[str]
    period_name: PeriodName | None = None
    finance: Terms | None = None


class _Record(_Part):
    objective: FiniteFloat
    bound: FiniteFloat | None
    block_bound: FiniteFloat | None = None
    free_objective: FiniteFloat | None = None
    seconds: FiniteFloat
    warnings: list[str]
    warm_started: bool
    start_settings: list[str] | None
    version: str
    history: list[tuple[float, float | None, float | None]]
    options: Options
    source: Source
    outcome: _Outcome
    scatter: Scatter | None = None
    picture: Picture | None = None


class _Run(_Part):
    id: Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]
    name: str
    note: str
    created: NaiveDatetime
    deposit: _Details | None = None
    record: _Record


class _Manifest(_Part):
    format: Annotated[int, Field(ge=1)]
    deposits: dict[str, _Details]
    runs: list[_Run]


def read_bundle(content: bytes) -> list[BundledRun]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            room = min(limits.MOST_BYTES, max(_ALWAYS_ROOM, _MOST_COMPRESSION * len(content)))
            limits.check(size, room, "The bundle's unpacked size in bytes", "Bundle fewer runs.")
            return _runs_in(archive)
    except InputError:
        raise
    except MemoryError:
        raise InputError("This bundle is damaged, or needs more memory than there is. Bundle fewer runs.") from None
    except Exception as error:
        # On damaged bytes, zipfile, its codecs and NumPy raise a dozen types that they do not document.
        raise InputError(_DAMAGED) from error


def _runs_in(archive: zipfile.ZipFile) -> list[BundledRun]:
    def load(folder: str, name: str) -> Any:
        return np.lib.format.read_array(io.BytesIO(archive.read(f"{folder}/{name}.npy")), allow_pickle=False)

    written = archive.read("manifest.json")
    manifest = json.loads(written)
    if manifest["format"] > FORMAT:
        raise InputError(
            f"The bundle has format {manifest['format']}, and this Orecast reads up to {FORMAT}. Upgrade Orecast."
        )
    checked = _Manifest.model_validate_json(written)
    _require(len({run.id for run in checked.runs}) == len(checked.runs), "each run is listed once")

    by_hash = {key: _deposit(details, partial(load, key)) for key, details in manifest["deposits"].items()}
    by_hash_and_name = {(key, deposit.name): deposit for key, deposit in by_hash.items()}
    runs = []
    for run, entry in zip(checked.runs, manifest["runs"], strict=True):
        key = run.record.source.content_hash
        deposit = by_hash[key]
        if run.deposit is not None:
            if (key, run.deposit.name) not in by_hash_and_name:
                by_hash_and_name[key, run.deposit.name] = _with_details(deposit, entry["deposit"])
            deposit = by_hash_and_name[key, run.deposit.name]
        _require(deposit.content_hash == key, "the blocks match their hash")
        result = _result(entry["record"], deposit, partial(load, run.id))
        runs.append(BundledRun(run.id, run.name, run.note, run.created, deposit, result))
    return runs


def _deposit(details: dict[str, Any], load: Load) -> Deposit:
    grades = {element: load(f"grade-{n}") for n, element in enumerate(details["scenarios"])}
    xyz, cell, tonnes, zone = (load(name) for name in ("xyz", "cell", "tonnes", "zone"))
    column_values = []
    for position, column in enumerate(details.get("columns", [])):
        values = load(f"column-{position}")
        _check_column(values, len(tonnes), column["categories"])
        column_values.append(values)
    deposit = deposit_from(details["name"], details, xyz, cell, tonnes, zone, grades, load, column_values)
    _check_details(deposit, details)

    # The hash covers the values, but not their shapes and types, and whoever made the bundle made the hash too.
    blocks = deposit.blocks
    _require(blocks > 0 and set(deposit.units.values()) <= set(MASS_FRACTION), "it has blocks, and known units")
    _check_array(xyz, (blocks, 3), _NUMBERS)
    _check_indices(cell, (blocks, 3), limits.MOST_CELLS)
    _require(np.prod(cell.max(axis=0) + 1.0) <= limits.MOST_CELLS, "the grid fits in memory")
    _check_array(tonnes, (blocks,), _NUMBERS)
    _require(tonnes.min() >= 0 and tonnes.max() > 0, "the blocks have weight")
    for element, scenarios in details["scenarios"].items():
        _require(scenarios > 0, "each element has grades")
        _check_array(grades[element], (blocks, scenarios), _NUMBERS)
    if deposit.zone is not None:
        _check_indices(zone, (blocks,), len(deposit.zone_names))
    for attribute in deposit.attributes.values():
        _check_array(attribute.values, (blocks,), _NUMBERS)
    return deposit


def _with_details(deposit: Deposit, details: dict[str, Any]) -> Deposit:
    """Another deposit with the same blocks."""
    twin = deposit_from(
        details["name"],
        details,
        xyz=deposit.xyz,
        cell=deposit.cell,
        tonnes=deposit.tonnes,
        zone=np.zeros(deposit.blocks, np.int32) if deposit.zone is None else deposit.zone,
        grades={element: deposit.grades[element] for element in details["scenarios"]},
        attribute=lambda role: deposit.attributes[role].values,
        column_values=[deposit.columns[column["name"]].values for column in details.get("columns", [])],
    )
    _check_details(twin, details)
    for name, column in twin.columns.items():
        _require(column.categories == deposit.columns[name].categories, "the same blocks have the same categories")
    return twin


def _check_details(deposit: Deposit, details: dict[str, Any]) -> None:
    """What the hash does not cover."""
    _require(len(deposit.columns) == len(details.get("columns", [])), "each column is listed once")
    _require(set(deposit.source_units.values()) <= set(MASS_FRACTION), "the source's units are known")


def _check_column(values: Any, blocks: int, categories: list[str] | None) -> None:
    _require(values.shape == (blocks,), "a column has a value for each block")
    if categories is None:
        _require(values.dtype.kind in _NUMBERS and values.dtype.itemsize <= 8, "a column of numbers has its type")
        # The hash takes infinity for unknown.
        _require(not np.isinf(values).any(), "a number is finite or unknown")
    else:
        _require(values.dtype.kind in _INTEGERS, "a column of categories has its type")
        _require(len(set(categories)) == len(categories), "each category is listed once")
        _require(values.min() >= NO_CATEGORY and values.max() < len(categories), "a category is one of those listed")


def _result(record: dict[str, Any], deposit: Deposit, load: Load) -> Result:
    schedule = Schedule(*(load(column.name) for column in fields(Schedule)))
    try:
        result = Result.from_record(record, schedule, deposit)
    except InputError as error:
        raise InputError(f"A run in this bundle is damaged, or needs a newer Orecast. {error}") from None
    assert result.study is not None and result.source is not None
    rows, periods = (len(schedule),), result.study.schedule.periods
    _check_indices(schedule.block, rows, deposit.blocks)
    _check_indices(schedule.period, rows, periods)
    _check_indices(schedule.destination, rows, len(result.study.destinations))
    _check_indices(schedule.process_period, rows, periods)
    _check_array(schedule.fraction, rows, _NUMBERS)
    _require(result.source.blocks == deposit.blocks, "the run is of these blocks")
    _require(result.phase is None or len(result.phase) == deposit.blocks, "each block has a phase")
    _require(all(len(column) == periods for column in result.scatter or ()), "the scatter is by period")
    for rows_of_periods in result.picture[:2] if result.picture else ():
        _require(np.array(rows_of_periods).ndim == 2, "a picture is a grid")
    _check_outcome(result, periods)
    json.dumps(result.summary(), allow_nan=False)
    return result


def _check_outcome(result: Result, periods: int) -> None:
    outcome = result.outcome
    assert outcome is not None and result.study is not None
    plants, scenarios = len(outcome.plants), outcome.scenarios
    _require(outcome.plants == list(result.study.plants), "the figures are of the study's plants")
    _require(0 < outcome.optimised <= scenarios, "some of the scenarios were planned for")
    _require(len(outcome.grade_units) == len(outcome.elements), "each element has a unit")
    for window in outcome.windows:
        _require(window.plant in outcome.plants and window.element in outcome.elements, "a window is of a grade")
    shapes = {
        **dict.fromkeys(("discount", "rock"), (periods,)),
        **dict.fromkeys(("min_feed", "stockpiled", "reclaimed"), (plants, periods)),
        **dict.fromkeys(("cash", "capped_cash", "penalty"), (periods, scenarios)),
        "feed": (plants, periods, scenarios),
        "content": (len(outcome.elements), plants, periods, scenarios),
        "metal": (len(outcome.metal_units), periods, scenarios),
    }
    for name, shape in shapes.items():
        _check_array(getattr(outcome, name), shape, _NUMBERS)
    if outcome.path_cash is not None:
        _require(result.study.market is not None, "price paths come with a market")
        _check_array(outcome.path_cash, (periods, getattr(result.study.market, "paths", 0)), _NUMBERS)
    if outcome.deck_cash is not None:
        _check_array(outcome.deck_cash, (periods, scenarios), _NUMBERS)
    terms = terms_of(result.study)
    same_terms = terms is not None and outcome.finance is not None and np.allclose(terms, outcome.finance)
    _require(same_terms or terms is outcome.finance, "its capital and tax are the study's")
    # These two are infinite where there is no limit.
    _require(outcome.mining_capacity.shape == (periods,), "the mining capacity is by period")
    _require(outcome.plant_capacity.shape == (plants, periods), "the plants' capacity is by period")
    by_scenario = [getattr(outcome, name) for name in _ADAPTIVE_FIELDS]
    if any(array is not None for array in by_scenario):
        shaped = all(getattr(array, "shape", None) == outcome.feed.shape for array in by_scenario)
        _require(shaped, "what the plants chose is by plant, period and scenario")
    if outcome.groups is not None or outcome.mined is not None:
        groups = outcome.groups or []
        _require(all([*map(type, names)] == [str, str] for names in groups), "a group has a column and a category")
        shape = (3, len(groups), 1 + 2 * len(outcome.elements), 1 + plants, periods + 1)
        _require(getattr(outcome.mined, "shape", None) == shape, "what is mined is by group, stream and period")


def _check_array(array: Any, shape: tuple[int, ...], kinds: str) -> None:
    _require(array.shape == shape, "an array has its shape")
    # The workspace takes no numbers that are byte-swapped, of half precision or of more than double.
    storable = array.dtype.isnative and array.dtype != np.float16 and array.dtype.itemsize <= 8
    _require(array.dtype.kind in kinds and storable, "an array has its type")
    _require(bool(np.isfinite(array).all()), "an array is finite")


def _check_indices(array: Any, shape: tuple[int, ...], count: int) -> None:
    _check_array(array, shape, _INTEGERS)
    _require(bool(((array >= 0) & (array < count)).all()), "an index is in range")


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise ValueError(f"It is not so that {rule}.")
