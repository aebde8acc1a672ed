//! Convergence studies against an exact solution.
//!
//! A study refines one discretisation, and measures what the other adds to the error, from the change of the solution
//! between two time steps. An error that is not the refined discretisation's own gives no order.

mod files;
mod sequence;
mod space;
mod time;
mod trial;

use eddyline_kernels::Isa;

pub use sequence::{Floor, Quantity, Refine, RefinementLevel, Sequence};
pub use trial::PlannedRun;

use super::{RunError, flow_shortage};
use crate::case::{Case, CaseError, CaseSize, MAX_CELLS};
use crate::closure::Model;
use crate::output::{Folder, RunFile, write_text};
use trial::ConvergenceRunner;

/// A study that has passed every check. Use it within the thread pool that is to do the work.
pub struct Study<'a> {
    case: &'a Case,
    refine: Refine,
    degrees: &'a [usize],
    /// Without a number, the study chooses.
    levels: Option<usize>,
}

impl<'a> Study<'a> {
    /// Checks that the case suits a study, and that its finest level fits. Writes nothing.
    pub fn prepare(
        case: &'a Case,
        refine: Refine,
        degrees: &'a [usize],
        levels: Option<usize>,
    ) -> Result<Self, CaseError> {
        if case.flow.exact.is_none() {
            let hint = "Add [exact] with velocity = [...] and, if known, the pressure. Any solenoidal field is exact with \
                        the right forcing.body_force. `eddyline cases vortex` prints an example.";
            return Err(case.refuse("exact", "is missing, and a convergence study measures errors against it", hint));
        }
        if !matches!(case.closure, Model::None) {
            let problem = "changes the equations, so the flow cannot converge to the exact solution";
            return Err(case.refuse("closure.model", problem, "Add --set closure.model=none."));
        }
        let halvings = if refine == Refine::Space { levels.unwrap_or(space::MIN_LEVELS) - 1 } else { 0 };
        let cells = (case.mesh.cell_count() as u64).saturating_mul(1 << (case.mesh.dimension * halvings));
        let degree = degrees.iter().copied().fold(1, usize::max);
        let excess = if cells > MAX_CELLS {
            Some(format!("and the limit is {MAX_CELLS}"))
        } else {
            flow_shortage(CaseSize { cells, ..CaseSize::of(&case.mesh, degree) }, 1, 1)
        };
        if let Some(excess) = excess {
            let hint = "Ask for fewer --levels or lower --degrees, or start from a coarser mesh.";
            return Err(case.refuse("mesh", format!("would have {cells} cells on the finest level, {excess}"), hint));
        }
        Ok(Self { case, refine, degrees, levels })
    }

    /// Runs every level of every degree, and writes the files after each degree. `report` is called before each run.
    pub fn execute(&self, folder: &Folder, isa: Isa, report: &dyn Fn(PlannedRun)) -> Result<Vec<Sequence>, RunError> {
        write_text(&folder.path(RunFile::Case), &self.case.text)?;
        let mut sequences = Vec::new();
        for &degree in self.degrees {
            let runner = ConvergenceRunner { case: self.case, degree, isa, report };
            sequences.push(match self.refine {
                Refine::Space => space::study(&runner, self.levels)?,
                Refine::Time => time::study(&runner, self.levels)?,
            });
            files::write(folder, &sequences, self.refine, self.case.mesh.dimension)?;
        }
        Ok(sequences)
    }
}
