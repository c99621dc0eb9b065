"""A cost or a recovery, as one number or as one for each rock type."""

import streamlit as st

from orecast.inputs.by_block import ByBlock, folded
from orecast.inputs.words.labels import label_of, with_unit
from orecast.whatif.study_edits import block_value, differing_by, kinds_in, listed_as, with_kind
from ui.common.markdown import plain
from ui.site.session import WhatIf
from ui.study import fields
from ui.what_if import inputs
from ui.what_if.inputs import PERCENT

_NARROW = 150  # pixels


def by_rock(state: WhatIf, key: str, help: str, scale: float = 1.0) -> None:
    value, deposit = block_value(state.study, key), state.start.deposit
    kinds = kinds_in(deposit)
    with fields.row():
        if not isinstance(value, ByBlock):
            fields.number(state, key, help, scale=scale, default=0.0)
            _differs_by(state, key, {name: name for name in kinds}, "")
            return
        column = next((name for name in kinds if folded(name) == folded(value.name)), None) if value.values else None
        titles = {name: name for name in kinds} | ({} if column else {f" {value.name}": value.name})
        _differs_by(state, key, titles, column or f" {value.name}")
        help = f"{help} This scales it in every block; a recovery stops at 100%."
        fields.number(state, f"{key}.scale", help, scale=PERCENT, default=1.0, label="Scale them all to (%)")
    if column is None:
        _in_words(state, key, value)
        return
    with fields.row():
        for kind in kinds[column].names:
            _cell(state, key, value, kind, scale)
        if kinds[column].has_blanks:
            _cell(state, key, value, None, scale)


def _differs_by(state: WhatIf, key: str, columns: dict[str, str], shown: str) -> None:
    def change(column: str) -> None:
        state.edit(differing_by(state.draft, key, column or None, state.start.deposit))

    if not columns:
        return
    titles = {"": "The same for all rock"} | {column: f"By {title}" for column, title in columns.items()}
    with fields.field(state, f"{key}:by"):
        label = plain(f"{label_of(key, state.study).title} differs")
        inputs.select(state, label, titles, shown, change, "A column of the model, such as its rock type.")


def _cell(state: WhatIf, key: str, value: ByBlock, kind: str | None, scale: float) -> None:
    """For a kind of rock, or else for the blocks that have none."""
    listed = None if kind is None else listed_as(value, kind)
    own = value.default if listed is None else (value.values or {})[listed]
    own_key = f"{key}.default" if listed is None else f"{key}.values.{listed}"
    label = plain(f"{kind or 'Blank'} ({label_of(key, state.study).unit})")
    with fields.field(state, own_key if listed or kind is None else "", _NARROW):
        if isinstance(own, ByBlock):
            st.markdown(f":small[{label}]")
            _in_words(state, key, own)
            return
        shown = None if own is None else float(f"{own / scale:.10g}")

        def change(entered: float | None) -> None:
            if entered is not None:
                state.take(with_kind(state.study, key, kind, float(f"{entered * scale:.10g}")))

        help = plain(f"{label_of(key, state.study).title}, for this rock.")
        inputs.number_box(label, shown, value=shown, help=help, **inputs.bind(state, f"{key}:{kind}", shown, change))


def _in_words(state: WhatIf, key: str, value: ByBlock) -> None:
    words = with_unit(value.model_dump(exclude_none=True, exclude={"scale"}), label_of(key, state.study).unit)
    st.caption(plain(f"{words[0].upper()}{words[1:]}. Edit it in the TOML below."))
