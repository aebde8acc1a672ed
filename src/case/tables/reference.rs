//! `[reference]` and `[[reference.at]]`: the published values that a run is compared with.

use std::collections::BTreeMap;

use super::{curves, spectra};
use crate::case::Reference;
use crate::case::constants::Constants;
use crate::case::error::{KeyError, suggest};
use crate::case::key::{Key, ValueType, declare_keys};
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::Mesh;

declare_keys! {
    pub mod shared_keys {
        SOURCE("source", Text, "The citation");
    }
}

declare_keys! {
    pub mod reference_keys {
        AT("at", List(&AT_ENTRY), "Values that hold only for some constants");
        SPECTRA("spectra", List(&Table(spectra::keys::ALL)), "Measured spectra");
    }
}

declare_keys! {
    pub mod at_keys {
        CONSTANTS("constants", Named(&Number), "The values that must match").example("{ re_bulk = 2857 }");
    }
}

/// The type of `[reference]`, and that of each `[[reference.at]]`.
pub const REFERENCE: ValueType =
    ValueType::Merged(&[RESULTS, shared_keys::ALL, reference_keys::ALL, curves::keys::ALL]);
const AT_ENTRY: ValueType = ValueType::Merged(&[RESULTS, shared_keys::ALL, at_keys::ALL, curves::keys::ALL]);

const fn result(name: &'static str) -> Key {
    Key::new(name, ValueType::Number, "The published value of this result")
}

/// The results of a run for which a case may give a published value.
const RESULTS: &[Key] = &[
    result("re_tau"),
    result("bulk_velocity_plus"),
    result("centre_velocity_plus"),
    result("centre_less_bulk_plus"),
    result("skin_friction"),
    result("lower_wall_stress_plus"),
    result("upper_wall_stress_plus"),
    result("inner_wall_stress_plus"),
    result("outer_wall_stress_plus"),
    result("separation"),
    result("reattachment"),
    result("secondary_flow"),
    result("drag"),
    result("lift"),
    result("largest_drag"),
    result("largest_lift"),
    result("wall_stress_rms"),
    result("peak_wall_stress"),
    result("peak_phase"),
    result("nusselt"),
    result("nusselt_hot"),
    result("nusselt_cold"),
    result("centre_scalar_plus"),
    result("transfer_coefficient_plus"),
    result("growth_rate"),
    result("peak_dissipation"),
    result("spectrum_error"),
    result("line_spectrum_error"),
    result("filtered_spectrum_error"),
    result("kinetic_energy"),
    result("velocity_error"),
    result("pressure_error"),
    result("largest_u_plus_error"),
    result("u_rms_error"),
    result("v_rms_error"),
    result("w_rms_error"),
    result("station_u_error"),
    result("phase_u_error"),
    result("cf_error"),
    result("layer_cf_error"),
    result("shape_factor_error"),
];

/// The relative difference within which a constant matches, so that 2857 stands for 1/3.5e-4.
const TOLERANCE: f64 = 1e-4;

/// The values of the first `at` entry whose constants match, and those directly under `[reference]`, which take
/// precedence.
pub fn read(table: &TableReader, constants: &Constants, mesh: &Mesh) -> Result<Reference, KeyError> {
    let mut reference = values(table, REFERENCE, mesh)?;
    let mut matching = None;
    for entry in table.optional(reference_keys::AT, ValueReader::list)?.unwrap_or_default() {
        let table = entry.table()?;
        let values = values(&table, AT_ENTRY, mesh)?;
        if matches(&table.require(at_keys::CONSTANTS)?.table()?, constants)? {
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

/// The results, the curves and the source in a table of the type `declared`.
fn values(table: &TableReader, declared: ValueType, mesh: &Mesh) -> Result<Reference, KeyError> {
    table.allow(&declared.keys())?;
    let source = table.optional(shared_keys::SOURCE, ValueReader::text)?.map(str::to_owned);
    let mut reference = Reference { source, values: BTreeMap::new(), curves: curves::read(table, mesh)? };
    for &Key { name, .. } in RESULTS {
        reference.values.extend(table.optional(name, ValueReader::number)?.map(|value| (name.to_owned(), value)));
    }
    Ok(reference)
}

/// Whether each constant in the table `required` has that value in the case.
fn matches(required: &TableReader, constants: &Constants) -> Result<bool, KeyError> {
    let mut all = true;
    for name in required.keys() {
        let hint = || suggest(name, &constants.names().collect::<Vec<_>>());
        let actual =
            constants.get(name).ok_or_else(|| required.error(name, "is not a constant of this case", hint()))?;
        let value = required.require_named(name, "1")?.number()?;
        all &= (actual - value).abs() <= TOLERANCE * value.abs();
    }
    Ok(all)
}
