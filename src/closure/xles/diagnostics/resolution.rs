//! How far to trust the lines: the resolution that they achieved, and the range of meshes on which they were validated.

use eddyline_kernels::Pack;

use crate::closure::xles::grid::XlesGrid;
use crate::closure::xles::hand_over::{RunningMeans, magnitude};
use crate::text::number;

/// The validated degrees.
const DEGREES: [usize; 2] = [2, 5];
/// The largest validated filter width Δ, and thickness of the box on a wall, over the depth of the layer.
const WIDEST_BOX: f64 = 0.35;
const THICKEST_BOX: f64 = 0.075;
/// The largest validated ratio of the two spacings along a wall.
const WORST_ASPECT_RATIO: f64 = 4.0;

/// Named figures over all ranks: wall units and stresses of the present, and the limiters over all steps.
pub fn resolution(grids: &[XlesGrid], last_dt: f64) -> Vec<(&'static str, f64)> {
    let (world, mut figures) = (grids[0].stacks.layout.world, Vec::new());
    let [area, cell, thickness, width] = world.sums(sum_over(grids, |grid| wall_units(grid, last_dt)));
    if area > 0.0 {
        let names = ["first_cell_plus", "first_box_plus", "filter_width_plus"];
        figures.extend(names.into_iter().zip([cell, thickness, width].map(|sum| sum / area)));
    }
    let [modelled, resolved] = world.sums(sum_over(grids, shear_stresses));
    if modelled + resolved > 0.0 {
        let fraction = modelled / (modelled + resolved);
        figures.extend([("modelled_stress_fraction", fraction), ("resolved_stress_fraction", 1.0 - fraction)]);
    }
    let [cells, limited_cells, boxes, limited_boxes, regrids] =
        sum_over(grids, |XlesGrid { limiters, sizing, .. }| {
            [limiters.cells, limiters.limited_cells, limiters.boxes, limiters.limited_boxes, sizing.regrids.into()]
        });
    figures.extend([
        ("line_regrids", regrids),
        ("advection_limited_fraction", limited_cells / cells.max(1.0)),
        ("viscosity_limited_fraction", limited_boxes / boxes.max(1.0)),
    ]);
    figures
}

fn sum_over<const N: usize>(grids: &[XlesGrid], values: impl Fn(&XlesGrid) -> [f64; N]) -> [f64; N] {
    grids.iter().map(values).fold([0.0; N], |sums, values| std::array::from_fn(|at| sums[at] + values[at]))
}

/// Over this rank's walls, the integrals of one, and of the first cell, the first box and Δ in local wall units.
fn wall_units(grid: &XlesGrid, last_dt: f64) -> [f64; 4] {
    let (cells, boxes, mut sums) = (grid.lines.filter.grid.widths(), &grid.stacks.box_widths, [0.0; 4]);
    for (batch, &area) in grid.metrics.areas.iter().enumerate() {
        for end in 0..grid.stacks.walls() {
            let (impulses, at) = (grid.wall_impulses.batch(batch), end * (boxes.len() - 1));
            let inverse_viscous_length =
                (magnitude([impulses[end], impulses[2 + end]]) / last_dt).sqrt() / grid.setup.viscosity;
            let [stretch, width] =
                [&grid.metrics.stretch, &grid.metrics.filter_width].map(|table| table.group(batch).scalar(at));
            let lengths = [stretch * cells[end * (cells.len() - 1)], stretch * boxes[at], width];
            sums[0] += area.sum();
            sums[1..]
                .iter_mut()
                .zip(lengths)
                .for_each(|(sum, length)| *sum += (length * inverse_viscous_length * area).sum());
        }
    }
    sums
}

/// Over this rank's boxes, the integrals of the magnitude of the mean shear stress: of the eddies, and of the box means.
fn shear_stresses(grid: &XlesGrid) -> [f64; 2] {
    let mut sums = [0.0; 2];
    for (batch, &area) in grid.metrics.areas.iter().enumerate().filter(|_| grid.setup.hands_over) {
        for (at, &width) in grid.stacks.box_widths.iter().enumerate() {
            let means = RunningMeans::of_box(grid.running_means.batch(batch), at);
            let integral = |stress: [Pack; 2]| (magnitude(stress) * area * width).sum();
            sums = [sums[0] + integral(means.eddy_flux), sums[1] + integral(means.resolved_stress())];
        }
    }
    sums
}

/// What lies outside the validated range of meshes, in the mean over the walls.
pub fn mesh_warnings(grids: &[XlesGrid], degree: usize) -> Vec<String> {
    let [area, width, thickness, aspect_ratio] = sum_over(grids, |XlesGrid { stacks, setup, .. }| {
        let area = if setup.hands_over && setup.settings.eddy_rate > 0.0 { stacks.area } else { 0.0 };
        let wall = stacks.wall_box;
        [1.0, wall.filter_width / stacks.depth, wall.thickness / stacks.depth, wall.aspect_ratio]
            .map(|value| value * area)
    });
    if area == 0.0 {
        return Vec::new();
    }
    let of_layer = "of the depth of the layer";
    let measures = [
        ("the spacing of the points along the walls is", width, of_layer, WIDEST_BOX, "Add cells along the walls"),
        (
            "the boxes on the walls are",
            thickness,
            of_layer,
            THICKEST_BOX,
            "Add cells across the layer, or stretch them",
        ),
        (
            "the cells on the walls are",
            aspect_ratio,
            "times as long as wide",
            WORST_ASPECT_RATIO,
            "Add cells along their length",
        ),
    ];
    let exceeded = measures.into_iter().filter(|&(_, sum, _, limit, _)| sum / area > limit);
    let mut findings: Vec<String> = exceeded
        .map(|(what, sum, unit, limit, hint)| format!("{what} {} {unit}, above {limit}. {hint}", number(sum / area, 2)))
        .collect();
    let [lowest, highest] = DEGREES;
    if !(lowest..=highest).contains(&degree) {
        findings.push(format!("the degree is {degree}. Set mesh.degree from {lowest} to {highest}"));
    }
    findings
        .iter()
        .map(|finding| format!("the mesh is outside the range on which ODT was validated: {finding}."))
        .collect()
}
