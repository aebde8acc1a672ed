//! One run, from its checks to its summary.

use std::sync::Arc;
use std::time::Instant;

use cpu_time::ProcessTime;
use eddyline_kernels::Isa;

use super::recorder::Recorder;
use super::{Bytes, RunError, memory};
use crate::case::{Case, CaseError};
use crate::closure;
use crate::dg::Space;
use crate::flow::{self, Flow};
use crate::mesh::Point;
use crate::output::{Folder, RunFile, Status, Summary, write_text};
use crate::statistics::{Findings, Statistics, Steadiness};

/// A case that has passed every check, at its initial state. Use it within the thread pool that is to do the work.
pub struct Run<'a> {
    pub case: &'a Case,
    pub flow: Flow,
    /// An estimate.
    pub memory: Bytes,
    /// The cell of each probe, and its reference coordinates there.
    probes: Vec<(usize, Point)>,
    steadiness: Option<Steadiness>,
    started: (Instant, ProcessTime),
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    pub step: u64,
    pub time: f64,
    /// From 0 to 1, towards the end time or the last step, whichever is nearer.
    pub fraction: f64,
}

impl<'a> Run<'a> {
    /// Checks the case and sets it up. Writes nothing.
    pub fn prepare(case: &'a Case, isa: Isa) -> Result<Self, RunError> {
        let started = (Instant::now(), ProcessTime::now());
        let memory = memory::check(case)?;
        let probes = locate_probes(case)?;
        let space = Space::new(Arc::new(case.mesh.clone()), case.degree, isa);
        let closure = flow::check(&space, &case.flow)
            .and_then(|()| closure::build(&case.closure, &space, &case.flow))
            .map_err(|unsuitable| case.refuse(unsuitable.key, unsuitable.problem, unsuitable.cure))?;
        let flow = Flow::new(&space, &case.flow, closure)
            .map_err(|reason| RunError::diverged(0, 0.0, reason, case.flow.time.step))?;
        let steadiness = case.steady.map(|tolerance| Steadiness::new(&flow, tolerance));
        Ok(Self { case, flow, memory, probes, steadiness, started })
    }

    /// Runs to the end, and writes the results. `report` is called after every step.
    pub fn execute(mut self, folder: &Folder, mut report: impl FnMut(Progress)) -> Result<Summary, RunError> {
        let case = self.case;
        write_text(&folder.path(RunFile::Case), &case.text)?;
        let mut statistics = Statistics::new(&mut self.flow, case.statistics_start, case.forces.as_ref());
        let probes = std::mem::take(&mut self.probes);
        let mut recorder = Recorder::start(folder, &case.output, probes, &mut self.flow, &mut statistics)?;
        self.flow.stopwatch.lap("output");

        while !self.is_over() {
            if let Err(reason) = self.flow.advance() {
                self.summary(Status::Diverged, Findings::default()).write(&folder.path(RunFile::Summary))?;
                let state = &self.flow.state;
                return Err(RunError::diverged(state.step, state.time, reason, case.flow.time.step));
            }
            statistics.sample(&mut self.flow);
            if let Some(steadiness) = &mut self.steadiness {
                steadiness.sample(&self.flow);
            }
            self.flow.stopwatch.lap("statistics");
            let is_last = self.is_over();
            recorder.after_step(&mut self.flow, &mut statistics, is_last)?;
            report(self.progress());
            self.flow.stopwatch.lap("output");
        }

        let conclude = if self.is_steady() { Statistics::conclude_steady } else { Statistics::conclude };
        let mut findings = conclude(statistics, &mut self.flow);
        findings.warnings.extend(self.why_not_steady());
        self.flow.stopwatch.lap("statistics");
        recorder.finish(&self.flow.space, &findings)?;
        self.flow.stopwatch.lap("output");
        let summary = self.summary(Status::Finished, findings);
        summary.write(&folder.path(RunFile::Summary))?;
        Ok(summary)
    }

    fn is_over(&self) -> bool {
        self.flow.is_finished()
            || self.is_steady()
            || self.case.max_steps.is_some_and(|most| self.flow.state.step >= most)
    }

    fn is_steady(&self) -> bool {
        self.steadiness.as_ref().is_some_and(|steadiness| steadiness.is_reached)
    }

    fn why_not_steady(&self) -> Option<String> {
        let Steadiness { tolerance, rate, data_settle, .. } =
            *self.steadiness.as_ref().filter(|_| !self.is_steady())?;
        let reason = match rate {
            Some(rate) if rate >= tolerance => {
                format!("the velocity still changes at a rate of {rate:.1e}, against time.steady = {tolerance:e}")
            }
            _ if data_settle > 0.0 => {
                format!("the boundary values or the force change until time {}", data_settle as f32)
            }
            _ => "the fluid is at rest, or the run is too short to tell".to_owned(),
        };
        let limit = if self.flow.is_finished() { "time.end" } else { "time.max_steps" };
        Some(format!("no steady state was reached: {reason}. Raise {limit}."))
    }

    fn progress(&self) -> Progress {
        let (step, time) = (self.flow.state.step, self.flow.state.time);
        let of_steps = self.case.max_steps.map_or(0.0, |most| step as f64 / most as f64);
        Progress { step, time, fraction: of_steps.max(time / self.case.flow.time.end) }
    }

    fn summary(&self, status: Status, findings: Findings) -> Summary {
        let (flow, results) = (&self.flow, findings.results.iter());
        Summary {
            status,
            steps: flow.state.step as usize,
            time: flow.state.time,
            steady: self.steadiness.as_ref().map(|steadiness| steadiness.is_reached),
            rate_of_change: self.steadiness.as_ref().and_then(|steadiness| steadiness.rate),
            points: flow.space.point_count(),
            threads: rayon::current_num_threads(),
            ranks: 1,
            instruction_set: flow.space.batches.isa.name().to_owned(),
            wall_seconds: self.started.0.elapsed().as_secs_f64(),
            cpu_seconds: self.started.1.elapsed().as_secs_f64(),
            pressure_iterations: flow.pressure_iterations as f64 / flow.state.step as f64,
            stage_seconds: flow.stopwatch.stages.iter().map(|&(stage, seconds)| (stage.to_owned(), seconds)).collect(),
            averaging_time: findings.averaging_time,
            results: results.clone().map(|&(name, estimate)| (name.to_owned(), estimate.value)).collect(),
            uncertainty: results
                .filter_map(|&(name, estimate)| Some((name.to_owned(), estimate.half_width?)))
                .collect(),
            warnings: [findings.warnings, flow.warnings()].concat(),
        }
    }
}

fn locate_probes(case: &Case) -> Result<Vec<(usize, Point)>, CaseError> {
    let outside = |index: usize| {
        let range = |axis: usize| {
            let along = || case.mesh.nodes.iter().map(|node| node[axis]);
            let (least, most) = (along().fold(f64::MAX, f64::min), along().fold(f64::MIN, f64::max));
            format!("{} from {} to {}", ["x", "y", "z"][axis], least as f32, most as f32)
        };
        let ranges: Vec<_> = (0..case.mesh.dimension).map(range).collect();
        let cure = format!("Move it into the fluid. The mesh spans {}.", ranges.join(", "));
        case.refuse(&format!("output.probes[{index}]"), "lies outside the mesh", cure)
    };
    let probes = case.output.probes.iter().enumerate();
    probes.map(|(index, &point)| case.mesh.locate(point).ok_or_else(|| outside(index))).collect()
}
