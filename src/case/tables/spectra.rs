//! `initial.spectrum`, `output.spectra_at` and `[[reference.spectra]]`.

use super::reference::reference_keys;
use super::run::output_keys;
use crate::case::error::KeyError;
use crate::case::key::declare_keys;
use crate::case::reader::{TableReader, ValueReader};
use crate::dg::Fourier;
use crate::flow::{Spectrum, TimeSettings};
use crate::mesh::Mesh;

declare_keys! {
    pub mod keys {
        TIME("time", Number, "One of output.spectra_at").example("0.5");
        SPECTRUM("spectrum", List(&NUMBERS), "Pairs of k and E(k)").example("[[1, 0.5], [8, 0.02]]");
    }
}

/// `initial.spectrum`.
pub fn initial(entry: &ValueReader, mesh: &Mesh) -> Result<Spectrum, KeyError> {
    check_cube(entry, mesh)?;
    spectrum(entry)
}

/// `output.spectra_at`.
pub fn times(root: &TableReader, mesh: &Mesh) -> Result<Vec<f64>, KeyError> {
    let (Some(list), mut times) = (root.table("output")?.get(output_keys::SPECTRA_AT), Vec::new()) else {
        return Ok(Vec::new());
    };
    for entry in list.list()? {
        check_cube(&list, mesh)?;
        let time = entry.not_negative()?;
        if times.last().is_some_and(|&last| TimeSettings::has_reached(last, time)) {
            return Err(entry.error("is not after the time before it", "List the times in ascending order, each once."));
        }
        times.push(time);
    }
    Ok(times)
}

/// `[[reference.spectra]]`: each measured spectrum with its time.
pub fn measured(root: &TableReader) -> Result<Vec<(f64, Spectrum)>, KeyError> {
    let read = |entry: &ValueReader| {
        let table = entry.table()?;
        table.allow(keys::ALL)?;
        Ok((table.require(keys::TIME)?.not_negative()?, spectrum(&table.require(keys::SPECTRUM)?)?))
    };
    root.table("reference")?
        .optional(reference_keys::SPECTRA, ValueReader::list)?
        .unwrap_or_default()
        .iter()
        .map(read)
        .collect()
}

fn check_cube(entry: &ValueReader, mesh: &Mesh) -> Result<(), KeyError> {
    let hint =
        "Use a plain 3D box with three equal sides and mesh.periodic = [\"x\", \"y\", \"z\"], or remove this key.";
    Fourier::cube(mesh).map(drop).ok_or_else(|| entry.error("needs a periodic cube", hint))
}

fn spectrum(list: &ValueReader) -> Result<Spectrum, KeyError> {
    let (hint, mut points) =
        ("Give pairs of k and E(k), with k ascending: [[1, 0.5], [8, 0.02]].", Vec::<[f64; 2]>::new());
    for entry in list.list()? {
        let pair = entry.list().unwrap_or_default();
        let [k, energy] = &pair[..] else { return Err(entry.error("must be a pair", hint)) };
        let point = [k.positive()?, energy.positive()?];
        if points.last().is_some_and(|last| point[0].ln() <= last[0].ln()) {
            return Err(k.error("is not above the wave number before it", hint));
        }
        points.push(point);
    }
    if points.len() < 2 { Err(list.error("needs at least two points", hint)) } else { Ok(Spectrum(points)) }
}
