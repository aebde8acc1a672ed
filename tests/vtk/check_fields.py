"""Checks eddyline's VTK files with VTK's own readers and cell interpolation, and reads them with pyvista and meshio.

A polynomial of the cells' degree is represented exactly, so VTK must recover it between the nodes. It does so only if
the nodes are in the order that it expects.
"""

import argparse
import itertools
import json
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import pyvista
from numpy.typing import NDArray
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference, vtkPoints
from vtkmodules.vtkCommonDataModel import (
    VTK_LAGRANGE_HEXAHEDRON,
    VTK_LAGRANGE_QUADRILATERAL,
    vtkPolyData,
    vtkUnstructuredGrid,
)
from vtkmodules.vtkFiltersCore import vtkProbeFilter
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader, vtkXMLRectilinearGridReader, vtkXMLUnstructuredGridReader

Array = NDArray[np.float64]

DEGREES = (1, 2, 3, 4, 7)
CELLS = (3, 4, 2)
ORIGIN = (-0.5, -0.75, -0.25)
SIZE = (1.5, 1.25, 1.0)
STRETCH = (0.8, 1.2, 0.0)
INTERPOLATION_TOLERANCE = 1e-10
# The probe filter finds reference coordinates by an iteration of its own.
PROBE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Velocity:
    """Each component is a sum of products of polynomials in x, y and z, so that it holds every monomial."""

    coefficients: Array
    """By component, product, axis and power."""

    @staticmethod
    def random(dimension: int, degree: int) -> "Velocity":
        generator = np.random.default_rng([dimension, degree])
        return Velocity(generator.uniform(-1, 1, (dimension, 2, dimension, degree + 1)).round(3))

    @property
    def dimension(self) -> int:
        return len(self.coefficients)

    @property
    def degree(self) -> int:
        return int(self.coefficients.shape[-1]) - 1

    def expressions(self) -> list[str]:
        def factor(name: str, powers: Array) -> str:
            return "(" + " + ".join(f"({value})" + f"*{name}" * power for power, value in enumerate(powers)) + ")"

        return [" + ".join("*".join(map(factor, "xyz", product)) for product in sum_) for sum_ in self.coefficients]

    def at(self, points: Array) -> Array:
        monomials = points[:, : self.dimension, None] ** np.arange(self.degree + 1)
        values = np.zeros((len(points), 3))
        values[:, : self.dimension] = np.einsum("ctak,pak->pcta", self.coefficients, monomials).prod(3).sum(2)
        return values


