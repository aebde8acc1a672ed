//! Time averages in bounded memory, with intervals that allow for correlation in time.

use super::inference::Inference;

/// When this many blocks are full, neighbours merge.
const BLOCKS: usize = 128;
/// Fewer samples than this say nothing about their own scatter.
const MIN_SAMPLES: usize = 16;
/// A mean is steady, and needs no statistics, if it varies by less than `STEADY.0` times itself plus `STEADY.1` times
/// the largest mean of its series.
const STEADY: (f64, f64) = (1e-6, 1e-9);

/// The time average of a vector of quantities, kept as integrals over blocks of equal duration.
#[derive(Clone, Debug, serde::Deserialize, serde::Serialize)]
pub struct Series {
    width: usize,
    samples: usize,
    block_duration: f64,
    full_blocks: usize,
    /// The time in the block that follows the full ones.
    open_duration: f64,
    /// For each block in turn, the time integral of each quantity.
    integrals: Vec<f64>,
}

/// A function of the means, and how well it is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// Half the 95% interval; `None` if the record has only a few samples.
    pub half_width: Option<f64>,
    /// Whether the record spans so few correlation times that the interval is itself uncertain.
    pub is_rough: bool,
    /// Whether the record has a trend that its fluctuations cannot explain.
    pub drifts: bool,
}

impl Estimate {
    /// A value with no interval, such as an extreme or a final value.
    pub fn single(value: f64) -> Self {
        Self { value, half_width: None, is_rough: false, drifts: false }
    }
}

impl Series {
    /// An empty record of `width` quantities.
    pub fn new(width: usize) -> Self {
        let integrals = vec![0.0; BLOCKS * width];
        Self { width, samples: 0, block_duration: 0.0, full_blocks: 0, open_duration: 0.0, integrals }
    }

    /// Whether a series from a checkpoint is consistent, and has the width of `other`.
    pub fn fits(&self, other: &Self) -> bool {
        let has_blocks = self.block_duration.is_normal() && (0.0..=self.block_duration).contains(&self.open_duration);
        (self.width, self.integrals.len()) == (other.width, other.integrals.len())
            && self.full_blocks < BLOCKS
            && (self.samples == 0 || has_blocks && self.samples < usize::MAX / 2)
    }

    /// Adds values that held for the time `weight`. A weight that is not positive and finite adds nothing.
    pub fn add(&mut self, weight: f64, values: &[f64]) {
        assert_eq!(values.len(), self.width);
        if !(weight > 0.0 && weight.is_finite()) {
            return;
        }
        if self.samples == 0 {
            self.block_duration = weight;
        }
        self.samples += 1;
        let mut left = weight;
        while left > 0.0 {
            let room = self.block_duration - self.open_duration;
            let fraction = left.min(room);
            for (integral, value) in self.integrals[self.full_blocks * self.width..].iter_mut().zip(values) {
                *integral += fraction * value;
            }
            self.open_duration += fraction;
            if left >= room {
                self.close_block();
            }
            left -= fraction;
        }
    }

    /// The sum of the weights.
    pub fn duration(&self) -> f64 {
        self.full_blocks as f64 * self.block_duration + self.open_duration
    }

    /// The mean of each quantity; zero in an empty record.
    pub fn mean(&self) -> Vec<f64> {
        let duration = if self.samples == 0 { 1.0 } else { self.duration() };
        let total = |quantity: usize| self.integrals[quantity..].iter().step_by(self.width).sum::<f64>();
        (0..self.width).map(|quantity| total(quantity) / duration).collect()
    }

    /// A smooth function of the means, with its confidence interval by the delta method.
    pub fn estimate(&self, f: impl Fn(&[f64]) -> f64) -> Estimate {
        let mean = self.mean();
        let value = f(&mean);
        let effects = self.block_effects(&f, &mean);
        if self.samples.min(self.full_blocks) < MIN_SAMPLES || !effects.iter().all(|effect| effect.is_finite()) {
            return Estimate::single(value);
        }
        let largest = effects.iter().fold(0.0, |largest, effect| effect.abs().max(largest));
        if largest <= negligible(&f, mean) {
            return Estimate { value, half_width: Some(largest), ..Estimate::single(value) };
        }
        let Inference { half_width, is_rough, drifts } = Inference::new(&effects);
        Estimate { value, half_width: Some(half_width), is_rough, drifts }
    }

    /// The time, within the first three quarters, from which the mean of a quantity has the least standard error.
    pub fn truncation(&self, quantity: usize) -> f64 {
        let blocks: Vec<f64> =
            self.integrals[quantity..].iter().step_by(self.width).take(self.full_blocks).copied().collect();
        let squared_error = |&cut: &usize| {
            let (rest, count) = (&blocks[cut..], (blocks.len() - cut) as f64);
            let mean = rest.iter().sum::<f64>() / count;
            let variance = rest.iter().map(|block| (block - mean).powi(2)).sum::<f64>() / count;
            // A record that has settled is not cut further for the sake of its last digits.
            variance.max((STEADY.0 * mean).powi(2)) / count
        };
        let best = (0..3 * blocks.len() / 4).min_by(|a, b| squared_error(a).total_cmp(&squared_error(b)));
        best.unwrap_or(0) as f64 * self.block_duration
    }

    fn close_block(&mut self) {
        self.full_blocks += 1;
        self.open_duration = 0.0;
        if self.full_blocks < BLOCKS {
            return;
        }
        let half = self.integrals.len() / 2;
        for at in 0..half {
            let first = at + at / self.width * self.width;
            self.integrals[at] = self.integrals[first] + self.integrals[first + self.width];
        }
        self.integrals[half..].fill(0.0);
        self.full_blocks /= 2;
        self.block_duration *= 2.0;
    }

    /// ∇f · (block mean − mean) for each full block, by the jackknife. Leaving a block out keeps the argument of f a
    /// true average, so that a variance under a root stays positive.
    fn block_effects(&self, f: impl Fn(&[f64]) -> f64, mean: &[f64]) -> Vec<f64> {
        let (value, others) = (f(mean), self.duration() / self.block_duration - 1.0);
        let mut without = mean.to_vec();
        let effect = |block: usize| {
            for ((without, mean), integral) in without.iter_mut().zip(mean).zip(&self.integrals[block * self.width..]) {
                *without = mean + (mean - integral / self.block_duration) / others;
            }
            others * (value - f(&without))
        };
        (0..self.full_blocks).map(effect).collect()
    }
}

/// How far steady means can move f. A mean that ought to vanish is judged by the largest of the others.
fn negligible(f: impl Fn(&[f64]) -> f64, mut mean: Vec<f64>) -> f64 {
    let value = f(&mean);
    let floor = STEADY.1 * mean.iter().fold(0.0, |largest, mean| mean.abs().max(largest));
    let quantities = 0..mean.len();
    let change = |quantity: usize| {
        let exact = mean[quantity];
        mean[quantity] += STEADY.0 * exact.abs() + floor;
        let change = (f(&mean) - value).abs();
        mean[quantity] = exact;
        change
    };
    quantities.map(change).filter(|change| change.is_finite()).sum()
}
