"""The model written out directly, with none of the engine's code, for HiGHS to solve on tiny deposits."""

import itertools
import math
from collections import defaultdict
from functools import lru_cache, partial

import numpy as np
from scipy import optimize, sparse

PER_TONNE = {"t": 1, "kg": 1e3, "g": 1e6, "lb": 1e3 / 0.45359237, "oz": 1e6 / 31.1034768}
SHARE = {"%": 1e-2, "g/t": 1e-6, "ppm": 1e-6, "fraction": 1}


class Model:
    """A maximisation over named variables."""

    def __init__(self):
        self.gain, self.upper, self.whole, self.rows = defaultdict(float), {}, set(), []

    def variable(self, name, gain=0.0, upper=1.0, whole=True):
        self.gain[name] += gain
        self.upper[name] = upper
        if whole:
            self.whole.add(name)
        return name

    def at_most(self, terms, limit, price=None):
        terms = list(terms)
        if price is not None:
            terms.append((self.variable(("over", len(self.rows)), -price, np.inf, whole=False), -1))
        self.rows.append((terms, limit))

    def best(self, relaxed=False):
        """The optimum, or None if infeasible."""
        index = {name: i for i, name in enumerate(self.upper)}
        entries = [(amount, r, index[name]) for r, (terms, _) in enumerate(self.rows) for name, amount in terms]
        amounts, rows, columns = zip(*entries, strict=True)
        found = optimize.milp(
            [-self.gain[name] for name in index],
            constraints=optimize.LinearConstraint(
                sparse.csr_array((amounts, (rows, columns)), (len(self.rows), len(index))),
                ub=[limit for _, limit in self.rows],
            ),
            integrality=[name in self.whole and not relaxed for name in index],
            bounds=optimize.Bounds(0, list(self.upper.values())),
            options={"mip_rel_gap": 1e-9},
        )
        assert found.status in (0, 2), found.message
        return None if found.status == 2 else -found.fun


def cone_pairs(deposit, angle, benches):
    """Every (block, block that it needs)."""
    dx, dy, dz = deposit.block_size
    for (b, low), (a, high) in itertools.product(enumerate(deposit.cell.tolist()), repeat=2):
        rise, run = high[2] - low[2], math.hypot((high[0] - low[0]) * dx, (high[1] - low[1]) * dy)
        if 0 < rise <= benches and run <= rise * dz / math.tan(math.radians(angle)) + 1e-6:
            yield b, a


def in_period(value, t):
    return value[t] if isinstance(value, list) else value


def discounts(spec):
    """For cash and for risk, by period."""
    lag = {"end": 1, "middle": 0.5, "start": 0}[spec.timing]
    risk_rate = spec.discount_rate if spec.risk_discount_rate is None else spec.risk_discount_rate
    return ([(1 + rate) ** -(t + lag) for t in range(spec.periods)] for rate in (spec.discount_rate, risk_rate))


@lru_cache(maxsize=16)
def cells_of(column):
    return column.series().tolist()


def cell_of(deposit, column, b):
    found = cells_of(next(values for name, values in deposit.columns.items() if name.lower() == column))[b]
    return found.lower() if isinstance(found, str) else found


def grade_of(study, deposit, element, b, s):
    return deposit.grades[element][b, s] / (1 + (study.mining.dilution or 0))


def feed_of(study, deposit):
    return deposit.tonnes * (1 + (study.mining.dilution or 0)) * (1 - (study.mining.ore_loss or 0))


def value_at(study, deposit, value, b, s=None):
    if isinstance(value, int | float):
        return value
    if value.column:
        return cell_of(deposit, value.column, b)
    if value.points:
        return np.interp(grade_of(study, deposit, value.by, b, s), *zip(*value.points, strict=True))
    return value_at(study, deposit, value.values.get(cell_of(deposit, value.by, b), value.default), b, s)


def mining_cost_of(study, deposit, b):
    return deposit.tonnes[b] * value_at(study, deposit, study.mining.cost, b)


def is_forbidden(study, deposit, b):
    return any(cell_of(deposit, column, b) in listed for column, listed in (study.mining.forbid or {}).items())


def margin_of(study, deposit, b, name, s):
    plant = study.plants[name]
    if not all(cell_of(deposit, column, b) in listed for column, listed in (plant.accepts or {}).items()):
        return -np.inf
    margin = plant.revenue - value_at(study, deposit, plant.cost, b, s)
    for e, recovery in plant.recovery.items():
        metal = study.metals[e]
        price = (metal.price - metal.selling_cost) * (metal.payable or 1) * (1 - (metal.royalty or 0))
        content = grade_of(study, deposit, e, b, s) * SHARE[deposit.units[e]] * PER_TONNE[metal.per]
        margin += content * value_at(study, deposit, recovery, b, s) * price
    return margin


