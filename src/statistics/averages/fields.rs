//! The moments in time as fields on the nodes, for viewing.

use std::ops::Range;

use eddyline_kernels::{LANES, Pack, add_scaled};

use super::record::{COVARIANCE, FLUX, MODELLED, MODELLED_FLUX, PRESSURE, SCALAR_WIDTH, SCALARS, VELOCITY};
use super::{LineMoments, TimeMoments};
use crate::dg::{Field, Space};
use crate::flow::{Flow, LineSheet};
use crate::parallel::Route;
use crate::statistics::results::MeanField;
use crate::statistics::sampling::SheetMap;

impl TimeMoments {
    /// The velocity, the pressure and the scalars.
    pub fn mean_fields(&self, flow: &Flow) -> Vec<MeanField> {
        let space = &*flow.space;
        let mean = |name: &str, entries: Range<usize>| MeanField::new(name, 0, extract(space, &self.nodes, entries));
        let scalars = flow.settings.scalars.iter().zip((SCALARS..).step_by(SCALAR_WIDTH));
        [mean("velocity", VELOCITY..space.dimension()), mean("pressure", PRESSURE..PRESSURE + 1)]
            .into_iter()
            .chain(scalars.map(|(scalar, at)| mean(&scalar.name, at..at + 1)))
            .collect()
    }

    /// The Reynolds stress, the variances and the scalars' fluxes. Each includes its modelled part, which is also given.
    pub fn second_moment_fields(&self, flow: &Flow) -> Vec<MeanField> {
        let space = &*flow.space;
        let mut below_boxes = (!self.lines.is_empty()).then(|| space.field(self.nodes.width() / space.basis.points));
        for (moments, sheet) in self.lines.iter().zip(flow.closure.sheets()) {
            below_boxes.iter_mut().for_each(|sums| add_within_boxes(space, sheet, moments, sums));
        }
        // The whole of a moment, and its modelled part.
        let parts = |resolved: usize, modelled: Option<usize>, count: usize| {
            let mut part = space.field(count);
            let sources = [modelled.map(|at| (&self.nodes, at))]
                .into_iter()
                .chain([Some(resolved), modelled].map(|at| below_boxes.as_ref().zip(at)));
            sources
                .flatten()
                .for_each(|(records, at)| add_scaled(&mut part, 1.0, &extract(space, records, at..at + count)));
            let mut whole = extract(space, &self.nodes, resolved..resolved + count);
            add_scaled(&mut whole, 1.0, &part);
            [whole, part]
        };
        // An eddy viscosity models only the deviatoric stress, whose diagonal has either sign.
        let variances = if flow.closure.eddy_viscosity().is_some() { 0 } else { 3 };
        let [whole, modelled] = parts(COVARIANCE, Some(MODELLED), 6);
        let mut fields = vec![
            MeanField::new("reynolds_stress", variances, whole),
            MeanField::new("reynolds_stress_modelled", variances, modelled),
            MeanField::new("pressure_variance", 1, extract(space, &self.nodes, PRESSURE + 1..PRESSURE + 2)),
        ];
        for (scalar, at) in flow.settings.scalars.iter().zip((SCALARS..).step_by(SCALAR_WIDTH)) {
            let ([variance, _], [flux, modelled]) =
                (parts(at + 1, None, 1), parts(at + FLUX, Some(at + MODELLED_FLUX), 3));
            let named = [("variance", 1, variance), ("flux", 0, flux), ("flux_modelled", 0, modelled)];
            fields.extend(
                named.map(|(part, variances, field)| {
                    MeanField::new(&format!("{}_{part}", scalar.name), variances, field)
                }),
            );
        }
        fields
    }
}

/// Some entries of the record at each node, as the components of a field.
fn extract(space: &Space, records: &Field, entries: Range<usize>) -> Field {
    let (mut field, points) = (space.field(entries.len()), space.basis.points);
    space.batches.each(field.all(), |batch, values, _| {
        for (point, record) in records.batch(batch).chunks_exact(records.width() / points).enumerate() {
            record[entries.clone()].iter().enumerate().for_each(|(c, &value)| values[c * points + point] = value);
        }
    });
    field
}

/// Adds [`LineMoments::within_box`] to the record of each box's node.
fn add_within_boxes(space: &Space, sheet: &dyn LineSheet, moments: &LineMoments, sums: &mut Field) {
    let (map, points, boxes, batches) =
        (SheetMap::new(space, sheet), space.basis.points, sheet.grid().boxes(), sheet.layout().batches());
    let (width, axes) = (sums.width() / points, sheet.axes(space));
    // A sheet may run through a cell along several axes.
    for axis in (0..3).filter(|&axis| map.runs_along(axis)) {
        let visit = |batch: usize, lane: usize| map.visit(space.layout.cells[batch][lane]?, axis);
        let mut route =
            Route::new(space.world(), [batches, width, boxes], space.layout.batches() * points, |pack, lane| {
                let (line, index) = map.box_of(visit(pack / points, lane)?, pack % points);
                let (rank, slot) = sheet.layout().owner(line);
                Some((rank, [slot.batch, index, slot.lane]))
            });
        let mut source = Field::with_ghosts(batches, route.ghost_batches(), width * boxes);
        sheet.batches().each(source.all(), |batch, values, _| {
            let mut record = vec![0.0; width];
            for (lane, line) in (batch * LANES..).take(LANES).enumerate() {
                for (index, &axes) in axes[line].iter().enumerate() {
                    moments.within_box(sheet, line, index, axes, &mut record);
                    record.iter().enumerate().for_each(|(at, &value)| values[at * boxes + index][lane] = value);
                }
            }
        });
        route.fill(source.whole_mut());
        space.batches.each(sums.all(), |batch, records, mut scratch| {
            let (lanes, values) = (Pack::from_fn(|lane| f64::from(visit(batch, lane).is_some())), scratch.take(points));
            for at in (0..width).filter(|_| lanes != Pack::zero()) {
                route.pick(source.whole(), at, batch * points, lanes, values);
                values.iter().enumerate().for_each(|(point, &value)| records[point * width + at] += value);
            }
        });
    }
}
