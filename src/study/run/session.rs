//! A run in its folder, from its start or its checkpoint to its summary.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::clock::Clock;
use super::machine::Machine;
use super::pictures::pictures;
use super::recorder::{OutputSchedule, Recorder};
use super::setup::Run;
use super::time_loop::TimeLoop;
use crate::archive::{self, Archive, Values};
use crate::case::Case;
use crate::flow::Estimates;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::{Folder, NamedValues, RunFile, Status, Summary, write_text};
use crate::report::{RunRecord, report};
use crate::statistics::{RunResults, Steadiness};
use crate::study::restart::recovery::{self, NewestCheckpoint};
use crate::study::restart::stored_mesh::StoredMesh;
use crate::study::{RunError, agree, on_root};

/// What to do with the results that a folder holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExistingResults {
    Refuse,
    Overwrite,
    Resume,
}

impl ExistingResults {
    pub fn of(resume: bool, overwrite: bool) -> Self {
        match (resume, overwrite) {
            (true, _) => Self::Resume,
            (_, true) => Self::Overwrite,
            _ => Self::Refuse,
        }
    }
}

/// Where and how a case is to run.
#[derive(Clone, Debug)]
pub struct RunRequest {
    pub out: PathBuf,
    pub earlier: ExistingResults,
    pub machine: Machine,
    /// Once this is set, or the deadline passes, the run writes a checkpoint and stops.
    pub stop: Arc<AtomicBool>,
    pub deadline: Option<Instant>,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub step: u64,
    pub time: f64,
    /// From 0 to 1, towards the end time or the last step, whichever is nearer.
    pub fraction: f64,
}

/// A run with its output folder.
pub struct Session<'a> {
    pub run: Run<'a>,
    request: &'a RunRequest,
    time_loop: TimeLoop,
    recorder: Recorder<'a>,
    clock: Clock,
    /// The step of the newest checkpoint, if there is one.
    pub saved_step: Option<u64>,
}

impl<'a> Session<'a> {
    /// Sets the run up, or restores it. The folder changes only once every check has passed.
    pub fn open(case: &'a Case, request: &'a RunRequest) -> Result<Self, RunError> {
        let (RunRequest { out, earlier, machine, .. }, clock) = (request, Clock::start());
        let (world, overwrite) = (machine.world, *earlier != ExistingResults::Refuse);
        let claimed = on_root(world, || {
            Folder::check(out, overwrite)?;
            (overwrite && out.is_dir()).then(|| Folder::claim(out)).transpose()
        })?;
        let mut found = NewestCheckpoint { checkpoint: None, damage: Vec::new() };
        if *earlier == ExistingResults::Resume {
            found = recovery::newest(out, world)?;
            agree(world, recovery::check(case, &Folder::join(out), &found))?;
        }
        let stored = |checkpoint: &Checkpoint| {
            archive::read(&checkpoint.values, Estimates::NAME)
                .ok_or_else(|| recovery::missing_entry(checkpoint, Estimates::NAME))
        };
        let mut run = Run::prepare(case, *machine, found.checkpoint.as_ref().map(stored).transpose()?)?;
        run.warnings.extend(recovery::warnings(&found.damage));

        let folder = match on_root(world, || claimed.flatten().map_or_else(|| Folder::create(out, false), Ok))? {
            Some(folder) => folder,
            None => Folder::join(out),
        };
        run.warnings.extend(folder.lock_warning());
        let mut session = Self {
            time_loop: TimeLoop::new(case, &mut run.flow),
            recorder: Recorder::new(folder, &case.output, std::mem::take(&mut run.probes), world),
            saved_step: None,
            run,
            request,
            clock,
        };
        found.checkpoint.iter().try_for_each(|checkpoint| session.restore(checkpoint))?;
        let (folder, step) = (&session.recorder.folder, session.saved_step);
        on_root(world, || {
            step.map_or_else(
                || folder.clear(),
                |step| checkpoint::remove(out, |other| other > step).and(folder.reopen()),
            )?;
            write_text(&folder.path(RunFile::Case), &case.text)
        })?;
        session.recorder.open(&mut session.run.flow, &mut session.time_loop.statistics, step.is_some())?;
        session.run.flow.stopwatch.lap("output");
        Ok(session)
    }

