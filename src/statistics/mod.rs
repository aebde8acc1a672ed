//! Monitors and averages in time, and what follows from them.

mod bubble;
mod channel;
mod dissipation;
mod duct;
mod forces;
mod modelled;
mod planes;
mod series;
mod spectra;
mod stations;
mod steadiness;
mod surface;
mod walls;

use eddyline_kernels::add_scaled;

pub use forces::Body;
pub use series::Estimate;
pub use spectra::SPECTRUM_COLUMNS;
pub use steadiness::Steadiness;
pub use walls::WallStation;

use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Condition, Flow, Forcing, Initial, Spectrum};
use bubble::Bubble;
use channel::{ChannelAverages, PROFILE_COLUMNS};
use dissipation::Dissipation;
use duct::{Duct, SECTION_COLUMNS};
use forces::Forces;
use spectra::Spectra;
use stations::{STATION_COLUMNS, Stations};
use walls::Walls;

/// A mean velocity below this share of the root-mean-square speed is no scale for anything.
const NEGLIGIBLE_MEAN: f64 = 1e-6;

/// What a case asks for beyond what its mesh and its boundaries imply.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    pub body: Option<Body>,
    /// The boundary on which to find separation and reattachment.
    pub bubble: Option<usize>,
    /// The x of each profile.
    pub stations: Vec<f64>,
    /// Each with its time.
    pub measured_spectra: Vec<(f64, Spectrum)>,
}

/// The averages of a run.
pub struct Statistics {
    start: Option<f64>,
    wanted: Wanted,
    integrals: Integrals,
    walls: Walls,
    channel: Option<ChannelAverages>,
    duct: Option<Duct>,
    stations: Option<Stations>,
    bubble: Option<Bubble>,
    forces: Option<Forces>,
    dissipation: Option<Dissipation>,
    spectra: Option<Spectra>,
}

/// Integrals over time.
#[derive(Clone, Debug)]
struct Integrals {
    duration: f64,
    bulk_velocity: f64,
    kinetic_energy: f64,
    velocity: Field,
    pressure: Field,
    loads: Field,
}

/// What a run found.
#[derive(Debug, Default)]
pub struct Findings {
    /// Zero if the run had no averaging window, and all is from its final state.
    pub averaging_time: f64,
    pub results: Vec<(&'static str, Estimate)>,
    /// The velocity and the pressure, if they were averaged.
    pub mean_fields: Option<[Field; 2]>,
    pub wall: Vec<WallStation>,
    pub profile_columns: &'static [&'static str],
    pub profile: Vec<Vec<f64>>,
    pub spectra: Vec<Vec<f64>>,
    pub warnings: Vec<String>,
}

impl Statistics {
    /// The name of the start of the averages in an archive.
    pub const START: &str = "statistics.start";

    /// Averages that begin at the time `start`, if ever.
    pub fn new(flow: &mut Flow, start: Option<f64>, wanted: &Wanted) -> Self {
        let walls = Walls::new(&flow.space, &flow.settings);
        let field = |components| if start.is_some() { flow.space.field(components) } else { Field::default() };
        let integrals = Integrals {
            duration: 0.0,
            bulk_velocity: 0.0,
            kinetic_energy: 0.0,
            velocity: field(flow.space.dimension()),
            pressure: field(1),
            loads: walls.loads.clone(),
        };
        let has_only_walls = flow.settings.boundaries.iter().all(|side| matches!(side, Condition::Wall(_)));
        let channel = flow.space.mesh.as_channel().filter(|_| has_only_walls && walls.rest);
        Self {
            start,
            integrals,
            channel: channel.map(|channel| ChannelAverages::new(flow, channel)),
            wanted: wanted.clone(),
            duct: Duct::new(flow).filter(|_| has_only_walls && walls.rest),
            stations: (!wanted.stations.is_empty()).then(|| Stations::new(flow, &wanted.stations)),
            bubble: wanted.bubble.map(|boundary| Bubble::new(&flow.space, &walls, boundary)),
            forces: wanted.body.as_ref().map(|body| Forces::new(flow, body)),
            dissipation: Dissipation::new(flow, walls.rest),
            spectra: Spectra::new(flow, &wanted.measured_spectra),
            walls,
        }
    }

