"""A deposit's other columns, in the workspace and in bundles."""

import io
import re
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from orecast.inputs.block_column import BlockColumn
from orecast.sharing import bundle
from orecast.store.workspace import Workspace
from tests import mines
from tests.store.stored import RESULT, assert_same_deposit, result_on, with_columns


@pytest.mark.parametrize("cells", [(1, 1, 1), (5, 3, 3), (60, 60, 40)], ids=["one", "few", "two row groups"])
def test_they_come_back_exactly(workspace, cells):
    deposit = with_columns(mines.deposit(cells=cells, scenarios=1, air=0))
    workspace.add_deposit(deposit)
    assert_same_deposit(Workspace().deposit(deposit.name), deposit)


def test_a_bundle_carries_them_for_each_twin_in_its_own_order(workspace, tmp_path):
    first = with_columns(RESULT.deposit)
    twin = replace(first, name="twin", columns=dict(reversed(first.columns.items())), source_units={})
    runs = {}
    for deposit in (first, twin):
        workspace.add_deposit(deposit)
        runs[workspace.add_run(result_on(deposit), saved=True)] = deposit
    content = bundle.pack(workspace, list(runs))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert all(re.fullmatch(r"manifest\.json|[0-9a-f]+/[\w-]+\.npy", name) for name in archive.namelist())
    bundle.unpack(Workspace(tmp_path / "other"), content)
    for run, deposit in runs.items():
        assert_same_deposit(Workspace(tmp_path / "other").run(run).deposit, deposit)


def test_they_are_erased_with_their_deposit_and_no_others_are(workspace):
    kept, number = with_columns(mines.deposit()), np.float64(2718.281828459045e-200)
    columns = {
        "Qz7#Kv9~Wx": BlockColumn(np.full(kept.blocks, number)),
        "rock": BlockColumn.of_labels(["Jb4^Yt8|Pm"] * kept.blocks),
    }
    workspace.add_deposit(kept)
    workspace.add_deposit(replace(kept, name="secret", columns=columns))
    traces = [b"Qz7#Kv9~Wx", b"Jb4^Yt8|Pm", number.tobytes()]
    assert all(trace in workspace.database.path.read_bytes() for trace in traces)
    workspace.delete_deposit("secret")
    assert not any(trace in workspace.database.path.read_bytes() for trace in traces)
    assert_same_deposit(Workspace().deposit(kept.name), kept)
