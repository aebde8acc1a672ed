//! The Fourier modes of a field in a periodic cube.
//!
//! The integrals over the polynomials are exact to round-off, which an FFT of nodal values would not be. They go one
//! plane of modes at a time, so that no rank holds more than a plane.

use std::collections::HashMap;
use std::f64::consts::TAU;

use eddyline_kernels::basis::{Quadrature, interpolation_matrix};
use faer::c64;

use super::{Field, Space};
use crate::mesh::Mesh;
use crate::parallel::Reduction;

/// The integer wavenumbers k / Δk along each axis.
pub type ModeIndex = [i64; 3];

/// The further Gauss points that integrate a polynomial times the shortest wave to round-off.
const EXTRA_POINTS: usize = 16;
const ZERO: c64 = c64::new(0.0, 0.0);

pub struct Fourier {
    /// Δk = 2π / L.
    pub spacing: f64,
    /// The index of the highest shell: the Nyquist wavenumber of the nodes in the widest cell, over Δk.
    pub shells: usize,
    /// The number of cells along each axis.
    counts: [usize; 3],
    /// For each axis and each wavenumber from −`shells` to `shells`: (1/L) ∫ φ exp(−i k x) dx for each node's
    /// polynomial φ.
    integrals: [Vec<Vec<c64>>; 3],
    /// For each axis: (1/L) ∫ φ² dx.
    masses: [Vec<f64>; 3],
}

impl Fourier {
    /// The cell edges along each axis, if the mesh is a periodic cube.
    pub fn cube(mesh: &Mesh) -> Option<&[Vec<f64>]> {
        let edges = mesh.structured.as_ref().filter(|block| block.periodic == [true; 3])?.edges.as_deref()?;
        edges.iter().all(|along| (length(along) / length(&edges[0]) - 1.0).abs() < 1e-9).then_some(edges)
    }

    pub fn new(space: &Space) -> Option<Self> {
        let (edges, rule) = (Self::cube(&space.mesh)?, &space.basis.rule);
        let (side, n) = (length(&edges[0]), space.basis.nodes_1d());
        let cells = |axis: usize| edges[axis].windows(2).map(|ends| (ends[0] / side, (ends[1] - ends[0]) / side));
        let widest = (0..3).flat_map(cells).map(|(_, width)| width).fold(0.0, f64::max);
        let shells = (0.5 * n as f64 / widest + 1e-6) as i64;
        let fine = Quadrature::gauss(n + EXTRA_POINTS);
        let shapes = interpolation_matrix(&rule.points, &fine.points);
        let integral = |wavenumber: i64, (from, width): (f64, f64), node: usize| -> c64 {
            let phase = |at: usize| c64::cis(-TAU * wavenumber as f64 * (from + width * fine.points[at]));
            fine.weights.iter().enumerate().map(|(at, weight)| phase(at) * (width * weight * shapes[(at, node)])).sum()
        };
        let nodes = |axis: usize| cells(axis).flat_map(|cell| (0..n).map(move |node| (cell, node)));
        let row =
            |axis: usize, wavenumber: i64| nodes(axis).map(|(cell, node)| integral(wavenumber, cell, node)).collect();
        Some(Self {
            spacing: TAU / side,
            shells: shells as usize,
            counts: [0, 1, 2].map(|axis| edges[axis].len() - 1),
            integrals: [0, 1, 2].map(|axis| (-shells..=shells).map(|wavenumber| row(axis, wavenumber)).collect()),
            masses: [0, 1, 2].map(|axis| nodes(axis).map(|((_, width), node)| width * rule.weights[node]).collect()),
        })
    }

    /// The shell of a mode, |k| / Δk rounded. `None` beyond the highest, for k = 0, and for one of each pair ±k.
    pub fn shell(&self, [x, y, z]: ModeIndex) -> Option<usize> {
        let shell = ((x * x + y * y + z * z) as f64).sqrt().round() as usize;
        ([z, y, x] > [0; 3] && shell <= self.shells).then_some(shell)
    }

    /// The modes whose third wavenumber is `z`, the first wavenumber fastest.
    pub fn plane(&self, z: usize) -> impl Iterator<Item = ModeIndex> + use<> {
        let highest = self.shells as i64;
        (-highest..=highest).flat_map(move |y| (-highest..=highest).map(move |x| [x, y, z as i64]))
    }

    /// E(k) of shells 1 and up: the kinetic energy of each, over Δk.
    pub fn shell_spectrum(&self, space: &Space, velocity: &Field) -> Vec<f64> {
        let mut spectrum = vec![0.0; self.shells];
        self.each_mode(space, velocity, |_, shell, _, amplitude| {
            spectrum[shell - 1] += amplitude.norm_sqr() / self.spacing
        });
        spectrum
    }

    /// What to add to a velocity to scale each shell to this E(k). Its phases stay.
    pub fn change_to_spectrum(&self, space: &Space, velocity: &Field, wanted: &[f64]) -> Field {
        let (mut amplitudes, mut present) = (HashMap::<ModeIndex, [c64; 3]>::new(), vec![0.0; self.shells]);
        self.each_mode(space, velocity, |mode, shell, component, amplitude| {
            amplitudes.entry(mode).or_insert([ZERO; 3])[component] = amplitude;
            present[shell - 1] += amplitude.norm_sqr() / self.spacing;
        });
        self.synthesise(space, |mode, shell| {
            let gain = Some((wanted[shell - 1] / present[shell - 1]).sqrt() - 1.0).filter(|gain| gain.is_finite());
            amplitudes[&mode].map(|amplitude| amplitude * gain.unwrap_or(0.0))
        })
    }

