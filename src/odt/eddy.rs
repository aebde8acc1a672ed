//! An eddy: the triplet map and the kernel that exchanges energy between u and w (Schmidt et al. 2005, eqs. 13-16).
//!
//! f(y) is the triplet map, and K(y) = y − f(y) the kernel.

use eddyline_kernels::{LANES, Pack};

use super::eddy_velocity::EddyPulse;
use super::grid::LineGrid;
use super::triplet_map::TripletMaps;

/// The fraction of an eddy's available energy that stays along (u_K, w_K). The rest turns across it.
const ALIGNED_ENERGY: f64 = 0.5;

/// A cell of the line before the eddy. A slice of them is the scratch memory of [`Eddy::apply`].
#[derive(Clone, Copy, Debug, Default)]
pub struct UnmappedCell {
    /// u and w.
    velocity: [f64; 2],
    /// Their integrals from the start of the eddy to the start of the cell.
    integral: [f64; 2],
}

/// The part of a line between two faces.
#[derive(Clone, Copy, Debug)]
pub struct Eddy {
    /// The lower face.
    pub start: usize,
    /// The upper face. On a periodic line it may lie in the next period.
    pub end: usize,
}

/// An eddy that is to turn over on one line.
#[derive(Clone, Copy, Debug, Default)]
pub struct EddyEvent {
    pub lane: usize,
    /// u_K and w_K.
    pub kernel_velocities: [f64; 2],
    /// ±1: the sense in which the kernel turns (u_K, w_K).
    pub sense: f64,
    /// A random number in [0, 1), for the direction of a kernel velocity that starts from zero.
    pub angle: f64,
    /// The potential energy that the map releases.
    pub released: f64,
    pub pulse: EddyPulse,
}

impl Eddy {
    /// The length l.
    pub fn size(self, grid: &LineGrid) -> f64 {
        grid.faces[self.end] - grid.faces[self.start]
    }

    /// u_K and w_K of every lane: u_K = 4 / (9 l²) ∫ u (y_start + y_end − 2y) dy (eq. 16).
    #[inline(always)]
    pub fn kernel_velocities(self, grid: &LineGrid, velocity: &[Pack]) -> [Pack; 2] {
        self.kernel_values(grid, velocity.split_at(grid.cells()).into())
    }

    /// As [`Self::kernel_velocities`], for any quantities, such as θ_K of a scalar.
    #[inline(always)]
    pub fn kernel_values<const N: usize>(self, grid: &LineGrid, lines: [&[Pack]; N]) -> [Pack; N] {
        let middle = (grid.faces[self.start] + grid.faces[self.end]) / 2.0;
        let mut moments = self.integrate(
            grid,
            lines,
            #[inline(always)]
            |y| middle - y,
        );
        for moment in &mut moments {
            *moment = *moment * (8.0 / (9.0 * self.size(grid).powi(2)));
        }
        moments
    }

    /// The integral over the eddy of each quantity times a weight that is linear in y.
    #[inline(always)]
    pub fn integrate<const N: usize>(
        self,
        grid: &LineGrid,
        lines: [&[Pack]; N],
        weight: impl Fn(f64) -> f64,
    ) -> [Pack; N] {
        let (mut sums, seam) = ([Pack::zero(); N], self.end.min(grid.cells()));
        for (cells, first) in [(self.start..seam, self.start), (seam..self.end, 0)] {
            for (cell, (width, &centre)) in (first..).zip(grid.widths[cells.clone()].iter().zip(&grid.centres[cells])) {
                for (sum, line) in sums.iter_mut().zip(lines) {
                    *sum += line[cell] * (width * weight(centre));
                }
            }
        }
        sums
    }

