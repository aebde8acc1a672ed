//! The time step of a batch of lines.

use eddyline_kernels::{Isa, Pack};
use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use super::diffusion::Diffusion;
use super::sampler::{Acceptance, Reach, Sampler};
use super::uneven::ensemble_mean;
use super::{End, Grid, Physics, Scalars, Tally, Workspace};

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

/// What a batch of lines holds, and what drives it.
#[derive(Debug)]
pub struct Contents<'a> {
    pub velocity: &'a mut [Pack],
    /// The acceleration, in the same layout.
    pub force: &'a [Pack],
    /// The true distance in a unit of the grid, for each box or for all.
    pub stretch: Option<&'a [Pack]>,
    pub scalars: Scalars<'a>,
}

impl<'a> Contents<'a> {
    /// With no stretch and no scalars.
    pub fn new(velocity: &'a mut [Pack], force: &'a [Pack]) -> Self {
        Self { velocity, force, stretch: None, scalars: Scalars::default() }
    }
}

/// What all lines on one grid share. Their states belong to the caller.
#[derive(Clone, Debug)]
pub struct Lines {
    grid: Grid,
    sampler: Option<Sampler>,
    diffusion: Diffusion,
    physics: Physics,
    /// Of each scalar.
    pub diffusivities: Vec<f64>,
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
            diffusivities: Vec::new(),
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

    /// Advances a batch by one step.
    pub fn advance(&self, contents: &mut Contents, key: Key, workspace: &mut Workspace, tally: &mut Tally) {
        let mut random = key.generator();
        workspace.scalar_diffusion.resize_with(self.diffusivities.len(), Default::default);
        contents.scalars.walls.fill(Pack::zero());
        self.isa.run(
            #[inline(always)]
            || {
                for substep in 0..self.substeps {
                    self.stir(contents, &mut random, workspace, tally);
                    if substep == 0 || self.grid.walls() == 0 {
                        self.factorise(contents, workspace);
                    }
                    self.diffuse(contents, workspace, tally);
                }
            },
        );
    }

    /// Applies the eddies of one substep.
    #[inline(always)]
    fn stir(&self, contents: &mut Contents, random: &mut impl Rng, workspace: &mut Workspace, tally: &mut Tally) {
        let (grid, Some(sampler)) = (&self.grid, &self.sampler) else { return };
        let (mut time, pace) = (sampler.wait(random), sampler.pace(grid, contents.velocity));
        while time < (pace * self.diffusion.duration()).min(sampler.longest_run()) {
            let mut trial = sampler.trial(grid, contents, pace, random);
            tally.trials += 1;
            while let Some(Acceptance { lane, kernel_velocities, over_bound }) = trial.next_acceptance() {
                let released = contents.scalars.stir(grid, trial.eddy, trial.owner, lane, workspace);
                trial.eddy.apply(grid, contents.velocity, lane, (kernel_velocities, released), workspace, tally);
                tally.eddies += 1;
                tally.over_bound += u64::from(over_bound);
            }
            time += sampler.wait(random);
        }
        if let Some(ledger) = &mut tally.ledger {
            ledger.note_eddies(contents.velocity, contents.scalars.values);
        }
    }

    /// The matrices that differ from line to line. The ensemble mean closure diffuses scalars as it does momentum.
    #[inline(always)]
    fn factorise(&self, contents: &Contents, workspace: &mut Workspace) {
        let (grid, one, has_wall) = (&self.grid, Pack::splat(1.0), self.grid.walls() > 0);
        let (unstretched, velocity) = ([one], &*contents.velocity);
        let stretch = contents.stretch.unwrap_or(&unstretched);
        if contents.stretch.is_some() || !has_wall {
            workspace.diffusion.factorise(
                grid,
                &self.diffusion,
                stretch,
                one,
                #[inline(always)]
                |cell, stretch| {
                    if has_wall { one } else { ensemble_mean(&self.physics, grid, velocity, cell, stretch) }
                },
            );
        }
        let scalars = workspace.scalar_diffusion.iter_mut().zip(&self.diffusivities).zip(contents.scalars.ends);
        for ((matrix, diffusivity), [first, last]) in scalars {
            let ratio = diffusivity / self.physics.viscosity;
            matrix.factorise(
                grid,
                &self.diffusion,
                stretch,
                first.is_held * ratio,
                #[inline(always)]
                |cell, stretch| match has_wall {
                    true if cell + 1 == grid.cells() => last.is_held * ratio,
                    true => Pack::splat(ratio),
                    false => ensemble_mean(&self.physics, grid, velocity, cell, stretch) - 1.0 + ratio,
                },
            );
        }
    }

    #[inline(always)]
    fn diffuse(&self, contents: &mut Contents, workspace: &Workspace, tally: &mut Tally) {
        let (grid, Contents { velocity, force, stretch, scalars }) = (&self.grid, contents);
        match stretch {
            None if grid.walls() > 0 => self.diffusion.advance(self.isa, velocity, force, tally),
            _ => workspace.diffusion.advance(velocity, force, tally),
        }
        let (cells, one) = (grid.cells(), Pack::splat(1.0));
        for (scalar, (line, walls)) in
            scalars.values.chunks_exact_mut(cells).zip(scalars.walls.chunks_exact_mut(4)).enumerate()
        {
            let (ends, source) = (&scalars.ends[scalar], &scalars.sources[scalar * cells..]);
            let stretch = stretch.map_or([one; 2], |stretch| [stretch[0], stretch[stretch.len() - 1]]);
            let inputs = workspace.scalar_diffusion[scalar].advance_scalar(grid, line, source, ends, stretch);
            for (end, (End { is_held, given }, cell)) in ends.iter().copied().zip([0, cells - 1]).enumerate() {
                let resistance = stretch[end] * (grid.widths()[cell] / (2.0 * self.diffusivities[scalar]));
                walls[end] += inputs[end];
                walls[2 + end] = is_held * given + (one - is_held) * (line[cell] + given * resistance);
            }
        }
        if let Some(ledger) = &mut tally.ledger {
            ledger.note_diffusion(grid, &self.diffusion, [velocity, force, scalars.values]);
        }
    }
}
