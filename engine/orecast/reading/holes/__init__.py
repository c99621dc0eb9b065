"""Drill holes: collars, surveys and assays in any order, in one table or one workbook; or ready composites."""

from orecast.reading.holes.reader import Holes, is_hole_table, read_holes
from orecast.reading.holes.tables import GRADE

__all__ = ["GRADE", "Holes", "is_hole_table", "read_holes"]
