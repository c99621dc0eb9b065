"""The reader asks whether what it read could be a mine."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from orecast import InputError, read_deposit
from orecast.api import load_deposit
from orecast.model.economics import Economics
from orecast.reading.files import opening
from tests import mines
from tests.reading.test_round_trip import in_world

CELL = np.argwhere(np.ones((6, 5, 5)))
RANDOM = np.random.default_rng(0)
MODEL = pd.DataFrame((CELL + 0.5) * (10, 10, 5) + (1000, 2000, 300), columns=["X", "Y", "Z"]).assign(
    SG=2.5, **{"Cu (%)": RANDOM.lognormal(-1, 0.6, len(CELL)).round(3)}
)
WHOLE = 2.5 * 500
BELOW = np.clip(3.2 + 0.25 * CELL[:, 0] - CELL[:, 2], 0, 1)  # each block's share below sloping ground


@pytest.fixture
def read(tmp_path):
    def read(table, **options):
        table.to_csv(tmp_path / "model.csv", index=False)
        return read_deposit(tmp_path / "model.csv", **options)

    return read


def warned(deposit):
    return " ".join(deposit.warnings)


def test_a_sound_model_raises_no_doubt(read):
    others = {"Rec": RANDOM.uniform(0.7, 0.9, len(CELL)), "Rock": "granite", "Vol": 500, "Bench": CELL[:, 2]}
    assert read(MODEL.assign(**others)).warnings == ()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("TOPO", 100 * BELOW),
        ("PropBelow", BELOW),
        ("Air%", 100 * (1 - BELOW)),
        ("VOLUME", 500 * BELOW),
        ("m3", 500 * BELOW),
        ("FILLVOL", 100 * BELOW),
    ],
)
def test_a_share_of_rock_under_any_name(read, name, values):
    assert read(MODEL.assign(**{name: values})).tonnes.sum() == pytest.approx(WHOLE * BELOW.sum())


def test_a_share_with_a_name_that_says_nothing_is_questioned_and_the_option_settles_it(read):
    table = MODEL.assign(K7=BELOW)
    assert "--column fraction=K7" in warned(read(table)) and read(table).tonnes.sum() == WHOLE * len(CELL)
    assert read(table, columns={"fraction": "K7"}).tonnes.sum() == pytest.approx(WHOLE * BELOW.sum())
    with pytest.raises(InputError, match="line 2: 'FILLVOL' is 900"):
        read(MODEL.assign(FILLVOL=900))


def test_tonnes_are_never_scaled_again_but_are_checked_against_the_volume(read):
    assert read(MODEL.assign(Tonnes=WHOLE * BELOW, TOPO=BELOW)).tonnes.sum() == pytest.approx(WHOLE * BELOW.sum())
    assert "2 times what the density" in warned(read(MODEL.assign(Tonnes=2 * WHOLE)))


def test_a_share_of_ore_is_questioned(read):
    assert "share of each block that is ore" in warned(read(MODEL.assign(OrePct=RANDOM.integers(0, 101, len(CELL)))))


@pytest.mark.parametrize(("label", "options"), [("Air", {}), ("above topo", {}), ("999", {"air": ["999"]})])
def test_air_by_name(read, label, options):
    deposit = read(MODEL.assign(Lith=np.where(CELL[:, 2] == 4, label, "tuff")), **options)
    assert deposit.blocks == 120 and deposit.columns["Lith"].categories == ("tuff",)


def test_air_by_a_numeric_code(read):
    assert read(MODEL.assign(Lith=np.where(CELL[:, 2] == 4, 0, 7)), air=["Lith=0"]).blocks == 120
    with pytest.raises(InputError, match="names sky, but"):
        read(MODEL.assign(Lith="tuff"), air=["sky"])


def test_a_chequer_is_named_where_the_user_insists_on_it(read):
    table = MODEL.copy()
    table[["X", "Y", "Z"]] = in_world(CELL * (10, 10, 5), 45, 0).round(3)
    assert "chequer pattern" in warned(read(table, rotation=0))


def test_scattered_rows_are_questioned(read):
    assert "stand apart" in warned(read(MODEL.sample(30, random_state=0), block_size=[10, 10, 5]))


def test_one_misplaced_row_is_no_sub_block(read):
    table = MODEL.copy()
    table.loc[7, "X"] += 2.5
    with pytest.raises(InputError, match=r"off the grid of 10 × 10 × 5: line 9\. .*drop"):
        read(table)


@pytest.mark.parametrize("bearing", [0, 40])
@pytest.mark.parametrize("dip", [3, 20, 45, 70])
def test_a_dipping_grid_is_refused(read, dip, bearing):
    table = MODEL.copy()
    table[["X", "Y", "Z"]] = in_world(
        in_world((CELL * (10, 10, 5))[:, [1, 2, 0]], dip, 0)[:, [2, 0, 1]], bearing, 500
    ).round(3)
    with pytest.raises(InputError, match="dipping grid"):
        read(table)


def test_bench_numbers_in_place_of_elevations(read):
    table = MODEL.assign(Z=CELL[:, 2] + 1)
    assert "If z counts benches" in warned(read(table))
    assert (read(table, block_size=[10, 10, 5]).tonnes == WHOLE).all()


@pytest.mark.parametrize(
    ("name", "factor", "question"),
    [
        ("Cu (%)", 0.01, "is it a fraction"),
        ("Cu (ppm)", 1, "is it %"),
        ("Au (g/t)", 1000, "is it ppb"),
        ("Au", 1000, "is it ppb"),
        ("Au (%)", 1, "is it g/t"),
        ("Cu", 50, "is it ppm"),
    ],
)
def test_a_spread_that_does_not_suit_the_unit(read, name, factor, question):
    table = MODEL.drop(columns="Cu (%)").assign(**{name: MODEL["Cu (%)"] * factor})
    assert question in warned(read(table))


def test_one_slip_does_not_change_the_unit(read):
    table = MODEL.rename(columns={"Cu (%)": "Cu"})
    table.loc[11, "Cu"] = 184
    assert read(table).units == {"cu": "%"} and "184 in line 13" in warned(read(table))
    with pytest.raises(InputError, match="184 % in line 13"):
        read(table, units={"cu": "%"})


def test_between_unexplained_names_the_values_decide(read):
    table = MODEL.drop(columns="Cu (%)").assign(Cu_a=12, Cu_b="ok", Cu_c=CELL[:, 0], Cu_d=MODEL["Cu (%)"])
    assert read(table).grades["cu"][:, 0].tolist() == MODEL["Cu (%)"].tolist()
    assert "in every block" in warned(read(table.drop(columns=["Cu_c", "Cu_d"])))


def test_the_words_of_a_laboratory(read):
    grade = MODEL["Cu (%)"].astype(object)
    grade[:5] = ["BDL", "<0.02", ">1.0", "n.s.", "tr"]
    deposit = read(MODEL.assign(**{"Cu (%)": grade}))
    assert deposit.grades["cu"][:5, 0].tolist() == [0, 0.01, 1, 0, 0]
    assert "'>1.0'" in warned(deposit) and "cu is missing in 1 row of model.csv (line 5)" in warned(deposit)


def test_a_study_in_ppb_is_not_converted_twice(tmp_path):
    MODEL.drop(columns="Cu (%)").assign(Au=1000 * MODEL["Cu (%)"]).to_csv(tmp_path / "gold.csv", index=False)
    source = {"deposit": {"file": str(tmp_path / "gold.csv"), "units": {"au": "ppb"}}}
    study = mines.study(source | {"metals": {"au": {"price": 60, "per": "g"}}, "plants.mill.recovery": {"au": 1}})
    margin = Economics(study, load_deposit(study)).margins(slice(None), 1)[0, :, 0]
    assert margin == pytest.approx(60 * MODEL["Cu (%)"].to_numpy() - 9)


@pytest.mark.parametrize(("form", "factor"), [("0.00%", 100), ('0.00"%"', 1), ("0.000", 1)])
def test_a_workbooks_percentages(tmp_path, form, factor):
    book = openpyxl.Workbook()
    for row in [
        ["North pit"],
        [],
        list(MODEL.columns),
        *MODEL.assign(**{"Cu (%)": MODEL["Cu (%)"] / factor}).values.tolist(),
    ]:
        book.active.append(row)
    for cell in book.active["E"]:
        cell.number_format = form
    book.save(tmp_path / "model.xlsx")
    assert read_deposit(tmp_path / "model.xlsx").grades["cu"][:, 0] == pytest.approx(MODEL["Cu (%)"].to_numpy())


def test_a_sheet_that_ends_on_excels_last_row(read, monkeypatch):
    monkeypatch.setattr(opening, "EXCEL_LAST_ROWS", (101,))
    assert "Excel's last row" in warned(read(MODEL[:100])) and "Excel" not in warned(read(MODEL))


def test_every_other_column_is_kept(read):
    words = np.where(CELL[:, 0] < 3, "Oxide", "Fresh").astype(object)
    words[0] = ""
    haul = (2 + CELL[:, 2] / 10).astype(object)
    haul[:2] = [-99, "n/a"]
    deposit = read(MODEL.assign(Rock=words, Haul=haul, Cu_KV=0.25, Blank=np.nan, haul=1))
    assert list(deposit.columns) == ["Rock", "Haul", "Cu_KV", "haul (2)"]
    assert deposit.columns["Rock"].series()[1:].tolist() == words[1:].tolist() and not deposit.columns["Rock"].known[0]
    assert deposit.columns["Haul"].values == pytest.approx([np.nan, np.nan, *haul[2:]], nan_ok=True)


def test_merged_rows_keep_the_category_of_most_tonnes_and_the_mean_of_numbers(read):
    parts = pd.DataFrame({"Tonnes": [400.0, 300, 300], "Rock": ["a", "b", "b"], "Ox": [1, 3, 3], "Wi": [10.0, 20, 30]})
    rest = MODEL[1:].assign(Tonnes=WHOLE, Rock="a", Ox=2, Wi=14.5)
    deposit = read(pd.concat([MODEL[:1].merge(parts, how="cross"), rest]), duplicates="merge")
    first = {name: column.series()[0] for name, column in deposit.columns.items()}
    assert first == {"SG": 2.5, "Rock": "b", "Ox": 3, "Wi": pytest.approx(19)}
    assert deposit.zone_names[deposit.zone[0]] == "b"


def test_categories_that_look_the_same_are_one(read):
    spellings = np.array(["Grès rouge", "Gre\u0300s rouge", "Grès\u00a0rouge", "Grès  rouge", "Oxide"])
    rock = read(MODEL.assign(Rock=spellings[CELL[:, 1]])).columns["Rock"]
    assert rock.categories == ("Grès rouge", "Oxide")
