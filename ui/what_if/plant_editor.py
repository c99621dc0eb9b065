"""Tables in which plants, grade windows and stockpile rules are edited, then applied together."""

import streamlit as st

from orecast import OrecastError
from orecast.whatif import plant_tables
from ui.common.markdown import plain
from ui.site.session import WhatIf

_ROUTINGS = {
    "adaptive": "Adaptive: the plants take the best ore at hand, and the rest is stockpiled or dumped.",
    "cutoff": "Cut-off: in each scenario a block goes to its best plant, or to waste. Ore tonnes are uncertain.",
    "planned": "Planned: the schedule fixes where each block goes. Tonnes are certain; grades are not.",
}


def _number(label: str, help: str, required: bool = False) -> object:
    return st.column_config.NumberColumn(label, help=help, min_value=0, required=required, format="localized")


def plant_editor(state: WhatIf) -> None:
    """Drawn in every run until it is closed, since the end of a solve runs the page and would close it."""

    def close() -> None:
        state.editing_plants = False

    st.dialog("Plants, grades and stockpiles", width="large", on_dismiss=close)(_tables)(state)


def _tables(state: WhatIf) -> None:
    study, elements = state.study, list(state.start.deposit.grades)
    help = "Who decides a block's destination."
    routing = st.radio(
        "Routing", list(_ROUTINGS), list(_ROUTINGS).index(study.schedule.routing), _ROUTINGS.__getitem__, help=help
    )

    st.subheader("Plants", anchor=False)
    empty = "to plan for the cash alone" if routing == "adaptive" else "to make it hard"
    st.caption(f"Leave a limit empty for none. Leave its penalty empty {empty}. Add a plant in the last row.")
    columns: dict = {
        "plant": st.column_config.TextColumn("Plant", help="A mill, a leach pad or a product.", required=True),
        "cost": _number("Cost ($/t)", "To treat a tonne of feed."),
        "revenue": _number("Revenue ($/t)", "For a product that is sold by the tonne, such as iron ore."),
        "capacity": _number("Capacity (t)", "The most feed in a period. A list by period is shown as its mean."),
        "surplus_penalty": _number("Surplus ($/t)", "The penalty on feed above capacity."),
        "min_feed": _number("Min. feed (t)", "The least feed in a period."),
        "shortfall_penalty": _number("Shortfall ($/t)", "The penalty on feed below the minimum."),
    }
    columns |= {
        f"recovery.{e}": _number(f"Recovery of {e}", "The share of the metal that is sold, from 0 to 1.")
        for e in study.metals
    }
    plants = st.data_editor(
        plant_tables.plants(study), column_config=columns, num_rows="dynamic", hide_index=True, placeholder=""
    )

    if any(key.startswith("plants.") for key in study.block_values()):
        st.caption(
            "A cost or a recovery that differs by block has an empty cell. Leave it empty to keep that, or type one "
            "number for all blocks. Scale it or edit it under More."
        )

    st.subheader("Grade windows", anchor=False)
    columns = {
        "plant": st.column_config.TextColumn("Plant", help="Its name in the table above.", required=True),
        "element": st.column_config.SelectboxColumn(
            "Element", help="A grade in the deposit.", options=elements, required=True
        ),
        "min": _number("Min.", "The lowest head grade in a period, in the element's unit."),
        "max": _number("Max.", "The highest head grade in a period, in the element's unit."),
        "penalty": _number("Penalty", "$ per tonne of feed and per grade unit outside the window. Empty is hard."),
    }
    windows = st.data_editor(
        plant_tables.windows(study), column_config=columns, num_rows="dynamic", hide_index=True, placeholder=""
    )

    st.subheader("Stockpiles", anchor=False)
    help = "Let ore wait, to be fed in a later period. This needs adaptive or planned routing."
    rules, can_wait = None, routing != "cutoff"
    if st.toggle("Allow stockpiles", study.stockpile is not None, help=help, disabled=not can_wait) and can_wait:
        columns = {
            "rehandling_cost": _number("Rehandling ($/t)", "Paid when a tonne is reclaimed."),
            "capacity": _number("Capacity (t)", "The most ore in stock. Empty is no limit."),
            "max_periods": _number("Longest wait (periods)", "Before ore degrades. Empty is no limit."),
            "max_open": _number("Most piles open", "At a period's end. A pile serves one plant in one period."),
            "max_total": _number("Most piles ever", "Over the mine's life."),
        }
        rules = st.data_editor(
            plant_tables.stockpile(study, routing), column_config=columns, hide_index=True, placeholder=""
        )

    if st.button("Apply", type="primary", help="Re-plan with these plants and rules."):
        try:
            state.take(plant_tables.edited(study, routing, plants, windows, rules))
        except OrecastError as error:
            st.error(plain(str(error)))
        else:
            state.refusal, state.editing_plants = None, False
            st.rerun()
