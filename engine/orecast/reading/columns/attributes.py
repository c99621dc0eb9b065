"""Columns that are neither position, mass nor grade: a block's phase, its resource class, its estimate's variance."""

import numpy as np
import pandas as pd

from orecast.arrays import Floats
from orecast.inputs.deposit import UNKNOWN, Attribute
from orecast.reading.columns.names import ATTRIBUTES, natural_order, words_in
from orecast.reading.files.layout import NOT_A_VALUE
from orecast.reading.files.sheet import Sheet
from orecast.reading.geometry.merging import Merging

_CLASS_STEMS = {"mea": 1, "med": 1, "mes": 1, "ind": 2, "inf": 3, "pre": 3}


def read_attributes(sheet: Sheet, roles: dict[str, int], merging: Merging) -> dict[str, Attribute]:
    """What cannot be understood is UNKNOWN, since most studies never look at these columns."""
    attributes = {}
    for role in ATTRIBUTES:
        if role in roles:
            labels = sheet.labels([roles[role]])[0]
            codes = np.asarray(labels.codes)
            present, code = np.unique(codes[merging.majority(codes)], return_inverse=True)
            values = _values(role, pd.Series(labels.categories[present]))
            attributes[role] = Attribute(sheet.names[roles[role]], values[code])
    return attributes


def _values(role: str, labels: pd.Series) -> Floats:
    numbers = pd.to_numeric(labels.str.replace(",", "."), errors="coerce").to_numpy(np.float64, copy=True)
    if role == "class":
        stems = [_CLASS_STEMS.get("".join(words_in(label))[:3], np.nan) for label in labels]
        numbers = np.where(np.isnan(numbers), stems, numbers)
    elif role == "phase":
        named = np.isnan(numbers) & ~labels.str.lower().isin(NOT_A_VALUE).to_numpy()
        if named.any():
            listed = sorted(np.flatnonzero(named | (numbers > 0)), key=lambda index: natural_order(labels[index]))
            numbers[listed] = np.arange(1, len(listed) + 1)
    return np.where((numbers >= 0) & (numbers < 1e20), numbers, UNKNOWN)
