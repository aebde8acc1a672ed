//! Geometric coefficients at points, stored once where they do not vary within a group of points or between groups.

use std::any::Any;
use std::sync::Arc;

use eddyline_kernels::{Pack, Real, Store, Sweep, prefetch};

/// In a mask of nonzero entries, this bit stands for its own entry and all later ones.
const LAST_BIT: usize = 31;
/// How many preceding groups are searched for a duplicate: as many as a cell has faces.
const LOOK_BACK: usize = 6;

/// Coefficients such as metric terms. It has a group for each batch, or for each face of a batch, and in each group a
/// row of `width` entries for each point.
#[derive(Clone, Debug)]
pub struct CoefficientTable<T: Real = f64> {
    width: usize,
    /// Copies of a table share them until one is changed.
    packs: Arc<Vec<Pack<T>>>,
    groups: Vec<GroupExtent>,
}

/// Where the packs of a group are stored.
#[derive(Clone, Copy, Debug)]
struct GroupExtent {
    start: usize,
    length: u32,
    /// A bit for each entry that is nonzero in some row.
    nonzero: u32,
}

/// One group of a [`CoefficientTable`].
#[derive(Clone, Copy)]
pub struct CoefficientRows<'a, T: Real = f64> {
    packs: &'a [Pack<T>],
    width: usize,
    /// Zero if all points share one row.
    stride: usize,
    nonzero: u32,
}

impl<T: Real> CoefficientTable<T> {
    pub fn new(width: usize) -> Self {
        Self { width, packs: Arc::default(), groups: Vec::new() }
    }

    /// A table of zeros that shares no storage, to be overwritten through [`Self::all`].
    pub fn dense(width: usize, groups: usize, rows: usize) -> Self {
        let group = |group: usize| GroupExtent {
            start: group * rows * width,
            length: (rows * width) as u32,
            nonzero: (1 << width) - 1,
        };
        Self {
            width,
            packs: Arc::new(vec![Pack::zero(); groups * rows * width]),
            groups: (0..groups).map(group).collect(),
        }
    }

    /// All packs of a dense table, as the output of a loop over batches.
    pub fn all(&mut self) -> &mut [Pack<T>] {
        &mut Arc::make_mut(&mut self.packs)[..]
    }

    /// Adds a group whose entries are `entry(row, column)`. A group of a single row holds for every point.
    pub fn push(&mut self, rows: usize, entry: impl Fn(usize, usize) -> Pack<T>) {
        let packs = Arc::make_mut(&mut self.packs);
        let (start, length) = (packs.len(), rows * self.width);
        packs.extend((0..length).map(|at| entry(at / self.width, at % self.width)));
        let (old, new) = packs.split_at(start);
        let mut recent = self.groups.iter().rev().take(LOOK_BACK).copied();
        if let Some(same) = recent.find(|group| old[group.start..][..group.length as usize] == *new) {
            packs.truncate(start);
            return self.groups.push(same);
        }
        let is_used = |entry: usize| new[entry..].iter().step_by(self.width).any(|&pack| pack != Pack::zero());
        let nonzero = (0..self.width).fold(0, |bits, entry| bits | u32::from(is_used(entry)) << entry.min(LAST_BIT));
        self.groups.push(GroupExtent { start, length: length as u32, nonzero });
    }

    #[inline(always)]
    pub fn group(&self, group: usize) -> CoefficientRows<'_, T> {
        let GroupExtent { start, length, nonzero } = self.groups[group];
        let packs = &self.packs[start..][..length as usize];
        CoefficientRows {
            packs,
            width: self.width,
            stride: if packs.len() == self.width { 0 } else { self.width },
            nonzero,
        }
    }

    /// Prefetches the group that is `stride` on from this one, unless the two share their storage.
    pub fn prefetch_next(&self, group: usize, stride: usize) {
        let next = prefetch::next(group, stride);
        if self.groups.get(next).is_some_and(|next| next.start != self.groups[group].start) {
            prefetch::request(self.group(next).packs);
        }
    }

    /// The table interpolated by `sweep` to another tensor grid, of `points` points.
    pub fn resample(&self, dimension: usize, sweep: &Sweep<T>, points: usize) -> Self {
        let mut table = Self::new(self.width);
        for rows in (0..self.groups.len()).map(|group| self.group(group)) {
            let source_points = rows.count();
            if source_points == 1 {
                table.push(1, |_, entry| rows.row(0)[entry]);
                continue;
            }
            let by_entry: Vec<Pack<T>> =
                (0..self.width * source_points).map(|at| rows.row(at % source_points)[at / source_points]).collect();
            let mut result = vec![Pack::zero(); self.width * points];
            let mut scratch = vec![Pack::zero(); 2 * self.width * points.max(source_points)];
            sweep.along_each_axis(dimension, &by_entry, &mut result, &mut scratch, Store::Set);
            table.push(points, |point, entry| result[entry * points + point]);
        }
        table
    }

    /// The table in another precision. In its own, it shares its memory.
    pub fn cast<U: Real>(&self) -> CoefficientTable<U> {
        let same = (&self.packs as &dyn Any).downcast_ref().cloned();
        let packs = same.unwrap_or_else(|| Arc::new(self.packs.iter().map(|pack| pack.cast()).collect()));
        CoefficientTable { width: self.width, packs, groups: self.groups.clone() }
    }
}

