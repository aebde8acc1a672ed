//! `[scalar.NAME]` and `boundary.B.scalar.NAME`.

use super::region::Region;
use crate::case::error::{KeyError, suggest};
use crate::case::reader::{TableReader, ValueReader};
use crate::dg::Function;
use crate::flow::{Condition, ScalarCondition, ScalarSettings};
use crate::mesh::Mesh;

/// The arrays and columns beside which a scalar is written.
const TAKEN: [&str; 10] =
    ["velocity", "pressure", "eddy_viscosity", "time", "probe", "u", "v", "w", "p", "wave_number"];
const TURBULENT_PRANDTL: f64 = 0.85;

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
        } else if TAKEN.contains(&name) || name.trim().is_empty() || name.contains(char::is_control) {
            return Err(all.error(name, "cannot be the name of a scalar in the output", "Choose another name."));
        }
        let table = all.table(name)?;
        table.allow(&["diffusivity", "initial", "source", "buoyancy", "turbulent_prandtl"])?;
        let field = |key| Ok(table.optional(key, |entry| interior.scalar(entry))?.unwrap_or(Function::Constant(0.0)));
        let initial = field("initial")?;
        let boundary = |(index, (side, kind)): (usize, (&TableReader, &Condition))| {
            let given = side.optional(name, |entry| condition(entry, &Region::boundary(mesh, index)))?;
            Ok(given.unwrap_or_else(|| match kind {
                Condition::Velocity(_) => ScalarCondition::Value(initial.clone()),
                _ => ScalarCondition::Flux(Function::Constant(0.0)),
            }))
        };
        Ok(ScalarSettings {
            name: name.to_owned(),
            diffusivity: table.require("diffusivity", "1e-3")?.positive()?,
            turbulent_prandtl: table.optional("turbulent_prandtl", ValueReader::positive)?.unwrap_or(TURBULENT_PRANDTL),
            source: field("source")?,
            buoyancy: table
                .optional("buoyancy", |entry| entry.point(mesh.dimension, ValueReader::number))?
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
    table.allow(&["value", "flux"])?;
    table.exclude("value", "flux")?;
    let value = table.optional("value", |entry| region.scalar(entry).map(ScalarCondition::Value))?;
    value.or(table.optional("flux", |entry| region.scalar(entry).map(ScalarCondition::Flux))?).ok_or_else(unclear)
}
