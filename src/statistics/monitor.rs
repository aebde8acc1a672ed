//! The interface of a monitor: something that watches a run, and adds to its history and its results.

use super::averages::TimeMoments;
use super::geometry::FlowGeometry;
use super::results::RunResults;
use super::sampling::{WallLoads, WallUnits};
use super::settings::StatisticsSettings;
use super::uncertainty::Estimate;
use crate::archive::Archive;
use crate::dg::Space;
use crate::flow::{Flow, FluxSchedule, Observation};

/// Every rank calls each method, so a method may sum over the ranks. None may change the course of the flow.
pub trait Monitor: Send + Sync {
    /// The monitor, if it applies to this case.
    fn new(setup: &mut MonitorSetup) -> Option<Self>
    where
        Self: Sized;

    /// Sees every step. `weight` is the part of the step's Δt that lies in the averaging window, if it is positive.
    fn after_step(&mut self, _flow: &mut Flow, _weight: f64) {}

    /// Adds the present flow to the time averages, for the duration `weight`. `walls` holds the present loads.
    ///
    /// A run that ends before its averaging window calls this once, with its final state and a weight of one.
    fn average(&mut self, _flow: &mut Flow, _walls: &WallLoads, _weight: f64) {}

    /// Its columns of `history.csv` with their present values. The names must not change during a run.
    fn history(&self, _flow: &mut Flow, _walls: &mut WallLoads) -> Vec<(&'static str, f64)> {
        Vec::new()
    }

    /// Its time averages so far, of which a case may ask for a precision. Their signs do not matter.
    fn estimates(&self, _flow: &Flow) -> Vec<(&'static str, Estimate)> {
        Vec::new()
    }

    /// Saves or restores what it has gathered over the whole run.
    fn checkpoint(&mut self, _archive: &mut Archive) {}

    /// Saves or restores what it has gathered in the averaging window. A restart that moves the window skips this.
    fn checkpoint_averages(&mut self, _space: &Space, _archive: &mut Archive) {}

    /// Whether its record still counts if the run ends in a steady state. If not, a new monitor sees that state alone.
    fn survives_steady_state(&self) -> bool {
        false
    }

    /// Adds its results, tables and warnings at the end of the run.
    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion);
}

/// What a monitor is made from.
pub struct MonitorSetup<'a> {
    pub flow: &'a mut Flow,
    pub settings: &'a StatisticsSettings,
    /// The start of the averaging window, if there is one.
    pub start: Option<f64>,
    pub walls: &'a WallLoads,
    pub geometry: &'a FlowGeometry,
}

impl MonitorSetup<'_> {
    /// The earliest time at which the averaging window may open, if there is one. An automatic start is not known yet.
    pub fn earliest_start(&self) -> Option<f64> {
        self.start.map(|start| if start.is_finite() { start } else { 0.0 })
    }

    /// Asks a closure's lines for the eddies' fluxes in the window, in each step whose number is a multiple of `stride`.
    pub fn record_fluxes(&mut self, stride: u64) {
        if let Some((start, lines)) = self.earliest_start().zip(self.flow.closure.lines_mut()) {
            lines.record_fluxes(FluxSchedule { stride, start });
        }
    }
}

/// The results so far, and what a monitor leaves for those after it.
#[derive(Default)]
pub struct Conclusion {
    pub results: RunResults,
    /// The names of the results that are time averages.
    pub averages: Vec<&'static str>,
    /// The sum of the weights that [`Monitor::average`] was given.
    pub duration: f64,
    /// The time mean of the bulk velocity.
    pub bulk_velocity: f64,
    /// A mean velocity below this is round-off, and no scale for anything.
    pub negligible_speed: f64,
    /// If the flow is fully developed, and has a mean.
    pub wall_units: Option<WallUnits>,
    /// From the lines' monitor, if any step was observed.
    pub line_means: Option<Observation>,
    pub moments: Option<TimeMoments>,
    /// The root-mean-square speed, over the volume and the time.
    pub rms_speed: f64,
}

impl Conclusion {
    /// Times that are spread evenly over the averaging window, at which to sample given data.
    pub fn sample_times(&self, flow: &Flow) -> Vec<f64> {
        const COUNT: u32 = 257;
        (0..COUNT)
            .map(|at| flow.state.time - self.results.averaging_time * (f64::from(at) + 0.5) / f64::from(COUNT))
            .collect()
    }

    /// Adds time averages to the results. The run warns of those that have not converged.
    pub fn add_averages(&mut self, averages: impl IntoIterator<Item = (&'static str, Estimate)>) {
        for (name, estimate) in averages {
            self.averages.push(name);
            self.results.values.push((name, estimate));
        }
    }

    /// Adds results that have no confidence interval, such as extremes and final values.
    pub fn add_values(&mut self, values: impl IntoIterator<Item = (&'static str, f64)>) {
        self.results.values.extend(values.into_iter().map(|(name, value)| (name, Estimate::single(value))));
    }
}
