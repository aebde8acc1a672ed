//! What the lines of a plane channel show of some steps, as means over all lines.

use serde::{Deserialize, Serialize};

use crate::odt::Entry;

/// The histogram of the wall stress covers these multiples of its estimated mean.
const STRESS_RANGE: [f64; 2] = [-1.0, 7.0];
const STRESS_BINS: usize = 200;
/// The classes of an eddy's position and size: this many to a doubling, down from the length of the line.
const CLASSES_PER_OCTAVE: f64 = 2.0;

/// Values of the moment are weighted by the length of their step. Changes are plain sums.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Observation {
    /// Of the cells, from the first wall.
    pub faces: Vec<f64>,
    pub estimated_stress: f64,
    pub duration: f64,
    /// For each cell, what the eddies and the diffusion did.
    pub ledger: Vec<[f64; Entry::COUNT]>,
    /// For each cell, the whole change of u and of (u² + w²) / 2.
    pub changes: Vec<[f64; 2]>,
    /// For each cell, u, v, w and their squares: of the line, and then of the deconvolution of its box means.
    pub moments: Vec<[[f64; 6]; 2]>,
    /// For each cell of each scalar: θ, θ², the whole change, that by eddies, and that by diffusion and the source.
    pub scalars: Vec<[f64; 5]>,
    /// For u, w and each scalar, and each wave on the line: the two parts of its coefficient, and the square of that.
    pub waves: Vec<[f64; 3]>,
    /// The share of the walls in each bin of the stress along u, and the first two moments of that stress.
    pub stresses: Vec<f64>,
    pub stress_moments: [f64; 2],
    /// The eddies on a line, by the class of their middle's distance from the wall, and then by that of their size.
    pub eddies: Vec<f64>,
}

impl Observation {
    /// Of no time.
    pub fn blank(faces: &[f64], scalars: usize, estimated_stress: f64) -> Self {
        let mut blank = Self { faces: faces.to_vec(), estimated_stress, ..Self::default() };
        let (cells, widest) = (faces.len() - 1, faces.windows(2).map(|ends| ends[1] - ends[0]).fold(0.0, f64::max));
        blank.ledger.resize(cells, Default::default());
        blank.changes.resize(cells, Default::default());
        blank.moments.resize(cells, Default::default());
        blank.scalars.resize(scalars * cells, Default::default());
        blank.waves.resize((2 + scalars) * (blank.length() / (2.0 * widest)) as usize, Default::default());
        blank.stresses.resize(STRESS_BINS, 0.0);
        blank.eddies.resize(blank.classes().pow(2), 0.0);
        blank
    }

    /// All that sums up.
    pub fn parts(&mut self) -> [&mut [f64]; 9] {
        [
            std::slice::from_mut(&mut self.duration),
            self.ledger.as_flattened_mut(),
            self.changes.as_flattened_mut(),
            self.moments.as_flattened_mut().as_flattened_mut(),
            self.scalars.as_flattened_mut(),
            self.waves.as_flattened_mut(),
            &mut self.stresses,
            &mut self.stress_moments,
            &mut self.eddies,
        ]
    }

    /// Adding to the default, or adding that, changes nothing.
    pub fn plus(mut self, mut other: Self) -> Self {
        if self.faces.is_empty() {
            return other;
        }
        for (sums, values) in self.parts().into_iter().zip(other.parts()) {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += *value);
        }
        self
    }

    /// Whether a stored one can take the place of another.
    pub fn fits(&self, other: &Self) -> bool {
        let lengths = |own: &Self| own.clone().parts().map(|part| part.len());
        self.faces == other.faces && lengths(self) == lengths(other)
    }

    pub fn length(&self) -> f64 {
        self.faces[self.faces.len() - 1]
    }

    pub fn wave_count(&self) -> usize {
        self.waves.len() / (2 + self.scalars.len() / self.ledger.len())
    }

    /// Values beyond the range count in its outermost bins.
    pub fn stress_bin(&self, stress: f64) -> usize {
        let share = (stress / self.estimated_stress - STRESS_RANGE[0]) / (STRESS_RANGE[1] - STRESS_RANGE[0]);
        ((share * STRESS_BINS as f64) as usize).min(STRESS_BINS - 1)
    }

    /// The lower edge of a bin.
    pub fn stress_edge(&self, bin: usize) -> f64 {
        let share = bin as f64 / STRESS_BINS as f64;
        self.estimated_stress * (STRESS_RANGE[0] + share * (STRESS_RANGE[1] - STRESS_RANGE[0]))
    }

    pub fn classes(&self) -> usize {
        self.class(self.faces[1]) + 1
    }

    /// Of a length that is at least that of the first cell.
    pub fn class(&self, length: f64) -> usize {
        (CLASSES_PER_OCTAVE * (self.length() / length.max(self.faces[1])).log2()) as usize
    }

    /// The upper edge of a class.
    pub fn class_edge(&self, class: usize) -> f64 {
        self.length() * (-(class as f64) / CLASSES_PER_OCTAVE).exp2()
    }
}
