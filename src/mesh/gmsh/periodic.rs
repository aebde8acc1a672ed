//! One entry of `$Periodic`: an entity whose mesh is the image of another's.

use std::array;

use super::contents::{ENTITY_NAMES, MshContents, Tag};
use super::error::{GmshError, Result};
use crate::mesh::{Point, format_point};
use crate::vector::{difference, distance, dot, norm, unit};

/// A periodic entity: the image (Gmsh's slave) of a source (its master). Gmsh may leave out the matrix, or the nodes.
pub struct PeriodicCopy {
    pub dimension: usize,
    /// The tags of [image, source].
    pub entities: [Tag; 2],
    /// The 4 × 4 affine map from the source to the image, by rows.
    pub matrix: Option<[f64; 16]>,
    /// The tags of corresponding nodes, [image, source].
    pub nodes: Vec<[Tag; 2]>,
}

impl PeriodicCopy {
    /// The map from the source to the image, if the file gives enough to know it.
    ///
    /// `Mesh.ScalingFactor` scales the nodes but not the matrix, so the length of the translation is taken from a pair
    /// of nodes: of this copy, or else of another with the same matrix.
    pub fn map(&self, contents: &MshContents) -> Option<impl Fn(Point) -> Point + use<>> {
        let matrix = self.matrix;
        let linear = move |point: Point| match matrix {
            Some(matrix) => array::from_fn(|row| dot(array::from_fn(|c| matrix[4 * row + c]), point)),
            None => point,
        };
        let measured =
            |copy: &Self| copy.positions(contents).next().map(|[image, source]| difference(image, linear(source)));
        let translation = match matrix {
            None => measured(self)?,
            Some(entries) => {
                let stated: Point = array::from_fn(|row| entries[4 * row + 3]);
                let is_scaled = |shift: &Point| distance(unit(*shift), unit(stated)) < 1e-6;
                let alike = contents.copies.iter().filter(|other| other.matrix == matrix);
                std::iter::once(self).chain(alike).filter_map(measured).find(is_scaled).unwrap_or(stated)
            }
        };
        Some(move |point: Point| -> Point {
            let turned = linear(point);
            array::from_fn(|c| turned[c] + translation[c])
        })
    }

    /// Refuses a copy that is not a translation. `position` is a point of its image.
    pub fn check_translation(&self, contents: &MshContents, position: Point) -> Result<()> {
        let is_translation = match self.matrix {
            Some(matrix) => (0..3).all(|c| (matrix[5 * c] - 1.0).abs() < 1e-10),
            None => (self.shifts(contents).zip(self.shifts(contents).skip(1)))
                .all(|(shift, next)| distance(shift, next) <= 1e-4 * norm(shift)),
        };
        if is_translation {
            return Ok(());
        }
        let (side, [image, source]) = (ENTITY_NAMES[self.dimension], self.entities);
        Err(GmshError::new(
            format!(
                "{side} {image} at {} is a rotated or mirrored periodic copy of {side} {source}",
                format_point(position)
            ),
            format!(
                "Only translations are supported. Mesh the whole circle, or remove this Periodic {side} and make both \
                 sides symmetry boundaries."
            ),
        ))
    }

    /// The positions [image, source] of each pair of nodes that the file holds.
    fn positions(&self, contents: &MshContents) -> impl Iterator<Item = [Point; 2]> {
        self.nodes
            .iter()
            .filter_map(|[image, source]| Some([*contents.nodes.get(image)?, *contents.nodes.get(source)?]))
    }

    /// The displacement from source to image of each pair of nodes.
    fn shifts(&self, contents: &MshContents) -> impl Iterator<Item = Point> {
        self.positions(contents).map(|[image, source]| difference(image, source))
    }
}
