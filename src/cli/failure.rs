//! Errors as the user sees them, and the exit status of each.

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use miette::{Diagnostic, MietteHandlerOpts, Report};

use crate::parallel::LaunchError;
use crate::study::RunError;

/// The exit statuses, as `doc/commands.md` lists them.
const OTHER: u8 = 1;
const BAD_INPUT: u8 = 2;
const DIVERGED: u8 = 3;

/// Why a command failed.
#[derive(Debug, Diagnostic, thiserror::Error)]
pub enum CommandError {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Run(#[from] RunError),
    #[error("EDDYLINE_SIMD is {wanted:?}, which is not an instruction set of this processor")]
    #[diagnostic(help("Unset it, or choose from: {choices}."))]
    InstructionSet { wanted: String, choices: String },
    #[error(transparent)]
    Launch(#[from] LaunchError),
    #[error("cannot start the threads: {0}")]
    #[diagnostic(help("Ask for fewer with --threads."))]
    Threads(rayon::ThreadPoolBuildError),
    #[error("the benchmark {0} could not run: a solver failed, or there is too little memory")]
    Benchmark(&'static str),
    #[error("cannot write to standard output: {0}")]
    Print(io::Error),
    #[error("outside the tolerance: {0}")]
    Missed(String),
    #[error("the study fails --min-order-gap {gap}: {failed}")]
    #[diagnostic(help(
        "Check that [exact] solves the equations with the case's forcing, and see the notes under the table. Coarse levels may fall short of the order: try more --levels."
    ))]
    Order { gap: f64, failed: String },
}

impl CommandError {
    pub fn status(&self) -> u8 {
        match self {
            Self::Run(RunError::Case(_) | RunError::Data(_) | RunError::Checkpoint { .. })
            | Self::InstructionSet { .. }
            | Self::Launch(_) => BAD_INPUT,
            Self::Run(RunError::Output(error)) if error.is_bad_input() => BAD_INPUT,
            Self::Run(RunError::Diverged { .. }) | Self::Benchmark(_) => DIVERGED,
            Self::Run(RunError::Output(_) | RunError::Elsewhere)
            | Self::Threads(_)
            | Self::Print(_)
            | Self::Missed(_)
            | Self::Order { .. } => OTHER,
        }
    }

    /// Shows the error, and gives its exit status.
    pub fn report(self) -> ExitCode {
        let status = self.status();
        // Unwrapped lines keep paths and keys whole, for copying and searching.
        let style = MietteHandlerOpts::new().wrap_lines(false);
        let style = if io::stderr().is_terminal() { style } else { style.color(false).unicode(false) };
        miette::set_hook(Box::new(move |_| Box::new(style.clone().build()))).ok();
        super::note(format!("error:\n{:?}", Report::new(self)).trim_end());
        ExitCode::from(status)
    }
}
