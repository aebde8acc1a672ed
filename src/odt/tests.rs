//! Tests of whole lines, in a channel of half-height 1 and friction velocity 1.

use std::f64::consts::PI;

use approx::assert_abs_diff_eq;
use eddyline_kernels::basis::Quadrature;
use eddyline_kernels::{Isa, LANES, Pack};

use super::*;

/// The box faces of eight cells of degree 3.
pub fn gauss_boxes() -> Vec<f64> {
    let weights = Quadrature::gauss(4).weights;
    (0..=32).map(|face| ((face / 4) as f64 + weights[..face % 4].iter().sum::<f64>()) / 4.0).collect()
}

pub fn channel_grid(re_tau: f64) -> LineGrid {
    LineGrid::graded(&gauss_boxes(), &[1.0 / 48.0; 32], &[1.0 / re_tau; 2])
}

pub fn uniform_grid(cells: usize) -> LineGrid {
    LineGrid::graded(&[0.0, 2.0], &[2.0 / cells as f64], &[f64::INFINITY; 2])
}

pub fn parameters(re_tau: f64) -> OdtParameters {
    OdtParameters {
        viscosity: 1.0 / re_tau,
        friction_velocity: 1.0,
        eddy_rate: 6.5,
        viscous_penalty: 400.0,
        ensemble_mean: 0.0,
        buoyancy: 0.0,
    }
}

/// The state that has these values of u and w at the centres, in every lane.
pub fn sampled(grid: &LineGrid, velocity: impl Fn(f64) -> [f64; 2]) -> Vec<Pack> {
    let velocity = &velocity;
    (0..2).flat_map(|c| grid.centres().iter().map(move |&y| Pack::splat(velocity(y)[c]))).collect()
}

/// The integral of the first component in `values`.
pub fn integral(grid: &LineGrid, values: &[Pack]) -> Pack {
    grid.widths().iter().zip(values).fold(Pack::zero(), |sum, (&width, &value)| sum + value * width)
}

#[test]
fn a_stretched_line_is_a_longer_one() {
    let (even, cells) = (uniform_grid(60), 60);
    let long = LineGrid::graded(&[0.0, 3.0], &[3.0 / 60.0], &[f64::INFINITY; 2]);
    let bulk = |grid: &LineGrid, stretch: f64, eddy_rate: f64| {
        let box_coordinate: Vec<f64> = (0..=cells).map(|face| face as f64).collect();
        let bounds = &[BoxBounds { stretch: if stretch == 1.0 { [1.0; 2] } else { [0.9, 1.6] }, longest_eddy: 0.0 }];
        let limits = EddyLimits { bounds, ..EddyLimits::plain(&box_coordinate, 20.0) };
        let mut lines = LineSolver::new(
            grid.clone(),
            OdtParameters { eddy_rate, friction_velocity: 1.3, ..parameters(60.0) },
            limits,
            Isa::best(),
        );
        lines.set_dt(1.0);
        let (mut state, force, mut counters) =
            (sampled(grid, |_| [0.0; 2]), sampled(grid, |_| [1.0, 0.0]), EddyCounters::new(cells));
        let (stretch, mut workspace) = ([Pack::splat(stretch)], LineWorkspace::new(cells));
        let mut advance = |step: u64| {
            let stretch = Some(&stretch[..]).filter(|stretch| stretch[0][0] != 1.0);
            lines.advance(
                &mut LineState { stretch, ..LineState::new(&mut state, &force) },
                RandomKey { seed: 1, batch: 0, step },
                &mut workspace,
                &mut counters,
            );
            integral(grid, &state).sum() / grid.faces()[cells]
        };
        (0..1200).map(&mut advance).skip(200).sum::<f64>()
    };
    let [laminar, turbulent] = [0.0, 6.5].map(|rate| [bulk(&even, 1.5, rate), bulk(&long, 1.0, rate)]);
    assert!(
        (laminar[0] / laminar[1] - 1.0).abs() < 1e-10 && turbulent[1] < 0.6 * laminar[1],
        "{laminar:?} {turbulent:?}"
    );
    assert!((turbulent[0] / turbulent[1] - 1.0).abs() < 0.015, "{turbulent:?}");
}

struct Batch {
    lines: LineSolver,
    state: Vec<Pack>,
    force: Vec<Pack>,
    key: RandomKey,
    counters: EddyCounters,
}

impl Batch {
    /// At rest, with eddies up to the half-height and the force that makes u_τ = 1.
    fn new(grid: LineGrid, parameters: OdtParameters, isa: Isa) -> Self {
        Self {
            state: sampled(&grid, |_| [0.0; 2]),
            force: sampled(&grid, |_| [1.0, 0.0]),
            key: RandomKey { seed: 1, batch: 0, step: 0 },
            counters: EddyCounters::new(grid.cells()),
            lines: LineSolver::new(grid.clone(), parameters, EddyLimits::plain(grid.faces(), 1.0), isa),
        }
    }

