"""A finished run for tests that need no solve: the one that format 1's fixtures hold."""

import gzip
from dataclasses import replace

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


def add_twin(workspace, name, **details):
    """Add the run's blocks under a name, and give the deposit as the workspace hands it out."""
    workspace.add_deposit(replace(RESULT.deposit, name=name, **details))
    return workspace.deposit(name)
