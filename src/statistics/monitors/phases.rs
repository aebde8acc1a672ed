//! Phase averages: the moments at equally spaced phases of a period, over all its repeats in the averaging window.
//!
//! The flow at a phase is interpolated linearly between the two steps about it. Bins of phase would add the change of the
//! mean within a bin to the variances.

use crate::archive::Archive;
use crate::dg::Space;
use crate::flow::Flow;
use crate::statistics::averages::TimeMoments;
use crate::statistics::geometry::Homogeneity;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::peak::PeakFit;
use crate::statistics::profile::{ProfileLine, ProfileSampler, table};
use crate::statistics::sampling::WallLoads;
use crate::statistics::settings::Cycle;
use crate::statistics::table::{ResultTable, TableKind};
use crate::statistics::uncertainty::{Estimate, Series};

const COLUMNS: [&str; 6] = ["boundary", "phase", "stress", "stress_uncertainty", "bulk_velocity", "cycles"];
/// A step with a smaller share in a phase only misses it by round-off.
const LEAST_SHARE: f64 = 1e-6;

pub struct PhaseAverages {
    cycle: Cycle,
    start: f64,
    /// For each phase.
    moments: Vec<TimeMoments>,
    /// For each phase, of `present`.
    series: Vec<Series>,
    /// The streamwise stress on each boundary, and then the bulk velocity.
    present: Vec<f64>,
    lines: Vec<ProfileLine>,
    homogeneity: Homogeneity,
}

impl Monitor for PhaseAverages {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (cycle, start, width) = (setup.settings.cycle?, setup.start?, setup.flow.space.mesh.boundaries.len() + 1);
        setup.record_fluxes(1);
        let across = setup.geometry.section.as_ref().ok().and_then(|section| section.across);
        let default = across
            .filter(|_| setup.settings.profiles.is_empty())
            .map(|ends| ProfileLine { name: "section".into(), ends });
        Some(Self {
            cycle,
            start,
            moments: (0..cycle.phases).map(|_| TimeMoments::new(setup.flow)).collect(),
            series: vec![Series::new(width); cycle.phases],
            present: vec![0.0; width],
            lines: setup.settings.profiles.iter().cloned().chain(default).collect(),
            homogeneity: setup.geometry.homogeneity.clone(),
        })
    }

    fn average(&mut self, flow: &mut Flow, walls: &WallLoads, _: f64) {
        let (time, dt, spacing) =
            (flow.state.time, flow.state.dt_history[0], self.cycle.period / self.cycle.phases as f64);
        let boundaries = self.present.len() - 1;
        (0..boundaries).for_each(|boundary| self.present[boundary] = walls.stress_of(boundary));
        self.present[boundaries] = flow.bulk_velocity();
        // Instants are counted from t = 0. One whose earlier step lies before the window is left out.
        let first = ((time - dt).max(self.start + (1.0 - LEAST_SHARE) * dt) / spacing).ceil() as u64;
        for instant in (first..=((time + dt) / spacing) as u64).take(2 * self.cycle.phases) {
            let (share, phase) =
                (1.0 - (instant as f64 * spacing - time).abs() / dt, (instant % self.cycle.phases as u64) as usize);
            if share > LEAST_SHARE {
                self.moments[phase].add(flow, &walls.loads, [share; 3]);
                self.series[phase].add(share, &self.present);
            }
        }
    }

    fn checkpoint_averages(&mut self, space: &Space, archive: &mut Archive) {
        archive.checked("phases.series", &mut self.series, |stored, own| {
            stored.len() == own.len() && stored.iter().all(|series| series.fits(&own[0]))
        });
        for (phase, moments) in self.moments.iter_mut().enumerate() {
            moments.checkpoint(&format!("phases.{phase}"), space, archive);
        }
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        let (results, Cycle { period, phases }) = (&mut conclusion.results, self.cycle);
        match self.peak_stress(flow) {
            Some(peak) => results.values.extend(peak),
            None => results.notes.push("no peak_wall_stress: it needs a wall, a whole period and 12 phases.".into()),
        }
        if period < 2.0 * flow.state.dt_history[1] {
            results
                .warnings
                .push("statistics.period is under two steps, so the phases mean nothing. Lower time.cfl.".into());
        }
        if results.averaging_time < period * (1.0 - 1e-9) {
            results
                .warnings
                .push("the averages cover less than statistics.period, so phases are missing. Raise time.end.".into());
        }
        let reached: Vec<usize> =
            (0..phases).filter(|&phase| results.averaging_time > 0.0 && self.series[phase].duration() > 0.0).collect();
        let degrees = |phase: usize| 360.0 * phase as f64 / phases as f64;
        let walls =
            flow.space.mesh.boundaries.iter().enumerate().filter(|&(boundary, _)| flow.settings.is_wall(boundary));
        let rows = walls.flat_map(|(boundary, name)| {
            reached
                .iter()
                .map(|&phase| {
                    let (series, stress) = (&self.series[phase], self.series[phase].estimate(|mean| mean[boundary]));
                    let bulk = if flow.has_bulk_velocity() { series.mean()[self.present.len() - 1] } else { f64::NAN };
                    let half_width = stress.half_width.unwrap_or(f64::NAN);
                    (
                        vec![name.clone()],
                        vec![degrees(phase), stress.value, half_width, bulk, series.duration().round()],
                    )
                })
                .collect::<Vec<_>>()
        });
        results.tables.push(ResultTable::named(TableKind::Phases, &COLUMNS, rows));

        let ends: Vec<_> = self.lines.iter().map(|line| line.ends).collect();
        let sampler = ProfileSampler::new(flow, &self.homogeneity, None, &ends);
        let mut profiles =
            ResultTable { topic: TableKind::PhaseProfiles, columns: table::columns(flow), rows: Vec::new() };
        profiles.columns.insert(1, "phase".into());
        for (phase, mut moments) in
            std::mem::take(&mut self.moments).into_iter().enumerate().filter(|(phase, _)| reached.contains(phase))
        {
            moments.complete(flow);
            let offset = period * phase as f64 / phases as f64;
            let latest = offset + ((flow.state.time - offset) / period).floor() * period;
            for (line, profile) in self.lines.iter().zip(sampler.evaluate(&moments, &[latest])) {
                let row = |numbers: Vec<f64>| (vec![line.name.clone()], [vec![degrees(phase)], numbers].concat());
                profiles.rows.extend(table::rows(flow, &profile).map(row));
            }
            let fields = moments.mean_fields(flow).into_iter().chain(moments.second_moment_fields(flow));
            results.phase_fields.push((offset, fields.collect()));
        }
        results.tables.push(profiles);
    }
}

