"""Seeded mutations of a bundle. Each gives runs that can be used, or a message and no change to the workspace."""

import copy
import io
import json
import random
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import orecast
from orecast.inputs.block_column import BlockColumn
from orecast.reading.report import deposit_facts
from orecast.sharing import bundle, exports
from orecast.sharing.bundle_reader import read_bundle
from orecast.store.workspace import FILE_NAME, Workspace
from tests.conftest import FUZZ_ROUNDS, ROOT
from tests.store.stored import RUN, result_on

pytestmark = pytest.mark.slow

BUNDLE = (ROOT / "tests/fixtures/bundle-2.zip").read_bytes()
RESULT = read_bundle(BUNDLE)[0].result
STORED = 3 * FUZZ_ROUNDS  # of the mutants that are read; storing is far slower than reading
ODD_VALUES = [None, True, -1, 0, 1, 2**70, 1e308, float("nan"), "", "x", "\ud800", "\x00", [], {}, [[]], [1], {"a": 1}]

with zipfile.ZipFile(io.BytesIO(BUNDLE)) as archive:
    MEMBERS = {name: archive.read(name) for name in archive.namelist()}
MANIFEST = json.loads(MEMBERS["manifest.json"])
ARRAYS = [name for name in MEMBERS if name.endswith(".npy")]


def with_member(name, content):
    zipped = io.BytesIO()
    with zipfile.ZipFile(zipped, "w") as archive:
        for member, stored in (MEMBERS | {name: content}).items():
            archive.writestr(member, stored)
    return zipped.getvalue()


def with_array(name, change):
    saved = io.BytesIO()
    np.save(saved, change(np.load(io.BytesIO(MEMBERS[name]))))
    return with_member(name, saved.getvalue())


def with_changed_byte(content, place, rng):
    return content[:place] + bytes([content[place] ^ rng.randrange(1, 256)]) + content[place + 1 :]


def zip_directory(rng):
    for place in rng.sample(range(BUNDLE.index(b"PK\x01\x02"), len(BUNDLE)), 250):
        yield with_changed_byte(BUNDLE, place, rng)


def zip_bytes(rng):
    for _ in range(60):
        place = rng.randrange(len(BUNDLE))
        yield rng.choice([with_changed_byte(BUNDLE, place, rng), BUNDLE[:place], BUNDLE[:place] + BUNDLE[place + 9 :]])


def manifest_values(rng):
    for _ in range(300):
        manifest = copy.deepcopy(MANIFEST)
        parent, key = rng.choice(list(places(manifest)))
        if rng.random() < 0.15:
            del parent[key]
        else:
            parent[key] = rng.choice(ODD_VALUES)
        yield with_member("manifest.json", json.dumps(manifest))
    yield with_member("manifest.json", "[" * 100_000)
    yield with_member("manifest.json", json.dumps(MANIFEST | {"runs": MANIFEST["runs"] * 2}))


def places(value):
    """Each key of each table, and the start of each list."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield value, key
            yield from places(value[key])


def array_bytes(rng):
    for _ in range(100):
        name = rng.choice(ARRAYS)
        yield with_member(name, with_changed_byte(MEMBERS[name], rng.randrange(len(MEMBERS[name])), rng))
    yield with_member(ARRAYS[0], MEMBERS[ARRAYS[0]].replace(b"'shape': (", b"'shape': (9999999999999, "))


def array_forms(_):
    changes = [np.ravel, np.transpose, np.negative, lambda a: a[..., None], lambda a: a + 1000, lambda a: a * np.nan]
    changes += [lambda a: np.atleast_1d(a)[1:], lambda a: a.astype(a.dtype.newbyteorder())]
    for kind in (str, object, bool, complex, np.float16, np.float64, np.longdouble, np.uint64):
        changes.append(lambda a, kind=kind: a.astype(kind))
    for name in ARRAYS:
        yield from (with_array(name, change) for change in changes)


def use(result):
    json.dumps(result.summary(), allow_nan=False)
    result.outcome.table()
    deposit_facts(result.deposit)
    assert all(len(column.series()) == result.deposit.blocks for column in result.deposit.columns.values())
    exports.provenance(result)
    exports.study_toml(result)
    assert len(result.table()) == len(result.schedule) and result.deposit.content_hash == RESULT.deposit.content_hash


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("mutants", [zip_directory, zip_bytes, manifest_values, array_bytes, array_forms])
def test_a_mutant_is_usable_or_refused(workspace, home, tmp_path, mutants):
    workspace.deposits()
    empty, readable, refused = (home / FILE_NAME).read_bytes(), [], []
    for seed in range(FUZZ_ROUNDS):
        for content in mutants(random.Random(seed)):
            try:
                runs = read_bundle(content)
            except orecast.InputError:
                refused.append(content)
            else:
                readable.append(content)
                for run in runs:
                    use(run.result)
    for content in refused[::10]:
        with pytest.raises(orecast.InputError):
            bundle.unpack(workspace, content)
    assert refused and (home / FILE_NAME).read_bytes() == empty
    for content in random.Random(0).sample(readable, min(STORED, len(readable))):
        (tmp_path / FILE_NAME).write_bytes(empty)
        other = Workspace(tmp_path)
        for run in bundle.unpack(other, content):
            use(other.run(run))
            assert other.entry(run).title and other.find_run("bundled") == run


@pytest.mark.parametrize("column", ["block", "period", "destination", "process_period"])
@pytest.mark.parametrize("shift", [-1, 1000])
def test_a_schedule_outside_its_deposit_or_study_is_refused(workspace, column, shift):
    with pytest.raises(orecast.InputError, match="damaged"):
        bundle.unpack(workspace, with_array(f"{RUN}/{column}.npy", lambda values: values - values.min() + shift))


@pytest.mark.parametrize(
    ("values", "categories"),
    [([np.inf, 1.0], None), ([0, 2], ("a", "b")), ([0, -2], ("a", "b")), ([0, 1], ("a", "a")), ([0.0, 0.5], ("a",))],
)
def test_a_bad_column_is_refused_though_its_hash_is_right(workspace, monkeypatch, values, categories):
    column = BlockColumn(np.resize(values, RESULT.deposit.blocks), categories)
    bundle.unpack(workspace, BUNDLE)
    monkeypatch.setattr(workspace, "run", lambda _: result_on(replace(RESULT.deposit, columns={"bad": column})))
    with pytest.raises(orecast.InputError, match="damaged"):
        read_bundle(bundle.pack(workspace, [RUN]))


def test_a_newer_bundle_is_refused():
    with pytest.raises(orecast.InputError, match=r"format 3, .* up to 2"):
        read_bundle(with_member("manifest.json", json.dumps(MANIFEST | {"format": 3})))


def test_a_failure_while_storing_leaves_not_even_a_deposit(workspace, monkeypatch):
    def no_room(*_, **__):
        raise OSError("No space left on device")

    monkeypatch.setattr(bundle, "insert_run", no_room)
    with pytest.raises(orecast.WorkspaceError, match="is full"):
        bundle.unpack(workspace, BUNDLE)
    assert workspace.deposits() == []
