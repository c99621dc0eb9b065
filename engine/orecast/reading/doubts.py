"""The reader's warnings that change what a plan is worth. They follow a deposit until they are settled.

They are known by their wording, because a stored deposit has nothing else. Each is said again without the
file's names, lines or grades, since a share link shows it.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from orecast import text
from orecast.inputs.deposit import Deposit
from orecast.inputs.study import Study
from orecast.reading.columns.names import PRECIOUS

OPENING = "Check the block model: "
USUAL_DENSITY = 2.7  # t/m3


class Fix(NamedTuple):
    label: str
    options: dict[str, Any]  # with which to read the file again


class Doubt(NamedTuple):
    key: str
    words: str
    warning: str  # the reader's own, with the details
    fixes: tuple[Fix, ...] = ()
    element: str | None = None  # whose unit is in doubt

    @property
    def sentence(self) -> str:
        return OPENING + self.words


_IMPERIAL = Fix(
    "Read it as feet and short tons", {"length_unit": "ft", "mass_unit": "short_ton", "density_unit": "ton/ft3"}
)
_IN_FEET = Fix("Read its lengths as feet", {"length_unit": "ft"})
_FILLED = Fix(f"Fill in waste at {USUAL_DENSITY} t/m³", {"fill_density": USUAL_DENSITY})
_UNIT = re.compile(
    r"The unit of (.+) is not stated, and was guessed as (\S+);|The file gives (.+) in (\S+), and it reaches"
)
_ODD_DENSITY = "its density is no rock's, so its tonnes or the size of its blocks may be in other units."
_OVERSTATED = "its metal may be overstated, as a column seems to give the share of each block that is rock or ore."
_GAPS = "there are gaps between its blocks, which count as air, so rock may be missing."
# By key: how the warning reads, what it means for a plan, and the usual fixes.
_KINDS: list[tuple[str, str, str, tuple[Fix, ...]]] = [
    (
        "ore only",
        r"^The model seems to list ore only",
        "it seems to list ore only, so the waste over the ore is mined for free and the value is too high.",
        (_FILLED,),
    ),
    ("density", r"^The density reaches [^,]*, and is typically [1-9]\d{3}[.,]", _ODD_DENSITY,
     (Fix("Read its density as kg/m³", {"density_unit": "kg/m3"}),)),
    ("density", r"^The density reaches [^,]*, and is typically [1-9]\d{2}[.,]", _ODD_DENSITY,
     (_IMPERIAL._replace(options=_IMPERIAL.options | {"density_unit": "lb/ft3"}),)),
    ("density", r"^The density reaches [^,]*, and is typically", _ODD_DENSITY, (_IMPERIAL,)),
    ("density", r"^The tonnes and block size imply a density", _ODD_DENSITY,
     (_IMPERIAL._replace(options={"length_unit": "ft", "mass_unit": "short_ton"}), _IN_FEET)),
    ("density", r"times what the density and the size of a block give", _ODD_DENSITY, (_IN_FEET,)),
    ("heavy", r"^The density reaches \S+ in line", "some blocks are heavier than any rock.", ()),
    (
        "z",
        r"^The z index was taken to count upward|^z was read as a count of benches",
        "its benches were taken to count upward. If they count down, the pit is upside down.",
        (Fix("Count them from the top", {"z_down": True}),),
    ),
    ("thickness", r"^The model is one block thick|^z goes up in ones", "the height of its blocks is a guess.", ()),
    (
        "above",
        r"of the model lie above the topography, and were kept",
        "some of it lies above the topography, and is mined although it may be gone.",
        (Fix("Cut it to the topography", {"cut_topography": True}),),
    ),
    ("gaps", r"of the rock may be missing|half the rock may be missing|whole benches inside the model are", _GAPS, ()),
    ("grid", r"of the rows, so the grid is probably wrong", "many of its rows were off the grid, and left out.", ()),
    ("overlap", r"^Sub-blocks overlap", "its sub-blocks overlap, so some rock may count twice.", ()),
    ("share", r"so every block has its whole mass|which would overstate the metal", _OVERSTATED, ()),
    ("share", r"If it is the volume of rock in each block", _OVERSTATED, ()),
    ("parcels", r"may be parcels of one estimate", "its scenarios may be parcels of one estimate.", ()),
    ("constant", r"is probably no grade but a default", "a grade is the same in every block.", ()),
    ("cut off", r"which is Excel's last row", "its file was probably cut off at Excel's last row.", ()),
]  # fmt: skip


def doubts_in(warnings: Iterable[str]) -> list[Doubt]:
    """One of each kind."""
    found: dict[str, Doubt] = {}
    for warning in warnings:
        if doubt := _unit_doubt(warning) or _other_doubt(warning):
            found.setdefault(doubt.key, doubt)
    return list(found.values())


def _unit_doubt(warning: str) -> Doubt | None:
    match = _UNIT.match(warning)
    if match is None:
        return None
    element, unit = filter(None, match.groups())
    usual = ("g/t", "oz/ton", "ppb") if element in PRECIOUS else ("%", "ppm", "fraction")
    symbol = text.symbol(element)
    labels = {
        own: f"{symbol} is a fraction" if own == "fraction" else f"{symbol} is in {own}" for own in [unit, *usual]
    }
    fixes = tuple(Fix(label, {"units": {element: own}}) for own, label in labels.items())
    words = f"the unit of {symbol} is taken to be {unit}, and nobody has confirmed that."
    return Doubt(f"unit:{element}", words, warning, fixes, element)


def _other_doubt(warning: str) -> Doubt | None:
    for key, pattern, words, fixes in _KINDS:
        if re.search(pattern, warning):
            return Doubt(key, words, warning, fixes)
    return None


def open_doubts(
    warnings: Iterable[str], dismissed: Iterable[str], units: Mapping[str, str], study: Study
) -> list[Doubt]:
    """Of a deposit with these `units`. A unit is in no doubt if the study states another, or has no use for it."""

    def matters(doubt: Doubt) -> bool:
        if doubt.element is None:
            return True
        guess = units.get(doubt.element)
        return doubt.element in study.elements and study.deposit.units.get(doubt.element, guess) == guess

    settled = set(dismissed)
    return [doubt for doubt in doubts_in(warnings) if doubt.key not in settled and matters(doubt)]


def doubts_about(deposit: Deposit, study: Study) -> list[Doubt]:
    return open_doubts(deposit.warnings, deposit.dismissed, deposit.units, study)


def with_doubts(warnings: Iterable[str], doubts: Iterable[Doubt]) -> list[str]:
    """A result's warnings, with these doubts at the end, in place of those that it had."""
    return [
        *(warning for warning in warnings if not warning.startswith(OPENING)),
        *(doubt.sentence for doubt in doubts),
    ]
