//! A run in its folder, from its start or its checkpoint to its summary.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::clock::Clock;
use super::course::Course;
use super::outline::Outline;
use super::recorder::{Intervals, Recorder};
use super::recovery::{self, Newest};
use super::{Machine, Run, RunError, agree, on_root, sections};
use crate::archive::{self, Archive, Values};
use crate::case::Case;
use crate::flow::Estimates;
use crate::output::checkpoint::{self, Checkpoint};
use crate::output::{Folder, NamedValues, RunFile, Status, Summary, write_text};
use crate::report::{RunRecord, report};
use crate::statistics::{Findings, Steadiness};

/// What to do with the results that a folder holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Earlier {
    Refuse,
    Overwrite,
    Resume,
}

impl Earlier {
    pub fn of(resume: bool, overwrite: bool) -> Self {
        match (resume, overwrite) {
            (true, _) => Self::Resume,
            (_, true) => Self::Overwrite,
            _ => Self::Refuse,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub out: PathBuf,
    pub earlier: Earlier,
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

pub struct Session<'a> {
    pub run: Run<'a>,
    request: &'a Request,
    course: Course,
    recorder: Recorder<'a>,
    clock: Clock,
    /// The step of the newest checkpoint, if there is one.
    pub saved_step: Option<u64>,
}

impl<'a> Session<'a> {
    /// Sets the run up, or restores it. The folder changes only once every check has passed.
    pub fn open(case: &'a Case, request: &'a Request) -> Result<Self, RunError> {
        let (Request { out, earlier, machine, .. }, clock) = (request, Clock::start());
        let (world, overwrite) = (machine.world, *earlier != Earlier::Refuse);
        let claimed = on_root(world, || {
            Folder::check(out, overwrite)?;
            (overwrite && out.is_dir()).then(|| Folder::claim(out)).transpose()
        })?;
        let mut found = Newest { checkpoint: None, damage: Vec::new() };
        if *earlier == Earlier::Resume {
            found = recovery::newest(out, world)?;
            agree(world, recovery::check(case, &Folder::join(out), &found))?;
        }
        let stored = |checkpoint: &Checkpoint| {
            archive::read(&checkpoint.values, Estimates::NAME)
                .ok_or_else(|| recovery::lacks(checkpoint, Estimates::NAME))
        };
        let mut run = Run::prepare(case, *machine, found.checkpoint.as_ref().map(stored).transpose()?)?;
        run.warnings.extend(recovery::warnings(&found.damage));

        let folder = match on_root(world, || claimed.flatten().map_or_else(|| Folder::create(out, false), Ok))? {
            Some(folder) => folder,
            None => Folder::join(out),
        };
        let mut session = Self {
            course: Course::new(case, &mut run.flow),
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
        session.recorder.open(&mut session.run.flow, &mut session.course.statistics, step.is_some())?;
        session.run.flow.stopwatch.lap("output");
        Ok(session)
    }

    /// Runs to the end or until it is told to stop, and writes the results. `report` is called after every step.
    pub fn execute(mut self, mut report: impl FnMut(Progress)) -> Result<Summary, RunError> {
        let (output, world) = (&self.run.case.output, self.request.machine.world);
        let mut intervals = Intervals::new(output.checkpoint_every, self.run.flow.state.time);
        let (mut saved_at, patience) = (Instant::now(), Duration::from_secs_f64(60.0 * output.checkpoint_minutes));
        self.clock.count_traffic_from(self.run.flow.state.step);
        while !self.is_over() {
            self.step()?;
            report(self.progress());
            let is_late = self.request.deadline.is_some_and(|deadline| Instant::now() >= deadline);
            // The run that this one started from may go, or be the one that it has just replaced.
            let is_due =
                saved_at.elapsed() >= patience || self.run.case.start_from.is_some() && self.saved_step.is_none();
            let signs = [is_late || self.request.stop.load(Ordering::Relaxed), is_due];
            let [must_stop, is_due] = world.maxima(signs.map(f64::from)).map(|sign| sign > 0.0);
            if must_stop && !self.is_over() {
                self.save()?;
                return self.close(Status::Interrupted, Findings::default());
            } else if intervals.pass(self.run.flow.state.time) || is_due {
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
        if let Err(error) = self.course.step(&mut self.run.flow) {
            return self.close(Status::Diverged, Findings::default()).and(Err(error));
        }
        let is_last = self.is_over();
        self.recorder.after_step(&mut self.run.flow, &mut self.course.statistics, is_last)
    }

    fn conclude(mut self) -> Result<Summary, RunError> {
        let findings = self.course.conclude(&mut self.run.flow);
        self.recorder.finish(&self.run.flow.space, &findings)?;
        self.run.flow.stopwatch.lap("output");
        self.close(Status::Finished, findings)
    }

    fn is_over(&self) -> bool {
        self.course.is_over(&self.run.flow)
    }

    /// Returns false if this rank finds the archive's mesh to be another.
    fn keep(&mut self, archive: &mut Archive) -> bool {
        let (case, flow) = (self.run.case, &mut self.run.flow);
        archive.value(recovery::CASE, &mut case.text.clone());
        flow.keep(archive);
        self.course.statistics.keep(&flow.space, archive);
        if let Some(tolerance) = case.steady {
            if !archive.has(Steadiness::SINCE) {
                self.course.steadiness = Some(Steadiness::new(flow, tolerance));
            } else if let Some(steadiness) = &mut self.course.steadiness {
                steadiness.keep(&flow.space, archive);
            }
        }
        self.recorder.keep(archive);
        self.clock.keep(flow, archive);
        Outline::keep(&flow.space, archive)
    }

    fn save(&mut self) -> Result<(), RunError> {
        let (out, world, step) = (&self.request.out, self.request.machine.world, self.run.flow.state.step);
        if self.saved_step == Some(step) {
            return Ok(());
        }
        self.recorder.settle()?;
        let (mut part, mut values) = (checkpoint::begin(out, step, world.rank), Values::new());
        self.keep(&mut Archive::Saving { values: &mut values, arrays: &mut |name, array| part.add(name, &array) });
        let saved = agree(world, part.finish()).and_then(|checksum| {
            let checksums = world.gather(&[checksum]);
            on_root(world, || checkpoint::commit(out, step, checksums, values))
        });
        if saved.is_err() && world.is_root() {
            // The draft takes up room that is short. The first failure is the one to report.
            checkpoint::remove(out, |_| false).ok();
        }
        saved.map(|_| self.saved_step = Some(step))
    }

    fn restore(&mut self, checkpoint: &Checkpoint) -> Result<(), RunError> {
        let (world, mut lacking) = (self.request.machine.world, None);
        let first = world.rank * checkpoint.parts() / world.size;
        let is_same_mesh = self.keep(&mut Archive::Restoring {
            values: &checkpoint.values,
            arrays: &mut |name, visit| checkpoint.fetch(name, first, visit),
            lacking: &mut lacking,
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
        agree(world, lacking.map_or(Ok(()), |name| Err(recovery::lacks(checkpoint, &name))))
    }

    /// Writes the summary, and from it the report.
    fn close(&self, status: Status, findings: Findings) -> Result<Summary, RunError> {
        let (case, flow, folder) = (self.run.case, &self.run.flow, &self.recorder.folder);
        let pictures =
            if status == Status::Finished { sections::pictures(flow, &findings.mean_fields) } else { Vec::new() };
        let (summary, world) = (self.summary(status, findings), flow.space.world());
        on_root(world, || summary.write(&folder.path(RunFile::Summary)))?;
        let record =
            agree(world, world.is_root().then(|| RunRecord::open(folder.root(), case.name.clone())).transpose())?;
        let page =
            record.map(|record| report(&record, &pictures, &case.reference.curves, &case.text)).unwrap_or_default();
        on_root(world, || write_text(&folder.path(RunFile::Report), &page)).map(|_| summary)
    }

    fn summary(&self, status: Status, findings: Findings) -> Summary {
        let published = |&(name, _): &(&str, _)| Some((name.to_owned(), *self.run.case.reference.values.get(name)?));
        let reference: NamedValues = findings.results.iter().filter_map(published).collect();
        let (flow, results) = (&self.run.flow, findings.results.iter());
        let (spent, world) = (self.clock.spent(flow), flow.space.world());
        Summary {
            status,
            closure: self.run.case.closure.name().to_owned(),
            steps: flow.state.step as usize,
            time: flow.state.time,
            steady: self.course.steadiness.as_ref().map(|steadiness| steadiness.is_reached),
            rate_of_change: self.course.steadiness.as_ref().and_then(|steadiness| steadiness.rate),
            points: flow.space.point_count(),
            threads: rayon::current_num_threads(),
            ranks: world.size,
            communication: self.clock.communication(flow),
            instruction_set: flow.space.batches.isa.name().to_owned(),
            wall_seconds: spent.wall_seconds,
            cpu_seconds: spent.cpu_seconds,
            pressure_iterations: flow.pressure_iterations as f64 / flow.state.step as f64,
            stage_seconds: spent.stage_seconds.into_iter().collect(),
            averaging_time: findings.averaging_time,
            results: results.clone().map(|&(name, estimate)| (name.to_owned(), estimate.value)).collect(),
            uncertainty: results
                .filter_map(|&(name, estimate)| Some((name.to_owned(), estimate.half_width?)))
                .collect(),
            reference_source: self.run.case.reference.source.clone().filter(|_| !reference.is_empty()),
            reference,
            warnings: [self.run.warnings.clone(), findings.warnings, flow.warnings()].concat(),
        }
    }
}
