//! The budgets of u and of the energy, cell by cell, over one step of lines with two walls and no stretch.

use eddyline_kernels::Pack;

use super::diffusion::UniformDiffusion;
use super::eddy::Eddy;
use super::grid::LineGrid;

/// The terms for a cell. E is (u² + w²) / 2.
#[derive(Clone, Copy, Debug)]
pub enum BudgetTerm {
    /// The changes of u and of E by eddies, and the part of that change of E which averaging took.
    EddyChange,
    EddyEnergy,
    AveragingLoss,
    /// The changes of u and of E by diffusion and the force, which act between the eddies.
    SmoothChange,
    SmoothEnergy,
    /// What implicit Euler takes from E beyond the dissipation: (Δu² + Δw²) / 2.
    StepLoss,
    /// Time integrals: of the force on u, of the power of all the force, and of u, E and ν (∂u/∂y)² + ν (∂w/∂y)².
    Force,
    Work,
    Velocity,
    Energy,
    Dissipation,
}

impl BudgetTerm {
    pub const COUNT: usize = Self::Dissipation as usize + 1;
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct BudgetTerms {
    pub cells: Vec<[Pack; BudgetTerm::COUNT]>,
    /// For each cell of each scalar: its change by eddies, and that by diffusion and the source.
    pub scalars: Vec<[Pack; 2]>,
    /// The lane, the middle and the length of each eddy.
    pub eddies: Vec<(usize, f64, f64)>,
    /// The velocity and then the scalars, before the present stage.
    before: Vec<Pack>,
}

impl BudgetTerms {
    /// Zero sums, for a step from this state.
    pub fn new(velocity: &[Pack], scalars: &[Pack]) -> Self {
        Self {
            cells: vec![Default::default(); velocity.len() / 2],
            scalars: vec![Default::default(); scalars.len()],
            eddies: Vec::new(),
            before: [velocity, scalars].concat(),
        }
    }

    /// Records one eddy. Its loss by averaging is spread evenly over it.
    pub(super) fn note_eddy(&mut self, grid: &LineGrid, eddy: Eddy, lane: usize, averaging_loss: f64) {
        let size = eddy.size(grid);
        self.eddies.push((lane, grid.faces()[eddy.start] + size / 2.0, size));
        for cell in &mut self.cells[eddy.start..eddy.end] {
            cell[BudgetTerm::AveragingLoss as usize][lane] += averaging_loss / size;
        }
    }

    pub(super) fn note_eddies(&mut self, velocity: &[Pack], scalars: &[Pack]) {
        self.note_changes([BudgetTerm::EddyChange, BudgetTerm::EddyEnergy], 0, velocity, scalars);
    }

    pub(super) fn note_diffusion(
        &mut self,
        grid: &LineGrid,
        diffusion: &UniformDiffusion,
        [velocity, force, scalars]: [&[Pack]; 3],
    ) {
        let (count, duration) = (grid.cells(), diffusion.duration());
        for (cell, terms) in self.cells.iter_mut().enumerate() {
            let mut add = |term: BudgetTerm, value: Pack| terms[term as usize] += value;
            add(BudgetTerm::Force, force[cell] * duration);
            add(BudgetTerm::Velocity, velocity[cell] * duration);
            for first in [0, count] {
                let (line, change) = (&velocity[first..][..count], velocity[first + cell] - self.before[first + cell]);
                add(BudgetTerm::StepLoss, (change * change).half());
                add(BudgetTerm::Work, line[cell] * force[first + cell] * duration);
                add(BudgetTerm::Energy, (line[cell] * line[cell]).half() * duration);
                add(
                    BudgetTerm::Dissipation,
                    dissipation(line, cell, &diffusion.conductances) * (duration / grid.widths()[cell]),
                );
            }
        }
        self.note_changes([BudgetTerm::SmoothChange, BudgetTerm::SmoothEnergy], 1, velocity, scalars);
    }

    /// Adds the changes since the last note. `stage` is the entry for the scalars: 0 for eddies, 1 for diffusion.
    fn note_changes(&mut self, [change, energy]: [BudgetTerm; 2], stage: usize, velocity: &[Pack], scalars: &[Pack]) {
        let (count, (old_velocity, old_scalars)) = (self.cells.len(), self.before.split_at_mut(velocity.len()));
        for (cell, terms) in self.cells.iter_mut().enumerate() {
            terms[change as usize] += velocity[cell] - old_velocity[cell];
            for at in [cell, count + cell] {
                terms[energy as usize] +=
                    ((velocity[at] - old_velocity[at]) * (velocity[at] + old_velocity[at])).half();
            }
        }
        for ((terms, &new), &old) in self.scalars.iter_mut().zip(scalars).zip(&*old_scalars) {
            terms[stage] += new - old;
        }
        old_velocity.copy_from_slice(velocity);
        old_scalars.copy_from_slice(scalars);
    }
}

/// ∫ ν (∂u/∂y)² dy over a cell: half of that between its centre and each neighbour's, and all of that towards a wall.
pub fn dissipation(line: &[Pack], cell: usize, conductances: &[f64]) -> Pack {
    let across = |other: usize, face: usize| {
        let (jump, share) = line.get(other).map_or((line[cell], 1.0), |&value| (value - line[cell], 0.5));
        jump * jump * (share * conductances[face])
    };
    across(cell.wrapping_sub(1), cell) + across(cell + 1, cell + 1)
}
