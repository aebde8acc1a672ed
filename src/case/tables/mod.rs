//! The readers: one file for each group of tables.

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
mod wanted;

use std::path::{self, PathBuf};
use std::sync::Arc;

use toml_edit::DocumentMut;

pub use self::mesh::MAX_CELLS;
pub use self::reference::RESULTS;
use super::constants::Constants;
use super::error::{Highlight, KeyError, KeyPath, suggest};
use super::origin::CaseInput;
use super::reader::TableReader;
use super::{Case, MemoryCheck, overrides};

/// The version of the case format.
const VERSION: u64 = 1;

const KEYS: &[&str] = &[
    "version",
    "constants",
    "mesh",
    "fluid",
    "scalar",
    "boundary",
    "forcing",
    "initial",
    "exact",
    "closure",
    "time",
    "statistics",
    "forces",
    "output",
    "solver",
    "reference",
];

/// Reads a document to which the overrides of `origin` have been applied.
pub fn read(mut document: DocumentMut, origin: &Arc<CaseInput>, shortage: MemoryCheck) -> Result<Case, KeyError> {
    check_format(&document)?;
    anchor_paths(&mut document, origin);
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
    let start_from = root.table("initial")?.optional("from", |entry| entry.text().map(PathBuf::from))?;
    let max_steps = run::max_steps(&root)?;
    let statistics_start = run::statistics_start(&root, flow.time.end, origin)?;
    let steady =
        run::steady(&root)?.or(closure.is_reynolds_averaged().then(|| defaults::steady_tolerance(&mesh, &flow)));
    let closure_summary = defaults::describe(&closure, refined.as_ref(), &flow, steady);
    let wanted = wanted::read(&root, &mesh)?;
    let output = run::output(&root.table("output")?, mesh.dimension)?;
    let reference = reference::read(&root.table("reference")?, &constants, &mesh)?;
    check_new_constants(&constants, origin)?;

    // A start that the run never reaches would be refused when the text is run again, without its `--set`.
    if statistics_start.is_none() {
        overrides::remove(&mut document, "statistics", "start");
    }
    document.entry("version").or_insert(toml_edit::value(VERSION as i64));
    let (name, text, origin) = (origin.source.name.clone(), document.to_string(), Arc::clone(origin));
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
        wanted,
        output,
        reference,
        origin,
    })
}

/// Makes paths absolute, so that the copy of the case in a run's folder finds the same files.
///
/// A run that `--set` names is found from the working folder, as `--out` is.
fn anchor_paths(document: &mut DocumentMut, origin: &CaseInput) {
    let case_folder = path::Path::new(&origin.source.label).parent().unwrap_or("".as_ref());
    let run_base = if origin.is_set(&KeyPath::dotted("initial.from")) { "".as_ref() } else { case_folder };
    for (table, key, base) in [("mesh", "file", case_folder), ("initial", "from", run_base)] {
        let table = document.as_table_mut().get_mut(table).and_then(|table| table.as_table_like_mut());
        let Some(value) = table.and_then(|table| table.get_mut(key)?.as_value_mut()) else { continue };
        let Some(joined) = value.as_str().map(|given| base.join(given)) else { continue };
        if let Some(text) = path::absolute(&joined).unwrap_or_default().to_str().or(joined.to_str()) {
            let decor = value.decor().clone();
            *value = text.into();
            *value.decor_mut() = decor;
        }
    }
}

/// The version comes first, since a newer one explains any unknown key.
fn check_format(document: &DocumentMut) -> Result<(), KeyError> {
    let constants = Constants::default();
    let root = TableReader::root(document, &constants);
    if let Some(entry) = root.get("version")
        && entry.whole(1..=u64::MAX)? > VERSION
    {
        let problem = format!("is newer than {VERSION}, the case format that this eddyline reads");
        return Err(entry.error(problem, "Install a newer eddyline."));
    }
    root.allow(KEYS)
}

/// A constant that only `--set` defines, and that nothing uses, is a misspelling.
fn check_new_constants(constants: &Constants, origin: &CaseInput) -> Result<(), KeyError> {
    let path = |name: &str| KeyPath::dotted("constants").key(name);
    let Some(name) = constants.unused().find(|name| !origin.is_in_file(&path(name))) else { return Ok(()) };
    let defined: Vec<_> = constants.names().filter(|name| origin.is_in_file(&path(name))).collect();
    let problem = "is not a constant of this case, and nothing uses it";
    Err(KeyError::new(path(name), problem, suggest(name, &defined)).highlighting(Highlight::Key))
}
