//! The kinds of mesh that are built from a few numbers.

use super::{AXES, MeshRequest, keys};
use crate::case::MeshClass;
use crate::case::error::KeyError;
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::{BoxDomain, CylinderDomain, HillDomain, Mesh, MeshError, Span, StepDomain};

/// The least height of the channel over the hill, in hill heights.
const LOWEST_CEILING: f64 = 1.01;
/// The least distance from the cylinder's axis to a side, in diameters.
const LEAST_CLEARANCE: f64 = 0.6;
/// Up to this amplitude, the waves of a bent box cannot fold a cell.
const LARGEST_BEND: f64 = 0.05;

pub fn read_box(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    let order = request.order();
    table.allow(&["kind", "size", "origin", "stretch", "cells", "periodic", "degree", "bend", "rotation_seed"])?;
    let cells = keys::cells(&table.require("cells", "[8, 8, 8]")?)?;
    let (dimension, total) = (cells.len(), cells.iter().product());

    let size = table.require("size", "[\"2*pi\", 2, \"pi\"]")?.point(dimension, keys::length)?;
    let stretch = keys::stretch(table, dimension)?;
    let origin = table.optional("origin", |entry| entry.point(dimension, ValueReader::number))?.unwrap_or_default();
    if (0..dimension).any(|axis| origin[axis].abs() > 1e6 * size[axis]) {
        let hint = "Move the box nearer to zero, or rounding will distort its cells.";
        return Err(table.error("origin", "is more than a million box sizes from zero", hint));
    }

    let mut periodic = [false; 3];
    for entry in table.optional("periodic", ValueReader::list)?.unwrap_or_default() {
        periodic[entry.choice(&AXES[..dimension])?] = true;
    }
    let shape = BoxDomain { cells, origin, size, stretch, periodic };
    let in_range =
        |entry: &ValueReader| entry.number_that("from 0 to 0.05", |value| (0.0..=LARGEST_BEND).contains(&value));
    let mut mesh = match table.optional("bend", in_range)?.filter(|&bend| bend > 0.0) {
        Some(bend) => {
            keys::check_curved_cells(table, total, dimension, order)?;
            request.admit(
                table,
                total,
                dimension,
                order,
                if dimension == 2 { MeshClass::Extruded } else { MeshClass::General },
            )?;
            Mesh::from_box(&shape).mapped(order, |point| shape.bend(bend, point))
        }
        None => {
            request.admit(table, total, dimension, 1, MeshClass::Box)?;
            Mesh::from_box(&shape)
        }
    };
    if let Some(seed) = table.optional("rotation_seed", |entry| entry.whole(0..=u64::MAX))? {
        mesh.rotate_cells(seed);
    }
    Ok(mesh)
}

pub fn read_hill(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    let order = request.order();
    table.allow(&["kind", "size", "stretch", "cells", "degree"])?;
    let cells = table.optional("cells", keys::cells)?.unwrap_or_else(|| vec![32, 16, 16]);
    let dimension = cells.len();
    keys::check_curved_cells(table, cells.iter().product(), dimension, order)?;

    let size = table.optional("size", |entry| entry.point(dimension, keys::length))?.unwrap_or([9.0, 3.036, 4.5]);
    if size[0] < HillDomain::WIDTH || size[1] < LOWEST_CEILING {
        let hint = format!(
            "Lengths are in hill heights: give at least {:.3} along x and {LOWEST_CEILING} along y.",
            HillDomain::WIDTH + 5e-4
        );
        return Err(table.error("size", "has no room for the hill", hint));
    }
    request.admit(table, cells.iter().product(), dimension, order, MeshClass::Extruded)?;
    Ok(Mesh::from_hill(&HillDomain { cells, size, stretch: keys::stretch(table, dimension)?, order }))
}

