"""Checks eddyline's Gmsh reader against files that Gmsh writes, and runs the examples in meshes/."""

import argparse
import itertools
import json
import math
import subprocess
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import models
from models import save

EXAMPLES = Path(__file__).resolve().parents[2] / "meshes"
FORMATS = [{"MshFileVersion": version, "Binary": binary} for version in (2.2, 4.1) for binary in (0, 1)]
# The relative error of the ring's measures at each order. It comes from drawing circles with polynomials.
RING_TOLERANCE = {1: 1e-2, 2: 2e-5, 3: 2e-5, 4: 1e-7}
QUADRILATERALS = (3, 10, 36, 37, 16, 39, 40)
# Gmsh crashes on the Jacobians of type 100, so only the ring checks that one.
HEXAHEDRA = (5, 12, 92, 93, 17, 99)


def conditions(names: Iterable[str], kind: str = "wall") -> str:
    return "".join(f'boundary."{name}".kind = "{kind}"\n' for name in names)


@dataclass(frozen=True)
class Solver:
    binary: Path
    folder: Path

    @property
    def mesh(self) -> Path:
        return self.folder / "mesh.msh"

    def call(self, *arguments: str | Path, status: int = 0) -> subprocess.CompletedProcess[str]:
        result = subprocess.run([self.binary, *arguments], capture_output=True, encoding="utf-8", check=False)
        assert result.returncode == status, result.stderr
        return result

    def case(self, keys: str) -> Path:
        path = self.folder / "case.toml"
        common = 'mesh.kind = "gmsh"\nmesh.file = "mesh.msh"\nfluid.viscosity = 0.05\ntime.end = 0.02\n'
        path.write_text(common + keys, encoding="utf-8")
        return path

    def survey(self, keys: str) -> dict[str, Any]:
        return dict(json.loads(self.call("check", self.case(keys), "--json").stdout))

    def run(self, case: Path, *options: str) -> dict[str, Any]:
        out = Path(tempfile.mkdtemp(dir=self.folder), "run")
        self.call("run", case, "--out", out, "--quiet", "--threads", "1", *options)
        self.call("check", out / "case.toml")
        return dict(json.loads((out / "summary.json").read_text()))

    def refuses(self, keys: str, *phrases: str) -> None:
        message = " ".join(self.call("check", self.case(keys), status=2).stderr.replace("│", " ").split())
        assert all(phrase in message for phrase in phrases), message


def check_node_orders(solver: Solver) -> None:
    """A misplaced node bends the reference element, and changes the volume of a distorted one."""
    for element_type, distortion in itertools.product(QUADRILATERALS + HEXAHEDRA, (0.0, 0.01)):
        volume = models.save_cell(solver.mesh, element_type, distortion)
        survey = solver.survey(conditions(["boundary"]))
        assert math.isclose(survey["volume"], volume, rel_tol=1e-10), (element_type, volume, survey)
        assert distortion or math.isclose(survey["smallest_scaled_jacobian"], 1, rel_tol=1e-10), (element_type, survey)


def check_ring(solver: Solver, dimension: int, order: int, **options: float) -> None:
    save(solver.mesh, models.ring(dimension), ElementOrder=order, **options)
    sides = models.RING_SIDES | (dict.fromkeys(("bottom", "top"), models.RING_AREA) if dimension == 3 else {})
    survey = solver.survey(conditions(sides))
    found = {"volume": survey["volume"], **survey["boundaries"]}
    for name, exact in {"volume": models.RING_AREA, **sides}.items():
        assert math.isclose(found[name], exact, rel_tol=RING_TOLERANCE[order]), (order, options, name, found, exact)


def check_formats(solver: Solver) -> None:
    for dimension, form in itertools.product((2, 3), FORMATS):
        for order in RING_TOLERANCE:
            check_ring(solver, dimension, order, **form)
            check_ring(solver, dimension, order, SecondOrderIncomplete=1, **form)
        check_ring(solver, dimension, 2, SaveParametric=1, FirstNodeTag=1000, FirstElementTag=500, **form)
        check_ring(solver, dimension, 2, NbPartitions=3, **form)
        if form["MshFileVersion"] == 4.1:
            check_ring(solver, dimension, 2, SaveAll=1, **form)


def check_entity_numbers(solver: Solver) -> None:
    """Without physical groups, which format 2.2 also loses under SaveAll, curves go by their own numbers."""
    lost_groups = (models.ring(2), {"MshFileVersion": 2.2, "SaveAll": 1})
    for geometry, options in [lost_groups, *((models.RING, form) for form in FORMATS)]:
        save(solver.mesh, geometry, ElementOrder=4, **options)
        lengths = solver.survey(conditions("1234") + "mesh.scale = 2")["boundaries"]
        assert math.isclose(lengths["2"], 2 * math.pi, rel_tol=RING_TOLERANCE[4]), lengths