impl PhaseAverages {
    /// The peak of the mean stress of all walls, and its phase. Their intervals add up the effects of the phases'
    /// intervals, as if those were fully correlated.
    fn peak_stress(&self, flow: &Flow) -> Option<[(&'static str, Estimate); 2]> {
        let areas = flow.space.measures.boundary_areas.iter().enumerate();
        let walls: Vec<_> = areas.filter(|&(boundary, _)| flow.settings.is_wall(boundary)).collect();
        let area: f64 = walls.iter().map(|wall| wall.1).sum();
        if area == 0.0 || self.series.iter().any(|series| series.duration() == 0.0) {
            return None;
        }
        let stress = |mean: &[f64]| walls.iter().map(|&(wall, part)| mean[wall] * part / area).sum::<f64>();
        let stresses: Vec<_> = self.series.iter().map(|series| series.estimate(stress)).collect();
        let values: Vec<_> = stresses.iter().map(|stress| stress.value).collect();
        let fit = PeakFit::new(&values)?;
        let estimate = |part: usize| {
            let value = fit.vertex(&values)[part];
            let effect = |(phase, stress): (usize, &Estimate)| {
                let mut moved = values.clone();
                moved[phase] += stress.half_width?;
                Some((fit.vertex(&moved)[part] - value).abs())
            };
            Estimate { half_width: stresses.iter().enumerate().map(effect).sum(), ..Estimate::single(value) }
        };
        let phase = estimate(1);
        Some([
            ("peak_wall_stress", estimate(0)),
            ("peak_phase", Estimate { value: phase.value.rem_euclid(360.0), ..phase }),
        ])
    }
}
