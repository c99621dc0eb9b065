"""One model, saved in many ways."""

import gzip
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from orecast import InputError, read_deposit
from orecast.reading import limits
from tests import mines

MODEL = mines.deposit(0, (4, 3, 2), scenarios=11, size=(10.0, 12.5, 8.0))
TABLE = mines.table(MODEL)
CSV = TABLE.to_csv(index=False)
UNITS = {"cu": "%", "as": "ppm"}
HEADER, BODY = CSV.split("\n", 1)


def assert_is_the_model(files, **options):
    assert read_deposit(files, units=UNITS, **options).content_hash == MODEL.content_hash


def saved(folder, content, name="model.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def renamed(**names):
    return TABLE.rename(columns=names).to_csv(index=False)


def european(value):
    return f"{value:,.4f}".translate(str.maketrans(",.", ".,"))


TEXTS = {
    "plain": CSV,
    "bom": CSV.encode("utf-8-sig"),
    "utf-16 tabs": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-le"),
    "code page": renamed(Z="Élévation").encode("cp1252"),
    "crlf": CSV.replace("\n", "\r\n"),
    "spaces": "  " + CSV.replace(",", "   "),
    "decimal commas": TABLE.to_csv(index=False, sep=";", decimal=","),
    "european thousands": TABLE.map(european).to_csv(index=False, sep=";"),
    "quoted thousands": TABLE.map(lambda value: f"{value:,.4f}").to_csv(index=False),
    "title and unit rows": f"North pit, 2026\n\n{HEADER}\nm,m,m,t{',%' * 11}{',ppm' * 11}\n{BODY}",
    "blank rows": CSV.replace("\n", "\n\n,,,\n", 4),
    "trailing separators": CSV.replace("\n", ",\n"),
    "lower case": CSV.lower(),
    "shuffled": TABLE.sample(frac=1, random_state=0).iloc[:, ::-1].to_csv(index=False),
    "spanish": renamed(X="Este", Y="Norte", Z="Cota", TONNES="Tonelaje"),
    "centres": renamed(X="XCENTRE", Y="centroid_y", Z="RL", TONNES="Mass (t)"),
    "cu_sim01": renamed(**{f"CU_{s}": f"cu_sim{s:02}" for s in range(1, 12)}),
    "Cu{1}": renamed(**{f"CU_{s}": f"Cu{{{s}}}" for s in range(1, 12)}),
    "gzip": gzip.compress(CSV.encode()),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text(tmp_path, form):
    assert_is_the_model(saved(tmp_path, TEXTS[form], "model [1]*.txt"))


def test_parquet_and_xlsx(tmp_path):
    TABLE.to_parquet(tmp_path / "a.parquet")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"note": ["read me"]}).to_excel(book, sheet_name="Notes")
        TABLE.to_excel(book, sheet_name="Model", index=False, startrow=2, startcol=1)
    assert_is_the_model(tmp_path / "a.parquet")
    assert_is_the_model(tmp_path / "a.xlsx")


def scenario(number):
    return TABLE[["X", "Y", "Z", "TONNES"]].assign(CU=TABLE[f"CU_{number}"], AS=TABLE[f"AS_{number}"])


def test_scenarios_as_rows(tmp_path):
    rows = pd.concat(scenario(s).assign(Realisation=f"sim{s}") for s in range(1, 12)).sample(frac=1, random_state=0)
    assert_is_the_model(saved(tmp_path, rows.to_csv(index=False)))
    with pytest.raises(InputError, match="not in all 11 scenarios"):
        read_deposit(saved(tmp_path, rows[:-1].to_csv(index=False)))


def test_scenarios_as_files_in_numeric_order(tmp_path):
    files = sorted(saved(tmp_path, scenario(s).to_csv(index=False), f"s{s}.csv") for s in range(1, 12))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in files:
            archive.write(file, f"../model/{file.name}")
    assert_is_the_model(files)
    assert_is_the_model(tmp_path / "all.zip")
    with pytest.raises(InputError, match=r"s99\.csv does not have the blocks"):
        read_deposit([*files, saved(tmp_path, scenario(1)[1:].to_csv(index=False), "s99.csv")])


def test_no_header_and_contained_metal(tmp_path):
    path = saved(tmp_path, scenario(1).assign(CU=lambda t: t.CU * t.TONNES / 100).to_csv(index=False, header=False))
    with pytest.raises(InputError, match="no header"):
        read_deposit(path)
    assert read_deposit(path, metal={"cu": 5}).grades["cu"] == pytest.approx(MODEL.grades["cu"][:, :1])


def test_minelib_blocks(tmp_path):
    lines = [f"{b} {i} {j} {k} OXIDE {MODEL.tonnes[b]} 0.5" for b, (i, j, k) in enumerate(MODEL.cell)]
    deposit = read_deposit(
        saved(tmp_path, "\n".join(lines), "a.blocks"), columns={"tonnes": 6}, grades={"cu": 7}, block_size=[10, 10, 10]
    )
    assert (deposit.cell == MODEL.cell).all() and (deposit.tonnes == MODEL.tonnes).all()


