//! The kinds of mesh that are built from a few numbers.

use super::keys::*;
use super::{AXES, MeshRequest, values};
use crate::case::MeshClass;
use crate::case::error::KeyError;
use crate::case::reader::{TableReader, ValueReader};
use crate::mesh::{BoxDomain, CylinderDomain, HillDomain, Mesh, MeshError, PipeDomain, Span, StepDomain};

/// The least height of the channel over the hill, in hill heights.
const MIN_HILL_CHANNEL_HEIGHT: f64 = 1.01;
/// The least distance from the cylinder's axis to a side, in diameters.
const MIN_CLEARANCE: f64 = 0.6;
/// Up to this amplitude, the waves of a bent box cannot fold a cell.
const MAX_BEND: f64 = 0.05;

pub fn read_box(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    let order = request.order();
    table.allow(&[KIND, SIZE, ORIGIN, STRETCH, GRADING, CELLS, PERIODIC, DEGREE, BEND, ROTATION_SEED])?;
    let cells = values::cells(&table.require(CELLS)?)?;
    let (dimension, total) = (cells.len(), cells.iter().product());

    let size = table.require(SIZE)?.point(dimension, values::length)?;
    let stretch = values::stretch(table, dimension)?;
    let ratio = |entry: &ValueReader| entry.number_that("from 0.001 to 1000", |ratio| (1e-3..=1e3).contains(&ratio));
    let grading = table.optional(GRADING, |entry| entry.point(dimension, ratio))?.unwrap_or([1.0; 3]);
    let origin = table.optional(ORIGIN, |entry| entry.point(dimension, ValueReader::number))?.unwrap_or_default();
    if (0..dimension).any(|axis| origin[axis].abs() > 1e6 * size[axis]) {
        let hint = "Move the box nearer to zero, or rounding will distort its cells.";
        return Err(table.error(ORIGIN, "is more than a million box sizes from zero", hint));
    }

    let mut periodic = [false; 3];
    for entry in table.optional(PERIODIC, ValueReader::list)?.unwrap_or_default() {
        periodic[entry.choice(&AXES[..dimension])?] = true;
    }
    let shape = BoxDomain { cells, origin, size, stretch, periodic };
    let in_range = |entry: &ValueReader| entry.number_that("from 0 to 0.05", |value| (0.0..=MAX_BEND).contains(&value));
    let mut mesh = match table.optional(BEND, in_range)?.filter(|&bend| bend > 0.0) {
        Some(bend) => {
            values::check_curved_cells(table, total, dimension, order)?;
            request.check_memory(
                table,
                total,
                dimension,
                order,
                if dimension == 2 { MeshClass::Extruded } else { MeshClass::General },
            )?;
            Mesh::from_graded_box(&shape, grading).mapped(order, |point| shape.bend(bend, point))
        }
        None => {
            request.check_memory(table, total, dimension, 1, MeshClass::Box)?;
            Mesh::from_graded_box(&shape, grading)
        }
    };
    if let Some(seed) = table.optional(ROTATION_SEED, |entry| entry.integer(0..=u64::MAX))? {
        mesh.rotate_cells(seed);
    }
    Ok(mesh)
}

pub fn read_hill(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    let order = request.order();
    table.allow(&[KIND, SIZE, STRETCH, CELLS, DEGREE])?;
    let cells = table.optional(CELLS, values::cells)?.unwrap_or_else(|| vec![32, 16, 16]);
    let dimension = cells.len();
    values::check_curved_cells(table, cells.iter().product(), dimension, order)?;

    let size = table.optional(SIZE, |entry| entry.point(dimension, values::length))?.unwrap_or([9.0, 3.036, 4.5]);
    if size[0] < HillDomain::WIDTH || size[1] < MIN_HILL_CHANNEL_HEIGHT {
        let hint = format!(
            "Lengths are in hill heights: give at least {:.3} along x and {MIN_HILL_CHANNEL_HEIGHT} along y.",
            HillDomain::WIDTH + 5e-4
        );
        return Err(table.error(SIZE, "has no room for the hill", hint));
    }
    request.check_memory(table, cells.iter().product(), dimension, order, MeshClass::Extruded)?;
    Ok(Mesh::from_hill(&HillDomain { cells, size, stretch: values::stretch(table, dimension)?, order }))
}

