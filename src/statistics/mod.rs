//! Monitors and averages in time, and what follows from them.

mod bubble;
mod budget;
mod channel;
mod conclusion;
mod dissipation;
mod duct;
mod exchange;
mod forces;
mod growth;
mod lines;
mod listing;
mod modelled;
mod planes;
mod scalar_profiles;
mod series;
mod spectra;
mod stations;
mod steadiness;
mod surface;
mod walls;

use eddyline_kernels::add_scaled;

pub use budget::BUDGET_TERMS;
pub use conclusion::RunResults;
pub use forces::Body;
pub use listing::{ResultTable, TableKind};
pub use series::Estimate;
pub use steadiness::Steadiness;

use crate::archive::Archive;
use crate::dg::{Field, Space};
use crate::flow::{Condition, Flow, Spectrum};
use bubble::Bubble;
use channel::ChannelAverages;
use dissipation::Dissipation;
use duct::Duct;
use exchange::ScalarFluxes;
use forces::Forces;
use growth::Growth;
use lines::LineAverages;
use scalar_profiles::ScalarProfiles;
use spectra::Spectra;
use stations::Stations;
use walls::WallLoads;

/// The x of the profiles on a hill: those of the ERCOFTAC case UFR 3-30, in hill heights.
pub const HILL_STATIONS: [f64; 10] = [0.05, 0.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];

/// What a case asks for beyond what its mesh and its boundaries imply.
#[derive(Clone, Debug, Default)]
pub struct StatisticsSettings {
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
    wanted: StatisticsSettings,
    integrals: Integrals,
    walls: WallLoads,
    channel: Option<ChannelAverages>,
    duct: Option<Duct>,
    stations: Option<Stations>,
    bubble: Option<Bubble>,
    forces: Option<Forces>,
    dissipation: Option<Dissipation>,
    spectra: Option<Spectra>,
    lines: Option<LineAverages>,
    scalars: Vec<ScalarFluxes>,
    scalar_profiles: Option<ScalarProfiles>,
    growth: Option<Growth>,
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

impl Statistics {
    /// The name of the start of the averages in an archive.
    pub const START: &str = "statistics.start";

    /// Averages that begin at the time `start`, if ever.
    pub fn new(flow: &mut Flow, start: Option<f64>, wanted: &StatisticsSettings) -> Self {
        let walls = WallLoads::new(&flow.space, &flow.settings);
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
            lines: start.filter(|_| channel.is_some()).and_then(|start| LineAverages::new(flow, start)),
            scalars: (0..flow.scalars.each.len()).map(|index| ScalarFluxes::new(flow, index)).collect(),
            scalar_profiles: (channel.clone().filter(|_| !flow.scalars.each.is_empty()))
                .map(|channel| ScalarProfiles::new(flow, channel)),
            growth: Growth::new(flow),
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
    pub fn checkpoint(&mut self, space: &Space, archive: &mut Archive) {
        archive.value("dissipation", &mut self.dissipation);
        self.spectra.iter_mut().for_each(|spectra| spectra.checkpoint(archive));
        self.growth.iter_mut().for_each(|growth| archive.value("growth", growth));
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
            self.scalars.iter_mut().for_each(|scalar| scalar.checkpoint(space, archive));
            self.scalar_profiles.iter_mut().for_each(|profiles| profiles.checkpoint(archive));
            self.lines.iter_mut().for_each(|lines| lines.checkpoint(archive));
        }
        self.channel.iter_mut().for_each(|channel| channel.checkpoint(archive));
        self.duct.iter_mut().for_each(|duct| duct.checkpoint(archive));
        self.stations.iter_mut().for_each(|stations| stations.checkpoint(space, archive));
        self.bubble.iter_mut().for_each(|bubble| bubble.checkpoint(archive));
        self.forces.iter_mut().for_each(|forces| forces.checkpoint(archive));
    }

    /// Adds the step just taken, for as much of it as lies past the start.
    pub fn sample(&mut self, flow: &mut Flow) {
        let weight = self.start.map_or(0.0, |start| flow.state.dt_history[0].min(flow.state.time - start));
        if let Some(dissipation) = &mut self.dissipation {
            dissipation.sample(flow);
        }
        self.spectra.iter_mut().for_each(|spectra| spectra.sample(flow));
        self.growth.iter_mut().for_each(|growth| growth.sample(flow));
        self.lines.iter_mut().for_each(|lines| lines.sample(flow));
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

    fn add(&mut self, flow: &mut Flow, weight: f64) {
        self.walls.measure(flow);
        let integrals = &mut self.integrals;
        integrals.duration += weight;
        integrals.bulk_velocity += weight * flow.bulk_velocity();
        integrals.kinetic_energy += weight * flow.measures.kinetic_energy;
        add_scaled(&mut integrals.loads, weight, &self.walls.loads);
        let stress = self.channel.as_ref().map_or(0.0, |channel| self.walls.mean_stress(channel.stream_axis()));
        self.channel.iter_mut().for_each(|channel| channel.add(flow, weight, stress));
        for (index, scalar) in self.scalars.iter_mut().enumerate() {
            let centre = self.scalar_profiles.as_mut().map_or(0.0, |profiles| profiles.add(flow, index, weight));
            scalar.add(flow, weight, [stress, centre]);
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
