//! `[scalar.NAME]` and `boundary.B.scalar.NAME`.

use super::region::Region;
use crate::case::error::{KeyError, suggest};
use crate::case::key::declare_keys;
use crate::case::reader::{TableReader, ValueReader};
use crate::dg::Function;
use crate::flow::{Condition, ScalarCondition, ScalarSettings};
use crate::mesh::Mesh;

declare_keys! {
    pub mod scalar_keys {
        DIFFUSIVITY("diffusivity", Number, "Molecular diffusivity").example("1e-3");
        INITIAL("initial", Number, "The field at the start");
        SOURCE("source", Number, "A field of gain in unit time");
        BUOYANCY("buoyancy", NUMBERS, "The acceleration by one unit of the scalar");
        TURBULENT_PRANDTL("turbulent_prandtl", Number, "The eddy viscosity over the eddy diffusivity");
    }
}

declare_keys! {
    pub mod condition_keys {
        VALUE("value", Number, "A given value").alternative();
        FLUX("flux", Number, "A given flux into the fluid").alternative();
    }
}

/// The names of the output arrays and columns beside which a scalar is written, and which it therefore cannot have.
const RESERVED_NAMES: [&str; 10] =
    ["velocity", "pressure", "eddy_viscosity", "time", "probe", "u", "v", "w", "p", "wave_number"];
const DEFAULT_TURBULENT_PRANDTL: f64 = 0.85;

pub fn read(root: &TableReader, mesh: &Mesh, conditions: &[Condition]) -> Result<Vec<ScalarSettings>, KeyError> {
    let (all, interior) = (root.table("scalar")?, Region::interior(mesh));
    let names = all.keys();
    let sides = mesh.boundaries.iter().map(|name| root.table("boundary")?.table(name)?.table("scalar"));
    let sides: Vec<TableReader> = sides.collect::<Result<_, _>>()?;
    for side in &sides {
        if let Some(name) = side.keys().into_iter().find(|name| !names.contains(name)) {
            let hint =
                if names.is_empty() { format!("Define it under [scalar.{name}].") } else { suggest(name, &names) };
            return Err(side.error(name, "is not a scalar of this case", hint));
        }
    }
    let scalar = |&name: &&str| {
        if all.table(name).is_err() {
            return Err(all.error(name, "must be a table", "Give the scalar a name, as in [scalar.temperature]."));
        } else if RESERVED_NAMES.contains(&name) || name.trim().is_empty() || name.contains(char::is_control) {
            return Err(all.error(name, "cannot be the name of a scalar in the output", "Choose another name."));
        }
        let table = all.table(name)?;
        table.allow(scalar_keys::ALL)?;
        let field = |key| Ok(table.optional(key, |entry| interior.scalar(entry))?.unwrap_or(Function::Constant(0.0)));
        let initial = field(scalar_keys::INITIAL)?;
        let boundary = |(index, (side, kind)): (usize, (&TableReader, &Condition))| {
            let given = side.optional(name, |entry| condition(entry, &Region::boundary(mesh, index)))?;
            Ok(given.unwrap_or_else(|| match kind {
                Condition::Velocity(_) => ScalarCondition::Value(initial.clone()),
                _ => ScalarCondition::Flux(Function::Constant(0.0)),
            }))
        };
        Ok(ScalarSettings {
            name: name.to_owned(),
            diffusivity: table.require(scalar_keys::DIFFUSIVITY)?.positive()?,
            turbulent_prandtl: table
                .optional(scalar_keys::TURBULENT_PRANDTL, ValueReader::positive)?
                .unwrap_or(DEFAULT_TURBULENT_PRANDTL),
            source: field(scalar_keys::SOURCE)?,
            buoyancy: table
                .optional(scalar_keys::BUOYANCY, |entry| entry.point(mesh.dimension, ValueReader::number))?
                .unwrap_or_default(),
            boundaries: sides.iter().zip(conditions).enumerate().map(boundary).collect::<Result<_, _>>()?,
            earlier: None,
            initial,
        })
    };
    names.iter().map(scalar).collect()
}

fn condition(entry: &ValueReader, region: &Region) -> Result<ScalarCondition, KeyError> {
    let unclear = || entry.error("needs a value or a flux", "Write { value = 1 }, or { flux = 0.1 } into the fluid.");
    let table = entry.table().map_err(|_| unclear())?;
    table.allow(condition_keys::ALL)?;
    let value = table.optional(condition_keys::VALUE, |entry| region.scalar(entry).map(ScalarCondition::Value))?;
    value
        .or(table.optional(condition_keys::FLUX, |entry| region.scalar(entry).map(ScalarCondition::Flux))?)
        .ok_or_else(unclear)
}
