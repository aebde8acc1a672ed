//! From the averages to results, tables and warnings.

use super::bubble::Bubble;
use super::channel::PROFILE_COLUMNS;
use super::duct::SECTION_COLUMNS;
use super::forces::Forces;
use super::lines::{self, LineAverages};
use super::listing::{ResultTable, TableKind};
use super::series::Estimate;
use super::spectra::SPECTRUM_COLUMNS;
use super::stations::STATION_COLUMNS;
use super::{Integrals, Statistics, errors, exchange, has_bulk_velocity};
use crate::dg::Field;
use crate::flow::{Flow, ForcingSettings, Initial};

/// A mean velocity below this share of the root-mean-square speed is no scale for anything.
const NEGLIGIBLE_MEAN: f64 = 1e-6;

/// What a run found.
#[derive(Debug, Default)]
pub struct RunResults {
    /// Zero if the run had no averaging window, and all is from its final state.
    pub averaging_time: f64,
    pub values: Vec<(&'static str, Estimate)>,
    /// By name: the velocity, the pressure and the scalars, if they were averaged.
    pub mean_fields: Vec<(String, Field)>,
    pub tables: Vec<ResultTable>,
    pub warnings: Vec<String>,
}

impl Statistics {
    /// The results of a steady state, to which the averages and extremes on the way there do not belong.
    pub fn conclude_steady(&mut self, flow: &mut Flow) -> RunResults {
        let fresh = Self::new(flow, None, &self.wanted);
        let (dissipation, spectra) = (self.dissipation.take(), self.spectra.take());
        RunResults { warnings: Vec::new(), ..Self { dissipation, spectra, ..fresh }.conclude(flow) }
    }

    /// Ends the averages. Without any, the final state stands in for them.
    pub fn conclude(&mut self, flow: &mut Flow) -> RunResults {
        let mut results = RunResults { averaging_time: self.integrals.duration, ..RunResults::default() };
        if results.averaging_time == 0.0 {
            self.forces.iter_mut().for_each(|forces| forces.measure(flow));
            self.add(flow, 1.0);
        } else {
            results.mean_fields = self.take_mean_fields();
        }
        let Integrals { duration, bulk_velocity, kinetic_energy, ref loads, .. } = self.integrals;
        let negligible = NEGLIGIBLE_MEAN * (2.0 * kinetic_energy / duration).sqrt();
        let speed = match flow.settings.forcing {
            ForcingSettings::BulkVelocity(bulk) if bulk != 0.0 => bulk,
            _ if has_bulk_velocity(flow) && (bulk_velocity / duration).abs() > negligible => bulk_velocity / duration,
            _ => 1.0,
        };
        let speed = self.forces.as_ref().map_or(speed, |forces| forces.body.speed);
        results.tables.push(self.walls.listing(&flow.space, loads, &self.scalars, duration, speed));
        self.conclude_channel_and_scalars(flow, negligible, &mut results);
        if let Some(duct) = &self.duct {
            let velocity = results.mean_fields.first().map_or(flow.state.velocity(), |(_, velocity)| velocity);
            let section = duct.section(&flow.space, velocity);
            results.values.splice(..0, duct.results(&section, negligible));
            results.tables.push(ResultTable::new(TableKind::Profiles, &SECTION_COLUMNS, section));
        }
        if let Some(stations) = &mut self.stations {
            results.tables.push(ResultTable::new(TableKind::Profiles, &STATION_COLUMNS, stations.profiles(flow)));
        }
        results.values.extend(self.bubble.iter().flat_map(Bubble::results));
        results.values.extend(self.forces.iter().flat_map(Forces::means));
        if self.start.is_some() || matches!(flow.settings.initial, Initial::Turbulent { .. }) {
            // The largest of many means has no interval.
            let means: Vec<_> = results.values.iter().copied().filter(|result| result.0 != "secondary_flow").collect();
            results.warnings.extend(doubts(&means, results.averaging_time));
        }
        if let Some(spectra) = &self.spectra {
            results.tables.push(ResultTable::new(TableKind::Spectra, &SPECTRUM_COLUMNS, spectra.rows()));
            results.values.extend(spectra.errors().map(|(name, error)| (name, Estimate::single(error))));
            results.warnings.extend(spectra.warning());
        }
        let rates = [
            ("peak_dissipation", self.dissipation.as_ref().and_then(|dissipation| dissipation.peak)),
            ("growth_rate", self.growth.filter(|_| self.start.is_none()).and_then(|growth| growth.rate)),
        ];
        let rates = rates.into_iter().filter_map(|(name, rate)| Some((name, rate?)));
        let unaveraged = self.forces.iter().flat_map(Forces::largest).chain(rates).chain(final_results(flow));
        results.values.extend(unaveraged.map(|(name, value)| (name, Estimate::single(value))));
        results
    }

