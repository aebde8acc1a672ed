//! Picks the elements that become cells, and puts them in order.

use std::collections::HashSet;

use eddyline_kernels::LANES;

use super::contents::{Element, MshContents, Tag};
use super::error::{GmshError, Result};
use super::layers::{self, LayerDirections};
use super::numbering::Numbering;
use super::order::{extent, sort_by_bisection};
use crate::mesh::{Point, RawMesh, format_point};

/// The cells of a file. There is at least one, and all are quadrilaterals or all hexahedra, of one order.
pub struct CellElements<'a> {
    pub dimension: usize,
    contents: &'a MshContents,
    /// The elements in the order of the cells, each with its centre.
    elements: Vec<(&'a Element, Point)>,
}

impl<'a> CellElements<'a> {
    /// The elements of the highest dimension. If any is in a physical group, only those that are: Gmsh saves the same
    /// ones without `Mesh.SaveAll`.
    pub fn select(contents: &'a MshContents, max_cells: usize) -> Result<Self> {
        let dimension = contents.elements.iter().map(|element| element.kind.shape.dimension()).max().unwrap_or(0);
        if dimension < 2 {
            let hint = "Mesh in 2D or 3D, and put the fluid in a Physical Surface or Physical Volume: once there are \
                        physical groups, Gmsh saves only those.";
            return Err(GmshError::new("it holds no cells", hint));
        }
        let mut chosen: Vec<_> =
            contents.elements.iter().filter(|element| element.kind.shape.dimension() == dimension).collect();
        if chosen.iter().any(|element| !element.owner.groups.is_empty()) {
            chosen.retain(|element| !element.owner.groups.is_empty());
        }
        // Format 2.2 repeats an element for each of its groups, perhaps mirrored.
        let mut seen = HashSet::new();
        chosen.retain(|element| {
            let mut corners = element.corners().to_vec();
            corners.sort_unstable();
            seen.insert(corners)
        });
        if chosen.len() > max_cells {
            return Err(GmshError::too_many(chosen.len(), max_cells));
        }

        let elements = chosen.into_iter().map(|element| Ok((element, contents.centre(element)?)));
        let mut cells = Self { dimension, contents, elements: elements.collect::<Result<_>>()? };
        cells.check_kinds()?;
        sort_by_bisection(&mut cells.elements, LANES);
        Ok(cells)
    }

    /// Gmsh's number for a cell.
    pub fn number(&self, cell: usize) -> Tag {
        self.elements[cell].0.number
    }

    /// The cells, with no boundaries yet. If they are an extrusion, they are reordered by layers.
    pub fn raw(&mut self, directions: LayerDirections) -> Result<RawMesh> {
        let (dimension, order) = (self.dimension, self.elements[0].0.kind.order);
        let numbering = Numbering::new(dimension, order);
        let (mut nodes, mut corners) = (Vec::new(), Vec::new());
        for (element, _) in &self.elements {
            let given = element.nodes.iter().map(|&node| self.contents.position(node, element));
            nodes.extend(numbering.arrange(&given.collect::<Result<Vec<_>>>()?));
            corners.extend(Numbering::corners(element.corners()));
        }
        if dimension == 2 {
            self.flatten(&mut nodes)?;
        }
        let raw = RawMesh { dimension, order, nodes, corners, boundaries: Vec::new(), tags: Vec::new() };
        let Some((stacked, origins)) = layers::as_layers(&raw, directions) else { return Ok(raw) };
        self.elements = origins.into_iter().map(|cell| self.elements[cell]).collect();
        Ok(stacked)
    }

    fn check_kinds(&self) -> Result<()> {
        if let Some(cell) = self.elements.iter().position(|(element, _)| !element.kind.shape.is_tensor()) {
            let shape = format!("{:?}", self.elements[cell].0.kind.shape).to_lowercase();
            let (wanted, hint) = match self.dimension {
                2 => (
                    "quadrilaterals",
                    "Add Recombine Surface{:}; and, if triangles remain, Mesh.SubdivisionAlgorithm = 1;",
                ),
                _ => (
                    "hexahedra",
                    "Extrude a recombined surface with Layers and Recombine, use Transfinite Volume, or split every \
                     cell with Mesh.SubdivisionAlgorithm = 2;",
                ),
            };
            return Err(self.refuse(cell, &format!("is a {shape}, but all cells must be {wanted}"), hint));
        }
        let first = self.elements[0].0;
        match self.elements.iter().position(|(element, _)| element.kind.order != first.kind.order) {
            Some(cell) => {
                let problem = format!("is not of order {}, as element {} is", first.kind.order, first.number);
                Err(self.refuse(cell, &problem, "Give the whole mesh one order, with SetOrder."))
            }
            None => Ok(()),
        }
    }

    /// Moves a 2D mesh to z = 0.
    fn flatten(&self, nodes: &mut [Point]) -> Result<()> {
        let width = extent(nodes.iter().map(|node| node[0])).max(extent(nodes.iter().map(|node| node[1])));
        let height = nodes[0][2];
        if let Some(at) = nodes.iter().position(|node| (node[2] - height).abs() > 1e-8 * width) {
            let hint = "Draw a 2D mesh in x and y. For 3D, mesh with `gmsh -3` and put the fluid in a Physical Volume.";
            let problem = format!("leaves the plane z = {height}, and the file holds no volume cells");
            return Err(self.refuse(at / (nodes.len() / self.elements.len()), &problem, hint));
        }
        nodes.iter_mut().for_each(|node| node[2] = 0.0);
        Ok(())
    }

    fn refuse(&self, cell: usize, problem: &str, hint: &str) -> GmshError {
        let (element, centre) = self.elements[cell];
        GmshError::new(format!("element {} at {} {problem}", element.number, format_point(centre)), hint)
    }
}