impl<'a, T: Real> CoefficientRows<'a, T> {
    /// The stored rows, one after another.
    #[inline(always)]
    pub fn packs(&self) -> &'a [Pack<T>] {
        self.packs
    }

    /// The number of rows that are stored.
    pub fn count(&self) -> usize {
        self.packs.len() / self.width
    }

    /// Whether this entry is nonzero at any point.
    #[inline(always)]
    pub fn uses(&self, entry: usize) -> bool {
        self.nonzero >> entry.min(LAST_BIT) & 1 == 1
    }

    #[inline(always)]
    pub fn row(&self, point: usize) -> &'a [Pack<T>] {
        &self.packs[point * self.stride..][..self.width]
    }

    #[inline(always)]
    pub fn entry(&self, point: usize, entry: usize) -> Pack<T> {
        self.packs[point * self.stride + entry]
    }

    /// The first entry of a row.
    #[inline(always)]
    pub fn scalar(&self, point: usize) -> Pack<T> {
        self.packs[point * self.stride]
    }

    /// The weighted mean of one entry over the points.
    pub fn mean(&self, entry: usize, weights: &[f64]) -> Pack<T> {
        weights
            .iter()
            .enumerate()
            .fold(Pack::zero(), |sum, (point, &weight)| sum + self.row(point)[entry] * T::of(weight))
    }

    /// Sets `result` to A v at each point, where the point's row holds the matrix A in row-major order.
    #[inline(always)]
    pub fn multiply(&self, vectors: &[Pack<T>], result: &mut [Pack<T>]) {
        match self.width {
            4 => self.transform(Some(vectors), result, [[0, 1], [2, 3]]),
            _ => self.transform(Some(vectors), result, [[0, 1, 2], [3, 4, 5], [6, 7, 8]]),
        }
    }

    /// v ← Aᵀv at each point.
    #[inline(always)]
    pub fn multiply_transposed(&self, vectors: &mut [Pack<T>]) {
        match self.width {
            4 => self.transform(None, vectors, [[0, 2], [1, 3]]),
            _ => self.transform(None, vectors, [[0, 3, 6], [1, 4, 7], [2, 5, 8]]),
        }
    }

    /// v ← A v at each point, where a row holds a symmetric A in the order of [`symmetric_entries`].
    #[inline(always)]
    pub fn multiply_symmetric(&self, vectors: &mut [Pack<T>]) {
        match self.width {
            3 => self.transform(None, vectors, [[0, 2], [2, 1]]),
            _ => self.transform(None, vectors, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]),
        }
    }

    /// `vectors` ← A `source`, or in place without a `source`. Aᵢⱼ is the entry `entries[i][j]` of a row.
    #[inline(always)]
    fn transform<const D: usize>(&self, source: Option<&[Pack<T>]>, vectors: &mut [Pack<T>], entries: [[usize; D]; D]) {
        let points = vectors.len() / D;
        let is_diagonal = self.nonzero.count_ones() as usize == D && (0..D).all(|i| self.uses(entries[i][i]));
        for point in 0..points {
            let (row, mut vector) = (self.row(point), [Pack::zero(); D]);
            for (i, entry) in vector.iter_mut().enumerate() {
                *entry = source.unwrap_or(vectors)[i * points + point];
            }
            for i in 0..D {
                let mut sum = row[entries[i][i]] * vector[i];
                for j in 1..if is_diagonal { 1 } else { D } {
                    sum += row[entries[i][(i + j) % D]] * vector[(i + j) % D];
                }
                vectors[i * points + point] = sum;
            }
        }
    }
}

/// The row and column of each stored entry of a symmetric matrix: the diagonal first.
pub fn symmetric_entries(dimension: usize) -> &'static [(usize, usize)] {
    if dimension == 2 { &[(0, 0), (1, 1), (0, 1)] } else { &[(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_entry_of_a_wide_row_is_taken_for_zero() {
        for nonzero in [0, 31, 32, 40] {
            let mut table: CoefficientTable = CoefficientTable::new(41);
            table.push(1, |_, entry| Pack::splat(f64::from(entry == nonzero)));
            assert!(table.group(0).uses(nonzero) && !table.group(0).uses(8));
        }
    }
}