def add_life(model, study, work):
    """The mine is open in each period up to the last of any (variable, period) of `work` that is above 0."""
    if study.schedule.fixed_cost:
        for t, discount in enumerate(next(discounts(study.schedule))):
            model.variable(("alive", t), -discount * study.schedule.fixed_cost)
            if t:
                model.at_most([(("alive", t), 1), (("alive", t - 1), -1)], 0)
        for variable, t in work:
            model.at_most([(variable, 1), (("alive", t), -1)], 0)


def block_model(study, deposit, precedence=True):
    """The model, and its options: (block, period mined, destination, period fed)."""
    spec, model = study.schedule, Model()
    periods, scenarios = range(spec.periods), range(spec.scenarios or deposit.scenarios)
    (cash, risk), margin = discounts(spec), partial(margin_of, study, deposit)
    rules, tonnes = study.stockpile, feed_of(study, deposit)

    def plant_of(b, destination, s):
        if destination != "cutoff":
            return None if destination == "waste" else destination
        best = max(study.plants, key=lambda name: margin(b, name, s))
        return best if margin(b, best, s) > 0 else None

    options = []
    for b, t, u in itertools.product(range(deposit.blocks), periods, periods):
        for d in ["cutoff"] if spec.routing == "cutoff" else ["waste", *study.plants]:
            longest = 0 if rules is None or d == "waste" else 99 if rules.max_periods is None else rules.max_periods
            if 0 <= u - t <= longest:
                fed = np.mean([margin(b, plant_of(b, d, s), s) if plant_of(b, d, s) else 0 for s in scenarios])
                fed -= rules.rehandling_cost if u > t else 0
                if fed > -np.inf and not is_forbidden(study, deposit, b):
                    gain = cash[u] * tonnes[b] * fed - cash[t] * mining_cost_of(study, deposit, b)
                    options.append(model.variable((b, t, d, u), gain))
    add_life(model, study, [(option, option[3]) for option in options])

    of_block = defaultdict(list)
    for option in options:
        of_block[option[0]].append(option)
    for own in of_block.values():
        model.at_most([(option, 1) for option in own], 1)
    for (b, a), t in itertools.product(
        cone_pairs(deposit, study.slopes.angle, study.slopes.benches) if precedence else (), periods
    ):
        model.at_most([(o, 1) for o in of_block[b] if o[1] <= t] + [(o, -1) for o in of_block[a] if o[1] <= t], 0)
    for t in periods if study.mining.capacity is not None else ():
        model.at_most([(o, deposit.tonnes[o[0]]) for o in options if o[1] == t], in_period(study.mining.capacity, t))

    for (name, plant), t, s in itertools.product(study.plants.items(), periods, scenarios):
        fed = [o for o in options if o[3] == t and plant_of(o[0], o[2], s) == name]
        limits = [(1, plant.capacity, plant.surplus_penalty, None), (-1, plant.min_feed, plant.shortfall_penalty, None)]
        for e, window in plant.grades.items():
            limits += [(1, window.max, window.penalty, e), (-1, window.min, window.penalty, e)]
        for sign, level, price, e in limits:
            if level is not None:
                terms = [
                    (o, sign * tonnes[o[0]] * (grade_of(study, deposit, e, o[0], s) - level if e else 1)) for o in fed
                ]
                price = None if price is None else price * risk[t] / len(scenarios)
                model.at_most(terms, 0 if e else sign * in_period(level, t), price)

    if rules is not None and (rules.max_open is not None or rules.max_total is not None):
        piles = [(d, u) for d in study.plants for u in periods[1:]]
        for o in options:
            for t in range(o[1], o[3]):
                model.at_most([(o, 1), (model.variable(("open", o[2], o[3], t)), -1)], 0)
                model.at_most([(o, 1), (model.variable(("ever", o[2], o[3])), -1)], 0)
        for t in periods[:-1] if rules.max_open is not None else ():
            model.at_most([(model.variable(("open", d, u, t)), 1) for d, u in piles if u > t], rules.max_open)
        if rules.max_total is not None:
            model.at_most([(model.variable(("ever", d, u)), 1) for d, u in piles], rules.max_total)
    return model, options


def value_of(result):
    """The direct model's objective with the result's schedule fixed; None if that is infeasible."""
    model, options = block_model(result.study, result.deposit)
    rows = result.schedule
    names = [result.study.destinations[d] for d in rows.destination]
    taken = set(zip(rows.block.tolist(), rows.period.tolist(), names, rows.process_period.tolist(), strict=True))
    assert taken <= set(options) and len(taken) == len(rows)
    for option in options:
        model.at_most([(option, -1 if option in taken else 1)], -(option in taken))
    return model.best()


def assert_sound(result):
    """What must hold of every result: it is feasible, its value is what it claims, and its bound is above."""
    assert np.isclose(value_of(result), result.objective, rtol=1e-7, atol=1e-4)
    assert np.isclose(result.outcome.objective, result.objective, rtol=1e-9, atol=1e-4)
    assert result.outcome.breaches == []
    assert result.bound is None or result.objective <= result.bound
