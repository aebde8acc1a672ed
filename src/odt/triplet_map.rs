//! The triplet map f(y) (Schmidt et al. 2005, eq. 14), in the integral form that averages it exactly onto cells.

/// At a distance s from the start of an eddy of length l: ∫₀ˢ u(f(y)) dy = `whole` ∫₀ˡ u dy + `part` ∫₀ᶠ⁽ˢ⁾ u dy.
pub struct TripletMap {
    pub whole: f64,
    pub part: f64,
    /// ∫₀ˢ K dy, where K(y) = y − f(y) is the displacement.
    pub kernel: f64,
    /// The cell of the eddy that holds f(s), and the distance of f(s) from its lower face.
    pub source_cell: usize,
    pub depth: f64,
}

impl TripletMap {
    /// At the upper face of a cell of the eddy that has these faces.
    #[inline(always)]
    pub fn above(faces: &[f64], cell: usize) -> Self {
        // For each of the three copies: f = slope s + offset l, and the weights of the two integrals.
        const COPIES: [[f64; 4]; 3] =
            [[3.0, 0.0, 0.0, 1.0 / 3.0], [-3.0, 2.0, 2.0 / 3.0, -1.0 / 3.0], [3.0, -2.0, 2.0 / 3.0, 1.0 / 3.0]];
        let last = faces.len() - 1;
        let (s, size) = (faces[cell + 1] - faces[0], faces[last] - faces[0]);
        let [slope, offset, whole, part] = COPIES[usize::from(3.0 * s > size) + usize::from(3.0 * s > 2.0 * size)];
        let source = slope * s + offset * size;
        // ∫ f dy is the integral form applied to u = y.
        let kernel = (s * s - whole * size * size - part * source * source) / 2.0;
        let source_cell = faces[1..last].partition_point(|&face| face <= faces[0] + source);
        Self { whole, part, kernel, source_cell, depth: source - (faces[source_cell] - faces[0]) }
    }
}
