//! The interpolation of the moments to a point: from the nodes, and from the closure's finer fields where it has any.

use super::rows::{from_face, wall_faces};
use crate::dg::Field;
use crate::flow::Flow;
use crate::mesh::Point;
use crate::statistics::averages::record::{self, MODELLED, PRESSURE};
use crate::statistics::averages::{LineMoments, TimeMoments, linear_weights};
use crate::statistics::geometry::Homogeneity;
use crate::statistics::sampling::surface::{self, SurfaceNode};
use crate::statistics::sampling::{Orbits, SheetMap, shape_values, volume_nodes};

/// The sources of moments. Each sheet of lines that starts on a wall follows these.
const NODES: usize = 0;
const WALLS: usize = 1;
const WALL_LAYER: usize = 2;
const SHEETS: usize = 3;

/// A weighted sum of the records of one source.
struct WeightedRecords {
    source: usize,
    /// Indices into its [`Orbits`].
    points: Vec<(usize, f64)>,
    /// Each orbit has a record for each level of the wall layer, or each cell of a line.
    levels: [(usize, f64); 2],
}

pub struct Stencil {
    coarse: WeightedRecords,
    /// It replaces all of `coarse` that it has.
    fine: Option<WeightedRecords>,
}

/// Makes stencils, and keeps the points that they need.
pub struct Stencils<'a> {
    flow: &'a Flow,
    /// The translations along which the nodes lie in rows.
    homogeneity: Homogeneity,
    pub sheets: Vec<(usize, SheetMap<'a>)>,
    orbits: Vec<Orbits>,
}

/// For each source and each of its orbits, the records of all levels.
pub struct SourceMeans {
    sources: Vec<Vec<Vec<f64>>>,
    width: usize,
}

impl<'a> Stencils<'a> {
    pub fn new(flow: &'a Flow, homogeneity: Homogeneity) -> Self {
        let sheets = SheetMap::of_walls(&flow.space, flow.closure.sheets());
        Self { flow, homogeneity, orbits: (0..SHEETS + sheets.len()).map(|_| Orbits::default()).collect(), sheets }
    }

    pub fn at(&mut self, cell: usize, reference: Point) -> Stencil {
        let (flow, space) = (self.flow, &*self.flow.space);
        let (shapes, mut positions) = (shape_values(space, &reference[..space.dimension()]), None);
        let points = shapes.into_iter().enumerate().map(|(node, weight)| {
            let position = || positions.get_or_insert_with(|| space.mesh.sample(cell, &space.basis.rule.points))[node];
            (self.orbits[NODES].index(cell * space.basis.points + node, position), weight)
        });
        let coarse = WeightedRecords { source: NODES, points: points.collect(), levels: [(0, 1.0), (0, 0.0)] };

        let face = wall_faces(flow, cell).min_by(|&a, &b| from_face(a, reference).total_cmp(&from_face(b, reference)));
        let fine = if let Some((layer, face)) = flow.closure.wall_layer().zip(face) {
            let levels = linear_weights(&layer.levels().points, from_face(face, reference));
            Some(WeightedRecords { levels, ..self.on_face(WALL_LAYER, cell, face, reference) })
        } else {
            SheetMap::nearest(&self.sheets, cell, reference).map(|(at, visit)| {
                let (map, orbits) = (&self.sheets[at].1, &mut self.orbits[SHEETS + at]);
                let points = map
                    .stacks_about(visit, reference)
                    .map(|(stack, weight)| (orbits.index(stack, || map.foot(stack)), weight));
                let levels = linear_weights(map.sheet.grid().centres(), map.coordinate(visit, reference));
                WeightedRecords { source: SHEETS + at, points: points.to_vec(), levels }
            })
        };
        Stencil { coarse, fine }
    }

    /// For the wall stress, which takes the velocity's place in the record.
    pub fn on_wall(&mut self, cell: usize, face: usize, reference: Point) -> Stencil {
        Stencil { coarse: self.on_face(WALLS, cell, face, reference), fine: None }
    }

