//! `cases` and `check`.

use std::f64::consts::PI;
use std::io;

use approx::assert_relative_eq;
use serde_json::Value;

use crate::harness::{Workspace, expect};

#[test]
fn every_listed_case_can_be_saved_and_checked() {
    let space = Workspace::new();
    let list = space.expect(0, "cases").out;
    assert!(list.starts_with("channel "));
    for name in list.lines().filter_map(|line| line.split(' ').next()) {
        space.write("saved.toml", &space.expect(0, &format!("cases {name}")).out);
        assert_eq!(space.expect(0, "check saved.toml").out, space.expect(0, &format!("check {name}")).out);
    }
    assert_eq!(space.list("."), ["poiseuille.toml", "saved.toml"]);
}

#[test]
fn check_measures_the_mesh() {
    let printed = Workspace::new().expect(0, "check channel --json --set mesh.cells=[4,6,5] --set mesh.degree=2");
    let json: Value = serde_json::from_str(&printed.out).unwrap();
    assert_eq!((&json["cells"], &json["points"]), (&120.into(), &(120 * 27).into()));
    assert_relative_eq!(json["volume"].as_f64().unwrap(), 4.0 * PI * PI, max_relative = 1e-12);
    assert_relative_eq!(json["boundaries"]["ymax"].as_f64().unwrap(), 2.0 * PI * PI, max_relative = 1e-12);
}

#[test]
fn closed_pipes_do_not_spoil_a_run() {
    let space = Workspace::new();
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    expect(0, space.command("run poiseuille.toml").stdout(writer.try_clone().unwrap()).stderr(writer));
    assert_eq!(space.summary("runs/poiseuille")["status"], "finished");
}
