//! Meshes that are layers of one plane mesh, stacked along its normal. That direction is called z here, wherever it points.

use super::{Link, Mesh, Orientation};
use crate::vector::{Point, difference, distance, dot, subtract_scaled, unit};

/// Coordinates are the same if they differ by less than this fraction of a cell's height.
const COORDINATE_TOLERANCE: f64 = 1e-9;
/// The faces of a cell at its lower and its upper z.
const BELOW: usize = 4;
const ABOVE: usize = 5;

/// A mesh as a base layer and its copies along z. A 2D mesh counts as one layer.
#[derive(Clone, Debug)]
pub struct Extrusion {
    /// The lowest layer. In 3D each of its cells is its own neighbour along z.
    pub base: Mesh,
    /// The unit vector along z.
    pub direction: Point,
    /// The z coordinates of the interfaces between the layers, both ends included; none in 2D.
    pub edges: Vec<f64>,
    /// The boundaries at the two ends, unless they are periodic.
    pub ends: Option<[usize; 2]>,
    /// For each cell, the cell of the base below it, and its layer.
    pub places: Vec<(usize, usize)>,
}

impl Mesh {
    /// The mesh as an extrusion, if it is one and the third reference axis of every cell points along z.
    pub fn as_extrusion(&self) -> Option<Extrusion> {
        let cells = 0..self.cell_count();
        if self.dimension == 2 {
            let places = cells.map(|cell| (cell, 0)).collect();
            return Some(Extrusion {
                base: self.clone(),
                direction: [0.0, 0.0, 1.0],
                edges: Vec::new(),
                ends: None,
                places,
            });
        }
        let first = self.cell_nodes(0);
        let direction = unit(difference(first[self.order * (self.order + 1).pow(2)], first[0]));
        // The z coordinates of a cell's first and last node.
        let levels = |cell: usize| [0, first.len() - 1].map(|node| dot(self.cell_nodes(cell)[node], direction));
        let bottom = cells.clone().map(|cell| levels(cell)[0]).fold(f64::INFINITY, f64::min);
        let is_lowest = |&cell: &usize| matches!(levels(cell), [low, high] if low - bottom < (high - low) / 2.0);
        let base_cells: Vec<usize> = cells.filter(is_lowest).collect();
        let layers = self
            .cell_count()
            .checked_div(base_cells.len())
            .filter(|layers| layers * base_cells.len() == self.cell_count())?;
        let columns: Vec<Vec<usize>> =
            base_cells.iter().map(|&base_cell| self.column(base_cell, layers)).collect::<Option<_>>()?;

        let ends_of = |column: &[usize]| match (self.link(column[0], BELOW), self.link(column[layers - 1], ABOVE)) {
            (Link::Boundary(lower), Link::Boundary(upper)) => Some([lower, upper]),
            _ => None,
        };
        let mut edges: Vec<f64> = columns[0].iter().map(|&cell| levels(cell)[0]).collect();
        edges.push(levels(columns[0][layers - 1])[1]);
        let mut places = vec![(0, 0); self.cell_count()];
        for (base_cell, column) in columns.iter().enumerate() {
            for (layer, &cell) in column.iter().enumerate() {
                let is_alike = self.is_prism(cell, column[0], direction, &edges[layer..])
                    && ends_of(column) == ends_of(&columns[0]);
                places[cell] = is_alike.then_some((base_cell, layer))?;
            }
        }
        Some(Extrusion {
            base: self.layer(&base_cells, &places)?,
            direction,
            edges,
            ends: ends_of(&columns[0]),
            places,
        })
    }

    /// The cells from `base_cell` upwards, if there are `layers` of them and all are oriented alike.
    fn column(&self, base_cell: usize, layers: usize) -> Option<Vec<usize>> {
        let above = |&cell: &usize| match self.link(cell, ABOVE) {
            Link::Cell { cell, face: BELOW, orientation } if orientation == Orientation::default() => Some(cell),
            _ => None,
        };
        Some(std::iter::successors(Some(base_cell), above).take(layers).collect::<Vec<_>>())
            .filter(|c| c.len() == layers)
    }

    /// Whether a cell has the cross-section and the side boundaries of `base_cell`, and is linear in z between the
    /// first two `edges`.
    fn is_prism(&self, cell: usize, base_cell: usize, direction: Point, edges: &[f64]) -> bool {
        let (in_plane, height) = ((self.order + 1).pow(2), edges[1] - edges[0]);
        let is_in_place = |(node, &actual): (usize, &Point)| {
            let foot = self.cell_nodes(base_cell)[node % in_plane];
            let z = edges[0] + height * (node / in_plane) as f64 / self.order as f64;
            distance(subtract_scaled(foot, dot(foot, direction) - z, direction), actual) < COORDINATE_TOLERANCE * height
        };
        let boundary =
            |cell, face| if let Link::Boundary(boundary) = self.link(cell, face) { Some(boundary) } else { None };
        self.cell_nodes(cell).iter().enumerate().all(is_in_place)
            && (0..BELOW).all(|face| boundary(cell, face) == boundary(base_cell, face))
    }

    /// The mesh of the lowest layer alone.
    fn layer(&self, base_cells: &[usize], places: &[(usize, usize)]) -> Option<Self> {
        let link = |base_cell: usize, face: usize| match self.link(base_cells[base_cell], face) {
            _ if face >= BELOW => {
                Some(Link::Cell { cell: base_cell, face: face ^ 1, orientation: Orientation::default() })
            }
            Link::Cell { cell, face, orientation } => {
                (places[cell].1 == 0 && face < BELOW).then_some(Link::Cell { cell: places[cell].0, face, orientation })
            }
            boundary => Some(boundary),
        };
        Some(Self {
            dimension: 3,
            order: self.order,
            nodes: base_cells.iter().flat_map(|&cell| self.cell_nodes(cell)).copied().collect(),
            links: (0..6 * base_cells.len()).map(|at| link(at / 6, at % 6)).collect::<Option<_>>()?,
            boundaries: self.boundaries.clone(),
            periods: Vec::new(),
            structured: None,
        })
    }
}