    /// Runs to the end or until it is told to stop, and writes the results. `report` is called after every step.
    pub fn execute(mut self, mut report: impl FnMut(Progress)) -> Result<Summary, RunError> {
        let (output, world) = (&self.run.case.output, self.request.machine.world);
        let mut schedule = OutputSchedule::new(output.checkpoint_every, self.run.flow.state.time);
        let (mut saved_at, checkpoint_period) =
            (Instant::now(), Duration::from_secs_f64(60.0 * output.checkpoint_minutes));
        self.clock.count_traffic_from(self.run.flow.state.step);
        while !self.is_over() {
            self.step()?;
            report(self.progress());
            let is_late = self.request.deadline.is_some_and(|deadline| Instant::now() >= deadline);
            // A run from `initial.from` saves at once: its source may be deleted, or be the run that it has just
            // overwritten.
            let is_due = saved_at.elapsed() >= checkpoint_period
                || self.run.case.start_from.is_some() && self.saved_step.is_none();
            let flags = [is_late || self.request.stop.load(Ordering::Relaxed), is_due];
            let [must_stop, is_due] = world.maxima(flags.map(f64::from)).map(|flag| flag > 0.0);
            if must_stop && !self.is_over() {
                self.save()?;
                return self.close(Status::Interrupted, RunResults::default());
            } else if schedule.is_due(self.run.flow.state.time) || is_due {
                self.save()?;
                saved_at = Instant::now();
            }
            self.run.flow.stopwatch.lap("output");
        }
        self.save()?;
        self.conclude()
    }

    pub fn progress(&self) -> Progress {
        let (case, state) = (self.run.case, &self.run.flow.state);
        let of_steps = case.max_steps.map_or(0.0, |most| state.step as f64 / most as f64);
        Progress { step: state.step, time: state.time, fraction: of_steps.max(state.time / case.flow.time.end) }
    }

    fn step(&mut self) -> Result<(), RunError> {
        if let Err(error) = self.time_loop.step(&mut self.run.flow) {
            return self.close(Status::Diverged, RunResults::default()).and(Err(error));
        }
        let is_last = self.is_over();
        self.recorder.after_step(&mut self.run.flow, &mut self.time_loop.statistics, is_last)
    }

    fn conclude(mut self) -> Result<Summary, RunError> {
        let results = self.time_loop.conclude(&mut self.run.flow);
        self.recorder.finish(&self.run.flow.space, &results)?;
        self.run.flow.stopwatch.lap("output");
        self.close(Status::Finished, results)
    }

    fn is_over(&self) -> bool {
        self.time_loop.is_over(&self.run.flow)
    }

    /// Saves or restores the whole run. Returns false if this rank finds that the checkpoint has another mesh.
    fn checkpoint(&mut self, archive: &mut Archive) -> bool {
        let (case, flow) = (self.run.case, &mut self.run.flow);
        archive.value(recovery::CASE, &mut case.text.clone());
        flow.checkpoint(archive);
        self.time_loop.statistics.checkpoint(&flow.space, archive);
        if let Some(tolerance) = case.steady {
            if !archive.has(Steadiness::SINCE) {
                self.time_loop.steadiness = Some(Steadiness::new(flow, tolerance));
            } else if let Some(steadiness) = &mut self.time_loop.steadiness {
                steadiness.checkpoint(&flow.space, archive);
            }
        }
        self.recorder.checkpoint(archive);
        self.clock.checkpoint(flow, archive);
        StoredMesh::checkpoint(&flow.space, archive)
    }