    /// θ(y) ← θ(f(y)) on one lane, averaged exactly onto the cells. Adds to the `flux` through each cell's upper face,
    /// unless that is empty. Returns the change of ∫ θ y dy.
    #[inline(always)]
    pub fn map(
        self,
        grid: &LineGrid,
        line: &mut [Pack],
        flux: &mut [Pack],
        lane: usize,
        scratch: &mut [UnmappedCell],
    ) -> f64 {
        let count = self.end - self.start;
        let (faces, widths) = (&grid.faces[self.start..][..=count], &grid.widths[self.start..][..count]);
        // Mapping the difference from one value keeps a constant to the last bit.
        let (before, base, mut total) = (&mut scratch[..count], line[self.start][lane], 0.0);
        for cell in 0..count {
            let value = line[grid.wrap(self.start + cell)][lane] - base;
            before[cell] = UnmappedCell { velocity: [value, 0.0], integral: [total, 0.0] };
            total += value * widths[cell];
        }
        let (mut below, mut moment_change) = (0.0, 0.0);
        for first in (0..count).step_by(LANES) {
            let maps = TripletMaps::above(faces, first);
            for cell in first..count.min(first + LANES) {
                let map = maps.of_lane(faces, cell % LANES);
                let UnmappedCell { velocity: [value, _], integral } = before[map.source_cell];
                let above = map.whole * total + map.part * (integral[0] + value * map.depth);
                line[grid.wrap(self.start + cell)][lane] = base + (above - below) / widths[cell];
                moment_change +=
                    (above - below - before[cell].velocity[0] * widths[cell]) * grid.centres[self.start + cell];
                if let Some(flux) = flux.get_mut(grid.wrap(self.start + cell)) {
                    flux[lane] += before[cell].integral[0] + before[cell].velocity[0] * widths[cell] - above;
                }
                below = above;
            }
        }
        moment_change
    }

    /// u(y) ← u(f(y)) + c K(y) on one lane, averaged exactly onto the cells. Adds to the momentum `flux` through each
    /// cell's upper face, and to `eddy_velocity` unless that is empty.
    ///
    /// Returns the energy that the averaging loses.
    #[inline(always)]
    pub fn apply(
        self,
        grid: &LineGrid,
        event: &EddyEvent,
        velocity: &mut [Pack],
        [flux, eddy_velocity]: [&mut [[Pack; 2]]; 2],
        scratch: &mut [UnmappedCell],
    ) -> f64 {
        let (count, lane) = (self.end - self.start, event.lane);
        let (u, w) = velocity.split_at_mut(grid.cells());
        let (faces, widths) = (&grid.faces[self.start..][..=count], &grid.widths[self.start..][..count]);
        let (before, place) = (&mut scratch[..count], |cell: usize| grid.wrap(self.start + cell));

        let mut total = [0.0; 2];
        for cell in 0..count {
            let velocity = [u[place(cell)][lane], w[place(cell)][lane]];
            before[cell] = UnmappedCell { velocity, integral: total };
            total = both(|c| total[c] + velocity[c] * widths[cell]);
        }

        let amplitudes = kernel_amplitudes(event, self.size(grid));
        let (mut below, mut kernel_below, mut loss) = ([0.0; 2], 0.0, [0.0; 2]);
        for first in (0..count).step_by(LANES) {
            let maps = TripletMaps::above(faces, first);
            for cell in first..count.min(first + LANES) {
                let (map, at, inverse_width) = (maps.of_lane(faces, cell % LANES), place(cell), widths[cell].recip());
                let UnmappedCell { velocity, integral } = before[map.source_cell];
                let above = both(|c| {
                    map.whole * total[c]
                        + map.part * (integral[c] + velocity[c] * map.depth)
                        + map.kernel * amplitudes[c]
                });
                let (old, new) = (before[cell].velocity, both(|c| (above[c] - below[c]) * inverse_width));
                [u[at][lane], w[at][lane]] = new;
                if cell + 1 < count {
                    for c in 0..2 {
                        flux[at][c][lane] += before[cell + 1].integral[c] - above[c];
                    }
                }
                if let Some(cell) = eddy_velocity.get_mut(at) {
                    event.pulse.add_to(cell, lane, (map.kernel - kernel_below) * inverse_width);
                }
                loss = both(|c| loss[c] + (old[c] - new[c]) * (old[c] + new[c]) * widths[cell]);
                (below, kernel_below) = (above, map.kernel);
            }
        }
        (loss[0] + loss[1]) / 2.0 + event.released
    }
}

