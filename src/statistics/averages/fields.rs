//! The moments in time as fields on the nodes, for viewing.

use std::ops::Range;

use eddyline_kernels::{Pack, add_scaled};

use super::record::{self, COVARIANCE, FLUX, MODELLED, MODELLED_FLUX, PRESSURE, SCALAR_WIDTH, SCALARS, VELOCITY};
use super::{LineMoments, TimeMoments};
use crate::dg::{Field, Space};
use crate::flow::{Flow, LineSheet};
use crate::parallel::Route;
use crate::statistics::results::MeanField;
use crate::statistics::sampling::SheetMap;

/// The place of a second moment in a record, that of any modelled part of it, and the number of its components.
type MomentPlaces = (usize, Option<usize>, usize);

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
        let of_scalar = |at: usize| [(at + 1, None, 1), (at + FLUX, Some(at + MODELLED_FLUX), 3)];
        let scalars = (SCALARS..).step_by(SCALAR_WIDTH).take(flow.scalars.each.len()).flat_map(of_scalar);
        let places: Vec<MomentPlaces> = [(COVARIANCE, Some(MODELLED), 6)].into_iter().chain(scalars).collect();
        let modelled = |&(_, at, count): &MomentPlaces| {
            at.map_or_else(|| space.field(count), |at| extract(space, &self.nodes, at..at + count))
        };
        let mut modelled: Vec<Field> = places.iter().map(modelled).collect();
        for (moments, sheet) in self.lines.iter().zip(flow.closure.sheets()) {
            add_within_boxes(space, sheet, moments, &places, &mut modelled);
        }
        // The whole of each moment, and its modelled part.
        let mut parts = places.iter().zip(modelled).map(|(&(resolved, _, count), part)| {
            let mut whole = extract(space, &self.nodes, resolved..resolved + count);
            add_scaled(&mut whole, 1.0, &part);
            [whole, part]
        });
        let mut next = || parts.next().unwrap_or_default();
        // An eddy viscosity models only the deviatoric stress, whose diagonal has either sign.
        let variances = if flow.closure.eddy_viscosity().is_some() { 0 } else { 3 };
        let [whole, modelled] = next();
        let mut fields = vec![
            MeanField::new("reynolds_stress", variances, whole),
            MeanField::new("reynolds_stress_modelled", variances, modelled),
            MeanField::new("pressure_variance", 1, extract(space, &self.nodes, PRESSURE + 1..PRESSURE + 2)),
        ];
        for scalar in &flow.settings.scalars {
            let ([variance, _], [flux, modelled]) = (next(), next());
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

/// Adds [`LineMoments::within_box`] at each box's node: both parts of each moment of `places`, to its field in `sums`.
fn add_within_boxes(
    space: &Space,
    sheet: &dyn LineSheet,
    moments: &LineMoments,
    places: &[MomentPlaces],
    sums: &mut [Field],
) {
    let (map, points, boxes, batches) =
        (SheetMap::new(space, sheet), space.basis.points, sheet.grid().boxes(), sheet.layout().batches());
    let components = |&(resolved, modelled, count): &MomentPlaces| {
        (0..count).map(move |c| (resolved + c, modelled.map(|at| at + c)))
    };
    let entries: Vec<_> = places.iter().flat_map(components).collect();
    let visit = |axis: usize, batch: usize, lane: usize| map.visit(space.layout.cells[batch][lane]?, axis);
    let route = |axis: usize| {
        Route::new(space.world(), [batches, entries.len(), boxes], space.layout.batches() * points, |pack, lane| {
            let (line, index) = map.box_of(visit(axis, pack / points, lane)?, pack % points);
            let (rank, slot) = sheet.layout().owner(line);
            Some((rank, [slot.batch, index, slot.lane]))
        })
    };
    // A sheet may run through a cell along several axes.
    let routes: Vec<_> = (0..3).filter(|&axis| map.runs_along(axis)).map(|axis| (axis, route(axis))).collect();
    let ghosts = routes.iter().map(|(_, route)| route.ghost_batches()).max().unwrap_or(0);
    let (mut source, axes) = (Field::with_ghosts(batches, ghosts, entries.len() * boxes), sheet.axes(space));
    sheet.batches().each(source.all(), |batch, values, mut scratch| {
        let mut record = vec![0.0; record::width(places.len() / 2)];
        let axes: Vec<_> = sheet.layout().lanes(batch).map(|(lane, line)| (lane, axes(line))).collect();
        for index in 0..boxes {
            let row = moments.within_box(sheet.grid(), batch, index, &mut scratch.lend());
            for (lane, axes) in &axes {
                LineMoments::read(row, *lane, axes[index], &mut record);
                for (at, &(resolved, modelled)) in entries.iter().enumerate() {
                    values[at * boxes + index][*lane] = record[resolved] + modelled.map_or(0.0, |at| record[at]);
                }
            }
        }
    });
    for (axis, mut route) in routes {
        route.fill(source.whole_mut(), entries.len());
        let mut first = 0;
        for field in &mut *sums {
            space.batches.each(field.all(), |batch, components, mut scratch| {
                let lanes = Pack::from_fn(|lane| f64::from(visit(axis, batch, lane).is_some()));
                let values = scratch.take(points);
                for (at, component) in
                    (first..).zip(components.chunks_exact_mut(points)).filter(|_| lanes != Pack::zero())
                {
                    route.pick(source.whole(), at, batch * points, lanes, values);
                    add_scaled(component, 1.0, values);
                }
            });
            first += field.width() / points;
        }
    }
}
