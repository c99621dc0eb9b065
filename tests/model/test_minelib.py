import pytest

import orecast

PREC = "0 0\n1 0\n2 2 0 1\n"
CPIT = """% three blocks
NAME: three
TYPE: CPIT
NBLOCKS: 3
NPERIODS: 2
NRESOURCE_SIDE_CONSTRAINTS: 1
DISCOUNT_RATE: 0.25
OBJECTIVE_FUNCTION:
0 -1
1 2
2 10
RESOURCE_CONSTRAINT_LIMITS:
0 0 L 2
0 1 L 2
RESOURCE_CONSTRAINT_COEFFICIENTS:
0 0 1
1 0 1
2 0 1
EOF
"""


def instance(folder, content=CPIT, prec=PREC, suffix=".cpit"):
    (folder / "three.prec").write_text(prec)
    (folder / f"three{suffix}").write_bytes(content.encode())
    return folder / f"three{suffix}"


@pytest.mark.parametrize(
    "content",
    [
        CPIT,
        CPIT.replace("\n", "\r\n"),
        CPIT.replace("EOF\n", ""),
        CPIT.replace("_", " "),
        "\ufeff" + CPIT.replace(" ", "\t"),
    ],
)
def test_cpit_with_period_0_undiscounted(tmp_path, content):
    result = orecast.solve(instance(tmp_path, content))
    assert result.objective == pytest.approx(2 + (10 - 1) / 1.25)
    assert bool(result.warnings) == ("EOF" not in content)
    result.write(tmp_path / "out")
    assert (tmp_path / "out/schedule.sol").read_text() == "1 0 0 1.0\n0 0 1 1.0\n2 0 1 1.0\n"


def test_upit(tmp_path):
    result = orecast.solve(
        instance(tmp_path, "TYPE: UPIT\nNBLOCKS: 3\nOBJECTIVE_FUNCTION:\n0 -4\n1 2\n2 3\n", suffix=".upit")
    )
    assert (result.objective, result.bound, result.status) == (2, 2, "optimal")


@pytest.mark.parametrize(
    ("content", "prec", "message"),
    [
        (CPIT, "0 1 2\n1 0\n2 2 0 1\n", r"three.prec, line \d: .*cycle \(0 → 2 → 0\)"),
        (CPIT, "0 0\n1 1 1\n2 0\n", r"line 2: .*cycle \(1 → 1\)"),
        (CPIT, "0 0\n1 0\n2 2 0", "line 3: 2 predecessors are announced, but 1 listed"),
        (CPIT, "0 0\n1 0\n", "has 2 lines of blocks, but needs 3"),
        (CPIT, "0 0\n1 0\n2 1 7\n", "line 3: each predecessor must be a block from 0 to 2"),
        (CPIT[: CPIT.index("2 10")], PREC, "has 2 lines of OBJECTIVE_FUNCTION, but needs 3.*cut short"),
        (CPIT[: CPIT.index("RESOURCE_CONSTRAINT_CO")], PREC, "has no RESOURCE_CONSTRAINT_COEFFICIENTS"),
        (CPIT[: CPIT.index(" 1\nEOF")], PREC, "line 18: expected 3 numbers"),
        (CPIT[: CPIT.index("\nEOF")], PREC, "stops in the middle of a line"),
        (CPIT.replace("1 2\n", "1 two\n"), PREC, "line 10: expected 2 numbers, found '1 two'"),
        (CPIT.replace("1 2\n", "0 2\n"), PREC, "line 10: this block came before"),
        (CPIT.replace("0 1 L", "0 5 L"), PREC, "line 14: there is no period 5"),
        (CPIT.replace("0 1 L", "0 1 X"), PREC, "line 14: a limit is L or G"),
        (CPIT.replace("NPERIODS", "NPERIOD"), PREC, "line 5: .*Did you mean 'nperiods'"),
        (CPIT.replace("TYPE: CPIT", "TYPE: UPIT"), PREC, "line 3: the TYPE is not CPIT"),
        ("", PREC, "has no NBLOCKS"),
    ],
)
def test_a_bad_file_is_refused_by_line(tmp_path, content, prec, message):
    with pytest.raises(orecast.InputError, match=message):
        orecast.solve(instance(tmp_path, content, prec))


def test_a_missing_prec_is_named(tmp_path):
    path = instance(tmp_path)
    (tmp_path / "three.prec").unlink()
    with pytest.raises(orecast.InputError, match=r"no three\.prec beside"):
        orecast.solve(path)
