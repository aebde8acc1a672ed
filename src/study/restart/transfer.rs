//! `initial.from`: the velocity and the scalars of another run, at this run's nodes.

use std::path::Path;
use std::sync::Arc;

use eddyline_kernels::basis::{Quadrature, interpolation_matrix};

use super::recovery::{self, NewestCheckpoint};
use super::stored_mesh::StoredMesh;
use crate::archive;
use crate::case::Case;
use crate::dg::Space;
use crate::flow::{Initial, ScalarSettings, Settings};
use crate::mesh::{Link, Mesh, Point, PointLocator, format_point};
use crate::output::checkpoint::Checkpoint;
use crate::study::{RunError, agree};

const KEY: &str = "initial.from";

/// The mesh and the fields of the other run. Every rank holds all of them.
struct SourceRun {
    mesh_header: StoredMesh,
    finder: PointLocator,
    /// By cell, component and node: the velocity, and then each scalar of the case that it has.
    fields: Vec<Option<Vec<f64>>>,
    nodes: Vec<f64>,
}

/// Interpolates the fields of the run in `folder`, and makes them the initial condition of `settings`. Returns a
/// warning for each damaged checkpoint that was passed over.
pub fn start_from(case: &Case, folder: &Path, space: &Space, settings: &mut Settings) -> Result<Vec<String>, RunError> {
    let refuse = |problem: String, hint: &str| RunError::from(case.refuse(KEY, problem, hint));
    let NewestCheckpoint { checkpoint, damage } = recovery::newest(folder, space.world())?;
    let source =
        checkpoint.as_ref().and_then(|checkpoint| SourceRun::read(checkpoint, &settings.scalars)).ok_or_else(|| {
            let reason = damage.first().map_or_else(String::new, |damage| format!(": {damage}"));
            let hint = "Give the folder of a run, which holds checkpoint/. A relative path starts at the case file.";
            refuse(format!("is {}, which holds no whole checkpoint{reason}", folder.display()), hint)
        });
    let source = agree(space.world(), source)?;
    if source.mesh_header.dimension > space.dimension() {
        return Err(refuse("is a 3D run, and this mesh is 2D".into(), "Start from a 2D run."));
    }

    let (dimension, points) = (space.dimension(), space.basis.points);
    let mut field = space.field(dimension + settings.scalars.len());
    let outside = space.batches.reduce(
        field.all(),
        |batch, packs, _| {
            for (lane, cell) in space.layout.lanes(batch) {
                let is_same = cell < source.mesh_header.cells
                    && source.finder.mesh.cell_nodes(cell) == space.mesh.cell_nodes(cell);
                for (node, position) in space.mesh.sample(cell, &space.basis.rule.points).into_iter().enumerate() {
                    let (line, n) = (&space.basis.rule.points, space.basis.nodes_1d());
                    let same = is_same.then(|| (cell, [node % n, node / n % n, node / n / n].map(|i| line[i])));
                    let Some((cell, reference)) = same.or_else(|| source.locate(position)) else {
                        return Some(position);
                    };
                    for (component, value) in source.evaluate(cell, reference, dimension) {
                        packs[component * points + node][lane] = value;
                    }
                }
            }
            None
        },
        Option::or,
    );
    let hint = "Its mesh must cover this one, but for its periodic directions, along which it repeats.";
    let covered =
        outside.map_or(Ok(()), |point| Err(refuse(format!("is a run with no fluid at {}", format_point(point)), hint)));
    agree(space.world(), covered)?;
    let part = |first: usize, components: usize| {
        let mut part = space.field(components);
        space.batches.each(part.all(), |batch, part, _| {
            part.copy_from_slice(&field.batch(batch)[first * points..][..part.len()])
        });
        Arc::new(part)
    };
    settings.initial = Initial::Field(part(0, dimension));
    for (index, scalar) in settings.scalars.iter_mut().enumerate() {
        scalar.earlier = source.fields[1 + index].as_ref().map(|_| part(dimension + index, 1));
    }
    Ok(recovery::warnings(&damage))
}

