//! `report.html`, `eddyline compare` and `eddyline validate`.

use std::collections::BTreeSet;

use approx::assert_relative_eq;
use serde_json::json;

use crate::harness::{POISEUILLE, Workspace};

const ATTACK: &str = "<script>&\"";

#[test]
fn a_report_keeps_text_as_text_and_says_when_a_run_is_short_or_stopped() {
    let space = Workspace::new();
    let case = space.expect(0, "cases odt-channel").out;
    space.write("mine.toml", &format!("{case}\n# {ATTACK}\n[scalar.'{ATTACK}']\ndiffusivity = 1e-4\ninitial = 'y'\n"));
    space.expect(130, "run mine.toml --wall-limit 0s");
    assert!(space.read("runs/mine/report.html").contains("was stopped"));
    space.expect(0, "run mine.toml --resume --set time.end=404");
    let page = space.read("runs/mine/report.html");
    assert!(page.contains("too short") && page.contains("&lt;script&gt;") && page.contains("Time by stage"));
    assert!(!page.contains("<script") && page.matches("<svg").count() > 8);
}

#[test]
fn a_comparison_measures_each_run_against_the_data() {
    let space = Workspace::new();
    space.expect(0, "run poiseuille.toml --out a");
    space.expect(0, "run poiseuille.toml --out b --set mesh.degree=3");
    let [y, u] = ["y_plus", "u_plus"].map(|name| space.column("a/profiles.csv", name));
    let rows: String = y.iter().zip(u).map(|(y, u)| format!("{y};{}\r\n", u + 0.25).replace('.', ",")).collect();
    space.write("mine.csv", &format!("Measured 2024;;\r\n\r\ny+;U+\r\n{rows}"));
    let printed = space.expect(0, "compare --with mine.csv a b --out pages/both.html").out;
    let errors = printed.lines().find_map(|line| line.strip_prefix("r.m.s. error of U+ from mine")).unwrap();
    assert_eq!(errors.split_whitespace().next(), Some("0.25"));
    assert!(space.read("pages/both.html").contains("core-seconds"));

    assert!(space.expect(2, "compare a c").err.contains("summary.json"));
    assert!(space.expect(2, "compare a --out mine.csv").err.contains("not a page"));
    assert!(space.expect(2, "compare a --with poiseuille.toml").err.contains("poiseuille.toml"));
    assert!(!space.path("comparison.html").exists());
}

#[test]
fn validation_prints_each_verdict_and_keeps_earlier_runs() {
    let (space, command) = (Workspace::new(), "validate --only convection-onset --only heated-cavity-1e3");
    assert_eq!(space.expect(0, command).out.matches(" met ").count(), 2);
    space.expect(2, command);
    assert!(space.expect(0, &format!("{command} --resume --markdown")).out.contains("| 1.118 |"));
}

#[test]
fn a_run_is_measured_and_drawn_against_the_curves_of_its_case() {
    // The run has U⁺ = 5 (1 − y²), y⁺ = 10 (1 − |y|) and cf = 0.18.
    let space = Workspace::new();
    space.expect(0, "run poiseuille.toml --out plain");
    let [y, u] = ["y_plus", "u_plus"].map(|name| space.column("plain/profiles.csv", name));
    let (y, u) = ([y[1], y[2]], [u[1] + 0.25, u[2] - 0.5]);
    let wall = "wall = { boundary = 'ymin', x = [1, 2], cf = [0.2, 0.2] }";
    space.write(
        "mine.toml",
        &format!("{POISEUILLE}[reference]\nprofiles = {{ y_plus = {y:?}, u_plus = {u:?} }}\n{wall}"),
    );
    space.expect(0, "run mine.toml --out mine");
    assert_relative_eq!(space.result("mine", "largest_u_plus_error"), 0.5, max_relative = 1e-9);
    assert_relative_eq!(space.result("mine", "cf_error"), 0.02, max_relative = 1e-5);
    assert_relative_eq!(space.result("mine", "centre_less_bulk_plus"), 5.0 / 3.0, max_relative = 1e-5);
    let legends = |run: &str| space.read(&format!("{run}/report.html")).matches("</i>reference").count();
    assert_eq!([legends("plain"), legends("mine")], [0, 2]);
}

#[test]
fn the_scorecard_judges_finished_runs_by_their_summaries_and_brings_in_rivals() {
    let (space, command) = (Workspace::new(), "validate --scorecard --only hill-coarse --out runs");
    let list = space.expect(0, &format!("{command} --list")).out.replace('\'', "");
    assert_eq!(list.lines().count(), 3);
    for (line, error) in list.lines().zip([0.04, 0.06, 0.03]) {
        // The folder gets the case of the listed command, and the summary of a run that reached its end.
        let (name, run) = line.split_once("eddyline ").unwrap();
        let folder = format!("runs/{}", name.trim());
        space.expect(130, &format!("{run} --out {folder} --wall-limit 0s"));
        let results = json!({ "reattachment": 3.5, "station_u_error": error });
        let summary = json!({ "format": 1, "results": results, "reference": { "reattachment": 3.76 } });
        space.write(&format!("{folder}/summary.json"), &summary.to_string());
    }
    let table = space.expect(1, &format!("{command} --resume --markdown")).out;
    for verdict in ["12% | met", "0.05 | met", "hill-coarse-none | met", "hill-coarse-no-eddies | MISSED"] {
        assert!(table.contains(verdict), "{table}");
    }
}

#[test]
fn every_validation_run_is_a_sound_case() {
    let space = Workspace::new();
    let lists = ["validate --list", "validate --list --scorecard"].map(|command| space.expect(0, command).out);
    let commands: BTreeSet<_> = lists
        .iter()
        .flat_map(|list| list.lines())
        .filter_map(|line| line.split_once("eddyline run "))
        .map(|(_, command)| command)
        .collect();
    assert!(commands.len() > 50);
    for command in commands {
        space.expect(0, &format!("check {}", command.replace('\'', "")));
    }
}

#[test]
fn the_shell_is_offered_commands_and_cases() {
    let script = Workspace::new().expect(0, "completions bash").out;
    assert!(["compare", "--resume", "periodic-hill"].iter().all(|word| script.contains(word)));
}
