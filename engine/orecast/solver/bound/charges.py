"""Sharing out the capacities' prices and penalties among the `period_terms`.

A term charges its pit for the room that it leaves idle, and for any excess. All the terms draw on one allowance, so
what one charges the others cannot. The pits that the searches have met show where a charge lowers the bound most.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from orecast.arrays import Floats
from orecast.solver.programs.highs import Stop
from orecast.solver.programs.program import NumericalTrouble, Program

STEP = 0.7  # of the way to the charges that suit the known pits, since there are others
CAUTION = 2e-3  # of a period's capacity; a pit that is not known may stray this much further
LIKE_OWN = 0.6  # the weight of the schedule's own pit, as a guide to those; the rest is the best known pit's
LEAST_SIZE = 1e-4  # of the furthest that a pit strays, for a capacity of next to nothing
TELLING_PITS, AT_SHARES = 12, (1.0, 0.5, 0.25, 0.1)  # the best so many, at each of these shares of the charges


class Charges(NamedTuple):
    """Each is (terms, rows), and never negative."""

    idle: Floats
    excess: Floats  # inf for a hard row


class KnownPits(NamedTuple):
    """Some of one term's. The first is a good schedule's own."""

    value: Floats  # (pits,) at the Lagrangian's prices
    over: Floats  # (pits, rows) the load less the room

    def earned(self, idle: Floats, excess: Floats) -> Floats:
        charge = np.where(self.over > 0, excess, -idle)
        return np.asarray(self.value - (charge * self.over).sum(axis=1))

    def likely_best(self, idle: Floats, excess: Floats) -> float:
        earned = self.earned(idle, excess)
        return float(LIKE_OWN * earned[0] + (1 - LIKE_OWN) * earned.max())

    def telling(self, idle: Floats, excess: Floats) -> "KnownPits":
        """Those that could be the best, once the charges have fallen. None breaks a hard row."""
        ranked = [np.argsort(-self.earned(share * idle, share * excess))[:TELLING_PITS] for share in AT_SHARES]
        kept = np.intersect1d(np.append(0, ranked), np.flatnonzero(self.earned(idle, excess) > -np.inf))
        return KnownPits(self.value[kept], self.over[kept])


def better_charges(
    known: Sequence[KnownPits], now: Charges, allowance: Charges, capacity: Floats, stop: Stop
) -> tuple[Charges, float]:
    """And about how much less the terms' best pits earn under them."""
    if any(pits.earned(*own)[0] == -np.inf for pits, *own in zip(known, *now, strict=True)):
        return now, 0.0
    known = [pits.telling(*own) for pits, *own in zip(known, *now, strict=True)]
    try:
        best = _best_for(known, now, allowance, capacity, stop)
    except NumericalTrouble:
        best = None
    if best is None:
        return now, 0.0
    charges = Charges(
        *(_within((1 - STEP) * a + STEP * b, most) for a, b, most in zip(now, best, allowance, strict=True))
    )
    before, after = (
        sum(pits.likely_best(*own) for pits, *own in zip(known, *which, strict=True)) for which in (now, charges)
    )
    return charges, float(before - after)


def _best_for(
    known: Sequence[KnownPits], now: Charges, allowance: Charges, capacity: Floats, stop: Stop
) -> Charges | None:
    """By a linear program in what is added to each charge and what is cut from it, and what each term then loses."""
    terms, rows = now.idle.shape
    old, most = np.hstack(now), np.hstack(allowance)
    soft = np.isfinite(old)
    strays = [np.hstack([np.maximum(-pits.over, 0), np.maximum(pits.over, 0)]) for pits in known]
    earned = [pits.earned(*own) for pits, *own in zip(known, *now, strict=True)]
    furthest = np.max([np.abs(pits.over).max(axis=0) for pits in known], axis=0)
    size = np.tile(np.maximum(capacity, LEAST_SIZE * furthest), 2).clip(1e-9)
    money = float((np.where(soft, most, 0) * size).max(initial=0))
    if not money:
        return None
    unit = money / size  # of each charge, so that the program's numbers are near 1

    program, held = Program(), (np.where(soft, old, 0) / unit).ravel()
    own_pays = LIKE_OWN * np.concatenate([own[0] / size for own in strays])
    program.add_variables(old.size, own_pays, np.where(soft, np.inf, 0).ravel())
    program.add_variables(old.size, -own_pays - CAUTION, held)
    loss = program.add_variables(terms, 1 - LIKE_OWN, np.inf)
    program.lower[loss] = -np.inf
    paid = sparse.block_diag([own / size for own in strays])
    loses = sparse.block_diag([np.ones((len(own), 1)) for own in strays])
    behind = np.concatenate([own.max() - own for own in earned]) / money
    program.add_rows(sparse.hstack([-paid, paid, loses], format="csr"), upper=behind)
    onward = sparse.kron(np.triu(np.ones((terms, terms))), sparse.eye_array(2 * rows))
    left = np.maximum((np.where(soft, most, 0) / unit).ravel() - onward @ held, 0)
    program.add_rows(sparse.hstack([onward, -onward, sparse.csr_array((old.size, terms))], format="csr"), upper=left)
    if (found := program.solve_linear(stop)) is None:
        return None
    added, cut = found.x[: 2 * old.size].reshape(2, terms, -1)
    return Charges(*np.hsplit(old + (added - cut) * unit, 2))


def steps_of(falling: Floats) -> Floats:
    """Amounts whose sums, from each row to the last, are the rows of `falling`."""
    return falling - np.vstack([falling[1:], np.zeros(falling.shape[1])])


def _within(charge: Floats, allowance: Floats) -> Floats:
    """The bound rests on this, so it is not left to the program's tolerances."""
    soft = np.isfinite(allowance)
    onward = np.where(soft, np.maximum(charge, 0), 0)[::-1].cumsum(axis=0)[::-1]
    onward = np.minimum(onward, allowance)
    return np.where(soft, steps_of(onward), np.inf)
