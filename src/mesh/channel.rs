//! Boxes that are plane channels.

use super::Mesh;

/// A tensor-product box that is bounded across one axis and periodic along the others.
#[derive(Clone, Debug)]
pub struct Channel {
    /// The wall-normal axis.
    pub normal: usize,
    /// The two wall-parallel axes, in ascending order.
    pub tangents: [usize; 2],
    /// The cell edges along each of the d axes.
    pub edges: Vec<Vec<f64>>,
}

impl Mesh {
    /// The mesh as a plane channel, if it is one. Its boundaries 0 and 1 are then the lower and the upper side.
    pub fn as_channel(&self) -> Option<Channel> {
        let structured = self.structured.as_ref()?;
        let bounded: Vec<usize> = (0..self.dimension).filter(|&axis| !structured.periodic[axis]).collect();
        let &[normal] = &bounded[..] else { return None };
        let tangents = [[1, 2], [0, 2], [0, 1]][normal];
        Some(Channel { normal, tangents, edges: structured.edges.clone()? })
    }
}
