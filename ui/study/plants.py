"""What is sold, and the plants that recover it."""

from functools import partial

import streamlit as st

from orecast import Study, change_study, text
from orecast.inputs.study import ADAPTIVE, CUTOFF, PILE_RULES, TONNES_PER
from orecast.inputs.table import MASS_FRACTION
from orecast.whatif import study_edits
from orecast.whatif.placeholders import SOLD
from orecast.whatif.starting import REHANDLING_COST, unit_of
from ui.common.markdown import plain
from ui.site.session import WhatIf
from ui.study import fields
from ui.study.by_rock import by_rock
from ui.what_if import inputs
from ui.what_if.inputs import PERCENT

BY_PERIOD = "One number, or one for each period with spaces between."
_ROUTINGS = {
    "adaptive": "Adaptive: the plants take the best ore at hand, and the rest is stockpiled or dumped.",
    "cutoff": "Cut-off: in each scenario a block goes to its best plant, or to waste. Ore tonnes are uncertain.",
    "planned": "Planned: the schedule fixes where each block goes. Tonnes are certain; grades are not.",
}
_PILE_HELP = ("Before ore degrades.", "At a period's end. A pile serves one plant in one period.", "Over the life.")


def tonnes_scale(state: WhatIf) -> float:
    """By the deposit, so that a box keeps its unit whatever is typed in it."""
    return text.tonnes_unit(float(state.start.deposit.tonnes.sum()) / 20)[0]


def what_is_sold(state: WhatIf) -> None:
    deposit, sold = state.start.deposit, list(state.study.metals)
    means = deposit.mean_grades()
    with fields.field(state, SOLD, 3 * fields.WIDTH + 32):
        st.multiselect(
            "Which elements are sold?",
            list(deposit.grades),
            sold,
            lambda own: f"{text.symbol(own)} (mean {means[own]:.3g} {deposit.units.get(own, '')})",
            help="Only these earn anything. Leave out what the buyer does not pay for, such as the iron in a zinc ore.",
            placeholder="None: the product is sold by the tonne",
            **inputs.bind(state, SOLD, sold, lambda own: state.edit(study_edits.with_sold(state.draft, own, deposit))),
        )
    for element in sold:
        with st.container(border=True):
            _metal(state, element)


def _metal(state: WhatIf, element: str) -> None:
    key = f"metals.{element}"

    def select(own: str, options: list[str], shown: str, change: partial[None], help: str) -> None:
        with fields.field(state, own):
            inputs.select(state, inputs.heading(state, own), {name: name for name in options}, shown, change, help)

    with fields.row():
        fields.number(state, f"{key}.price", "The long-term price, before selling costs.")
        help = "Ounces are troy. The prices are converted."
        select(f"{key}.per", list(TONNES_PER), state.study.metals[element].per, partial(_sell_by, state, element), help)
        unit = state.study.deposit.units.get(element) or unit_of(state.start.deposit, element)
        help = "Of the grades in the block model."
        select(f"deposit.units.{element}", list(MASS_FRACTION), unit, partial(_grade_in, state, element), help)
    with fields.row():
        fields.number(state, f"{key}.selling_cost", "Freight, smelting and refining.")
        help = "The share of the recovered metal that the buyer pays for."
        fields.number(state, f"{key}.payable", help, default=1.0, scale=PERCENT)
        help = "A share of the revenue, after selling costs and payability."
        fields.number(state, f"{key}.royalty", help, default=0.0, scale=PERCENT)


def _sell_by(state: WhatIf, element: str, per: str) -> None:
    state.edit(study_edits.sold_by(state.draft, element, per))


def _grade_in(state: WhatIf, element: str, unit: str) -> None:
    state.take(study_edits.with_units(state.study, {element: unit}))


