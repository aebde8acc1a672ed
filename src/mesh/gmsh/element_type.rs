//! Gmsh's element types, up to order 4.

use ElementShape::{Hexahedron, Line, Point, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElementShape {
    Point,
    Line,
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

impl ElementShape {
    pub fn dimension(self) -> usize {
        match self {
            Point => 0,
            Line => 1,
            Triangle | Quadrilateral => 2,
            Tetrahedron | Pyramid | Prism | Hexahedron => 3,
        }
    }

    pub fn corners(self) -> usize {
        match self {
            Point => 1,
            Line => 2,
            Triangle => 3,
            Quadrilateral | Tetrahedron => 4,
            Pyramid => 5,
            Prism => 6,
            Hexahedron => 8,
        }
    }

    /// Whether it is a product of lines.
    pub fn is_tensor(self) -> bool {
        self.corners() == 1 << self.dimension()
    }
}

/// The types of one shape, each as its number and its count of nodes: the complete ones of orders 1 to 4, and then
/// those of orders 2 to 4 that have nodes on their edges only.
type TypesOfShape = (ElementShape, &'static [(usize, usize)]);

const FAMILIES: [TypesOfShape; 8] = [
    (Quadrilateral, &[(3, 4), (10, 9), (36, 16), (37, 25), (16, 8), (39, 12), (40, 16)]),
    (Hexahedron, &[(5, 8), (12, 27), (92, 64), (93, 125), (17, 20), (99, 32), (100, 44)]),
    (Point, &[(15, 1)]),
    (Line, &[(1, 2), (8, 3), (26, 4), (27, 5)]),
    (Triangle, &[(2, 3), (9, 6), (21, 10), (23, 15), (9, 6), (20, 9), (22, 12)]),
    (Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (11, 10), (137, 16), (32, 22)]),
    (Pyramid, &[(7, 5), (14, 14), (118, 30), (119, 55), (19, 13), (125, 21), (126, 29)]),
    (Prism, &[(6, 6), (13, 18), (90, 40), (91, 75), (18, 15), (111, 24), (112, 33)]),
];

#[derive(Clone, Copy, Debug)]
pub struct ElementType {
    pub shape: ElementShape,
    pub order: usize,
    pub nodes: usize,
}

impl ElementType {
    pub fn numbered(number: usize) -> Option<Self> {
        FAMILIES.iter().find_map(|&(shape, types)| {
            let at = types.iter().position(|known| known.0 == number)?;
            Some(Self { shape, order: [1, 2, 3, 4, 2, 3, 4][at], nodes: types[at].1 })
        })
    }
}
