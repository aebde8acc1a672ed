"""Runs a binary that was built with `--features mpi` under Open MPI's mpirun, on 1, 2 and 3 ranks."""

import argparse
import csv
import json
import math
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

HANG_SECONDS = 300
INTERRUPTED = 130
LABELS = ("boundary", "scalar", "name")


@dataclass(frozen=True)
class Case:
    name: str
    changes: str
    tolerance: float
    label: str = ""


CHANNEL = Case("channel", "mesh.cells=[4,4,4] time.max_steps=10 statistics.start=0 output.probes=[[1,0.5,1]]", 1e-4)
CURVED = Case("cylinder", "mesh.degree=3 time.max_steps=20 statistics.start=0 solver.tolerance=1e-10", 1e-8)
BRIEFLY = "time.max_steps=10 statistics.start=0"
CLOSURES = [
    Case("periodic-hill", f"mesh.cells=[8,4,2] closure.model={model} {BRIEFLY}", 1e-4, model)
    for model in ("odt", "wall-stress", "sa", "ddes", "multiscale")
] + [
    Case("channel", f"mesh.cells=[4,4,4] closure.model=ddes {BRIEFLY}", 1e-4, "ddes"),
    Case("duct", f"mesh.cells=[3,4,4] closure.grids=all {BRIEFLY}", 1e-4),
    Case("heated-channel", f"mesh.cells=[4,4,4] {BRIEFLY}", 1e-4),
    Case("rayleigh-benard", f"mesh.cells=[4,4,4] {BRIEFLY}", 1e-4),
    Case("step", f"mesh.cells=[8,6,2] {BRIEFLY}", 1e-4),
    # Its inlet has a single batch of lines, so some ranks have no part in that sheet.
    Case("step", f"mesh.cells=[8,6,2] mesh.degree=1 {BRIEFLY}", 1e-4, "linear"),
    Case("pipe", f"mesh.cells=[8,1,4] {BRIEFLY}", 1e-4),
    Case("transpiration", f"mesh.cells=[4,4,4] {BRIEFLY}", 1e-4),
    Case("flat-plate", BRIEFLY, 1e-4),
]
ENDLESS = Case("vortex", "mesh.degree=2 time.end=1e9 time.step=1e-4", 0)


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {complaint}")


def expect(status: int, command: list[str]) -> str:
    """Gives all that was printed."""
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    require(done.returncode == status, f"{' '.join(command)} gave {done.returncode}:\n{done.stdout}")
    return done.stdout


@dataclass(frozen=True)
class Program:
    binary: Path

    def command(self, ranks: int, case: Case, out: Path, *options: str) -> list[str]:
        launcher = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-n", str(ranks)]
        changes = [f"--set={change}" for change in case.changes.split()]
        run = [str(self.binary), "run", case.name, *changes, "--threads", "1", "--out", str(out), *options]
        return [*launcher, "--timeout", str(HANG_SECONDS), *run]

    def expect(self, status: int, ranks: int, case: Case, out: Path, *options: str) -> str:
        return expect(status, self.command(ranks, case, out, *options))


def summary(run: Path) -> dict[str, Any]:
    return dict(json.loads((run / "summary.json").read_text()))


def table(file: Path) -> NDArray[np.float64]:
    rows = list(csv.DictReader(file.read_text().splitlines()))
    return np.array([[float(row[name]) for name in row if name not in LABELS] for row in rows])


def field(file: Path) -> NDArray[np.float64]:
    """The position, velocity and pressure of each node, with the cells in the order of their centres."""
    reader = vtkXMLPUnstructuredGridReader() if file.suffix == ".pvtu" else vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(file))
    reader.Update()
    grid = reader.GetOutput()
    require(grid.GetNumberOfCells() > 0, f"VTK finds no cells in {file}")
    arrays = [grid.GetPoints().GetData(), *map(grid.GetPointData().GetArray, ("velocity", "pressure"))]
    nodes = np.column_stack([vtk_to_numpy(array) for array in arrays])
    cells = nodes[vtk_to_numpy(grid.GetCells().GetConnectivityArray())].reshape(grid.GetNumberOfCells(), -1, 7)
    return np.array(cells[np.lexsort(cells[:, :, :3].mean(axis=1).round(9).T)])


