//! `[fluid]`, `[exact]`, `[boundary]`, `[forcing]` and `[initial]`.

use toml_edit::Key;

use super::region::Region;
use super::{periodic, run, scalars, spectra};
use crate::case::error::{KeyError, suggest};
use crate::case::reader::{TableReader, ValueReader};
use crate::closure::Model;
use crate::dg::Function;
use crate::flow::{Condition, Exact, ForcingSettings, InflowTurbulence, Initial, Settings, TimeSettings};
use crate::mesh::Mesh;

pub fn read(root: &TableReader, mesh: &Mesh, degree: usize, closure: &Model) -> Result<Settings, KeyError> {
    let fluid = root.table("fluid")?;
    fluid.allow(&["viscosity"])?;
    let viscosity = fluid.require("viscosity", "1e-3")?.positive()?;

    let interior = Region::interior(mesh);
    let exact = root.optional("exact", |entry| exact(&entry.table()?, &interior))?;
    let boundaries = boundaries(&root.table("boundary")?, mesh, exact.as_ref())?;
    let turbulence = turbulence(root, mesh)?;
    let scalars = scalars::read(root, mesh, &boundaries)?;
    let forcing = forcing(&root.table("forcing")?, mesh, &interior)?;
    let initial = match initial(root, mesh, &interior, &boundaries, &forcing, closure)? {
        Some(initial) => initial,
        None if exact.is_some() => Initial::Exact,
        None => Initial::Velocity(interior.rest()),
    };
    let (time, solver) = (
        TimeSettings {
            output_times: spectra::times(root, mesh)?,
            ..run::stepping(&root.table("time")?, degree, closure)?
        },
        run::solver(&root.table("solver")?, exact.is_some(), closure)?,
    );
    Ok(Settings { viscosity, boundaries, turbulence, scalars, forcing, initial, exact, time, solver, estimates: None })
}

/// The seed of every random number in the run.
pub fn seed(root: &TableReader) -> Result<u64, KeyError> {
    Ok(root.table("initial")?.optional("seed", |entry| entry.whole(0..=u64::MAX))?.unwrap_or(1))
}

fn exact(table: &TableReader, interior: &Region) -> Result<Exact, KeyError> {
    table.allow(&["velocity", "pressure"])?;
    let velocity = interior.vector(&table.require("velocity", "[\"1 - y^2\", 0]")?)?;
    Ok(Exact { velocity, pressure: table.optional("pressure", |entry| interior.scalar(entry))? })
}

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
        let hint = format!("Add [boundary.{key}] with kind = {kinds}. It lies near {}.", region.place());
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

/// A periodic side has no condition.
const KINDS: [(&str, Option<ConditionKind>); 5] = [
    ("wall", Some(ConditionKind::Wall)),
    ("velocity", Some(ConditionKind::Velocity)),
    ("outflow", Some(ConditionKind::Outflow)),
    ("symmetry", Some(ConditionKind::Symmetry)),
    ("periodic", None),
];

/// A misspelt kind comes first, since it explains a stray `partner` or a side with no table.
pub fn check_kinds(boundaries: &TableReader) -> Result<(), KeyError> {
    let mut kinds = boundaries.keys().into_iter().filter_map(|name| boundaries.table(name).ok()?.get("kind"));
    kinds.try_for_each(|kind| kind.choice(&KINDS).map(drop))
}

fn condition(table: &TableReader, region: &Region, exact: Option<&Exact>) -> Result<Condition, KeyError> {
    table.allow(&["kind", "velocity", "turbulence", "pressure", "partner", "scalar"])?;
    let unpaired = || table.error("partner", "is missing", "Name the opposite side here.");
    let kind = table.require("kind", "\"wall\"")?.choice(&KINDS)?.ok_or_else(unpaired)?;
    let applies = [
        ("velocity", matches!(kind, ConditionKind::Wall | ConditionKind::Velocity)),
        ("turbulence", matches!(kind, ConditionKind::Velocity)),
        ("pressure", matches!(kind, ConditionKind::Outflow)),
        ("partner", false),
    ];
    if let Some((key, _)) = applies.into_iter().find(|&(key, applies)| !applies && table.get(key).is_some()) {
        return Err(table.error(key, "does not apply to this kind of boundary", "Remove it, or change the kind."));
    }

    let velocity = table.optional("velocity", |entry| region.vector(entry))?;
    let velocity = velocity.or_else(|| Some(exact?.velocity.clone()));
    let pressure = table.optional("pressure", |entry| region.scalar(entry))?.or_else(|| exact?.pressure.clone());
    let missing = || table.error("velocity", "is missing", "Give velocity = [...] here, or under [exact].");
    Ok(match kind {
        ConditionKind::Wall => Condition::Wall(velocity.unwrap_or_else(|| region.rest())),
        ConditionKind::Velocity => Condition::Velocity(velocity.ok_or_else(missing)?),
        ConditionKind::Outflow => Condition::Outflow(pressure.unwrap_or(Function::Constant(0.0))),
        ConditionKind::Symmetry => Condition::Symmetry,
    })
}

