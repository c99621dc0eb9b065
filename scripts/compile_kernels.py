"""Compile the default method's kernels into their cache, so that tests and servers do not each do it."""

from orecast.solver.search import DEFAULT_METHOD
from orecast.solver.warm_up import warm_up

warm_up(DEFAULT_METHOD, adaptive=True, mineable=True)
