//! The published curves under `[reference]`: `profiles`, `stations`, `phases`, `wall` and `layer`.

use super::forces::boundary_index;
use crate::case::error::KeyError;
use crate::case::key::{Key, declare_keys};
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::Mesh;
use crate::report::Dataset;

declare_keys! {
    pub mod keys {
        PROFILES("profiles", Table(profile_keys::ALL), "A fully developed flow's published profiles, in wall units");
        STATIONS("stations", List(&Table(station_keys::ALL)), "Published profiles at stations x");
        PHASES("phases", List(&Table(phase_keys::ALL)), "Published profiles at phases of a period");
        WALL("wall", Table(wall_keys::ALL), "The published friction along a wall");
        LAYER("layer", Table(layer_keys::ALL), "A boundary layer's published friction and shape factor");
    }
}

declare_keys! {
    pub mod profile_keys {
        Y_PLUS("y_plus", NUMBERS, "Distances from the wall, ascending").example("[5, 30, 100]");
        U_PLUS("u_plus", NUMBERS, "The mean velocity at each y_plus");
        U_RMS_PLUS("u_rms_plus", NUMBERS, "The r.m.s. of u at each y_plus");
        V_RMS_PLUS("v_rms_plus", NUMBERS, "The r.m.s. of v at each y_plus");
        W_RMS_PLUS("w_rms_plus", NUMBERS, "The r.m.s. of w at each y_plus");
    }
}

declare_keys! {
    pub mod station_keys {
        X("x", Number, "The station").example("2");
        Y("y", NUMBERS, "Heights, ascending").example("[0.1, 1, 3]");
        U("u", NUMBERS, "The mean velocity at each y").example("[-0.2, 0.7, 0.6]");
    }
}

declare_keys! {
    pub mod wall_keys {
        BOUNDARY("boundary", Name, "The wall").example("\"ymin\"");
        X("x", NUMBERS, "Positions, ascending").example("[0, 4.5, 9]");
        CF("cf", NUMBERS, "The skin friction at each x").example("[0, -0.002, 0.03]");
    }
}

declare_keys! {
    pub mod phase_keys {
        PHASE("phase", Number, "The phase, in degrees").example("90");
        Y("y", NUMBERS, "Distances along the first profile line, ascending").example("[0.1, 1, 3]");
        U("u", NUMBERS, "The mean velocity at each y").example("[-0.2, 0.7, 0.6]");
    }
}

declare_keys! {
    pub mod layer_keys {
        RE_THETA("re_theta", NUMBERS, "Reynolds numbers of the momentum thickness, ascending").example("[2000, 4000]");
        CF("cf", NUMBERS, "The skin friction at each re_theta");
        SHAPE_FACTOR("shape_factor", NUMBERS, "The displacement over the momentum thickness at each re_theta");
    }
}

/// The curves in `[reference]` or in one `[[reference.at]]`, under the names that a run's own curves have.
pub fn read(table: &TableReader, mesh: &Mesh) -> Result<Dataset, KeyError> {
    let mut curves = Dataset::published("reference");
    table.optional(keys::PROFILES, |entry| add_channel_profiles(&entry.table()?, &mut curves))?;
    for (list, quantity, keys) in
        [(keys::STATIONS, "station u", station_keys::ALL), (keys::PHASES, "phase u", phase_keys::ALL)]
    {
        for profile in table.optional(list, ValueReader::list)?.unwrap_or_default() {
            add_profile(&profile.table()?, keys, quantity, &mut curves)?;
        }
    }
    table.optional(keys::WALL, |entry| add_wall(&entry.table()?, mesh, &mut curves))?;
    table.optional(keys::LAYER, |entry| add_layer(&entry.table()?, &mut curves))?;
    Ok(curves)
}

