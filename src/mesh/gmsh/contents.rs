//! The nodes, elements and periodic entities of a file, independent of its format.

use std::collections::HashMap;
use std::rc::Rc;

use super::cursor::Cursor;
use super::element_type::ElementType;
use super::error::{GmshError, Result};
use super::periodic::PeriodicCopy;
use crate::mesh::Point;

/// Gmsh's words for the entities of each dimension.
pub const ENTITY_NAMES: [&str; 4] = ["Point", "Curve", "Surface", "Volume"];

/// The number of a node, an element, an entity or a physical group.
pub type Tag = usize;

#[derive(Default)]
pub struct MshContents {
    /// The names of physical groups, by dimension and number.
    pub names: HashMap<(usize, Tag), String>,
    pub nodes: HashMap<Tag, Point>,
    pub elements: Vec<Element>,
    pub copies: Vec<PeriodicCopy>,
}

/// The geometric entity that an element lies on, and its physical groups.
#[derive(Clone, Default)]
pub struct ElementOwner {
    pub entity: Tag,
    pub groups: Rc<[Tag]>,
}

pub struct Element {
    pub number: Tag,
    pub kind: ElementType,
    pub owner: ElementOwner,
    /// In Gmsh's order, which starts with the corners.
    pub nodes: Vec<Tag>,
}

impl Element {
    pub fn corners(&self) -> &[Tag] {
        &self.nodes[..self.kind.shape.corners()]
    }
}

impl MshContents {
    /// Reads the coordinates of a node.
    pub fn read_node(&mut self, tag: Tag, cursor: &mut Cursor) -> Result<()> {
        let position = [cursor.real()?, cursor.real()?, cursor.real()?];
        if !position.iter().all(|coordinate| coordinate.abs() <= 1e12) {
            return Err(cursor.corrupt(&format!("node {tag} has a coordinate that is not a number within 1e12")));
        }
        match self.nodes.insert(tag, position) {
            Some(earlier) if earlier != position => Err(cursor.corrupt(&format!("node {tag} has two positions"))),
            _ => Ok(()),
        }
    }

    pub fn position(&self, node: Tag, element: &Element) -> Result<Point> {
        self.nodes.get(&node).copied().ok_or_else(|| {
            let problem = format!("element {} uses node {node}, which the file does not hold", element.number);
            GmshError::new(problem, "Save the whole mesh again from Gmsh, as one file.")
        })
    }

    /// The mean of an element's corners.
    pub fn centre(&self, element: &Element) -> Result<Point> {
        let weight = 1.0 / element.corners().len() as f64;
        element.corners().iter().try_fold([0.0; 3], |sum: Point, &corner| {
            self.position(corner, element).map(|position| std::array::from_fn(|c| sum[c] + weight * position[c]))
        })
    }
}
