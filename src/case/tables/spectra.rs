//! `initial.spectrum`, `output.spectra_at` and `[[reference.spectra]]`.

use crate::case::error::Fault;
use crate::case::reader::{Entry, Table};
use crate::dg::Fourier;
use crate::flow::{Spectrum, Stepping};
use crate::mesh::Mesh;

pub fn initial(entry: &Entry, mesh: &Mesh) -> Result<Spectrum, Fault> {
    check_cube(entry, mesh)?;
    spectrum(entry)
}

pub fn times(root: &Table, mesh: &Mesh) -> Result<Vec<f64>, Fault> {
    let (Some(list), mut times) = (root.table("output")?.get("spectra_at"), Vec::new()) else { return Ok(Vec::new()) };
    for entry in list.list()? {
        check_cube(&list, mesh)?;
        let time = entry.not_negative()?;
        if times.last().is_some_and(|&last| Stepping::has_reached(last, time)) {
            return Err(entry.fault("is not after the time before it", "List the times in ascending order, each once."));
        }
        times.push(time);
    }
    Ok(times)
}

/// Each spectrum with its time.
pub fn measured(root: &Table) -> Result<Vec<(f64, Spectrum)>, Fault> {
    let read = |entry: &Entry| {
        let table = entry.table()?;
        table.allow(&["time", "spectrum"])?;
        Ok((
            table.require("time", "0.5")?.not_negative()?,
            spectrum(&table.require("spectrum", "[[1, 0.5], [8, 0.02]]")?)?,
        ))
    };
    root.table("reference")?.optional("spectra", Entry::list)?.unwrap_or_default().iter().map(read).collect()
}

fn check_cube(entry: &Entry, mesh: &Mesh) -> Result<(), Fault> {
    let cure =
        "Use a plain 3D box with three equal sides and mesh.periodic = [\"x\", \"y\", \"z\"], or remove this key.";
    Fourier::cube(mesh).map(drop).ok_or_else(|| entry.fault("needs a periodic cube", cure))
}

fn spectrum(list: &Entry) -> Result<Spectrum, Fault> {
    let (cure, mut points) =
        ("Give pairs of k and E(k), with k ascending: [[1, 0.5], [8, 0.02]].", Vec::<[f64; 2]>::new());
    for entry in list.list()? {
        let pair = entry.list().unwrap_or_default();
        let [k, energy] = &pair[..] else { return Err(entry.fault("must be a pair", cure)) };
        let point = [k.positive()?, energy.positive()?];
        if points.last().is_some_and(|last| point[0].ln() <= last[0].ln()) {
            return Err(k.fault("is not above the wave number before it", cure));
        }
        points.push(point);
    }
    if points.len() < 2 { Err(list.fault("needs at least two points", cure)) } else { Ok(Spectrum(points)) }
}
