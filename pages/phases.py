"""Can it be mined this way?"""

import streamlit as st

from orecast import Result, Study
from orecast.batch import designs
from orecast.charts import compare, phases, tonnage
from orecast.design.pushback_table import pushback_table
from orecast.design.pushbacks import pushbacks
from orecast.design.shells import pit_by_pit
from orecast.model.economics import Economics
from orecast.outcome.comparison import price_of_shape
from ui.common.batches import run_cases
from ui.common.drawing import draw, draw_in_pairs
from ui.common.markdown import plain
from ui.common.progress import background
from ui.common.sharing import share_button
from ui.deposits.deposit_view import plan_and_section
from ui.phases.phase_controls import phase_controls, phased_study, pick_pit
from ui.runs.comparison_view import figures_table
from ui.site import shell
from ui.site.resources import check_size, store_once
from ui.site.session import what_if
from ui.what_if.controls import controls
from ui.what_if.status import deposit_heading

shell.enter()
state = what_if()


def design(study: Study) -> bool:
    """Return whether there are phases to schedule."""
    deposit, rules = state.start.deposit, study.phases
    assert rules is not None
    check_size(study, deposit)
    economics = Economics(study, deposit)
    key = repr((study, deposit.content_hash))
    job = background("design", key, lambda job: (pit_by_pit(economics, job.tick), pushbacks(economics, job.tick)))
    if job.error:
        st.error(plain(job.error))
    if job.value is None:
        return False
    pits, (phase, warnings) = job.value
    for warning in warnings:
        st.warning(plain(warning))
    if not phase.any():
        st.info("Nothing is worth mining with these inputs, so there are no phases.")
        return False
    chart = phases.pit_by_pit_chart(pits, rules.pits or ())
    draw(chart, f"pits:{rules.pits}", lambda point: pick_pit(state, point["customdata"]))
    st.caption(
        "The best case mines shell after shell, and the worst case bench after bench, each as fast as the capacities "
        "allow. Both are before capital and tax. Click a bar to end a phase at that pit."
    )
    st.header("Pushbacks", anchor=False)
    table = pushback_table(economics, phase)
    figures = {name: st.column_config.NumberColumn(format="%.3g") for name in table.columns[1:]}
    st.dataframe(table, hide_index=True, column_config=figures)
    plan_and_section(deposit, phases.phase_colouring(phase), "phases")
    return True


def schedules(plans: dict[str, Result], final: bool) -> None:
    for name, result in plans.items():
        st.markdown(plain(f"{name} plan. {price_of_shape(result)}"))
    figures_table(list(plans.values()), list(plans))
    with st.container(horizontal=True):
        for name, result in plans.items():
            if st.button(f"Open {name} in What-if", help="There it can be changed, swept, exported and shared."):
                state.adopt(result, f"Phases, {name}")
                st.switch_page("pages/what_if.py")
        if final and len(plans) > 1:
            share_button(
                "comparison", lambda: [store_once(result, f"Phases, {name}") for name, result in plans.items()]
            )
    outcomes = {name: result.outcome for name, result in plans.items() if result.outcome}
    word = state.study.schedule.period_name
    draw_in_pairs([phases.bench_chart(result, name).by(word) for name, result in plans.items()], "benches")
    tonnes = [tonnage.tonnes_mined(o)._replace(title=f"{name}: tonnes mined") for name, o in outcomes.items()]
    draw_in_pairs([chart.by(word) for chart in tonnes], "tonnes")
    draw(compare.npv_overlay(list(outcomes.values()), list(outcomes)).by(word), "npv")


deposit_heading(state, "Phases")
controls(state)
phase_controls(state)
study = phased_study(state)
if state.study.stockpile is not None and study.stockpile is None:
    st.info("A bench-phase schedule can stockpile only under adaptive routing, so this page leaves the stockpiles out.")
if design(study):
    st.header("NPV against Balanced", anchor=False)
    st.caption(
        "Both mine each phase bench by bench. Under Balanced, neither the rock mined nor any plant's feed ever rises."
    )
    answers, final = run_cases(state, designs.phase_modes(study))
    if plans := {case.label: result for case, result, _ in answers if result}:
        schedules(plans, final)
