"""The one NPV that leads every page, with its risk, and what it includes.

It is of cash that the mine could earn, so ore that no plant can treat is dumped. It is after capital and tax if the
study has `[finance]`. Its *cases* are the price paths of a `[market]`, or else the scenarios optimised on.
"""

from typing import NamedTuple

import numpy as np

from orecast import text
from orecast.arrays import Floats
from orecast.outcome.outcome import Outcome
from orecast.outcome.value.cash_flow import CashFlow, operating_flow, payback, project_flow, rates_of_return
from orecast.outcome.value.market import path_scenarios

TAIL = 0.1


def flow_of(outcome: Outcome, cash: Floats) -> CashFlow:
    """From (periods, cases) operating cash. If nothing is mined, nothing is built."""
    if outcome.finance is None or not outcome.life:
        return operating_flow(cash, outcome.discount)
    return project_flow(outcome.finance, cash[: outcome.life])


def headline_flow(outcome: Outcome) -> CashFlow:
    if outcome.path_cash is None:
        return flow_of(outcome, outcome.capped_cash[:, outcome.in_sample])
    return flow_of(outcome, outcome.path_cash)


def scenario_flow(outcome: Outcome) -> CashFlow:
    """In every grade scenario, at the expected prices."""
    return flow_of(outcome, outcome.capped_cash if outcome.deck_cash is None else outcome.deck_cash)


def worst_tail(losses: Floats) -> float:
    """The mean of the highest tenth, with a share of the case at its edge."""
    weight = np.clip(TAIL * len(losses) - np.arange(len(losses)), 0, 1)
    return float(np.average(np.sort(losses)[::-1], weights=weight))


class Spread(NamedTuple):
    """Of the NPV over some cases. These are the keys of `market` in summary.json."""

    mean_npv: float
    p10_npv: float
    p90_npv: float
    worst_tenth_npv: float
    loss_chance: float

    @classmethod
    def of(cls, npv: Floats) -> "Spread":
        low, high = np.percentile(npv, [10, 90]).tolist()
        return cls(float(npv.mean()), low, high, -worst_tail(-npv), float((npv < 0).mean()))


class Worth(NamedTuple):
    spread: Spread
    cases: int
    rates: list[float]  # of return on the mean cash flow, the highest first
    payback: float | None  # of the mean cash flow

    @property
    def irr(self) -> float | None:
        """None if there is none, or no one. A closure cost adds a rate below 0, which is no rival to one above."""
        rivals = [rate for rate in self.rates if rate >= 0] or self.rates
        return rivals[0] if len(rivals) == 1 else None

    @property
    def irr_words(self) -> str:
        if self.irr is not None:
            return text.percent(self.irr, 1)
        return "Not unique" if self.rates else "None"

    @property
    def irr_note(self) -> str:
        """Empty where there is just one rate."""
        if not self.rates:
            return "There is no IRR: the mean NPV is not zero at any rate that has a meaning."
        if len(self.rates) == 1:
            return ""
        rates = text.listed([text.percent(rate, 1) for rate in self.rates])
        return f"The IRR is not unique: the mean NPV is zero at {rates}, because some cash goes out late."


def worth_of(outcome: Outcome) -> Worth:
    flow = headline_flow(outcome)
    spread, cases = Spread.of(flow.npv), len(flow.npv)
    if outcome.finance is None or not outcome.life:
        return Worth(spread, cases, [], None)
    mean = flow.net.mean(axis=1)
    rates = rates_of_return(flow.time, mean)
    if mean.sum() > 0 and all(rate < 0 for rate in rates):  # it pays at every real rate, and only closure gave these
        rates = []
    return Worth(spread, cases, rates, payback(flow.period, mean))


def mean_npv(outcome: Outcome) -> float:
    return float(headline_flow(outcome).npv.mean())


def summary_of(outcome: Outcome) -> dict[str, object]:
    """What `[finance]` and `[market]` add to summary.json."""
    summary: dict[str, object] = {}
    worth = worth_of(outcome)
    if outcome.finance is not None:
        project = flow_of(outcome, outcome.capped_cash[:, outcome.in_sample])
        summary |= {"project_npv": float(project.npv.mean()), "capital": float(project.capital.sum())}
        summary |= {"irr": worth.irr, "payback": worth.payback}
    if outcome.path_cash is not None:
        summary["market"] = worth.spread._asdict()
    return summary


def is_certain(outcome: Outcome) -> bool:
    """Whether there is only one case, and so no chance of anything."""
    if outcome.path_cash is None:
        return outcome.optimised == 1
    return not np.ptp(outcome.path_cash, axis=1).any()


def what_it_includes(outcome: Outcome, of_many: bool = False) -> str:
    """`of_many` is for several plans, which differ in their capital."""
    words = "NPV is before capital and tax."
    if not (outcome.life or of_many):
        return "Nothing is mined, so nothing is built."
    if outcome.finance is not None:
        capital = "capital" if of_many else f"{text.money(outcome.finance.capital)} of capital"
        words = f"NPV is after {capital}, and tax at {100 * outcome.finance.tax_rate:.3g}%."
    if outcome.path_cash is not None and not is_certain(outcome):
        paths = text.count(outcome.path_cash.shape[1], "price path")
        covers = f"{paths}, each with a grade scenario" if outcome.scenarios > 1 else f"{paths}, at one set of grades"
        return f"{words} Its range covers {covers}. The schedule does not react to prices."
    if is_certain(outcome):
        return f"{words} It is for one set of grades and fixed prices, so it has no range."
    return f"{words} Its range covers {text.count(outcome.optimised, 'grade scenario')}, at fixed prices."


class Sources(NamedTuple):
    """Each path's NPV, as the mean of all, plus what its grades add, plus what its prices add."""

    grade: Floats
    price: Floats

    @classmethod
    def of(cls, outcome: Outcome) -> "Sources | None":
        if outcome.path_cash is None:
            return None
        npv = headline_flow(outcome).npv
        by_grade = scenario_flow(outcome).npv[path_scenarios(len(npv), outcome.optimised, outcome.scenarios)]
        return cls(by_grade - by_grade.mean(), npv - by_grade - (npv - by_grade).mean())

    def sentence(self) -> str:
        grade, price = (float(part.var()) for part in self)
        if not grade + price:
            return ""
        widths = [text.money(float(np.ptp(np.percentile(part, [10, 90])))) for part in self]
        return (
            f"From P10 to P90, grades alone would span {widths[0]} and prices alone {widths[1]}. "
            f"Prices cause {text.percent(price / (grade + price))} of the variance."
        )
