//! The commands and their options. The comments are the text of `--help`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, value_parser};

use crate::case::{self, Case};
use crate::output::{Folder, RunFile};
use crate::study::bench::BENCHMARKS;
use crate::study::convergence::Refine;
use crate::study::validation::RUNS;
use crate::study::{RunError, flow_shortage};

const MAX_THREADS: i64 = 1024;
const MAX_LEVELS: i64 = 12;

const EPILOGUE: &str = "\
Start with:  eddyline run channel

Exit status: 0 finished; 2 bad input, with nothing written; 3 the run diverged;
130 interrupted after a checkpoint; 1 anything else.
EDDYLINE_SIMD=portable|avx2|avx512 picks an instruction set other than the fastest.";

#[derive(Debug, Parser)]
#[command(name = "eddyline", version, about, after_help = EPILOGUE)]
pub enum Command {
    /// Run a case, and write its results to a folder
    #[command(
        after_help = "Examples:\n  eddyline run channel\n  eddyline run channel --set closure.model=ddes --out runs/ddes\n  eddyline run channel --set time.end=600 --resume"
    )]
    Run(RunArguments),
    /// List the built-in cases, or print one to save and edit
    #[command(after_help = "Examples:\n  eddyline cases\n  eddyline cases channel > mine.toml")]
    Cases {
        /// The case to print
        name: Option<String>,
    },
    /// Check a case, and print its size, time step and memory, without running it
    #[command(after_help = "Examples:\n  eddyline check periodic-hill --set mesh.degree=4")]
    Check(CheckArguments),
    /// Measure the order of convergence against the case's exact solution
    #[command(after_help = "Examples:\n  eddyline converge vortex --refine space --degrees 2,3,4 --min-order-gap 0.3")]
    Converge(ConvergeArguments),
    /// Show runs side by side, with published data, in one page
    #[command(after_help = "Examples:\n  eddyline compare runs/channel runs/ddes --with LM_Channel_5200_mean_prof.dat")]
    Compare(CompareArguments),
    /// Rerun the validation cases, and print each figure beside its reference and tolerance
    #[command(
        after_help = "Examples:\n  eddyline validate --quick\n  eddyline validate --only channel-550\n  eddyline validate --scorecard --quick"
    )]
    Validate(ValidateArguments),
    /// Measure the speed of the operators, the solvers and a time step on this machine
    #[command(after_help = "Examples:\n  eddyline bench --only step-channel --threads 1")]
    Bench(BenchArguments),
    /// Print the JSON schema of a case file, for editors
    #[command(after_help = "Examples:\n  eddyline schema > case.schema.json")]
    Schema,
    /// Print a script that completes the commands in a shell
    #[command(
        after_help = "Examples:\n  eddyline completions bash > ~/.local/share/bash-completion/completions/eddyline"
    )]
    Completions {
        /// The shell that is to read it
        shell: clap_complete::Shell,
    },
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
    #[command(flatten)]
    pub options: RunOptions,
    /// Carry on from the folder's newest checkpoint, or start if there is none yet
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Write a checkpoint and stop after this wall-clock time, such as 90s, 45m, 2.5h or 23:50:00
    #[arg(long, value_name = "TIME", value_parser = wall_time)]
    pub wall_limit: Option<Duration>,
}

#[derive(Debug, Args)]
pub struct ConvergeArguments {
    #[command(flatten)]
    pub case: CaseArguments,
    /// Whether to halve the cells or the time step from level to level
    #[arg(long, value_name = "WHAT", ignore_case = true, value_parser = refinement())]
    pub refine: Refine,
    /// The degrees to study, as in 2,3,4 [default: mesh.degree]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = value_parser!(u8).range(1..=7))]
    pub degrees: Vec<u8>,
    /// The number of levels [default: in space 3, or 2 if the third is costly; in time 4]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(2..=MAX_LEVELS))]
    pub levels: Option<u8>,
    /// Exit with 1 unless every degree's last velocity order is at most this far below the design order
    #[arg(long, value_name = "G", allow_negative_numbers = true, value_parser = finite)]
    pub min_order_gap: Option<f64>,
    #[command(flatten)]
    pub options: RunOptions,
}

