"""What a block model may hold. These are well above real use, and stop a mistake before it fills the memory."""

from orecast.errors import InputError

MOST_BYTES = 8 * 10**9  # of a file, unpacked
MOST_SHEET_BYTES = 10**9  # of a workbook, unpacked; it is read whole
MOST_COLUMNS = 10_000
MOST_LINE_LENGTH = 10**6
MOST_SCENARIOS = 1_000
MOST_VALUES = 10**9  # rows × columns read
MOST_CELLS = 4 * 10**8  # of the grid around the blocks


def check(amount: float, limit: int, what: str, remedy: str) -> None:
    if amount > limit:
        raise InputError(f"{what} is {amount:,.0f}, and the limit is {limit:,}. {remedy}")
