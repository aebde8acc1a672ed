//! `[fluid]`, `[exact]`, `[boundary]`, `[forcing]` and `[initial]`.

use toml_edit::Key;

use super::region::Region;
use super::{periodic, run, scalars, spectra};
use crate::case::error::{KeyError, suggest};
use crate::case::key::declare_keys;
use crate::case::reader::{TableReader, ValueReader};
use crate::closure::Model;
use crate::dg::Function;
use crate::flow::{
    BackflowVelocity, Condition, Exact, ForcingSettings, InflowTurbulence, Initial, Settings, TimeSettings,
};
use crate::mesh::Mesh;
use crate::vector::{distance, norm, scaled, unit};

declare_keys! {
    pub mod fluid_keys {
        VISCOSITY("viscosity", Number, "Kinematic viscosity").example("1e-3");
    }
}

declare_keys! {
    pub mod exact_keys {
        VELOCITY("velocity", NUMBERS, "A vector field").example("[\"1 - y^2\", 0]");
        PRESSURE("pressure", Number, "A field");
    }
}

declare_keys! {
    pub mod boundary_keys {
        KIND("kind", Word(|| words(&BOUNDARY_KINDS)), "The condition").example("\"wall\"");
        VELOCITY("velocity", NUMBERS, "The velocity of a wall, of an inflow, or of what enters through an outflow");
        TURBULENCE("turbulence", Table(turbulence_keys::ALL), "Random fluctuations on an inflow");
        PRESSURE("pressure", Number, "The pressure at an outflow");
        PARTNER("partner", Name, "The opposite periodic side");
        SCALAR("scalar", Named(&Table(scalars::condition_keys::ALL)), "A condition for each scalar, by name");
    }
}

declare_keys! {
    pub mod turbulence_keys {
        INTENSITY("intensity", OneOrList(&Number), "The r.m.s. of each component").example("0.05");
        SHEAR_STRESS("shear_stress", NUMBERS, "The means of uv, vw and uw; in 2D, of uv");
        LENGTH("length", Number, "The integral length").example("0.5");
        ELONGATION("elongation", Number, "The integral length along the flow, over that across it");
    }
}

declare_keys! {
    pub mod forcing_keys {
        BULK_VELOCITY("bulk_velocity", OneOrList(&Number), "Held by a uniform force: along the first period, or a vector").alternative();
        BODY_FORCE("body_force", NUMBERS, "A field of force per unit mass").alternative();
        ROTATION("rotation", OneOrList(&Number), "The angular velocity of the frame");
    }
}

declare_keys! {
    pub mod initial_keys {
        KIND("kind", Word(|| words(&INITIAL_KINDS)), "A mean profile with random eddies").alternative();
        VELOCITY("velocity", NUMBERS, "A vector field").alternative();
        SPECTRUM("spectrum", List(&NUMBERS), "Pairs of k and E(k), for isotropic turbulence")
            .alternative().defining_flow();
        SPIN_UP("spin_up", Number, "The time for which that turbulence develops before the start");
        FROM("from", Text, "The folder of another run").alternative().resumable();
        SEED("seed", Number, "The seed of all random numbers");
    }
}

const INITIAL_KINDS: [(&str, ()); 1] = [("turbulent", ())];

pub fn read(root: &TableReader, mesh: &Mesh, degree: usize, closure: &Model) -> Result<Settings, KeyError> {
    let fluid = root.table("fluid")?;
    fluid.allow(fluid_keys::ALL)?;
    let viscosity = fluid.require(fluid_keys::VISCOSITY)?.positive()?;

    let interior = Region::interior(mesh);
    let exact = root.optional("exact", |entry| exact(&entry.table()?, &interior))?;
    let boundaries = boundaries(&root.table("boundary")?, mesh, exact.as_ref())?;
    let turbulence = turbulence(root, mesh)?;
    let backflow = backflow(&root.table("boundary")?, mesh, &boundaries)?;
    let rotation = rotation(&root.table("forcing")?, mesh.dimension)?;
    let scalars = scalars::read(root, mesh, &boundaries)?;
    let forcing = forcing(&root.table("forcing")?, mesh, &interior)?;
    let initial = match initial(root, mesh, &interior, &boundaries, &forcing, closure)? {
        Some(initial) => initial,
        None if exact.is_some() => Initial::Exact,
        None => Initial::Velocity(interior.zero_vector()),
    };
    let solver = run::solver(&root.table("solver")?, exact.is_some(), closure.stabilisation(boundaries.is_empty()))?;
    let time = TimeSettings {
        output_times: spectra::times(root, mesh)?,
        ..run::time_settings(&root.table("time")?, degree, closure, solver.upwinding)?
    };
    Ok(Settings {
        viscosity,
        boundaries,
        turbulence,
        backflow,
        scalars,
        forcing,
        rotation,
        initial,
        exact,
        time,
        solver,
        estimates: None,
    })
}

