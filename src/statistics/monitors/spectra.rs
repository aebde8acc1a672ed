//! Spectra in a periodic cube at given times, beside measured ones.

use std::f64::consts::PI;

use crate::archive::Archive;
use crate::dg::Fourier;
use crate::flow::{Flow, Spectrum, TimeSettings};
use crate::statistics::monitor::{Conclusion, Monitor, MonitorSetup};
use crate::statistics::table::{ResultTable, TableKind};

const SPECTRUM_COLUMNS: [&str; 7] = ["time", "k", "e", "e_reference", "e22", "e22_reference", "e22_filtered_reference"];

/// The name of each error, the spectrum that it measures, and the spectrum and the points in a wave that set its range.
/// Those are π nodes of the DG field, the six cells of a line's smallest eddy, and two boxes.
const ERRORS: [(&str, usize, usize, f64); 3] =
    [("spectrum_error", 0, 0, PI), ("line_spectrum_error", 1, 1, 6.0), ("filtered_spectrum_error", 1, 0, 2.0)];

pub struct Spectra {
    fourier: Fourier,
    /// The widths of the boxes in a mean cell.
    box_widths: Vec<f64>,
    times: Vec<f64>,
    measured: Vec<(f64, Spectrum)>,
    /// For each time so far, from k = Δk to their cut-offs: E of the DG field, and E₂₂ of the lines.
    recorded: Vec<[Vec<f64>; 2]>,
}

impl Monitor for Spectra {
    fn new(setup: &mut MonitorSetup) -> Option<Self> {
        let (flow, measured) = (&*setup.flow, &setup.settings.measured_spectra);
        let times = Some(flow.settings.time.output_times.clone()).filter(|times| !times.is_empty())?;
        let cell = (flow.space.volume / flow.space.mesh.cell_count() as f64).cbrt();
        let box_widths = flow.space.basis.rule.weights.iter().map(|weight| weight * cell).collect();
        let (fourier, measured) = (Fourier::new(&flow.space)?, measured.to_vec());
        let mut spectra = Self { fourier, box_widths, times, measured, recorded: Vec::new() };
        if flow.state.step == 0 {
            spectra.sample(flow);
        }
        Some(spectra)
    }

    fn checkpoint(&mut self, archive: &mut Archive) {
        archive.checked("spectra", &mut self.recorded, |recorded, _| recorded.len() <= self.times.len());
    }

    fn after_step(&mut self, flow: &mut Flow, _: f64) {
        self.sample(flow);
    }

    fn survives_steady_state(&self) -> bool {
        true
    }

    fn conclude(&mut self, _: &Flow, conclusion: &mut Conclusion) {
        conclusion.results.tables.push(ResultTable::new(TableKind::Spectra, &SPECTRUM_COLUMNS, self.rows()));
        conclusion.add_values(self.errors());
        conclusion.results.warnings.extend(self.warning());
    }
}

impl Spectra {
    fn sample(&mut self, flow: &Flow) {
        while self.times.get(self.recorded.len()).is_some_and(|&due| TimeSettings::has_reached(flow.state.time, due)) {
            self.recorded.push([self.fourier.shell_spectrum(&flow.space, flow.state.velocity()), self.of_lines(flow)]);
        }
    }

    /// NaN stands where there is no value.
    fn rows(&self) -> Vec<Vec<f64>> {
        let mut rows = Vec::new();
        for (&time, spectra) in self.times.iter().zip(&self.recorded) {
            rows.extend((0..spectra[0].len().max(spectra[1].len())).map(|index| {
                let ([e, e22], [e_measured, e22_measured, filtered]) =
                    (spectra.each_ref().map(|spectrum| spectrum.get(index).copied()), self.measured(time, index));
                let values = [e, e_measured, e22, e22_measured, filtered].map(|value| value.unwrap_or(f64::NAN));
                [time, self.wave_number(index)].into_iter().chain(values).collect()
            }));
        }
        rows
    }

    /// The largest relative differences from the measurements, over all times and resolved waves.
    fn errors(&self) -> impl Iterator<Item = (&'static str, f64)> {
        ERRORS.into_iter().enumerate().filter_map(move |(kind, (name, own, range, points))| {
            let errors = self.times.iter().zip(&self.recorded).flat_map(|(&time, spectra)| {
                let resolved = (2.0 * spectra[range].len() as f64 / points) as usize;
                let error =
                    move |(index, value): (usize, &f64)| Some((value / self.measured(time, index)[kind]? - 1.0).abs());
                spectra[own].iter().take(resolved).enumerate().filter_map(error)
            });
            Some((name, errors.reduce(f64::max)?))
        })
    }

    fn warning(&self) -> Option<String> {
        let due = self.times.get(self.recorded.len())?;
        Some(format!("the run ended before the time {due} of output.spectra_at, and has no spectrum from there on."))
    }

    fn wave_number(&self, index: usize) -> f64 {
        (index + 1) as f64 * self.fourier.spacing
    }

    fn measured(&self, time: f64, index: usize) -> [Option<f64>; 3] {
        let found = self.measured.iter().find(|(other, _)| TimeSettings::is_same_time(time, *other));
        let k = self.wave_number(index);
        found.map_or([None; 3], |(_, own)| {
            [own.energy(k), own.transverse(k), own.filtered_transverse(k, &self.box_widths)]
        })
    }

    /// E₂₂ = 2 |û|² / Δk, in bands until one passes the lines' cut-off.
    fn of_lines(&self, flow: &Flow) -> Vec<f64> {
        let mut spectrum = Vec::new();
        loop {
            let band = spectrum.len()..spectrum.len() + self.fourier.shells;
            let wave_numbers: Vec<f64> = band.clone().map(|index| self.wave_number(index)).collect();
            let powers = flow.closure.lines().and_then(|lines| lines.line_power(&wave_numbers)).into_iter().flatten();
            spectrum.extend(powers.take_while(|power| !power.is_nan()).map(|power| 2.0 * power / self.fourier.spacing));
            if spectrum.len() < band.end {
                return spectrum;
            }
        }
    }
}
