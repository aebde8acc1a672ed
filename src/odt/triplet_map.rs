//! The triplet map f(y) (Schmidt et al. 2005, eq. 14), in the integral form that averages it exactly onto cells.

use eddyline_kernels::Pack;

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

/// The maps at the upper faces of eight consecutive cells of an eddy.
pub struct TripletMaps {
    whole: Pack,
    part: Pack,
    kernel: Pack,
    /// f(s), and the number of the cell that holds it.
    source: Pack,
    source_cell: Pack,
}

/// Among more faces than this, a search is faster than comparing with each.
const FEW_FACES: usize = 24;

impl TripletMaps {
    /// From the cell `first` on, of the eddy that has these faces. Lanes past its end repeat the last cell.
    #[inline(always)]
    pub fn above(faces: &[f64], first: usize) -> Self {
        let last = faces.len() - 1;
        let size = faces[last] - faces[0];
        let s = Pack::from_fn(
            #[inline(always)]
            |lane| faces[(first + 1 + lane).min(last)],
        ) - faces[0];
        // In each of the three copies f = slope s + offset l, and the two integrals have their own weights.
        let (slope, offset) = (in_copy(s, size, [3.0, -3.0, 3.0]), in_copy(s, size, [0.0, 2.0, -2.0]));
        let whole = in_copy(s, size, [0.0, 2.0 / 3.0, 2.0 / 3.0]);
        let part = in_copy(s, size, [1.0 / 3.0, -1.0 / 3.0, 1.0 / 3.0]);
        let source = slope * s + offset * size;
        // ∫ f dy is the integral form applied to u = y.
        let kernel = (s * s - whole * size * size - part * source * source).half();

        let (inner, position) = (&faces[1..last], source + faces[0]);
        let below = |position: f64| inner.partition_point(|&face| face <= position);
        let between = if inner.len() > FEW_FACES {
            below(-(-position).largest())..below(position.largest())
        } else {
            0..inner.len()
        };
        let mut source_cell = Pack::splat(between.start as f64);
        for &face in inner.get(between).unwrap_or_default() {
            source_cell += position.map(
                #[inline(always)]
                |position| if face <= position { 1.0 } else { 0.0 },
            );
        }
        // Without this barrier the compiler splits the packs into single lanes.
        std::hint::black_box(Self { whole, part, kernel, source, source_cell })
    }

    #[inline(always)]
    pub fn of_lane(&self, faces: &[f64], lane: usize) -> TripletMap {
        let source_cell = self.source_cell[lane] as i32 as usize;
        let depth = self.source[lane] - (faces[source_cell] - faces[0]);
        TripletMap { whole: self.whole[lane], part: self.part[lane], kernel: self.kernel[lane], source_cell, depth }
    }
}

/// For each distance s from the start of an eddy, the value for the third of it that s lies in.
#[inline(always)]
fn in_copy(s: Pack, size: f64, [first, second, third]: [f64; 3]) -> Pack {
    let beyond_first = s.map(
        #[inline(always)]
        |s| if 3.0 * s > size { second } else { first },
    );
    s.zip(
        beyond_first,
        #[inline(always)]
        |s, value| if 3.0 * s > 2.0 * size { third } else { value },
    )
}
