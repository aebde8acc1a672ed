//! Short turbulent runs, with the DG field coupled to ODT lines.

use approx::assert_relative_eq;

use crate::harness::Workspace;

/// Large enough for two threads to share every loop.
const SHORT: &str = "run channel --set constants.re_bulk=10000 --set mesh.cells=[6,6,4] --set time.end=2 \
                     --set statistics.start=0.5 --set output.fields_every=1.5 --set output.probes=[[1,1,1],[2,0.1,3]]";

#[test]
fn a_coupled_run_writes_every_file() {
    let space = Workspace::new();
    let printed = space.expect(0, SHORT);
    let files = ".lock boundaries.csv budget.csv case.toml checkpoint eddies.csv fields fields.pvd history.csv line_spectra.csv mean.vtu \
                 probes.csv profiles.csv report.html stacks stacks.pvd stresses.csv summary.json wall.csv wall_stress.csv \
                 walls.vtu";
    assert_eq!(space.list("runs/channel").join(" "), files);
    let file = |name: &str| format!("runs/channel/{name}");
    for (name, header) in [
        ("history.csv", "time,step,dt,kinetic_energy,bulk_velocity,driving_force,re_tau"),
        ("probes.csv", "time,probe,u,v,w,p"),
        ("profiles.csv", "y,y_plus,u_plus,uu_plus,vv_plus,ww_plus,uv_plus,u_plus_uncertainty"),
        ("wall.csv", "boundary,x,y,cf,cp"),
    ] {
        assert_eq!(space.read(&file(name)).lines().next(), Some(header));
    }

    let summary = space.summary("runs/channel");
    assert_eq!((&summary["status"], &summary["points"]), (&"finished".into(), &(144 * 64).into()));
    assert_relative_eq!(summary["averaging_time"].as_f64().unwrap(), 1.5, max_relative = 1e-12);
    assert!(summary["stage_seconds"]["closure"].is_f64() && summary["stage_seconds"]["statistics"].is_f64());
    let times = space.column(&file("history.csv"), "time");
    assert_eq!((times[0], times[times.len() - 1]), (0.0, 2.0));
    let snapshots = space.times(&file("fields.pvd"));
    assert!(matches!(snapshots[..], [0.0, 1.5..1.6, 2.0]), "{snapshots:?}");
    assert_eq!(space.times(&file("stacks.pvd")), snapshots);

    // The DNS of Lee & Moser (2015) has Re_τ = 543.5, and the lines resolve the sublayer, where u⁺ = y⁺.
    let re_tau = space.result("runs/channel", "re_tau");
    assert_relative_eq!(re_tau, 543.5, max_relative = 0.15);
    assert_relative_eq!(space.result("runs/channel", "bulk_velocity_plus"), 10000.0 / re_tau, max_relative = 1e-3);
    let [y_plus, u_plus, uv] = ["y_plus", "u_plus", "uv_plus"].map(|name| space.column(&file("profiles.csv"), name));
    assert!(y_plus[0] < 1.0 && y_plus.is_sorted() && (0.9 * re_tau..=re_tau).contains(&y_plus[y_plus.len() - 1]));
    assert_relative_eq!(u_plus[0], y_plus[0], max_relative = 0.02);
    assert!(uv.iter().sum::<f64>() < 0.0);
    assert!(["re_tau", "543.5", "Lee & Moser", "core-microseconds"].iter().all(|word| printed.out.contains(word)));
}

#[test]
fn neither_threads_nor_a_rerun_of_the_saved_case_change_a_bit() {
    let space = Workspace::new();
    space.expect(0, &format!("{SHORT} --threads 1 --out one"));
    space.expect(0, &format!("{SHORT} --threads 2 --out two"));
    space.expect(0, "run one/case.toml --out again");
    let tables = ["case.toml", "history.csv", "probes.csv", "profiles.csv", "wall.csv"];
    for file in tables.into_iter().chain(["mean.vtu", "fields/fields_000002.vtu", "stacks/stacks_000002.vtr"]) {
        let [one, two, again] =
            ["one", "two", "again"].map(|run| std::fs::read(space.path(&format!("{run}/{file}"))).unwrap());
        assert!(one == two, "{file} depends on the threads");
        assert!(one == again, "{file} differs in the rerun");
    }
    assert_eq!(space.summary("two")["threads"], 2);
}

#[test]
fn a_run_that_stops_before_its_averages_says_so() {
    let space = Workspace::new();
    let printed = space.expect(0, "run channel --set mesh.cells=[4,4,4] --set time.max_steps=3 --out short --quiet");
    let summary = space.summary("short");
    assert_eq!((&summary["status"], &summary["steps"]), (&"finished".into(), &3.into()));
    assert_eq!(summary["uncertainty"].to_string(), "{}");
    assert!(space.result("short", "re_tau") > 0.0 && !space.path("short/mean.vtu").exists());
    assert!(printed.out.contains("final state") && printed.err.contains("final state"));
    assert!(printed.err.lines().all(|line| line.starts_with("warning: ")), "{}", printed.err);
}
