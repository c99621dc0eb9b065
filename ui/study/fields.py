"""The Study page's boxes. Under each that holds a placeholder is a button to confirm it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import streamlit as st

from orecast import Study, change_study
from orecast.inputs.by_block import folded
from orecast.inputs.study_file import flatten, tables_of
from orecast.whatif.study_edits import kinds_in, parse_amounts, written_amounts
from ui.site.session import WhatIf
from ui.what_if import inputs

WIDTH = 228  # pixels; four fit beside the sidebar at 1366


def row() -> Any:
    return st.container(horizontal=True)


@contextmanager
def field(state: WhatIf, key: str, width: int = WIDTH) -> Iterator[None]:
    with st.container(width=width, gap=None):
        yield
        if key in state.draft.placeholders:
            st.button(
                ":orange[Placeholder: confirm]",
                key=f"confirm:{key}",
                type="tertiary",
                help="This is a round guess. Type your own value, or press here to keep this one.",
                on_click=inputs.on_click(state, lambda: state.edit(state.draft.confirming(key))),
            )


def number(state: WhatIf, key: str, help: str, **options: Any) -> None:
    with field(state, key):
        inputs.number(state, key, help, place="study", **options)


def choice(state: WhatIf, key: str, options: Sequence[str], help: str) -> None:
    with field(state, key):
        inputs.choice(state, key, options, help)


def written(
    state: WhatIf, key: str, label: str, shown: str, change: Callable[[str], object], help: str, empty: str = ""
) -> None:
    with field(state, key):
        st.text_input(label, shown, placeholder=empty, help=help, **inputs.bind(state, f"{key}:text", shown, change))


def amounts(
    state: WhatIf,
    key: str,
    help: str,
    scale: float = 1.0,
    empty: str = "No limit",
    change: Callable[[Any], Study] | None = None,
) -> None:
    """A number that may be left out, or a list by period. `change` gives the study with the new value."""

    def take(entered: str) -> None:
        value = parse_amounts(entered, scale)
        if isinstance(value, float) and value.is_integer():
            value = int(value)  # which any key takes
        state.take(change(value) if change else change_study(state.study, {key: value}))

    shown = written_amounts(flatten(tables_of(state.study)).get(key), scale)
    written(state, key, inputs.heading(state, key, scale), shown, take, help, empty)


def switch(state: WhatIf, key: str, is_on: bool, change: Callable[[Study, bool], Study], help: str) -> bool:
    """For a whole table. What it adds are placeholders."""
    bound = inputs.bind(state, key, is_on, lambda wanted: state.edit(state.draft.guessing(change(state.study, wanted))))
    st.toggle(inputs.heading(state, key), is_on, help=help, **bound)
    return is_on


def selection(state: WhatIf, key: str, chosen: dict[str, Any] | None, help: str, empty: str) -> None:
    """Categories of the model's columns, where it has any."""
    kinds = kinds_in(state.start.deposit)
    pairs = {(folded(column), folded(name)): (column, name) for column, own in kinds.items() for name in own.names}
    shown = []
    for column, names in (chosen or {}).items():
        shown += [pairs.setdefault((folded(column), folded(name)), (column, name)) for name in names]

    def take(picked: list[tuple[str, Any]]) -> None:
        table: dict[str, list[Any]] = {}
        for column, name in picked:
            table.setdefault(column, []).append(name)
        state.take(change_study(state.study, {key: table or None}))

    if pairs:
        with field(state, key, 2 * WIDTH + 16):
            st.multiselect(
                inputs.heading(state, key),
                list(pairs.values()),
                shown,
                lambda pair: f"{pair[0]}: {pair[1]}",
                help=help,
                placeholder=empty,
                **inputs.bind(state, key, shown, take),
            )
