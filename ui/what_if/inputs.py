"""Widgets that show a study's keys and change them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from orecast import OrecastError
from orecast.inputs.words.labels import label_of
from orecast.whatif.changes import control_value, move_control
from ui.common.edits import edits
from ui.common.markdown import plain
from ui.site.resources import jobs
from ui.site.session import WhatIf

MILLIONS, PERCENT = 1e6, 0.01
TYPED = "typed_values"  # in the session: whether the sliders are boxes


def attempt(state: WhatIf, change: Callable[[], object]) -> None:
    """A refused change leaves the inputs as they were, and says why."""
    jobs().make_way()
    state.refusal = None
    try:
        change()
    except OrecastError as error:
        state.refusal = f"That change was not made. {error}"


def on_click(state: WhatIf, change: Callable[[], object]) -> Callable[[], None]:
    """The callback of a button that changes the inputs."""
    return edits().later(lambda: attempt(state, change))


def bind(state: WhatIf, name: str, shown: Any, change: Callable[[Any], object]) -> dict[str, Any]:
    """The key and callback of a widget whose default is `shown`; what the user enters goes to `change`."""
    key = edits().key(f"input:{state.name}:{name}", shown)
    return {"key": key, "on_change": edits().on_change(key, lambda entered: attempt(state, lambda: change(entered)))}


def _bind_key(
    state: WhatIf, key: str, scale: float, default: Any = None, place: str = ""
) -> tuple[Any, dict[str, Any]]:
    """The widget shows the key's value divided by `scale`. A `place` tells two widgets for one key apart."""
    value = control_value(state.study, key)
    value = default if value is None else value
    shown = float(f"{value / scale:.10g}") if isinstance(value, float) else value

    def change(entered: Any) -> None:
        entered = float(f"{entered * scale:.10g}") if isinstance(entered, float) else entered
        state.take(move_control(state.study, key, entered))

    return shown, bind(state, key + place, shown, change) | {"value": shown}


def heading(state: WhatIf, key: str, scale: float = 1.0) -> str:
    """The key's own label, with the unit of its value divided by `scale`."""
    return plain(label_of(key, state.study).heading(scale))


def slider(
    state: WhatIf, key: str, low: float, high: float, help: str, scale: float = 1.0, default: Any = None
) -> None:
    """From about `low` to `high`, in the key's units, and wide enough for its present value. Or a box to type in."""
    label = heading(state, key, scale)
    if key in state.draft.placeholders:
        label += " :orange[· placeholder]"
    if st.session_state.get(TYPED):
        whole = isinstance(control_value(state.study, key) or default, int)
        number(state, key, help, whole, default, scale, place="typed", label=label)
        return
    shown, arguments = _bind_key(state, key, scale, default)
    if isinstance(shown, int):
        st.slider(label, min(int(low), shown), max(int(high), shown, int(low) + 1), help=help, **arguments)
        return
    low, high = min(low / scale, shown), max(high / scale, shown) or 1.0
    step = 10.0 ** math.floor(math.log10((high - low) / 40))
    decimals = max(0, -round(math.log10(step)))
    low, high = (
        min(round(math.floor(low / step) * step, decimals), shown),
        max(round(math.ceil(high / step) * step, decimals), shown),
    )
    st.slider(
        label, low, high, step=step, format=f"%.{decimals + (round(shown, decimals) != shown)}f", help=help, **arguments
    )


def relative_slider(state: WhatIf, key: str, span: tuple[float, float], help: str, scale: float = 1.0) -> None:
    """Over `span` times the value that the deposit starts with."""
    anchors = st.session_state.setdefault("anchors", {})
    anchor = (
        control_value(state.start.study, key)
        or anchors.setdefault((state.name, key), control_value(state.study, key))
        or scale
    )
    slider(state, key, span[0] * anchor, span[1] * anchor, help, scale)


def number(
    state: WhatIf,
    key: str,
    help: str,
    whole: bool = False,
    default: float | None = None,
    scale: float = 1.0,
    place: str = "",
    label: str | None = None,
) -> None:
    shown, arguments = _bind_key(state, key, scale, default, place)
    number_box(label or heading(state, key, scale), shown, whole, help=help, **arguments)


def number_box(label: str, shown: float | None, whole: bool = False, **arguments: Any) -> None:
    """The study's own checks refuse a value that is out of range, and say why."""
    step = 1 if whole else 10.0 ** math.floor(math.log10(abs(shown or 10)) - 1)
    st.number_input(label, step=step, format="%d" if whole else "%g", **arguments)


def choice(state: WhatIf, key: str, options: Sequence[str], help: str) -> None:
    shown = control_value(state.study, key)
    select(
        state,
        heading(state, key),
        {name: name for name in options},
        shown,
        lambda name: state.take(move_control(state.study, key, name)),
        help,
    )


def select(
    state: WhatIf, label: str, titles: dict[Any, str], shown: Any, change: Callable[[Any], object], help: str
) -> None:
    options = list(titles)
    st.selectbox(
        label,
        options,
        options.index(shown),
        titles.__getitem__,
        help=help,
        **bind(state, f"{label}:{hash(tuple(titles.values()))}", shown, change),
    )