def check_periodic(solver: Solver) -> None:
    for dimension, across, form in itertools.product((2, 3), (1, 2, 3), FORMATS):
        side, cell = ("Curve", "Surface") if dimension == 2 else ("Surface", "Volume")
        fluid = f'Physical {cell}("fluid") = {{1}};'
        groups = ["", fluid + f'Physical {side}("all") = {side}{{:}};']
        # Format 2.2 drops the pairing of sides that it does not save.
        for group in groups + ([fluid] if form["MshFileVersion"] == 4.1 else []):
            save(solver.mesh, models.periodic_box(dimension, across) + group, ElementOrder=across, **form)
            survey = solver.survey("forcing.bulk_velocity = 1")
            assert (survey["cells"], survey["boundaries"]) == (across**dimension, {}), survey


def check_refusals(solver: Solver) -> None:
    triangles = models.RING.replace("Recombine Surface{1};", "")
    rotated = "Periodic Curve{3} = {1} Rotate {{0, 0, 1}, {0, 0, 0}, Pi / 2};"
    fluid = 'Physical Surface("fluid") = {1};'
    for geometry, *phrases in [
        (triangles, "element", "is a triangle", "Recombine"),
        (triangles + "Extrude {0, 0, 1} { Surface{1}; }", "is a tetrahedron", "SubdivisionAlgorithm"),
        (triangles + models.EXTRUSION + "Mesh.ElementOrder = 2;", "is a prism", "recombined"),
        (models.RING + "Mesh.ElementOrder = 5;", "is not supported", "from 1 to 4"),
        (models.RING + 'Physical Curve("wall") = {1:4};', "holds no cells", "Physical Surface"),
        (models.RING + fluid + 'Physical Curve("wall") = {1:3};', "belongs to no boundary", "Physical Curve"),
        (models.RING + models.EXTRUSION + "Physical Surface(1) = Surface{:};", "leaves the plane", "Physical Volume"),
        (models.RING + rotated, "Curve 3", "rotated", "translations"),
        (models.APART, "(1, 0.5, 0)", "touches another cell", "BooleanFragments"),
        (models.ring(2), "boundary.77 has no condition", "lies near"),
    ]:
        for form in FORMATS:
            save(solver.mesh, geometry, **form)
            solver.refuses("", *phrases)
    save(solver.mesh, models.RING)
    solver.refuses(conditions("24") + 'boundary.1 = { kind = "periodic", partner = 3 }', "no translation pairs")


def check_exact_flow(solver: Solver) -> None:
    """Circular Couette flow, in 3D with its ends paired by the case."""
    for dimension in (2, 3):
        save(solver.mesh, models.ring(dimension), ElementOrder=4)
        velocity = ["-y*(4/(x^2 + y^2) - 1)", "x*(4/(x^2 + y^2) - 1)", "0"][:dimension]
        keys = conditions(models.RING_SIDES, "velocity") + f"exact.velocity = {velocity}\ntime.step = 0.002\n"
        keys += 'exact.pressure = "(x^2 + y^2)/2 - 4*log(x^2 + y^2) - 8/(x^2 + y^2)"\nmesh.degree = 4\n'
        keys += 'boundary.top = { kind = "periodic", partner = "bottom" }' if dimension == 3 else ""
        error = solver.run(solver.case(keys))["results"]["velocity_error"]
        print(f"Couette flow in {dimension}D: velocity error {error:.1e}")
        assert error < 1e-5


def check_examples(solver: Solver) -> None:
    """Each example runs, and its .geo still makes a mesh that fits its case."""
    cases = sorted(EXAMPLES.glob("*.toml"))
    assert cases
    for case in cases:
        assert solver.run(case, "--set", "time.max_steps=5")["steps"] == 5
        save(solver.mesh, case.with_suffix(".geo").read_text(encoding="utf-8"))
        kept, fresh = (
            json.loads(solver.call("check", case, "--json", "--set", f"mesh.file={mesh}").stdout)["volume"]
            for mesh in (case.with_suffix(".msh"), solver.mesh)
        )
        assert math.isclose(kept, fresh, rel_tol=1e-6), case


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path, help="the eddyline binary")
    binary = parser.parse_args().binary.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        for check in (
            check_node_orders,
            check_formats,
            check_entity_numbers,
            check_periodic,
            check_refusals,
            check_exact_flow,
            check_examples,
        ):
            check(Solver(binary, Path(scratch)))
            print(f"{check.__name__}: passed")


if __name__ == "__main__":
    main()
