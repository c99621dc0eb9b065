"""Every Arrow type that a Parquet file can hold, as a column that is used and as one that is not."""

import datetime
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from orecast import InputError, read_deposit
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.simulation_options import SimulationOptions
from orecast.reading.holes import GRADE, is_hole_table, read_holes

CELLS = np.argwhere(np.ones((2, 2, 2)))
BLOCKS = dict(zip("xyz", (CELLS * 10.0 + 5).T, strict=True)) | {"tonnes": np.full(8, 2700.0), "cu": np.full(8, 0.5)}
WHOLE = [1, 2] * 4
HALVES = [0.5, 2.25] * 4
WORDS = [str(value) for value in HALVES]
DAYS = [datetime.datetime(2020, 1, day) for day in WHOLE]


def of_types(values, *kinds):
    return {str(kind): pa.array(values, kind) for kind in kinds}


INTEGERS = of_types(WHOLE, *(pa.type_for_alias(f"{sign}int{bits}") for sign in ("", "u") for bits in (8, 16, 32, 64)))
FRACTIONS = {
    **of_types(np.array(HALVES, np.float16), pa.float16()),
    **of_types(HALVES, pa.float32(), pa.float64()),
    **of_types([Decimal(word) for word in WORDS], pa.decimal32(5, 2), pa.decimal64(12, 2), pa.decimal128(38, 30)),
    **of_types([Decimal(word) for word in WORDS], pa.decimal256(10, 2), pa.decimal256(76, 60)),
    **of_types(WORDS, pa.string(), pa.large_string(), pa.string_view()),
    **of_types([word.encode() for word in WORDS], pa.binary(), pa.large_binary(), pa.binary_view()),
    **of_types([b"0.50", b"2.25"] * 4, pa.binary(4)),
    "dictionary of text": pa.array(WORDS).dictionary_encode(),
    "dictionary of numbers": pa.array(HALVES).dictionary_encode(),
    "json": pa.array(WORDS, pa.json_()),
}
LABELS = {
    **of_types(DAYS, *(pa.timestamp(unit) for unit in ("s", "ms", "us", "ns")), pa.timestamp("us", "Asia/Tokyo")),
    **of_types([day.date() for day in DAYS], pa.date32(), pa.date64()),
    **of_types(WHOLE, pa.time32("s"), pa.time32("ms"), pa.time64("us"), pa.duration("s"), pa.duration("us")),
    **of_types([1000 * number for number in WHOLE], pa.time64("ns"), pa.duration("ns")),
    "uuid": pa.array([bytes([number]) * 16 for number in WHOLE], pa.uuid()),
    "bytes": pa.array([b"\xff\x00", b"\xfe"] * 4),
    "text that is not UTF-8": pa.array([b"\xf3xido", b"s\xfalfuro"] * 4).view(pa.string()),
    "zone that does not exist": pa.array(WHOLE, pa.timestamp("s", "Nowhere/Else")),
}
FLAGS = {"bool": pa.array([True, False] * 4), "bool8": pa.array([1, 0] * 4, pa.int8()).cast(pa.bool8())}
FAR_TIMES = {
    "far microseconds": pa.array([2**63 - 2, 2 - 2**63] * 4, pa.timestamp("us")),
    "far nanoseconds": pa.array([2**63 - 2, 2 - 2**63] * 4, pa.timestamp("ns")),
    "far days": pa.array([2**31 - 2, 2 - 2**31] * 4, pa.date32()),
}
OUT_OF_RANGE = of_types([2**62] * 8, pa.timestamp("ms"), pa.duration("s"), pa.time64("us"))
PAIRS = [[1.0, 2.0]] * 8
NESTED = {
    **of_types(PAIRS, pa.list_(pa.float64()), pa.large_list(pa.float64()), pa.list_(pa.float64(), 2)),
    **of_types(PAIRS, pa.list_view(pa.float64()), pa.large_list_view(pa.float64())),
    **of_types([[Decimal(1)]] * 8, pa.list_(pa.decimal256(50, 2))),
    "struct": pa.array([{"low": 1.0, "high": 2.0}] * 8),
    "map": pa.array([[("low", 1.0)]] * 8, pa.map_(pa.string(), pa.float64())),
    "tensor": pa.FixedShapeTensorArray.from_numpy_ndarray(np.array(PAIRS)),
}
PLAIN = INTEGERS | FRACTIONS | LABELS | FLAGS | FAR_TIMES | {"null": pa.nulls(8)}


@pytest.fixture
def saved(tmp_path):
    def save(columns, name="model.parquet"):
        parquet.write_table(pa.table(columns), tmp_path / name, row_group_size=3)
        return tmp_path / name

    return save


def read(path, **options):
    return read_deposit(path, units={"cu": "%"}, **options)


def test_columns_that_are_not_used_change_no_block(saved):
    others = {f"other {chr(0x4E00 + index)}": column for index, column in enumerate((PLAIN | NESTED).values())}
    deposit = read(saved(others | BLOCKS))
    assert deposit.columns and replace(deposit, columns={}).content_hash == read(saved(BLOCKS)).content_hash


