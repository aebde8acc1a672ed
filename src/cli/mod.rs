//! The command line. Results go to standard output, and all else to standard error.

mod arguments;
mod bench;
mod check;
mod converge;
mod failure;
mod machine;
mod progress;
mod results;
mod text;

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;

use crate::case;
use crate::output::Folder;
use crate::study::{Run, RunError};
use arguments::{CheckArguments, Command, RunArguments};
use failure::Failure;
use progress::Meter;

/// Does what the arguments ask, and gives the exit status.
pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(arguments) => run(&arguments).and_then(|text| print(&text)),
        Command::Cases { name } => cases(name.as_deref()).and_then(|text| print(&text)),
        Command::Check(arguments) => check(&arguments).and_then(|text| print(&text)),
        Command::Converge(arguments) => converge::run(&arguments),
        Command::Bench(arguments) => bench::run(&arguments).and_then(|text| print(&text)),
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(arguments: &RunArguments) -> Result<String, Failure> {
    let (isa, case) = (machine::instruction_set()?, arguments.case.load()?);
    let options = &arguments.options;
    let out = options.out.clone().unwrap_or_else(|| Path::new("runs").join(&case.name));
    let summary = machine::thread_pool(options.threads)?.install(|| -> Result<_, RunError> {
        Folder::check(&out, options.overwrite)?;
        let run = Run::prepare(&case, isa)?;
        let folder = Folder::create(&out, options.overwrite)?;
        let mut meter = (!options.quiet).then(|| Meter::start(&run, &folder));
        run.execute(&folder, |progress| meter.iter_mut().for_each(|meter| meter.show(progress)))
    })?;
    summary.warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
    Ok(results::closing_table(&summary, &case.reference, &out))
}

fn cases(name: Option<&str>) -> Result<String, Failure> {
    let Some(name) = name else {
        let rows = case::built_in().into_iter().map(|case| [case.name, case.description].map(str::to_owned));
        return Ok(text::columns(&rows.collect::<Vec<_>>()));
    };
    Ok(case::built_in_text(name).map_err(RunError::from)?.to_owned())
}

fn check(arguments: &CheckArguments) -> Result<String, Failure> {
    let (isa, case) = (machine::instruction_set()?, arguments.case.load()?);
    let survey = machine::thread_pool(None)?.install(|| Run::prepare(&case, isa).map(|run| check::Survey::of(&run)))?;
    Ok(if arguments.json { survey.json() } else { survey.text() })
}

/// A reader that has closed the pipe, as `head` does, has all that it wants.
fn print(text: &str) -> Result<(), Failure> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure::Print(error)),
        _ => Ok(()),
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
fn note(line: &str) {
    writeln!(io::stderr(), "{line}").ok();
}
