"""The Phases page's own inputs. They reach the what-if only when one of its plans is opened there."""

from typing import Any

import streamlit as st

from orecast import Study
from orecast.inputs.study import MOST_PHASES, USUAL_PHASES, Phases
from orecast.model.mineable.width import USUAL_WIDTH
from orecast.whatif.changes import with_phases
from ui.site.session import WhatIf
from ui.what_if import inputs

_SOURCES = {"count": "Chosen for me", "pits": "Picked on the graph", "column": "From the block model"}


def _draft(state: WhatIf) -> dict[str, Any]:
    """The `[phases]` table, which starts afresh when the deposit or the what-if's own table changes."""
    own = state.study.phases or Phases(count=USUAL_PHASES)
    if st.session_state.get("phases", (None,))[0] != (state.name, own):
        st.session_state["phases"] = (state.name, own), own.model_dump(exclude_none=True)
    return st.session_state["phases"][1]


def phased_study(state: WhatIf) -> Study:
    return with_phases(state.study, _draft(state))


def _change(state: WhatIf, **changes: Any) -> None:
    draft = _draft(state)
    table = {key: value for key, value in (draft | changes).items() if value is not None}
    with_phases(state.study, table)
    draft.clear()
    draft.update(table)


def pick_pit(state: WhatIf, pit: int) -> None:
    """End a phase at this pit, or no longer."""
    draft = _draft(state)
    pits = sorted(set(draft.get("pits", [draft["shells"]])) ^ {pit}) or [pit]
    inputs.attempt(state, lambda: _change(state, count=None, column=None, pits=pits))


def phase_controls(state: WhatIf) -> None:
    draft, deposit = _draft(state), state.start.deposit
    column = deposit.attributes["phase"].column if "phase" in deposit.attributes else None
    starts = {"count": USUAL_PHASES, "pits": [draft["shells"]], "column": column}
    source = next(key for key in _SOURCES if key in draft)

    def whole(key: str, low: int, high: int, help: str) -> None:
        shown = None if draft.get(key) is None else int(draft[key])
        bound = inputs.bind(state, f"draft of phases.{key}", shown, lambda value: _change(state, **{key: value}))
        st.number_input(
            inputs.heading(state, f"phases.{key}"),
            min(low, shown or low),
            max(high, shown or 0),
            shown,
            help=help,
            placeholder="No limit",
            width=150,
            **bound,
        )

    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=210):
            help = "Where the pushbacks come from. A phase column is offered if the deposit was imported with one."
            titles = {key: title for key, title in _SOURCES.items() if starts[key]}
            inputs.select(
                state,
                "Pushbacks",
                titles,
                source,
                lambda key: _change(state, **dict.fromkeys(starts) | {key: starts[key]}),
                help,
            )
        if source == "count":
            whole("count", 1, MOST_PHASES, "How many pushbacks to design.")
        elif source == "pits":
            bound = inputs.bind(state, "pits", draft["pits"], lambda pits: _change(state, pits=sorted(pits)))
            help = "The nested pit that ends each phase. A click on a bar of the graph adds or removes one."
            st.multiselect(
                "Last pit of each phase", range(1, draft["shells"] + 1), draft["pits"], help=help, width=300, **bound
            )
        with st.container(width=160):
            help = "The least room that the fleet needs on a bench. No pushback is designed narrower, but for its ends."
            usual = USUAL_WIDTH * min(deposit.block_size[:2])
            inputs.number(state, "mining.width", help, default=usual, place="phases")
        with st.popover("Limits", help="Limits on how the phases are mined."):
            whole("max_benches", 1, 100, "The most benches that one phase may sink in a period.")
            whole("min_lead", 0, 100, "Benches by which each phase must stay below the next.")
            whole("max_lead", 0, 100, "Benches by which each phase may run below the next.")
            titles = {"full": "One after another", "partial": "Together"}
            help = "Whether a phase may start on a bench that the phase inside it has not finished."
            inputs.select(
                state,
                inputs.heading(state, "phases.integrality"),
                titles,
                draft["integrality"],
                lambda how: _change(state, integrality=how),
                help,
            )
