"""`orecast`, with one change: a Thorough solve does a Quick one's work, and then goes on until it is stopped.

So a test can look at a page in the middle of a solve, however fast the machine is.
"""

from dataclasses import replace

from orecast import cli
from orecast.solver.methods import METHODS
from orecast.solver.search import DEFAULT_METHOD
from orecast.whatif.request import EFFORTS

USUAL = METHODS[DEFAULT_METHOD]


def run(search):
    if search.options.effort != EFFORTS["Thorough"]:
        return USUAL.run(search)
    search.options = replace(search.options, effort=EFFORTS["Quick"])
    USUAL.run(search)
    search.cancel.wait()


if __name__ == "__main__":
    METHODS[DEFAULT_METHOD] = USUAL._replace(run=run)
    cli.main()
