"""From operating cash to the project's: capital, sustaining cost, tax and closure."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from orecast.arrays import Floats, Ints
from orecast.inputs.study import DISCOUNT_LAG, Study

LOWEST_RATE, HIGHEST_RATE, RATES_TRIED = -0.99, 100.0, 4_000  # for a period, in the search for rates of return


class Terms(NamedTuple):
    """A study's `[finance]`, with all its capital added up."""

    capital: float
    build_periods: int
    sustaining: float
    closure: float
    tax_rate: float
    depreciation_periods: int
    discount_rate: float
    lag: float  # how long before a period's end its cash falls


def terms_of(study: Study) -> Terms | None:
    if study.finance is None:
        return None
    capital = study.finance.capital
    for owner in study.built.values():
        if owner.capital is not None and owner.capacity is not None:
            capital += owner.capital.of(owner.capacity)
    rules = study.finance.model_dump() | {"capital": capital}
    return Terms(**rules, discount_rate=study.schedule.discount_rate, lag=DISCOUNT_LAG[study.schedule.timing])


class CashFlow(NamedTuple):
    """By step: the periods of building, those of the life, and one for closure. Costs are positive."""

    period: Ints  # production starts in period 1, so building ends in period 0
    time: Floats  # in periods from today
    factor: Floats  # of discounting
    capital: Floats
    operating: Floats  # (steps, cases)
    sustaining: Floats
    depreciation: Floats
    carried_loss: Floats  # (steps, cases) at the step's end
    tax: Floats  # (steps, cases)
    closure: Floats

    @property
    def net(self) -> Floats:
        """(steps, cases)."""
        return self.operating - self.tax - (self.capital + self.sustaining + self.closure)[:, None]

    @property
    def cumulative_npv(self) -> Floats:
        """(steps, cases)."""
        return (self.factor[:, None] * self.net).cumsum(axis=0)

    @property
    def npv(self) -> Floats:
        """(cases,)."""
        return self.factor @ self.net


def operating_flow(cash: Floats, discount: Floats) -> CashFlow:
    """With no capital or tax. `cash` is (periods, cases)."""
    period, none = np.arange(1, len(cash) + 1), np.zeros(len(cash))
    return CashFlow(period, period.astype(np.float64), discount, none, cash, none, none, 0 * cash, 0 * cash, none)


def project_flow(terms: Terms, cash: Floats) -> CashFlow:
    """`cash` is (life, cases), and the life is at least one period."""
    life, building = len(cash), max(terms.build_periods, 1)
    period = np.arange(1 - building, life + 2)
    time = period + terms.build_periods - terms.lag
    if not terms.build_periods:
        time[0] = 0
    is_open = (period >= 1) & (period <= life)
    operating = np.zeros((len(period), cash.shape[1]))
    operating[is_open] = cash
    sustaining = np.where(is_open, terms.sustaining, 0.0)
    writes_off = is_open & (period <= terms.depreciation_periods)
    depreciation = np.where(writes_off, terms.capital / terms.depreciation_periods, 0.0)
    carried, tax = np.zeros((2, *operating.shape))
    for step in range(building, len(period)):
        taxable = operating[step] - sustaining[step] - depreciation[step] - carried[step - 1]
        tax[step], carried[step] = terms.tax_rate * np.maximum(taxable, 0), np.maximum(-taxable, 0)
    return CashFlow(
        period=period,
        time=time,
        factor=(1 + terms.discount_rate) ** -time,
        capital=np.where(period < 1, terms.capital / building, 0.0),
        operating=operating,
        sustaining=sustaining,
        depreciation=depreciation,
        carried_loss=carried,
        tax=tax,
        closure=np.where(period > life, terms.closure, 0.0),
    )


def rates_of_return(time: Floats, cash: Floats) -> list[float]:
    """Every rate at which the NPV of this cash changes sign, the highest first."""
    time, cash = time[cash != 0], cash[cash != 0]
    if not len(cash):
        return []

    def sign_and_size(growth: Floats | float) -> Floats:
        """The NPV, divided by its largest discount factor so that none overflows."""
        exponent = -np.multiply.outer(growth, time)
        return np.exp(exponent - exponent.max(axis=-1, keepdims=True)) @ cash

    growths = np.linspace(np.log1p(LOWEST_RATE), np.log1p(HIGHEST_RATE), RATES_TRIED)
    crossings = np.flatnonzero(np.diff(sign_and_size(growths) > 0))
    return [float(np.expm1(optimize.brentq(sign_and_size, growths[k], growths[k + 1]))) for k in crossings[::-1]]


def payback(period: Ints, cash: Floats) -> float | None:
    """The periods of production after which the undiscounted cash so far stays above 0; None if it ends below."""
    so_far = cash.cumsum()
    if so_far[-1] < 0:
        return None
    owing = np.flatnonzero(so_far < 0)
    return max(float(period[owing[-1]] - so_far[owing[-1]] / cash[owing[-1] + 1]), 0.0) if len(owing) else 0.0
