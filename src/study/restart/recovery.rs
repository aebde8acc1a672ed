//! Finds the checkpoint to restart from, and checks that the case continues its run.

use std::fs;
use std::path::Path;

use crate::archive;
use crate::case::Case;
use crate::output::checkpoint::{self, Checkpoint, CheckpointError};
use crate::output::{Folder, RunFile};
use crate::parallel::World;
use crate::statistics::Statistics;
use crate::study::{RunError, agree};

/// The name of the case's text in a checkpoint.
pub const CASE: &str = "case";

pub struct NewestCheckpoint {
    pub checkpoint: Option<Checkpoint>,
    /// What is wrong with each newer checkpoint that was passed over.
    pub damage: Vec<String>,
}

/// The newest undamaged checkpoint of a run. Each rank checks some of its files.
pub fn newest(run: &Path, world: World) -> Result<NewestCheckpoint, RunError> {
    let steps = if world.is_root() { checkpoint::steps(run) } else { Ok(Vec::new()) };
    let mut damage = Vec::new();
    for step in world.all_gather(&agree(world, steps)?) {
        let opened = Checkpoint::open(checkpoint::path(run, step)).and_then(|checkpoint| {
            world.local_range(checkpoint.parts()).try_for_each(|part| checkpoint.check_part(part)).map(|()| checkpoint)
        });
        let too_new = opened.as_ref().err().filter(|damage| matches!(damage, CheckpointError::TooNew { .. }));
        agree(
            world,
            too_new.map_or(Ok(()), |damage| Err(restart_error(damage.to_string(), "Install a newer eddyline."))),
        )?;
        let Some((rank, _)) = world.lowest_rank_with(opened.is_err().then_some(0)) else {
            return Ok(NewestCheckpoint { checkpoint: opened.ok(), damage });
        };
        let text = opened.err().filter(|_| rank == world.rank).map_or_else(String::new, |damage| damage.to_string());
        damage.push(String::from_utf8_lossy(&world.all_gather(text.as_bytes())).into_owned());
    }
    Ok(NewestCheckpoint { checkpoint: None, damage })
}

pub fn warnings(damage: &[String]) -> Vec<String> {
    damage.iter().map(|damage| format!("{damage}. The checkpoint before it was used.")).collect()
}

pub fn restart_error(problem: String, hint: &str) -> RunError {
    RunError::Checkpoint { problem, hint: hint.to_owned() }
}

pub fn missing_entry(checkpoint: &Checkpoint, name: &str) -> RunError {
    let hint = "Remove it, so that the one before it is used, or start a new run from it with initial.from.";
    restart_error(format!("{} has no `{name}` that fits this case", checkpoint.path.display()), hint)
}

/// Refuses a case that does not carry on the run in this folder.
pub fn check(
    case: &Case,
    folder: &Folder,
    NewestCheckpoint { checkpoint, damage }: &NewestCheckpoint,
) -> Result<(), RunError> {
    let Some(checkpoint) = checkpoint else { return check_restart(case, folder, damage) };
    let values = &checkpoint.values;
    case.check_continues(&archive::read::<String>(values, CASE).ok_or_else(|| missing_entry(checkpoint, CASE))?)?;
    let time: f64 = archive::read(values, "time").ok_or_else(|| missing_entry(checkpoint, "time"))?;
    let reached = format!("the run has reached time {}", time as f32);
    if case.flow.time.end < time {
        return Err(case.refuse("time.end", format!("is in the past: {reached}"), "Give a later end.").into());
    }
    let start: Option<f64> = archive::read(values, Statistics::START).flatten();
    let has_averages = start.is_some_and(|start| start < time || start == Statistics::AUTOMATIC_START);
    if case.statistics_start != start && case.statistics_start.map_or(has_averages, |new| new < time) {
        let value = |start: f64| if start.is_finite() { (start as f32).to_string() } else { "\"auto\"".into() };
        let keep =
            start.map_or_else(String::new, |start| format!("Keep it at {}, for the averages to go on. ", value(start)));
        let hint = format!("{keep}New averages can start from now on.");
        return Err(case.refuse("statistics.start", format!("cannot change under --resume: {reached}"), hint).into());
    }
    Ok(())
}

/// A run that was killed before its first checkpoint starts again. One that has results to lose does not.
fn check_restart(case: &Case, folder: &Folder, damage: &[String]) -> Result<(), RunError> {
    let (root, hint) = (folder.root().display(), "Start again with --overwrite, or in another folder with --out.");
    if !damage.is_empty() {
        return Err(restart_error(format!("{root} has no whole checkpoint: {}", damage.join("; ")), hint));
    } else if [RunFile::Summary, RunFile::Convergence].iter().any(|&file| folder.path(file).exists()) {
        return Err(restart_error(format!("{root} holds results, but no checkpoint to resume from"), hint));
    }
    Ok(fs::read_to_string(folder.path(RunFile::Case)).map_or(Ok(()), |earlier| case.check_continues(&earlier))?)
}
