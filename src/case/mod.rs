//! Case files: TOML and expressions, checked and turned into the typed settings of the other layers.
//!
//! `source` finds and decodes the text, and `overrides` applies `--set` to it. `tables` declares each key, in the form
//! that `key` defines, and reads its value through `reader`. An error there knows only its key, whose line in the file
//! or whose `--set` is then found by `input`.
//!
//! We walk the `toml_edit` document ourselves instead of deriving serde's `Deserialize`. Any number may be an
//! expression, which needs the constants to evaluate; vectors and fields are checked against the mesh; an error names
//! its line or its `--set`, with a hint; and the edited case is written back with its comments.

mod constants;
mod error;
mod expression;
mod input;
mod key;
mod overrides;
mod reader;
mod refinement;
mod resume;
mod schema;
mod size;
mod source;
mod tables;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use toml_edit::DocumentMut;

pub use error::CaseError;
pub use schema::schema;
pub use size::{CaseSize, MemoryCheck, MeshClass};
pub use source::{built_in, built_in_text};
pub use tables::MAX_CELLS;

use crate::mesh::{Mesh, Point};
use crate::output::VtkFormat;
use crate::report::Dataset;
use crate::statistics::StatisticsSettings;
use crate::{closure, flow};
use error::{KeyError, KeyPath};
use input::CaseInput;
use source::CaseText;

/// A checked case, ready to run.
#[derive(Clone, Debug)]
pub struct Case {
    /// The built-in name, or the file's name without its extension.
    pub name: String,
    /// The case as run, with `--set` applied and comments kept. Running it repeats the run.
    pub text: String,
    pub mesh: Arc<Mesh>,
    /// The polynomial degree k of the solution.
    pub degree: usize,
    pub flow: flow::Settings,
    /// The folder of the run whose velocity replaces that of `flow.initial`.
    pub start_from: Option<PathBuf>,
    pub closure: closure::Model,
    /// The closure with the wall mesh, start and step that it runs with, for people to read.
    pub closure_summary: String,
    pub max_steps: Option<u64>,
    /// The run ends once ‖Δu‖ / (‖u‖ Δt) falls below this.
    pub steady: Option<f64>,
    /// When averaging starts; always before the end.
    pub statistics_start: Option<f64>,
    /// The monitors and profiles that the run keeps.
    pub statistics: StatisticsSettings,
    pub output: OutputSettings,
    pub reference: Reference,
    input: Arc<CaseInput>,
}

/// What a run writes as it goes.
#[derive(Clone, Debug)]
pub struct OutputSettings {
    /// The simulated time between written fields.
    pub fields_every: Option<f64>,
    pub vtk: VtkFormat,
    pub derived_fields: Vec<DerivedField>,
    /// The steps between rows of the history.
    pub history_every: u64,
    pub probes: Vec<Point>,
    /// The simulated time between checkpoints.
    pub checkpoint_every: Option<f64>,
    /// The longest wall-clock time between checkpoints.
    pub checkpoint_minutes: f64,
}

/// A field that the snapshots can add.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DerivedField {
    Vorticity,
    QCriterion,
}

impl DerivedField {
    const NAMED: [(&str, Self); 2] = [("vorticity", Self::Vorticity), ("q_criterion", Self::QCriterion)];

    /// Its name in the case and in the files.
    pub fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }
}

/// The published values that belong to this run.
#[derive(Clone, Debug, Default)]
pub struct Reference {
    /// By the name of the result.
    pub values: BTreeMap<String, f64>,
    /// Whole profiles, against which the run's errors are measured.
    pub curves: Dataset,
    /// The citation.
    pub source: Option<String>,
}

/// Reads the TOML file or built-in case `source`, with the `KEY=VALUE` arguments of `--set` applied.
/// A case for which `shortage` finds too little memory is refused before its mesh is built.
pub fn load(source: &str, overrides: &[String], shortage: MemoryCheck) -> Result<Case, CaseError> {
    parse(CaseText::open(source)?, overrides, shortage)
}

/// As [`load`] for a built-in case, even if a file has its name, and with no check of the memory.
pub fn load_built_in(name: &str, overrides: &[String]) -> Result<Case, CaseError> {
    parse(CaseText::built_in(name)?, overrides, &|_| None)
}

fn parse(source: CaseText, overrides: &[String], shortage: MemoryCheck) -> Result<Case, CaseError> {
    let input = Arc::new(CaseInput::new(source, overrides)?);
    tables::read(input.edited()?, &input, shortage).map_err(|error| input.locate(error))
}

impl Case {
    /// The error for a case that proves too large for the memory once its mesh is built.
    pub fn refuse_size(&self, size: CaseSize, shortage: &str) -> CaseError {
        let has_file = |document: DocumentMut| document.get("mesh").and_then(|mesh| mesh.get("file")).is_some();
        let is_imported = self.input.edited().is_ok_and(has_file);
        let (problem, hint) = size.refusal(shortage);
        self.refuse(if is_imported { "mesh.file" } else { "mesh.cells" }, problem, hint)
    }

    /// An error found while setting the run up, shown where `key` (such as `output.probes[2]`) was given.
    /// The message reads "KEY PROBLEM", so `problem` starts with a verb.
    pub fn refuse(&self, key: &str, problem: impl Into<String>, hint: impl Into<String>) -> CaseError {
        self.input.locate(KeyError::new(KeyPath::dotted(key), problem, hint))
    }
}
