//! An eddy: the triplet map and the exchange of energy between u and w (Schmidt et al. 2005, eqs. 13-16).

use eddyline_kernels::Pack;

use super::uneven::Uneven;
use super::{Grid, Tally};

/// Scratch memory for one thread.
#[derive(Clone, Debug)]
pub struct Workspace {
    profile: Vec<Cell>,
    pub(super) diffusion: Uneven,
    /// That of each scalar.
    pub(super) scalar_diffusion: Vec<Uneven>,
}

/// A cell of the line before the eddy.
#[derive(Clone, Copy, Debug, Default)]
struct Cell {
    /// u and w.
    velocity: [f64; 2],
    /// Their integrals from the start of the eddy to the start of the cell.
    integral: [f64; 2],
}

impl Workspace {
    /// Room for lines of up to this many cells.
    pub fn new(cells: usize) -> Self {
        Self { profile: vec![Cell::default(); cells], diffusion: Uneven::default(), scalar_diffusion: Vec::new() }
    }
}

/// The stretch of a line between two faces.
#[derive(Clone, Copy, Debug)]
pub struct Eddy {
    /// The lower face.
    pub start: usize,
    /// The upper face, which on a loop may be on the second lap.
    pub end: usize,
}

impl Eddy {
    /// The length l.
    pub fn size(self, grid: &Grid) -> f64 {
        grid.faces[self.end] - grid.faces[self.start]
    }

    /// u_K and w_K of every lane: u_K = 4 / (9 l²) ∫ u (y_start + y_end − 2y) dy (eq. 16).
    #[inline(always)]
    pub fn kernel_velocities(self, grid: &Grid, state: &[Pack]) -> [Pack; 2] {
        self.kernel_values(grid, state.split_at(grid.cells()).into())
    }

    /// The same integral of any quantities.
    #[inline(always)]
    pub fn kernel_values<const N: usize>(self, grid: &Grid, lines: [&[Pack]; N]) -> [Pack; N] {
        let middle = (grid.faces[self.start] + grid.faces[self.end]) / 2.0;
        let (mut moments, seam) = ([Pack::zero(); N], self.end.min(grid.cells()));
        for (cells, first) in [(self.start..seam, self.start), (seam..self.end, 0)] {
            for (cell, (width, centre)) in (first..).zip(grid.widths[cells.clone()].iter().zip(&grid.centres[cells])) {
                for (moment, line) in moments.iter_mut().zip(lines) {
                    *moment += line[cell] * (width * (middle - centre));
                }
            }
        }
        for moment in &mut moments {
            *moment = *moment * (8.0 / (9.0 * self.size(grid).powi(2)));
        }
        moments
    }

    /// θ(y) ← θ(f(y)) on one lane, averaged exactly onto the cells. Gives the change of ∫ θ y dy.
    #[inline(always)]
    pub fn map(self, grid: &Grid, line: &mut [Pack], lane: usize, workspace: &mut Workspace) -> f64 {
        let count = self.end - self.start;
        let (faces, widths) = (&grid.faces[self.start..][..=count], &grid.widths[self.start..][..count]);
        // Mapping the difference from one value keeps a constant to the last bit.
        let (profile, base, mut total) = (&mut workspace.profile[..count], line[self.start][lane], 0.0);
        for cell in 0..count {
            let value = line[grid.wrap(self.start + cell)][lane] - base;
            profile[cell] = Cell { velocity: [value, 0.0], integral: [total, 0.0] };
            total += value * widths[cell];
        }
        let (mut below, mut rise) = (0.0, 0.0);
        for cell in 0..count {
            let (image, Cell { velocity: [value, _], integral }, depth) = Image::behind(faces, cell, profile);
            let above = image.whole * total + image.part * (integral[0] + value * depth);
            line[grid.wrap(self.start + cell)][lane] = base + (above - below) / widths[cell];
            rise += (above - below - profile[cell].velocity[0] * widths[cell]) * grid.centres[self.start + cell];
            below = above;
        }
        rise
    }

