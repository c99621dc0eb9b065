"""The words that laboratories and databases put in a column of grades."""

import re
from collections import defaultdict

import numpy as np

from orecast import text
from orecast.arrays import Floats
from orecast.reading.files.sheet import Meaning, Sheet

_NO_SAMPLE = re.compile(
    r"ns|nss|is|ins|lnr|snr|nr|nc|nv|nsample|(not|no|un)(sampled?|assay(ed)?|analy[sz]ed|received|recovery|data|value)|"
    r"insufficient(sample)?|missing|lost|pending|absent|unestimated|notestimated|sinmuestra|sindato|semamostra"
)
_BELOW_DETECTION = re.compile(r"<?(bdl|bld|bd|lod|lor|ldl|dl|ld|mdl)|tr|trace|trazas?|traco|nil|belowdetection(limit)?")
_LIMIT = re.compile(r"(<|>|≤|≥)=?\s*(\d+[.,]?\d*(?:[eE][-+]?\d+)?|[.,]\d+)\s*%?")
_TREATMENTS = {
    "half": "below a detection limit ({}): read as half of it",
    "zero": "below detection, with no limit given ({}): read as 0",
    "limit": "above the limit of the assay ({}): read as that limit, so the true grade is higher",
    "none": "with no sample ({}): read as missing",
}


def _treated(word: str) -> tuple[str, float] | None:
    if limit := _LIMIT.fullmatch(word):
        number = float(limit[2].replace(",", "."))
        return ("half", number / 2) if limit[1] in "<≤" else ("limit", number)
    bare = re.sub(r"[\s./_-]", "", word.lower())
    if _BELOW_DETECTION.fullmatch(bare):
        return "zero", 0.0
    return ("none", np.nan) if _NO_SAMPLE.fullmatch(bare) else None


def numbers_with_grades(sheet: Sheet, plain: list[int], grades: dict[str, list[int]], notes: list[str]) -> Floats:
    """(rows, columns): the `plain` columns, and then each element's, in which words such as `BDL` are understood."""
    met: dict[tuple[str, str], list[str]] = defaultdict(list)

    def meaning_for(element: str) -> Meaning:
        def meaning(word: str) -> float | None:
            treated = _treated(word)
            if treated is None:
                return None
            met[element, treated[0]].append(word)
            return treated[1]

        return meaning

    meanings = {column: meaning_for(element) for element, columns in grades.items() for column in columns}
    values = sheet.numbers([*plain, *(column for columns in grades.values() for column in columns)], meanings)
    for (element, treatment), words in met.items():
        examples = text.listed([f"'{word}'" for word in dict.fromkeys(words)], 3)
        notes.append(f"In {sheet.name}, {element} has values {_TREATMENTS[treatment].format(examples)}.")
    return values
