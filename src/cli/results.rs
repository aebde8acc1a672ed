//! The table that `eddyline run` prints at its end.

use std::path::Path;

use crate::output::{RunFile, Summary};
use crate::report::difference;
use crate::text::{columns, counted, duration, number, workers};

/// The results beside their references, and what they cost.
pub fn closing_table(summary: &Summary, folder: &Path) -> String {
    let mut rows = vec![["result", "value", "95% interval", "reference", "difference"].map(str::to_owned)];
    for (name, value) in &summary.results {
        let half_width = summary.uncertainty.get(name);
        let published = summary.reference.get(name);
        rows.push([
            name.clone(),
            number(*value, 5),
            half_width.map(|&half_width| format!("+/- {}", number(half_width, 2))).unwrap_or_default(),
            published.map(|&published| number(published, 6)).unwrap_or_default(),
            published.map(|&published| difference(*value, published)).unwrap_or_default(),
        ]);
    }
    let has_reference = rows[1..].iter().any(|row| !row[3].is_empty());
    if !has_reference {
        rows[0][3..].fill(String::new());
    }
    if summary.uncertainty.is_empty() {
        rows[0][2].clear();
    }

    let end = number(summary.time, 6);
    let averages = if summary.averaging_time > 0.0 {
        format!("over a time of {}, up to {end}", number(summary.averaging_time, 6))
    } else {
        format!("none: the results are those of the final state, at time {end}")
    };
    let source = summary.reference_source.clone().map(|source| ("reference", source));
    let averages = (summary.steady != Some(true)).then_some(("averages", averages));
    let steady = summary.steady.map(|is_reached| {
        let rate = summary.rate_of_change.map(|rate| format!(", with a rate of change of {}", number(rate, 2)));
        let verdict = if is_reached { "reached at" } else { "not reached by" };
        ("steady state", format!("{verdict} time {end}{}", rate.unwrap_or_default()))
    });
    let notes = [
        ("cost", cost(summary)),
        ("files", folder.display().to_string()),
        ("report", folder.join(RunFile::Report.name()).display().to_string()),
    ];
    let notes: Vec<_> = [source, steady, averages]
        .into_iter()
        .flatten()
        .chain(summary.resolution_notes())
        .chain(summary.notes.iter().map(|note| ("note", note.clone())))
        .chain(notes)
        .map(|(label, text)| [label.to_owned(), text])
        .collect();
    format!("{}\n{}", columns(&rows), columns(&notes))
}

fn cost(summary: &Summary) -> String {
    let updates = summary.points as f64 * summary.steps as f64;
    format!(
        "{} for {} on {}: {} core-microseconds per point and step",
        duration(summary.wall_seconds),
        counted(summary.steps, "step"),
        workers(summary.ranks, summary.threads),
        number(1e6 * summary.wall_seconds * (summary.ranks * summary.threads) as f64 / updates, 2),
    )
}
