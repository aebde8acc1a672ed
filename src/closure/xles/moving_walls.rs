//! The velocity of the walls that the lines of a sheet stand on.
//!
//! Its tangential part is the lines' boundary value. Its normal part, blowing or suction, gives each line a velocity v_w
//! that is linear between its ends. The lines take v_w implicitly with their diffusion, so that it sets no limit on the
//! step, and their explicit advection carries only v − v_w.

use eddyline_kernels::basis::{Matrix, interpolation_matrix};
use eddyline_kernels::{LANES, Pack};

use super::geometry::{StackShapes, Stacks, box_faces};
use super::transfer::{FaceWeights, nodes_from_means};
use crate::dg::{Function, Space};
use crate::flow::{Condition, Settings};
use crate::mesh::Point;
use crate::odt::{LineGrid, Transpiration, WallMotion};
use crate::vector::{dot, norm};

/// A normal velocity below this fraction of a wall's speed is round-off.
const IMPERMEABLE: f64 = 1e-7;
/// The most that Σ |u| Δt / Δx may be on a wall. The advection is stable to √3, and v and the eddies need the rest.
const MAX_CFL: f64 = 1.0;

pub struct MovingWalls {
    /// For each batch, over the present step.
    pub motions: Vec<WallMotion>,
    /// The longest step at which the walls' velocity can advect the lines, over all ranks.
    pub longest_dt: f64,
    /// For each of the mesh's boundaries; empty unless it is a wall.
    velocities: Vec<Vec<Function>>,
    is_unsteady: bool,
    ends: Vec<WallEnd>,
    /// For each box of a DG cell, the weights of the cell's box means in the rise of their polynomial across that box.
    rises: Matrix,
    face: FaceWeights,
}

/// The end of one line on a wall.
struct WallEnd {
    batch: usize,
    lane: usize,
    end: usize,
    boundary: usize,
    position: Point,
    tangents: [Point; 2],
    /// The unit normal towards the far end, and the stretch σ.
    normal: Point,
    stretch: f64,
    /// Those of the box, along the tangents.
    widths: [f64; 2],
}

impl MovingWalls {
    /// `None` if the lines have no wall, or if all walls rest.
    pub fn new(space: &Space, flow: &Settings, stacks: &Stacks, shapes: &StackShapes) -> Option<Self> {
        if flow.walls_rest() || stacks.walls() == 0 {
            return None;
        }
        let mut ends = Vec::new();
        for (batch, lane) in (0..stacks.layout.batches()).flat_map(|batch| (0..LANES).map(move |lane| (batch, lane))) {
            let Some(line) = stacks.layout.cells[batch][lane] else { continue };
            let boxes = shapes.of_line(line);
            for (end, at) in [0, boxes.len() - 1].into_iter().enumerate() {
                let shape = &boxes[at];
                ends.extend(stacks.wall_at(&space.mesh, stacks.place(line).0, end).map(|boundary| WallEnd {
                    batch,
                    lane,
                    end,
                    boundary,
                    position: shape.ends[end],
                    tangents: shape.tangents,
                    normal: shape.normal(),
                    stretch: shape.thickness / stacks.box_widths[at],
                    widths: shape.widths,
                }));
            }
        }
        let of_wall =
            |side: &Condition| if let Condition::Wall(velocity) = side { velocity.clone() } else { Vec::new() };
        let (velocities, rule): (Vec<_>, _) = (flow.boundaries.iter().map(of_wall).collect(), &space.basis.rule);
        let on_cuts = &interpolation_matrix(&rule.points, &box_faces(&[0.0, 1.0], rule)) * &nodes_from_means(rule);
        let mut walls = Self {
            motions: vec![WallMotion::default(); stacks.layout.batches()],
            longest_dt: 0.0,
            is_unsteady: velocities.iter().flatten().any(Function::is_unsteady),
            velocities,
            ends,
            rises: Matrix::from_fn(stacks.n, stacks.n, |b, mean| on_cuts[(b + 1, mean)] - on_cuts[(b, mean)]),
            face: FaceWeights::new(rule),
        };
        walls.sample(stacks, [0.0; 2]);
        Some(walls)
    }

