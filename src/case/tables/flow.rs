//! `[fluid]`, `[exact]`, `[boundary]`, `[forcing]` and `[initial]`.

use toml_edit::Key;

use super::region::Region;
use super::{periodic, run, scalars, spectra};
use crate::case::error::{Fault, suggest};
use crate::case::reader::{Entry, Table};
use crate::closure::Model;
use crate::dg::Function;
use crate::flow::{Condition, Exact, Forcing, Initial, Settings, Stepping, Turbulence};
use crate::mesh::Mesh;

pub fn read(root: &Table, mesh: &Mesh, degree: usize, closure: &Model) -> Result<Settings, Fault> {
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
        Stepping { landings: spectra::times(root, mesh)?, ..run::stepping(&root.table("time")?, degree, closure)? },
        run::solver(&root.table("solver")?, exact.is_some(), closure)?,
    );
    Ok(Settings { viscosity, boundaries, turbulence, scalars, forcing, initial, exact, time, solver, estimates: None })
}

/// The seed of every random number in the run.
pub fn seed(root: &Table) -> Result<u64, Fault> {
    Ok(root.table("initial")?.optional("seed", |entry| entry.whole(0..=u64::MAX))?.unwrap_or(1))
}

fn exact(table: &Table, interior: &Region) -> Result<Exact, Fault> {
    table.allow(&["velocity", "pressure"])?;
    let velocity = interior.vector(&table.require("velocity", "[\"1 - y^2\", 0]")?)?;
    Ok(Exact { velocity, pressure: table.optional("pressure", |entry| interior.scalar(entry))? })
}

fn boundaries(table: &Table, mesh: &Mesh, exact: Option<&Exact>) -> Result<Vec<Condition>, Fault> {
    let names: Vec<_> = mesh.boundaries.iter().map(String::as_str).collect();
    if let Some(name) =
        table.keys().into_iter().find(|name| !names.contains(name) && !periodic::is_declared(table, name))
    {
        return Err(table.fault(name, "is not a boundary of the mesh", suggest(name, &names)));
    }
    let read = |(index, name): (usize, &str)| {
        let (region, key) = (Region::boundary(mesh, index), Key::new(name));
        let kinds = "\"wall\", \"velocity\", \"outflow\", \"symmetry\" or \"periodic\"";
        let cure = format!("Add [boundary.{key}] with kind = {kinds}. It lies near {}.", region.place());
        let entry = table.get(name).ok_or_else(|| table.fault(name, "has no condition", cure))?;
        condition(&entry.table()?, &region, exact)
    };
    names.into_iter().enumerate().map(read).collect()
}

#[derive(Clone, Copy)]
enum Kind {
    Wall,
    Velocity,
    Outflow,
    Symmetry,
}

/// A periodic side has no condition.
const KINDS: [(&str, Option<Kind>); 5] = [
    ("wall", Some(Kind::Wall)),
    ("velocity", Some(Kind::Velocity)),
    ("outflow", Some(Kind::Outflow)),
    ("symmetry", Some(Kind::Symmetry)),
    ("periodic", None),
];

/// A misspelt kind comes first, since it explains a stray `partner` or a side with no table.
pub fn check_kinds(boundaries: &Table) -> Result<(), Fault> {
    let mut kinds = boundaries.keys().into_iter().filter_map(|name| boundaries.table(name).ok()?.get("kind"));
    kinds.try_for_each(|kind| kind.choice(&KINDS).map(drop))
}