def test_sql_in_a_name_stays_text(tmp_path):
    name = 'a"); DROP TABLE x; --'
    deposit = read_deposit(saved(tmp_path, TABLE.assign(**{name: "b\nc"}).to_csv(index=False)), units=UNITS)
    assert deposit.columns[name].categories == ("b c",)
    assert replace(deposit, columns={}).content_hash == MODEL.content_hash != deposit.content_hash


def test_estimates_are_not_scenarios(tmp_path):
    path = saved(
        tmp_path,
        TABLE.iloc[:, :4].assign(Au_OK=1.0, Au_ID2=2.0, Au_NN=3.0, Au_KVar=4.0, G1=5, G2=6).to_csv(index=False),
    )
    deposit = read_deposit(path)
    assert (deposit.scenarios, deposit.mean_grades(), deposit.units) == (1, {"au": 1.0}, {"au": "g/t"})
    assert "'Au_ID2' and 'Au_NN'" in deposit.warnings[0] and "guessed as g/t" in deposit.warnings[-1]
    assert read_deposit(path, grades={"au": "au_nn"}).mean_grades() == {"au": 3.0}


def test_missing_values_are_counted_and_treated_as_asked(tmp_path):
    table = TABLE.iloc[:, :3].assign(TONNES=2700, CU=["-99", "-999", "1e31", "", "NaN", *["2"] * (MODEL.blocks - 5)])
    path = saved(tmp_path, table.to_csv(index=False))
    assert (
        "cu is missing in 5 rows of model.csv (lines 2, 3, 4, 5 and 6), and was read as 0"
        in read_deposit(path).warnings[0]
    )
    assert read_deposit(path).grades["cu"].sum() == 2 * (MODEL.blocks - 5)
    assert read_deposit(path, missing="mean").mean_grades()["cu"] == pytest.approx(2)
    assert read_deposit(path, missing="air").blocks == MODEL.blocks - 5


def test_300_percent_copper_is_questioned(tmp_path):
    path = saved(tmp_path, TABLE.iloc[:, :4].assign(CU=300).to_csv(index=False))
    assert "300% is impossible" in read_deposit(path).warnings[-1]
    with pytest.raises(InputError, match="more than the whole rock"):
        read_deposit(path, units={"cu": "%"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        (bytes(range(256)) * 9, "not a table of text"),
        (CSV[:-40], f"line {MODEL.blocks + 1}: there are .* cut short"),
        (gzip.compress(CSV.encode())[:-20], "Cannot unpack"),
        (CSV + BODY.split("\n")[2], f"come twice: line {MODEL.blocks + 2}. The first of these repeats line 4"),
        (CSV.replace("\n1005.0", "\n\nten", 1), "line 3: 'ten' in the column 'X' is not a number"),
        (CSV.replace("\n1015.0", "\n#REF!", 1), "'#REF!' in the column 'X' is not a number"),
        (CSV.replace("\n1005.0", "\n1008.0", 1), "off the grid of 10 × 12.5 × 8: line 2"),
        (CSV.replace("\n1005.0", "\n101005.0", 1), "far from all the others: line 2"),
        (TABLE.iloc[:, :3].assign(Lith="MV").to_csv(index=False), "no grade.*no tonnage or density"),
        (TABLE.drop(columns="TONNES").to_csv(index=False), "no tonnage or density"),
        (TABLE.drop(columns="CU_11").to_csv(index=False), "10 of cu and 11 of as"),
        ("x;y;z;tonnes;cu\n5;5;5;2,700;1\n15;5;5;2,700;1\n", "2,700 could have a decimal mark or a thousands mark"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_name_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_deposit(saved(tmp_path, content))


def test_faulty_rows_can_be_left_out(tmp_path):
    first = BODY.split("\n")[0]
    path = saved(tmp_path, f"{CSV}{first}\n{first.replace('1005.0', '101005.0')}\n")
    assert_is_the_model(path, duplicates="first", off_grid="drop")


@pytest.mark.parametrize(
    ("limit", "value"), [("MOST_BYTES", 3000), ("MOST_SCENARIOS", 10), ("MOST_CELLS", 20), ("MOST_VALUES", 99)]
)
def test_limits(tmp_path, monkeypatch, limit, value):
    path = saved(tmp_path, TEXTS["gzip"])
    monkeypatch.setattr(limits, limit, value)
    assert path.stat().st_size < 3000 < len(CSV) and np.prod(MODEL.cell.max(axis=0) + 1) > 20
    with pytest.raises(InputError, match=f"the limit is {value:,}"):
        read_deposit(path)
