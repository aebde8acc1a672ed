//! `eddyline validate`.

use std::fs;
use std::path::Path;

use super::arguments::ValidateArguments;
use super::{CommandError, machine, note, print};
use crate::case::{self, Case};
use crate::output::{RunFile, Status, Summary};
use crate::report::difference;
use crate::study::validation::{Criterion, RUNS, Suite, Target, ValidationRun};
use crate::study::{ExistingResults, Machine, RunError, RunRequest, Session};
use crate::text::{columns, number};

const HEADER: [&str; 9] =
    ["run", "result", "value", "reference", "difference", "tolerance", "verdict", "averaged over", "core-seconds"];

/// Makes the chosen runs and prints a row for each criterion. A run that diverges misses its targets, and the rest go on.
pub fn run(arguments: &ValidateArguments) -> Result<(), CommandError> {
    let suite = if arguments.scorecard { Suite::Scorecard } else { Suite::Validation };
    let runs = chosen_runs(arguments, suite);
    if arguments.list {
        return print(&columns(&runs.iter().map(|run| [run.name.to_owned(), run.command()]).collect::<Vec<_>>()));
    }
    let summaries = make_runs(&runs, arguments)?;
    let summary_of = |name: &str| summaries.get(runs.iter().position(|run| run.name == name)?);
    let (mut rows, mut missed) = (vec![HEADER.map(str::to_owned)], Vec::new());
    for (run, summary) in runs.iter().zip(&summaries) {
        for criterion in run.criteria(suite) {
            let reference = criterion.reference(summary, summary_of);
            rows.push(row(run, criterion, summary, reference));
            if criterion.is_met(summary, reference) == Some(false) {
                missed.push(format!("{} of {}", criterion.result, run.name));
            }
        }
    }
    missed.dedup();
    print(&if arguments.markdown { markdown(&rows) } else { columns(&rows) })?;
    if missed.is_empty() { Ok(()) } else { Err(CommandError::Missed(missed.join(", "))) }
}

/// The runs that the arguments ask for, and those that their criteria compare them with.
fn chosen_runs(arguments: &ValidateArguments, suite: Suite) -> Vec<&'static ValidationRun> {
    let is_asked_for = |run: &ValidationRun| {
        let role = run.role(suite);
        if arguments.only.is_empty() {
            !role.criteria.is_empty() && (role.is_quick || !arguments.quick)
        } else {
            arguments.only.iter().any(|name| run.name == name)
        }
    };
    let is_needed = |run| RUNS.iter().any(|other| is_asked_for(other) && other.is_compared_with(run, suite));
    RUNS.iter().filter(|&run| is_asked_for(run) || is_needed(run)).collect()
}

/// The summary of each run, which is empty if it diverged.
fn make_runs(runs: &[&ValidationRun], arguments: &ValidateArguments) -> Result<Vec<Summary>, CommandError> {
    let (isa, pool) = (machine::instruction_set()?, machine::thread_pool(arguments.threads)?);
    let make_run = |(count, run): (usize, &&ValidationRun)| -> Result<Summary, RunError> {
        note(&format!("{count} of {}: {}", runs.len(), run.command()));
        let (case, out) = (case::load_built_in(run.case, &run.changes())?, arguments.out.join(run.name));
        if let Some(summary) = finished_summary(&case, &out).filter(|_| arguments.resume) {
            return Ok(summary);
        }
        let request = RunRequest {
            out,
            earlier: ExistingResults::of(arguments.resume, arguments.overwrite),
            machine: Machine::alone(isa),
            stop: Default::default(),
            deadline: None,
        };
        match pool.install(|| Session::open(&case, &request)?.execute(|_| {})) {
            Err(RunError::Diverged { .. }) => Ok(Summary::default()),
            outcome => outcome,
        }
    };
    Ok((1..).zip(runs).map(make_run).collect::<Result<_, _>>()?)
}

/// The summary in `folder`, if it holds a finished run of this very case, which need not be set up again.
fn finished_summary(case: &Case, folder: &Path) -> Option<Summary> {
    let read = |file: RunFile| fs::read_to_string(folder.join(file.name())).ok();
    let summary = Summary::read(&read(RunFile::Summary)?).ok()?;
    (summary.status == Status::Finished && read(RunFile::Case)? == case.text).then_some(summary)
}

/// The cells under [`HEADER`].
fn row(run: &ValidationRun, criterion: &Criterion, summary: &Summary, reference: Option<f64>) -> [String; 9] {
    let value = summary.results.get(criterion.result).copied();
    [
        run.name.to_owned(),
        criterion.result.to_owned(),
        summary.shown(criterion.result).unwrap_or_else(|| "none".to_owned()),
        reference.map(|reference| number(reference, 5)).unwrap_or_default(),
        value.zip(reference).map(|(value, reference)| difference(value, reference)).unwrap_or_default(),
        match criterion.target {
            Target::Percent(percent) => format!("{percent}%"),
            Target::Within(distance) => distance.to_string(),
            Target::AtMost(limit) => format!("at most {limit}"),
            Target::Below(other) => format!("below {other}"),
            Target::IntervalPercent(percent) => format!("interval under {percent}%"),
            Target::Shown => String::new(),
        },
        criterion.is_met(summary, reference).map_or("", |is_met| if is_met { "met" } else { "MISSED" }).to_owned(),
        if summary.averaging_time > 0.0 { number(summary.averaging_time, 4) } else { String::new() },
        number(summary.cpu_seconds, 2),
    ]
}

fn markdown(rows: &[[String; 9]]) -> String {
    let mut lines: Vec<_> = rows.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
    lines.insert(1, "|---".repeat(HEADER.len()) + "|\n");
    lines.concat()
}
