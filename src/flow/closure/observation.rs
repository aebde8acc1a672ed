//! The budgets, moments, spectra and histograms of the ODT lines in a plane channel.

use bytemuck::cast_slice_mut;
use serde::{Deserialize, Serialize};

use crate::moments::{MeanAndSquare, moments};
use crate::odt::BudgetTerm;

/// The histogram of the wall stress covers these multiples of its estimated mean.
const STRESS_RANGE: [f64; 2] = [-1.0, 7.0];
const STRESS_BINS: usize = 200;
/// Eddies are binned by the logarithm of their position and size: this many classes to a factor of two, down from the
/// length of the line.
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
    pub ledger: Vec<[f64; BudgetTerm::COUNT]>,
    /// The change of the velocity and of its energy in each cell.
    pub changes: Vec<TotalChange>,
    /// The moments of the velocity in each cell.
    pub moments: Vec<SplitMoments>,
    /// The moments and changes of each scalar in turn, in each cell.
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
        /// The change of u.
        pub velocity: f64,
        /// The change of (u² + w²) / 2.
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
    /// An observation of zero duration, for lines with these cell faces and this number of scalars.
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

    /// All the sums as plain numbers, to add or scale them.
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

    /// The sum of two observations. `Self::default()` counts as zero.
    pub fn plus(mut self, mut other: Self) -> Self {
        if self.faces.is_empty() {
            return other;
        }
        for (sums, values) in self.parts().into_iter().zip(other.parts()) {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += *value);
        }
        self
    }

    /// Whether an observation from a checkpoint is sound, and of the same channel as `other`. Its cells may differ.
    pub fn fits(&self, other: &Self) -> bool {
        let lengths = |own: &Self| own.clone().parts().map(|part| part.len());
        let ascends = self.faces.first() == Some(&0.0)
            && self.faces.windows(2).all(|ends| (ends[1] - ends[0]).is_normal() && ends[0] < ends[1]);
        let scalars = other.scalars.len() / other.ledger.len();
        ascends
            && self.length() == other.length()
            && self.length() / self.faces[1] < u64::MAX as f64
            && lengths(self) == lengths(&Self::blank(&self.faces, scalars, self.estimated_stress))
    }

    /// Whether two observations have the same cells and histograms, so that they can be added.
    pub fn has_bins_of(&self, other: &Self) -> bool {
        self.faces == other.faces && self.estimated_stress == other.estimated_stress
    }

    /// The distance between the walls.
    pub fn length(&self) -> f64 {
        self.faces[self.faces.len() - 1]
    }

    /// The number of Fourier modes of each quantity in `waves`.
    pub fn wave_count(&self) -> usize {
        self.waves.len() / (2 + self.scalars.len() / self.ledger.len())
    }

    /// The bin of `stresses` for this τ_w. Values beyond the range count in its outermost bins.
    pub fn stress_bin(&self, stress: f64) -> usize {
        let fraction = (stress / self.estimated_stress - STRESS_RANGE[0]) / (STRESS_RANGE[1] - STRESS_RANGE[0]);
        ((fraction * STRESS_BINS as f64) as usize).min(STRESS_BINS - 1)
    }

    /// The lower edge of a bin.
    pub fn stress_edge(&self, bin: usize) -> f64 {
        let fraction = bin as f64 / STRESS_BINS as f64;
        self.estimated_stress * (STRESS_RANGE[0] + fraction * (STRESS_RANGE[1] - STRESS_RANGE[0]))
    }

    /// The number of classes of an eddy's position, and of its size.
    pub fn classes(&self) -> usize {
        self.class(self.faces[1]) + 1
    }

    /// The class of a length: 0 is the whole line, and the last is the first cell and anything shorter.
    pub fn class(&self, length: f64) -> usize {
        (CLASSES_PER_OCTAVE * (self.length() / length.max(self.faces[1])).log2()) as usize
    }

    /// The upper edge of a class.
    pub fn class_edge(&self, class: usize) -> f64 {
        self.length() * (-(class as f64) / CLASSES_PER_OCTAVE).exp2()
    }
}