    /// Averages are restored only if they are to have the same start.
    pub fn keep(&mut self, space: &Space, archive: &mut Archive) {
        archive.value("dissipation", &mut self.dissipation);
        self.spectra.iter_mut().for_each(|spectra| spectra.keep(archive));
        let mut start = self.start;
        archive.value(Self::START, &mut start);
        if start != self.start {
            return;
        }
        let Integrals { duration, bulk_velocity, kinetic_energy, velocity, pressure, loads } = &mut self.integrals;
        archive.value("integral.duration", duration);
        archive.value("integral.bulk_velocity", bulk_velocity);
        archive.value("integral.kinetic_energy", kinetic_energy);
        if start.is_some() {
            archive.field("integral.velocity", &space.layout.cells, velocity);
            archive.field("integral.pressure", &space.layout.cells, pressure);
            archive.field("integral.loads", &space.layout.boundary_numbers(), loads);
        }
        self.channel.iter_mut().for_each(|channel| channel.keep(archive));
        self.duct.iter_mut().for_each(|duct| duct.keep(archive));
        self.stations.iter_mut().for_each(|stations| stations.keep(space, archive));
        self.bubble.iter_mut().for_each(|bubble| bubble.keep(archive));
        self.forces.iter_mut().for_each(|forces| forces.keep(archive));
    }

    /// Adds the step just taken, for as much of it as lies past the start.
    pub fn sample(&mut self, flow: &mut Flow) {
        let weight = self.start.map_or(0.0, |start| flow.state.steps[0].min(flow.state.time - start));
        if let Some(dissipation) = &mut self.dissipation {
            dissipation.sample(flow);
        }
        self.spectra.iter_mut().for_each(|spectra| spectra.sample(flow));
        if let Some(forces) = &mut self.forces {
            forces.measure(flow);
            if weight > 0.0 || self.start.is_none() {
                forces.note_largest();
            }
        }
        if weight > 0.0 {
            accumulate(&flow.space, &mut self.integrals.velocity, weight, flow.state.velocity());
            accumulate(&flow.space, &mut self.integrals.pressure, weight, flow.state.pressure());
            self.add(flow, weight);
        }
    }

    /// In a plane channel or a duct, the friction Reynolds number of the moment.
    pub fn present_re_tau(&mut self, flow: &mut Flow) -> Option<f64> {
        let axis = self.channel.as_ref().map(ChannelAverages::stream_axis).or(self.duct.as_ref().and(Some(0)))?;
        self.walls.measure(flow);
        let stress = self.walls.mean_stress(axis);
        self.channel
            .as_ref()
            .map(|channel| channel.re_tau(stress))
            .or(self.duct.as_ref().map(|duct| duct.re_tau(stress)))
    }

    /// The coefficients of drag and lift of the moment, if the case asks for them.
    pub fn present_forces(&self) -> Option<[f64; 2]> {
        self.forces.as_ref().map(|forces| forces.present)
    }

    /// In a flow that nothing drives, −dE/dt of the moment: NaN in the first steps.
    pub fn present_dissipation(&self) -> Option<f64> {
        self.dissipation.as_ref().map(|dissipation| dissipation.present().unwrap_or(f64::NAN))
    }

    /// The results of a steady state, to which the averages and extremes on the way there do not belong.
    pub fn conclude_steady(&mut self, flow: &mut Flow) -> Findings {
        let fresh = Self::new(flow, None, &self.wanted);
        let (dissipation, spectra) = (self.dissipation.take(), self.spectra.take());
        Findings { warnings: Vec::new(), ..Self { dissipation, spectra, ..fresh }.conclude(flow) }
    }

