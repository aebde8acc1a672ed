//! `[time]`, `[solver]`, `[statistics]` and `[output]`.

use crate::case::error::{KeyError, KeyPath};
use crate::case::input::CaseInput;
use crate::case::key::declare_keys;
use crate::case::reader::{TableReader, ValueReader, format_number};
use crate::case::{DerivedField, OutputSettings, expression};
use crate::closure::{Grids, Model, Stabilisation, Subgrid};
use crate::flow::{PressureSolver, ProjectionVariant, SolverSettings, TimeScheme, TimeSettings, TimeStep};
use crate::output::VtkFormat;
use crate::statistics::Statistics;

declare_keys! {
    pub mod time_keys {
        END("end", Number, "The time at which the run ends").example("10").resumable();
        SCHEME("scheme", Word(|| words(&SCHEMES)), "How the convection is advanced").resumable();
        ORDER("order", Number, "The order of BDF, 1 to 3");
        CFL("cfl", Number, "The Courant number of the adaptive step").alternative().resumable();
        STEP("step", Number, "A fixed time step").alternative().resumable();
        MAX_STEPS("max_steps", Number, "Stops the run after this many steps").resumable();
        STEADY("steady", Number, "Stops the run once its relative rate of change is below this").resumable();
    }
}

declare_keys! {
    pub mod solver_keys {
        PROJECTION("projection", Word(|| words(&PROJECTIONS)), "Krank's variant of the projection");
        PRESSURE("pressure", Word(|| words(&PRESSURE_SOLVERS)), "The solver of the pressure equation").resumable();
        TOLERANCE("tolerance", Number, "The factor by which a solve reduces its residual").resumable();
        DIVERGENCE_PENALTY("divergence_penalty", Number, "The factor of the div-div penalty").resumable();
        UPWINDING("upwinding", Number, "The dissipation of the convective flux, over that of the upwind flux").resumable();
    }
}

declare_keys! {
    pub mod statistics_keys {
        START("start", Number, "When averaging starts, or \"auto\" for the end of the transient").resumable();
        PRECISION("precision", Named(&Number), "Stops the run once these results have these relative half-widths")
            .example("{ re_tau = 0.01 }")
            .resumable();
        BUBBLE("bubble", Text, "The wall on which to find separation");
        HOMOGENEOUS("homogeneous", List(&OneOrList(&Number)), "The directions that profiles are averaged along").resumable();
        PROFILE("profile", List(&Table(profile_keys::ALL)), "Lines along which to give means and stresses").resumable();
        PERIOD("period", Number, "The period of phase averages");
        PHASES("phases", Number, "The number of phases in that period");
    }
}

declare_keys! {
    pub mod profile_keys {
        NAME("name", Name, "The name of the line").example("\"inlet\"");
        FROM("from", NUMBERS, "Its first point").example("[1, 0, 0.5]");
        TO("to", NUMBERS, "Its last point").example("[1, 2, 0.5]");
    }
}

declare_keys! {
    pub mod output_keys {
        FIELDS_EVERY("fields_every", Number, "Time between written fields").resumable();
        PRECISION("precision", Word(|| words(&PRECISIONS)), "The precision of the VTK files").resumable();
        COMPRESSION("compression", Word(|| words(&COMPRESSIONS)), "The compression of the VTK files").resumable();
        EXTRA_FIELDS("extra_fields", List(&Word(|| words(&DerivedField::NAMED))), "Fields to add to those written").resumable();
        WALL_STRESS("wall_stress", OneOrList(&Name), "Walls whose stress the history follows");
        HISTORY_EVERY("history_every", Number, "Steps between rows of the history").resumable();
        PROBES("probes", List(&NUMBERS), "Points at which to record the flow");
        SPECTRA_AT("spectra_at", NUMBERS, "In a periodic cube, the times of the spectra");
        CHECKPOINT_EVERY("checkpoint_every", Number, "Time between checkpoints").resumable();
        CHECKPOINT_MINUTES("checkpoint_minutes", Number, "The most wall-clock minutes between checkpoints").resumable();
    }
}

const SCHEMES: [(&str, TimeScheme); 2] = [("bdf", TimeScheme::Bdf), ("runge-kutta", TimeScheme::RungeKutta)];
const PRECISIONS: [(&str, bool); 2] = [("double", false), ("single", true)];
const COMPRESSIONS: [(&str, bool); 2] = [("zlib", true), ("none", false)];
const PRESSURE_SOLVERS: [(&str, PressureSolver); 3] =
    [("auto", PressureSolver::Automatic), ("multigrid", PressureSolver::Multigrid), ("direct", PressureSolver::Direct)];