    /// Started from a rough law of the wall.
    fn turbulent(re_tau: f64, isa: Isa) -> Self {
        let grid = channel_grid(re_tau);
        let law = |y_plus: f64| y_plus.min(y_plus.ln_1p() / 0.41 + 5.2);
        let state = sampled(&grid, |y| [law(y.min(2.0 - y) * re_tau), 0.0]);
        Self { state, ..Self::new(grid, parameters(re_tau), isa) }
    }

    fn run(&mut self, steps: usize, dt: f64) {
        let mut workspace = LineWorkspace::new(self.lines.grid().cells());
        self.lines.set_dt(dt);
        for _ in 0..steps {
            self.lines.advance(
                &mut LineState::new(&mut self.state, &self.force),
                self.key,
                &mut workspace,
                &mut self.counters,
            );
            self.key.step += 1;
        }
    }

    fn momentum(&self, component: usize) -> Pack {
        integral(self.lines.grid(), &self.state[component * self.lines.grid().cells()..])
    }

    fn distance_from(&self, state: &[Pack]) -> f64 {
        let differences = self.state.iter().zip(state).map(|(&a, &b)| (a - b).abs().sum() / LANES as f64);
        differences.max_by(f64::total_cmp).unwrap()
    }
}

#[test]
fn without_eddies_the_flow_is_the_laminar_parabola() {
    let grid = channel_grid(180.0);
    let mut batch = Batch::new(grid.clone(), OdtParameters { eddy_rate: 0.0, ..parameters(180.0) }, Isa::best());
    batch.run(20, 100.0);
    // The steady solution of the scheme lies above the parabola by f h² / (8 ν) in a cell of width h.
    let mut exact = sampled(&grid, |y| [90.0 * y * (2.0 - y), 0.0]);
    exact.iter_mut().zip(grid.widths()).for_each(|(u, width)| *u += Pack::splat(22.5 * width * width));
    assert!(batch.distance_from(&exact) < 1e-8);
    assert_eq!(batch.counters.trials, 0);
}

#[test]
fn a_sine_decays_at_second_order_in_space() {
    let [coarse, fine] = [20, 40].map(|cells| {
        let grid = uniform_grid(cells);
        let modes = |time: f64| {
            sampled(&grid, |y| [PI / 2.0, PI].map(|wave| (wave * y).sin() * (-wave * wave * time / 10.0).exp()))
        };
        let mut batch = Batch::new(grid.clone(), OdtParameters { eddy_rate: 0.0, ..parameters(10.0) }, Isa::best());
        batch.state = modes(0.0);
        batch.force.fill(Pack::zero());
        batch.run(cells * cells, 1.0 / (cells * cells) as f64);
        batch.distance_from(&modes(1.0))
    });
    assert_abs_diff_eq!((coarse / fine).log2(), 2.0, epsilon = 0.05);
}

#[test]
fn the_wall_impulse_balances_the_momentum() {
    for re_tau in [180.0, 1e6] {
        let mut batch = Batch::turbulent(re_tau, Isa::best());
        batch.force = sampled(batch.lines.grid(), |y| [1.0, y - 3.0]);
        let (before, dt) = ([batch.momentum(0), batch.momentum(1)], 30.0 / re_tau);
        batch.run(20, dt);
        assert!(batch.counters.eddies > 100);
        for (component, total_force) in [2.0, -4.0].into_iter().enumerate() {
            let [lower, upper] = batch.counters.wall_impulse.map(|wall| wall[component]);
            let imbalance = batch.momentum(component) - before[component] + lower + upper - total_force * 20.0 * dt;
            assert!(imbalance.abs().sum() < 1e-10, "{imbalance:?}");
        }
        batch.counters.reset();
        assert_eq!(batch.counters, EddyCounters::new(batch.lines.grid().cells()));
    }
}

#[test]
fn each_instruction_set_agrees_with_the_portable_path() {
    let run = |isa| {
        let mut batch = Batch::turbulent(2000.0, isa);
        batch.run(20, 0.005);
        batch
    };
    let portable = run(Isa::Portable);
    assert!(portable.counters.eddies > 100);
    for batch in Isa::available().into_iter().map(run) {
        assert_eq!(batch.counters.eddies, portable.counters.eddies);
        assert!(batch.distance_from(&portable.state) < 1e-10);
    }
}