    /// u(y) ← u(f(y)) + c K(y) on one lane, whose u_K and w_K are given, averaged exactly onto the cells.
    ///
    /// The velocity gains the potential energy `released`, less what the averaging loses.
    #[inline(always)]
    pub fn apply(
        self,
        grid: &Grid,
        state: &mut [Pack],
        lane: usize,
        (kernel_velocities, released): ([f64; 2], f64),
        workspace: &mut Workspace,
        tally: &mut Tally,
    ) {
        let count = self.end - self.start;
        let (u, w) = state.split_at_mut(grid.cells());
        let (faces, widths) = (&grid.faces[self.start..][..=count], &grid.widths[self.start..][..count]);
        let (profile, place) = (&mut workspace.profile[..count], |cell: usize| grid.wrap(self.start + cell));

        let mut total = [0.0; 2];
        for cell in 0..count {
            let velocity = [u[place(cell)][lane], w[place(cell)][lane]];
            profile[cell] = Cell { velocity, integral: total };
            total = both(|c| total[c] + velocity[c] * widths[cell]);
        }

        let size = self.size(grid);
        let amplitudes = kernel_amplitudes(kernel_velocities, released, size);
        let (mut below, mut loss) = ([0.0; 2], [0.0; 2]);
        for cell in 0..count {
            let (image, Cell { velocity, integral }, depth) = Image::behind(faces, cell, profile);
            let above = both(|c| {
                image.whole * total[c] + image.part * (integral[c] + velocity[c] * depth) + image.kernel * amplitudes[c]
            });
            let (old, new) = (profile[cell].velocity, both(|c| (above[c] - below[c]) / widths[cell]));
            [u[place(cell)][lane], w[place(cell)][lane]] = new;
            tally.eddy_change[place(cell)][lane] += new[0] - old[0];
            loss = both(|c| loss[c] + (old[c] - new[c]) * (old[c] + new[c]) * widths[cell]);
            below = above;
        }
        let loss = (loss[0] + loss[1]) / 2.0 + released;
        tally.averaging_loss[lane] += loss;
        if let Some(ledger) = &mut tally.ledger {
            ledger.note_eddy(grid, self, lane, loss);
        }
    }
}

/// A value for each of the two components.
#[inline(always)]
fn both(value: impl Fn(usize) -> f64) -> [f64; 2] {
    [value(0), value(1)]
}

/// The amplitudes c that leave both components the same available energy (eq. 15).
#[inline(always)]
fn kernel_amplitudes(velocities: [f64; 2], released: f64, size: f64) -> [f64; 2] {
    let available = velocities[0].powi(2) + velocities[1].powi(2) + 8.0 / 27.0 * released / size;
    let shared = (available.max(0.0) / 2.0).sqrt();
    both(|c| 27.0 / (4.0 * size) * (shared.copysign(velocities[c]) - velocities[c]))
}

/// The triplet map f (eq. 14) in integral form, at a distance s from the start of the eddy:
/// ∫₀ˢ u(f(y)) dy = `whole` ∫₀ˡ u dy + `part` ∫₀ᶠ⁽ˢ⁾ u dy.
struct Image {
    /// f(s).
    source: f64,
    whole: f64,
    part: f64,
    /// ∫₀ˢ K dy, where K(y) = y − f(y).
    kernel: f64,
}

impl Image {
    /// That of the upper face of one of an eddy's cells, with the cell that it comes from and its depth there.
    #[inline(always)]
    fn behind(faces: &[f64], cell: usize, profile: &[Cell]) -> (Self, Cell, f64) {
        let count = profile.len();
        let image = Self::of(faces[cell + 1] - faces[0], faces[count] - faces[0]);
        let source = faces[1..count].partition_point(|&face| face <= faces[0] + image.source);
        let depth = image.source - (faces[source] - faces[0]);
        (image, profile[source], depth)
    }

    #[inline(always)]
    fn of(s: f64, size: f64) -> Self {
        // For each of the three copies: f = slope s + offset l, and the integral's weights.
        const COPIES: [[f64; 4]; 3] =
            [[3.0, 0.0, 0.0, 1.0 / 3.0], [-3.0, 2.0, 2.0 / 3.0, -1.0 / 3.0], [3.0, -2.0, 2.0 / 3.0, 1.0 / 3.0]];
        let [slope, offset, whole, part] = COPIES[usize::from(3.0 * s > size) + usize::from(3.0 * s > 2.0 * size)];
        let source = slope * s + offset * size;
        // ∫ f dy is the integral form applied to u = y.
        let kernel = (s * s - whole * size * size - part * source * source) / 2.0;
        Self { source, whole, part, kernel }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::odt::Scalars;
    use crate::odt::tests::{channel_grid, integral, sampled, uniform_grid};

    const LANE: usize = 3;

    fn turn_over(eddy: Eddy, grid: &Grid, state: &[Pack]) -> (Vec<Pack>, Tally) {
        let (mut state, mut tally) = (state.to_vec(), Tally::new(grid.cells()));
        let velocities = eddy.kernel_velocities(grid, &state).map(|pack| pack[LANE]);
        eddy.apply(grid, &mut state, LANE, (velocities, 0.0), &mut Workspace::new(grid.cells()), &mut tally);
        (state, tally)
    }

    fn energy(grid: &Grid, state: &[Pack]) -> f64 {
        let squares: Vec<Pack> = state.iter().map(|&value| value * value).collect();
        squares.chunks(grid.cells()).map(|component| integral(grid, component)[LANE] / 2.0).sum()
    }

    #[test]
    fn momentum_is_conserved_and_energy_is_lost_only_to_averaging() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for (re_tau, _) in [180.0, 1e7].into_iter().cycle().zip(0..1000) {
            let grid = channel_grid(re_tau);
            let cells = grid.cells();
            let start = random.random_range(0..=cells - 3);
            let eddy = Eddy { start, end: random.random_range(start + 3..=cells.min(start + 60)) };
            let mut before = vec![Pack::zero(); 2 * cells];
            for cell in (eddy.start..eddy.end).flat_map(|cell| [cell, cells + cell]) {
                before[cell] = Pack::splat(random.random_range(-1.0..3.0));
            }
            let (after, tally) = turn_over(eddy, &grid, &before);

            let round_off = 1e-14 * eddy.size(&grid);
            for (old, new) in before.chunks(cells).zip(after.chunks(cells)) {
                assert_abs_diff_eq!(integral(&grid, old)[LANE], integral(&grid, new)[LANE], epsilon = round_off);
                assert!(old.iter().zip(new).all(|(old, new)| old[0] == new[0]), "another lane changed");
            }
            let loss = energy(&grid, &before) - energy(&grid, &after);
            assert!(loss >= 0.0);
            assert_abs_diff_eq!(loss, tally.averaging_loss[LANE], epsilon = 10.0 * round_off);
            assert!((0..cells).all(|cell| tally.eddy_change[cell] == after[cell] - before[cell]));
        }
    }

