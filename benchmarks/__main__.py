import argparse
from pathlib import Path

from benchmarks import adaptive, batches, dashboard, importing, methods, mineable, peers, scaling, schedules, simulating
from benchmarks.bench import Bench

SUITES = (
    schedules.SUITES
    | adaptive.SUITES
    | mineable.SUITES
    | methods.SUITES
    | peers.SUITES
    | scaling.SUITES
    | importing.SUITES
    | simulating.SUITES
    | dashboard.SUITES
    | batches.SUITES
)

parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"of {', '.join(SUITES)} (default: all)")
parser.add_argument("--seeds", type=int, default=3, help="runs of each case (default: 3)")
parser.add_argument("--only", default="", help="a regular expression that picks cases by name")
parser.add_argument("--limit", type=float, help="a time limit in the place of each case's own")
parser.add_argument("--reference", type=Path, default=Path("../shared"), help="the folder of reference material")
parser.add_argument("--work", type=Path, default=Path("work"), help="the folder for deposits and results")
arguments = parser.parse_args()
if unknown := set(arguments.suites) - set(SUITES):
    parser.error(f"there is no suite {', '.join(unknown)}")
bench = Bench(arguments.reference.resolve(), arguments.work.resolve(), arguments.seeds, arguments.only, arguments.limit)
for name in arguments.suites or SUITES:
    print(f"\n## {name}\n")
    SUITES[name](bench)