pub fn read_cylinder(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    let order = request.order();
    table.allow(&["kind", "size", "centre", "diameter", "stretch", "cells", "periodic", "degree"])?;
    let counts = table.optional("cells", keys::cells)?.unwrap_or_else(|| vec![12, 4]);
    let (dimension, cells) = (counts.len(), [counts[0], counts[1]]);
    if !CylinderDomain::has_enough_cells(cells) {
        let hint = "Give at least 4 along y, and at least as many along x as along y.";
        return Err(table.error("cells", "has too few cells to go round the cylinder", hint));
    }
    let axes = table.optional("periodic", ValueReader::list)?.unwrap_or_default();
    axes.iter().try_for_each(|axis| axis.choice(&[("z", ())]))?;
    let stretch = table.optional("stretch", keys::clustering)?.unwrap_or(0.0);
    for (key, is_used) in [("periodic", !axes.is_empty()), ("stretch", stretch > 0.0)] {
        if is_used && dimension == 2 {
            return Err(table.error(key, "applies only along z", "Remove it, or give mesh.cells a third entry."));
        }
    }

    // Schäfer and Turek (1996).
    let (size, centre) = if dimension == 2 { ([2.2, 0.41, 0.0], [0.2, 0.2]) } else { ([2.5, 0.41, 0.41], [0.5, 0.2]) };
    let size = table.optional("size", |entry| entry.point(dimension, keys::length))?.unwrap_or(size);
    let shape = CylinderDomain {
        cells,
        size: [size[0], size[1]],
        centre: table.optional("centre", point_of_plane)?.unwrap_or(centre),
        diameter: table.optional("diameter", keys::length)?.unwrap_or(0.1),
        span: counts.get(2).map(|&cells| Span { cells, length: size[2], stretch }),
        periodic: !axes.is_empty(),
        order,
    };
    if shape.clearance() < (LEAST_CLEARANCE - 1e-12) * shape.diameter {
        let key = ["centre", "diameter"].into_iter().find(|key| table.get(key).is_some()).unwrap_or("size");
        let [x, y] = shape.centre;
        let hint = format!("Keep its centre, ({x}, {y}), at least {LEAST_CLEARANCE} diameters inside the channel.");
        return Err(table.error(key, "puts the cylinder too near a side of the channel, or beyond it", hint));
    }
    let total = shape.quad_count() * counts.get(2).unwrap_or(&1);
    keys::check_curved_cells(table, total, dimension, order)?;
    request.admit(table, total, dimension, order, MeshClass::Extruded)?;
    Mesh::from_cylinder(&shape).map_err(|error| degenerate(table, &error))
}

pub fn read_step(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    let lengths = ["step_height", "inlet_length", "inlet_height", "outlet_length", "span"];
    table.allow(&[&["kind", "stretch", "cells", "degree"][..], &lengths].concat())?;
    let counts = table.optional("cells", keys::cells)?.unwrap_or_else(|| vec![60, 6]);
    let stretch = keys::stretch(table, counts.len())?;

    // Krank (2019), section 7.3.3.
    let step_height = table.optional("step_height", keys::length)?.unwrap_or(1.0);
    let length = |key, heights: f64| table.optional(key, keys::length).map(|l| l.unwrap_or(heights * step_height));
    let span = length("span", 3.0)?;
    let shape = StepDomain {
        cells: [counts[0], counts[1]],
        step_height,
        inlet_length: length("inlet_length", 30.0)?,
        inlet_height: length("inlet_height", 5.0)?,
        outlet_length: length("outlet_length", 30.0)?,
        stretch: [stretch[0], stretch[1]],
        span: counts.get(2).map(|&cells| Span { cells, length: span, stretch: stretch[2] }),
    };
    let [along, across] = shape.fewest_cells();
    if counts[0] < along || counts[1] < across {
        let hint = format!("For these lengths, give at least {along} along x and {across} along y.");
        return Err(table.error("cells", "leaves less than a cell on one side of the step's edge", hint));
    }
    request.admit(table, shape.quad_count() * counts.get(2).unwrap_or(&1), counts.len(), 1, MeshClass::Extruded)?;
    Mesh::from_step(&shape).map_err(|error| degenerate(table, &error))
}

fn point_of_plane(entry: &ValueReader) -> Result<[f64; 2], KeyError> {
    match &entry.list()?[..] {
        [x, y] => Ok([x.number()?, y.number()?]),
        _ => Err(entry.error("needs 2 entries", "Give x and y only, also in 3D: the axis runs along z.")),
    }
}

/// Only rounding can spoil a generated mesh.
fn degenerate(table: &TableReader, error: &MeshError) -> KeyError {
    table.error("kind", format!("gives a mesh whose {error}"), "Bring the lengths of the mesh nearer to each other.")
}