/// A value for each of the two components.
#[inline(always)]
fn both(value: impl Fn(usize) -> f64) -> [f64; 2] {
    [value(0), value(1)]
}

/// The amplitudes c that share the available energy between the direction of (u_K, w_K) and the one across it.
///
/// That is eq. 15 in axes along the eddy's own shear, and so it does not depend on the directions of u and w.
#[inline(always)]
fn kernel_amplitudes(event: &EddyEvent, size: f64) -> [f64; 2] {
    let [u, w] = event.kernel_velocities;
    let (speed, available) = ((u * u + w * w).sqrt(), (u * u + w * w + 8.0 / 27.0 * event.released / size).max(0.0));
    let (sine, cosine) =
        if speed > 0.0 { (w / speed, u / speed) } else { (std::f64::consts::TAU * event.angle).sin_cos() };
    let (along, across) =
        ((ALIGNED_ENERGY * available).sqrt(), event.sense * ((1.0 - ALIGNED_ENERGY) * available).sqrt());
    let turned = [along * cosine - across * sine, along * sine + across * cosine];
    both(|c| 27.0 / (4.0 * size) * (turned[c] - event.kernel_velocities[c]))
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::odt::ScalarState;
    use crate::odt::tests::{channel_grid, integral, sampled, uniform_grid};

    const LANE: usize = 3;

    /// The new velocity, the momentum fluxes and the energy lost in averaging.
    fn turn_over(eddy: Eddy, grid: &LineGrid, state: &[Pack], released: f64) -> (Vec<Pack>, Vec<[Pack; 2]>, f64) {
        let (mut state, mut flux) = (state.to_vec(), vec![[Pack::zero(); 2]; grid.cells()]);
        let kernel_velocities = eddy.kernel_velocities(grid, &state).map(|pack| pack[LANE]);
        let event = EddyEvent { lane: LANE, kernel_velocities, sense: -1.0, released, ..EddyEvent::default() };
        let scratch = &mut vec![UnmappedCell::default(); grid.cells()];
        let loss = eddy.apply(grid, &event, &mut state, [&mut flux, &mut []], scratch);
        (state, flux, loss)
    }

    fn energy(grid: &LineGrid, state: &[Pack]) -> f64 {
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
            let (after, flux, averaging_loss) = turn_over(eddy, &grid, &before, 0.0);

            let round_off = 1e-14 * eddy.size(&grid);
            for (old, new) in before.chunks(cells).zip(after.chunks(cells)) {
                assert_abs_diff_eq!(integral(&grid, old)[LANE], integral(&grid, new)[LANE], epsilon = round_off);
                assert!(old.iter().zip(new).all(|(old, new)| old[0] == new[0]), "another lane changed");
            }
            let loss = energy(&grid, &before) - energy(&grid, &after);
            assert!(loss >= 0.0);
            assert_abs_diff_eq!(loss, averaging_loss, epsilon = 10.0 * round_off);
            for cell in 1..cells {
                let gain = (after[cell] - before[cell])[LANE] * grid.widths()[cell];
                assert_abs_diff_eq!((flux[cell - 1][0] - flux[cell][0])[LANE], gain, epsilon = round_off);
            }
        }
    }

    #[test]
    fn the_averaging_loss_vanishes_at_second_order() {
        let [coarse, fine] = [100, 400].map(|cells| {
            let grid = uniform_grid(cells);
            let state = sampled(&grid, |y| [y.exp(), (2.0 * y).cos()]);
            turn_over(Eddy { start: 0, end: cells }, &grid, &state, 0.0).2
        });
        assert_abs_diff_eq!((coarse / fine).log(4.0), 2.0, epsilon = 0.05);
    }

    #[test]
    fn a_buoyant_eddy_conserves_its_scalar_and_kinetic_plus_potential_energy() {
        for (buoyancy, shear) in [(30.0, 0.0), (30.0, 1.0), (-0.3, 3.0)] {
            let [coarse, fine] = [150, 600].map(|cells| {
                let (grid, eddy) = (uniform_grid(cells), Eddy { start: cells / 10, end: cells });
                let mut state = sampled(&grid, |y| [shear * y.exp(), shear * (2.0 * y).cos()]);
                let mut heat = sampled(&grid, |y| [1.0 - y * y, 0.0])[..cells].to_vec();
                let totals = |state: &[Pack], heat: &[Pack]| {
                    let moment: Vec<Pack> = heat.iter().zip(grid.centres()).map(|(&value, &y)| value * y).collect();
                    [integral(&grid, heat)[LANE], energy(&grid, state), -buoyancy * integral(&grid, &moment)[LANE]]
                };
                let (before, mut workspace) = (totals(&state, &heat), vec![UnmappedCell::default(); cells]);
                let mut scalars =
                    ScalarState { values: &mut heat, buoyancies: &[Pack::splat(buoyancy)], ..ScalarState::default() };
                let available = scalars.available_energy(&grid, eddy, 0)[LANE];
                let released = scalars.stir(&grid, eddy, 0, LANE, &mut workspace);
                assert_abs_diff_eq!(8.0 / 27.0 * released / eddy.size(&grid) / available, 1.0, epsilon = 1e-3);
                state = turn_over(eddy, &grid, &state, released).0;
                let after = totals(&state, &heat);
                assert_abs_diff_eq!(before[0], after[0], epsilon = 1e-13);
                (before[1] + before[2] - after[1] - after[2]) / released.abs()
            });
            // Only the averaging onto the cells loses energy, at second order.
            assert!(fine > 0.0 && fine < 0.01 && coarse > 12.0 * fine, "{coarse} {fine}");
        }
    }

    #[test]
    fn an_eddy_does_not_depend_on_the_directions_of_u_and_w() {
        let (grid, eddy, (sine, cosine)) = (uniform_grid(40), Eddy { start: 3, end: 31 }, 0.7f64.sin_cos());
        let turned = |state: &[Pack]| {
            let (u, w) = state.split_at(40);
            let combined = |[a, b]: [f64; 2]| u.iter().zip(w).map(move |(&u, &w)| u * a + w * b);
            combined([cosine, -sine]).chain(combined([sine, cosine])).collect::<Vec<_>>()
        };
        let state = sampled(&grid, |y| [y.exp(), (2.0 * y).cos()]);
        let first = turned(&turn_over(eddy, &grid, &state, 0.0).0);
        let second = turn_over(eddy, &grid, &turned(&state), 0.0).0;
        assert!(first.iter().zip(&second).all(|(a, b)| (a[LANE] - b[LANE]).abs() < 1e-12));
    }

    #[test]
    fn a_uniform_shear_becomes_the_triplet_map_plus_the_kernel() {
        // For u = y and w = 0, u_K = −2l/27, so c_u = (1 − 1/√2)/2 and |c_w| = 1/(2√2).
        let grid = uniform_grid(300);
        let (after, ..) = turn_over(Eddy { start: 0, end: 300 }, &grid, &sampled(&grid, |y| [y, 0.0]), 0.0);
        for (cell, &y) in grid.centres().iter().enumerate() {
            let source = [3.0 * y, 4.0 - 3.0 * y, 3.0 * y - 4.0][cell / 100];
            let (u, w) = (source + (0.5 - 0.125f64.sqrt()) * (y - source), 0.125f64.sqrt() * (y - source));
            assert_abs_diff_eq!(after[cell][LANE], u, epsilon = 1e-5);
            assert_abs_diff_eq!(after[300 + cell][LANE], w, epsilon = 1e-5);
        }
    }
}
