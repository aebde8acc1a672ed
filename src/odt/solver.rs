//! The time step of a batch of lines.

use eddyline_kernels::{Isa, Pack};
use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use super::counters::EddyCounters;
use super::diffusion::UniformDiffusion;
use super::eddy::UnmappedCell;
use super::eddy_velocity;
use super::grid::LineGrid;
use super::parameters::{EddyLimits, OdtParameters};
use super::sampler::{EddyProposal, EddySampler};
use super::scalars::ScalarBoundary;
use super::state::LineState;
use super::variable_diffusion::{VariableDiffusion, ensemble_mean};
use super::wall_motion::WallTransfers;

/// The most substeps in a step, which only a friction far beyond that of any valid case would reach.
const MOST_SUBSTEPS: f64 = 1e6;
/// So many eddies are proposed before any is tried, so that the look-ups in their table overlap.
const PROPOSALS: usize = 32;

/// All that the random numbers of a step depend on.
#[derive(Clone, Copy, Debug)]
pub struct RandomKey {
    /// The seed of the run.
    pub seed: u64,
    /// The number of the batch.
    pub batch: u64,
    /// The number of the step.
    pub step: u64,
}

impl RandomKey {
    fn generator(self) -> Xoshiro256PlusPlus {
        let absorb = |hash: u64, word: u64| SplitMix64::seed_from_u64(hash ^ word).next_u64();
        Xoshiro256PlusPlus::seed_from_u64([self.seed, self.batch, self.step].into_iter().fold(0, absorb))
    }
}

/// Scratch memory for one thread.
#[derive(Clone, Debug)]
pub struct LineWorkspace {
    unmapped: Vec<UnmappedCell>,
    proposals: Vec<EddyProposal>,
    diffusion: VariableDiffusion,
    /// One for each scalar.
    scalar_diffusion: Vec<VariableDiffusion>,
}

impl LineWorkspace {
    /// Room for lines of up to this many cells.
    pub fn new(cells: usize) -> Self {
        let unmapped = vec![UnmappedCell::default(); cells];
        Self {
            unmapped,
            proposals: Vec::with_capacity(PROPOSALS),
            diffusion: VariableDiffusion::default(),
            scalar_diffusion: Vec::new(),
        }
    }
}

/// Advances the lines on one grid. Their states belong to the caller.
#[derive(Clone, Debug)]
pub struct LineSolver {
    grid: LineGrid,
    sampler: Option<EddySampler>,
    diffusion: UniformDiffusion,
    parameters: OdtParameters,
    /// The molecular diffusivity of each scalar.
    pub diffusivities: Vec<f64>,
    /// ν / u_τ².
    viscous_time: f64,
    substeps: usize,
    isa: Isa,
}

impl LineSolver {
    /// The longest substep, in viscous time units ν / u_τ².
    pub const LONGEST_SUBSTEP: f64 = 4.0;

    pub fn new(grid: LineGrid, parameters: OdtParameters, limits: EddyLimits, isa: Isa) -> Self {
        assert_eq!(limits.box_coordinate.len(), grid.faces().len(), "each face needs a box coordinate");
        Self {
            sampler: EddySampler::new(&grid, parameters, limits),
            diffusion: UniformDiffusion::new(&grid, parameters.viscosity),
            viscous_time: match grid.walls() {
                0 => f64::INFINITY,
                _ => parameters.viscosity / parameters.friction_velocity.powi(2),
            },
            parameters,
            diffusivities: Vec::new(),
            substeps: 0,
            grid,
            isa,
        }
    }

    /// The cells of every line.
    #[cfg(test)]
    pub fn grid(&self) -> &LineGrid {
        &self.grid
    }

    /// Sets the time by which [`Self::advance`] moves a batch.
    pub fn set_dt(&mut self, dt: f64) {
        // The nudge keeps round-off from adding a substep to a whole number of them.
        self.substeps =
            (dt / (Self::LONGEST_SUBSTEP * self.viscous_time) - 1e-9).ceil().clamp(1.0, MOST_SUBSTEPS) as usize;
        self.diffusion.set_duration(&self.grid, dt / self.substeps as f64);
    }

    /// Advances a batch by one step.
    pub fn advance(
        &self,
        state: &mut LineState,
        key: RandomKey,
        workspace: &mut LineWorkspace,
        counters: &mut EddyCounters,
    ) {
        let mut random = key.generator();
        workspace.scalar_diffusion.resize_with(self.diffusivities.len(), Default::default);
        state.scalars.walls.fill(Pack::zero());
        self.isa.run(
            #[inline(always)]
            || {
                eddy_velocity::decay(state.eddy_velocity);
                for substep in 0..self.substeps {
                    self.stir(state, &mut random, workspace, counters);
                    if substep == 0 || self.grid.walls() == 0 {
                        self.factorise(state, workspace);
                    }
                    if let Some(walls) = state.walls {
                        let fraction = (substep + 1) as f64 / self.substeps as f64;
                        walls.impose(&self.grid, fraction, &self.transfers(state, workspace), state.velocity, counters);
                    }
                    self.diffuse(state, workspace, counters);
                }
            },
        );
    }

