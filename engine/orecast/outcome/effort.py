"""Whether more effort is likely to narrow a wide gap, from how the solve went."""

from orecast import text
from orecast.outcome.result import Result
from orecast.solver.search import Status

WIDE_GAP = 0.01
MOSTLY = 0.5  # of the gap
STILL_CLOSING = 0.1  # of the gap, within the last half of the solve


def effort_sentence(result: Result) -> str | None:
    """None for a narrow gap, and where a warning has the reason already."""
    if result.bound is None or result.gap is None or result.gap <= WIDE_GAP:
        return None
    if any("more effort is unlikely" in warning for warning in result.warnings):
        return None
    if result.status is Status.CANCELLED:
        return "A solve that runs to its end is likely to narrow this gap."
    gap = result.bound - result.objective
    limits_width = bool(result.study and result.study.mineable and result.study.mining.width)
    if limits_width and (result.free_objective or result.objective) - result.objective > MOSTLY * gap:
        return "Most of this gap is the cost of the shape, which more effort will not remove."
    if result.options.brief or result.status is Status.GAP_REACHED:
        return "More effort is likely to narrow this gap."
    halfway = [bound - value for at, value, bound in result.history if at <= result.seconds / 2 and value and bound]
    if not halfway or halfway[-1] - gap > STILL_CLOSING * halfway[-1]:
        return "The gap was still closing when the solve ended, so more effort is likely to narrow it."
    closed = text.percent(max(1 - gap / halfway[-1], 0))
    return f"The last half of the solve closed only {closed} of this gap, so more effort is unlikely to do much."
