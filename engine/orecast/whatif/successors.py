"""A deposit that is made from another, by new scenarios or by a corrected reading, inherits that one's studies."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from orecast.errors import InputError
from orecast.inputs.deposit import Deposit
from orecast.inputs.read_options import ReadOptions
from orecast.inputs.study import Study
from orecast.inputs.study_file import change_study, validated
from orecast.reading.original import Original
from orecast.reading.reader import read
from orecast.store import studies
from orecast.store.study_rows import FIRST, Studies
from orecast.store.workspace import Workspace
from orecast.tick import Tick
from orecast.whatif.placeholders import SOLD, Draft, guesses_in
from orecast.whatif.starting import MOST_SCENARIOS, default_study, starting_point
from orecast.whatif.study_edits import with_defaults

_LONGEST_STEM = 80  # characters of a name, which leaves room for what is added to it


def refitted(draft: Draft, old: Deposit, new: Deposit) -> Draft:
    """The same economics on the new deposit. A unit that only repeated the old deposit's follows the new one's."""
    study = draft.study
    units = {
        element: new.units[element] if new.units.get(element, unit) != old.units.get(element, unit) else unit
        for element, unit in study.deposit.units.items()
    }
    if new.made != old.made and "holes" in new.made:  # these grades come from the holes, in the holes' units
        units |= {element: new.units[element] for element in new.made["elements"] if element in units}
    changes: dict[str, Any] = {"deposit": {"name": new.name, "units": units}}
    optimised = study.schedule.scenarios or old.scenarios
    if new.scenarios != old.scenarios and (optimised == old.scenarios or optimised > new.scenarios):
        changes["schedule.scenarios"] = min(new.scenarios, MOST_SCENARIOS)
    draft = Draft(change_study(study, changes), draft.guesses)
    return with_defaults(draft) if new.blocks > old.blocks else draft


def _inherited(workspace: Workspace, source: str, new: Deposit, resized: Study | None = None) -> Studies:
    """With `resized`, the new deposit's own placeholder study, each placeholder takes its value from there."""
    kept = studies.of(workspace, source)
    first, old = starting_point(workspace, source, FIRST, kept)
    versions = []
    for saved in ({first.name: first} | kept.current).values():
        draft = refitted(Draft(saved.study, saved.placeholders), old, new)
        if resized is not None:
            fresh = {key: value for key, value in guesses_in(resized).items() if key in draft.placeholders}
            draft = _with_fresh_guesses(draft, fresh)
        versions.append(saved._replace(study=draft.study, placeholders=draft.placeholders))
    return Studies(versions, kept.opens_with)


def _with_fresh_guesses(draft: Draft, fresh: dict[str, Any]) -> Draft:
    """Only those that size the mine. The life stays if a list by period depends on it."""
    sizes = {key: value for key, value in fresh.items() if key != SOLD and not key.startswith(f"{SOLD}.")}
    if any(isinstance(value, list) for value in draft.study.per_period_values().values()):
        sizes.pop("schedule.periods", None)
    return Draft(change_study(draft.study, sizes), draft.guesses | sizes)


def add_scenarios(workspace: Workspace, deposit: Deposit, source: str, tick: Tick) -> None:
    """Store scenarios that were made on the blocks of `source`, a deposit or a demo."""
    tick("Taking over the studies", 0.0)
    original: Original | None = workspace.original(source)
    if original is not None:
        original = replace(original, gives_the_deposit=False)
    workspace.add_deposit(deposit, None, tick, original, _inherited(workspace, source, deposit))


def add_corrected(workspace: Workspace, name: str, options: Mapping[str, Any], tick: Tick) -> str:
    """Read a deposit's own files again with more `options`, store that beside it, and return its name."""
    old, original = workspace.deposit(name), workspace.original(name)
    if original is None or not original.gives_the_deposit:
        raise InputError(f"The workspace does not have the file of '{name}'. Import it again, with the correction.")
    taken, stem = {entry.name for entry in workspace.deposits()}, name.partition(" (corrected")[0][:_LONGEST_STEM]
    names = itertools.chain([f"{stem} (corrected)"], (f"{stem} (corrected {n})" for n in itertools.count(2)))
    new_name = next(own for own in names if own not in taken)
    with original.on_disk() as (paths, before):
        stated = before.model_dump(exclude_none=True) | dict(options)
        if old.made:  # the record beside its file gave these
            stated["units"] = dict(old.units) | stated["units"]
        reading = read(paths, validated(ReadOptions, stated, "deposit"), new_name, tick, keep=True)
    new = reading.deposit()
    same_units = {f"unit:{element}" for element, unit in old.units.items() if new.units.get(element) == unit}
    dismissed = tuple(key for key in old.dismissed if key in same_units or not key.startswith("unit:"))
    new = replace(new, made=old.made, dismissed=dismissed)
    tick("Sizing the mine", 0.9)
    workspace.add_deposit(new, None, tick, reading.original, _inherited(workspace, name, new, default_study(new)))
    return new_name
