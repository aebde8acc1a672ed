//! Why a mesh file is refused.

/// Why a file cannot be used. Positions are in the file's own units.
#[derive(Debug)]
pub struct GmshError {
    /// What is wrong, as a clause that follows the name of the file.
    pub problem: String,
    /// What to do about it, as whole sentences.
    pub hint: String,
}

impl GmshError {
    pub(super) fn new(problem: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { problem: problem.into(), hint: hint.into() }
    }

    pub fn too_many(cells: usize, max_cells: usize) -> Self {
        let hint = "Use fewer cells, of a higher mesh.degree if need be.";
        Self::new(format!("it has {cells} cells, and the limit is {max_cells}"), hint)
    }
}

pub type Result<T> = std::result::Result<T, GmshError>;