pub fn read_cylinder(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    let order = request.order();
    table.allow(&[KIND, SIZE, CENTRE, DIAMETER, STRETCH, CELLS, PERIODIC, DEGREE])?;
    let counts = table.optional(CELLS, values::cells)?.unwrap_or_else(|| vec![12, 4]);
    let (dimension, cells) = (counts.len(), [counts[0], counts[1]]);
    if !CylinderDomain::has_enough_cells(cells) {
        let hint = "Give at least 4 along y, and at least as many along x as along y.";
        return Err(table.error(CELLS, "has too few cells to go round the cylinder", hint));
    }
    let axes = table.optional(PERIODIC, ValueReader::list)?.unwrap_or_default();
    axes.iter().try_for_each(|axis| axis.choice(&[("z", ())]))?;
    let stretch = table.optional(STRETCH, values::clustering)?.unwrap_or(0.0);
    for (key, is_used) in [(PERIODIC, !axes.is_empty()), (STRETCH, stretch > 0.0)] {
        if is_used && dimension == 2 {
            return Err(table.error(key, "applies only along z", "Remove it, or give mesh.cells a third entry."));
        }
    }

    // The defaults are the benchmark of Schäfer and Turek (1996).
    let (size, centre) = if dimension == 2 { ([2.2, 0.41, 0.0], [0.2, 0.2]) } else { ([2.5, 0.41, 0.41], [0.5, 0.2]) };
    let size = table.optional(SIZE, |entry| entry.point(dimension, values::length))?.unwrap_or(size);
    let shape = CylinderDomain {
        cells,
        size: [size[0], size[1]],
        centre: table.optional(CENTRE, point_2d)?.unwrap_or(centre),
        diameter: table.optional(DIAMETER, values::length)?.unwrap_or(0.1),
        span: counts.get(2).map(|&cells| Span { cells, length: size[2], stretch }),
        periodic: !axes.is_empty(),
        order,
    };
    if shape.clearance() < (MIN_CLEARANCE - 1e-12) * shape.diameter {
        let key = [CENTRE, DIAMETER].into_iter().find(|key| table.get(key).is_some()).unwrap_or(SIZE);
        let [x, y] = shape.centre;
        let hint = format!("Keep its centre, ({x}, {y}), at least {MIN_CLEARANCE} diameters inside the channel.");
        return Err(table.error(key, "puts the cylinder too near a side of the channel, or beyond it", hint));
    }
    let total = shape.quad_count() * counts.get(2).unwrap_or(&1);
    values::check_curved_cells(table, total, dimension, order)?;
    request.check_memory(table, total, dimension, order, MeshClass::Extruded)?;
    Mesh::from_cylinder(&shape).map_err(|error| degenerate(table, &error))
}

pub fn read_step(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    table.allow(&[KIND, STRETCH, CELLS, DEGREE, STEP_HEIGHT, INLET_LENGTH, INLET_HEIGHT, OUTLET_LENGTH, SPAN])?;
    let counts = table.optional(CELLS, values::cells)?.unwrap_or_else(|| vec![60, 6]);
    let stretch = values::stretch(table, counts.len())?;

    // The defaults are the proportions of Krank (2019), section 7.3.3.
    let step_height = table.optional(STEP_HEIGHT, values::length)?.unwrap_or(1.0);
    let length = |key, heights: f64| table.optional(key, values::length).map(|l| l.unwrap_or(heights * step_height));
    let span = length(SPAN, 3.0)?;
    let shape = StepDomain {
        cells: [counts[0], counts[1]],
        step_height,
        inlet_length: length(INLET_LENGTH, 30.0)?,
        inlet_height: length(INLET_HEIGHT, 5.0)?,
        outlet_length: length(OUTLET_LENGTH, 30.0)?,
        stretch: [stretch[0], stretch[1]],
        span: counts.get(2).map(|&cells| Span { cells, length: span, stretch: stretch[2] }),
    };
    let [along, across] = shape.fewest_cells();
    if counts[0] < along || counts[1] < across {
        let hint = format!("For these lengths, give at least {along} along x and {across} along y.");
        return Err(table.error(CELLS, "leaves less than a cell on one side of the step's edge", hint));
    }
    request.check_memory(
        table,
        shape.quad_count() * counts.get(2).unwrap_or(&1),
        counts.len(),
        1,
        MeshClass::Extruded,
    )?;
    Mesh::from_step(&shape).map_err(|error| degenerate(table, &error))
}

pub fn read_pipe(table: &TableReader, request: &MeshRequest) -> Result<Mesh, KeyError> {
    let order = request.order();
    table.allow(&[KIND, DIAMETER, SPAN, STRETCH, CELLS, DEGREE])?;
    let counts = table.optional(CELLS, values::cells)?.unwrap_or_else(|| vec![16, 2, 8]);
    if counts.len() < 3 || counts[0] % 4 != 0 {
        let hint = "Give the cells round the wall, from the wall to the core, and along the axis: [16, 2, 8].";
        return Err(table.error(CELLS, "needs three entries, of which the first is a multiple of 4", hint));
    }
    let diameter = table.optional(DIAMETER, values::length)?.unwrap_or(2.0);
    let length = table.optional(SPAN, values::length)?.unwrap_or(std::f64::consts::PI * diameter);
    let shape = PipeDomain {
        cells: [counts[0] / 4, counts[1]],
        diameter,
        stretch: table.optional(STRETCH, values::clustering)?.unwrap_or(0.0),
        span: Span { cells: counts[2], length, stretch: 0.0 },
        order,
    };
    values::check_curved_cells(table, shape.quad_count() * counts[2], 3, order)?;
    request.check_memory(table, shape.quad_count() * counts[2], 3, order, MeshClass::Extruded)?;
    Mesh::from_pipe(&shape).map_err(|error| degenerate(table, &error))
}

fn point_2d(entry: &ValueReader) -> Result<[f64; 2], KeyError> {
    match &entry.list()?[..] {
        [x, y] => Ok([x.number()?, y.number()?]),
        _ => Err(entry.error("needs 2 entries", "Give x and y only, also in 3D: the axis runs along z.")),
    }
}

/// The error for a generated mesh with a degenerate cell, which only rounding can cause.
fn degenerate(table: &TableReader, error: &MeshError) -> KeyError {
    table.error(KIND, format!("gives a mesh whose {error}"), "Bring the lengths of the mesh nearer to each other.")
}