/// The seed of every random number in the run.
pub fn seed(root: &TableReader) -> Result<u64, KeyError> {
    Ok(root.table("initial")?.optional(initial_keys::SEED, |entry| entry.integer(0..=u64::MAX))?.unwrap_or(1))
}

fn exact(table: &TableReader, interior: &Region) -> Result<Exact, KeyError> {
    table.allow(exact_keys::ALL)?;
    let velocity = interior.vector(&table.require(exact_keys::VELOCITY)?)?;
    Ok(Exact { velocity, pressure: table.optional(exact_keys::PRESSURE, |entry| interior.scalar(entry))? })
}

/// The condition of each boundary, in the mesh's order.
fn boundaries(table: &TableReader, mesh: &Mesh, exact: Option<&Exact>) -> Result<Vec<Condition>, KeyError> {
    let names: Vec<_> = mesh.boundaries.iter().map(String::as_str).collect();
    if let Some(name) =
        table.keys().into_iter().find(|name| !names.contains(name) && !periodic::is_declared(table, name))
    {
        return Err(table.error(name, "is not a boundary of the mesh", suggest(name, &names)));
    }
    let read = |(index, name): (usize, &str)| {
        let (region, key) = (Region::boundary(mesh, index), Key::new(name));
        let kinds = "\"wall\", \"velocity\", \"outflow\", \"symmetry\" or \"periodic\"";
        let hint = format!("Add [boundary.{key}] with kind = {kinds}. It lies near {}.", region.sample_position());
        let entry = table.get(name).ok_or_else(|| table.error(name, "has no condition", hint))?;
        condition(&entry.table()?, &region, exact)
    };
    names.into_iter().enumerate().map(read).collect()
}

#[derive(Clone, Copy)]
enum ConditionKind {
    Wall,
    Velocity,
    Outflow,
    Symmetry,
}

/// The values of a boundary's `kind`. A periodic side has no condition: `periodic` joins it to its partner instead.
const BOUNDARY_KINDS: [(&str, Option<ConditionKind>); 5] = [
    ("wall", Some(ConditionKind::Wall)),
    ("velocity", Some(ConditionKind::Velocity)),
    ("outflow", Some(ConditionKind::Outflow)),
    ("symmetry", Some(ConditionKind::Symmetry)),
    ("periodic", None),
];

/// Checks every boundary's `kind` before all else, since a misspelt one explains a stray `partner` or a missing table.
pub fn check_kinds(boundaries: &TableReader) -> Result<(), KeyError> {
    let mut kinds =
        boundaries.keys().into_iter().filter_map(|name| boundaries.table(name).ok()?.get(boundary_keys::KIND));
    kinds.try_for_each(|kind| kind.choice(&BOUNDARY_KINDS).map(drop))
}

