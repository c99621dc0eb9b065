"""The controls for capital, tax and price risk."""

from collections.abc import Callable

import streamlit as st

from orecast import Study
from orecast.whatif.placeholders import with_finance, with_market
from ui.site.session import WhatIf
from ui.what_if import inputs

MILLIONS, PERCENT = 1e6, 0.01


def finance_controls(state: WhatIf) -> None:
    study = state.study
    help = "Value the plan after capital and tax. It starts from round guesses, which are for you to replace."
    if _switch(state, "finance", study.finance is not None, with_finance, help):
        for key, owner in study.built.items():
            if owner.capital is not None:
                help = f"To build it for {owner.capital.at:,.0f} t a period. It grows more slowly than the capacity."
                inputs.number(state, f"{key}.capital.cost", help, scale=MILLIONS)
        if any(owner.capital is None and owner.capacity for owner in study.built.values()):
            help = "Some of the fleet and the plants cost nothing to build. This gives each a round guess."
            guess = inputs.on_click(state, lambda: state.take(with_finance(state.study, True)))
            st.button("Add the missing capital", help=help, on_click=guess)
        inputs.number(state, "finance.capital", "Capital that does not depend on size, such as roads.", scale=MILLIONS)
        inputs.number(state, "finance.build_periods", "Capital is spent evenly over these, before mining.", whole=True)
        inputs.number(state, "finance.sustaining", "Spent throughout the life, and deductible.", scale=MILLIONS)
        inputs.number(state, "finance.closure", "Spent just after the life, and not deductible.", scale=MILLIONS)
        inputs.number(state, "finance.tax_rate", "On cash less depreciation and earlier losses.", scale=PERCENT)
        inputs.number(state, "finance.depreciation_periods", "Capital is written off evenly over these.", whole=True)
    help = "Value the plan on many paths of prices. It starts from round guesses, which are for you to replace."
    if _switch(state, "market", study.market is not None, with_market, help):
        for element in study.metals:
            help = "The usual size of a change in the price, from one period to the next."
            inputs.number(state, f"metals.{element}.volatility", help, default=0.0, scale=PERCENT)
            help = "The share of a rise or a fall that is undone in each later period."
            inputs.number(state, f"metals.{element}.reversion", help, default=0.0, scale=PERCENT)


def _switch(state: WhatIf, key: str, is_on: bool, change: Callable[[Study, bool], Study], help: str) -> bool:
    bound = inputs.bind(state, key, is_on, lambda wanted: state.take(change(state.study, wanted)))
    st.toggle(inputs.heading(state, key), is_on, help=help, **bound)
    return is_on