def require(condition: bool, complaint: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {complaint}")


def case_text(velocity: Velocity) -> str:
    dimension = velocity.dimension
    walls = "\n".join(f'{axis}{end}.kind = "wall"' for axis in "xyz"[:dimension] for end in ("min", "max"))
    return f"""
[mesh]
kind = "box"
cells = {list(CELLS[:dimension])}
origin = {list(ORIGIN[:dimension])}
size = {list(SIZE[:dimension])}
stretch = {list(STRETCH[:dimension])}
degree = {velocity.degree}

[fluid]
viscosity = 0.1

[boundary]
{walls}

[initial]
velocity = {json.dumps(velocity.expressions())}

[closure]
model = "none"

[time]
end = 1
max_steps = 1

[output]
fields_every = 1
"""


def listed_files(index: Path) -> list[Path]:
    files = [index.parent / entry.attrib["file"] for entry in ElementTree.parse(index).iter("DataSet")]
    require(bool(files) and all(file.is_file() for file in files), f"{index} is empty or lists a missing file")
    return files


def interpolation_error(grid: vtkUnstructuredGrid, velocity: Velocity) -> float:
    """The largest error in position or velocity at random reference points of every cell."""
    generator = np.random.default_rng(1)
    nodal = vtk_to_numpy(grid.GetPointData().GetArray("velocity"))
    errors = []
    for number in range(grid.GetNumberOfCells()):
        cell = grid.GetCell(number)
        nodes = [cell.GetPointId(node) for node in range(cell.GetNumberOfPoints())]
        lower, upper = np.reshape(cell.GetBounds(), (3, 2)).T
        for local in generator.random((8, 3)):
            position, weights = [0.0] * 3, [0.0] * len(nodes)
            cell.EvaluateLocation(reference(0), local.tolist(), position, weights)  # type: ignore[arg-type]
            errors.append(position - (lower + local * (upper - lower)))
            errors.append(np.array(weights) @ nodal[nodes] - velocity.at(np.array([position]))[0])
    return float(np.abs(errors).max())


def probe_error(grid: vtkUnstructuredGrid, velocity: Velocity) -> float:
    """The largest error in velocity at random points of the box, which VTK must find for itself."""
    positions = np.array(ORIGIN) + np.array(SIZE) * np.random.default_rng(2).random((200, 3))
    positions[:, velocity.dimension :] = 0
    points = vtkPoints()
    points.SetDataTypeToDouble()
    for position in positions:
        points.InsertNextPoint(*position)
    targets = vtkPolyData()
    targets.SetPoints(points)
    probe = vtkProbeFilter()
    probe.SetInputData(targets)
    probe.SetSourceData(grid)
    probe.Update()
    probed = probe.GetOutput().GetPointData()
    require(bool(vtk_to_numpy(probed.GetArray("vtkValidPointMask")).all()), "the probe filter missed a point")
    return float(np.abs(vtk_to_numpy(probed.GetArray("velocity")) - velocity.at(positions)).max())


def check_field(file: Path, velocity: Velocity) -> None:
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(file))
    reader.Update()
    grid = reader.GetOutput()
    cell_type = VTK_LAGRANGE_QUADRILATERAL if velocity.dimension == 2 else VTK_LAGRANGE_HEXAHEDRON
    types = [grid.GetCellType(cell) for cell in range(grid.GetNumberOfCells())]
    require(types == [cell_type] * int(np.prod(CELLS[: velocity.dimension])), f"{file} has the wrong cells")
    for name in ("velocity", "pressure"):
        require(bool(grid.GetPointData().HasArray(name)), f"{file} has no point array {name}")
    interpolated, probed = interpolation_error(grid, velocity), probe_error(grid, velocity)
    print(f"{velocity.dimension}D, degree {velocity.degree}: errors {interpolated:.1e} in cells, {probed:.1e} probed")
    require(interpolated < INTERPOLATION_TOLERANCE and probed < PROBE_TOLERANCE, f"{file} gives wrong values")


