//! `eddyline converge`, and what it prints.

use std::path::{Path, PathBuf};

use super::arguments::ConvergeArguments;
use super::{CommandError, machine, note, print};
use crate::case::Case;
use crate::output::Folder;
use crate::study::RunError;
use crate::study::convergence::{Floor, PlannedRun, Quantity, Refine, Sequence, Study};
use crate::text::{columns, counted, number};

/// Runs the study and prints its table, also if it then fails `--min-order-gap`.
pub fn run(arguments: &ConvergeArguments) -> Result<(), CommandError> {
    let (isa, case, options) = (machine::instruction_set()?, arguments.case.load()?, &arguments.options);
    let refine = arguments.refine;
    let mut degrees: Vec<_> = arguments.degrees.iter().copied().map(usize::from).collect();
    degrees.extend(degrees.is_empty().then_some(case.degree));
    degrees.sort_unstable();
    degrees.dedup();
    let out = options.out.clone().unwrap_or_else(|| default_folder(&case, refine, &degrees));
    let sequences = machine::thread_pool(options.threads)?.install(|| -> Result<_, RunError> {
        let study = Study::prepare(&case, refine, &degrees, arguments.levels.map(usize::from))?;
        let folder = Folder::create(&out, options.overwrite)?;
        study.execute(&folder, isa, if options.quiet { &|_| {} } else { &announce })
    })?;
    print(&format!("{}\n{}", table(&sequences), notes(&case, refine, &sequences, &out)))?;

    let Some(gap) = arguments.min_order_gap else { return Ok(()) };
    let failed: Vec<_> = sequences.iter().filter(|sequence| !sequence.passes(gap)).map(verdict).collect();
    if failed.is_empty() { Ok(()) } else { Err(CommandError::Order { gap, failed: failed.join("; ") }) }
}

/// A folder under `runs/` whose name tells apart studies of different degrees or BDF orders.
fn default_folder(case: &Case, refine: Refine, degrees: &[usize]) -> PathBuf {
    let degrees: String = degrees.iter().map(usize::to_string).collect();
    Path::new("runs").join(match refine {
        Refine::Space => format!("{}-space-k{degrees}", case.name),
        Refine::Time => format!("{}-time-k{degrees}-bdf{}", case.name, case.flow.time.order),
    })
}

fn announce(PlannedRun { degree, cells, steps }: PlannedRun) {
    let steps = steps.map_or("finding the stable step".to_owned(), |steps| counted(steps as usize, "step"));
    note(&format!("degree {degree}, {}: {steps}", counted(cells, "cell")));
}

fn table(sequences: &[Sequence]) -> String {
    let header = ["degree", "cells", "steps", "dt", "velocity error", "order", "pressure error", "order"];
    let mut rows = vec![header.map(str::to_owned)];
    for sequence in sequences {
        rows.extend(sequence.levels.iter().enumerate().map(|(index, level)| {
            let error = |quantity| level.error(quantity).map(|error| format!("{error:.3e}")).unwrap_or_default();
            let order = |quantity| match (level.floor(quantity), sequence.order(index, quantity)) {
                (Some(floor), _) => format!("({})", floor.name()),
                (None, order) => order.map(|order| format!("{order:.2}")).unwrap_or_default(),
            };
            [
                sequence.degree.to_string(),
                level.cells.to_string(),
                level.steps.to_string(),
                format!("{:.2e}", level.dt),
                error(Quantity::Velocity),
                order(Quantity::Velocity),
                error(Quantity::Pressure),
                order(Quantity::Pressure),
            ]
        }));
    }
    if rows[1][6].is_empty() {
        rows[0][6..].fill(String::new());
    }
    columns(&rows)
}

/// The lines under the table: the method, the orders found, and advice wherever an error stopped falling.
fn notes(case: &Case, refine: Refine, sequences: &[Sequence], folder: &Path) -> String {
    let (time, tolerance) = (&case.flow.time, case.flow.solver.tolerance);
    let method = match refine {
        Refine::Space => "cells halved; BDF3, with steps that hide the time error where affordable".to_owned(),
        Refine::Time => format!("steps of BDF{} halved, on the case's mesh", time.order),
    };
    let runs =
        format!("from the exact solution to time {}, with solver.tolerance = {tolerance:e}", number(time.end, 6));
    let mut notes = vec![("method", method), ("runs", runs)];
    notes.extend(sequences.iter().map(|sequence| ("velocity", verdict(sequence))));
    let levels = || sequences.iter().flat_map(|sequence| &sequence.levels);
    for (floor, hint) in [
        (Floor::Time, "the steps hide the mesh's error: set a shorter time.step or an earlier time.end"),
        (
            Floor::Space,
            "shorter steps no longer help: use a finer mesh, a higher degree or a longer time.step, or check [exact]",
        ),
        (
            Floor::RoundOff,
            "too small to show an order: start coarser, or use a solution that the scheme cannot hold exactly",
        ),
    ] {
        if levels().any(|level| Quantity::BOTH.iter().any(|&quantity| level.floor(quantity) == Some(floor))) {
            notes.push((floor.name(), hint.to_owned()));
        }
    }
    let short: Vec<_> =
        sequences.iter().filter(|sequence| sequence.is_cut_short).map(|short| short.degree.to_string()).collect();
    if !short.is_empty() {
        notes
            .push(("left out", format!("a costly further level at degree {}; --levels asks for it", short.join(", "))));
    }
    notes.push(("files", folder.display().to_string()));
    columns(&notes.into_iter().map(|(label, text)| [label.to_owned(), text]).collect::<Vec<_>>())
}

fn verdict(sequence: &Sequence) -> String {
    let found = sequence.last_order().map_or("no order".to_owned(), |order| format!("order {order:.2}"));
    format!("degree {} shows {found}, against a design order of {}", sequence.degree, sequence.design_order)
}
