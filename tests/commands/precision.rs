//! Runs that find the start and the end of their averages by themselves.

use approx::assert_relative_eq;

use crate::harness::Workspace;

const RUN: &str = "run odt-channel --set statistics.start=auto --set time.end=1e5";

#[test]
fn a_run_averages_past_its_transient_until_it_is_precise_and_resumes_alike() {
    let space = Workspace::new();
    let run = |fraction: f64, rest: &str| {
        space.expect(0, &format!("{RUN} --set statistics.precision.re_tau={fraction} {rest}"));
    };
    run(0.003, "--out whole");
    let summary = space.summary("whole");
    let number = |key: &str| summary[key].as_f64().unwrap();
    assert!(summary["uncertainty"]["re_tau"].as_f64().unwrap() <= 0.003 * space.result("whole", "re_tau"));
    assert!(number("time") < 1e5 && number("averaging_time") < number("time") - 30.0, "{summary}");
    assert_relative_eq!(space.result("whole", "bulk_velocity_plus"), 18.65, max_relative = 0.03);

    for steps in [100.0, number("steps") - 100.0] {
        run(0.003, &format!("--resume --set time.max_steps={steps} --out parts"));
    }
    run(0.003, "--resume --out parts");
    assert_eq!(space.summary("parts")["results"], summary["results"]);

    // Any interval would do here, but a record of under three times h/u_τ is too short to judge.
    run(0.9, "--out loose");
    assert!(space.summary("loose")["averaging_time"].as_f64().unwrap() > 50.0);
}

#[test]
fn a_precision_that_cannot_be_had_is_refused_or_warned_of() {
    let space = Workspace::new();
    for (case, setting, problem) in [
        ("channel", "statistics.precision.re_taw=0.01", "re_tau"),
        ("channel", "statistics.precision.re_tau=2", "between 0 and 1"),
        ("cavity", "statistics.precision.drag=0.01", "needs statistics.start"),
        ("oscillating-layer", "statistics.start=auto", "statistics.period"),
    ] {
        let message = space.expect(2, &format!("check {case} --set {setting}")).err;
        assert!(message.contains(problem), "{message}");
    }
    space.expect(0, &format!("{RUN} --set time.max_steps=5 --set statistics.precision.drag=0.01 --out short"));
    let warnings = space.summary("short")["warnings"].to_string();
    assert!(warnings.contains("not reached for drag") && warnings.contains("transient is not over"), "{warnings}");
}
