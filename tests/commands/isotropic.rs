//! A start from a spectrum, and spectra as output.

use approx::assert_relative_eq;

use crate::harness::Workspace;

/// So weak that each shell decays as exp(−2 ν k² t). The reference is twice that, for k = 1 and |k|² = 1 or 2.
const WEAK: &str = r#"
mesh = { size = ["2*pi", "2*pi", "2*pi"], cells = [2, 2, 2], periodic = ["x", "y", "z"], degree = 5 }
fluid.viscosity = 0.1
initial.spectrum = [[1, 1e-8], [1.5, 1e-8]]
closure.model = "none"
time = { end = 1, step = 0.03 }
output.spectra_at = [0, 0.5, 1]
[[reference.spectra]]
time = 0.5
spectrum = [[1, "2e-8 * (exp(-0.1) + 2 * exp(-0.2)) / 3"], [1.5, 1e-8]]
"#;

#[test]
fn spectra_decay_by_viscosity_and_survive_a_resume() {
    let workspace = Workspace::new();
    workspace.write("weak.toml", WEAK);
    workspace.expect(0, "run weak.toml --out whole");
    let [times, energies] = ["time", "e"].map(|name| workspace.column("whole/spectra.csv", name));
    assert_eq!(times, [[0.0; 6], [0.5; 6], [1.0; 6]].concat());
    for (time, energy) in times.into_iter().zip(energies).step_by(6) {
        let exact = 1e-8 * ((-0.2 * time).exp() + 2.0 * (-0.4 * time).exp()) / 3.0;
        assert_relative_eq!(energy, exact, max_relative = 1e-3);
    }
    assert_relative_eq!(workspace.result("whole", "spectrum_error"), 0.5, max_relative = 1e-3);

    workspace.expect(0, "run weak.toml --out parts --set time.max_steps=20");
    assert!(workspace.summary("parts")["warnings"].to_string().contains("output.spectra_at"));
    workspace.expect(0, "run weak.toml --out parts --resume");
    assert_eq!(workspace.read("parts/spectra.csv"), workspace.read("whole/spectra.csv"));
}

#[test]
fn a_spin_up_holds_the_spectrum_and_fills_the_lines_with_small_scales() {
    let space = Workspace::new();
    let first_spectra = |spin_up: f64| {
        let brief = "--set mesh.cells=[3,3,3] --set time.max_steps=1 --overwrite --out a";
        space.expect(0, &format!("run active-grid {brief} --set initial.spin_up={spin_up}"));
        assert_eq!(space.summary("a")["steps"], 1);
        ["e", "e22"].map(|name| space.column("a/spectra.csv", name))
    };
    let ([random, smooth], [developed, filled]) = (first_spectra(0.0), first_spectra(1.0));
    assert_relative_eq!(random[..4], developed[..4], max_relative = 0.03);
    assert!(filled[16] > 10.0 * smooth[16], "{} {}", filled[16], smooth[16]);
}

#[test]
fn bad_spectra_are_refused() {
    for (setting, problem) in [
        ("mesh.size=[1,1,2]", "needs a periodic cube"),
        ("initial.spectrum=[[1,1]]", "at least two points"),
        ("initial.spectrum=[1,1]", "must be a pair"),
        ("initial.spectrum=[[2,1],[1,1]]", "is not above"),
        ("initial.spectrum=[[1,1],[2,0]]", "above zero"),
        ("initial.spin_up=1000", "10 times time.end"),
        ("output.spectra_at=[0.2,0.2]", "is not after"),
    ] {
        let printed = Workspace::new().expect(2, &format!("check isotropic --set {setting}"));
        assert!(printed.err.contains(problem), "{}", printed.err);
    }
}
