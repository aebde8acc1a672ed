//! The commands and their options. The comments are the text of `--help`.

use std::path::PathBuf;

use clap::{Args, Parser, value_parser};

use crate::case::{self, Case};
use crate::study::RunError;

const MOST_THREADS: i64 = 1024;

const EPILOGUE: &str = "\
Start with:  eddyline run channel

Exit status: 0 finished; 2 bad input, with nothing written; 3 the run diverged; 1 anything else.
EDDYLINE_SIMD=portable|avx2|avx512 picks an instruction set other than the fastest.";

#[derive(Debug, Parser)]
#[command(name = "eddyline", version, about, after_help = EPILOGUE)]
pub enum Command {
    /// Run a case, and write its results to a folder
    Run(RunArguments),
    /// List the built-in cases, or print one to save and edit
    Cases {
        /// The case to print
        name: Option<String>,
    },
    /// Check a case, and print its size, time step and memory, without running it
    Check(CheckArguments),
}

#[derive(Debug, Args)]
pub struct CaseArguments {
    /// A TOML file, or the name of a built-in case
    case: String,
    /// Change a key of the case, as in --set constants.re_bulk=20000; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Debug, Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub case: CaseArguments,
    /// The folder for the results [default: runs/NAME]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The number of threads, which does not change the results [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=MOST_THREADS))]
    pub threads: Option<u16>,
    /// Replace the results that the folder holds
    #[arg(long)]
    pub overwrite: bool,
    /// Show no progress
    #[arg(long)]
    pub quiet: bool,
}

#[derive(Debug, Args)]
pub struct CheckArguments {
    #[command(flatten)]
    pub case: CaseArguments,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

impl CaseArguments {
    pub fn load(&self) -> Result<Case, RunError> {
        Ok(case::load(&self.case, &self.set)?)
    }
}