    fn save(&mut self) -> Result<(), RunError> {
        let (out, world, step) = (&self.request.out, self.request.machine.world, self.run.flow.state.step);
        if self.saved_step == Some(step) {
            return Ok(());
        }
        self.recorder.flush()?;
        let (mut part, mut values) = (checkpoint::begin(out, step, world.rank), Values::new());
        self.checkpoint(&mut Archive::Saving { values: &mut values, arrays: &mut |name, array| part.add(name, array) });
        let saved = agree(world, part.finish()).and_then(|checksum| {
            let checksums = world.gather(&[checksum]);
            on_root(world, || checkpoint::commit(out, step, checksums, values))
        });
        if saved.is_err() && world.is_root() {
            // The unfinished checkpoint takes up disk space, which may be what ran out. The first failure is the one to
            // report.
            checkpoint::remove(out, |_| false).ok();
        }
        saved.map(|_| self.saved_step = Some(step))
    }

    fn restore(&mut self, checkpoint: &Checkpoint) -> Result<(), RunError> {
        let (world, mut first_missing) = (self.request.machine.world, None);
        let first = world.rank * checkpoint.parts() / world.size;
        let is_same_mesh = self.checkpoint(&mut Archive::Restoring {
            values: &checkpoint.values,
            arrays: &mut |name, visit| checkpoint.fetch(name, first, visit),
            first_missing: &mut first_missing,
        });
        if world.any(!is_same_mesh) {
            let hint = "Put the mesh back as it was, or start a new run with initial.from.";
            return Err(self
                .run
                .case
                .refuse("mesh", "cannot change under --resume: the run had other cells", hint)
                .into());
        }
        self.saved_step = Some(self.run.flow.state.step);
        agree(world, first_missing.map_or(Ok(()), |name| Err(recovery::missing_entry(checkpoint, &name))))
    }

    /// Writes the summary, and from it the report.
    fn close(&self, status: Status, results: RunResults) -> Result<Summary, RunError> {
        let (case, flow, folder) = (self.run.case, &self.run.flow, &self.recorder.folder);
        let pictures = if status == Status::Finished { pictures(flow, &results.mean_fields) } else { Vec::new() };
        let (summary, world) = (self.summary(status, results), flow.space.world());
        on_root(world, || summary.write(&folder.path(RunFile::Summary)))?;
        let record =
            agree(world, world.is_root().then(|| RunRecord::open(folder.root(), case.name.clone())).transpose())?;
        let page =
            record.map(|record| report(&record, &pictures, &case.reference.curves, &case.text)).unwrap_or_default();
        on_root(world, || write_text(&folder.path(RunFile::Report), &page)).map(|_| summary)
    }

    fn summary(&self, status: Status, results: RunResults) -> Summary {
        let published = |&(name, _): &(&str, _)| Some((name.to_owned(), *self.run.case.reference.values.get(name)?));
        let reference: NamedValues = results.values.iter().filter_map(published).collect();
        let (flow, values) = (&self.run.flow, results.values.iter());
        let (cost, world) = (self.clock.cost(flow), flow.space.world());
        Summary {
            status,
            closure: self.run.case.closure.name().to_owned(),
            steps: flow.state.step as usize,
            time: flow.state.time,
            steady: self.time_loop.steadiness.as_ref().map(|steadiness| steadiness.is_reached),
            rate_of_change: self.time_loop.steadiness.as_ref().and_then(|steadiness| steadiness.rate),
            points: flow.space.point_count(),
            threads: rayon::current_num_threads(),
            ranks: world.size,
            communication: self.clock.communication(flow),
            instruction_set: flow.space.batches.isa.name().to_owned(),
            wall_seconds: cost.wall_seconds,
            cpu_seconds: cost.cpu_seconds,
            pressure_iterations: flow.pressure_iterations as f64 / flow.state.step as f64,
            stage_seconds: cost.stage_seconds.into_iter().collect(),
            averaging_time: results.averaging_time,
            results: values.clone().map(|&(name, estimate)| (name.to_owned(), estimate.value)).collect(),
            uncertainty: values.filter_map(|&(name, estimate)| Some((name.to_owned(), estimate.half_width?))).collect(),
            reference_source: self.run.case.reference.source.clone().filter(|_| !reference.is_empty()),
            reference,
            resolution: (flow.closure.lines().iter().flat_map(|lines| lines.resolution()))
                .map(|(name, value)| (name.to_owned(), value))
                .collect(),
            warnings: [self.run.warnings.clone(), results.warnings, flow.warnings()].concat(),
            notes: results.notes,
        }
    }
}