fn turbulence(root: &TableReader, mesh: &Mesh) -> Result<Vec<InflowTurbulence>, KeyError> {
    let read = |boundary: usize, table: TableReader| {
        table.allow(&["intensity", "length"])?;
        let (region, entry) = (Region::boundary(mesh, boundary), table.require("intensity", "0.05")?);
        let steady = |entry: &ValueReader| match region.scalar(entry)? {
            Function::Unsteady(_) => Err(entry.error("cannot change with time", "Write it in x, y and z alone.")),
            function => Ok(function),
        };
        let intensity = match entry.list() {
            Ok(_) => entry.vector(mesh.dimension, steady)?,
            Err(_) => vec![steady(&entry)?; mesh.dimension],
        };
        Ok(InflowTurbulence {
            boundary,
            intensity,
            length: table.require("length", "0.5")?.positive()?,
            seed: seed(root)?,
        })
    };
    let mut all = Vec::new();
    for (boundary, name) in mesh.boundaries.iter().enumerate() {
        let side = root.table("boundary")?.table(name)?;
        all.extend(side.optional("turbulence", |entry| read(boundary, entry.table()?))?);
    }
    Ok(all)
}

fn forcing(table: &TableReader, mesh: &Mesh, interior: &Region) -> Result<ForcingSettings, KeyError> {
    table.allow(&["bulk_velocity", "body_force"])?;
    table.exclude("bulk_velocity", "body_force")?;
    if let Some(entry) = table.get("bulk_velocity") {
        if mesh.periods.iter().all(|period| period.shift[0] == 0.0) {
            let hint = "Add \"x\" to mesh.periodic, or drive the flow by forcing.body_force or a velocity boundary.";
            return Err(entry.error("needs a mesh that is periodic in x", hint));
        }
        return Ok(ForcingSettings::BulkVelocity(entry.number()?));
    }
    Ok(table
        .optional("body_force", |entry| interior.vector(entry))?
        .map_or(ForcingSettings::None, ForcingSettings::BodyForce))
}

/// The initial state, if the case gives one.
fn initial(
    root: &TableReader,
    mesh: &Mesh,
    interior: &Region,
    sides: &[Condition],
    forcing: &ForcingSettings,
    closure: &Model,
) -> Result<Option<Initial>, KeyError> {
    let table = root.table("initial")?;
    table.allow(&["kind", "velocity", "spectrum", "from", "seed"])?;
    table.exclude("kind", "from")?;
    table.exclude("velocity", "from")?;
    table.exclude("spectrum", "from")?;
    if table.get("from").is_some() {
        return Ok(Some(Initial::Velocity(interior.rest())));
    }
    table.exclude("kind", "velocity")?;
    if let Some(entry) = table.get("spectrum") {
        ["kind", "velocity"].into_iter().try_for_each(|other| table.exclude(other, "spectrum"))?;
        return Ok(Some(Initial::Spectrum { spectrum: spectra::initial(&entry, mesh)?, seed: seed(root)? }));
    }
    let Some(kind) = table.get("kind") else {
        return table.optional("velocity", |entry| interior.vector(entry).map(Initial::Velocity));
    };
    kind.choice(&[("turbulent", ())])?;
    let driven = match forcing {
        ForcingSettings::None => false,
        ForcingSettings::BulkVelocity(velocity) => *velocity != 0.0,
        ForcingSettings::BodyForce(force) => !force.iter().all(Function::is_zero),
    };
    let needs = [
        (interior.dimension == 3 || closure.is_reynolds_averaged(), "a 3D mesh"),
        (sides.iter().any(|side| matches!(side, Condition::Wall(_))), "a wall"),
        (driven, "a [forcing] that is not zero"),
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
