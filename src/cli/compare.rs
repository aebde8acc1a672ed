//! `eddyline compare`.

use std::fs;
use std::path::{Path, PathBuf};

use super::arguments::CompareArguments;
use super::{CommandError, note, print};
use crate::output::write_text;
use crate::report::{Comparison, DataError};
use crate::study::RunError;
use crate::text::columns;

pub fn run(arguments: &CompareArguments) -> Result<(), CommandError> {
    // `--with` takes all that a wildcard gives, and so also any runs that follow it.
    let (later_runs, files): (Vec<PathBuf>, Vec<PathBuf>) =
        arguments.with.iter().cloned().partition(|path| path.is_dir());
    let (folders, out) = ([arguments.runs.clone(), later_runs].concat(), &arguments.out);
    let is_page =
        out.extension().is_some_and(|end| end.eq_ignore_ascii_case("html") || end.eq_ignore_ascii_case("htm"));
    let write = || -> Result<Comparison, RunError> {
        if out.is_dir() || out.exists() && !is_page {
            return Err(DataError::new(
                out,
                None,
                "is there already, and is not a page",
                "Give --out a name that ends in .html.",
            )
            .into());
        } else if folders.is_empty() {
            return Err(DataError::new(
                out,
                None,
                "would show no run",
                "Give the folder of a run, such as runs/channel.",
            )
            .into());
        }
        let comparison = Comparison::read(&folders, &files)?;
        // If that fails, so does the write, which names the file.
        fs::create_dir_all(out.parent().unwrap_or(Path::new(""))).ok();
        Ok(write_text(out, &comparison.page()).map(|()| comparison)?)
    };
    let comparison = write()?;
    comparison.warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
    print(&format!("{}\npage   {}\n", columns(&comparison.rows()), out.display()))
}
