//! `report.html`, the page of one run.

use maud::html;

use super::figures::Figures;
use super::page::{page, table, warnings_of};
use super::{Dataset, Picture, RunRecord, difference};
use crate::text::{counted, duration, number, workers};

/// The page of one run, with the `reference` curves of its case beside its own. `case` is the text of the case as run.
pub fn report(record: &RunRecord, pictures: &[Picture], reference: &Dataset, case: &str) -> String {
    let (summary, mut reference) = (&record.summary, reference.clone());
    reference.curves.retain(|quantity, _| record.dataset.curves.contains_key(quantity));
    let datasets = [&record.dataset].into_iter().chain((!reference.curves.is_empty()).then_some(&reference));
    let mut rows =
        vec![["result", "value, with its 95% interval", "reference", "difference"].map(str::to_owned).to_vec()];
    for (name, &value) in &summary.results {
        let comparison =
            summary.reference.get(name).map(|&published| [number(published, 6), difference(value, published)]);
        rows.push(
            [name.clone(), summary.shown(name).unwrap_or_default()]
                .into_iter()
                .chain(comparison.unwrap_or_default())
                .collect(),
        );
    }
    let total: f64 = summary.stage_seconds.values().sum();
    let body = html! {
        p .note {
            (summary.points) " points, closure " (summary.closure) ", " (counted(summary.steps, "step")) " to time " (number(summary.time, 6)) ". "
            (duration(summary.wall_seconds)) " on " (workers(summary.ranks, summary.threads)) " with " (summary.instruction_set) "."
        }
        @for warning in warnings_of(summary) { p .warning { (warning) } }
        @if !summary.results.is_empty() {
            h2 { "Results" }
            (table(&rows))
            p .note {
                @if summary.steady == Some(true) { "These are of the steady state. " }
                @else if summary.averaging_time > 0.0 { "Averaged over a time of " (number(summary.averaging_time, 6)) ". " }
                @else { "Nothing was averaged: these are of the final state. " }
                @if let Some(source) = &summary.reference_source { "Reference: " (source) "." }
            }
            @for note in &summary.notes { p .note { "Note: " (note) } }
        }
        @if !summary.resolution.is_empty() {
            h2 { "The resolution of the lines" }
            table { @for (label, text) in summary.resolution_notes() { tr { td { (label) } td { (text) } } } }
        }
        @if !pictures.is_empty() {
            h2 { @if summary.averaging_time > 0.0 { "The mean flow" } @else { "The flow at the end" } }
            div .figures { @for picture in pictures.iter().filter(|own| !own.shows_eddies) { (picture.figure()) } }
        }
        @if pictures.iter().any(|picture| picture.shows_eddies) {
            h2 { "The turbulence at the end" }
            div .figures { @for picture in pictures.iter().filter(|own| own.shows_eddies) { (picture.figure()) } }
        }
        (Figures(datasets.collect()).sections())
        h2 { "Time by stage" }
        table {
            @for (stage, seconds) in &summary.stage_seconds {
                tr { td { (stage) } td { (duration(*seconds)) } td { meter value=(seconds) max=(total) {} } }
            }
        }
        h2 { "The case as run" }
        pre { (case) }
    };
    page(&record.dataset.label, &body)
}