    /// Ends the averages. Without any, the final state stands in for them.
    pub fn conclude(&mut self, flow: &mut Flow) -> Findings {
        let averaging_time = self.integrals.duration;
        if averaging_time == 0.0 {
            self.forces.iter_mut().for_each(|forces| forces.measure(flow));
            self.add(flow, 1.0);
        }
        let Integrals { duration, bulk_velocity, kinetic_energy, ref mut velocity, ref mut pressure, ref mut loads } =
            self.integrals;
        let mean = |integral: &mut Field| {
            let mut field = std::mem::take(integral);
            field.iter_mut().for_each(|value| *value = *value / duration);
            field
        };
        let negligible = NEGLIGIBLE_MEAN * (2.0 * kinetic_energy / duration).sqrt();
        let speed = match flow.settings.forcing {
            Forcing::BulkVelocity(bulk) if bulk != 0.0 => bulk,
            _ if has_bulk_velocity(flow) && (bulk_velocity / duration).abs() > negligible => bulk_velocity / duration,
            _ => 1.0,
        };
        let speed = self.forces.as_ref().map_or(speed, |forces| forces.body.speed);
        let mut findings = Findings {
            averaging_time,
            mean_fields: (averaging_time > 0.0).then(|| [velocity, pressure].map(mean)),
            wall: self.walls.stations(&flow.space, &mean(loads), speed),
            ..Findings::default()
        };
        let is_skewed = self.channel.as_ref().is_some_and(|channel| channel.is_skewed(negligible));
        if is_skewed {
            findings
                .warnings
                .push("no profile in wall units: the mean flow is not along the first periodic axis.".into());
        }
        if let Some(channel) = self.channel.as_ref().filter(|channel| !is_skewed && channel.has_wall_units(negligible))
        {
            (findings.results, findings.profile, findings.profile_columns) =
                (channel.results(), channel.profile(), &PROFILE_COLUMNS);
        }
        if let Some(duct) = &self.duct {
            let section = duct
                .section(&flow.space, findings.mean_fields.as_ref().map_or(flow.state.velocity(), |means| &means[0]));
            (findings.results, findings.profile, findings.profile_columns) =
                (duct.results(&section, negligible), section, &SECTION_COLUMNS);
        }
        if let Some(stations) = &mut self.stations {
            (findings.profile, findings.profile_columns) = (stations.profiles(flow), &STATION_COLUMNS);
        }
        findings.results.extend(self.bubble.iter().flat_map(Bubble::results));
        findings.results.extend(self.forces.iter().flat_map(Forces::means));
        if self.start.is_some() || matches!(flow.settings.initial, Initial::Turbulent { .. }) {
            // The largest of many means has no interval.
            let means: Vec<_> =
                findings.results.iter().copied().filter(|result| result.0 != "secondary_flow").collect();
            findings.warnings.extend(doubts(&means, averaging_time));
        }
        if let Some(spectra) = &self.spectra {
            findings.spectra = spectra.rows();
            findings.results.extend(spectra.errors().map(|(name, error)| (name, Estimate::single(error))));
            findings.warnings.extend(spectra.warning());
        }
        let peak =
            self.dissipation.as_ref().and_then(|dissipation| dissipation.peak).map(|peak| ("peak_dissipation", peak));
        let unaveraged = self.forces.iter().flat_map(Forces::largest).chain(peak).chain(final_results(flow));
        findings.results.extend(unaveraged.map(|(name, value)| (name, Estimate::single(value))));
        findings
    }

    fn add(&mut self, flow: &mut Flow, weight: f64) {
        self.walls.measure(flow);
        let integrals = &mut self.integrals;
        integrals.duration += weight;
        integrals.bulk_velocity += weight * flow.bulk_velocity();
        integrals.kinetic_energy += weight * flow.measures.kinetic_energy;
        add_scaled(&mut integrals.loads, weight, &self.walls.loads);
        if let Some(channel) = &mut self.channel {
            channel.add(flow, weight, self.walls.mean_stress(channel.stream_axis()));
        }
        self.duct.iter_mut().for_each(|duct| duct.add(flow, weight, self.walls.mean_stress(0)));
        self.stations.iter_mut().for_each(|stations| stations.add(flow, weight));
        self.bubble.iter_mut().for_each(|bubble| bubble.add(&flow.space, &self.walls, weight));
        self.forces.iter_mut().for_each(|forces| forces.add(weight));
    }
}

/// Whether the flow has periodic x sides to pass through.
pub fn has_bulk_velocity(flow: &Flow) -> bool {
    flow.space.mesh.periods.iter().any(|period| period.shift[0] != 0.0)
}

fn accumulate(space: &Space, integral: &mut Field, weight: f64, field: &Field) {
    space.batches.each(
        integral.all(),
        #[inline(always)]
        |batch, integral, _| add_scaled(integral, weight, field.batch(batch)),
    );
}

/// The relative L2 errors of the velocity and the pressure, where the exact solution gives them.
pub fn errors(flow: &Flow) -> [Option<f64>; 2] {
    let (space, state) = (&flow.space, &flow.state);
    let Some(exact) = &flow.settings.exact else { return [None; 2] };
    let of_pressure =
        || space.relative_error(state.pressure(), exact.pressure.as_slice(), state.time, !flow.fixes_pressure());
    [
        Some(space.relative_error(state.velocity(), &exact.velocity, state.time, false)),
        exact.pressure.is_some().then(of_pressure),
    ]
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
