"""Runs OpenFOAM's tutorial channel395, a large-eddy simulation, in serial."""

import itertools
import re
import shutil
import statistics
from pathlib import Path

from system import Failure, output_of
from timing import Timing

PACKAGES = ["openfoam", "openfoam-examples"]
TUTORIAL = Path("/usr/share/doc/openfoam-examples/examples/incompressible/pimpleFoam/LES/channel395")
VARIABLES = {"WM_PROJECT_DIR": "/usr/share/openfoam"}
WARM_UP_STEPS, TIMED_STEPS = 10, 20


def prepare(case: Path) -> int:
    """Copies and meshes the tutorial, and returns its number of cells."""
    if not TUTORIAL.is_dir():
        raise Failure(f"{TUTORIAL} is missing. Let dpkg install /usr/share/doc, and reinstall openfoam-examples.")
    shutil.copytree(TUTORIAL, case)

    def control(entry: str, *action: str) -> str:
        return output_of(["foamDictionary", "system/controlDict", "-entry", entry, *action], case, VARIABLES)

    steps = WARM_UP_STEPS + TIMED_STEPS
    control("functions", "-remove")
    control("endTime", "-set", str(steps * float(control("deltaT", "-value"))))
    control("writeInterval", "-set", str(steps + 1))
    control("runTimeModifiable", "-set", "false")
    cells = re.search(r"nCells: *(\d+)", output_of(["blockMesh"], case, VARIABLES))
    if cells is None:
        raise Failure("blockMesh did not report its number of cells")
    return int(cells[1])


def measure(case: Path, cells: int) -> Timing:
    log = output_of(["pimpleFoam"], case, VARIABLES)
    clock = [float(seconds) for seconds in re.findall(r"ExecutionTime = (\S+) s", log)]
    if len(clock) != WARM_UP_STEPS + TIMED_STEPS:
        raise Failure(f"pimpleFoam took {len(clock)} steps instead of {WARM_UP_STEPS + TIMED_STEPS}")
    # ExecutionTime counts hundredths of a second, which is too coarse for a single step.
    group = 4
    times = [end - start for start, end in itertools.pairwise(clock[WARM_UP_STEPS - 1 :: group])]
    return Timing(cells, 1e9 * statistics.median(times) / (group * cells))
