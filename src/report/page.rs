//! The HTML that the report and the comparison share. All text goes through `maud`, which escapes it.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::output::{Status, Summary};
use crate::text::number;

/// A page that needs no other file, and has no script.
pub fn page(title: &str, body: &Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body { h1 { (title) } (body) p .note { "Written by eddyline " (env!("CARGO_PKG_VERSION")) "." } }
        }
    };
    page.into_string()
}

/// An HTML table, whose first row is the header.
pub fn table(rows: &[Vec<String>]) -> Markup {
    html! {
        div .scroll { table {
            @for (index, row) in rows.iter().enumerate() {
                tr { @for cell in row { @if index == 0 { th { (cell) } } @else { td { (cell) } } } }
            }
        } }
    }
}

/// A run's warnings, after a note if it was stopped or diverged.
pub fn warnings_of(summary: &Summary) -> impl Iterator<Item = String> {
    let time = number(summary.time, 6);
    let ending = match summary.status {
        Status::Finished => None,
        Status::Interrupted => {
            Some(format!("The run was stopped at time {time}, and has no results yet. Carry it on with --resume."))
        }
        Status::Diverged => Some(format!("The run diverged at time {time}, and has no results.")),
    };
    ending.into_iter().chain(summary.warnings.iter().cloned())
}
