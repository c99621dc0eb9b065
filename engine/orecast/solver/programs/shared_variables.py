"""The problem as a linear program in which many blocks share one variable.

A *cell* is a set of (period, block) nodes with one variable: the share that is mined by then. A
*lot* is a set of (period, block) pairs whose nodes, at that period and the one before, lie in the
same two cells, so that one share of each is mined in that period. A lot has one or more *ways*
of sending its blocks on, and its share is divided among them.

Coarse cells give the master of the decomposition. A cell for each node gives the whole problem.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from orecast.arrays import Flags, Floats, Ints, int64, kernel
from orecast.model.precedence import Precedence
from orecast.model.problem import Problem
from orecast.model.schedule import Schedule
from orecast.solver.programs.program import Program

NEVER = -1  # the cell of a node that is not mined
NOISE = 1e-9  # a share below this is the LP solver's rounding


class Lumping(NamedTuple):
    blocks: Ints  # the blocks that may be mined, ascending; they include all that they need
    cell: Ints  # (periods, len(blocks)), numbered from 0, or NEVER
    options: Schedule  # what may be done, at fraction 1
    lot: Ints  # for each option, numbered from 0
    way: Ints  # for each option, numbered from 0; a way has one option for each pair of its lot


def number(*keys: Ints) -> Ints:
    """Number the distinct combinations of the keys, from 0."""
    label = pd.factorize(keys[0].ravel())[0]
    for key in keys[1:]:
        code, distinct = pd.factorize(key.ravel())
        label = pd.factorize(label * len(distinct) + code)[0]
    return label.reshape(keys[0].shape)


class LumpedProgram(Program):
    """The cells are its first variables. `add_side_rows` completes it."""

    def __init__(self, problem: Problem, lumping: Lumping, lazy_shares: bool = False) -> None:
        super().__init__()
        self.problem, self.lumping = problem, lumping
        blocks, cell, options, lot, way = lumping
        self.cells = self.add_variables(int(cell.max(initial=NEVER)) + 1)
        kept = np.zeros(problem.blocks, np.bool_)
        kept[blocks] = True
        graph = problem.precedence if kept.all() else problem.precedence.among(kept)
        arcs = Precedence.from_arcs(len(self.cells), *_cell_arcs(graph, cell.astype(np.int32))).without_shortcuts()
        self.add_at_most(arcs.tails(), arcs.needs)
        if problem.lags is not None:
            self._add_lags(problem.lags if kept.all() else problem.lags.among(kept), cell)

        ways, lots = int(way.max(initial=-1)) + 1, int(lot.max(initial=-1)) + 1
        sample = np.zeros(ways, np.int64)
        sample[way] = np.arange(len(way))
        period, column, lot_of = options.period[sample], np.searchsorted(blocks, options.block[sample]), lot[sample]
        now, before = cell[period, column], np.where(period > 0, cell[period - 1, column], NEVER)
        siblings = np.bincount(lot_of, minlength=lots)[lot_of]
        # A lot's first way takes what the others leave, and so needs no variable.
        first = np.unique(lot_of, return_index=True)[1]
        others = np.setdiff1d(np.arange(ways), first)
        self.routes = self.add_variables(len(others))
        self.share = self.terms(
            ways,
            (first, now[first], 1.0),
            (first, before[first], -1.0),
            (first[lot_of[others]], self.routes, -1.0),
            (others, self.routes, 1.0),
        )  # (ways, variables)
        self.add_rows(-self.share[first[siblings[first] > 1]], lazy=lazy_shares)
        self.gain += np.bincount(way, problem.values(options), ways) @ self.share
        self.load = sparse.csr_array(problem.loads(options, way, ways).T @ self.share)  # (side rows, variables)

    def _add_lags(self, lags: Precedence, cell: Ints) -> None:
        """No more of a block is mined by one period's end than of those that it lags by the one before."""
        block, cells = lags.tails(), len(self.cells) + 1
        for period, layer in enumerate(cell):
            before = cell[period - 1, lags.needs] if period else np.full(len(block), NEVER)
            later, earlier = np.divmod(pd.unique((layer[block] + 1).astype(np.int64) * cells + before + 1), cells)
            later, earlier = later[later > 0] - 1, earlier[later > 0] - 1
            self.upper[later[earlier == NEVER]] = 0
            self.add_at_most(later[earlier != NEVER], earlier[earlier != NEVER])

    def add_side_rows(self, penalty: Floats, lazy: Flags | None = None) -> None:
        """Add the side rows, each with the given price on its excess. `lazy` ones are not expected to bind."""
        problem = self.problem
        self._side = np.flatnonzero(penalty > 0)
        load = self.load[self._side]
        self._unit = problem.typical_use[self._side]
        if load.nnz:
            self._unit = np.maximum(self._unit, abs(load).max(axis=1).toarray() / 10)
        soft = np.flatnonzero(np.isfinite(penalty[self._side]))
        slack = self.add_variables(len(soft), -(penalty[self._side] * self._unit)[soft], np.inf)
        load = sparse.csr_array(sparse.diags_array(1 / self._unit) @ load)
        load.resize((len(self._side), self.size))
        excess = self.terms(len(self._side), (soft, slack, 1.0))
        limit = problem.limit[self._side] / self._unit
        self.slack = self.terms(len(problem.limit), (self._side[soft], slack, self._unit[soft]))  # each row's excess
        self._side_rows = self.add_rows(load - excess, upper=limit, lazy=False if lazy is None else lazy[self._side])

    def side_duals(self, duals: Floats) -> Floats:
        prices = np.zeros(len(self.problem.limit))
        prices[self._side] = np.maximum(duals[self._side_rows], 0) / self._unit
        return prices

    def excess(self, x: Floats) -> Floats:
        return self.load @ x[: self.load.shape[1]] - self.problem.limit

    def schedule(self, x: Floats) -> Schedule:
        share = (self.share @ x[: self.share.shape[1]])[self.lumping.way]
        taken = share > NOISE
        rows = self.lumping.options.rows(taken)
        return Schedule(rows.block, rows.period, rows.destination, rows.process_period, share[taken])


@kernel
def _cell_arcs(graph: Precedence, cell: Ints) -> tuple[Ints, Ints]:
    periods, blocks = cell.shape
    found = {int64(-1)}
    recent = np.full(1 << 16, -1, np.int64)  # spares most visits to the set
    for t in range(periods):
        layer = cell[t]
        for block in range(blocks):
            own = int64(layer[block])
            if own == NEVER:
                continue
            for arc in range(graph.start[block] - (t + 1 < periods), graph.start[block + 1]):
                other = cell[t + 1, block] if arc < graph.start[block] else layer[np.uint32(graph.needs[arc])]
                if other != own:
                    key, slot = own << 32 | other, (own * 257 + other) & 0xFFFF
                    if recent[slot] != key:
                        recent[slot] = key
                        found.add(key)
    found.remove(-1)
    keys = np.empty(len(found), np.int64)
    for index, key in enumerate(found):
        keys[index] = key
    return keys >> 32, keys & 0xFFFFFFFF