fn condition(table: &TableReader, region: &Region, exact: Option<&Exact>) -> Result<Condition, KeyError> {
    table.allow(boundary_keys::ALL)?;
    let unpaired = || table.error(boundary_keys::PARTNER, "is missing", "Name the opposite side here.");
    let kind = table.require(boundary_keys::KIND)?.choice(&BOUNDARY_KINDS)?.ok_or_else(unpaired)?;
    let applies = [
        (boundary_keys::VELOCITY, !matches!(kind, ConditionKind::Symmetry)),
        (boundary_keys::TURBULENCE, matches!(kind, ConditionKind::Velocity)),
        (boundary_keys::PRESSURE, matches!(kind, ConditionKind::Outflow)),
        (boundary_keys::PARTNER, false),
    ];
    if let Some((key, _)) = applies.into_iter().find(|&(key, applies)| !applies && table.get(key).is_some()) {
        return Err(table.error(key, "does not apply to this kind of boundary", "Remove it, or change the kind."));
    }

    let velocity = table.optional(boundary_keys::VELOCITY, |entry| region.vector(entry))?;
    let velocity = velocity.or_else(|| Some(exact?.velocity.clone()));
    let pressure =
        table.optional(boundary_keys::PRESSURE, |entry| region.scalar(entry))?.or_else(|| exact?.pressure.clone());
    let missing =
        || table.error(boundary_keys::VELOCITY, "is missing", "Give velocity = [...] here, or under [exact].");
    Ok(match kind {
        ConditionKind::Wall => Condition::Wall(velocity.unwrap_or_else(|| region.zero_vector())),
        ConditionKind::Velocity => Condition::Velocity(velocity.ok_or_else(missing)?),
        ConditionKind::Outflow => Condition::Outflow(pressure.unwrap_or(Function::Constant(0.0))),
        ConditionKind::Symmetry => Condition::Symmetry,
    })
}

/// The synthetic turbulence of each inflow that has any.
fn turbulence(root: &TableReader, mesh: &Mesh) -> Result<Vec<InflowTurbulence>, KeyError> {
    let read = |boundary: usize, table: TableReader| {
        table.allow(turbulence_keys::ALL)?;
        let (region, entry) = (Region::boundary(mesh, boundary), table.require(turbulence_keys::INTENSITY)?);
        let steady = |entry: &ValueReader| match region.scalar(entry)? {
            Function::Uniform(_) | Function::Unsteady(_) => {
                Err(entry.error("cannot change with time", "Write it in x, y and z alone."))
            }
            function => Ok(function),
        };
        let intensity = match entry.list() {
            Ok(_) => entry.vector(mesh.dimension, steady)?,
            Err(_) => vec![steady(&entry)?; mesh.dimension],
        };
        let shear_stress = table.optional(turbulence_keys::SHEAR_STRESS, |entry| {
            let (entries, is_plane) = (entry.list()?, mesh.dimension == 2);
            if entries.len() != if is_plane { 1 } else { 3 } {
                let hint = if is_plane { "In 2D, give [uv]." } else { "Give [uv, vw, uw]." };
                return Err(entry.error("has the wrong number of entries", hint));
            }
            entries.iter().map(steady).collect()
        })?;
        Ok(InflowTurbulence {
            boundary,
            intensity,
            shear_stress: shear_stress.unwrap_or_default(),
            elongation: table.optional(turbulence_keys::ELONGATION, ValueReader::positive)?.unwrap_or(1.0),
            length: table.require(turbulence_keys::LENGTH)?.positive()?,
            seed: seed(root)?,
        })
    };
    let mut all = Vec::new();
    for (boundary, name) in mesh.boundaries.iter().enumerate() {
        let side = root.table("boundary")?.table(name)?;
        all.extend(side.optional(boundary_keys::TURBULENCE, |entry| read(boundary, entry.table()?))?);
    }
    Ok(all)
}

/// The `velocity` of each outflow that has one.
fn backflow(table: &TableReader, mesh: &Mesh, conditions: &[Condition]) -> Result<Vec<BackflowVelocity>, KeyError> {
    let mut all = Vec::new();
    for boundary in (0..conditions.len()).filter(|&boundary| matches!(conditions[boundary], Condition::Outflow(_))) {
        let read = |entry: &ValueReader| Region::boundary(mesh, boundary).vector(entry);
        let velocity = table.table(&mesh.boundaries[boundary])?.optional(boundary_keys::VELOCITY, read)?;
        all.extend(velocity.map(|velocity| BackflowVelocity { boundary, velocity }));
    }
    Ok(all)
}

/// Ω. In 2D it is one number, the rate about z.
fn rotation(table: &TableReader, dimension: usize) -> Result<[f64; 3], KeyError> {
    let read = |entry: &ValueReader| match (dimension, entry.list()) {
        (2, Ok(_)) => Err(entry.error("is a list, but a 2D frame turns only about z", "Give that rate as one number.")),
        (2, Err(_)) => Ok([0.0, 0.0, entry.number()?]),
        _ => entry.point(3, ValueReader::number),
    };
    Ok(table.optional(forcing_keys::ROTATION, read)?.unwrap_or_default())
}

