//! The filter and the two deconvolutions (Glawe 2015, section 3.6.1).

use eddyline_kernels::Isa;
use eddyline_kernels::basis::Quadrature;

use super::super::transfer::{LineFilter, WallConstraint};
use super::*;
use crate::closure::Deconvolution::{self, Multilevel, Smooth};
use crate::parallel::Scratch;

const EDGES: [f64; 5] = [-1.0, -0.7, 0.0, 0.7, 1.0];

fn filter_for(
    deconvolution: Deconvolution,
    edges: &[f64],
    ends: [ChordEnd; 2],
    degree: usize,
    viscous_length: f64,
) -> LineFilter {
    let settings = OdtSettings { deconvolution, ..OdtSettings::default() };
    LineFilter::new(&settings, edges, ends, &Quadrature::gauss(degree + 1), [viscous_length; 2], Isa::best())
}

fn deconvolved(line_filter: &LineFilter, means: &[Pack], at_wall: WallConstraint) -> Vec<Pack> {
    let mut fine = vec![Pack::zero(); 2 * line_filter.grid.cells()];
    Scratch::with(5 * fine.len(), |scratch| line_filter.deconvolve(means, at_wall, &mut fine, scratch));
    fine
}

fn filtered(line_filter: &LineFilter, fine: &[Pack]) -> Vec<Pack> {
    let mut means = vec![Pack::zero(); 2 * line_filter.boxes()];
    line_filter.filter(fine, &mut means);
    means
}

/// The cell means of the slope of `integral`, and the deconvolution of their box means.
fn round_trip(line_filter: &LineFilter, at_wall: WallConstraint, integral: impl Fn(f64) -> f64) -> [Vec<Pack>; 2] {
    let mean = |cell: &[f64]| Pack::splat((integral(cell[1]) - integral(cell[0])) / (cell[1] - cell[0]));
    let profile = line_filter.grid.faces().windows(2).map(mean).collect::<Vec<_>>().repeat(2);
    let restored = deconvolved(line_filter, &filtered(line_filter, &profile), at_wall);
    [profile, restored]
}

fn largest_difference(a: &[Pack], b: &[Pack]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| (a - b).abs().largest()).fold(0.0, f64::max)
}

#[test]
fn filtering_a_deconvolution_or_a_polynomial_returns_its_input() {
    let kinds = [[ChordEnd::Wall; 2], [ChordEnd::Wall, ChordEnd::Open], [ChordEnd::Slip; 2], [ChordEnd::Loop; 2]];
    for (degree, length) in (1..=7).flat_map(|degree| [0.1, 2e-4, 1e-7].map(|length| (degree, length))) {
        for (ends, deconvolution) in kinds.into_iter().flat_map(|ends| [(ends, Smooth), (ends, Multilevel)]) {
            let line_filter = filter_for(deconvolution, &EDGES, ends, degree, length);
            let means: Vec<Pack> =
                (0..2 * line_filter.boxes()).map(|at| Pack::from_fn(|lane| ((at * at + lane) as f64).sin())).collect();
            for at_wall in [WallConstraint::Zero, WallConstraint::Flat] {
                let error =
                    largest_difference(&filtered(&line_filter, &deconvolved(&line_filter, &means, at_wall)), &means);
                assert!(error < 1e-12, "degree {degree}, {ends:?}, {deconvolution:?}, {at_wall:?}: {error}");
            }
            let mut single = vec![Pack::zero(); 2 * line_filter.grid.cells()];
            line_filter.polynomial(&means, &mut single);
            assert!(
                largest_difference(
                    &filtered(&line_filter, &single.iter().map(|value| value.cast()).collect::<Vec<_>>()),
                    &means
                ) < 1e-6
            );
        }
    }
}

#[test]
fn the_smooth_deconvolution_restores_a_parabola_and_both_a_constant() {
    let [smooth, multilevel] = [Smooth, Multilevel].map(|kind| filter_for(kind, &EDGES, [ChordEnd::Wall; 2], 3, 1e-3));
    let trips = [
        round_trip(&smooth, WallConstraint::Zero, |y| y * y - y.powi(3) / 3.0),
        round_trip(&smooth, WallConstraint::Flat, |y| y),
        round_trip(&multilevel, WallConstraint::Flat, |y| y),
    ];
    assert!(trips.iter().all(|[profile, restored]| largest_difference(profile, restored) < 1e-11));
}

#[test]
fn on_a_wave_the_smooth_deconvolution_has_third_order_and_the_multilevel_one_second() {
    let errors = [Smooth, Multilevel].map(|deconvolution| {
        [4, 16].map(|cells| {
            let edges: Vec<f64> = (0..=cells).map(|edge| 2.0 * PI * f64::from(edge) / f64::from(cells)).collect();
            let line_filter = filter_for(deconvolution, &edges, [ChordEnd::Loop; 2], 3, 1.0);
            let [profile, restored] = round_trip(&line_filter, WallConstraint::Zero, |y| (y + 1.0).sin());
            largest_difference(&profile, &restored)
        })
    });
    let [smooth, multilevel] = errors.map(|[coarse, fine]| (coarse / fine).log(4.0));
    println!("{errors:?}");
    assert!(smooth > 2.9 && multilevel > 1.8, "{smooth}, {multilevel}");
}

/// Glawe's figure 14, on a profile that rises steeply from each wall to the centre.
#[test]
fn only_the_limited_deconvolution_keeps_a_wall_layer_monotone() {
    let falls = [Smooth, Multilevel].map(|deconvolution| {
        let line_filter = filter_for(deconvolution, &[0.0, 0.5, 1.0, 1.5, 2.0], [ChordEnd::Wall; 2], 3, 1e-3);
        let integral = |y: f64| (1.0 - (1.0 - (1.0 - y).abs()).powf(8.0 / 7.0)).copysign(y - 1.0);
        let [_, restored] = round_trip(&line_filter, WallConstraint::Zero, integral);
        restored[..line_filter.grid.box_starts()[7]].windows(2).map(|pair| pair[0][0] - pair[1][0]).fold(0.0, f64::max)
    });
    assert!(falls[0] > 1e-2 && falls[1] < 1e-12, "{falls:?}");
}
