"""Adaptive routing written out directly, with none of the engine's code: the rule, and a model with foresight."""

import itertools

import numpy as np
from scipy import optimize

from tests.reference import (
    Model,
    add_life,
    cone_pairs,
    discounts,
    feed_of,
    in_period,
    is_forbidden,
    margin_of,
    mining_cost_of,
)


def best_shares(margins, tonnes, capacities):
    """(lots, plants) tonnes that earn most."""
    lots, plants = margins.shape
    limited = np.isfinite(capacities)
    found = optimize.linprog(
        -np.where(margins > 0, margins, -1).ravel(),
        A_ub=np.vstack([np.kron(np.eye(lots), np.ones(plants)), np.tile(np.eye(plants), lots)[limited]]),
        b_ub=np.append(tonnes, capacities[limited]),
    )
    assert found.status == 0, found.message
    return found.x.reshape(lots, plants)


def _capacities(study, t):
    return np.array([np.inf if p.capacity is None else in_period(p.capacity, t) for p in study.plants.values()], float)


def _room(study):
    if study.stockpile is None:
        return 0.0
    return np.inf if study.stockpile.capacity is None else study.stockpile.capacity


def rule_in_scenario(study, deposit, schedule, s):
    """The discounted cash of each period, before fixed costs; and the discounted penalty."""
    cash, risk = discounts(study.schedule)
    rehandling = study.stockpile.rehandling_cost if study.stockpile else 0.0
    npv, penalty, stock, feed = np.zeros(len(cash)), 0.0, [], feed_of(study, deposit)
    for t in range(study.schedule.periods):
        now, capacities = schedule.period == t, _capacities(study, t)
        new = [
            (np.array([margin_of(study, deposit, b, name, s) for name in study.plants]), feed[b] * share)
            for b, share in zip(schedule.block[now], schedule.fraction[now], strict=True)
        ]
        npv[t] -= cash[t] * (schedule.fraction[now] @ [mining_cost_of(study, deposit, b) for b in schedule.block[now]])
        for p, plant in enumerate(study.plants.values()):
            ore = sum(tonnes for margins, tonnes in new if margins.max() > 0 and margins.argmax() == p)
            penalty += risk[t] * (plant.surplus_penalty or 0) * max(ore - capacities[p], 0)
        if not stock + new:
            continue
        margins, tonnes = map(np.array, zip(*stock, *new, strict=True))
        fed = best_shares(margins, tonnes, capacities)
        npv[t] += cash[t] * (fed * np.maximum(margins, 0)).sum()
        left = list(zip(margins, tonnes - fed.sum(axis=1), strict=True))
        stock, unfed = left[: len(stock)], left[len(stock) :]
        for margins, tonnes in sorted(unfed, key=lambda lot: -lot[0].max()):
            if margins.max() > rehandling:
                stock.append((margins - rehandling, min(tonnes, _room(study) - sum(held for _, held in stock))))
        stock = [lot for lot in stock if lot[1] > 1e-7]
    return npv, penalty


def rule_value(study, deposit, schedule):
    scenarios = range(study.schedule.scenarios or deposit.scenarios)
    cash, penalty = zip(*(rule_in_scenario(study, deposit, schedule, s) for s in scenarios), strict=True)
    net = np.mean(cash, axis=0) - (study.schedule.fixed_cost or 0) * np.array(next(discounts(study.schedule)))
    return max(net[:life].sum() for life in range(max(schedule.period, default=-1) + 1, len(net) + 1)) - np.mean(
        penalty
    )


def foresight_model(study, deposit):
    """Plants that see their whole scenario. Without a stockpile that is the rule itself; with one it is above it."""
    model, (cash, risk), tonnes = Model(), discounts(study.schedule), feed_of(study, deposit)
    blocks, periods = range(deposit.blocks), range(study.schedule.periods)
    count = study.schedule.scenarios or deposit.scenarios
    rehandling = study.stockpile.rehandling_cost if study.stockpile else 0.0
    for b in blocks:
        dug = [(model.variable((b, t), -cash[t] * mining_cost_of(study, deposit, b)), 1) for t in periods]
        model.at_most(dug, 0 if is_forbidden(study, deposit, b) else 1)
    work = [((b, t), t) for b in blocks for t in periods]
    for (b, a), t in itertools.product(cone_pairs(deposit, study.slopes.angle, study.slopes.benches), periods):
        model.at_most([((b, u), 1) for u in range(t + 1)] + [((a, u), -1) for u in range(t + 1)], 0)
    for t in periods if study.mining.capacity is not None else ():
        model.at_most([((b, t), deposit.tonnes[b]) for b in blocks], in_period(study.mining.capacity, t))

    for s in range(count):
        margin = np.array([[margin_of(study, deposit, b, name, s) for name in study.plants] for b in blocks])
        routes = []  # (block, period mined, plant, period fed, scenario)
        for b, t in itertools.product(blocks, periods):
            own = [
                model.variable(
                    (b, t, p, u, s), cash[u] * tonnes[b] * (margin[b, p] - rehandling * (u > t)) / count, whole=False
                )
                for p, u in itertools.product(range(len(study.plants)), periods[t:] if study.stockpile else [t])
                if margin[b, p] > 0
            ]
            model.at_most([*((route, 1) for route in own), ((b, t), -1)], 0)
            routes += own
        for t in periods:
            if _room(study) < np.inf:
                model.at_most([(r, tonnes[r[0]]) for r in routes if r[1] <= t < r[3]], _room(study))
            for p, (plant, capacity) in enumerate(zip(study.plants.values(), _capacities(study, t), strict=True)):
                if capacity < np.inf:
                    model.at_most([(r, tonnes[r[0]]) for r in routes if r[2:4] == (p, t)], capacity)
                    ore = [((b, t), tonnes[b]) for b in blocks if margin[b].max() > 0 and margin[b].argmax() == p]
                    model.at_most(ore, capacity, (plant.surplus_penalty or 0) * risk[t] / count)
        work += [(route, route[3]) for route in routes]
    add_life(model, study, work)
    return model