fn add_channel_profiles(table: &TableReader, curves: &mut Dataset) -> Result<(), KeyError> {
    table.allow(profile_keys::ALL)?;
    let y_plus = abscissae(&table.require(profile_keys::Y_PLUS)?, ValueReader::not_negative)?;
    if let Some(entry) = table.get(profile_keys::U_PLUS) {
        curves.add_sorted("u_plus", "", &y_plus, &ordinates(&entry, &y_plus, ValueReader::number)?);
    }
    for (key, variance) in [
        (profile_keys::U_RMS_PLUS, "uu_plus"),
        (profile_keys::V_RMS_PLUS, "vv_plus"),
        (profile_keys::W_RMS_PLUS, "ww_plus"),
    ] {
        let Some(entry) = table.get(key) else { continue };
        let squares = ordinates(&entry, &y_plus, |rms| Ok(rms.not_negative()?.powi(2)))?;
        curves.add_sorted(variance, "", &y_plus, &squares);
    }
    Ok(())
}

/// The `keys` are the place or the phase of the profile, its y and its u.
fn add_profile(
    table: &TableReader,
    keys: &'static [Key],
    quantity: &str,
    curves: &mut Dataset,
) -> Result<(), KeyError> {
    table.allow(keys)?;
    let entry = table.require(keys[0])?;
    let place = Dataset::rounded(entry.number()?);
    if curves.parts(quantity).any(|(earlier, _)| *earlier == place.to_string()) {
        return Err(entry.error("is that of an earlier profile", "Give each station or phase once."));
    }
    let y = abscissae(&table.require(keys[1])?, ValueReader::number)?;
    let u = ordinates(&table.require(keys[2])?, &y, ValueReader::number)?;
    curves.add_profiles(quantity, [&vec![place; y.len()], &y, &u]);
    Ok(())
}

fn add_layer(table: &TableReader, curves: &mut Dataset) -> Result<(), KeyError> {
    table.allow(layer_keys::ALL)?;
    let re_theta = abscissae(&table.require(layer_keys::RE_THETA)?, ValueReader::positive)?;
    for key in [layer_keys::CF, layer_keys::SHAPE_FACTOR] {
        let Some(entry) = table.get(key) else { continue };
        curves.add_sorted(
            &format!("layer {}", key.name),
            "",
            &re_theta,
            &ordinates(&entry, &re_theta, ValueReader::positive)?,
        );
    }
    Ok(())
}

fn add_wall(table: &TableReader, mesh: &Mesh, curves: &mut Dataset) -> Result<(), KeyError> {
    table.allow(wall_keys::ALL)?;
    let boundary = boundary_index(&table.require(wall_keys::BOUNDARY)?, mesh)?;
    let x = abscissae(&table.require(wall_keys::X)?, ValueReader::number)?;
    let cf = ordinates(&table.require(wall_keys::CF)?, &x, ValueReader::number)?;
    curves.add_sorted("cf", &mesh.boundaries[boundary], &x, &cf);
    Ok(())
}

/// A list of two or more numbers that ascend strictly.
fn abscissae<'a>(
    list: &ValueReader<'a>,
    read: impl Fn(&ValueReader<'a>) -> Result<f64, KeyError>,
) -> Result<Vec<f64>, KeyError> {
    let (mut values, hint) = (Vec::new(), "List two or more points of the curve, in ascending order.");
    for entry in list.list()? {
        let value = read(&entry)?;
        if values.last().is_some_and(|&last| value <= last) {
            return Err(entry.error("is not above the entry before it", hint));
        }
        values.push(value);
    }
    if values.len() < 2 { Err(list.error("needs at least two entries", hint)) } else { Ok(values) }
}

/// A list with a number for each of the `abscissae`.
fn ordinates<'a>(
    list: &ValueReader<'a>,
    abscissae: &[f64],
    read: impl Fn(&ValueReader<'a>) -> Result<f64, KeyError>,
) -> Result<Vec<f64>, KeyError> {
    let entries = list.list()?;
    if entries.len() != abscissae.len() {
        let problem = format!("needs {} entries, but has {}", abscissae.len(), entries.len());
        return Err(list.error(problem, "Give one value for each point of the curve, with a decimal point: 0.5."));
    }
    entries.iter().map(read).collect()
}
