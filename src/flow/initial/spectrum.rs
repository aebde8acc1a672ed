//! An energy spectrum of isotropic turbulence, and a random velocity that has it.

use std::f64::consts::TAU;

use faer::c64;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::dg::{Field, Fourier, ModeIndex, Space};

/// The steps in ln k of the integral for E₂₂.
const INTEGRAL_STEPS: u32 = 2000;
/// The steps in ln k and in the azimuth of the integral for the filtered E₂₂.
const FILTERED_STEPS: [u32; 2] = [200, 8];

/// At least two points [k, E], all positive and with k ascending, joined by power laws.
#[derive(Clone, Debug)]
pub struct Spectrum(pub Vec<[f64; 2]>);

impl Spectrum {
    /// E(k), between the first point and the last.
    pub fn energy(&self, k: f64) -> Option<f64> {
        let pair =
            self.0.windows(2).find(|pair| (pair[0][0] * (1.0 - 1e-9)..=pair[1][0] * (1.0 + 1e-9)).contains(&k))?;
        let [[k0, e0], [k1, e1]] = [pair[0], pair[1]].map(|point| point.map(f64::ln));
        Some((e0 + (e1 - e0) * (k.ln() - k0) / (k1 - k0)).exp())
    }

    /// E₂₂(k₁) = ½ ∫ E (1 + k₁²/k²) d ln k, from k₁ to the last point.
    pub fn transverse(&self, k1: f64) -> Option<f64> {
        let step = (self.0.last()?[0] / k1).ln() / f64::from(INTEGRAL_STEPS);
        let ratios = (0..INTEGRAL_STEPS).map(|index| ((f64::from(index) + 0.5) * step).exp());
        self.energy(k1).filter(|_| step > 1e-12)?;
        ratios.map(|ratio| Some(0.5 * step * self.energy(k1 * ratio)? * (1.0 + ratio.powi(-2)))).sum()
    }

    /// The same of the means over boxes across the lines, which have these widths, each as often as it is wide.
    ///
    /// It is ∫ E ⟨(1 − k₂²/k²) G(k₂) G(k₃)⟩ d ln k, with the mean over the azimuth, and G the mean of sinc²(k Δ/2).
    pub fn filtered_transverse(&self, k1: f64, widths: &[f64]) -> Option<f64> {
        let step = (self.0.last()?[0] / k1).ln() / f64::from(FILTERED_STEPS[0]);
        self.energy(k1).filter(|_| step > 1e-12)?;
        let transfer = |k: f64| {
            let sum: f64 =
                widths.iter().map(|width| width * ((k * width / 2.0).sin() / (k * width / 2.0)).powi(2)).sum();
            sum / widths.iter().sum::<f64>()
        };
        let ring = |index: u32| {
            let k = k1 * ((f64::from(index) + 0.5) * step).exp();
            let term = |at: u32| {
                let (sine, cosine) = (TAU / 4.0 * (f64::from(at) + 0.5) / f64::from(FILTERED_STEPS[1])).sin_cos();
                let [k2, k3] = [cosine, sine].map(|part| part * (k * k - k1 * k1).sqrt());
                (1.0 - (k2 / k).powi(2)) * transfer(k2) * transfer(k3)
            };
            Some(step * self.energy(k)? * (0..FILTERED_STEPS[1]).map(term).sum::<f64>() / f64::from(FILTERED_STEPS[1]))
        };
        (0..FILTERED_STEPS[0]).map(ring).sum()
    }

    /// Solenoidal modes of random phase that share each shell's energy equally. `None` unless in a periodic cube.
    ///
    /// E rises as k⁴ up to the first point, and is zero past the last.
    pub fn velocity(&self, space: &Space, seed: u64) -> Option<Field> {
        let (fourier, &[first, lowest]) = (Fourier::new(space)?, self.0.first()?);
        let mut pairs = vec![0.0; fourier.shells + 1];
        let modes = (0..=fourier.shells).flat_map(|z| fourier.plane(z));
        modes.filter_map(|mode| fourier.shell(mode)).for_each(|shell| pairs[shell] += 1.0);
        Some(fourier.synthesise(space, |mode, shell| {
            let k = shell as f64 * fourier.spacing;
            let energy = self.energy(k).unwrap_or(if k < first { lowest * (k / first).powi(4) } else { 0.0 });
            random_direction(mode, seed).map(|part| part * (energy * fourier.spacing / pairs[shell]).sqrt())
        }))
    }
}