fn forcing(table: &TableReader, mesh: &Mesh, interior: &Region) -> Result<ForcingSettings, KeyError> {
    table.allow(forcing_keys::ALL)?;
    if let Some(entry) = table.get(forcing_keys::BULK_VELOCITY) {
        let Some(period) = mesh.periods.first() else {
            let hint = "Make the mesh periodic, or drive the flow by forcing.body_force or a velocity boundary.";
            return Err(entry.error("needs a mesh that is periodic along the flow", hint));
        };
        if entry.list().is_err() {
            return Ok(ForcingSettings::BulkVelocity(scaled(entry.number()?, unit(period.shift))));
        }
        let given = entry.point(mesh.dimension, ValueReader::number)?;
        // A typed vector may be a little off the periods.
        let along = mesh.along_periods(given);
        if distance(along, given) > 1e-3 * norm(given) {
            let shifts: Vec<_> =
                mesh.periods.iter().map(|period| format!("{:.4?}", &period.shift[..mesh.dimension])).collect();
            let hint = format!("Give a vector along {}, or a number.", shifts.join(" and "));
            return Err(entry.error("points in a direction in which the mesh is not periodic", hint));
        }
        return Ok(ForcingSettings::BulkVelocity(along));
    }
    Ok(table
        .optional(forcing_keys::BODY_FORCE, |entry| interior.vector(entry))?
        .map_or(ForcingSettings::None, ForcingSettings::BodyForce))
}

/// The initial state, if the case gives one.
fn initial(
    root: &TableReader,
    mesh: &Mesh,
    interior: &Region,
    boundaries: &[Condition],
    forcing: &ForcingSettings,
    closure: &Model,
) -> Result<Option<Initial>, KeyError> {
    let table = root.table("initial")?;
    table.allow(initial_keys::ALL)?;
    if table.get(initial_keys::FROM).is_some() {
        return Ok(Some(Initial::Velocity(interior.zero_vector())));
    }
    if let Some(entry) = table.get(initial_keys::SPECTRUM) {
        // It is part of the set-up, which nothing interrupts.
        let longest = 10.0 * root.table("time")?.require(super::run::time_keys::END)?.positive()?;
        let duration = |entry: &ValueReader| {
            entry.number_that("from 0 to 10 times time.end", |time| (0.0..=longest).contains(&time))
        };
        let spin_up = table.optional(initial_keys::SPIN_UP, duration)?.unwrap_or(0.0);
        return Ok(Some(Initial::Spectrum { spectrum: spectra::initial(&entry, mesh)?, seed: seed(root)?, spin_up }));
    }
    if let Some(entry) = table.get(initial_keys::SPIN_UP) {
        return Err(
            entry.error("needs initial.spectrum", "Remove it. Other flows forget their start before statistics.start.")
        );
    }
    let Some(kind) = table.get(initial_keys::KIND) else {
        return table.optional(initial_keys::VELOCITY, |entry| interior.vector(entry).map(Initial::Velocity));
    };
    kind.choice(&INITIAL_KINDS)?;
    let driven = match forcing {
        ForcingSettings::None => false,
        ForcingSettings::BulkVelocity(velocity) => *velocity != [0.0; 3],
        ForcingSettings::BodyForce(force) => !force.iter().all(Function::is_zero),
    };
    let moves = |side: &Condition| matches!(side, Condition::Wall(given) if !given.iter().all(Function::is_zero));
    let needs = [
        (interior.dimension == 3 || closure.is_reynolds_averaged(), "a 3D mesh"),
        (boundaries.iter().any(|side| matches!(side, Condition::Wall(_))), "a wall"),
        (driven || boundaries.iter().any(moves), "a [forcing] that is not zero, or a moving wall"),
    ];
    if let Some((_, need)) = needs.into_iter().find(|(met, _)| !met) {
        let hint = format!("Give the case {need}, or start from initial.velocity.");
        return Err(kind.error(format!("= \"turbulent\" needs {need}"), hint));
    }
    Ok(Some(if closure.is_reynolds_averaged() {
        Initial::MeanProfile
    } else {
        Initial::Turbulent { seed: seed(root)? }
    }))
}
