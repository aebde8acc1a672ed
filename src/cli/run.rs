//! `eddyline run`, on one rank or several.

use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use signal_hook::consts::signal::*;
use signal_hook::flag;

use super::arguments::RunArguments;
use super::progress::ProgressDisplay;
use super::{CommandError, machine, note, print, results};
use crate::output::Status;
use crate::parallel::{Launch, World};
use crate::study::{ExistingResults, Machine, RunError, RunRequest, Session};
use crate::text::number;

const INTERRUPTED: u8 = 130;

pub fn run(arguments: &RunArguments) -> ExitCode {
    let (started, stop) = (Instant::now(), catch_signals());
    let launch = match Launch::start() {
        Ok(launch) => launch,
        Err(error) => return CommandError::from(error).report(),
    };
    let outcome = execute(arguments, &launch, started, stop);
    // The lowest rank with an error of its own reports it, and every rank exits with its status.
    let local = outcome.as_ref().err().filter(|failure| !matches!(failure, CommandError::Run(RunError::Elsewhere)));
    match (launch.world.lowest_rank_with(local.map(CommandError::status)), outcome) {
        (Some((rank, _)), Err(failure)) if rank == launch.world.rank => failure.report(),
        (Some((_, status)), _) => ExitCode::from(status),
        (None, Ok(Status::Interrupted)) => ExitCode::from(INTERRUPTED),
        (None, _) => ExitCode::SUCCESS,
    }
}

fn execute(
    arguments: &RunArguments,
    launch: &Launch,
    started: Instant,
    stop: Arc<AtomicBool>,
) -> Result<Status, CommandError> {
    let (options, world) = (&arguments.options, launch.world);
    let threads = options.threads.or(machine::threads_of_rank(world));
    let load = || arguments.case.load_across(world.size, launch.ranks_on_node);
    let ready = (|| Ok((machine::instruction_set()?, load()?, machine::thread_pool(threads)?)))();
    let (isa, case, pool) = fail_together(world, ready)?;
    let request = RunRequest {
        out: arguments.folder(&case),
        earlier: ExistingResults::of(arguments.resume, options.overwrite),
        machine: Machine { isa, world, neighbours: launch.ranks_on_node },
        stop,
        deadline: arguments.wall_limit.map(|limit| started + limit),
    };
    let warn = |warnings: &[String]| {
        warnings.iter().filter(|_| world.is_root()).for_each(|text| note(&format!("warning: {text}")))
    };
    let reordered = arguments.resume.then(|| case.with_layers_along_z()).flatten();
    let (summary, shown) = pool.install(|| -> Result<_, RunError> {
        let session = Session::open(&case, &request)
            .or_else(|error| reordered.as_ref().and_then(|case| Session::open(case, &request).ok()).ok_or(error))?;
        warn(&session.run.warnings);
        let (shown, shows_progress) = (session.run.warnings.len(), world.is_root() && !options.quiet);
        let mut display = shows_progress.then(|| ProgressDisplay::start(&session, &request.out));
        Ok((session.execute(|progress| display.iter_mut().for_each(|display| display.show(progress)))?, shown))
    })?;
    warn(&summary.warnings[shown..]);
    if world.is_root() && summary.status == Status::Interrupted {
        let (step, time) = (summary.steps, number(summary.time, 6));
        note(&format!(
            "stopped at step {step}, time {time}, after a checkpoint. To go on, run it again with --resume."
        ));
    } else if world.is_root() {
        print(&results::closing_table(&summary, &request.out))?;
    }
    Ok(summary.status)
}

/// Turns this rank's result into an error if any rank has one, so that all ranks stop at the same point.
fn fail_together<T>(world: World, local: Result<T, CommandError>) -> Result<T, CommandError> {
    let has_failed = world.any(local.is_err());
    local.and_then(|value| if has_failed { Err(RunError::Elsewhere.into()) } else { Ok(value) })
}

/// Returns a flag that is set by a signal to stop. A second signal changes nothing, since job wrappers often pass one
/// on twice.
fn catch_signals() -> Arc<AtomicBool> {
    let stop = Arc::new(AtomicBool::new(false));
    // If a signal cannot be caught, it ends the run as a kill would, and that loses no checkpoint.
    for signal in [
        SIGINT,
        SIGTERM,
        #[cfg(unix)]
        SIGUSR1,
    ] {
        flag::register(signal, Arc::clone(&stop)).ok();
    }
    // With SIGXFSZ caught, a limit on file sizes fails the write as a full disk does, instead of killing the process.
    #[cfg(unix)]
    flag::register(SIGXFSZ, Arc::default()).ok();
    stop
}
