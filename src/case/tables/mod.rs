//! The tables of a case. Each file declares the keys of some tables, and reads them into settings.

mod closure;
mod curves;
mod defaults;
mod flow;
mod forces;
mod mesh;
mod periodic;
mod reference;
mod region;
mod run;
mod scalars;
mod spectra;
mod statistics;

use std::path::{self, PathBuf};
use std::sync::Arc;

use toml_edit::DocumentMut;

pub use self::mesh::MAX_CELLS;
pub use self::mesh::keys::CELLS;
use super::constants::Constants;
use super::error::{Highlight, KeyError, KeyPath, suggest};
use super::input::CaseInput;
use super::key::{ValueType, declare_keys};
use super::reader::TableReader;
use super::{Case, MemoryCheck, overrides};

/// The version of the case format.
const FORMAT_VERSION: u64 = 1;

declare_keys! {
    pub mod case_keys {
        VERSION("version", Number, "The version of the case format").resumable();
        CONSTANTS("constants", Named(&Number), "Named numbers for use in expressions");
        MESH("mesh", Table(mesh::keys::ALL), "The cells and their degree");
        FLUID("fluid", Table(flow::fluid_keys::ALL), "The fluid").defining_flow();
        SCALAR("scalar", Named(&Table(scalars::scalar_keys::ALL)), "Transported scalars, by name").defining_flow();
        BOUNDARY("boundary", Named(&Table(flow::boundary_keys::ALL)), "A condition for each boundary, by name")
            .defining_flow();
        FORCING("forcing", Table(flow::forcing_keys::ALL), "What drives the flow").defining_flow();
        INITIAL("initial", Table(flow::initial_keys::ALL), "The initial condition");
        EXACT("exact", Table(flow::exact_keys::ALL), "An exact solution, against which errors are reported");
        CLOSURE("closure", Table(closure::keys::ALL), "The model of what the DG field does not resolve");
        TIME("time", Table(run::time_keys::ALL), "The time steps");
        STATISTICS("statistics", Table(run::statistics_keys::ALL), "The averages");
        FORCES("forces", Table(forces::keys::ALL), "Drag and lift").defining_flow();
        OUTPUT("output", Table(run::output_keys::ALL), "What is written, and when");
        SOLVER("solver", Table(run::solver_keys::ALL), "The projection and the linear solvers");
        REFERENCE("reference", reference::REFERENCE, "Published values, shown beside the results").resumable();
    }
}

/// The type of a whole case file.
pub const CASE: ValueType = ValueType::Table(case_keys::ALL);

/// Reads a document to which the overrides of `input` have been applied.
pub fn read(mut document: DocumentMut, input: &Arc<CaseInput>, shortage: MemoryCheck) -> Result<Case, KeyError> {
    check_format(&document)?;
    make_paths_absolute(&mut document, input);
    let constants = Constants::read(&document)?;
    let root = TableReader::root(&document, &constants);

    let closure = closure::read(&root.table("closure")?, flow::seed(&root)?)?;
    let read_flow = |root: &TableReader| {
        let (mut mesh, degree) = mesh::read(&root.table("mesh")?, shortage)?;
        flow::check_kinds(&root.table("boundary")?)?;
        periodic::join(&root.table("boundary")?, &mut mesh)?;
        flow::read(root, &mesh, degree, &closure).map(|flow| (mesh, degree, flow))
    };
    let (mut mesh, degree, mut flow) = read_flow(&root)?;
    let refined = defaults::refine_walls(&document, &closure, &mesh, &flow);
    if let Some(refined) = &refined {
        (mesh, _, flow) = read_flow(&TableReader::root(refined, &constants))?;
    }
    let start_from =
        root.table("initial")?.optional(flow::initial_keys::FROM, |entry| entry.text().map(PathBuf::from))?;
    let max_steps = run::max_steps(&root)?;
    let statistics_start = run::statistics_start(&root, flow.time.end, input)?;
    let steady =
        run::steady(&root)?.or(closure.is_reynolds_averaged().then(|| defaults::steady_tolerance(&mesh, &flow)));
    let closure_summary = defaults::describe(&closure, refined.as_ref(), &flow, steady);
    let statistics = statistics::read(&root, &mesh, &flow)?;
    let output = run::output(&root.table("output")?, mesh.dimension)?;
    let reference = reference::read(&root.table("reference")?, &constants, &mesh)?;
    check_new_constants(&constants, input)?;

    // A `statistics.start` after the end is accepted only if `--set` gave the end, so the saved case must not keep it.
    if statistics_start.is_none() {
        for key in [run::statistics_keys::START, run::statistics_keys::PRECISION] {
            overrides::remove(&mut document, case_keys::STATISTICS, key);
        }
    }
    document.entry(case_keys::VERSION.name).or_insert(toml_edit::value(FORMAT_VERSION as i64));
    let (name, text, input) = (input.source.name.clone(), document.to_string(), Arc::clone(input));
    Ok(Case {
        name,
        text,
        mesh: Arc::new(mesh),
        degree,
        flow,
        start_from,
        closure,
        closure_summary,
        max_steps,
        steady,
        statistics_start,
        statistics,
        output,
        reference,
        input,
    })
}

/// Makes paths absolute, so that the copy of the case in a run's folder finds the same files.
///
/// A path is relative to the case file, but an `initial.from` in a `--set` is relative to the working folder, as
/// `--out` is.
fn make_paths_absolute(document: &mut DocumentMut, input: &CaseInput) {
    let case_folder = path::Path::new(&input.source.label).parent().unwrap_or("".as_ref());
    let run_base = if input.is_set(&KeyPath::dotted("initial.from")) { "".as_ref() } else { case_folder };
    let paths =
        [(case_keys::MESH, mesh::keys::FILE, case_folder), (case_keys::INITIAL, flow::initial_keys::FROM, run_base)];
    for (table, key, base) in paths {
        let table = document.as_table_mut().get_mut(table.name).and_then(|table| table.as_table_like_mut());
        let Some(value) = table.and_then(|table| table.get_mut(key.name)?.as_value_mut()) else { continue };
        let Some(joined) = value.as_str().map(|given| base.join(given)) else { continue };
        if let Some(text) = path::absolute(&joined).unwrap_or_default().to_str().or(joined.to_str()) {
            let decor = value.decor().clone();
            *value = text.into();
            *value.decor_mut() = decor;
        }
    }
}

/// Checks the version and the top-level keys. The version comes first, since a newer one explains any unknown key.
fn check_format(document: &DocumentMut) -> Result<(), KeyError> {
    let constants = Constants::default();
    let root = TableReader::root(document, &constants);
    if let Some(entry) = root.get(case_keys::VERSION)
        && entry.integer(1..=u64::MAX)? > FORMAT_VERSION
    {
        let problem = format!("is newer than {FORMAT_VERSION}, the case format that this eddyline reads");
        return Err(entry.error(problem, "Install a newer eddyline."));
    }
    root.allow(case_keys::ALL)
}

/// A constant that only `--set` defines, and that nothing uses, is a misspelling.
fn check_new_constants(constants: &Constants, input: &CaseInput) -> Result<(), KeyError> {
    let path = |name: &str| KeyPath::dotted("constants").key(name);
    let Some(name) = constants.unused().find(|name| !input.is_in_file(&path(name))) else { return Ok(()) };
    let defined: Vec<_> = constants.names().filter(|name| input.is_in_file(&path(name))).collect();
    let problem = "is not a constant of this case, and nothing uses it";
    Err(KeyError::new(path(name), problem, suggest(name, &defined)).highlighting(Highlight::Key))
}