const PROJECTIONS: [(&str, ProjectionVariant); 7] = [
    ("v1", ProjectionVariant::V1),
    ("v2", ProjectionVariant::V2),
    ("v3a", ProjectionVariant::V3a),
    ("v3b", ProjectionVariant::V3b),
    ("v3c", ProjectionVariant::V3c),
    ("v3", ProjectionVariant::V3c),
    ("v4", ProjectionVariant::V4),
];

pub fn time_settings(
    table: &TableReader,
    degree: usize,
    closure: &Model,
    upwinding: f64,
) -> Result<TimeSettings, KeyError> {
    table.allow(time_keys::ALL)?;
    let end = table.require(time_keys::END)?.positive()?;
    let order = table.optional(time_keys::ORDER, |entry| entry.integer(1..=3))?.unwrap_or(2) as usize;
    let fixed = table.optional(time_keys::STEP, ValueReader::positive)?.map(TimeStep::Fixed);
    let courant = table.optional(time_keys::CFL, ValueReader::positive)?.map(TimeStep::Cfl);
    let scheme = scheme(table, order, closure, upwinding)?;
    let default = TimeStep::Cfl(closure.cfl_factor() * scheme.default_cfl(order, degree, upwinding));
    Ok(TimeSettings { end, scheme, order, step: fixed.or(courant).unwrap_or(default), output_times: Vec::new() })
}

/// ODT and the wall-stress model take Runge-Kutta steps by default, unless the case chooses the step or the order, which then are BDF's.
fn scheme(table: &TableReader, order: usize, closure: &Model, upwinding: f64) -> Result<TimeScheme, KeyError> {
    let has_slip_walls = matches!(closure, Model::Odt(odt) if odt.grids != Grids::Alone)
        || matches!(closure, Model::WallStress(model) if model.subgrid != Subgrid::Multifractal);
    let Some(entry) = table.get(time_keys::SCHEME) else {
        let is_chosen = [time_keys::ORDER, time_keys::CFL, time_keys::STEP].iter().any(|&key| table.get(key).is_some());
        // In a turbulent flow the long steps need the upwind flux, and the subgrid viscosity that comes with the eddies.
        let is_undamped = upwinding < 1.0 || matches!(closure, Model::Odt(odt) if odt.eddy_rate == 0.0);
        return Ok(if has_slip_walls && !is_chosen && !is_undamped { TimeScheme::RungeKutta } else { TimeScheme::Bdf });
    };
    match entry.choice(&SCHEMES)? {
        TimeScheme::RungeKutta if !has_slip_walls && !matches!(closure, Model::None) => Err(entry.error(
            "is \"runge-kutta\", which works only with no closure, with \"wall-stress\" and an eddy viscosity, or with ODT lines beside the DG field",
            "Leave it out.",
        )),
        TimeScheme::RungeKutta if upwinding < 1.0 => Err(entry.error(
            format!("is \"runge-kutta\", which is unstable with a solver.upwinding of {upwinding}"),
            "Leave it out, or set solver.upwinding = 1.",
        )),
        TimeScheme::RungeKutta if order != 2 => {
            Err(entry.error("is \"runge-kutta\", which is of second order", "Leave out time.order."))
        }
        scheme => Ok(scheme),
    }
}

pub fn max_steps(root: &TableReader) -> Result<Option<u64>, KeyError> {
    root.table("time")?.optional(time_keys::MAX_STEPS, |entry| entry.integer(1..=u64::MAX))
}

pub fn steady(root: &TableReader) -> Result<Option<f64>, KeyError> {
    root.table("time")?.optional(time_keys::STEADY, ValueReader::positive)
}

/// The default `solver.tolerance` with `[exact]`, where the error of the solvers must stay below that of the scheme.
const TIGHT_TOLERANCE: f64 = 1e-8;

