//! `initial.from`: the velocity of another run, at this run's nodes.

use std::path::Path;

use eddyline_kernels::basis::{Quadrature, values};

use super::outline::Outline;
use super::recovery::{self, Newest};
use super::{RunError, agree};
use crate::archive;
use crate::case::Case;
use crate::dg::{Field, Space};
use crate::mesh::{Finder, Link, Mesh, Point, place};
use crate::output::checkpoint::Checkpoint;

const KEY: &str = "initial.from";

/// The other run, whole.
struct Source {
    outline: Outline,
    finder: Finder,
    /// By cell, component and node.
    velocity: Vec<f64>,
    nodes: Vec<f64>,
}

/// Also gives a warning for each damaged checkpoint that was passed over.
pub fn velocity(case: &Case, folder: &Path, space: &Space) -> Result<(Field, Vec<String>), RunError> {
    let refuse = |problem: String, cure: &str| RunError::from(case.refuse(KEY, problem, cure));
    let Newest { checkpoint, damage } = recovery::newest(folder, space.world())?;
    let source = checkpoint.as_ref().and_then(Source::read).ok_or_else(|| {
        let reason = damage.first().map_or_else(String::new, |damage| format!(": {damage}"));
        let cure = "Give the folder of a run, which holds checkpoint/. A relative path starts at the case file.";
        refuse(format!("is {}, which holds no whole checkpoint{reason}", folder.display()), cure)
    });
    let source = agree(space.world(), source)?;
    if source.outline.dimension > space.dimension() {
        return Err(refuse("is a 3D run, and this mesh is 2D".into(), "Start from a 2D run."));
    }

    let (mut field, points) = (space.field(space.dimension()), space.basis.points);
    let outside = space.batches.reduce(
        field.all(),
        |batch, packs, _| {
            for (lane, cell) in space.layout.lanes(batch) {
                let is_same =
                    cell < source.outline.cells && source.finder.mesh.cell_nodes(cell) == space.mesh.cell_nodes(cell);
                for (node, position) in space.mesh.sample(cell, &space.basis.rule.points).into_iter().enumerate() {
                    let (line, n) = (&space.basis.rule.points, space.basis.line());
                    let same = is_same.then(|| (cell, [node % n, node / n % n, node / n / n].map(|i| line[i])));
                    let Some((cell, reference)) = same.or_else(|| source.locate(position)) else {
                        return Some(position);
                    };
                    for (component, value) in source.evaluate(cell, reference).enumerate() {
                        packs[component * points + node][lane] = value;
                    }
                }
            }
            None
        },
        Option::or,
    );
    let cure = "Its mesh must cover this one, but for its periodic directions, along which it repeats.";
    let covered =
        outside.map_or(Ok(()), |point| Err(refuse(format!("is a run with no fluid at {}", place(point)), cure)));
    agree(space.world(), covered).map(|()| (field, recovery::warnings(&damage)))
}

impl Source {
    fn read(checkpoint: &Checkpoint) -> Option<Self> {
        let is_sound = |outline: &Outline| {
            (2..=3).contains(&outline.dimension) && [outline.degree, outline.order].iter().all(|k| (1..=8).contains(k))
        };
        let outline: Outline = archive::read(&checkpoint.values, Outline::NAME).filter(is_sound)?;
        let Outline { dimension, degree, order, cells, .. } = outline;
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
        let nodes = whole(Outline::NODES, 3 * (order + 1).pow(dimension as u32))?.as_chunks().0.to_vec();
        let velocity = whole("velocity.0", dimension * (degree + 1).pow(dimension as u32))?;
        let links = vec![Link::Boundary(0); 2 * dimension * cells];
        let mesh = Mesh { dimension, order, nodes, links, boundaries: Vec::new(), periods: Vec::new(), lattice: None };
        Some(Self { finder: Finder::new(mesh), velocity, nodes: Quadrature::gauss(degree + 1).points, outline })
    }

    /// Where the point is, or else its image in the first period.
    fn locate(&self, point: Point) -> Option<(usize, Point)> {
        let wrap = |point: Point, shift: &Point| {
            let along: f64 = (0..3).map(|axis| (point[axis] - self.finder.corner()[axis]) * shift[axis]).sum();
            let square: f64 = shift.iter().map(|entry| entry * entry).sum();
            let turns = (along / square).floor() + f64::from(shift.iter().sum::<f64>() < 0.0);
            std::array::from_fn(|axis| point[axis] - turns * shift[axis])
        };
        self.finder.locate(self.outline.periods.iter().fold(point, wrap)).or_else(|| self.finder.locate(point))
    }

    fn evaluate(&self, cell: usize, reference: Point) -> impl Iterator<Item = f64> {
        let (dimension, n, shapes) = (self.outline.dimension, self.nodes.len(), values(&self.nodes, &reference));
        let weights = (0..dimension).fold(vec![1.0], |inner, axis| {
            shapes.row(axis).iter().flat_map(|b| inner.iter().map(move |a| a * b)).collect::<Vec<f64>>()
        });
        let components = self.velocity.chunks_exact(n.pow(dimension as u32)).skip(cell * dimension).take(dimension);
        components.map(move |nodal| nodal.iter().zip(&weights).map(|(value, weight)| value * weight).sum())
    }
}
