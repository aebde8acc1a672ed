//! The statistics of the ODT lines in a plane channel: split stresses, the energy budget, spectra and histograms.

mod budget;

use std::f64::consts::TAU;

pub use self::budget::BUDGET_TERMS;
use crate::archive::Archive;
use crate::dg::Space;
use crate::flow::{Flow, ModeMoments, Observation};
use crate::odt::BudgetTerm;
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::sampling::{WallUnits, flux_of};
use crate::statistics::table::{ResultTable, TableKind};
use crate::statistics::uncertainty::Series;

pub struct LineAverages {
    sums: Observation,
    /// The wall stress and its square.
    stress: Series,
    /// Whether the two halves of the channel have the same statistics, and its walls rest.
    is_folded: bool,
}

impl Monitor for LineAverages {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (start, section) = (setup.earliest_start()?, setup.geometry.section.as_ref().ok()?);
        let is_folded = section.is_folded() && setup.walls.are_at_rest;
        // Without an observation, `sums` stays empty.
        let sums = setup.flow.closure.lines_mut()?.observe_from(start).unwrap_or_default();
        Some(Self { sums, stress: Series::new(2), is_folded })
    }

    /// A checkpoint without these averages starts them anew.
    fn checkpoint_averages(&mut self, _: &Space, archive: &mut Archive) {
        if !self.sums.faces.is_empty() && archive.has("lines.observed") {
            archive.checked("lines.observed", &mut self.sums, Observation::fits);
            archive.checked("lines.wall_stress", &mut self.stress, Series::fits);
        }
    }

    fn after_step(&mut self, flow: &mut Flow, weight: f64) {
        let observation = flow.closure.lines_mut().and_then(|lines| lines.observation());
        if let Some(observation) = observation.filter(|_| weight > 0.0) {
            self.stress.add(
                observation.duration,
                &[observation.stress_moments.mean, observation.stress_moments.square]
                    .map(|moment| moment / observation.duration),
            );
            // Sums on cells that the lines no longer have are dropped.
            let sums = std::mem::take(&mut self.sums);
            self.sums = if sums.has_bins_of(&observation) { sums.plus(observation) } else { observation };
        }
    }

    fn conclude(&mut self, flow: &Flow, conclusion: &mut Conclusion) {
        if conclusion.wall_units.is_some() && (self.sums.faces.is_empty() || !self.is_folded) {
            let need = "they need a symmetric channel with resting walls, whose first mesh lines run along the flow";
            conclusion.results.notes.push(format!("no wall_stress_rms and no budget of the lines: {need}."));
        }
        if self.sums.duration <= 0.0 {
            return;
        }
        let (mut means, tables) = (self.sums.clone(), &mut conclusion.results.tables);
        means.parts().into_iter().flatten().for_each(|sum| *sum /= self.sums.duration);
        let scalars: Vec<_> = flow.settings.scalars.iter().map(|scalar| &scalar.name[..]).collect();
        tables.push(spectra(&means, &scalars));
        if let Some(units) = conclusion.wall_units.filter(|_| self.is_folded) {
            // The lines may have their u against the frame's.
            let units = WallUnits { stress: units.stress.copysign(means.stress_moments.mean), ..units };
            tables.extend([
                stresses(&means, units),
                budget::table(&means, units),
                wall_stress(&means),
                eddies(&means, units),
            ]);
            let relative_rms = |mean: &[f64]| (mean[1] / (mean[0] * mean[0]) - 1.0).max(0.0).sqrt();
            conclusion.add_averages([("wall_stress_rms", self.stress.estimate(relative_rms))]);
        }
        conclusion.line_means = Some(means);
    }
}

/// The resolved part of a normal stress is that of the box means; that of uv is all that the eddies do not carry.
fn stresses(means: &Observation, units: WallUnits) -> ResultTable {
    let columns = [
        "y",
        "y_plus",
        "uu_resolved_plus",
        "uu_line_plus",
        "vv_resolved_plus",
        "vv_line_plus",
        "ww_resolved_plus",
        "ww_line_plus",
        "uv_resolved_plus",
        "uv_line_plus",
    ];
    let by_eddies = flux_of(&means.faces, |cell| means.ledger[cell][BudgetTerm::EddyChange as usize]);
    let by_advection = flux_of(&means.faces, |cell| budget::advective_change(means, cell)[0]);
    let row = |cell: usize, side: f64| {
        let normal = (0..3).flat_map(|c| {
            let [whole, resolved] = [means.moments[cell].total, means.moments[cell].resolved]
                .map(|moments| moments.square[c] - moments.mean[c] * moments.mean[c]);
            [resolved, whole - resolved].map(|part| part / units.stress.abs())
        });
        let shear = [&by_advection, &by_eddies].map(|flux| side * (flux[cell] + flux[cell + 1]) / 2.0 / units.stress);
        normal.chain(shear).collect()
    };
    ResultTable::new(TableKind::Stresses, &columns, units.fold(&means.faces, row))
}

/// The probability density of the stress over its mean.
fn wall_stress(means: &Observation) -> ResultTable {
    let row = |(bin, fraction): (usize, &f64)| {
        let [from, to] = [bin, bin + 1].map(|edge| means.stress_edge(edge) / means.stress_moments.mean);
        vec![(from + to) / 2.0, fraction / (to - from).abs()]
    };
    ResultTable::new(
        TableKind::WallStress,
        &["stress_over_mean", "density"],
        means.stresses.iter().enumerate().map(row),
    )
}

/// The eddies of each class on one line, in the time h / u_τ.
fn eddies(means: &Observation, units: WallUnits) -> ResultTable {
    let row = |(index, rate): (usize, &f64)| {
        let (place, size) = (index / means.classes(), index % means.classes());
        let edges = [place + 1, place, size + 1, size].map(|class| means.class_edge(class) / units.length());
        [&edges[..], &[rate * means.length() / 2.0 / units.speed()]].concat()
    };
    let columns = ["y_plus_from", "y_plus_to", "size_plus_from", "size_plus_to", "rate"];
    ResultTable::new(
        TableKind::Eddies,
        &columns,
        means.eddies.iter().enumerate().filter(|(_, rate)| **rate > 0.0).map(row),
    )
}

/// The one-sided spectral densities along the lines, of the fluctuations about the mean profiles.
fn spectra(means: &Observation, scalars: &[&str]) -> ResultTable {
    let (count, spacing) = (means.wave_count(), TAU / means.length());
    let row = |wave: usize| {
        let density = |ModeMoments { cosine, sine, power }: &ModeMoments| {
            2.0 * (power - cosine * cosine - sine * sine).max(0.0) / spacing
        };
        [(wave + 1) as f64 * spacing]
            .into_iter()
            .chain(means.waves[wave..].iter().step_by(count).map(density))
            .collect()
    };
    ResultTable::new(TableKind::LineSpectra, &[&["wave_number", "u", "w"], scalars].concat(), (0..count).map(row))
}
