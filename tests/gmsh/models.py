"""Small models, meshed and saved by Gmsh itself."""

import math
from pathlib import Path

import gmsh

# A quarter of the ring between the radii 1 and 2, in unstructured quadrilaterals.
RING = """
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0}; Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
MeshSize{:} = 0.3;
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Recombine Surface{1}; Mesh.RecombinationAlgorithm = 3;
"""
RING_GROUPS = """
Physical Curve("inner wall") = {4}; Physical Curve("außen") = {2}; Physical Curve(77) = {1, -3};
Physical Surface("fluid") = {1}; Physical Surface("again") = {1};
"""
EXTRUSION = "made[] = Extrude {0, 0, 1} { Surface{1}; Layers{2}; Recombine; };"
EXTRUSION_GROUPS = """
Physical Surface("inner wall") = {made[5]}; Physical Surface("außen") = {made[3]};
Physical Surface(77) = {made[2], -made[4]}; Physical Surface("bottom") = {1}; Physical Surface("top") = {made[0]};
Physical Volume("fluid") = {made[1]}; Physical Volume("again") = {made[1]};
"""
RING_AREA = 0.75 * math.pi
RING_SIDES = {"inner wall": math.pi / 2, "außen": math.pi, "77": 2.0}

# Two unit squares that touch along x = 1, but share nothing.
APART = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};
Transfinite Curve{1:4} = 2; Transfinite Curve{5:8} = 3; Transfinite Surface{:}; Recombine Surface{:};
"""


def ring(dimension: int) -> str:
    return RING + (RING_GROUPS if dimension == 2 else EXTRUSION + EXTRUSION_GROUPS)


def periodic_box(dimension: int, across: int) -> str:
    """The unit box, periodic along every axis, with no physical group on its sides."""
    structure = f"Transfinite Curve{{:}} = {across + 1}; Transfinite Surface{{:}}; Recombine Surface{{:}};"
    if dimension == 2:
        return f"""SetFactory("OpenCASCADE"); Rectangle(1) = {{0, 0, 0, 1, 1}}; {structure}
            Periodic Curve{{2}} = {{4}} Translate {{1, 0, 0}}; Periodic Curve{{1}} = {{3}} Translate {{0, -1, 0}};
        """
    return f"""SetFactory("OpenCASCADE"); Box(1) = {{0, 0, 0, 1, 1, 1}}; {structure} Transfinite Volume{{1}};
        Periodic Surface{{2}} = {{1}} Translate {{1, 0, 0}}; Periodic Surface{{3}} = {{4}} Translate {{0, -1, 0}};
        Periodic Surface{{6}} = {{5}} Translate {{0, 0, 1}};
    """


def save(path: Path, geometry: str, **options: float) -> Path:
    """Meshes the text of a .geo file, with these of Gmsh's `Mesh` options."""
    source = path.with_suffix(".geo")
    source.write_text(geometry + "\n", encoding="utf-8")
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(str(source))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(3)
        if "NbPartitions" in options:
            gmsh.model.mesh.partition(int(options["NbPartitions"]))
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return path


def save_cell(path: Path, element_type: int, distortion: float) -> float:
    """Saves Gmsh's reference element with every node moved a little, and returns Gmsh's own measure of its volume."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        mesh = gmsh.model.mesh
        _, dimension, order, count, reference, _ = mesh.getElementProperties(element_type)
        coordinates = [
            reference[node * dimension + axis] + distortion * math.sin((3 * node + axis) ** 2)
            if axis < dimension
            else 0
            for node in range(count)
            for axis in range(3)
        ]
        entity, nodes = gmsh.model.addDiscreteEntity(dimension), list(range(1, count + 1))
        mesh.addNodes(dimension, entity, nodes, coordinates)
        mesh.addElementsByType(entity, element_type, [1], nodes)
        gmsh.write(str(path))
        points, weights = mesh.getIntegrationPoints(element_type, f"CompositeGauss{3 * order + 2}")
        return float(mesh.getJacobians(element_type, points)[1] @ weights)
    finally:
        gmsh.finalize()