def plants(state: WhatIf) -> None:
    for place, name in enumerate(state.study.plants):
        with st.container(border=True):
            _plant(state, place, name)
    add = inputs.on_click(state, lambda: state.edit(study_edits.with_another_plant(state.draft)))
    st.button("Add a plant", icon=":material/add:", help="Such as a leach pad, or a second product.", on_click=add)
    routing = state.study.schedule.routing
    bound = inputs.bind(
        state, "routing", routing, lambda own: state.take(change_study(state.study, {"schedule.routing": own}))
    )
    help = "Who decides a block's destination."
    st.radio("Routing", list(_ROUTINGS), list(_ROUTINGS).index(routing), _ROUTINGS.__getitem__, help=help, **bound)
    _stockpile(state)


def _plant(state: WhatIf, place: int, name: str) -> None:
    study, key, scale = state.study, f"plants.{name}", tonnes_scale(state)
    plant, adaptive = study.plants[name], study.schedule.routing == ADAPTIVE

    def rename(new_name: str) -> None:
        state.edit(study_edits.with_plant_renamed(state.draft, name, new_name.strip()))

    with fields.row():
        fields.written(state, f"plant {place}", "Plant", name, rename, "A mill, a leach pad or a product.")
        fields.amounts(state, f"{key}.capacity", f"The most feed. {BY_PERIOD}", scale)
        help = "On ore that is mined beyond the capacity. It steers the plan; it is not cash."
        fields.amounts(state, f"{key}.surplus_penalty", help, empty="None" if adaptive else "A hard limit")
    by_rock(state, f"{key}.cost", "To treat a tonne of feed.")
    for element in study.metals:
        by_rock(state, f"{key}.recovery.{element}", "The share of the metal that the plant recovers.", PERCENT)
    with fields.row():
        fields.number(state, f"{key}.revenue", "For a product that is sold by the tonne of feed, such as iron ore.")
        help = "It takes only blocks that match in every column that is named here."
        fields.selection(state, f"{key}.accepts", plant.accepts, help, "All rock")
    if not adaptive:
        _limits(state, name)
    if len(study.plants) > 1:
        remove = inputs.on_click(state, lambda: state.take(change_study(state.study, {key: None})))
        st.button(
            plain(f"Remove {name}"), icon=":material/delete:", type="tertiary", on_click=remove, help="The plant."
        )


def _limits(state: WhatIf, name: str) -> None:
    key, plant = f"plants.{name}", state.study.plants[name]
    with st.expander("Minimum feed and grade windows", expanded=bool(plant.grades or plant.min_feed)):
        with fields.row():
            fields.amounts(state, f"{key}.min_feed", f"The least feed. {BY_PERIOD}", tonnes_scale(state))
            fields.amounts(state, f"{key}.shortfall_penalty", "On feed below the minimum.", empty="A hard limit")
        parts = {
            "min": ("Of the feed in a period, in the element's unit.", "No limit"),
            "max": ("Of the feed in a period, in the element's unit.", "No limit"),
            "penalty": ("For each tonne of feed and each grade unit outside the window.", "A hard limit"),
        }
        for element in state.start.deposit.grades:
            with fields.row():
                for part, (help, empty) in parts.items():
                    change = partial(_with_window, state, name, element, part)
                    fields.amounts(state, f"{key}.grades.{element}.{part}", help, empty=empty, change=change)


def _with_window(state: WhatIf, plant: str, element: str, part: str, value: float | None) -> Study:
    return study_edits.with_window(state.study, plant, element, part, value)


def _stockpile(state: WhatIf) -> None:
    def allowed(study: Study, wanted: bool) -> Study:
        return change_study(study, {"stockpile": {"rehandling_cost": REHANDLING_COST} if wanted else None})

    routing = state.study.schedule.routing
    help = "Let ore wait, to be fed in a later period."
    if routing == CUTOFF or not fields.switch(state, "stockpile", state.study.stockpile is not None, allowed, help):
        return
    with fields.row():
        fields.number(state, "stockpile.rehandling_cost", "Paid when a tonne is reclaimed.")
        if routing == ADAPTIVE:
            fields.amounts(state, "stockpile.capacity", "The most ore in stock.", tonnes_scale(state))
        else:
            for rule, help in zip(PILE_RULES, _PILE_HELP, strict=True):
                fields.amounts(state, f"stockpile.{rule}", help)