    fn take_mean_fields(&mut self) -> Vec<(String, Field)> {
        let Integrals { duration, velocity, pressure, .. } = &mut self.integrals;
        let scalars = self.scalars.iter_mut().map(|scalar| (&scalar.name[..], &mut scalar.field));
        let mean = |(name, integral): (&str, &mut Field)| {
            integral.iter_mut().for_each(|value| *value = *value / *duration);
            (name.to_owned(), std::mem::take(integral))
        };
        [("velocity", velocity), ("pressure", pressure)].into_iter().chain(scalars).map(mean).collect()
    }

    /// The results of the scalars are those of the first. A flow that only buoyancy drives has no wall units.
    fn conclude_channel_and_scalars(&self, flow: &Flow, negligible: f64, results: &mut RunResults) {
        let is_convection = self.growth.is_some() && matches!(flow.settings.forcing, ForcingSettings::None);
        let mut channel = self.channel.as_ref().filter(|_| !is_convection);
        if channel.take_if(|channel| channel.is_skewed(negligible)).is_some() {
            let warning = "no profile in wall units: the mean flow is not along the first periodic axis.";
            results.warnings.push(warning.into());
        }
        let units = channel.and_then(|channel| channel.wall_units(negligible));
        if let Some(channel) = channel.filter(|_| units.is_some()) {
            results.values.extend(channel.results());
            results.tables.push(ResultTable::new(TableKind::Profiles, &PROFILE_COLUMNS, channel.profile()));
        }
        let observed = self.lines.as_ref().and_then(LineAverages::means);
        if let Some((averages, means)) = self.lines.as_ref().zip(observed.as_ref()) {
            let names: Vec<_> = self.scalars.iter().map(|scalar| &scalar.name[..]).collect();
            results.tables.push(lines::spectra(means, &names));
            results.tables.extend(units.into_iter().flat_map(|units| lines::in_wall_units(means, units)));
            results.values.extend(units.map(|_| ("wall_stress_rms", averages.wall_stress_rms())));
        }
        results.values.extend(self.scalars.first().into_iter().flat_map(|first| first.results(flow, units.is_some())));
        results.tables.push(exchange::listing(&self.scalars, &flow.space.mesh.boundaries));
        if let Some(profiles) = &self.scalar_profiles {
            results.tables.push(profiles.listing(&self.scalars, self.integrals.duration, observed.as_ref(), units));
        }
    }
}

/// The results that are always those of the final state.
fn final_results(flow: &Flow) -> impl Iterator<Item = (&'static str, f64)> {
    let errors = ["velocity_error", "pressure_error"].into_iter().zip(errors(flow));
    let errors = errors.filter_map(|(name, error)| Some((name, error?)));
    [("kinetic_energy", flow.measures.kinetic_energy)].into_iter().chain(errors)
}

/// Reasons not to trust results that ought to be converged means.
fn doubts(results: &[(&str, Estimate)], averaging_time: f64) -> Vec<String> {
    let doubt = |applies: fn(&Estimate) -> bool, problem: &str| {
        let names: Vec<_> = results.iter().filter(|(_, estimate)| applies(estimate)).map(|(name, _)| *name).collect();
        (!names.is_empty()).then(|| format!("{}: {problem}", names.join(", ")))
    };
    let no_interval = if averaging_time > 0.0 {
        "the record is too short for an interval. Raise time.end."
    } else {
        "taken from the final state, with no uncertainty. For averages, run past statistics.start."
    };
    let rough = "the record is short beside its slowest fluctuations, so the interval is rough. Raise time.end.";
    let drift = "the mean still drifts. Raise statistics.start and time.end.";
    [
        doubt(|estimate| estimate.half_width.is_none(), no_interval),
        doubt(|estimate| estimate.is_rough, rough),
        doubt(|estimate| estimate.drifts, drift),
    ]
    .into_iter()
    .flatten()
    .collect()
}