    fn on_face(&mut self, source: usize, cell: usize, face: usize, reference: Point) -> WeightedRecords {
        let (space, n) = (&*self.flow.space, self.flow.space.basis.nodes_1d());
        let axes: Vec<usize> = (0..space.dimension()).filter(|&axis| axis != face / 2).collect();
        let shapes = shape_values(space, &axes.iter().map(|&axis| reference[axis]).collect::<Vec<_>>());
        let points = shapes.into_iter().enumerate().map(|(point, weight)| {
            let mut at = [(face % 2) as f64; 3];
            axes.iter()
                .zip([point % n, point / n])
                .for_each(|(&axis, index)| at[axis] = space.basis.rule.points[index]);
            let number = (cell * space.layout.faces + face) * space.basis.face_points + point;
            (self.orbits[source].index(number, || space.mesh.position(cell, at)), weight)
        });
        WeightedRecords { source, points: points.collect(), levels: [(0, 1.0), (0, 0.0)] }
    }

    /// Averages the moments over the orbits that the stencils so far need.
    pub fn means(&self, moments: &TimeMoments) -> SourceMeans {
        let (flow, space, width) = (self.flow, &*self.flow.space, record::width(self.flow.scalars.each.len()));
        let domain = (space, &self.homogeneity);
        let to_raw =
            |records: &mut [f64]| records.chunks_exact_mut(width).for_each(|record| record::add_products(record, 1.0));
        let walls = surface::nodes(space, |boundary| flow.settings.is_wall(boundary));
        let on_faces = |source: usize, field: &Field, own_width: usize| {
            let levels = field.width() / (own_width * space.basis.face_points);
            let items = walls.iter().map(|node| (node.position, node.area, node));
            self.orbits[source].means(domain, levels * width, items, |node: &SurfaceNode, records| {
                records.fill(0.0);
                node.records(field, levels * own_width)
                    .enumerate()
                    .for_each(|(at, value)| records[at / own_width * width + at % own_width] = value);
                to_raw(records);
            })
        };
        let mut sources = vec![
            self.orbits[NODES].means(domain, width, volume_nodes(space), |[batch, node, lane], record| {
                record
                    .iter_mut()
                    .zip(&moments.nodes.batch(batch)[node * width..])
                    .for_each(|(entry, pack)| *entry = pack[lane]);
                to_raw(record);
            }),
            on_faces(WALLS, &moments.walls, MODELLED),
            on_faces(WALL_LAYER, &moments.wall_layer, PRESSURE),
        ];
        for ((index, map), orbits) in self.sheets.iter().zip(&self.orbits[SHEETS..]) {
            let (sheet, axes) = (map.sheet, map.sheet.axes(space));
            let items = map.lines.iter().enumerate().filter_map(|(stack, &line)| {
                let slot = sheet.layout().slot(line)?;
                Some((map.foot(stack), sheet.areas()[slot.batch][slot.lane], (line, slot)))
            });
            sources.push(orbits.means(domain, sheet.grid().cells() * width, items, |(line, slot), records| {
                let axes = axes(line);
                for (cell, record) in records.chunks_exact_mut(width).enumerate() {
                    let row = moments.lines[*index].of_cell(slot.batch, cell);
                    LineMoments::read(row, slot.lane, axes[sheet.grid().box_of(cell)], record);
                }
                to_raw(records);
            }));
        }
        sources
            .iter_mut()
            .flatten()
            .flat_map(|records| records.chunks_exact_mut(width))
            .for_each(|record| record::add_products(record, -1.0));
        SourceMeans { sources, width }
    }
}

impl SourceMeans {
    /// Interpolates the central moments, so that the gradient of a mean adds no variance.
    pub fn interpolate(&self, stencil: &Stencil) -> Vec<f64> {
        let sum = |WeightedRecords { source, points, levels }: &WeightedRecords| {
            let mut sums = vec![0.0; self.width];
            for (&(orbit, across), &(level, along)) in
                points.iter().flat_map(|point| levels.iter().map(move |level| (point, level)))
            {
                let record = &self.sources[*source][orbit][level * self.width..];
                sums.iter_mut().zip(record).for_each(|(sum, value)| *sum += across * along * value);
            }
            sums
        };
        let coarse = sum(&stencil.coarse);
        let Some(fine) = &stencil.fine else { return coarse };
        let (mut record, lacking) =
            (sum(fine), PRESSURE..if fine.source == WALL_LAYER { self.width } else { record::SCALARS });
        record[lacking.clone()].copy_from_slice(&coarse[lacking]);
        record
    }
}
