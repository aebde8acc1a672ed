//! A case that is turned, shifted, scaled in length and time, and written out as a Gmsh file is the same flow.

use std::fmt::Write;

use crate::harness::Workspace;

const CELLS: [usize; 3] = [2, 4, 2];
const SIZE: [f64; 3] = [4.0, 2.0, 3.0];

/// x ↦ length · (R x + shift), with velocities in units of `speed`.
struct Similarity {
    columns: [[f64; 3]; 3],
    shift: [f64; 3],
    length: f64,
    speed: f64,
}

impl Similarity {
    const IDENTITY: Self =
        Self { columns: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], shift: [0.0; 3], length: 1.0, speed: 1.0 };

    /// The rotation is that of a random unit quaternion, and the scales span eight decades.
    fn random(mut seed: u64) -> Self {
        let mut next = || {
            seed = seed
                .wrapping_add(1)
                .wrapping_mul(0x9e37_79b9_7f4a_7c15)
                .rotate_left(29)
                .wrapping_mul(0xbf58_476d_1ce4_e5b9);
            (seed >> 11) as f64 / 2f64.powi(52) - 1.0
        };
        let parts = [(); 4].map(|()| next());
        let [w, x, y, z] = parts.map(|part| part / parts.iter().map(|part| part * part).sum::<f64>().sqrt());
        let columns = [
            [1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)],
            [2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)],
            [2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)],
        ];
        Self { columns, shift: [(); 3].map(|()| 5.0 * next()), length: 1e4f64.powf(next()), speed: 1e4f64.powf(next()) }
    }

    fn position(&self, at: [f64; 3]) -> [f64; 3] {
        [0, 1, 2]
            .map(|c| self.length * (self.shift[c] + (0..3).map(|axis| self.columns[axis][c] * at[axis]).sum::<f64>()))
    }

    /// The box in Gmsh's format 2.2, with sides that are named as those of a generated one.
    fn gmsh_file(&self) -> String {
        let counts = CELLS.map(|cells| cells + 1);
        let indices = |counts: [usize; 3]| {
            (0..counts.iter().product())
                .map(move |at: usize| [at % counts[0], at / counts[0] % counts[1], at / counts[0] / counts[1]])
        };
        let node = |[i, j, k]: [usize; 3]| 1 + i + counts[0] * (j + counts[1] * k);
        let mut text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n6\n".to_owned();
        (1..)
            .zip(["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"])
            .for_each(|(tag, name)| writeln!(text, "2 {tag} \"{name}\"").unwrap());
        writeln!(text, "$EndPhysicalNames\n$Nodes\n{}", indices(counts).count()).unwrap();
        for index in indices(counts) {
            let [x, y, z] = self.position([0, 1, 2].map(|c| SIZE[c] * index[c] as f64 / CELLS[c] as f64));
            writeln!(text, "{} {x:e} {y:e} {z:e}", node(index)).unwrap();
        }
        let mut elements = Vec::new();
        for cell in indices(CELLS) {
            let corners = |bits: &[usize]| {
                bits.iter()
                    .map(|bits| format!(" {}", node([0, 1, 2].map(|c| cell[c] + (bits >> c & 1)))))
                    .collect::<String>()
            };
            elements.push(format!("5 2 7 7{}", corners(&[0, 1, 3, 2, 4, 5, 7, 6])));
            let faces = [[0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4], [2, 3, 7, 6], [0, 1, 3, 2], [4, 5, 7, 6]];
            for face in (0..6).filter(|face| cell[face / 2] == face % 2 * (CELLS[face / 2] - 1)) {
                elements.push(format!("3 2 {0} {0}{1}", face + 1, corners(&faces[face])));
            }
        }
        writeln!(text, "$EndNodes\n$Elements\n{}", elements.len()).unwrap();
        (1..).zip(elements).for_each(|(number, element)| writeln!(text, "{number} {element}").unwrap());
        text + "$EndElements\n"
    }

    /// A heated channel at a bulk Reynolds number of 5000. It gives neither a step nor any other scale of its own.
    ///
    /// Random eddies depend on the numbers of the lines, so they are left out.
    fn case(&self, mesh: &str, model: &str) -> String {
        let (viscosity, time) = (self.length * self.speed / 5000.0, self.length / self.speed);
        let [from, to] = [0.0, 2.0].map(|y| self.position([1.3, y, 0.4]));
        format!(
            r#"{mesh}
            fluid.viscosity = {viscosity:e}
            scalar.heat = {{ diffusivity = {viscosity:e}, source = {:e} }}
            boundary.ymin = {{ kind = "wall", scalar.heat.value = 0 }}
            boundary.ymax = {{ kind = "wall", scalar.heat.value = 0 }}
            forcing.bulk_velocity = {:?}
            initial.kind = "turbulent"
            closure = {{ model = "{model}", eddy_rate = 0 }}
            solver.tolerance = 1e-9
            time = {{ end = {:e}, max_steps = 9 }}
            statistics = {{ start = 0, profile = [{{ name = "up", from = {from:?}, to = {to:?} }}, {{ name = "down", from = {to:?}, to = {from:?} }}] }}
            "#,
            time.recip(),
            self.columns[0].map(|cosine| cosine * self.speed),
            100.0 * time,
        )
    }
}

