//! Cases on Gmsh meshes.

use serde_json::Value;

use crate::harness::Workspace;

/// A unit square whose right side is a periodic copy of its left. Floor and roof are `walls`; `sides` are further edges.
fn square(sides: &[&str]) -> String {
    format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n2\n1 1 \"walls\"\n1 2 \"ends\"\n$EndPhysicalNames\n\
         $Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes\n\
         $Elements\n{}\n1 3 2 9 1 1 2 3 4\n2 1 2 1 1 1 2\n3 1 2 1 3 3 4\n{}\n$EndElements\n\
         $Periodic\n1\n1 2 4\n2\n2 1\n3 4\n$EndPeriodic\n",
        3 + sides.len(),
        sides.join("\n")
    )
}

#[test]
fn a_wall_never_loses_faces_to_a_periodic_copy_in_silence() {
    let space = Workspace::new();
    let case = "mesh = { kind = \"gmsh\", file = \"square.msh\" }\nfluid.viscosity = 1\n\
                time = { end = 1, step = 0.1 }\nboundary.walls.kind = \"wall\"\nclosure.model = \"none\"\n";
    space.write("square.toml", case);
    let (ends, walls) = (["4 1 2 2 2 2 3", "5 1 2 2 4 1 4"], ["6 1 2 1 2 2 3", "7 1 2 1 4 1 4"]);

    space.write("square.msh", &square(&ends));
    let survey: Value = serde_json::from_str(&space.expect(0, "check square.toml --json").out).unwrap();
    assert!((survey["boundaries"]["walls"].as_f64().unwrap() - 2.0).abs() < 1e-12);
    for sides in [&walls[..], &[ends[0], walls[1]], &[ends, walls].concat()] {
        space.write("square.msh", &square(sides));
        let message = space.expect(2, "check square.toml").err;
        assert!(message.contains("boundary.walls") && message.contains("periodic"), "{message}");
    }
}
