//! The averages of the scalars. The results are those of the first scalar, and the tables have all.

mod fluxes;
mod profiles;

use self::fluxes::ScalarFluxes;
use self::profiles::ScalarProfiles;
use crate::archive::Archive;
use crate::dg::Space;
use crate::flow::Flow;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::WallLoads;
use crate::statistics::uncertainty::Estimate;

pub struct ScalarAverages {
    /// One for each scalar.
    fluxes: Vec<ScalarFluxes>,
    /// The profiles across the flow, if it is a channel or a half channel.
    profiles: Option<ScalarProfiles>,
    is_averaged: bool,
    /// Whether the walls rest, so that their mean stress is u_τ².
    has_like_walls: bool,
}

impl Monitor for ScalarAverages {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (flow, count) = (&*setup.flow, setup.flow.scalars.each.len());
        let section = setup.geometry.section.as_ref().ok().filter(|_| count > 0);
        Some(Self {
            fluxes: (0..count).map(|index| ScalarFluxes::new(flow, index)).collect(),
            profiles: section.and_then(|section| Some(ScalarProfiles::new(flow, section, section.layers.as_ref()?))),
            has_like_walls: setup.walls.are_at_rest,
            is_averaged: setup.start.is_some(),
        })
    }

    fn average(&mut self, flow: &mut Flow, walls: &WallLoads, weight: f64) {
        let stress = if walls.area > 0.0 { walls.mean_stress() } else { 0.0 };
        for (index, fluxes) in self.fluxes.iter_mut().enumerate() {
            let centre = self.profiles.as_mut().map_or(0.0, |profiles| profiles.add(flow, index, weight));
            fluxes.add(flow, weight, [stress, centre]);
        }
    }

    fn checkpoint_averages(&mut self, _: &Space, archive: &mut Archive) {
        if self.is_averaged {
            self.fluxes.iter_mut().for_each(|fluxes| fluxes.checkpoint(archive));
            self.profiles.iter_mut().for_each(|profiles| profiles.checkpoint(archive));
        }
    }

    fn estimates(&self, flow: &Flow) -> Vec<(&'static str, Estimate)> {
        self.fluxes.first().map(|first| first.results(flow, self.has_like_walls, false)).unwrap_or_default()
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        let units = conclusion.wall_units;
        conclusion.add_averages(
            self.fluxes
                .first()
                .into_iter()
                .flat_map(|first| first.results(flow, units.is_some() && self.has_like_walls, self.profiles.is_some())),
        );
        conclusion.results.tables.push(fluxes::table(&self.fluxes, &flow.space.mesh.boundaries));
        if let Some(profiles) = &self.profiles {
            let table = profiles.table(&self.fluxes, conclusion.duration, conclusion.line_means.as_ref(), units);
            conclusion.results.tables.push(table);
        }
    }
}
