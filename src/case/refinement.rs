//! The refined meshes of a case, for a convergence study.

use super::constants::Constants;
use super::error::KeyError;
use super::reader::TableReader;
use super::tables::CELLS;
use super::{Case, CaseError, parse};
use crate::mesh::Mesh;

impl Case {
    /// The mesh with its cells halved `times` times: generated with `mesh.cells` doubled, or else split.
    /// The degree matters since a generator curves its cells to suit it.
    pub fn finer_mesh(&self, degree: usize, times: usize) -> Result<Mesh, CaseError> {
        let doubled = self.cell_counts()?.map(|counts| counts.iter().map(|count| count << times).collect::<Vec<_>>());
        let splits = if doubled.is_some() { 0 } else { times };
        let mut overrides: Vec<_> = self.input.arguments().chain([format!("mesh.degree={degree}")]).collect();
        overrides.extend(doubled.map(|counts| format!("mesh.cells={counts:?}")));
        let mesh = std::sync::Arc::unwrap_or_clone(parse(self.input.source.clone(), &overrides, &|_| None)?.mesh);
        Ok((0..splits).fold(mesh, |mesh, _| mesh.refined()))
    }

    /// `mesh.cells`, if the case has that key.
    fn cell_counts(&self) -> Result<Option<Vec<u64>>, CaseError> {
        let document = self.input.edited()?;
        let read = || -> Result<_, KeyError> {
            let constants = Constants::read(&document)?;
            let mesh = TableReader::root(&document, &constants).table("mesh")?;
            mesh.optional(CELLS, |entry| entry.list()?.iter().map(|count| count.integer(0..=u64::MAX)).collect())
        };
        read().map_err(|error| self.input.locate(error))
    }
}
