//! The size of a case, from which its memory is estimated before its mesh is built.

use crate::mesh::Mesh;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CaseSize {
    pub cells: u64,
    pub dimension: usize,
    pub degree: usize,
    /// The polynomial degree of the cells' shapes.
    pub order: usize,
    pub class: MeshClass,
}

/// The kinds of mesh that differ in their memory per point, through the geometry that is stored and the pressure
/// solver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MeshClass {
    /// A box of straight cells on a tensor grid.
    Box,
    /// Any other 2D mesh, or a 3D mesh that is extruded from one.
    Extruded,
    General,
}

/// Gives `None` if a case of this size fits in memory, and otherwise the end of the sentence "KEY makes N points, ".
pub type MemoryCheck<'a> = &'a dyn Fn(CaseSize) -> Option<String>;

impl CaseSize {
    pub fn of(mesh: &Mesh, degree: usize) -> Self {
        let class = match &mesh.structured {
            Some(lattice) if lattice.edges.is_some() => MeshClass::Box,
            _ if mesh.as_extrusion().is_some() => MeshClass::Extruded,
            _ => MeshClass::General,
        };
        Self { cells: mesh.cell_count() as u64, dimension: mesh.dimension, degree, order: mesh.order, class }
    }

    /// Cells × (degree + 1)^dimension.
    pub fn points(self) -> u64 {
        self.cells * (self.degree as u64 + 1).pow(self.dimension as u32)
    }

    /// The problem and the hint for a case that does not fit, with the `shortage` that a [`MemoryCheck`] gave.
    pub(super) fn refusal(self, shortage: &str) -> (String, &'static str) {
        let hint = "Use fewer cells or a lower mesh.degree, free some memory, or run on more machines.";
        (format!("makes {} points, {shortage}", self.points()), hint)
    }
}
