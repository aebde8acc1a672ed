//! `converge`.

use crate::harness::Workspace;

const SPACE: &str = "converge vortex --refine space --set time.end=0.1 --quiet";
const TIME: &str = "converge vortex --refine time --set time.end=0.25 --quiet";

/// One column of `convergence.csv`, which may have empty entries.
fn entries(space: &Workspace, folder: &str, name: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_path(space.path(&format!("{folder}/convergence.csv"))).unwrap();
    let at = reader.headers().unwrap().iter().position(|column| column == name).unwrap();
    reader.records().map(|row| row.unwrap()[at].to_owned()).collect()
}

#[test]
fn a_study_in_space_doubles_the_cells_and_finds_the_design_orders() {
    let space = Workspace::new();
    let printed = space.expect(0, &format!("{SPACE} --degrees 3,1 --min-order-gap 0.3"));
    assert!(printed.err.is_empty() && printed.out.contains("design order of 4"), "{}{}", printed.out, printed.err);
    let folder = "runs/vortex-space-k13";
    assert_eq!(space.list(folder), [".lock", "case.toml", "convergence.csv", "convergence.svg"]);
    assert_eq!(entries(&space, folder, "cells"), ["16", "64", "256", "16", "64", "256"]);
    let (errors, orders) = (
        space.column(&format!("{folder}/convergence.csv"), "velocity_error"),
        entries(&space, folder, "velocity_order"),
    );
    assert!(orders[0].is_empty() && orders[3].is_empty());
    for (row, design) in [(2, 2.0), (5, 4.0)] {
        let order: f64 = orders[row].parse().unwrap();
        assert!((order - design).abs() < 0.5 && order == (errors[row - 1] / errors[row]).log2(), "{order}");
    }
    assert!(space.read(&format!("{folder}/convergence.svg")).contains("degree 3, dashed: order 4"));

    assert!(space.expect(2, &format!("{SPACE} --degrees 1,3")).err.contains("--overwrite"));
    space.expect(0, &format!("{SPACE} --degrees 1 --levels 2 --out {folder} --overwrite"));
    assert_eq!(entries(&space, folder, "cells"), ["16", "64"]);
}

#[test]
fn a_study_in_time_finds_each_order() {
    let space = Workspace::new();
    for order in 1..=3 {
        space.expect(
            0,
            &format!("{TIME} --set time.order={order} --set time.step=0.025 --levels 3 --min-order-gap 0.1"),
        );
        let folder = format!("runs/vortex-time-k7-bdf{order}");
        assert_eq!(entries(&space, &folder, "dt"), ["0.025", "0.0125", "0.00625"]);
        let observed: f64 = entries(&space, &folder, "velocity_order")[2].parse().unwrap();
        assert!((observed - f64::from(order)).abs() < 0.2, "{observed}");
    }
}

#[test]
fn a_floor_is_named_and_gives_no_order() {
    let space = Workspace::new();
    for (study, floor) in [
        (format!("{TIME} --set mesh.degree=2"), "space error"),
        ("converge poiseuille.toml --refine space --levels 2".to_owned(), "round-off"),
    ] {
        let printed = space.expect(1, &format!("{study} --min-order-gap 10 --out floor --overwrite"));
        assert!(printed.out.contains(floor) && printed.err.contains("no order"), "{}{}", printed.out, printed.err);
        assert!(entries(&space, "floor", "velocity_floor").iter().all(|entry| entry == floor));
        assert!(entries(&space, "floor", "velocity_order").iter().all(String::is_empty));
    }
}

#[test]
fn a_solution_that_is_not_exact_fails_the_check() {
    let space = Workspace::new();
    let printed = space.expect(1, &format!("{SPACE} --degrees 3 --set fluid.viscosity=0.03 --min-order-gap 0.5"));
    assert!(printed.out.contains("velocity error") && printed.err.contains("degree 3 shows"), "{}", printed.err);
}

#[test]
fn a_study_that_cannot_be_made_is_refused_with_nothing_written() {
    let space = Workspace::new();
    for (arguments, hint) in [
        ("cavity --refine space", "[exact]"),
        ("vortex --refine space --levels 12", "--levels"),
        ("vortex --refine space --levels 1", "--levels"),
        ("vortex --refine space --degrees 8", "--degrees"),
        ("vortex --refine time --min-order-gap nan", "--min-order-gap"),
        ("vortex --refine both", "space"),
    ] {
        assert!(space.expect(2, &format!("converge {arguments}")).err.contains(hint), "{arguments}");
    }
    assert_eq!(space.list("."), ["poiseuille.toml"]);
}