#[test]
fn every_closure_gives_the_same_dimensionless_results_in_any_frame_and_units() {
    let space = Workspace::new();
    let generated = format!(
        "mesh = {{ size = {SIZE:?}, cells = {CELLS:?}, stretch = [0, 0, 0], periodic = [\"x\", \"z\"], degree = 2 }}"
    );
    let imported = r#"mesh = { kind = "gmsh", file = "turned.msh", degree = 2 }
        boundary.xmin = { kind = "periodic", partner = "xmax" }
        boundary.zmin = { kind = "periodic", partner = "zmax" }"#;
    for (seed, model) in (1..).zip(["none", "odt", "wall-stress", "sa", "ddes", "multiscale"]) {
        let similarity = Similarity::random(seed);
        space.write("plain.toml", &Similarity::IDENTITY.case(&generated, model));
        space.write("turned.toml", &similarity.case(imported, model));
        space.write("turned.msh", &similarity.gmsh_file());
        let runs = ["plain", "turned"];
        runs.iter().for_each(|run| _ = space.expect(0, &format!("run {run}.toml --out {run} --overwrite --threads 1")));
        // The lines are advected in single precision.
        let tolerance = if model == "odt" { 1e-4 } else { 1e-6 };
        let assert_same = |name: &str, [plain, turned]: [Vec<f64>; 2]| {
            let scale = plain.iter().fold(1e-3, |largest, value| value.abs().max(largest));
            let is_same = plain.len() == turned.len()
                && plain.iter().zip(&turned).all(|(a, b)| (a - b).abs() <= tolerance * scale);
            assert!(is_same, "{model}, {name}:\n{plain:?}\n{turned:?}");
        };
        for name in ["re_tau", "bulk_velocity_plus", "centre_velocity_plus", "skin_friction", "nusselt"] {
            assert_same(name, runs.map(|run| vec![space.result(run, name)]));
        }
        for file in ["profiles.csv", "profile_lines.csv"] {
            for name in ["y_plus", "u_plus", "uu_plus", "vv_plus", "ww_plus", "uv_plus"] {
                let mut columns = runs.map(|run| space.column(&format!("{run}/{file}"), name));
                // Nothing tells the two walls apart, so the random start may be mirrored.
                columns.iter_mut().for_each(|column| column.sort_by(f64::total_cmp));
                assert_same(&format!("{name} of {file}"), columns);
            }
        }
        let mut frictions = runs.map(|run| space.column(&format!("{run}/wall.csv"), "cf"));
        frictions.iter_mut().for_each(|column| column.sort_by(f64::total_cmp));
        assert_same("cf", frictions);
    }
}
