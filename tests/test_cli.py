import json
import pkgutil
import subprocess
import sys

import pandas as pd
import pytest

import orecast
from tests import mines


@pytest.fixture
def study_file(tmp_path):
    return mines.write(tmp_path, mines.study({"schedule.scenarios": 2}), mines.deposit())


def test_solve_writes_its_files(command, study_file, tmp_path):
    status, out, _ = command(
        "solve", study_file, "--out", tmp_path / "run", "--set", "schedule.periods=2", "--effort", 0.1
    )
    summary = json.loads((tmp_path / "run/summary.json").read_text())
    schedule = pd.read_csv(tmp_path / "run/schedule.csv")
    assert status == 0 and "Proved gap" in out
    assert summary["objective"] == pytest.approx(summary["expected_npv"] - summary["expected_penalty"])
    assert summary["capped_npv"] <= summary["expected_npv"] and summary["held_out"]["scenarios"] == 1
    assert list(schedule) == ["x", "y", "z", "period", "destination", "process_period", "fraction"]
    assert set(schedule.period) == {1, 2} and set(schedule.destination) == {"cutoff"} and schedule.x.min() >= 1005
    assert orecast.solve(tmp_path / "run/solved-study.toml", effort=0.1).objective == summary["objective"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "mining.capcity=1"], "Did you mean 'capacity'"),
        (["--set", "schedule.scenarios=50"], "only 3"),
        (["--set", "deposit.file=gone.csv"], "There is no file"),
        (["--method", "bz-aneal"], "Did you mean 'bz-anneal'"),
        (["--time-limit", "-1"], "above 0"),
        (["--gap", "5"], "For 1%, write 0.01"),
    ],
)
def test_bad_input_exits_with_2_and_stores_nothing(command, study_file, tmp_path, home, options, message):
    status, _, error = command("solve", study_file, "--out", tmp_path / "run", *options)
    assert status == 2 and message in error and "Traceback" not in error
    assert not (tmp_path / "run").exists() and not home.exists()


def test_an_unusable_folder_is_refused_before_solving(command, study_file):
    status, _, error = command("solve", study_file, "--out", study_file / "run")
    assert status == 2 and error.startswith("Error: Cannot write to")


def test_import_then_solve_by_name(command, study_file, tmp_path, workspace):
    assert command("import", tmp_path / "blocks.csv", "--name", "north pit")[0] == 0
    by_name = ["--set", "deposit.file=none", "--set", "deposit.name=north pit", "--effort", 0.1]
    status, out, _ = command("solve", study_file, "--out", tmp_path / "run", *by_name)
    assert status == 0
    assert workspace.run(out.split()[-1]).objective == orecast.solve(study_file, effort=0.1).objective


def test_a_truncated_deposit_is_not_imported(command, study_file, tmp_path, workspace):
    (tmp_path / "cut.csv").write_text((tmp_path / "blocks.csv").read_text()[:-30])
    status, _, error = command("import", tmp_path / "cut.csv", "--name", "cut")
    assert status == 2 and "cut.csv" in error and workspace.deposits() == []


def imported_by(statement):
    listing = f"import sys; {statement}; print(*sys.modules)"
    return subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True, check=True).stdout.split()


def test_the_command_line_starts_without_the_engine():
    assert not {"numpy", "pandas", "numba"} & set(imported_by("import orecast.cli"))


def test_the_engine_never_imports_streamlit():
    modules = [m.name for m in pkgutil.walk_packages(orecast.__path__, "orecast.") if "__" not in m.name]
    assert "streamlit" not in imported_by(f"import {', '.join(modules)}")


def test_every_public_name_loads():
    assert all(getattr(orecast, name).__name__ == name for name in orecast.__all__)