#[test]
fn a_line_depends_on_its_key_and_not_on_the_other_lanes() {
    let first_line = |key: RandomKey, padded: bool| {
        let mut batch = Batch { key, ..Batch::turbulent(590.0, Isa::best()) };
        if padded {
            batch.state.iter_mut().chain(&mut batch.force).for_each(|pack| pack.lanes[1..].fill(0.0));
        }
        batch.run(1, 1.0);
        assert_eq!(batch.state.iter().all(|pack| pack[1] == 0.0), padded);
        assert!(batch.state.iter().any(|pack| pack[0] != pack[1]));
        batch.state.iter().map(|pack| pack[0]).collect::<Vec<_>>()
    };
    let key = RandomKey { seed: 1, batch: 2, step: 3 };
    assert_eq!(first_line(key, false), first_line(key, true));
    for other in [RandomKey { seed: 0, ..key }, RandomKey { batch: 0, ..key }, RandomKey { step: 0, ..key }] {
        assert_ne!(first_line(key, false), first_line(other, false));
    }
}

#[test]
fn lines_alone_give_the_bulk_velocity_of_a_channel() {
    let mut batch = Batch::turbulent(590.0, Isa::best());
    batch.run(1, 50.0);
    let mut bulk = 0.0;
    for _ in 0..400 {
        batch.run(1, 0.5);
        bulk += batch.momentum(0).sum() / (2 * LANES * 400) as f64;
    }
    // A separate implementation of the same model gives 18.51.
    assert_abs_diff_eq!(bulk, 18.51, epsilon = 0.25);
    assert!(batch.counters.over_bound * 300 < batch.counters.eddies);
}

#[test]
fn the_bounds_hold_when_the_friction_velocity_is_underestimated() {
    for re_tau in [180.0, 5186.0, 1e6] {
        let mut batch = Batch::turbulent(re_tau, Isa::best());
        let grid = batch.lines.grid().clone();
        let parameters = OdtParameters { friction_velocity: 0.7, viscous_penalty: 600.0, ..parameters(re_tau) };
        batch.lines =
            LineSolver::new(grid.clone(), parameters, EddyLimits::plain(grid.faces(), 3.0 / 16.0), Isa::best());
        batch.run(1, 1e5 / re_tau);
        let EddyCounters { eddies, over_bound, .. } = batch.counters;
        assert!(100 * over_bound < eddies, "Re_tau {re_tau}: {over_bound} of {eddies} eddies were over their bound");
    }
}

fn on_a_loop(cells: usize, parameters: OdtParameters, profile: impl Fn(f64) -> [f64; 2]) -> Batch {
    let grid = LineGrid::without_walls(&[0.0, 2.0], &[2.0 / cells as f64], true);
    let (state, force) = (sampled(&grid, profile), sampled(&grid, |_| [0.0; 2]));
    Batch { state, force, ..Batch::new(grid, parameters, Isa::best()) }
}

#[test]
fn a_loop_has_no_seam() {
    let waves = |time: f64| move |y: f64| [(PI * y).sin(), (PI * y).cos()].map(|u| u * (-PI * PI * time / 10.0).exp());
    let mut laminar = on_a_loop(64, OdtParameters { eddy_rate: 0.0, ..parameters(10.0) }, waves(0.0));
    laminar.run(1000, 1e-3);
    assert!(laminar.distance_from(&sampled(laminar.lines.grid(), waves(1.0))) < 1e-3);

    // The waves are alike everywhere, but for their sign, half a lap apart.
    let mut changes = [0.0; 2];
    for step in 0..3000 {
        let mut batch = on_a_loop(32, parameters(1e5), waves(0.0));
        batch.key.step = step;
        batch.run(1, 0.1);
        assert!((batch.momentum(0).abs() + batch.momentum(1).abs()).sum() < 1e-13);
        for (sum, cells) in changes.iter_mut().zip([[0, 31], [16, 15]]) {
            *sum += cells.iter().map(|&cell| batch.counters.eddy_gain(cell, 0).abs().sum()).sum::<f64>();
        }
    }
    assert!((changes[0] / changes[1] - 1.0).abs() < 0.06, "{changes:?}");
}

#[test]
fn the_ensemble_mean_closure_dissipates_as_its_formula_says() {
    let (cells, dt, parameters) = (128, 1e-4, OdtParameters { eddy_rate: 1e-6, ensemble_mean: 1e4, ..parameters(1e9) });
    let mut batch = on_a_loop(cells, parameters, |y| [(PI * y).sin(), 0.0]);
    let energy = |batch: &Batch| batch.state.iter().map(|u| u[0] * u[0] / 2.0).sum::<f64>() / cells as f64;
    let before = energy(&batch);
    batch.run(1, dt);
    // C C_emc l² times the mean of |∂u/∂y|³.
    let expected = 0.01 * (6.0 * 2.0 / cells as f64).powi(2) * PI.powi(3) * 4.0 / (3.0 * PI);
    assert_abs_diff_eq!((before - energy(&batch)) / dt / expected, 1.0, epsilon = 5e-3);
}