#[derive(Debug, Args)]
pub struct RunOptions {
    /// The folder for the results [default: one under runs/, named after the case]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The number of threads, which does not change the results [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=MAX_THREADS))]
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

#[derive(Debug, Args)]
pub struct CompareArguments {
    /// The folders of the runs
    #[arg(value_name = "RUN_DIR", required_unless_present = "with")]
    pub runs: Vec<PathBuf>,
    /// Published files, or tables of your own; may be repeated
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub with: Vec<PathBuf>,
    /// The page to write
    #[arg(long, value_name = "FILE.html", default_value = "comparison.html")]
    pub out: PathBuf,
}

#[derive(Debug, Args)]
pub struct ValidateArguments {
    /// Hold the ODT closure to its own targets instead: whole profiles, on many meshes
    #[arg(long)]
    pub scorecard: bool,
    /// Only the runs that take seconds, as in CI, or with --scorecard minutes. All runs take some hours
    #[arg(long, conflicts_with = "only")]
    pub quick: bool,
    /// Only this run, and any that it is compared with; may be repeated
    #[arg(long, value_name = "NAME", hide_possible_values = true, value_parser = PossibleValuesParser::new(RUNS.iter().map(|run| run.name)))]
    pub only: Vec<String>,
    /// List the runs with their commands, and run none
    #[arg(long)]
    pub list: bool,
    /// Print the table as Markdown
    #[arg(long)]
    pub markdown: bool,
    /// The folder that gets a folder for each run
    #[arg(long, value_name = "DIR", default_value = "runs/validation")]
    pub out: PathBuf,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=MAX_THREADS))]
    pub threads: Option<u16>,
    /// Keep the runs that are there, and carry on those that are not finished
    #[arg(long, conflicts_with = "overwrite")]
    pub resume: bool,
    /// Replace the runs that are there
    #[arg(long)]
    pub overwrite: bool,
}

#[derive(Debug, Args)]
pub struct BenchArguments {
    /// Run only this benchmark; may be repeated
    #[arg(long, value_name = "NAME", value_parser = BENCHMARKS.map(|benchmark| benchmark.name))]
    pub only: Vec<String>,
    /// About how long to repeat each benchmark
    #[arg(long, value_name = "S", default_value = "1", value_parser = seconds)]
    pub seconds: f64,
    /// The number of threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=MAX_THREADS))]
    pub threads: Option<u16>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|seconds| (0.0..=3600.0).contains(seconds)).ok_or("give a number from 0 to 3600")
}

/// Parses `90s`, `45m`, `2.5h`, `1d` or `23:50:00`.
fn wall_time(text: &str) -> Result<Duration, &'static str> {
    let units = [('s', 1.0), ('m', 60.0), ('h', 3600.0), ('d', 86_400.0)];
    let in_unit = |(unit, seconds): (char, f64)| Some(text.strip_suffix(unit)?.parse::<f64>().ok()? * seconds);
    let seconds = match text.split(':').map(|part| part.parse::<u32>().ok().map(f64::from)).collect::<Vec<_>>()[..] {
        [Some(hours), Some(minutes), Some(seconds)] => Some(3600.0 * hours + 60.0 * minutes + seconds),
        _ => units.into_iter().find_map(in_unit),
    };
    let seconds = seconds.filter(|seconds| (0.0..1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("give a number with s, m, h or d, or else hours:minutes:seconds")
}

fn refinement() -> impl TypedValueParser<Value = Refine> {
    let choose = |word: String| if word.eq_ignore_ascii_case("space") { Refine::Space } else { Refine::Time };
    PossibleValuesParser::new(["space", "time"]).map(choose)
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("give a number, such as 0.3")
}

impl RunArguments {
    /// Where the results go. The `case.toml` of a run resumes in that run's own folder.
    pub fn folder(&self, case: &Case) -> PathBuf {
        let file = Path::new(".").join(&self.case.case);
        let own = file.parent().filter(|&folder| {
            self.resume && Folder::join(folder).path(RunFile::Case) == file && Folder::has_been_claimed(folder)
        });
        let own = own
            .map(|folder| folder.strip_prefix(".").ok().filter(|rest| !rest.as_os_str().is_empty()).unwrap_or(folder));
        self.options.out.as_deref().or(own).map_or_else(|| Path::new("runs").join(&case.name), Path::to_owned)
    }
}

impl CaseArguments {
    /// Loads the case for a run without MPI.
    pub fn load(&self) -> Result<Case, RunError> {
        self.load_across(1, 1)
    }

    /// Loads the case for a run on `ranks` MPI ranks, of which `neighbours` share this machine's memory.
    pub fn load_across(&self, ranks: usize, neighbours: usize) -> Result<Case, RunError> {
        Ok(case::load(&self.case, &self.set, &|size| flow_shortage(size, ranks, neighbours))?)
    }
}