    /// Calls `visit` with each mode that has a shell, that shell, each component, and its û.
    fn each_mode(&self, space: &Space, velocity: &Field, mut visit: impl FnMut(ModeIndex, usize, usize, c64)) {
        let points = space.basis.points;
        for (component, z) in (0..3).flat_map(|component| (0..=self.shells).map(move |z| (component, z))) {
            let mut sums = vec![[0.0; 2]; self.masses[0].len() * self.masses[1].len()];
            self.each_node(space, |(batch, point, lane), in_plane, level| {
                let term =
                    self.integrals[2][self.shells + z][level] * velocity.batch(batch)[component * points + point][lane];
                sums[in_plane] = [sums[in_plane][0] + term.re, sums[in_plane][1] + term.im];
            });
            space.world().reduce(Reduction::Sum(sums.as_flattened_mut()));
            let sums: Vec<c64> = sums.into_iter().map(|[re, im]| c64::new(re, im)).collect();
            let amplitudes = transform(&self.integrals[1], &transform(&self.integrals[0], &sums));
            for (mode, amplitude) in self.plane(z).zip(amplitudes) {
                self.shell(mode).into_iter().for_each(|shell| visit(mode, shell, component, amplitude));
            }
        }
    }

    /// The L2 projection of Σ û exp(i k·x) and its conjugate, over the modes that have a shell.
    pub fn synthesise(&self, space: &Space, amplitude: impl Fn(ModeIndex, usize) -> [c64; 3]) -> Field {
        let (mut velocity, points) = (space.field(3), space.basis.points);
        let [along_x, along_y, along_z] = [0, 1, 2].map(|axis| -> Vec<Vec<c64>> {
            let row =
                |(node, mass): (usize, &f64)| self.integrals[axis].iter().map(|row| row[node].conj() / mass).collect();
            self.masses[axis].iter().enumerate().map(row).collect()
        });
        for z in 0..=self.shells {
            let modes: Vec<_> =
                self.plane(z).map(|mode| self.shell(mode).map_or([ZERO; 3], |shell| amplitude(mode, shell))).collect();
            for component in 0..3 {
                let modes: Vec<c64> = modes.iter().map(|mode| mode[component]).collect();
                let plane = transform(&along_y, &transform(&along_x, &modes));
                self.each_node(space, |(batch, point, lane), in_plane, level| {
                    velocity.batch_mut(batch)[component * points + point][lane] +=
                        2.0 * (plane[in_plane] * along_z[level][self.shells + z]).re;
                });
            }
        }
        velocity
    }

    /// Calls `visit` for each node of this rank, with its (batch, point, lane), its index within its x-y plane of
    /// nodes, and the index of that plane.
    fn each_node(&self, space: &Space, mut visit: impl FnMut((usize, usize, usize), usize, usize)) {
        let (n, [nx, ny, _]) = (space.basis.nodes_1d(), self.counts);
        for batch in 0..space.layout.batches() {
            for (lane, cell) in space.layout.lanes(batch) {
                let [x, y, z] = [cell % nx, cell / nx % ny, cell / (nx * ny)].map(|index| index * n);
                for point in 0..space.basis.points {
                    let in_plane = x + point % n + nx * n * (y + point / n % n);
                    visit((batch, point, lane), in_plane, z + point / (n * n));
                }
            }
        }
    }
}

fn length(edges: &[f64]) -> f64 {
    edges[edges.len() - 1] - edges[0]
}

/// Applies a matrix along the faster axis of a plane, which then becomes the slower.
fn transform(matrix: &[Vec<c64>], plane: &[c64]) -> Vec<c64> {
    let product = |row: &[c64], n: &[c64]| row.iter().zip(n).map(|(a, b)| a * b).sum();
    matrix.iter().flat_map(|row| plane.chunks_exact(row.len()).map(move |n| product(row, n))).collect()
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;

    use super::*;
    use crate::dg::testing::{distance, function, space, unit_box};

    #[test]
    fn a_wave_is_synthesised_and_found_in_its_shell() {
        let space = space(unit_box(&[4, 6, 5], [true; 3], 0.5), 7);
        let fourier = Fourier::new(&space).unwrap();
        let wavenumber = |mode, _| [ZERO, if mode == [-2, 1, 2] { c64::new(0.0, -1.5) } else { ZERO }, ZERO];
        let (velocity, mut exact) = (fourier.synthesise(&space, wavenumber), space.field(3));
        let sine = function(|[x, y, z], _| 3.0 * (TAU * (y + 2.0 * (z - x))).sin());
        space.interpolate(&[function(|_, _| 0.0), sine], 0.0, &mut exact);
        assert!(distance(&velocity, &exact) < 1e-5);
        for (shell, energy) in (1..).zip(fourier.shell_spectrum(&space, &exact)) {
            assert_abs_diff_eq!(energy * TAU, if shell == 3 { 2.25 } else { 0.0 }, epsilon = 1e-8);
        }
    }
}
