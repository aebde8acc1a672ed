//! `eddyline validate`.

use super::arguments::ValidateArguments;
use super::{CommandError, machine, note, print};
use crate::case;
use crate::output::Summary;
use crate::report::difference;
use crate::study::validation::{Criterion, TRIALS, Tolerance, ValidationRun};
use crate::study::{Earlier, Machine, Request, RunError, Session};
use crate::text::{columns, number};

const HEADER: [&str; 9] =
    ["run", "result", "value", "reference", "difference", "tolerance", "verdict", "averaged over", "core-seconds"];

/// A run that fails does not stop the others.
pub fn run(arguments: &ValidateArguments) -> Result<(), CommandError> {
    let is_named =
        |trial: &ValidationRun| arguments.only.is_empty() || arguments.only.iter().any(|name| trial.name == name);
    let trials: Vec<&ValidationRun> =
        TRIALS.iter().filter(|trial| is_named(trial) && (trial.is_quick || !arguments.quick)).collect();
    if arguments.list {
        return print(&columns(
            &trials.iter().map(|trial| [trial.name.to_owned(), trial.command()]).collect::<Vec<_>>(),
        ));
    }
    let (isa, pool) = (machine::instruction_set()?, machine::thread_pool(arguments.threads)?);
    let (mut rows, mut missed) = (vec![HEADER.map(str::to_owned)], Vec::new());
    for (count, trial) in (1..).zip(&trials) {
        note(&format!("{count} of {}: {}", trials.len(), trial.command()));
        let request = Request {
            out: arguments.out.join(trial.name),
            earlier: Earlier::of(arguments.resume, arguments.overwrite),
            machine: Machine::alone(isa),
            stop: Default::default(),
            deadline: None,
        };
        let case = case::load_built_in(trial.case, &trial.changes()).map_err(RunError::from)?;
        let summary = match pool.install(|| Session::open(&case, &request)?.execute(|_| {})) {
            Err(RunError::Diverged { .. }) => Summary::default(),
            outcome => outcome?,
        };
        for figure in trial.figures {
            rows.push(row(trial, figure, &summary));
            missed.extend(
                (figure.is_met(&summary) == Some(false)).then(|| format!("{} of {}", figure.result, trial.name)),
            );
        }
    }
    print(&if arguments.markdown { markdown(&rows) } else { columns(&rows) })?;
    if missed.is_empty() { Ok(()) } else { Err(CommandError::Missed(missed.join(", "))) }
}

fn row(trial: &ValidationRun, figure: &Criterion, summary: &Summary) -> [String; 9] {
    let (value, published) = (summary.results.get(figure.result).copied(), figure.published(summary));
    [
        trial.name.to_owned(),
        figure.result.to_owned(),
        summary.shown(figure.result).unwrap_or_else(|| "none".to_owned()),
        published.map(|published| number(published, 5)).unwrap_or_default(),
        value.zip(published).map(|(value, published)| difference(value, published)).unwrap_or_default(),
        match figure.tolerance {
            Tolerance::Percent(share) => format!("{share}%"),
            Tolerance::Within(gap) => gap.to_string(),
            Tolerance::Shown => String::new(),
        },
        figure.is_met(summary).map_or("", |is_met| if is_met { "met" } else { "MISSED" }).to_owned(),
        if summary.averaging_time > 0.0 { number(summary.averaging_time, 4) } else { String::new() },
        number(summary.cpu_seconds, 2),
    ]
}

fn markdown(rows: &[[String; 9]]) -> String {
    let mut lines: Vec<_> = rows.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
    lines.insert(1, "|---".repeat(HEADER.len()) + "|\n");
    lines.concat()
}
