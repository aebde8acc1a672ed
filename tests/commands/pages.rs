//! `report.html`, `eddyline compare` and `eddyline validate`.

use crate::harness::Workspace;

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
fn every_validation_run_is_a_sound_case() {
    let space = Workspace::new();
    for line in space.expect(0, "validate --list").out.lines() {
        space.expect(0, &format!("check {}", line.split_once("eddyline run ").unwrap().1.replace('\'', "")));
    }
}

#[test]
fn the_shell_is_offered_commands_and_cases() {
    let script = Workspace::new().expect(0, "completions bash").out;
    assert!(["compare", "--resume", "periodic-hill"].iter().all(|word| script.contains(word)));
}
