//! The periodic hill.

use super::BoxDomain;
use crate::mesh::{Mesh, Point};

/// The height of the hill of Almeida et al. (1993), in millimetres.
const CREST: f64 = 28.0;
/// The distance from its crest to its foot.
const FOOT: f64 = 54.0;
/// The hill's cubic spline, in millimetres: the end of each piece, and its coefficients of 1, x, x² and x³.
const PIECES: [(f64, [f64; 4]); 6] = [
    (9.0, [CREST, 0.0, 6.775070969851e-3, -2.1245277758e-3]),
    (14.0, [2.507355893131e1, 9.754803562315e-1, -1.016116352781e-1, 1.889794677828e-3]),
    (20.0, [2.579601052357e1, 8.206693007457e-1, -9.055370274339e-2, 1.626510569859e-3]),
    (30.0, [4.046435022819e1, -1.379581654948, 1.945884504128e-2, -2.07031893219e-4]),
    (40.0, [1.792461334664e1, 8.743920332081e-1, -5.567361123058e-2, 6.277731764683e-4]),
    (FOOT, [5.639011190988e1, -2.010520359035, 1.644919857549e-2, 2.674976141766e-5]),
];

/// A channel from one crest to the next, in hill heights, periodic in x and z. Its walls are `ymin` and `ymax`.
#[derive(Clone, Debug)]
pub struct HillDomain {
    /// Cells along each axis; its length is the dimension.
    pub cells: Vec<usize>,
    /// The distance between crests, the height above the valley floor, and the span.
    pub size: Point,
    /// As [`BoxDomain::stretch`].
    pub stretch: Point,
    /// The polynomial degree of the cells' shapes.
    pub order: usize,
}

impl HillDomain {
    /// The width of a hill, which is the least distance between crests.
    pub const WIDTH: f64 = 2.0 * FOOT / CREST;

    /// The height of the lower wall.
    pub fn floor(&self, x: f64) -> f64 {
        let from_crest = CREST * x.min(self.size[0] - x);
        PIECES.iter().find(|(end, _)| from_crest < *end).map_or(0.0, |(_, coefficients)| {
            let height = coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * from_crest + coefficient);
            (height / CREST).clamp(0.0, 1.0)
        })
    }
}

impl Mesh {
    /// A box whose vertical lines are squeezed between the hill and the upper wall.
    pub fn from_hill(shape: &HillDomain) -> Self {
        let HillDomain { size, stretch, order, .. } = *shape;
        let cells = shape.cells.clone();
        let flat = Self::from_box(&BoxDomain { cells, origin: [0.0; 3], size, stretch, periodic: [true, false, true] });
        flat.mapped(order, |[x, y, z]| [x, y + shape.floor(x) * (1.0 - y / size[1]), z])
    }
}
