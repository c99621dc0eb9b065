"""Was my file read rightly?"""

import streamlit as st

from orecast import OrecastError, text
from orecast.inputs.demos import DEMOS
from orecast.reading.doubts import doubts_in
from orecast.reading.report import deposit_facts
from ui.common.markdown import plain
from ui.common.pickers import pick_one, remember
from ui.deposits.deposit_view import deposit_view
from ui.deposits.importing import for_the_page, import_view
from ui.deposits.simulating import simulate_view
from ui.site import access, shell
from ui.site.resources import workspace
from ui.site.session import dismiss, forget_deposit, what_if

shell.enter()


@st.dialog("Rename this deposit")
def rename(name: str) -> None:
    new_name = st.text_input(
        "New name", name, help="Its runs and studies follow it. Files and addresses that name it must be changed."
    )
    if st.button("Rename it", type="primary", help="Keep everything else as it is."):
        try:
            access.require_editor()
            workspace().rename_deposit(name, new_name.strip())
        except OrecastError as error:
            st.error(plain(str(error)))
        else:
            forget_deposit(name, new_name.strip())
            remember("deposit", new_name.strip())
            st.rerun()


@st.dialog("Delete this deposit?")
def delete(name: str) -> None:
    runs = workspace().runs(name)
    st.markdown(plain(f"'{name}' will be gone for good, with {text.count(len(runs), 'run')} and its studies."))
    for run in sorted(runs, key=lambda run: not run.saved)[:20]:
        kind = "Saved run" if run.saved else "What-if"
        st.caption(
            plain(
                f"{kind} {run.name or run.id[:8]}, {run.created:%d %b %Y %H:%M} UTC: NPV "
                f"{text.money(run.summary['expected_npv'])}"
            )
        )
    if st.button("Delete it", type="primary", help="This cannot be undone."):
        access.require_editor()
        workspace().delete_deposit(name)
        forget_deposit(name)
        st.rerun()


st.title("Deposits", anchor=False)
editor = access.can_edit()
imported = [entry.name for entry in reversed(workspace().deposits()) if entry.name not in DEMOS]
if editor:
    tabs = ["Import a block model", "Make scenarios"]
    importing, simulating = st.tabs(tabs, default=tabs[st.query_params.get("tab") == "scenarios"])
    with importing:
        import_view()
    with simulating:
        simulate_view([*imported, *DEMOS])

st.header("In the workspace", anchor=False)
with st.container(horizontal=True, vertical_alignment="bottom"):
    titles = {name: name for name in [*imported, *DEMOS]}
    name = pick_one("Deposit", "deposit", titles, help="Your imports, newest first, and the demos.", width=300)
    for label, icon, help, dialog in (
        ("Rename", ":material/edit:", "Give it another name.", rename),
        ("Delete", ":material/delete:", "See which runs depend on it first.", delete),
    ):
        # By its key, a click counts only for the deposit that was on show.
        if editor and st.button(label, key=f"{label}:{name}", icon=icon, disabled=name in DEMOS, help=help):
            dialog(name)
with st.spinner("Loading the deposit"):
    deposit = workspace().deposit(name)
if deposit.source.label:
    st.caption(deposit.source.label)
if deposit.warnings:
    with st.expander("Notes from when it was made"):
        st.markdown("\n".join(f"- {for_the_page(warning)}" for warning in deposit.warnings))
        for doubt in doubts_in(deposit.warnings) if editor else ():
            if doubt.key in deposit.dismissed:
                with st.container(horizontal=True, vertical_alignment="center"):
                    st.caption(plain(f"Dismissed: {doubt.words}"))
                    if st.button("Raise it again", key=f"raise:{name}:{doubt.key}", help="Show it with every result."):
                        dismiss(name, doubt, dismissed=False)
                        what_if().open(what_if().name)
                        st.rerun()
deposit_view(deposit, deposit_facts(deposit), "stored")
