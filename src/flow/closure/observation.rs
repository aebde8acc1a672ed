//! What the lines of a plane channel show of some steps, as means over all lines.

use bytemuck::cast_slice_mut;
use serde::{Deserialize, Serialize};

use crate::moments::{MeanAndSquare, moments};
use crate::odt::Entry;

/// The histogram of the wall stress covers these multiples of its estimated mean.
const STRESS_RANGE: [f64; 2] = [-1.0, 7.0];
const STRESS_BINS: usize = 200;
/// The classes of an eddy's position and size: this many to a doubling, down from the length of the line.
const CLASSES_PER_OCTAVE: f64 = 2.0;

/// Sums over the observed steps, as means over all lines. A state enters with the weight Δt, and a change over a step
/// with the weight one. Divided by `duration`, they so become time means and mean rates of change.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Observation {
    /// The distance of each face of the line's cells from the first wall.
    pub faces: Vec<f64>,
    /// The estimate of τ_w that scales the histogram `stresses`.
    pub estimated_stress: f64,
    pub duration: f64,
    /// For each cell, the terms of the budgets of u and of (u² + w²) / 2.
    pub ledger: Vec<[f64; Entry::COUNT]>,
    /// For each cell.
    pub changes: Vec<TotalChange>,
    /// For each cell.
    pub moments: Vec<SplitMoments>,
    /// For each cell of each scalar.
    pub scalars: Vec<ScalarMoments>,
    /// For u, w and each scalar, and for each Fourier mode along the line.
    pub waves: Vec<ModeMoments>,
    /// The histogram of τ_w along u: the fraction of the walls' area in each bin.
    pub stresses: Vec<f64>,
    pub stress_moments: MeanAndSquare,
    /// The histogram of the eddies on a line: by the class of their centre's distance from the wall, then of their size.
    pub eddies: Vec<f64>,
}

moments! {
    /// The change in a cell over whole steps, from all causes.
    pub struct TotalChange as [f64; 2] {
        /// Of u.
        pub velocity: f64,
        /// Of (u² + w²) / 2.
        pub energy: f64,
    }
}

moments! {
    /// The moments of the velocity in a cell, and of its large scales alone.
    pub struct SplitMoments as [[f64; 6]; 2] {
        pub total: ComponentMoments,
        /// Of the deconvolution of the line's box means.
        pub resolved: ComponentMoments,
    }
}

moments! {
    /// ⟨u⟩, ⟨v⟩, ⟨w⟩, and ⟨u²⟩, ⟨v²⟩, ⟨w²⟩.
    pub struct ComponentMoments as [f64; 6] {
        pub mean: [f64; 3],
        pub square: [f64; 3],
    }
}

moments! {
    /// ⟨θ⟩ and ⟨θ²⟩ of a scalar in a cell, and the changes of θ.
    pub struct ScalarMoments as [f64; 5] {
        pub mean: f64,
        pub square: f64,
        pub total_change: f64,
        pub eddy_change: f64,
        /// By diffusion and the source.
        pub diffusion_change: f64,
    }
}

moments! {
    /// The means of a Fourier coefficient a + ib, and of a² + b².
    pub struct ModeMoments as [f64; 3] {
        pub cosine: f64,
        pub sine: f64,
        pub power: f64,
    }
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
            cast_slice_mut(&mut self.changes),
            cast_slice_mut(&mut self.moments),
            cast_slice_mut(&mut self.scalars),
            cast_slice_mut(&mut self.waves),
            &mut self.stresses,
            cast_slice_mut(std::slice::from_mut(&mut self.stress_moments)),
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
