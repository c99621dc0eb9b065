"""Against the independent checker and published values, where those are beside the project."""

import io
import json
import runpy
import sys
import tomllib
from contextlib import redirect_stdout
from unittest.mock import patch

import pytest
import tomli_w

import orecast
from tests import mines
from tests.conftest import SHARED, needs_shared

pytestmark = [pytest.mark.slow, needs_shared]
EVERY_VARIANT = mines.VARIANTS | mines.ADAPTIVE_VARIANTS


def run_tool(name, *arguments):
    """Its exit status and its output. In this process, since a new one spends most of its time on imports."""
    tool = str(SHARED / "tools" / name)
    with patch.object(sys, "argv", [tool, *map(str, arguments)]), redirect_stdout(io.StringIO()) as output:
        try:
            runpy.run_path(tool, run_name="__main__")
        except SystemExit as ending:
            return ending.code or 0, output.getvalue()
    return 0, output.getvalue()


def checked(source, out, **options):
    result = orecast.solve(source, **options)
    result.write(out)
    status, report = run_tool("check.py", source, out)
    assert status == 0 and json.loads(report)["faults"] == [], report
    return result


def reference_study(folder, deposit, study):
    assert run_tool("make_deposit.py", deposit, folder)[0] == 0
    return folder / f"{study}.toml"


@pytest.mark.parametrize("variant", EVERY_VARIANT)
def test_every_kind_of_study_passes_the_checker(tmp_path, variant):
    source = mines.write(tmp_path, mines.study(EVERY_VARIANT[variant]), mines.deposit(4, (7, 5, 4)))
    assert checked(source, tmp_path / "out", effort=0.05, gap=0.2).objective > 0


@pytest.mark.parametrize(
    ("name", "value"),
    [("newman1", 26_086_899), ("zuck_small", 1_422_726_898), ("kd", 652_195_037), ("marvin", 1_415_655_436)],
)
def test_ultimate_pits(tmp_path, name, value):
    assert checked(SHARED / f"minelib/{name}/{name}.upit", tmp_path).objective == pytest.approx(value, abs=1)


@pytest.mark.parametrize(
    ("instance", "relaxation", "best_known"),
    [
        ("newman1.cpit", 24_486_184, 24_176_865),
        ("kd.cpit", 409_511_619, 409_106_632),
        ("newman1.pcpsp", 24_486_549, 24_176_865),
    ],
)
def test_minelib_schedules(tmp_path, instance, relaxation, best_known):
    result = checked(SHARED / "minelib" / instance.split(".")[0] / instance, tmp_path, tighten=False)
    assert result.bound == pytest.approx(relaxation, rel=5e-5)
    assert result.objective >= 0.99 * best_known


def test_tiny_stockpile_is_close_to_its_optimum(tmp_path):
    result = checked(reference_study(tmp_path, "tiny", "tiny_stockpile"), tmp_path / "out")
    assert 0.99 * 6_683_022.22 <= result.objective <= 6_683_022.23 <= result.bound


def test_tiny_adaptive_is_close_to_the_best_known(tmp_path):
    result = checked(reference_study(tmp_path, "tiny", "tiny_adaptive"), tmp_path / "out")
    assert result.objective >= 0.995 * 6_868_473 and result.bound >= 6_868_473


@pytest.mark.parametrize("phases", [{}, {"phases.count": 2}])
@pytest.mark.parametrize("variant", mines.REAL_VARIANTS)
def test_a_real_study_s_economics_pass_the_checker(tmp_path, variant, phases):
    changes = mines.REAL_VARIANTS[variant] | phases
    if phases and variant == "real, planned, stock":  # which phases refuse
        changes |= {"stockpile": None, "phases.mode": "balanced"}
    source = mines.write(tmp_path, mines.study(changes), mines.described(4, (7, 5, 4)))
    assert checked(source, tmp_path / "out", effort=0.05, gap=0.2).objective > 0


@pytest.mark.parametrize("routing", ["adaptive", "cutoff", "planned"])
def test_tiny_project_solves_under_every_routing(tmp_path, routing):
    source = reference_study(tmp_path, "tiny_rock", "tiny_project")
    tables = tomllib.loads(source.read_text())
    tables["schedule"]["routing"] = routing
    if routing != "adaptive":
        del tables["stockpile"]
    source.write_text(tomli_w.dumps(tables))
    result = checked(source, tmp_path / "out")
    assert result.objective > (0.99 * 4_822_800 if routing == "adaptive" else 0) and result.bound >= result.objective
    assert "project_npv" in result.summary()  # which the checker has confirmed


@pytest.mark.parametrize(("timing", "build_periods"), [("end", 0), ("middle", 0), ("start", 3), ("middle", 1)])
def test_capital_and_tax_pass_the_checker(tmp_path, timing, build_periods):
    changes = mines.FINANCE | {"schedule.timing": timing, "finance.build_periods": build_periods}
    source = mines.write(tmp_path, mines.study(changes | {"finance.capital": 600_000}), mines.deposit(4, (7, 5, 4)))
    assert "project_npv" in checked(source, tmp_path / "out", effort=0.05, gap=0.2).summary()


@pytest.mark.parametrize(
    "changes",
    [
        {"mining.width": 20, "mineable.max_benches": 2},
        {"mining.width": 25, "mineable.narrow_share": 0} | mines.STOCKPILED,
        {"mineable.max_benches": 3} | mines.REAL_VARIANTS["real, adaptive, stock"] | {"mining.capacity": 150_000},
    ],
)
def test_a_mineable_plan_passes_the_checker(tmp_path, changes):
    source = mines.write(tmp_path, mines.study(changes), mines.described(4, (9, 7, 4), size=(10.0, 15.0, 10.0)))
    assert checked(source, tmp_path / "out", effort=0.05, gap=0.2).objective > 0


def test_an_adaptive_phased_plan_passes_the_checker(tmp_path):
    changes = mines.ADAPTIVE_VARIANTS["adaptive, everything"] | {"phases.count": 2}
    result = checked(mines.write(tmp_path, mines.study(changes), mines.deposit(4, (7, 5, 4))), tmp_path / "out")
    assert result.outcome.reclaimed.sum() > 0


@pytest.mark.parametrize("method", ["default", "bz-tabu"])
def test_the_untightened_bound_on_iron_tiny_is_its_relaxation(tmp_path, method):
    result = checked(
        reference_study(tmp_path, "iron_tiny", "iron_tiny"), tmp_path / "out", method=method, tighten=False
    )
    assert result.bound == pytest.approx(34_816_203.46, rel=1e-6) and result.gap < 0.06


def test_tiny_is_solved_to_optimality(tmp_path):
    result = checked(reference_study(tmp_path, "tiny", "tiny"), tmp_path / "out")
    assert result.objective == pytest.approx(7_489_276.91) and result.status == "optimal"
