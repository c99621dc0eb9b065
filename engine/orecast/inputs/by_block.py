"""Values that differ by block: a column, a table by category, or a curve. They nest, and none is ever run as code."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from orecast.inputs.table import Table

Amount = Annotated[float, Field(ge=0, le=1e15)]
FORMS = (
    'a number, { column = "haul" }, { by = "rock", values = { oxide = 0.7, fresh = 0.9 } } '
    'or { by = "cu", points = [[0.1, 0.7], [1.0, 0.9]] }'
)


def folded(name: object) -> str:
    """Columns and categories match in any letter case, and a code matches with or without its decimal point."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    return " ".join(str(name).split()).casefold()


class ByBlock(Table):
    column: str | None = None
    by: str | None = None
    values: dict[str, "BlockValue"] | None = None
    points: list[list[float]] | None = None
    default: "BlockValue | None" = None  # for a category that is not listed, or a block with no value in the column
    scale: Amount | None = None  # multiplies the whole

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key in ("column", "by", "values", "points") if getattr(self, key) is not None}
        if given not in ({"column"}, {"by", "values"}, {"by", "points"}):
            raise ValueError(f"must be {FORMS}.")
        if self.values is not None and len(set(map(folded, self.values))) < len(self.values):
            raise ValueError("lists one category twice, in different letter cases. Remove one.")
        if self.points is not None:
            self._check_curve(self.points)
        return self

    def _check_curve(self, points: list[list[float]]) -> None:
        if not points or any(len(point) != 2 for point in points):
            raise ValueError(f"needs 'points' as [{self.by}, value] pairs, such as [[0.1, 0.72], [1.0, 0.92]].")
        for (before, _), (after, _) in pairwise(points):
            if after <= before:
                raise ValueError(
                    f"has its points out of order: {after:g} comes after {before:g}. List them by rising {self.by}, "
                    f"with each {self.by} once."
                )
        if not all(0 <= value <= 1e15 for _, value in points):
            raise ValueError("has a point whose value is below 0, or too large. Correct it.")

    @property
    def name(self) -> str:
        """Of the column or the grade that it depends on."""
        return self.column or self.by or ""


BlockValue = Annotated[
    Annotated[Amount, Tag("")] | Annotated[ByBlock, Tag("{}")],
    Discriminator(lambda value: "{}" if isinstance(value, dict | ByBlock) else ""),
]
ByBlock.model_rebuild()


def numbers_in(value: float | ByBlock) -> Iterator[float]:
    """Every number that is written in it as a value."""
    if not isinstance(value, ByBlock):
        yield value
        return
    yield from (level for _, level in value.points or ())
    for inner in [*(value.values or {}).values(), value.default]:
        if inner is not None:
            yield from numbers_in(inner)


def _lists_categories(selection: dict[str, object]) -> dict[str, object]:
    for column, listed in selection.items():
        if not isinstance(listed, list) or not all(type(category) in (str, int, float) for category in listed):
            raise ValueError(f'needs a list of categories for \'{column}\', such as {{ rock = ["oxide", "fresh"] }}.')
    return selection


Selection = Annotated[dict[str, object], AfterValidator(_lists_categories)]  # the categories that match, by column
