//! Who takes the molecular diffusion along the lines: the lines alone, or the DG field as well.
//!
//! Where the lines own it, the DG field has no diffusion along that axis, in any component. The lines then diffuse u and
//! w on their cells, and v on their boxes. Otherwise the DG field keeps it, and an estimate of it is taken out of the
//! lines' increment.

use eddyline_kernels::Pack;
use eddyline_kernels::basis::Quadrature;

use super::geometry::Stacks;
use super::transfer::FaceWeights;
use crate::dg::{CoefficientRows, Space};
use crate::flow::WallLaw;
use crate::mesh::{ChordEnd, ChordSheet};
use crate::odt::LineGrid;
use crate::parallel::Scratch;

/// A mesh resolves the viscous stress if its shortest edge is within this many wall units.
const VISCOUS_EDGE: f64 = 15.0;

/// For each axis of the cells, whether the DG field diffuses the velocity along it. It keeps at least one.
///
/// Splitting the Laplacian by axes drops its mixed derivatives and its curvature terms. So the DG field keeps all three
/// where there are such terms and it resolves them.
pub fn velocity_axes(space: &Space, sheets: &[ChordSheet], law: &WallLaw) -> [bool; 3] {
    let is_curved = space.world().any(space.geometry.rectangular.contains(&false));
    if is_curved && space.measures.shortest_edge * law.friction_velocity < VISCOUS_EDGE * law.viscosity {
        return [true; 3];
    }
    let from_walls = covered_axes(sheets, space.mesh.cell_count(), |ends| ends[0] == ChordEnd::Wall);
    let owned: Vec<usize> = from_walls.take(2).collect();
    [0, 1, 2].map(|axis| !owned.contains(&axis))
}

/// The same for the scalars. The lines own the first axis on which they meet no boundary but walls.
pub fn scalar_axes(sheets: &[ChordSheet], cells: usize) -> [bool; 3] {
    let owned =
        covered_axes(sheets, cells, |ends| matches!(ends, [_, ChordEnd::Loop] | [ChordEnd::Wall, ChordEnd::Wall]))
            .next();
    [0, 1, 2].map(|axis| Some(axis) != owned)
}

/// The axes along which each of the mesh's cells has a stack with suitable ends, in the order of the sheets.
fn covered_axes(sheets: &[ChordSheet], cells: usize, suits: fn([ChordEnd; 2]) -> bool) -> impl Iterator<Item = usize> {
    let is_covered = move |axis: usize| {
        let mut count = 0;
        for sheet in sheets {
            let along = sheet.chords.iter().flatten().filter(|frame| frame.axis() == axis).count();
            if along > 0 && (along < sheet.chords.len() * sheet.chords[0].len() || !suits(sheet.ends)) {
                return false;
            }
            count += along;
        }
        count == cells
    };
    let mut axes = [0, 1, 2];
    axes.sort_by_key(|&axis| sheets.iter().position(|sheet| sheet.chords[0][0].axis() == axis));
    axes.into_iter().filter(move |&axis| is_covered(axis))
}

/// The diffusion along the lines that acts on the box means.
pub struct BoxDiffusion {
    widths: Vec<f64>,
    /// [`FaceWeights::lift`].
    lift: Vec<f64>,
    /// Whether the far end is a symmetry plane, where v = 0. At any other end, ∂v/∂y = 0.
    ends_on_symmetry: bool,
}

impl BoxDiffusion {
    pub fn new(stacks: &Stacks, rule: &Quadrature) -> Self {
        Self {
            widths: stacks.box_widths.clone(),
            lift: FaceWeights::new(rule).lift,
            ends_on_symmetry: stacks.sheet.ends[1] == ChordEnd::Slip,
        }
    }

    /// Adds to `change` one implicit Euler step of ∂v/∂t = ν ∂²v/∂y², for the box means of v.
    ///
    /// Nothing diffuses through a wall, since continuity makes ∂v/∂y vanish there.
    #[inline(always)]
    pub fn add_normal_diffusion(
        &self,
        means: &[Pack<f32>],
        stretch: CoefficientRows,
        viscosity_dt: f64,
        change: &mut [Pack],
        mut scratch: Scratch,
    ) {
        let (boxes, one) = (self.widths.len(), Pack::splat(1.0));
        let (backward, solved) = (scratch.take::<f64>(boxes), scratch.take::<f64>(boxes));
        let (mut below, mut flux_below, mut last) = (Pack::zero(), Pack::zero(), [Pack::zero(); 2]);
        // The Thomas algorithm, for the change of v. `below` and `above` are the conductances of a box's faces, and
        // `last` holds the upper diagonal and the right-hand side of the row before, after elimination.
        for at in 0..boxes {
            let (next, width) = ((at + 1).min(boxes - 1), self.widths[at]);
            let conductance =
                one * (2.0 * viscosity_dt / (width + self.widths[next])) / (stretch.scalar(at) * stretch.scalar(next));
            let (above, beyond) = match next > at {
                true => (conductance, means[next].cast()),
                false => (conductance * (2.0 * f64::from(self.ends_on_symmetry)), Pack::zero()),
            };
            let flux_above = above * (beyond - means[at].cast());
            let inverse_pivot = one / (below * (one - last[0]) + above + width);
            last = [above * inverse_pivot, (flux_above - flux_below + below * last[1]) * inverse_pivot];
            ([backward[at], solved[at]], below, flux_below) = (last, above, flux_above);
        }
        let mut above = Pack::zero();
        for at in (0..boxes).rev() {
            above = solved[at] + backward[at] * above;
            change[at] += above;
        }
    }

    /// Adds to the box means `factor` times what the DG field's own diffusion does to them, as it slips along the walls.
    ///
    /// That is the divergence of the line's derivatives at the box faces. The derivative that the DG field ignores at a
    /// wall acts on every box of the cell there, and is extrapolated from the first two faces.
    #[inline(always)]
    pub fn add_dg_diffusion(&self, grid: &LineGrid, fine: &[Pack], stretch: &[Pack], factor: f64, means: &mut [Pack]) {
        let (stretch, boxes) = (|at: usize| stretch[at.min(stretch.len() - 1)], self.widths.len());
        for (fine, means) in fine.chunks_exact(grid.cells()).zip(means.chunks_exact_mut(boxes)) {
            let flux = |above: usize| {
                let face = grid.box_starts()[above];
                (fine[grid.wrap(face)] - fine[face - 1]) * (factor / grid.spacing(face))
                    / (stretch(above - 1) * stretch(above % boxes))
            };
            for above in 1..boxes + usize::from(grid.is_periodic()) {
                let flux = flux(above);
                means[above - 1] += flux / self.widths[above - 1];
                means[above % boxes] -= flux / self.widths[above % boxes];
            }
            for end in (0..grid.walls()).filter(|_| boxes > 2) {
                // The box that is `count` boxes away from this wall.
                let nth = |count: usize| [count, boxes - 1 - count][end];
                let [first, second] = [flux(nth(1) + end), flux(nth(2) + end)];
                let at_wall =
                    (first + (first - second) * (self.widths[nth(0)] / self.widths[nth(1)])) * [1.0, -1.0][end];
                for (count, &fraction) in self.lift.iter().enumerate() {
                    means[nth(count)] += at_wall * ((fraction - f64::from(count == 0)) / self.widths[nth(count)]);
                }
            }
        }
    }
}