/// The last argument is [`Model::stabilisation`].
pub fn solver(
    table: &TableReader,
    has_exact: bool,
    Stabilisation { divergence_penalty, upwinding }: Stabilisation,
) -> Result<SolverSettings, KeyError> {
    table.allow(solver_keys::ALL)?;
    let fraction = |entry: &ValueReader| entry.number_that("above 0 and below 1", |value| value > 0.0 && value < 1.0);
    let SolverSettings { projection, pressure, tolerance, .. } = SolverSettings::default();
    let tolerance = if has_exact { TIGHT_TOLERANCE } else { tolerance };
    Ok(SolverSettings {
        projection: table.optional(solver_keys::PROJECTION, |entry| entry.choice(&PROJECTIONS))?.unwrap_or(projection),
        pressure: table.optional(solver_keys::PRESSURE, |entry| entry.choice(&PRESSURE_SOLVERS))?.unwrap_or(pressure),
        tolerance: table.optional(solver_keys::TOLERANCE, fraction)?.unwrap_or(tolerance),
        divergence_penalty: table
            .optional(solver_keys::DIVERGENCE_PENALTY, ValueReader::not_negative)?
            .unwrap_or(divergence_penalty),
        upwinding: table
            .optional(solver_keys::UPWINDING, |entry| {
                entry.number_that("from 0 to 2", |value| (0.0..=2.0).contains(&value))
            })?
            .unwrap_or(upwinding),
    })
}

/// When averaging starts. It may be after the end only if `--set` or `time.max_steps` cut the run short; there are then
/// no averages.
pub fn statistics_start(root: &TableReader, end: f64, input: &CaseInput) -> Result<Option<f64>, KeyError> {
    let table = root.table("statistics")?;
    table.allow(statistics_keys::ALL)?;
    let Some(entry) = table.get(statistics_keys::START) else { return Ok(None) };
    // A constant may have that name too.
    if entry.text().is_ok_and(|text| text.trim().eq_ignore_ascii_case("auto")) && entry.number().is_err() {
        return match table.get(statistics_keys::PERIOD) {
            Some(_) => Err(entry.error("cannot be \"auto\" with statistics.period", "Give a time, some periods on.")),
            None => Ok(Some(Statistics::AUTOMATIC_START)),
        };
    }
    let start = entry.not_negative()?;
    if start < end {
        return Ok(Some(start));
    }
    let inputs = expression::names(root.table("time")?.require(time_keys::END)?.text().unwrap_or_default());
    let end_is_set = input.is_set(&KeyPath::dotted("time.end"))
        || inputs.iter().any(|name| input.is_set(&KeyPath::dotted("constants").key(name)));
    if end_is_set || max_steps(root)?.is_some() {
        return Ok(None);
    }
    let problem = format!("is {}, which is not before time.end = {}", format_number(start), format_number(end));
    Err(entry.error(problem, "Start the averages earlier, or end the run later."))
}

pub fn output(table: &TableReader, dimension: usize) -> Result<OutputSettings, KeyError> {
    table.allow(output_keys::ALL)?;
    let probes = table.optional(output_keys::PROBES, ValueReader::list)?.unwrap_or_default();
    let point = |probe: &ValueReader| {
        probe.list().map_err(|_| probe.error("must be a point", "Give each probe its own brackets: [[x, y, z]]."))?;
        probe.point(dimension, ValueReader::number)
    };
    let derived = table.optional(output_keys::EXTRA_FIELDS, ValueReader::list)?.unwrap_or_default();
    let derived: Vec<_> = derived.iter().map(|entry| entry.choice(&DerivedField::NAMED)).collect::<Result<_, _>>()?;
    let minutes =
        |entry: &ValueReader| entry.number_that("above 0 and at most 1e6", |value| value > 0.0 && value <= 1e6);
    Ok(OutputSettings {
        checkpoint_every: table.optional(output_keys::CHECKPOINT_EVERY, ValueReader::positive)?,
        checkpoint_minutes: table.optional(output_keys::CHECKPOINT_MINUTES, minutes)?.unwrap_or(10.0),
        fields_every: table.optional(output_keys::FIELDS_EVERY, ValueReader::positive)?,
        vtk: VtkFormat {
            is_compressed: table
                .optional(output_keys::COMPRESSION, |entry| entry.choice(&COMPRESSIONS))?
                .unwrap_or(true),
            is_single: table.optional(output_keys::PRECISION, |entry| entry.choice(&PRECISIONS))?.unwrap_or(false),
        },
        derived_fields: DerivedField::NAMED
            .map(|(_, kind)| kind)
            .into_iter()
            .filter(|kind| derived.contains(kind))
            .collect(),
        history_every: table.optional(output_keys::HISTORY_EVERY, |entry| entry.integer(1..=u64::MAX))?.unwrap_or(10),
        probes: probes.iter().map(point).collect::<Result<_, _>>()?,
    })
}