def contents(run: Path) -> dict[str, NDArray[np.float64]]:
    last = run / list(ElementTree.parse(run / "fields.pvd").iter("DataSet"))[-1].attrib["file"]
    fields = {"the last field": field(last), "the mean field": field(next(run.glob("mean.*vtu")))}
    return fields | {file.name: table(file) for file in run.glob("*.csv")}


def compare(expected: Path, found: Path, tolerance: float) -> None:
    results, other_results = summary(expected)["results"], summary(found)["results"]
    require(bool(results) and results.keys() == other_results.keys(), f"{found} has other results")
    for name, value in results.items():
        is_close = math.isclose(other_results[name], value, rel_tol=tolerance, abs_tol=1e-3 * tolerance)
        require(is_close, f"{found}: {name} is {other_results[name]}, not {value}")
    arrays, other_arrays = contents(expected), contents(found)
    require(arrays.keys() == other_arrays.keys(), f"{found} has other files")
    for name, array in arrays.items():
        other, bound = other_arrays[name], tolerance * np.nanmax(np.abs(array))
        is_close = array.shape == other.shape and np.allclose(array, other, rtol=0, atol=bound, equal_nan=True)
        require(is_close, f"{found}: {name} differs")
    print(f"{found.name} agrees with {expected.name} to {tolerance}")


def check_agreement(program: Program, case: Case, scratch: Path) -> None:
    runs = {ranks: scratch / f"{case.name}-{case.label}{ranks}" for ranks in (1, 2, 3)}
    for ranks, run in runs.items():
        printed = program.expect(0, ranks, case, run)
        require(printed.count("kinetic_energy") == 1, f"{ranks} ranks must print one table:\n{printed}")
        require(summary(run)["ranks"] == ranks, f"{run} did not use {ranks} ranks")
    resumed = scratch / f"{case.name}-{case.label}-resumed"
    for ranks in (3, 1):
        program.expect(INTERRUPTED, ranks, case, resumed, "--resume", "--wall-limit", "0s")
    require("resuming from step 2," in program.expect(0, 2, case, resumed, "--resume"), f"{resumed} started anew")
    for run in (runs[2], runs[3], resumed):
        compare(runs[1], run, case.tolerance)


def check_errors(program: Program, scratch: Path) -> None:
    blocked = scratch / "blocked"
    program.expect(INTERRUPTED, 3, CURVED, blocked, "--wall-limit", "0s")
    failures = [
        (2, scratch / "bad-case", ["--set=fluid.viscosity=-1"]),
        (2, scratch / "bad-option", ["--unknown"]),
        (2, blocked, []),
        (3, scratch / "diverged", ["--set=time.step=1"]),
    ]
    for status, out, options in failures:
        printed = program.expect(status, 3, CURVED, out, *options)
        require(printed.count("error:") == 1, f"{out.name} must give one message:\n{printed}")
    first_two, last = program.command(2, CURVED, scratch / "one-rank"), ["-n", "1", "env", "EDDYLINE_SIMD=unknown"]
    printed = expect(2, [*first_two, ":", *last, *first_two[first_two.index(str(program.binary)) :]])
    require(printed.count("error:") == 1 and "EDDYLINE_SIMD" in printed, f"the last rank must speak:\n{printed}")
    next(blocked.glob("checkpoint/*/part_0002.bin")).write_text("damaged")
    printed = program.expect(2, 3, CURVED, blocked, "--resume")
    require(printed.count("part_0002.bin is damaged") == 1, f"the damaged part must be named once:\n{printed}")
    print("each error ends all ranks with one message")


def check_signal(program: Program, scratch: Path) -> None:
    out = scratch / "signalled"
    with subprocess.Popen(program.command(2, ENDLESS, out), stderr=subprocess.PIPE, text=True) as launcher:
        require(any("writing to" in line for line in launcher.stderr or ()), "the run did not start")
        launcher.send_signal(signal.SIGUSR1)
        launcher.communicate()
    require(launcher.returncode == INTERRUPTED, f"SIGUSR1 gave {launcher.returncode}")
    require(summary(out)["status"] == "interrupted", "SIGUSR1 left no summary")
    print("SIGUSR1 stops all ranks after a checkpoint")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the eddyline binary")
    program = Program(parser.parse_args().binary.resolve())
    with tempfile.TemporaryDirectory() as scratch:
        for case in (CHANNEL, CURVED, *CLOSURES):
            check_agreement(program, case, Path(scratch))
        check_errors(program, Path(scratch))
        check_signal(program, Path(scratch))


if __name__ == "__main__":
    main()
