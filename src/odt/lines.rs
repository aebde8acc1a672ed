//! The time step of a batch of lines.

use eddyline_kernels::{Isa, Pack};
use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use super::diffusion::Diffusion;
use super::sampler::{Acceptance, Reach, Sampler};
use super::uneven::ensemble_mean;
use super::{Grid, Physics, Tally, Workspace};

/// All that the random numbers of a step depend on.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    /// The seed of the run.
    pub seed: u64,
    /// The number of the batch.
    pub batch: u64,
    /// The number of the step.
    pub step: u64,
}

impl Key {
    fn generator(self) -> Xoshiro256PlusPlus {
        let absorb = |hash: u64, word: u64| SplitMix64::seed_from_u64(hash ^ word).next_u64();
        Xoshiro256PlusPlus::seed_from_u64([self.seed, self.batch, self.step].into_iter().fold(0, absorb))
    }
}

/// What all lines on one grid share. Their states belong to the caller.
#[derive(Clone, Debug)]
pub struct Lines {
    grid: Grid,
    sampler: Option<Sampler>,
    diffusion: Diffusion,
    physics: Physics,
    viscous_time: f64,
    substeps: usize,
    isa: Isa,
}

impl Lines {
    /// The longest substep, in viscous time units ν / u_τ².
    pub const LONGEST_SUBSTEP: f64 = 4.0;

    pub fn new(grid: Grid, physics: Physics, reach: Reach, isa: Isa) -> Self {
        assert_eq!(reach.ruler.len(), grid.faces().len(), "the ruler needs a coordinate for each face");
        Self {
            sampler: Sampler::new(&grid, physics, reach),
            diffusion: Diffusion::new(&grid, physics.viscosity),
            viscous_time: match grid.walls() {
                0 => f64::INFINITY,
                _ => physics.viscosity / physics.friction_velocity.powi(2),
            },
            physics,
            substeps: 0,
            grid,
            isa,
        }
    }

    /// The cells of every line.
    #[cfg(test)]
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub fn viscosity(&self) -> f64 {
        self.physics.viscosity
    }

    /// Sets the time by which [`Self::advance`] moves a batch.
    pub fn set_step(&mut self, dt: f64) {
        // The nudge keeps round-off from adding a substep to a whole number of them.
        self.substeps = (dt / (Self::LONGEST_SUBSTEP * self.viscous_time) - 1e-9).ceil().max(1.0) as usize;
        self.diffusion.set_duration(&self.grid, dt / self.substeps as f64);
    }

    /// Advances a batch by one step, under the acceleration `force`, which has the layout of `state`.
    ///
    /// `stretch` is the true distance in a unit of the grid, for each box or for all.
    pub fn advance(
        &self,
        state: &mut [Pack],
        force: &[Pack],
        stretch: Option<&[Pack]>,
        key: Key,
        workspace: &mut Workspace,
        tally: &mut Tally,
    ) {
        let mut random = key.generator();
        self.isa.run(
            #[inline(always)]
            || {
                let (grid, even, has_wall) = (&self.grid, &self.diffusion, self.grid.walls() > 0);
                if let Some(stretch) = stretch.filter(|_| has_wall) {
                    workspace.diffusion.factorise(grid, even, stretch, |_, _| Pack::splat(1.0));
                }
                for _ in 0..self.substeps {
                    self.stir(state, stretch, &mut random, workspace, tally);
                    if !has_wall {
                        let (unstretched, state) = ([Pack::splat(1.0)], &*state);
                        workspace.diffusion.factorise(
                            grid,
                            even,
                            stretch.unwrap_or(&unstretched),
                            #[inline(always)]
                            |face, stretch| ensemble_mean(&self.physics, grid, state, face, stretch),
                        );
                    }
                    match stretch {
                        None if has_wall => even.advance(self.isa, state, force, tally),
                        _ => workspace.diffusion.advance(state, force, tally),
                    }
                }
            },
        );
    }

    /// Applies the eddies of one substep.
    #[inline(always)]
    fn stir(
        &self,
        state: &mut [Pack],
        stretch: Option<&[Pack]>,
        random: &mut impl Rng,
        workspace: &mut Workspace,
        tally: &mut Tally,
    ) {
        let Some(sampler) = &self.sampler else { return };
        let (mut time, pace) = (sampler.wait(random), Sampler::pace(&self.grid, state));
        while time < (pace * self.diffusion.duration()).min(sampler.longest_run()) {
            let mut trial = sampler.trial(&self.grid, state, stretch, pace, random);
            tally.trials += 1;
            while let Some(Acceptance { lane, kernel_velocities, over_bound }) = trial.next_acceptance() {
                trial.eddy.apply(&self.grid, state, lane, kernel_velocities, workspace, tally);
                tally.eddies += 1;
                tally.over_bound += u64::from(over_bound);
            }
            time += sampler.wait(random);
        }
    }
}
