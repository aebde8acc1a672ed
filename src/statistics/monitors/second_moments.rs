//! The second moments at every node, and the profiles along the lines that the case names.

use crate::archive::Archive;
use crate::dg::Space;
use crate::flow::Flow;
use crate::statistics::averages::TimeMoments;
use crate::statistics::geometry::Homogeneity;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::profile::{ProfileLine, ProfileSampler, table, thickness};
use crate::statistics::sampling::WallLoads;
use crate::statistics::table::{ResultTable, TableKind};

/// The steps between samples on the walls, at the nodes, and in the closure's fields. They are far within the
/// correlation time of the large eddies.
const STRIDES: [u64; 3] = [2, 4, 8];
/// The walls and the nodes are sampled in each of the first steps, so that a short window is not sampled coarsely.
const DENSE_STEPS: u64 = 32;
/// The columns of `profiles.csv` for lines at constant x.
const STATION_COLUMNS: [&str; 7] = ["x", "y", "u", "v", "uu", "vv", "uv"];

pub struct SecondMoments {
    /// Without an averaging window they are made at the end.
    moments: Option<TimeMoments>,
    /// For each part of the moments, the time since its last sample.
    unsampled: [f64; 3],
    steps: u64,
    lines: Vec<ProfileLine>,
    homogeneity: Homogeneity,
    is_developed: bool,
    /// Whether a developed flow takes its profile from these moments.
    has_line_across: bool,
    /// Outside the window the final state stands in for the means, and only what a result needs of it is sampled.
    is_in_window: bool,
}

impl Monitor for SecondMoments {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        setup.record_fluxes(STRIDES[2]);
        let section = setup.geometry.section.as_ref().ok();
        Some(Self {
            moments: setup.start.map(|_| TimeMoments::new(setup.flow)),
            unsampled: [0.0; 3],
            steps: 0,
            lines: setup.settings.profiles.clone(),
            homogeneity: setup.geometry.homogeneity.clone(),
            is_developed: section.is_some(),
            has_line_across: section.is_some_and(|section| section.across.is_some() && section.layers.is_none()),
            is_in_window: false,
        })
    }

    fn after_step(&mut self, _: &mut Flow, weight: f64) {
        self.is_in_window = weight > 0.0;
    }

    /// A sample stands for all the time since the one before it.
    fn average(&mut self, flow: &mut Flow, walls: &WallLoads, weight: f64) {
        self.steps += 1;
        let weights = [0, 1, 2].map(|part| {
            self.unsampled[part] += weight;
            let is_due = flow.state.step.is_multiple_of(STRIDES[part]) || part < 2 && self.steps <= DENSE_STEPS;
            if is_due && (part == 0 || self.is_in_window) { std::mem::take(&mut self.unsampled[part]) } else { 0.0 }
        });
        self.moments.get_or_insert_with(|| TimeMoments::new(flow)).add(flow, &walls.loads, weights);
    }

    fn checkpoint_averages(&mut self, space: &Space, archive: &mut Archive) {
        if let Some(moments) = self.moments.as_mut().filter(|_| archive.has("moments.steps")) {
            archive.checked("moments.steps", &mut self.steps, |steps, _| *steps < u64::MAX / 2);
            archive.checked("moments.unsampled", &mut self.unsampled, |times, _| times.iter().all(|time| *time >= 0.0));
            moments.checkpoint("moments", space, archive);
        }
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        let Some(mut moments) = self.moments.take() else { return };
        let (averaging_time, covered) = (conclusion.results.averaging_time, moments.durations[0] + self.unsampled[0]);
        if averaging_time > 0.0 || self.has_line_across || !self.lines.is_empty() {
            if averaging_time == 0.0 && !moments.lines.is_empty() {
                let note = "the profiles lack the eddies' fluxes, which only an averaging window records.";
                conclusion.results.notes.push(note.into());
            }
            moments.complete(flow);
        }
        if averaging_time > 0.0 {
            conclusion.results.mean_fields.extend(moments.second_moment_fields(flow));
        }
        if covered < 0.999 * averaging_time {
            let (part, whole) = (covered as f32, averaging_time as f32);
            conclusion.results.notes.push(format!(
                "the second moments and the profile lines cover a time of {part} of {whole}: the checkpoint had none."
            ));
        }
        if !self.lines.is_empty() {
            self.add_profiles(flow, &moments, conclusion);
        }
        conclusion.moments = Some(moments);
    }
}

impl SecondMoments {
    fn add_profiles(&self, flow: &Flow, moments: &TimeMoments, conclusion: &mut Conclusion) {
        let ends: Vec<_> = self.lines.iter().map(|line| line.ends).collect();
        let profiles =
            ProfileSampler::new(flow, &self.homogeneity, None, &ends).evaluate(moments, &conclusion.sample_times(flow));
        let mut all = ResultTable { topic: TableKind::ProfileLines, columns: table::columns(flow), rows: Vec::new() };
        let places = STATION_COLUMNS.map(|name| all.columns.iter().position(|column| column == name).unwrap_or(1) - 1);
        let mut stations = Vec::new();
        for (ProfileLine { name, ends: [from, to] }, profile) in self.lines.iter().zip(&profiles) {
            for row in table::rows(flow, profile) {
                stations.extend((from[0] == to[0] && from[2] == to[2]).then(|| places.map(|at| row[at]).to_vec()));
                all.rows.push((vec![name.clone()], row));
            }
        }
        let results = &mut conclusion.results;
        results.notes.push(format!("the profile lines are averaged over {}.", self.homogeneity.describe()));
        results.tables.push(all);
        let layers = self.lines.iter().zip(&profiles).filter_map(|(line, profile)| {
            Some((vec![line.name.clone()], thickness::row(profile, flow.settings.viscosity)?))
        });
        let layers = ResultTable::named(TableKind::Thicknesses, &thickness::COLUMNS, layers);
        results.tables.extend((!layers.rows.is_empty()).then_some(layers));
        results
            .tables
            .extend((!self.is_developed).then(|| ResultTable::new(TableKind::Profiles, &STATION_COLUMNS, stations)));
    }
}
