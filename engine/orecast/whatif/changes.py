"""Changes to a study as controls and links make them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import tomli_w

from orecast import text
from orecast.batch.designs import scaled
from orecast.errors import InputError
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import MOST_USUAL_BENCHES, USUAL_PHASES, Study
from orecast.inputs.study_file import change_study, flatten, parse_setting, tables_of, to_phases, with_periods
from orecast.inputs.toml_text import inline_toml
from orecast.inputs.words.labels import label_of, setting_in_words, stated, with_unit
from orecast.model.mineable.width import USUAL_WIDTH
from orecast.outcome.result import Result

FREE, MINEABLE = "free", "mineable"
LEAST_WIDTH, USUAL_SINKING = 30.0, 120.0  # metres; and metres in a period


def control_value(study: Study, key: str) -> Any:
    """What a control shows: a per-period list as its mean, and None for a key that is not set."""
    value = flatten(tables_of(study)).get(key)
    return float(np.mean(value)) if isinstance(value, list) else value


def rescaled(study: Study, key: str, mean: Any) -> Any:
    """The value for `key` that has this mean: a per-period list keeps its shape."""
    values = study.per_period_values().get(key)
    if not isinstance(values, list) or mean is None or not any(values):
        return mean
    return values if mean == np.mean(values) else [round(amount * mean / float(np.mean(values))) for amount in values]


def move_control(study: Study, key: str, value: Any) -> Study:
    """A price takes its deck with it."""
    if key == "schedule.periods":
        return change_study(study, with_periods(study, value))
    if key == "mining.pit_price_factor" and value == 1:  # no limit, which also leaves room to widen the pit
        value = None
    changes, deck = {key: rescaled(study, key, value)}, f"{key.removesuffix('.price')}.deck"
    if deck in study.per_period_values() and (old := control_value(study, key)):
        changes |= scaled(study, [deck], value / old)
    return change_study(study, changes)


def with_phases(study: Study, phases: Mapping[str, Any]) -> Study:
    return change_study(study, to_phases(study, phases))


def shape_name(study: Study) -> str:
    """FREE, MINEABLE, or the mode of its phases."""
    if study.phases is not None:
        return study.phases.mode
    return FREE if study.mineable is None else MINEABLE


def benches_key(study: Study) -> str:
    return "mineable.max_benches" if study.phases is None else "phases.max_benches"


def with_shape(study: Study, name: str, deposit: Deposit) -> Study:
    """The width and the limit on sinking carry over from one shape to another."""
    benches = control_value(study, benches_key(study))
    if name == FREE:
        return change_study(study, {"phases": None, "mineable": None})
    if name != MINEABLE:
        phases = tables_of(study).get("phases", {"count": USUAL_PHASES} | ({"max_benches": benches} if benches else {}))
        return with_phases(study, phases | {"mode": name})
    width, usual_benches = usual_shape(deposit)
    changes = {"phases": None, "mineable": {"max_benches": max(round(benches), 1) if benches else usual_benches}}
    return change_study(study, changes | {"mining.width": study.mining.width or width})


def usual_shape(deposit: Deposit) -> tuple[float, int]:
    """Placeholders for the mining width and for `max_benches`."""
    width = max(USUAL_WIDTH * min(deposit.block_size[:2]), LEAST_WIDTH)
    return float(f"{width:.6g}"), min(max(round(USUAL_SINKING / deposit.block_size[2]), 1), MOST_USUAL_BENCHES)


def differences(base: Study, study: Study) -> dict[str, Any]:
    """The changes that turn `base` into `study`."""
    # The names of columns and categories may hold full stops, so what has them is replaced whole.
    whole = {*study.block_values(), "mining.forbid", *(f"plants.{name}.accepts" for name in study.plants)}

    def between(old: dict[str, Any], new: dict[str, Any], prefix: str) -> dict[str, Any]:
        changes: dict[str, Any] = {f"{prefix}{key}": None for key in old if key not in new}
        for key, value in new.items():
            path, before = f"{prefix}{key}", old.get(key)
            if path in whole or (isinstance(value, dict) and not isinstance(before, dict | None)):
                changes |= _replacement(path, before, value)
            elif isinstance(value, dict) and (value or key in old):
                changes |= between(before or {}, value, f"{path}.")
            elif value != before:
                changes[path] = value
        return changes

    return between(tables_of(base), tables_of(study), "")


def _replacement(path: str, old: Any, new: dict[str, Any]) -> dict[str, Any]:
    if old == new:
        return {}
    if isinstance(old, dict) and "scale" in old | new and old | {"scale": None} == new | {"scale": None}:
        return {f"{path}.scale": new.get("scale")}
    return {path: new}


def changes_in_words(base: Study, study: Study) -> list[str]:
    return [setting_in_words(key, value, study) for key, value in differences(base, study).items()]


def describe(base: Study, study: Study) -> str:
    """A short name for a study, from how it differs."""
    return text.listed(changes_in_words(base, study), 2) or "Starting study"


def differing_inputs(results: Sequence[Result]) -> dict[str, list[str]]:
    """For each key that is not the same in all, its value in each, in words."""
    runs = [
        (r.study, {"deposit": r.source.name, **stated(r.study), **asdict(r.options)})
        for r in results
        if r.study and r.source
    ]
    rows = {
        key: [with_unit(values.get(key), label_of(key, study).unit) for study, values in runs]
        for _, keys in runs
        for key in keys
    }
    return {key: row for key, row in rows.items() if len({repr(values.get(key)) for _, values in runs}) > 1}


def to_settings(base: Study, study: Study) -> dict[str, str]:
    """The differences as a link carries them: written as for `--set`."""

    def written(value: Any) -> str:
        if isinstance(value, float) and value.is_integer():
            return str(int(value))
        if isinstance(value, list):
            return f"[{','.join(map(written, value))}]"
        if isinstance(value, dict):
            return inline_toml(value) if value else "{}"
        return "none" if value is None else tomli_w.dumps({"v": value})[4:].strip()

    return {key: written(value) for key, value in differences(base, study).items()}


def _is_setting(parameter: str) -> bool:
    return "." in parameter or parameter in Study.model_fields.keys() - {"deposit"}


def has_settings(parameters: Mapping[str, str]) -> bool:
    return any(map(_is_setting, parameters))


def from_settings(base: Study, settings: Mapping[str, str]) -> Study:
    """Apply a link's settings. Its other parameters are passed over."""
    ours = {key: value for key, value in settings.items() if _is_setting(key)}
    changes = {key: parse_setting(f"key={value}")[1] for key, value in ours.items()}
    return on_same_deposit(base, change_study(base, changes))


def on_same_deposit(base: Study, study: Study) -> Study:
    """What a visitor types must never choose a file or another deposit."""
    if not study.deposit.same_blocks_as(base.deposit):
        raise InputError(
            "The deposit is chosen from the list, not in the study. Leave deposit.file and deposit.name as they were."
        )
    return study
