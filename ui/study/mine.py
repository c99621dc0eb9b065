"""Mining, slopes and shape."""

from functools import partial
from typing import get_args

import streamlit as st

from orecast import Study, change_study
from orecast.inputs.study import PeriodName
from orecast.whatif.starting import matched_capacities
from orecast.whatif.study_edits import MOST_KINDS, with_bearings, with_zone_angle
from ui.site.session import WhatIf
from ui.study import fields
from ui.study.by_rock import by_rock
from ui.study.plants import BY_PERIOD, tonnes_scale
from ui.what_if import inputs
from ui.what_if.inputs import MILLIONS, PERCENT
from ui.what_if.shape_control import shape_control


def mining(state: WhatIf) -> None:
    by_rock(state, "mining.cost", "To drill, blast, load and haul a tonne of rock.")
    with fields.row():
        help = f"The most rock, ore and waste together, that the fleet can move. {BY_PERIOD}"
        fields.amounts(state, "mining.capacity", help, tonnes_scale(state))
        fields.number(state, "schedule.periods", "The longest life that the plan may have.", whole=True)
        _period_name(state)
        if (scenarios := state.start.deposit.scenarios) > 1:
            help = f"Of the deposit's {scenarios}. The rest are held out, as a fair test of the plan."
            fields.number(state, "schedule.scenarios", help, whole=True, default=scenarios)

    def match() -> None:
        state.take(change_study(state.study, matched_capacities(state.study, state.start.deposit)))

    help = "Mining at 1.20 times the pit's rock per period, and each plant at 1.05 times its ore per period."
    st.button("Match capacities to the pit", help=help, on_click=inputs.on_click(state, match))
    with fields.row():
        help = "Extra mining cost for each metre below the model's top bench, as hauls get longer."
        fields.number(state, "mining.depth_cost", help, default=0.0)
        help = "Paid in each period of the mine's life, whatever is mined. With it, the plan chooses when to close."
        fields.number(state, "schedule.fixed_cost", help, default=0.0, scale=MILLIONS)
        help = "Barren rock that is mined with the ore, as a share of the ore."
        fields.number(state, "mining.dilution", help, default=0.0, scale=PERCENT)
        help = "The share of the ore that is left in the pit, or sent to waste by mistake."
        fields.number(state, "mining.ore_loss", help, default=0.0, scale=PERCENT)
        help = "These blocks are never mined, nor is anything that needs them gone."
        fields.selection(state, "mining.forbid", state.study.mining.forbid, help, "None")


def _period_name(state: WhatIf) -> None:
    key = "schedule.period_name"
    with fields.field(state, key):
        inputs.select(
            state,
            inputs.heading(state, key),
            {"": "Not said"} | {name: name for name in get_args(PeriodName)},
            state.study.schedule.period_name or "",
            lambda name: state.take(change_study(state.study, {key: name or None})),
            "What pages and reports call a period. Rates and capacities are for one period, and are not converted.",
        )


def slopes(state: WhatIf) -> None:
    own, zones = state.study.slopes, state.start.deposit.zone_names
    with fields.row():
        if not own.azimuths:
            fields.number(state, "slopes.angle", "The pit wall's steepest overall angle, from the horizontal.")
        fields.written(
            state,
            "slopes.azimuths",
            inputs.heading(state, "slopes.azimuths"),
            ", ".join(f"{bearing:.10g}: {angle:.10g}" for bearing, angle in own.azimuths or ()),
            lambda written: state.take(with_bearings(state.study, written)),
            "For walls that differ: each bearing, clockwise from north, with its angle. They replace the one angle.",
            empty="Such as 0: 45, 180: 38",
        )
        help = "How many benches up the slope is checked. More follows the angle more closely."
        fields.number(state, "slopes.benches", help, whole=True)
    with fields.row():
        for zone in zones if 1 < len(zones) <= MOST_KINDS else ():
            by_bearing = bool(own.zones and zone in own.zones and own.zones[zone].azimuths)
            empty = "By bearing" if by_bearing else "As above"
            change = partial(_with_zone_angle, state, zone)
            fields.amounts(
                state, f"slopes.zones.{zone}.angle", "For this zone of the model.", empty=empty, change=change
            )


def _with_zone_angle(state: WhatIf, zone: str, angle: float | None) -> Study:
    return with_zone_angle(state.study, zone, angle)


def shape(state: WhatIf) -> None:
    study = state.study
    with fields.row():
        shape_control(state, partial(fields.field, state))
        if study.mineable is not None:
            help = "The share of all rock mined that may lie in areas narrower than the width."
            fields.number(state, "mineable.narrow_share", help, scale=PERCENT)
        if study.phases is None:
            help = "Keeps the plan inside the pit that would pay at this share of the price. A smaller pit is safer."
            fields.number(state, "mining.pit_price_factor", help, default=1.0, scale=PERCENT)
    if study.phases is not None:
        st.page_link("pages/phases.py", label="Design the phases", icon=":material/layers:")
