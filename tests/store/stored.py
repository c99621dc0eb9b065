"""A finished run for tests that need no solve: the one that format 1's fixtures hold."""

import gzip
from dataclasses import replace

import numpy as np

from orecast.inputs.block_column import NO_CATEGORY, BlockColumn
from orecast.sharing.bundle_reader import read_bundle
from orecast.store.workspace import FILE_NAME
from tests.conftest import ROOT

BUNDLE = (ROOT / "tests/fixtures/bundle-1.zip").read_bytes()
WORKSPACE = gzip.decompress((ROOT / "tests/fixtures/workspace-1.duckdb.gz").read_bytes())
RUN, RESULT = next((run.id, run.result) for run in read_bundle(BUNDLE))


def restore(folder):
    folder.mkdir(exist_ok=True)
    (folder / FILE_NAME).write_bytes(WORKSPACE)


def result_on(deposit):
    return replace(RESULT, deposit=deposit, source=deposit.source)


def with_columns(deposit):
    """With a column of each kind, out of alphabetical order, and under names that would break SQL or a path."""
    block = np.arange(deposit.blocks)
    rocks = ("waste'); DROP TABLE blocks; --", "Óxido", "", "unused")
    columns = {
        '../Rock "type"': BlockColumn((block % 4 + NO_CATEGORY).astype(np.int32), rocks),
        "haul'; --": BlockColumn(np.resize([1 / 3, np.nan, -0.0, 0.0, -1.0, 1e300, 5e-324], deposit.blocks)),
        "cu": BlockColumn(np.full(deposit.blocks, np.nan)),
        "CU": BlockColumn(np.full(deposit.blocks, NO_CATEGORY, np.int32), ()),
    }
    return replace(deposit, columns=columns, source_units={"as": "ppb"})


def assert_same_deposit(found, deposit):
    assert found.content_hash == deposit.content_hash and found.source_units == deposit.source_units
    assert list(found.columns) == list(deposit.columns)
    for name, column in deposit.columns.items():
        assert found.columns[name].categories == column.categories
        np.testing.assert_array_equal(found.columns[name].values, column.values, strict=True)


def add_twin(workspace, name, **details):
    """Add the run's blocks under a name, and give the deposit as the workspace hands it out."""
    workspace.add_deposit(replace(RESULT.deposit, name=name, **details))
    return workspace.deposit(name)
