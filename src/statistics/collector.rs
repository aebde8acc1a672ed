//! The monitors of a run, and the averaging window that they share.

use super::geometry::FlowGeometry;
use super::monitor::{Conclusion, Monitor, MonitorSetup};
use super::monitors::MONITORS;
use super::results::{RunResults, convergence_warnings};
use super::sampling::WallLoads;
use super::settings::StatisticsSettings;
use super::transient::Transient;
use super::uncertainty::Estimate;
use crate::archive::Archive;
use crate::dg::Space;
use crate::flow::{Flow, Initial, WallLaw};

/// A mean velocity below this fraction of the root-mean-square speed is round-off.
const NEGLIGIBLE_MEAN: f64 = 1e-6;
/// A record is too short to judge its own precision before this many times δ/u_τ, or this many steps.
const SHORTEST_RECORD: (f64, f64) = (3.0, 512.0);
/// The steps between tests of the precision.
const PRECISION_STRIDE: u64 = 64;

pub struct Statistics {
    /// The start of the averaging window, if there is one.
    start: Option<f64>,
    /// With [`Self::AUTOMATIC_START`].
    transient: Option<Transient>,
    /// δ/u_τ, or zero if there is none or nothing needs it.
    outer_time: f64,
    settings: StatisticsSettings,
    /// One for each of [`MONITORS`]; `None` where it does not apply.
    monitors: Vec<Option<Box<dyn Monitor>>>,
    walls: WallLoads,
    /// The length of the averaging window so far, and the time integrals of the velocity scales over it.
    duration: f64,
    bulk_velocity: f64,
    kinetic_energy: f64,
}

impl Statistics {
    /// The name in a checkpoint of the start of the averaging window.
    pub const START: &str = "statistics.start";
    /// Stands for a start at the end of the transient.
    pub const AUTOMATIC_START: f64 = f64::INFINITY;

    /// With time averages that begin at the time `start`, if ever.
    pub fn new(flow: &mut Flow, start: Option<f64>, settings: &StatisticsSettings) -> Self {
        let geometry = FlowGeometry::of(flow, settings);
        let walls = WallLoads::new(flow, geometry.section.as_ref().ok());
        let mut setup = MonitorSetup { flow, settings, start, walls: &walls, geometry: &geometry };
        let monitors = MONITORS.iter().map(|new| new(&mut setup)).collect();
        let transient = (start == Some(Self::AUTOMATIC_START)).then(Transient::new);
        let law = (transient.is_some() || !settings.precisions.is_empty())
            .then(|| WallLaw::estimate(&flow.space, &flow.settings));
        Self {
            start,
            transient,
            outer_time: law.map(|law| law.depth / law.friction_velocity).filter(|time| time.is_finite()).unwrap_or(0.0),
            settings: settings.clone(),
            monitors,
            walls,
            duration: 0.0,
            bulk_velocity: 0.0,
            kinetic_energy: 0.0,
        }
    }

    /// Saves or restores the monitors. Averages are restored only if their window is to have the same start.
    pub fn checkpoint(&mut self, space: &Space, archive: &mut Archive) {
        self.monitors.iter_mut().flatten().for_each(|monitor| monitor.checkpoint(archive));
        let mut start = self.start;
        archive.value(Self::START, &mut start);
        if start == self.start {
            self.transient.iter_mut().for_each(|transient| transient.checkpoint(archive));
            archive.value("integral.duration", &mut self.duration);
            archive.value("integral.bulk_velocity", &mut self.bulk_velocity);
            archive.value("integral.kinetic_energy", &mut self.kinetic_energy);
            self.monitors.iter_mut().flatten().for_each(|monitor| monitor.checkpoint_averages(space, archive));
        }
    }

    /// Takes in the step just taken. It enters the averages for as much of it as lies in their window.
    pub fn sample(&mut self, flow: &mut Flow) {
        let start = self.transient.as_ref().map_or(self.start, |transient| transient.end);
        let weight = start.map_or(0.0, |start| flow.state.dt_history[0].min(flow.state.time - start));
        self.monitors.iter_mut().flatten().for_each(|monitor| monitor.after_step(flow, weight));
        if weight > 0.0 {
            self.average(flow, weight);
        } else if let Some(transient) = &mut self.transient {
            transient.sample(flow, &mut self.walls, self.outer_time);
        }
    }

