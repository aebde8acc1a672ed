"""Times eddyline beside deal.II and OpenFOAM, in turns on one core, and prints both sides' times and their ratios."""

import argparse
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import deal_ii
import eddyline
import openfoam
import system
import table
from system import Failure
from table import Comparison
from timing import Timing

DEAL_II, OPENFOAM = "deal.II", "OpenFOAM"
PACKAGES = {DEAL_II: deal_ii.PACKAGES, OPENFOAM: openfoam.PACKAGES}
PEER_OF = {
    **{f"laplacian-{mesh}-{degree}": DEAL_II for mesh in ("box", "curved") for degree in (3, 4, 5)},
    "multigrid": DEAL_II,
    "step-channel": OPENFOAM,
    "step-hill": OPENFOAM,
}
Measure = Callable[[str], Timing]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5, help="how often each side is timed (default: 5)")
    parser.add_argument("--only", action="append", default=[], metavar="SUBSTRING", help="select by name; repeatable")
    parser.add_argument("--simd", choices=system.INSTRUCTION_SETS, help="default: the best that the processor has")
    parser.add_argument("--eddyline", type=Path, metavar="PATH", help="default: build it with cargo")
    arguments = parser.parse_args()
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    for part in arguments.only:
        if not any(part in name for name in PEER_OF):
            parser.error(f"--only {part} matches none of {', '.join(PEER_OF)}")
    if arguments.eddyline and not arguments.eddyline.is_file():
        parser.error(f"--eddyline {arguments.eddyline} is not a file")
    return arguments


def prepare(peer: str, instruction_set: str, scratch: Path) -> Measure:
    if peer == DEAL_II:
        return partial(deal_ii.measure, deal_ii.build(instruction_set))
    case = scratch / "channel395"
    cells = openfoam.prepare(case)
    return lambda _: openfoam.measure(case, cells)


def add_round(comparison: Comparison, peer: Measure, ours: Measure) -> None:
    turns = [(comparison.theirs, peer), (comparison.ours, ours)]
    # Each side goes first in every other round, so that a drift of the machine favours neither.
    for timings, measure in reversed(turns) if len(comparison.ours) % 2 else turns:
        timings.append(measure(comparison.name))
    their_points, our_points = comparison.theirs[-1].points, comparison.ours[-1].points
    if comparison.peer == DEAL_II and their_points != our_points:
        raise Failure(f"{comparison.name} has {their_points} points in deal.II and {our_points} in eddyline")


def compare(arguments: argparse.Namespace, scratch: Path) -> None:
    parts = arguments.only or [""]
    comparisons = [Comparison(name, peer) for name, peer in PEER_OF.items() if any(part in name for part in parts)]
    peers = sorted({comparison.peer for comparison in comparisons})
    instruction_set = system.choose_instruction_set(arguments.simd)
    system.require_packages(package for peer in peers for package in PACKAGES[peer])
    program = arguments.eddyline.resolve() if arguments.eddyline else eddyline.build()
    theirs = {peer: prepare(peer, instruction_set, scratch) for peer in peers}
    core = system.pin_to_one_core()
    for number in range(1, arguments.rounds + 1):
        print(f"round {number} of {arguments.rounds}", file=sys.stderr)
        for comparison in comparisons:
            add_round(comparison, theirs[comparison.peer], partial(eddyline.measure, program, instruction_set))
    print(f"{system.processor('model name')}, core {core}, {instruction_set}, rounds: {arguments.rounds}")
    print(", ".join(f"{peer} {system.installed_version(PACKAGES[peer][0])}" for peer in peers), end="\n\n")
    print(table.render(comparisons))


def main() -> None:
    arguments = parse_arguments()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            compare(arguments, Path(scratch))
    except (Failure, OSError) as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
