//! `convergence.csv` and `convergence.svg`.

use super::{Quantity, Refine, RefinementLevel, Sequence};
use crate::output::{
    CsvTable, CsvValue, Folder, LogLogCurve, LogLogPanel, Marker, OutputError, RunFile, write_log_log,
};

const COLUMNS: [&str; 9] = [
    "degree",
    "cells",
    "dt",
    "velocity_error",
    "pressure_error",
    "velocity_order",
    "pressure_order",
    "velocity_floor",
    "pressure_floor",
];

pub fn write(folder: &Folder, sequences: &[Sequence], refine: Refine, dimension: usize) -> Result<(), OutputError> {
    let rows = sequences.iter().flat_map(|sequence| (0..sequence.levels.len()).map(|level| row(sequence, level)));
    CsvTable { columns: COLUMNS.map(str::to_owned).to_vec(), rows: rows.collect() }
        .write(&folder.path(RunFile::Convergence))?;

    let (x_label, resolution): (_, &dyn Fn(&RefinementLevel) -> f64) = match refine {
        Refine::Space => ("cells along an axis", &|level| (level.cells as f64).powf(1.0 / dimension as f64)),
        Refine::Time => ("steps", &|level| level.steps as f64),
    };
    let panel = |quantity: Quantity| {
        let mark = |level: &RefinementLevel| {
            Some(Marker { x: resolution(level), y: level.error(quantity)?, is_filled: level.floor(quantity).is_none() })
        };
        let curve = |sequence: &Sequence| LogLogCurve {
            label: format!("degree {}, dashed: order {}", sequence.degree, sequence.design_order),
            markers: sequence.levels.iter().filter_map(mark).collect(),
            slope: -(sequence.design_order as f64),
        };
        LogLogPanel {
            x_label,
            y_label: format!("relative L2 error of the {}", quantity.name()),
            curves: sequences.iter().map(curve).collect(),
        }
    };
    let has_errors =
        |&quantity: &Quantity| sequences.iter().any(|sequence| sequence.levels[0].error(quantity).is_some());
    let panels: Vec<_> = Quantity::BOTH.into_iter().filter(has_errors).map(panel).collect();
    write_log_log(&folder.path(RunFile::ConvergencePlot), &panels)
}

/// What does not apply is left empty.
fn row(sequence: &Sequence, index: usize) -> Vec<CsvValue> {
    let level = &sequence.levels[index];
    let numbers = [
        &[sequence.degree as f64, level.cells as f64, level.dt].map(Some)[..],
        &Quantity::BOTH.map(|quantity| level.error(quantity)),
        &Quantity::BOTH.map(|quantity| sequence.order(index, quantity)),
    ];
    let floors =
        Quantity::BOTH.map(|quantity| level.floor(quantity).map(|floor| CsvValue::Text(floor.name().to_owned())));
    let values = numbers.concat().into_iter().map(|number| number.map(CsvValue::Number)).chain(floors);
    values.map(|value| value.unwrap_or(CsvValue::Text(String::new()))).collect()
}