    /// Applies the eddies of one substep.
    #[inline(always)]
    fn stir(
        &self,
        state: &mut LineState,
        random: &mut impl Rng,
        workspace: &mut LineWorkspace,
        counters: &mut EddyCounters,
    ) {
        let (grid, Some(sampler)) = (&self.grid, &self.sampler) else { return };
        let (substep, rate_scale) = (self.diffusion.duration(), sampler.rate_scale(grid, state.velocity));
        let (mut time, end) = (sampler.wait(random), (rate_scale * substep).min(sampler.longest_time()));
        while time < end {
            workspace.proposals.clear();
            while time < end && workspace.proposals.len() < PROPOSALS {
                workspace.proposals.push(sampler.propose(random));
                time += sampler.wait(random);
            }
            sampler.load(&workspace.proposals);
            counters.trials += workspace.proposals.len() as u64;
            for proposal in &workspace.proposals {
                let mut trial = sampler.trial(proposal, grid, state, rate_scale);
                while let Some((mut event, is_over_bound)) = trial.next_event(grid, substep * self.substeps as f64) {
                    let (eddy, scratch) = (trial.eddy, &mut workspace.unmapped[..]);
                    event.released = state.scalars.stir(grid, eddy, trial.middle_box, event.lane, scratch);
                    let loss = eddy.apply(
                        grid,
                        &event,
                        state.velocity,
                        [&mut counters.eddy_flux, state.eddy_velocity],
                        scratch,
                    );
                    counters.averaging_loss[event.lane] += loss;
                    if let Some(budget) = &mut counters.budget {
                        budget.note_eddy(grid, eddy, event.lane, loss);
                    }
                    counters.eddies += 1;
                    counters.over_bound += u64::from(is_over_bound);
                }
            }
        }
        if let Some(budget) = &mut counters.budget {
            budget.note_eddies(state.velocity, state.scalars.values);
        }
    }

    /// Whether all lines of a batch share the matrix of their diffusion.
    #[inline(always)]
    fn is_uniform(&self, state: &LineState) -> bool {
        state.stretch.is_none() && state.transpiration().is_none() && self.grid.walls() > 0
    }

    #[inline(always)]
    fn transfers(&self, state: &LineState, workspace: &LineWorkspace) -> WallTransfers {
        if !self.is_uniform(state) {
            return workspace.diffusion.transfers;
        }
        let transfer = |face: usize| Pack::splat(self.diffusion.duration() * self.diffusion.conductances[face]);
        WallTransfers { diffusive: [transfer(0), transfer(self.grid.cells())], ..WallTransfers::default() }
    }

    /// Factorises the diffusion matrices that differ from line to line. The ensemble mean closure diffuses scalars as
    /// it does momentum.
    #[inline(always)]
    fn factorise(&self, state: &LineState, workspace: &mut LineWorkspace) {
        let (grid, one, has_wall) = (&self.grid, Pack::splat(1.0), self.grid.walls() > 0);
        let (unstretched, velocity) = ([one], &*state.velocity);
        let lines = (state.stretch.unwrap_or(&unstretched), state.transpiration());
        if !self.is_uniform(state) {
            workspace.diffusion.factorise(
                grid,
                &self.diffusion,
                lines,
                one,
                #[inline(always)]
                |cell, stretch| {
                    if has_wall { one } else { ensemble_mean(&self.parameters, grid, velocity, cell, stretch) }
                },
            );
        }
        let scalars = workspace.scalar_diffusion.iter_mut().zip(&self.diffusivities).zip(state.scalars.ends);
        for ((matrix, diffusivity), [first, last]) in scalars {
            let ratio = diffusivity / self.parameters.viscosity;
            matrix.factorise(
                grid,
                &self.diffusion,
                lines,
                first.is_dirichlet * ratio,
                #[inline(always)]
                |cell, stretch| match has_wall {
                    true if cell + 1 == grid.cells() => last.is_dirichlet * ratio,
                    true => Pack::splat(ratio),
                    false => ensemble_mean(&self.parameters, grid, velocity, cell, stretch) - 1.0 + ratio,
                },
            );
        }
    }

    /// Applies the diffusion, the force and the sources of one substep, and records what passes the walls.
    #[inline(always)]
    fn diffuse(&self, state: &mut LineState, workspace: &LineWorkspace, counters: &mut EddyCounters) {
        let (grid, is_uniform) = (&self.grid, self.is_uniform(state));
        let LineState { velocity, force, stretch, scalars, .. } = state;
        if is_uniform {
            self.diffusion.advance(self.isa, velocity, force, counters);
        } else {
            workspace.diffusion.advance(velocity, force, counters);
        }
        let (cells, one) = (grid.cells(), Pack::splat(1.0));
        for (scalar, (line, walls)) in
            scalars.values.chunks_exact_mut(cells).zip(scalars.walls.chunks_exact_mut(4)).enumerate()
        {
            let (ends, source) = (&scalars.ends[scalar], &scalars.sources[scalar * cells..]);
            let stretch = stretch.map_or([one; 2], |stretch| [stretch[0], stretch[stretch.len() - 1]]);
            let inputs = workspace.scalar_diffusion[scalar].advance_scalar(grid, line, source, ends, stretch);
            for (end, (ScalarBoundary { is_dirichlet, given }, cell)) in
                ends.iter().copied().zip([0, cells - 1]).enumerate()
            {
                let resistance = stretch[end] * (grid.widths()[cell] / (2.0 * self.diffusivities[scalar]));
                walls[end] += inputs[end];
                walls[2 + end] = is_dirichlet * given + (one - is_dirichlet) * (line[cell] + given * resistance);
            }
        }
        if let Some(budget) = &mut counters.budget {
            budget.note_diffusion(grid, &self.diffusion, [velocity, force, scalars.values]);
        }
    }
}
