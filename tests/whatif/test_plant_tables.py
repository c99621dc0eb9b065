import pytest

from orecast import InputError
from orecast.whatif import plant_tables
from tests import mines


def tables(study):
    rules = plant_tables.stockpile(study) if study.stockpile else None
    return study.schedule.routing, plant_tables.plants(study), plant_tables.windows(study), rules


@pytest.mark.parametrize("variant", mines.VARIANTS)
def test_applying_untouched_tables_changes_nothing(variant):
    study = mines.study(mines.VARIANTS[variant])
    assert plant_tables.edited(study, *tables(study)) == study


def test_adding_a_plant_and_a_window():
    routing, plants, windows, rules = tables(mines.study())
    plants.loc[1, ["plant", "cost", "recovery.cu"]] = ["heap", 3, 0.4]
    windows.loc[0] = ["heap", "as", float("nan"), 300, float("nan")]
    heap = plant_tables.edited(mines.study(), routing, plants, windows, rules).plants["heap"]
    assert (heap.recovery, heap.capacity, heap.grades["as"].max, heap.grades["as"].penalty) == (
        {"cu": 0.4},
        None,
        300,
        None,
    )
    windows.loc[0, "plant"] = "heaps"
    with pytest.raises(InputError, match="Did you mean 'heap'"):
        plant_tables.edited(mines.study(), routing, plants, windows, rules)
