//! The command line. Results go to standard output, and all else to standard error.

mod arguments;
mod bench;
mod check;
mod compare;
mod converge;
mod failure;
mod machine;
mod progress;
mod results;
mod run;
mod validate;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::parallel::announced;
use crate::study::{Machine, Run, RunError};
use crate::{case, text};
use arguments::{CheckArguments, Command};
use failure::CommandError;

/// Does what the arguments ask, and gives the exit status.
pub fn main() -> ExitCode {
    let outcome = match Command::try_parse() {
        Ok(Command::Run(arguments)) => return run::run(&arguments),
        // Rank 0 also reports bad arguments, and gives the job its exit status.
        _ if announced().is_some_and(|(rank, _)| rank > 0) => {
            note("note: only a valid `run` is shared among MPI ranks, so this rank leaves the command to rank 0");
            Ok(())
        }
        Err(error) => error.exit(),
        Ok(Command::Cases { name }) => cases(name.as_deref()).and_then(|text| print(&text)),
        Ok(Command::Check(arguments)) => check(&arguments).and_then(|text| print(&text)),
        Ok(Command::Converge(arguments)) => converge::run(&arguments),
        Ok(Command::Compare(arguments)) => compare::run(&arguments),
        Ok(Command::Validate(arguments)) => validate::run(&arguments),
        Ok(Command::Schema) => print(&format!("{:#}\n", case::schema())),
        Ok(Command::Completions { shell }) => print(&completions(shell)),
        Ok(Command::Bench(arguments)) => bench::run(&arguments).and_then(|text| print(&text)),
    };
    outcome.map_or_else(CommandError::report, |()| ExitCode::SUCCESS)
}

/// The list of the built-in cases, or the text of one.
fn cases(name: Option<&str>) -> Result<String, CommandError> {
    let Some(name) = name else {
        let rows = case::built_in().into_iter().map(|case| [case.name, case.description].map(str::to_owned));
        return Ok(text::columns(&rows.collect::<Vec<_>>()));
    };
    Ok(case::built_in_text(name).map_err(RunError::from)?.to_owned())
}

/// The completion script for a shell. After `cases`, it offers the names of the built-in cases.
fn completions(shell: clap_complete::Shell) -> String {
    let names: Vec<_> = case::built_in().iter().map(|case| case.name).collect();
    let mut command =
        Command::command().mut_subcommand("cases", |cases| cases.mut_arg("name", |name| name.value_parser(names)));
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, "eddyline", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

fn check(arguments: &CheckArguments) -> Result<String, CommandError> {
    let (isa, case) = (machine::instruction_set()?, arguments.case.load()?);
    let (overview, warnings) = machine::thread_pool(None)?.install(|| {
        Run::prepare(&case, Machine::alone(isa), None).map(|run| (check::CaseOverview::of(&run), run.warnings))
    })?;
    warnings.iter().for_each(|warning| note(&format!("warning: {warning}")));
    Ok(if arguments.json { overview.json() } else { overview.text() })
}

/// Writes to standard output. A closed pipe, as `head` leaves, is not an error.
fn print(text: &str) -> Result<(), CommandError> {
    let mut output = io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(CommandError::Print(error)),
        _ => Ok(()),
    }
}

/// Writes a line to standard error. If that fails, there is nowhere left to say so.
fn note(line: &str) {
    writeln!(io::stderr(), "{line}").ok();
}