/// A complex unit vector across a mode. It depends on nothing else, so a finer mesh has the same large eddies.
fn random_direction(mode: ModeIndex, seed: u64) -> [c64; 3] {
    let key = mode.iter().fold(seed, |key, &waves| key.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add_signed(waves));
    let mut random = Xoshiro256PlusPlus::seed_from_u64(key);
    let [x, y, z] = mode.map(|waves| waves as f64);
    let ((sin_a, cos_a), (sin_p, cos_p)) = (y.atan2(x).sin_cos(), x.hypot(y).atan2(z).sin_cos());
    let (azimuthal, polar) = ([-sin_a, cos_a, 0.0], [cos_p * cos_a, cos_p * sin_a, -sin_p]);
    let fraction: f64 = random.random();
    let [a, b] =
        [fraction, 1.0 - fraction].map(|fraction| c64::from_polar(fraction.sqrt(), random.random_range(0.0..TAU)));
    [0, 1, 2].map(|axis| a * azimuthal[axis] + b * polar[axis])
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use approx::assert_relative_eq;
    use eddyline_kernels::Isa;

    use super::*;
    use crate::dg::testing::unit_box;
    use crate::parallel::World;
    use crate::parallel::testing::on_ranks;

    #[test]
    fn an_inertial_range_has_its_known_transverse_spectrum() {
        let spectrum = Spectrum(vec![[1.0, 1.0], [1e6, 1e-10]]);
        assert_relative_eq!(spectrum.transverse(8.0).unwrap(), 24.0 / 55.0 / 32.0, max_relative = 1e-4);
        assert_eq!([spectrum.transverse(0.5), spectrum.energy(2e6)], [None; 2]);
    }

    #[test]
    fn modes_are_solenoidal() {
        for mode in [[0, 0, 2], [3, 0, 0], [-1, 4, 2]] {
            let divergence: c64 = random_direction(mode, 1).iter().zip(mode).map(|(u, k)| u * k as f64).sum();
            assert!(divergence.norm() < 1e-14);
        }
    }

    #[test]
    fn the_start_has_its_spectrum_and_is_the_same_on_any_ranks() {
        let start = |world: World, seed: u64| {
            let space = Space::distributed(world, Arc::new(unit_box(&[4; 3], [true; 3], 0.0)), 5, Isa::best());
            let velocity = Spectrum(vec![[2.0 * TAU, 16.0], [4.0 * TAU, 4.0]]).velocity(&space, seed).unwrap();
            let probe = world.sums(space.evaluate(&velocity, 37, [0.3; 3]));
            (Fourier::new(&space).unwrap().shell_spectrum(&space, &velocity), probe)
        };
        let (_, probe) = start(World::SERIAL, 1);
        assert_ne!(start(World::SERIAL, 2).1, probe);
        for (spectrum, shared) in on_ranks(3, |world| start(world, 1)) {
            assert_relative_eq!(spectrum[..5], [1.0, 16.0, 64.0 / 9.0, 4.0, 0.0], epsilon = 1e-4, max_relative = 1e-3);
            assert_eq!(shared, probe);
        }
    }

    #[test]
    fn narrow_boxes_filter_nothing_and_wider_ones_ever_more() {
        let spectrum = Spectrum(vec![[1.0, 1.0], [1e3, 1e-5]]);
        let whole = spectrum.transverse(2.0).unwrap();
        assert_relative_eq!(spectrum.filtered_transverse(2.0, &[1e-6]).unwrap(), whole, max_relative = 1e-3);
        let [narrow, wide] = [0.5, 2.0].map(|width| spectrum.filtered_transverse(2.0, &[width]).unwrap());
        assert!(wide < narrow && narrow < whole);
    }
}