    /// Whether the case asks for precisions, and this is a step at which they are found to be reached.
    pub fn is_precise(&self, flow: &Flow) -> bool {
        let shortest = (SHORTEST_RECORD.0 * self.outer_time).max(SHORTEST_RECORD.1 * flow.state.dt_history[0]);
        let is_due = flow.state.step.is_multiple_of(PRECISION_STRIDE) && self.duration >= shortest;
        is_due && !self.settings.precisions.is_empty() && self.imprecise_results(flow).is_empty()
    }

    /// The results that lack the precision asked for. An interval that is rough, or about a drifting mean, never has it.
    fn imprecise_results(&self, flow: &Flow) -> Vec<&str> {
        let estimates: Vec<_> = self.monitors.iter().flatten().flat_map(|monitor| monitor.estimates(flow)).collect();
        let is_within = |&Estimate { value, half_width, is_rough, drifts }: &Estimate, fraction: f64| {
            !is_rough && !drifts && half_width.is_some_and(|half_width| half_width <= fraction * value.abs())
        };
        let is_missed = |(name, fraction): &&(String, f64)| {
            !estimates.iter().any(|(own, estimate)| own == name && is_within(estimate, *fraction))
        };
        self.settings.precisions.iter().filter(is_missed).map(|(name, _)| &name[..]).collect()
    }

    /// The monitors' columns of `history.csv`, with their present values.
    pub fn history(&mut self, flow: &mut Flow) -> Vec<(String, f64)> {
        let columns = self.monitors.iter().flatten().flat_map(|monitor| monitor.history(flow, &mut self.walls));
        let mut columns: Vec<_> = columns.map(|(name, value)| (name.to_owned(), value)).collect();
        for &wall in &self.settings.logged_walls {
            self.walls.measure(flow);
            columns.push((format!("{}_stress", flow.space.mesh.boundaries[wall]), self.walls.stress_of(wall)));
        }
        columns
    }

    /// Ends the averages. If their window was never reached, the final state stands in for them.
    pub fn conclude(&mut self, flow: &mut Flow) -> RunResults {
        let averaging_time = self.duration;
        let imprecise =
            if self.settings.precisions.is_empty() { String::new() } else { self.imprecise_results(flow).join(", ") };
        if averaging_time == 0.0 {
            self.average(flow, 1.0);
        }
        let rms_speed = (2.0 * self.kinetic_energy / self.duration).sqrt();
        let mut conclusion = Conclusion {
            results: RunResults { averaging_time, ..RunResults::default() },
            duration: self.duration,
            bulk_velocity: self.bulk_velocity / self.duration,
            negligible_speed: NEGLIGIBLE_MEAN * rms_speed,
            rms_speed,
            ..Conclusion::default()
        };
        self.monitors.iter_mut().flatten().for_each(|monitor| monitor.conclude(flow, &mut conclusion));
        let Conclusion { mut results, averages, .. } = conclusion;
        if self.start.is_some() || matches!(flow.settings.initial, Initial::Turbulent { .. }) {
            let averages: Vec<_> = results.values.iter().copied().filter(|(name, _)| averages.contains(name)).collect();
            results.warnings.extend(convergence_warnings(&averages, averaging_time));
        }
        if !imprecise.is_empty() {
            results.warnings.push(format!(
                "statistics.precision was not reached for {imprecise}. If the case has that result, raise time.end."
            ));
        }
        if self.settings.cycle.is_some() && self.start.is_none() {
            results.warnings.push("statistics.period gives no phase averages without statistics.start.".into());
        }
        match self.transient.as_ref().map(|transient| transient.end) {
            Some(Some(end)) => results.notes.push(format!("the transient was over at time {}.", end as f32)),
            Some(None) => results.warnings.push("the transient is not over yet. Raise time.end.".into()),
            None => {}
        }
        results
    }

    /// The results of a steady state, to which the averages and extremes on the way there do not belong.
    pub fn conclude_steady(&mut self, flow: &mut Flow) -> RunResults {
        let mut steady = Self::new(flow, None, &self.settings);
        for (new, old) in steady.monitors.iter_mut().zip(&mut self.monitors) {
            if old.as_ref().is_some_and(|monitor| monitor.survives_steady_state()) {
                *new = old.take();
            }
        }
        RunResults { warnings: Vec::new(), ..steady.conclude(flow) }
    }

    fn average(&mut self, flow: &mut Flow, weight: f64) {
        self.walls.measure(flow);
        self.duration += weight;
        self.bulk_velocity += weight * flow.bulk_velocity();
        self.kinetic_energy += weight * flow.measures.kinetic_energy;
        self.monitors.iter_mut().flatten().for_each(|monitor| monitor.average(flow, &self.walls, weight));
    }
}