    /// Sets `motions` for the step between these times.
    pub fn update(&mut self, stacks: &Stacks, times: [f64; 2]) {
        if self.is_unsteady {
            self.sample(stacks, times);
        }
    }

    fn sample(&mut self, stacks: &Stacks, times: [f64; 2]) {
        self.motions.fill(WallMotion::default());
        let mut fastest = f64::MIN_POSITIVE;
        for &WallEnd { batch, lane, end, boundary, position, tangents, normal, stretch, widths } in &self.ends {
            let (motion, given) = (&mut self.motions[batch], &self.velocities[boundary]);
            let [first, last] = times.map(|time| [0, 1, 2].map(|axis| given[axis].at(position, time)));
            for (walls, velocity) in motion.velocities.iter_mut().zip([first, last]) {
                (0..2).for_each(|c| walls[end][c][lane] = dot(velocity, tangents[c]));
            }
            fastest = fastest.max((0..2).map(|c| dot(last, tangents[c]).abs() / widths[c]).sum());
            let across = dot(first, normal).midpoint(dot(last, normal));
            if across.abs() > IMPERMEABLE * norm(last) {
                motion.transpiration.get_or_insert_default().0[end][lane] = across / stretch;
            }
        }
        self.longest_dt = MAX_CFL / stacks.layout.world.maxima([fastest])[0];
    }

    /// Sets the lines of a batch to the straight profile between the velocities of their walls.
    pub fn start(&self, grid: &LineGrid, batch: usize, velocity: &mut [Pack]) {
        let walls = self.motions[batch].velocities[0];
        for (component, line) in velocity.chunks_exact_mut(grid.cells()).enumerate() {
            let (first, last) = (walls[0][component], walls[grid.walls() - 1][component]);
            line.iter_mut().zip(grid.centres()).for_each(|(u, y)| *u = first + (last - first) * (y / grid.length()));
        }
    }

    /// Adds to the box means of any quantities what the DG field does to them in a step: the advection of their
    /// polynomial by v_w, with upwind fluxes between the cells and its own value on the walls.
    #[inline(always)]
    pub fn advect_means(
        &self,
        grid: &LineGrid,
        transpiration: &Transpiration,
        dt: f64,
        means: &mut [Pack],
        old: &mut [Pack],
    ) {
        let (n, FaceWeights { trace, lift }) = (self.rises.columns(), &self.face);
        let face = |at: usize| grid.faces()[grid.box_starts()[at]];
        let per_width = |at: usize| dt / (face(at + 1) - face(at));
        for means in means.chunks_exact_mut(grid.boxes()) {
            old.copy_from_slice(means);
            for (at, mean) in means.iter_mut().enumerate() {
                let speed = transpiration.at(grid, face(at).midpoint(face(at + 1))) * per_width(at);
                for (&value, &weight) in old[at - at % n..].iter().zip(self.rises.row(at % n)) {
                    *mean -= speed * value * weight;
                }
            }
            for above in (n..grid.boxes()).step_by(n) {
                let (speed, mut jump) = (transpiration.at(grid, face(above)), Pack::zero());
                for (offset, &weight) in trace.iter().enumerate() {
                    jump += (old[above + offset] - old[above - 1 - offset]) * weight;
                }
                for (offset, fraction) in lift.iter().enumerate() {
                    let (upper, lower) = (above + offset, above - 1 - offset);
                    means[upper] -= speed.max(Pack::zero()) * jump * (fraction * per_width(upper));
                    means[lower] -= speed.min(Pack::zero()) * jump * (fraction * per_width(lower));
                }
            }
        }
    }
}
