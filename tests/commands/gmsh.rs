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

/// A duct of 3 × 2 × 2 cells whose cross-section is a trapezium, so that it is an extrusion only along its length.
/// `place` takes the length and the two coordinates across it to a position.
fn tapered_duct(place: impl Fn([f64; 3]) -> [f64; 3]) -> String {
    let mut text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n36\n".to_owned();
    for node in 0..36 {
        let [along, a, b] = [node % 4, node / 4 % 3, node / 12].map(f64::from);
        let [x, y, z] = place([along, a * (1.0 + 0.2 * b), b * (1.0 + 0.1 * a)]);
        text += &format!("{} {x} {y} {z}\n", node + 1);
    }
    text += "$EndNodes\n$Elements\n12\n";
    for cell in 0..12 {
        let first = 1 + cell % 3 + 4 * (cell / 3 % 2) + 12 * (cell / 6);
        let nodes = [0, 1, 5, 4, 12, 13, 17, 16].map(|offset| (first + offset).to_string());
        text += &format!("{} 5 0 {}\n", cell + 1, nodes.join(" "));
    }
    text + "$EndElements\n"
}

const STIRRED_DUCT: &str = r#"
mesh = { kind = "gmsh", file = "duct.msh" }
fluid.viscosity = 0.1
boundary.boundary.kind = "wall"
initial.velocity = ["y", "z", "x"]
closure.model = "none"
time = { end = 0.1, step = 0.02 }
"#;

#[test]
fn an_extrusion_in_any_direction_gets_the_direct_solver() {
    let space = Workspace::new();
    space.write("duct.toml", STIRRED_DUCT);
    let oblique =
        |[s, a, b]: [f64; 3]| [2.0 * s - a + 2.0 * b, 2.0 * s + 2.0 * a - b, -s + 2.0 * a + 2.0 * b].map(|x| x / 3.0);
    for text in [tapered_duct(|at| at), tapered_duct(|[s, a, b]| [a, -s, b]), tapered_duct(oblique)] {
        space.write("duct.msh", &text);
        for (folder, set) in [("direct", "solver.pressure=direct"), ("plain", "mesh.layers=z")] {
            space.expect(
                0,
                &format!("run duct.toml --overwrite --out {folder} --set solver.tolerance=1e-8 --set {set}"),
            );
        }
        assert!(space.summary("direct")["pressure_iterations"].as_f64().unwrap() <= 3.0);
        let ratio = space.result("direct", "kinetic_energy") / space.result("plain", "kinetic_energy");
        assert!((ratio - 1.0).abs() < 1e-6, "{ratio}");
    }
}

#[test]
fn a_run_whose_cells_were_not_layered_resumes_in_their_order() {
    let space = Workspace::new();
    space.write("duct.toml", STIRRED_DUCT);
    space.write("duct.msh", &tapered_duct(|at| at));
    space.expect(0, "run duct.toml --out whole --set mesh.layers=z");
    space.expect(0, "run duct.toml --out parts --set mesh.layers=z --set time.max_steps=2");
    space.expect(0, "run duct.toml --out parts --resume");
    assert_eq!(space.result("parts", "kinetic_energy"), space.result("whole", "kinetic_energy"));
}
