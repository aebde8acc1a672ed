//! Why a run did not finish.

use miette::Diagnostic;

use crate::case::CaseError;
use crate::dg::Space;
use crate::flow::{StepError, TimeStep};
use crate::output::OutputError;
use crate::parallel::World;
use crate::report::DataError;

#[derive(Debug, Diagnostic, thiserror::Error)]
pub enum RunError {
    #[error(transparent)]
    #[diagnostic(transparent)]
    Case(#[from] CaseError),
    #[error(transparent)]
    #[diagnostic(transparent)]
    Data(#[from] DataError),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error("the run failed at step {step}, time {}: {reason}", *time as f32)]
    Diverged {
        step: u64,
        time: f64,
        reason: StepError,
        #[help]
        hint: String,
    },
    #[error("{problem}")]
    Checkpoint {
        problem: String,
        #[help]
        hint: String,
    },
    /// Another rank failed, and reports why.
    #[error("another rank failed")]
    Elsewhere,
}

/// Makes every rank fail if any has, so that none waits for the others for ever.
pub fn agree<T>(world: World, result: Result<T, impl Into<RunError>>) -> Result<T, RunError> {
    let has_failed = world.any(result.is_err());
    result.map_err(Into::into).and_then(|value| if has_failed { Err(RunError::Elsewhere) } else { Ok(value) })
}

/// Does `work` on the root alone, while the others wait.
pub(super) fn on_root<T>(world: World, work: impl FnOnce() -> Result<T, OutputError>) -> Result<Option<T>, RunError> {
    agree(world, world.is_root().then(work).transpose())
}

impl RunError {
    /// A failed step, with the hint that suits the way in which steps are chosen.
    pub(super) fn diverged(step: u64, time: f64, reason: StepError, choice: TimeStep) -> Self {
        let shorten = match choice {
            TimeStep::Fixed(step) => {
                format!("Lower time.step from {}, or remove it so that the step adapts.", step as f32)
            }
            TimeStep::Cfl(cfl) => format!("Lower time.cfl from {cfl:.3}, or refine the mesh."),
        };
        let hint = format!("{shorten} Check that the initial, boundary and forcing values stay finite.");
        Self::Diverged { step, time, reason, hint }
    }

    /// A failed step in one of the runs of a convergence study.
    pub(super) fn diverged_in_study(step: u64, time: f64, reason: StepError, choice: TimeStep, space: &Space) -> Self {
        let shorten = match choice {
            TimeStep::Fixed(step) => format!("Set time.step below {}.", step as f32),
            TimeStep::Cfl(cfl) => format!("Set time.cfl below {cfl:.3}, or start from a finer mesh."),
        };
        let run = format!("degree {} on {} cells", space.degree, space.mesh.cell_count());
        let hint =
            format!("This was {run}. {shorten} Check that [exact] solves the equations with the case's forcing.");
        Self::Diverged { step, time, reason, hint }
    }
}