impl SourceRun {
    fn read(checkpoint: &Checkpoint, scalars: &[ScalarSettings]) -> Option<Self> {
        let is_valid = |mesh_header: &StoredMesh| {
            (2..=3).contains(&mesh_header.dimension)
                && [mesh_header.degree, mesh_header.order].iter().all(|k| (1..=8).contains(k))
        };
        let mesh_header: StoredMesh = archive::read(&checkpoint.values, StoredMesh::NAME).filter(is_valid)?;
        let StoredMesh { dimension, degree, order, cells, .. } = mesh_header;
        let whole = |name: &str, width: usize| {
            let mut items = Vec::new();
            checkpoint.fetch(name, 0, &mut |piece| {
                let of_cells =
                    piece.numbers.iter().zip(piece.values.chunks_exact(width)).filter(|_| piece.width == width);
                items.extend(of_cells.map(|(&cell, values)| (cell, values.to_vec())));
                true
            });
            items.sort_by_key(|item| item.0);
            let is_whole = cells > 0 && items.iter().map(|item| item.0).eq(0..cells as u64);
            let values: Vec<f64> = items.into_iter().flat_map(|item| item.1).collect();
            (is_whole && values.iter().all(|value| value.is_finite())).then_some(values)
        };
        let nodes = whole(StoredMesh::NODES, 3 * (order + 1).pow(dimension as u32))?.as_chunks().0.to_vec();
        let points = (degree + 1).pow(dimension as u32);
        let mut fields = vec![Some(whole("velocity.0", dimension * points)?)];
        fields.extend(scalars.iter().map(|scalar| whole(&format!("scalar.{}.0", scalar.name), points)));
        let links = vec![Link::Boundary(0); 2 * dimension * cells];
        let mesh =
            Mesh { dimension, order, nodes, links, boundaries: Vec::new(), periods: Vec::new(), structured: None };
        Some(Self {
            finder: PointLocator::new(Arc::new(mesh)),
            fields,
            nodes: Quadrature::gauss(degree + 1).points,
            mesh_header,
        })
    }

    /// The cell and the reference coordinates of a point's periodic image, or else of the point itself.
    fn locate(&self, point: Point) -> Option<(usize, Point)> {
        let wrap = |point: Point, shift: &Point| {
            let along: f64 = (0..3).map(|axis| (point[axis] - self.finder.corner()[axis]) * shift[axis]).sum();
            let square: f64 = shift.iter().map(|entry| entry * entry).sum();
            let periods = (along / square).floor() + f64::from(shift.iter().sum::<f64>() < 0.0);
            std::array::from_fn(|axis| point[axis] - periods * shift[axis])
        };
        self.finder.locate(self.mesh_header.periods.iter().fold(point, wrap)).or_else(|| self.finder.locate(point))
    }

    /// The velocity and the scalars at a point. Each comes with its index in a field that has `components` of velocity
    /// and then the scalars.
    fn evaluate<'a>(&'a self, cell: usize, reference: Point, components: usize) -> impl Iterator<Item = (usize, f64)> {
        let (dimension, shapes) = (self.mesh_header.dimension, interpolation_matrix(&self.nodes, &reference));
        let weights = (0..dimension).fold(vec![1.0], |inner, axis| {
            shapes.row(axis).iter().flat_map(|b| inner.iter().map(move |a| a * b)).collect::<Vec<f64>>()
        });
        let points = weights.len();
        let of_field = move |(index, values): (usize, &'a Option<Vec<f64>>)| {
            let (first, count) = if index == 0 { (0, dimension) } else { (components + index - 1, 1) };
            (first..).zip(
                values.iter().flat_map(move |values| values[cell * count * points..].chunks_exact(points).take(count)),
            )
        };
        let nodal = self.fields.iter().enumerate().flat_map(of_field);
        nodal.map(move |(place, nodal)| (place, nodal.iter().zip(&weights).map(|(value, weight)| value * weight).sum()))
    }
}
