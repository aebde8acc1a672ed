"""The table of results, in Markdown."""

import statistics
from dataclasses import dataclass, field

from timing import Timing

HEADINGS = ["Benchmark", "Peer", "Peer, ns/point", "eddyline, ns/point", "Ratio", "Range", "Iterations"]
LEGEND = """\
Times are medians over the rounds. The ratio is the peer's time over eddyline's within a round, so above 1 eddyline is
faster. Iterations are the peer's, then eddyline's."""


@dataclass
class Comparison:
    name: str
    peer: str
    theirs: list[Timing] = field(default_factory=list)
    ours: list[Timing] = field(default_factory=list)

    def row(self) -> list[str]:
        sides = (self.theirs, self.ours)
        theirs, ours = ([timing.nanoseconds_per_point for timing in side] for side in sides)
        ratios = [their_time / our_time for their_time, our_time in zip(theirs, ours, strict=True)]
        medians = [f"{statistics.median(values):.2f}" for values in (theirs, ours, ratios)]
        counts = [side[-1].iterations for side in sides]
        iterations = "" if None in counts else ", ".join(f"{count:g}" for count in counts)
        return [self.name, self.peer, *medians, f"{min(ratios):.2f}-{max(ratios):.2f}", iterations]


def render(comparisons: list[Comparison]) -> str:
    rows = [HEADINGS, *(comparison.row() for comparison in comparisons)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]
    return "\n".join([*lines, "", LEGEND])
