//! The Rust interface: load a case, step it, and read what it found.

use std::fmt;

use eddyline_kernels::Isa;
use miette::Diagnostic;

use crate::case;
use crate::flow::Flow;
use crate::statistics::RunResults;
use crate::study::{Machine, Run, RunError, TimeLoop, flow_shortage};

/// A flow in memory. It writes no files, and works on rayon's global threads.
pub struct Simulation {
    flow: Flow,
    time_loop: TimeLoop,
    warnings: Vec<String>,
    /// After a step has failed, the state has no meaning.
    failure: Option<Error>,
}

/// What a simulation found, under the names that `summary.json` uses.
#[derive(Debug)]
pub struct Results(RunResults);

/// Bad input or a failed step. Its text gives the problem and how to mend it.
#[derive(Clone, Debug)]
pub struct Error(String);

impl Simulation {
    /// Sets up a case file or a built-in case. Each change is a `KEY=VALUE`, as after `--set`.
    pub fn load(case: &str, changes: &[&str]) -> Result<Self, Error> {
        let changes: Vec<String> = changes.iter().map(|&change| change.to_owned()).collect();
        let case =
            case::load(case, &changes, &|size| flow_shortage(size, 1, 1)).map_err(|error| Error::of(&error.into()))?;
        let Run { mut flow, warnings, .. } =
            Run::prepare(&case, Machine::alone(Isa::best()), None).map_err(|error| Error::of(&error))?;
        Ok(Self { time_loop: TimeLoop::new(&case, &mut flow), flow, warnings, failure: None })
    }

    /// Takes one time step, unless the simulation has finished. Once a step has failed, every call gives that error.
    pub fn step(&mut self) -> Result<(), Error> {
        if self.failure.is_none() && !self.is_finished() {
            self.failure = self.time_loop.step(&mut self.flow).err().as_ref().map(Error::of);
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Whether it has reached `time.end`, `time.max_steps` or a steady state.
    pub fn is_finished(&self) -> bool {
        self.time_loop.is_over(&self.flow)
    }

    /// The simulated time so far.
    pub fn time(&self) -> f64 {
        self.flow.state.time
    }

    /// The present volume mean of u²/2.
    pub fn kinetic_energy(&self) -> f64 {
        self.flow.measures.kinetic_energy
    }

    /// The present velocity of the DG field; `None` outside the mesh. In 2D, z and w are zero.
    pub fn velocity_at(&self, point: [f64; 3]) -> Option<[f64; 3]> {
        let (cell, reference) = self.flow.space.mesh.locate(point)?;
        Some(self.flow.space.evaluate(self.flow.state.velocity(), cell, reference))
    }

    /// Takes all steps that are left, and gives the results.
    pub fn finish(mut self) -> Result<Results, Error> {
        while self.failure.is_some() || !self.is_finished() {
            self.step()?;
        }
        let mut results = self.time_loop.conclude(&mut self.flow);
        results.warnings = [self.warnings, results.warnings, self.flow.warnings()].concat();
        Ok(Results(RunResults { mean_fields: Vec::new(), ..results }))
    }
}

impl Results {
    /// The names of the results that apply to the case.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.values.iter().map(|&(name, _)| name)
    }

    /// A result such as `re_tau`, if it applies to the case.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.0.values.iter().find(|result| result.0 == name).map(|(_, estimate)| estimate.value)
    }

    /// Half the 95% interval of a result, if it is an average that has one.
    pub fn uncertainty(&self, name: &str) -> Option<f64> {
        self.0.values.iter().find(|result| result.0 == name)?.1.half_width
    }

    /// A column of numbers from a table that a run writes at its end, such as `u_plus` of `profiles.csv`.
    pub fn column(&self, file: &str, name: &str) -> Option<Vec<f64>> {
        let table = self.0.tables.iter().find(|table| crate::output::RunFile::Table(table.topic).name() == file)?;
        let at = table.columns.iter().position(|column| column == name)?;
        table.rows.iter().map(|(names, numbers)| numbers.get(at.checked_sub(names.len())?).copied()).collect()
    }

    /// Reasons to doubt the results, such as a mean that still drifts.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }
}

impl Error {
    fn of(error: &RunError) -> Self {
        Self(error.help().map_or_else(|| error.to_string(), |hint| format!("{error}. {hint}")))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}

impl std::error::Error for Error {}