def check_stacks(file: Path) -> None:
    reader = vtkXMLRectilinearGridReader()
    reader.SetFileName(str(file))
    reader.Update()
    grid = reader.GetOutput()
    require(bool(grid.GetCellData().HasArray("velocity")), f"{file} has no cell array velocity")
    velocity = vtk_to_numpy(grid.GetCellData().GetArray("velocity"))
    require(velocity.shape == (grid.GetNumberOfCells(), 3), f"{file} needs one vector in each cell")
    edges = [vtk_to_numpy(axis) for axis in (grid.GetXCoordinates(), grid.GetYCoordinates(), grid.GetZCoordinates())]
    nx, ny, nz = (len(axis) - 1 for axis in edges)
    require(all((np.diff(axis) > 0).all() for axis in edges), f"the edges in {file} do not ascend")
    require(bool(np.isfinite(velocity).all()), f"{file} holds values that are not finite")
    profile = velocity[:, 0].reshape(nz, ny, nx).mean(axis=(0, 2))
    require(max(profile[0], profile[-1]) < 0.5 * profile[ny // 2], f"the flow in {file} is not slow at the walls")
    print(f"stacks: {nx} x {ny} x {nz} cells")


def check_lines(file: Path, count: int) -> None:
    """Lines over the hill run from wall to wall, and are slow at both ends."""
    reader = vtkXMLPolyDataReader()
    reader.SetFileName(str(file))
    reader.Update()
    lines = reader.GetOutput()
    require(lines.GetNumberOfLines() == count, f"{file} needs {count} lines")
    heights = vtk_to_numpy(lines.GetPoints().GetData())[:, 1].reshape(count, -1)
    profile = vtk_to_numpy(lines.GetPointData().GetArray("velocity"))[:, 0].reshape(count, -1).mean(axis=0)
    require(bool((np.diff(heights) > 0).all() and (heights[:, -1] > 3.03).all()), f"the lines in {file} do not rise")
    require(max(profile[0], profile[-1]) < 0.5 * profile.max(), f"the flow in {file} is not slow at the walls")
    print(f"lines: {count} of {heights.shape[1]} points")


def check_formats(binary: Path, scratch: Path) -> None:
    """Every format holds the numbers of the plain one, for every reader. The velocity fills more than one block."""
    formats = {
        "plain": (["--set", "output.compression=none"], np.float64, 86.0),
        "compressed": ([], np.float64, 36.0),
        "single": (["--set", "output.precision=single"], np.float32, 19.5),
    }
    for name, (options, real, most_bytes) in formats.items():
        out = scratch / name
        run(binary, "channel", out, "--set", "time.max_steps=2", "--set", "mesh.cells=[12,8,8]", *options)
        file, plain_file = (listed_files(folder / "fields.pvd")[-1] for folder in (out, scratch / "plain"))
        ElementTree.parse(plain_file)
        plain, grid, mesh = pyvista.read(plain_file), pyvista.read(file), meshio.read(file)
        for reader, points, arrays in (
            ("pyvista", grid.points, grid.point_data),
            ("meshio", mesh.points, mesh.point_data),
        ):
            pairs = [(points, plain.points)] + [
                (arrays[array], plain.point_data[array]) for array in ("velocity", "pressure")
            ]
            for found, exact in pairs:
                same = found.dtype == real and np.array_equal(found.ravel(), exact.astype(real).ravel())
                require(same, f"{reader} reads other numbers from {file}")
        nodes = plain.cell_connectivity
        require(np.array_equal(grid.cell_connectivity, nodes), f"pyvista reads other cells from {file}")
        nodes = meshio.read(plain_file).cells[0].data
        require(np.array_equal(mesh.cells[0].data, nodes), f"meshio reads other cells from {file}")
        time = json.loads((out / "summary.json").read_text())["time"]
        require(grid.field_data["TimeValue"][0] == time, f"{file} has the wrong time")
        size = file.stat().st_size / grid.n_points
        print(f"{name}: {size:.1f} bytes for each point")
        require(size < most_bytes, f"{file} is too large")


def run(binary: Path, case: str, out: Path, *options: str) -> None:
    subprocess.run([binary, "run", case, *options, "--out", out, "--quiet"], check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the eddyline binary")
    binary = parser.parse_args().binary.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        for dimension, degree in itertools.product((2, 3), DEGREES):
            velocity = Velocity.random(dimension, degree)
            out = Path(scratch, f"box-{dimension}d-{degree}")
            case = out.with_suffix(".toml")
            case.write_text(case_text(velocity))
            run(binary, str(case), out)
            check_field(listed_files(out / "fields.pvd")[0], velocity)
        check_formats(binary, Path(scratch))
        out = Path(scratch, "channel")
        run(binary, "channel", out, "--set", "time.max_steps=2", "--set", "mesh.cells=[4,4,4]")
        check_stacks(listed_files(out / "stacks.pvd")[-1])
        out = Path(scratch, "hill")
        run(binary, "periodic-hill", out, "--set", "time.max_steps=2", "--set", "mesh.cells=[8,4,2]")
        check_lines(listed_files(out / "stacks.pvd")[-1], 8 * 2 * 16)


if __name__ == "__main__":
    main()
