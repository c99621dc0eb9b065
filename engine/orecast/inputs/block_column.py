"""A column of a block model that is neither position, mass nor grade, such as a rock type or a haulage cost."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from orecast.arrays import Flags, Ints

NO_CATEGORY = -1


@dataclass(frozen=True, eq=False)
class BlockColumn:
    """Numbers, as float64 with NaN where unknown; or int32 indices into `categories`, with NO_CATEGORY."""

    values: NDArray[Any]  # (blocks,)
    categories: tuple[str, ...] | None = None  # None for numbers

    @classmethod
    def of_labels(cls, labels: Any) -> "BlockColumn":
        """From text, in which None is unknown. The categories are those that occur, in sorted order."""
        found = pd.Categorical(labels).remove_unused_categories()
        found = found.reorder_categories(sorted(found.categories))
        return cls(np.asarray(found.codes, np.int32), tuple(map(str, found.categories)))

    @property
    def known(self) -> Flags:
        return ~np.isnan(self.values) if self.categories is None else self.values != NO_CATEGORY

    def series(self) -> pd.Series:
        """Numbers or categories, as pandas holds them."""
        if self.categories is None:
            return pd.Series(self.values)
        return pd.Series(pd.Categorical.from_codes(self.values, list(self.categories)))

    def take(self, blocks: Ints) -> "BlockColumn":
        """For other blocks, each given by its index here. A negative index is a new block, whose value is unknown."""
        if self.categories is None:
            return BlockColumn(np.where(blocks >= 0, self.values[blocks], np.nan))
        codes = np.where(blocks >= 0, self.values[blocks], NO_CATEGORY)
        return BlockColumn.of_labels(pd.Categorical.from_codes(codes, list(self.categories)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.series(), dtype)

    def __len__(self) -> int:
        return len(self.values)
