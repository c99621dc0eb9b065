"""Capital and tax, and prices over time."""

import streamlit as st

from orecast.whatif.placeholders import with_finance, with_market
from ui.site.session import WhatIf
from ui.study import fields
from ui.study.plants import BY_PERIOD, tonnes_scale
from ui.what_if import inputs
from ui.what_if.inputs import MILLIONS, PERCENT


def capital_and_tax(state: WhatIf) -> None:
    study = state.study
    with fields.row():
        fields.number(state, "schedule.discount_rate", "How much less a dollar is worth a period later.", scale=PERCENT)
        fields.choice(state, "schedule.timing", ("end", "middle", "start"), "When in a period its cash is counted.")
        help = "Discounts the penalties. A high rate pushes risk to later periods, when more will be known."
        fields.number(state, "schedule.risk_discount_rate", help, scale=PERCENT, default=study.schedule.discount_rate)
    help = "Value the plan after capital and tax. It starts from placeholders."
    if not fields.switch(state, "finance", study.finance is not None, with_finance, help):
        return
    for key, owner in study.built.items():
        if owner.capital is not None:
            with fields.row():
                fields.number(state, f"{key}.capital.cost", "To build it at the size beside this.", scale=MILLIONS)
                help = "The capacity that this capital buys. Another capacity scales it."
                fields.number(state, f"{key}.capital.at", help, scale=tonnes_scale(state))
                fields.number(state, f"{key}.capital.exponent", "At 0.7, twice the size costs 1.62 times as much.")
    if any(owner.capital is None and owner.capacity for owner in study.built.values()):
        help = "Some of the fleet and the plants cost nothing to build. This gives each a placeholder."
        guess = inputs.on_click(state, lambda: state.edit(state.draft.guessing(with_finance(state.study, True))))
        st.button("Add the missing capital", help=help, on_click=guess)
    with fields.row():
        fields.number(state, "finance.capital", "Capital that does not depend on size, such as roads.", scale=MILLIONS)
        fields.number(state, "finance.build_periods", "Capital is spent evenly over these, before mining.", whole=True)
        fields.number(state, "finance.sustaining", "Spent throughout the life, and deductible.", scale=MILLIONS)
        fields.number(state, "finance.closure", "Spent just after the life, and not deductible.", scale=MILLIONS)
        fields.number(state, "finance.tax_rate", "On cash less depreciation and earlier losses.", scale=PERCENT)
        fields.number(state, "finance.depreciation_periods", "Capital is written off evenly over these.", whole=True)


def prices(state: WhatIf) -> None:
    study = state.study
    help = "Value the plan on many paths of prices, or on a forecast. It starts from placeholders."
    if not fields.switch(state, "market", study.market is not None, with_market, help):
        return
    for element in study.metals:
        with fields.row():
            help = f"The expected price. {BY_PERIOD} The plan is made at the long-term price."
            fields.amounts(state, f"metals.{element}.deck", help, empty="The long-term price")
            help = "The usual size of a change in the price, from one period to the next."
            fields.number(state, f"metals.{element}.volatility", help, default=0.0, scale=PERCENT)
            help = "The share of a rise or a fall that is undone in each later period."
            fields.number(state, f"metals.{element}.reversion", help, default=0.0, scale=PERCENT)
    with fields.row():
        fields.number(state, "market.paths", "More paths give steadier figures, and take longer.", whole=True)
        if len(study.metals) > 1:
            fields.number(state, "market.correlation", "How far the prices move together, from −1 to 1.")
        fields.number(state, "market.seed", "Another seed gives other paths.", whole=True)