    #[test]
    fn the_averaging_loss_vanishes_at_second_order() {
        let [coarse, fine] = [100, 400].map(|cells| {
            let grid = uniform_grid(cells);
            let state = sampled(&grid, |y| [y.exp(), (2.0 * y).cos()]);
            turn_over(Eddy { start: 0, end: cells }, &grid, &state).1.averaging_loss[LANE]
        });
        assert_abs_diff_eq!((coarse / fine).log(4.0), 2.0, epsilon = 0.05);
    }

    #[test]
    fn a_buoyant_eddy_conserves_its_scalar_and_kinetic_plus_potential_energy() {
        for (lift, shear) in [(30.0, 0.0), (30.0, 1.0), (-0.3, 3.0)] {
            let [coarse, fine] = [150, 600].map(|cells| {
                let (grid, eddy) = (uniform_grid(cells), Eddy { start: cells / 10, end: cells });
                let mut state = sampled(&grid, |y| [shear * y.exp(), shear * (2.0 * y).cos()]);
                let mut heat = sampled(&grid, |y| [1.0 - y * y, 0.0])[..cells].to_vec();
                let totals = |state: &[Pack], heat: &[Pack]| {
                    let moment: Vec<Pack> = heat.iter().zip(grid.centres()).map(|(&value, &y)| value * y).collect();
                    [integral(&grid, heat)[LANE], energy(&grid, state), -lift * integral(&grid, &moment)[LANE]]
                };
                let (before, mut workspace) = (totals(&state, &heat), Workspace::new(cells));
                let mut scalars = Scalars { values: &mut heat, lifts: &[Pack::splat(lift)], ..Scalars::default() };
                let available = scalars.available_energy(&grid, eddy, 0)[LANE];
                let released = scalars.stir(&grid, eddy, 0, LANE, &mut workspace);
                assert_abs_diff_eq!(8.0 / 27.0 * released / eddy.size(&grid) / available, 1.0, epsilon = 1e-3);
                let velocities = eddy.kernel_velocities(&grid, &state).map(|pack| pack[LANE]);
                eddy.apply(&grid, &mut state, LANE, (velocities, released), &mut workspace, &mut Tally::new(cells));
                let after = totals(&state, &heat);
                assert_abs_diff_eq!(before[0], after[0], epsilon = 1e-13);
                (before[1] + before[2] - after[1] - after[2]) / released.abs()
            });
            // Only the averaging onto the cells loses energy, at second order.
            assert!(fine > 0.0 && fine < 0.01 && coarse > 12.0 * fine, "{coarse} {fine}");
        }
    }

    #[test]
    fn a_uniform_shear_becomes_the_triplet_map_plus_the_kernel() {
        // For u = y and w = 0, u_K = −2l/27, so c_u = (1 − 1/√2)/2 and |c_w| = 1/(2√2).
        let grid = uniform_grid(300);
        let (after, _) = turn_over(Eddy { start: 0, end: 300 }, &grid, &sampled(&grid, |y| [y, 0.0]));
        for (cell, &y) in grid.centres().iter().enumerate() {
            let source = [3.0 * y, 4.0 - 3.0 * y, 3.0 * y - 4.0][cell / 100];
            let (u, w) = (source + (0.5 - 0.125f64.sqrt()) * (y - source), 0.125f64.sqrt() * (y - source));
            assert_abs_diff_eq!(after[cell][LANE], u, epsilon = 1e-5);
            assert_abs_diff_eq!(after[300 + cell][LANE], w, epsilon = 1e-5);
        }
    }
}
