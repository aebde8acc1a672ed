"""Builds eddyline and runs `eddyline bench`."""

import json
import sys
from pathlib import Path

from system import CHECKOUT, TARGET, Failure, output_of
from timing import Timing


def build() -> Path:
    print("building eddyline", file=sys.stderr)
    output_of(["cargo", "build", "--release", "--locked", "--target-dir", TARGET], CHECKOUT)
    return TARGET / "release" / "eddyline"


def measure(program: Path, instruction_set: str, name: str) -> Timing:
    command = [str(program), "bench", "--json", "--threads", "1", "--only", name]
    printed = output_of(command, variables={"EDDYLINE_SIMD": instruction_set})
    try:
        report = json.loads(printed)
        if report["instruction_set"] != instruction_set:
            raise Failure(f"{program} ran with {report['instruction_set']} instead of {instruction_set}")
        return Timing.from_json({entry["name"]: entry for entry in report["benchmarks"]}[name])
    except (ValueError, KeyError, TypeError) as error:
        raise Failure(f"`{' '.join(command)}` printed no timing of {name}:\n{printed}") from error