@pytest.mark.parametrize("kind", INTEGERS | FRACTIONS)
def test_numbers_are_read_as_grades(saved, kind):
    deposit = read(saved(BLOCKS | {"cu": PLAIN[kind]}))
    assert deposit.grades["cu"][:, 0].tolist() == (WHOLE if kind in INTEGERS else HALVES)


@pytest.mark.parametrize("kind", INTEGERS | FRACTIONS | LABELS | FLAGS | FAR_TIMES)
def test_plain_values_are_read_as_zones(saved, kind):
    zone = read(saved(BLOCKS | {"zone": PLAIN[kind]})).zone
    assert zone.tolist() in ([0, 1] * 4, [1, 0] * 4)


@pytest.mark.parametrize("kind", LABELS | FAR_TIMES)
def test_a_label_is_refused_as_a_grade(saved, kind):
    with pytest.raises(InputError, match=r"line 1: .* in the column 'cu' is not a number"):
        read(saved(BLOCKS | {"cu": PLAIN[kind]}))


@pytest.mark.parametrize("kind", ["halffloat", "decimal256(76, 60)", "dictionary of text", "string_view", "null"])
def test_an_empty_cell_is_missing(saved, kind):
    column = pa.concat_arrays([pa.nulls(1, PLAIN[kind].type), PLAIN[kind][1:]])
    deposit = read(saved(BLOCKS | {"au": column}))
    assert deposit.grades["au"][:, 0].tolist() == ([0] * 8 if kind == "null" else [0, *HALVES[1:]])


@pytest.mark.parametrize("kind", NESTED)
def test_a_nested_column_is_passed_over_with_a_warning_or_refused_if_it_is_needed(saved, kind):
    path = saved(BLOCKS | dict.fromkeys(("zone", "class", "au"), NESTED[kind]))
    deposit = read(path)
    assert deposit.content_hash == read(saved(BLOCKS, "plain.parquet")).content_hash
    assert any("were not read: 'zone' (" in warning and "'au' (" in warning for warning in deposit.warnings)
    with pytest.raises(InputError, match=r"the column 'zone' holds (lists|records)"):
        read(path, columns={"zone": "zone"})
    for needed in ("x", "tonnes", "cu"):
        with pytest.raises(InputError, match=rf"the column '{needed}' holds (lists|records)"):
            read(saved(BLOCKS | {needed: NESTED[kind]}))


@pytest.mark.parametrize("kind", OUT_OF_RANGE)
def test_times_that_are_out_of_range_are_passed_over(saved, kind):
    deposit = read(saved(BLOCKS | {"zone": OUT_OF_RANGE[kind]}))
    assert deposit.zone is None
    assert any("'zone' (times that are out of range)" in warning for warning in deposit.warnings)


def test_the_types_of_pandas(tmp_path):
    table = pd.DataFrame(BLOCKS).assign(
        cu=pd.array(HALVES, "Float32"),
        zone=pd.Categorical(["oxide", "fresh"] * 4),
        month=pd.period_range("2020-01", periods=8, freq="M"),
        band=pd.interval_range(0, 8),
    )
    table.set_index("month").to_parquet(tmp_path / "model.parquet")
    deposit = read(tmp_path / "model.parquet")
    assert deposit.grades["cu"][:, 0].tolist() == HALVES
    assert deposit.zone_names == ("fresh", "oxide")


def test_drill_holes_and_topography_take_the_same_types(saved):
    odd = {"half": FRACTIONS["halffloat"], "wide": FRACTIONS["decimal256(76, 60)"], "au": NESTED["struct"]}
    place = {axis: BLOCKS[axis].astype(np.float16) for axis in "xyz"}
    samples = saved(place | odd | {"hole": LABELS["uuid"], "cu": odd["wide"]}, "samples.parquet")
    assert is_hole_table(samples, ReadOptions(), SimulationOptions())
    holes = read_holes([samples], ReadOptions(), SimulationOptions(), lambda *_: None)
    assert holes.tables["composites"][GRADE + "cu"].tolist() == HALVES
    assert any("'au' (records)" in note for note in holes.notes)
    with pytest.raises(InputError, match="the column 'au' holds records"):
        read_holes([samples], ReadOptions(), SimulationOptions(elements=["au"]), lambda *_: None)

    filled = [
        read(saved(BLOCKS), fill_density=2.7, topography=str(saved(surface, "surface.parquet")))
        for surface in (place | odd, {axis: BLOCKS[axis] for axis in "xyz"})
    ]
    assert filled[0].content_hash == filled[1].content_hash


def test_a_damaged_file_is_read_or_refused(saved):
    path = saved(BLOCKS | {"zone": FRACTIONS["dictionary of text"], "au": FRACTIONS["decimal256(10, 2)"]})
    content, random, refused = path.read_bytes(), np.random.default_rng(0), 0
    for _ in range(60):
        damaged = bytearray(content)
        damaged[random.integers(4, len(content))] = random.integers(256)
        path.write_bytes(damaged)
        try:
            read(path)
        except InputError:
            refused += 1
    assert refused > 5
