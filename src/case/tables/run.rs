//! `[time]`, `[solver]`, `[statistics]` and `[output]`.

use crate::case::error::{KeyError, KeyPath};
use crate::case::origin::CaseInput;
use crate::case::reader::{TableReader, ValueReader, show};
use crate::case::{OutputSettings, expression};
use crate::closure::Model;
use crate::flow::{PressureSolver, ProjectionVariant, SolverSettings, TimeSettings, TimeStep};

pub fn stepping(table: &TableReader, degree: usize, closure: &Model) -> Result<TimeSettings, KeyError> {
    table.allow(&["end", "order", "cfl", "step", "max_steps", "steady"])?;
    table.exclude("cfl", "step")?;
    let end = table.require("end", "10")?.positive()?;
    let order = table.optional("order", |entry| entry.whole(1..=3))?.unwrap_or(2) as usize;
    let fixed = table.optional("step", ValueReader::positive)?.map(TimeStep::Fixed);
    let courant = table.optional("cfl", ValueReader::positive)?.map(TimeStep::Cfl);
    let default = TimeStep::Cfl(closure.cfl_factor() * TimeStep::stable_cfl(order, degree));
    Ok(TimeSettings { end, order, step: fixed.or(courant).unwrap_or(default), output_times: Vec::new() })
}

pub fn max_steps(root: &TableReader) -> Result<Option<u64>, KeyError> {
    root.table("time")?.optional("max_steps", |entry| entry.whole(1..=u64::MAX))
}

pub fn steady(root: &TableReader) -> Result<Option<f64>, KeyError> {
    root.table("time")?.optional("steady", ValueReader::positive)
}

/// Against an exact solution, the error of the solvers must stay below that of the scheme.
const TIGHT_TOLERANCE: f64 = 1e-8;

pub fn solver(table: &TableReader, has_exact: bool, closure: &Model) -> Result<SolverSettings, KeyError> {
    table.allow(&["projection", "pressure", "tolerance", "divergence_penalty"])?;
    let solvers = [
        ("auto", PressureSolver::Automatic),
        ("multigrid", PressureSolver::Multigrid),
        ("direct", PressureSolver::Direct),
    ];
    let variants = [
        ("v1", ProjectionVariant::V1),
        ("v2", ProjectionVariant::V2),
        ("v3a", ProjectionVariant::V3a),
        ("v3b", ProjectionVariant::V3b),
        ("v3c", ProjectionVariant::V3c),
        ("v3", ProjectionVariant::V3c),
        ("v4", ProjectionVariant::V4),
    ];
    let fraction = |entry: &ValueReader| entry.number_that("above 0 and below 1", |value| value > 0.0 && value < 1.0);
    let SolverSettings { projection, pressure, tolerance, .. } = SolverSettings::default();
    let divergence_penalty = closure.divergence_penalty();
    let tolerance = if has_exact { TIGHT_TOLERANCE } else { tolerance };
    Ok(SolverSettings {
        projection: table.optional("projection", |entry| entry.choice(&variants))?.unwrap_or(projection),
        pressure: table.optional("pressure", |entry| entry.choice(&solvers))?.unwrap_or(pressure),
        tolerance: table.optional("tolerance", fraction)?.unwrap_or(tolerance),
        divergence_penalty: table
            .optional("divergence_penalty", ValueReader::not_negative)?
            .unwrap_or(divergence_penalty),
    })
}

/// When averaging starts. A run that was cut short on purpose may end first, and then has no averages.
pub fn statistics_start(root: &TableReader, end: f64, origin: &CaseInput) -> Result<Option<f64>, KeyError> {
    let table = root.table("statistics")?;
    table.allow(&["start", "bubble"])?;
    let Some(entry) = table.get("start") else { return Ok(None) };
    let start = entry.not_negative()?;
    if start < end {
        return Ok(Some(start));
    }
    let inputs = expression::names(root.table("time")?.require("end", "10")?.text().unwrap_or_default());
    let end_is_set = origin.is_set(&KeyPath::dotted("time.end"))
        || inputs.iter().any(|name| origin.is_set(&KeyPath::dotted("constants").key(name)));
    if end_is_set || max_steps(root)?.is_some() {
        return Ok(None);
    }
    let problem = format!("is {}, which is not before time.end = {}", show(start), show(end));
    Err(entry.error(problem, "Start the averages earlier, or end the run later."))
}

pub fn output(table: &TableReader, dimension: usize) -> Result<OutputSettings, KeyError> {
    table.allow(&[
        "fields_every",
        "history_every",
        "probes",
        "spectra_at",
        "checkpoint_every",
        "checkpoint_minutes",
    ])?;
    let probes = table.optional("probes", ValueReader::list)?.unwrap_or_default();
    let point = |probe: &ValueReader| {
        probe.list().map_err(|_| probe.error("must be a point", "Give each probe its own brackets: [[x, y, z]]."))?;
        probe.point(dimension, ValueReader::number)
    };
    let minutes =
        |entry: &ValueReader| entry.number_that("above 0 and at most 1e6", |value| value > 0.0 && value <= 1e6);
    Ok(OutputSettings {
        checkpoint_every: table.optional("checkpoint_every", ValueReader::positive)?,
        checkpoint_minutes: table.optional("checkpoint_minutes", minutes)?.unwrap_or(10.0),
        fields_every: table.optional("fields_every", ValueReader::positive)?,
        history_every: table.optional("history_every", |entry| entry.whole(1..=u64::MAX))?.unwrap_or(10),
        probes: probes.iter().map(point).collect::<Result<_, _>>()?,
    })
}
