"""MineLib's `.upit`, `.cpit` and `.pcpsp` files (Espinoza et al., 2013), each with its `.prec`."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orecast import text
from orecast.arrays import Floats, Ints
from orecast.errors import InputError, suggest
from orecast.files import read_text
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem, Resource, Stockpiles, Usage

SUFFIXES = (".upit", ".cpit", ".pcpsp")
FORBIDDEN = -1e18  # a destination worth less than this is closed to the block
# Sums and squares of numbers between these sizes stay well within a float's range.
SMALLEST, LARGEST = 1e-30, 1e30
MOST_BLOCKS, MOST_PERIODS, MOST_DESTINATIONS, MOST_ROWS, HIGHEST_RATE = 10**9, 10_000, 1000, 10**7, 1000
_KEYWORDS = (
    *("NAME", "TYPE", "NBLOCKS", "NPERIODS", "NDESTINATIONS", "DISCOUNT_RATE"),
    *("NRESOURCE_SIDE_CONSTRAINTS", "NGENERAL_SIDE_CONSTRAINTS", "OBJECTIVE_FUNCTION"),
    *("RESOURCE_CONSTRAINT_LIMITS", "RESOURCE_CONSTRAINT_COEFFICIENTS"),
    *("GENERAL_CONSTRAINT_LIMITS", "GENERAL_CONSTRAINT_COEFFICIENTS", "EOF"),
)
_KEYWORD = re.compile(rf"[\s:]*({'|'.join(_KEYWORDS).replace('_', '[ _]')})\b[\s:]*(.*)", re.IGNORECASE)
_CUT_SHORT = "The file may be cut short: fetch or export it again."


class _Line(NamedTuple):
    number: int
    words: list[str]


class _File:
    """A file's data lines under each keyword. Those before any keyword are under ''."""

    def __init__(self, path: Path) -> None:
        self.name = path.name
        self.header: dict[str, _Line] = {}
        self.sections: dict[str, list[_Line]] = {"": []}
        section, content = self.sections[""], read_text(path)
        for number, line in enumerate(content.splitlines(), 1):
            words = line.replace(":", " ").split()
            if not words or words[0].startswith("%"):
                continue
            if words[0].isdigit():
                section.append(_Line(number, words))
            elif match := _KEYWORD.fullmatch(line):
                keyword = match[1].upper().replace(" ", "_")
                self.header[keyword] = _Line(number, match[2].split())
                section = self.sections.setdefault(keyword, [])
            else:
                hint = suggest(words[0], map(str.lower, _KEYWORDS))
                raise self.fault(number, f"'{words[0][:40]}' is neither a block number nor a keyword. {hint}")
        self.ends_mid_line = "EOF" not in self.header and not content.endswith(("\n", "\r"))

    def fault(self, line: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {message}")

    def section(self, keyword: str) -> list[_Line]:
        if keyword not in self.sections:
            raise InputError(f"{self.name} has no {keyword}. {_CUT_SHORT}")
        return self.sections[keyword]

    def number(self, keyword: str, least: int, most: float, whole: bool = True) -> float:
        self.section(keyword)
        line = self.header[keyword]
        value = self.numbers([line], 1)[0, 0]
        if not least <= value <= most or (whole and value % 1):
            kind = "whole number" if whole else "number"
            raise self.fault(line.number, f"{keyword} must be a {kind} of at least {least}, and at most {most:,}.")
        return float(value)

    def numbers(self, lines: list[_Line], width: int) -> Floats:
        """(lines, width)."""
        try:
            table = np.array([line.words for line in lines], np.float64).reshape(len(lines), width)
            if np.isfinite(table).all():
                return table
        except ValueError:
            pass
        if len(lines) > 1:
            for line in lines:
                self.numbers([line], width)
        found = " ".join(lines[0].words)[:60]
        raise self.fault(lines[0].number, f"expected {text.count(width, 'number')}, found '{found}'. {_CUT_SHORT}")

    def indexed(self, lines: list[_Line], sizes: dict[str, int], values: int) -> tuple[tuple[Ints, ...], Floats]:
        """Lines that start with one index for each of `sizes`, no two alike: the indices, and the values."""
        table = self.numbers(lines, len(sizes) + values)
        for column, (name, size) in enumerate(sizes.items()):
            for row in np.flatnonzero((table[:, column] < 0) | (table[:, column] >= size) | (table[:, column] % 1 > 0)):
                message = f"there is no {name} {table[row, column]:g}; they run from 0 to {size - 1}."
                raise self.fault(lines[row].number, message)
        index = tuple(table[:, : len(sizes)].astype(np.int64).T)
        first = np.unique(np.ravel_multi_index(index, tuple(sizes.values())), return_index=True)[1]
        for row in np.setdiff1d(np.arange(len(lines)), first):
            raise self.fault(lines[row].number, f"this {' and '.join(sizes)} came before. Remove one of the lines.")
        return index, np.where(np.abs(table) < SMALLEST, 0.0, table)[:, len(sizes) :]

    def in_range(self, lines: list[_Line], amounts: Floats) -> Floats:
        """The (lines, n) amounts, if none is too large to compute with."""
        for row in np.flatnonzero((np.abs(amounts) > LARGEST).any(axis=1)):
            raise self.fault(lines[row].number, f"a number here is beyond {LARGEST:g}. Correct it.")
        return amounts

    def complete(self, lines: list[_Line], expected: int, what: str) -> list[_Line]:
        if len(lines) < expected:
            raise InputError(f"{self.name} has {len(lines):,} lines of {what}, but needs {expected:,}. {_CUT_SHORT}")
        return lines

    def limits(self, keyword: str, sizes: dict[str, int]) -> Floats:
        """(*sizes, 2): the lower and upper limits."""
        at, lines = len(sizes), []
        for number, words in self.complete(self.section(keyword), int(np.prod(list(sizes.values()))), keyword):
            sense, given = "".join(words[at : at + 1]).upper(), words[at + 1 :]
            if len(given) != {"L": 1, "G": 1, "I": 2}.get(sense):
                raise self.fault(number, f"a limit is L or G with one number, or I with two. {_CUT_SHORT}")
            pair = {"L": ["-1e300", *given], "G": [*given, "1e300"], "I": given}[sense]
            lines.append(_Line(number, words[:at] + pair))
        index, pairs = self.indexed(lines, sizes, 2)
        limits = np.empty((*sizes.values(), 2))
        open_ended = pairs * (-1, 1) > LARGEST
        limits[index] = np.where(open_ended, (-np.inf, np.inf), self.in_range(lines, np.where(open_ended, 0, pairs)))
        return limits


def read_precedence(path: Path, blocks: int) -> Precedence:
    if not path.exists():
        raise InputError(f"There is no {path.name} beside the instance. Put its precedence file in {path.parent}.")
    file = _File(path)
    lines = file.complete(file.sections[""], blocks, "blocks")
    (block,), counts = file.indexed([_Line(number, words[:2]) for number, words in lines], {"block": blocks}, 1)
    listed = np.array([len(line.words) - 2 for line in lines])
    for row in np.flatnonzero(listed != counts[:, 0]):
        message = f"{counts[row, 0]:g} predecessors are announced, but {listed[row]} listed. {_CUT_SHORT}"
        raise file.fault(lines[row].number, message)
    known = {str(number): number for number in range(blocks)}
    needs = np.array([known.get(word, -1) for line in lines for word in line.words[2:]], np.int64)
    for row in np.repeat(np.arange(blocks), listed)[needs < 0]:
        raise file.fault(lines[row].number, f"each predecessor must be a block from 0 to {blocks - 1}.")
    precedence = Precedence.from_arcs(blocks, np.repeat(block, listed), needs)
    if ring := precedence.cycle():
        line = lines[int(np.flatnonzero(block == ring[0])[0])].number
        shown = [*ring[:8], "…"] if len(ring) > 8 else ring
        path_taken = " → ".join(map(str, [*shown, ring[0]]))
        raise file.fault(line, f"blocks need each other in a cycle ({path_taken}). Remove one of these arcs.")
    return precedence


def read_minelib(path: Path) -> tuple[Problem, list[str]]:
    """The problem, and warnings. Period 0 is not discounted. An ultimate pit has one period and no limits."""
    file, kind = _File(path), path.suffix[1:].upper()
    if "TYPE" in file.header and "".join(file.header["TYPE"].words).upper() != kind:
        raise file.fault(file.header["TYPE"].number, f"the TYPE is not {kind}. Give the file the suffix of its type.")
    scheduled, routed = kind != "UPIT", kind == "PCPSP"
    blocks = int(file.number("NBLOCKS", 1, MOST_BLOCKS))
    periods = int(file.number("NPERIODS", 1, MOST_PERIODS)) if scheduled else 1
    destinations = int(file.number("NDESTINATIONS", 1, MOST_DESTINATIONS)) if routed else 1
    count = int(file.number("NRESOURCE_SIDE_CONSTRAINTS", 0, MOST_ROWS)) if scheduled else 0
    rate = file.number("DISCOUNT_RATE", 0, HIGHEST_RATE, whole=False) if scheduled else 0.0
    discount = (1 + rate) ** -np.arange(periods, dtype=np.float64)
    if discount[-1] < 1 / LARGEST:
        message = f"at this rate, nothing is left of a value after {periods} periods. For 10%, write 0.1."
        raise file.fault(file.header["DISCOUNT_RATE"].number, message)

    lines = file.complete(file.section("OBJECTIVE_FUNCTION"), blocks, "OBJECTIVE_FUNCTION")
    index, listed = file.indexed(lines, {"block": blocks}, destinations)
    listed = file.in_range(lines, np.maximum(listed, -LARGEST))
    value = np.empty((blocks, destinations))
    # A block with every destination forbidden keeps its values: it can then never pay.
    value[index] = np.where((listed < FORBIDDEN) & (listed >= FORBIDDEN).any(axis=1, keepdims=True), -np.inf, listed)

    use: Floats = np.zeros((blocks, destinations, 0))
    limits: Floats = np.empty((0, periods, 2))
    if count:
        limits = file.limits("RESOURCE_CONSTRAINT_LIMITS", {"resource": count, "period": periods})
        sizes = {"block": blocks} | ({"destination": destinations} if routed else {}) | {"resource": count}
        lines = file.complete(file.section("RESOURCE_CONSTRAINT_COEFFICIENTS"), 1, "RESOURCE_CONSTRAINT_COEFFICIENTS")
        index, amounts = file.indexed(lines, sizes, 1)
        use = np.zeros((blocks, destinations, count))
        use[index[0], index[1] if routed else 0, index[-1]] = file.in_range(lines, amounts)[:, 0]
    source, sign, level = _one_sided(limits)
    # What every destination draws alike is drawn by mining.
    by_mining = ((use == use[:, :1]).all(axis=(0, 1)))[source]
    order = np.argsort(by_mining, kind="stable")
    source, sign, level, fed = source[order], sign[order], level[order].T.ravel(), int((~by_mining).sum())
    use = use[:, :, source] * sign
    spans = [(0, use[:, d, :fed]) for d in range(destinations)] + [(fed, use[:, 0, fed:])]

    general, general_names, general_level = _general_rows(file, (blocks, destinations, periods))
    if file.ends_mid_line:
        raise InputError(f"{file.name} stops in the middle of a line. {_CUT_SHORT} If it is whole, add a line 'EOF'.")
    level = np.append(level, general_level)
    problem = Problem(
        precedence=read_precedence(path.with_suffix(".prec"), blocks),
        discount=discount,
        mining_value=np.zeros(blocks),
        feed_value=value,
        usage=Usage.of(spans),
        resources=_names("resource", source, sign),
        limit=np.where(np.isfinite(level), level, 0.0),
        penalty=np.where(np.isfinite(level), np.inf, 0.0),
        stockpiles=Stockpiles.none(blocks, destinations, periods),
        general=general,
        general_names=general_names,
        splits=destinations > 1,
        first_period=0,
    )
    warnings = []
    if count and "EOF" not in file.header:
        warnings.append(f"{file.name} has no EOF line, so coefficients lost from its end would go unnoticed.")
    return problem, warnings


def _one_sided(limits: Floats) -> tuple[Ints, Floats, Floats]:
    """(constraints, periods, 2) limits as `≤` rows: each one's constraint, sign, and level by period."""
    source, side = np.nonzero(np.isfinite(limits).any(axis=1))
    sign = 2.0 * side - 1
    return source, sign, limits[source, :, side] * sign[:, None]


def _names(noun: str, source: Ints, sign: Floats) -> tuple[Resource, ...]:
    return tuple(
        Resource(f"the {'lower' if side < 0 else 'upper'} limit of {noun} {number}", is_minimum=side < 0)
        for number, side in zip(source.tolist(), sign.tolist(), strict=True)
    )


def _general_rows(
    file: _File, shape: tuple[int, int, int]
) -> tuple[sparse.csr_array | None, tuple[Resource, ...], Floats]:
    keyword = "NGENERAL_SIDE_CONSTRAINTS"
    rows = int(file.number(keyword, 0, MOST_ROWS)) if keyword in file.header else 0
    if not rows:
        return None, (), np.empty(0)
    source, sign, level = _one_sided(file.limits("GENERAL_CONSTRAINT_LIMITS", {"row": rows})[:, None])
    sizes = dict(zip(("block", "destination", "period", "row"), (*shape, rows), strict=True))
    lines = file.section("GENERAL_CONSTRAINT_COEFFICIENTS")
    index, amounts = file.indexed(lines, sizes, 1)
    entries = (file.in_range(lines, amounts)[:, 0], (np.ravel_multi_index(index[:3], shape), index[3]))
    matrix = sparse.csr_array(entries, (int(np.prod(shape)), rows))
    return sparse.csr_array(matrix[:, source] * sign), _names("general constraint", source, sign), level[:, 0]
