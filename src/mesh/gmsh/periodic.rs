//! One entry of `$Periodic`: an entity whose mesh is the image of another's.

use std::array;

use super::contents::{ENTITY_NAMES, MshContents, Tag};
use super::error::{GmshError, Result};
use crate::mesh::{Point, format_point};
use crate::vector::{difference, distance, dot, norm};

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
    /// The image of a point of the source.
    pub fn image(&self, point: Point, contents: &MshContents) -> Option<Point> {
        let Some(matrix) = self.matrix else {
            return self.shifts(contents).next().map(|shift| array::from_fn(|c| point[c] + shift[c]));
        };
        Some(array::from_fn(|row| dot(array::from_fn(|c| matrix[4 * row + c]), point) + matrix[4 * row + 3]))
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

    /// The displacement from source to image of each pair of nodes.
    fn shifts(&self, contents: &MshContents) -> impl Iterator<Item = Point> {
        let shift =
            |[image, source]: &[Tag; 2]| Some(difference(*contents.nodes.get(image)?, *contents.nodes.get(source)?));
        self.nodes.iter().filter_map(shift)
    }
}
