//! `[reference]` and `[[reference.at]]`.

use std::collections::BTreeMap;

use super::curves;
use crate::case::Reference;
use crate::case::constants::Constants;
use crate::case::error::{KeyError, suggest};
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::Mesh;

pub const RESULTS: &[&str] = &[
    "re_tau",
    "bulk_velocity_plus",
    "centre_velocity_plus",
    "centre_less_bulk_plus",
    "skin_friction",
    "separation",
    "reattachment",
    "secondary_flow",
    "drag",
    "lift",
    "largest_drag",
    "largest_lift",
    "wall_stress_rms",
    "nusselt",
    "nusselt_hot",
    "nusselt_cold",
    "centre_scalar_plus",
    "transfer_coefficient_plus",
    "growth_rate",
    "peak_dissipation",
    "spectrum_error",
    "line_spectrum_error",
    "kinetic_energy",
    "velocity_error",
    "pressure_error",
    "largest_u_plus_error",
    "u_rms_error",
    "v_rms_error",
    "w_rms_error",
    "station_u_error",
    "cf_error",
];

/// The relative difference within which a constant matches, so that 2857 stands for 1/3.5e-4.
const TOLERANCE: f64 = 1e-4;

/// The values of the first `at` entry whose constants match, and the plain values, which take precedence.
pub fn read(table: &TableReader, constants: &Constants, mesh: &Mesh) -> Result<Reference, KeyError> {
    let mut reference = values(table, &["at", "spectra"], mesh)?;
    let mut matching = None;
    for entry in table.optional("at", ValueReader::list)?.unwrap_or_default() {
        let table = entry.table()?;
        let values = values(&table, &["constants"], mesh)?;
        if matches(&table.require("constants", "{ re_bulk = 2857 }")?.table()?, constants)? {
            matching.get_or_insert(values);
        }
    }
    if let Some(mut matching) = matching {
        matching.values.append(&mut reference.values);
        matching.curves.curves.append(&mut reference.curves.curves);
        reference = Reference { source: matching.source.or(reference.source), ..matching };
    }
    Ok(if reference.values.is_empty() && reference.curves.curves.is_empty() { Reference::default() } else { reference })
}

/// The results, the curves and the source in a table that may also hold the keys `others`.
fn values(table: &TableReader, others: &[&str], mesh: &Mesh) -> Result<Reference, KeyError> {
    table.allow(&[RESULTS, &["source", "profiles", "stations", "wall"], others].concat())?;
    let source = table.optional("source", ValueReader::text)?.map(str::to_owned);
    let mut reference = Reference { source, values: BTreeMap::new(), curves: curves::read(table, mesh)? };
    for &name in RESULTS {
        reference.values.extend(table.optional(name, ValueReader::number)?.map(|value| (name.to_owned(), value)));
    }
    Ok(reference)
}

fn matches(wanted: &TableReader, constants: &Constants) -> Result<bool, KeyError> {
    let mut all = true;
    for name in wanted.keys() {
        let hint = || suggest(name, &constants.names().collect::<Vec<_>>());
        let actual = constants.get(name).ok_or_else(|| wanted.error(name, "is not a constant of this case", hint()))?;
        let value = wanted.require(name, "1")?.number()?;
        all &= (actual - value).abs() <= TOLERANCE * value.abs();
    }
    Ok(all)
}
