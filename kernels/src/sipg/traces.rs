//! The face data that the SIPG kernels read.

use crate::register::Registers;
use crate::{Pack, Real};

/// u, and then the outward normal derivative ∂ₙu, at the points of one face.
pub type FaceTrace<'a, T> = [&'a [Pack<T>]; 2];

/// The traces on the lower and the upper face across one axis of a cell.
pub struct AxisTraces<'a, T: Real> {
    /// The cell's own traces, u⁻ and ∂ₙu⁻.
    pub inner: [FaceTrace<'a, T>; 2],
    /// The neighbours' traces, u⁺ and ∂ₙu⁺, each along the neighbour's own outward normal.
    pub outer: [FaceTrace<'a, T>; 2],
    /// τ at each point of a face, or one value for the whole face. [`crate::CartesianSipg`] reads only the first.
    pub penalties: [&'a [Pack<T>]; 2],
}

impl<'a, T: Real> AxisTraces<'a, T> {
    /// Whether every slice is long enough for faces of this many points.
    #[inline(always)]
    pub(crate) fn covers(&self, points: usize) -> bool {
        self.inner.as_flattened().iter().chain(self.outer.as_flattened()).all(|face| face.len() >= points)
            && self.penalties.iter().all(|penalty| penalty.len() == 1 || penalty.len() == points)
    }

    /// For the lower and the upper face, [u⁻, u⁺, ∂ₙu⁻, ∂ₙu⁺] as registers.
    #[inline(always)]
    pub(crate) fn sides<R: Registers<T>>(&self) -> [[&'a [R::Register]; 4]; 2] {
        let side = |side: usize| {
            let (inner, outer) = (self.inner[side], self.outer[side]);
            [R::view(inner[0]), R::view(outer[0]), R::view(inner[1]), R::view(outer[1])]
        };
        [side(0), side(1)]
    }
}