fn condition(table: &Table, region: &Region, exact: Option<&Exact>) -> Result<Condition, Fault> {
    table.allow(&["kind", "velocity", "turbulence", "pressure", "partner", "scalar"])?;
    let unpaired = || table.fault("partner", "is missing", "Name the opposite side here.");
    let kind = table.require("kind", "\"wall\"")?.choice(&KINDS)?.ok_or_else(unpaired)?;
    let applies = [
        ("velocity", matches!(kind, Kind::Wall | Kind::Velocity)),
        ("turbulence", matches!(kind, Kind::Velocity)),
        ("pressure", matches!(kind, Kind::Outflow)),
        ("partner", false),
    ];
    if let Some((key, _)) = applies.into_iter().find(|&(key, applies)| !applies && table.get(key).is_some()) {
        return Err(table.fault(key, "does not apply to this kind of boundary", "Remove it, or change the kind."));
    }

    let velocity = table.optional("velocity", |entry| region.vector(entry))?;
    let velocity = velocity.or_else(|| Some(exact?.velocity.clone()));
    let pressure = table.optional("pressure", |entry| region.scalar(entry))?.or_else(|| exact?.pressure.clone());
    let missing = || table.fault("velocity", "is missing", "Give velocity = [...] here, or under [exact].");
    Ok(match kind {
        Kind::Wall => Condition::Wall(velocity.unwrap_or_else(|| region.rest())),
        Kind::Velocity => Condition::Velocity(velocity.ok_or_else(missing)?),
        Kind::Outflow => Condition::Outflow(pressure.unwrap_or(Function::Constant(0.0))),
        Kind::Symmetry => Condition::Symmetry,
    })
}

fn turbulence(root: &Table, mesh: &Mesh) -> Result<Vec<Turbulence>, Fault> {
    let read = |boundary: usize, table: Table| {
        table.allow(&["intensity", "length"])?;
        let (region, entry) = (Region::boundary(mesh, boundary), table.require("intensity", "0.05")?);
        let steady = |entry: &Entry| match region.scalar(entry)? {
            Function::Unsteady(_) => Err(entry.fault("cannot change with time", "Write it in x, y and z alone.")),
            function => Ok(function),
        };
        let intensity = match entry.list() {
            Ok(_) => entry.vector(mesh.dimension, steady)?,
            Err(_) => vec![steady(&entry)?; mesh.dimension],
        };
        Ok(Turbulence { boundary, intensity, length: table.require("length", "0.5")?.positive()?, seed: seed(root)? })
    };
    let mut all = Vec::new();
    for (boundary, name) in mesh.boundaries.iter().enumerate() {
        let side = root.table("boundary")?.table(name)?;
        all.extend(side.optional("turbulence", |entry| read(boundary, entry.table()?))?);
    }
    Ok(all)
}

fn forcing(table: &Table, mesh: &Mesh, interior: &Region) -> Result<Forcing, Fault> {
    table.allow(&["bulk_velocity", "body_force"])?;
    table.exclude("bulk_velocity", "body_force")?;
    if let Some(entry) = table.get("bulk_velocity") {
        if mesh.periods.iter().all(|period| period.shift[0] == 0.0) {
            let cure = "Add \"x\" to mesh.periodic, or drive the flow by forcing.body_force or a velocity boundary.";
            return Err(entry.fault("needs a mesh that is periodic in x", cure));
        }
        return Ok(Forcing::BulkVelocity(entry.number()?));
    }
    Ok(table.optional("body_force", |entry| interior.vector(entry))?.map_or(Forcing::None, Forcing::BodyForce))
}

/// The initial state, if the case gives one.
fn initial(
    root: &Table,
    mesh: &Mesh,
    interior: &Region,
    sides: &[Condition],
    forcing: &Forcing,
    closure: &Model,
) -> Result<Option<Initial>, Fault> {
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
        Forcing::None => false,
        Forcing::BulkVelocity(velocity) => *velocity != 0.0,
        Forcing::BodyForce(force) => !force.iter().all(Function::is_zero),
    };
    let needs = [
        (interior.dimension == 3 || closure.is_reynolds_averaged(), "a 3D mesh"),
        (sides.iter().any(|side| matches!(side, Condition::Wall(_))), "a wall"),
        (driven, "a [forcing] that is not zero"),
    ];
    if let Some((_, need)) = needs.into_iter().find(|(met, _)| !met) {
        let cure = format!("Give the case {need}, or start from initial.velocity.");
        return Err(kind.fault(format!("= \"turbulent\" needs {need}"), cure));
    }
    Ok(Some(if closure.is_reynolds_averaged() {
        Initial::MeanProfile
    } else {
        Initial::Turbulent { seed: seed(root)? }
    }))
}
