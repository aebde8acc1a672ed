"""The speed-up of two MPI ranks over one, each with one thread, on the channel at 328k points."""

import argparse
import json
import statistics
import subprocess
import tempfile
from pathlib import Path

CELLS = "[16,16,20]"


def stepping_seconds(binary: Path, ranks: int, steps: int) -> float:
    """The time in the steps and their statistics. Set-up is in no stage, and output is left out."""
    changes = [f"--set=mesh.cells={CELLS}", f"--set=time.max_steps={steps}", "--set=statistics.start=0"]
    with tempfile.TemporaryDirectory() as out:
        run = [str(binary), "run", "channel", *changes, "--threads", "1", "--quiet", "--out", out]
        done = subprocess.run(["mpirun", "--allow-run-as-root", "-n", str(ranks), *run], capture_output=True, text=True)
        if done.returncode != 0:
            raise SystemExit(f"the run on {ranks} ranks failed:\n{done.stderr}")
        stages: dict[str, float] = json.loads(Path(out, "summary.json").read_text())["stage_seconds"]
    return sum(seconds for stage, seconds in stages.items() if stage != "output")


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="eddyline, built with --features mpi")
    parser.add_argument("--rounds", type=positive, default=5, help="the pairs of runs (default: 5)")
    parser.add_argument("--steps", type=positive, default=50, help="the steps of each run (default: 50)")
    arguments = parser.parse_args()
    ratios = []
    for _ in range(arguments.rounds):
        one, two = (stepping_seconds(arguments.binary.resolve(), ranks, arguments.steps) for ranks in (1, 2))
        print(f"one rank {one:.2f} s, two ranks {two:.2f} s", flush=True)
        ratios.append(one / two)
    print(f"speed-up {statistics.median(ratios):.2f} ({min(ratios):.2f}-{max(ratios):.2f})")


if __name__ == "__main__":
    main()
