//! Geometric coefficients at points, stored once for a group of points where they do not vary.

use eddyline_kernels::{Pack, Real, Store, Sweep};

/// Groups of rows: one group for each batch, or for each face of a batch, and one row for each point.
#[derive(Clone, Debug)]
pub struct Table<T: Real = f64> {
    width: usize,
    packs: Vec<Pack<T>>,
    starts: Vec<usize>,
}

/// One group of a [`Table`].
#[derive(Clone, Copy)]
pub struct Rows<'a, T: Real = f64> {
    packs: &'a [Pack<T>],
    width: usize,
    /// Zero if all points share one row.
    stride: usize,
}

impl<T: Real> Table<T> {
    pub fn new(width: usize) -> Self {
        Self { width, packs: Vec::new(), starts: vec![0] }
    }

    /// Adds a group of `rows` rows; one row stands for all points.
    pub fn push(&mut self, rows: usize, entry: impl Fn(usize, usize) -> Pack<T>) {
        self.packs.extend((0..rows * self.width).map(|at| entry(at / self.width, at % self.width)));
        self.starts.push(self.packs.len());
    }

    #[inline(always)]
    pub fn group(&self, group: usize) -> Rows<'_, T> {
        let packs = &self.packs[self.starts[group]..self.starts[group + 1]];
        Rows { packs, width: self.width, stride: if packs.len() == self.width { 0 } else { self.width } }
    }

    /// The table on another tensor grid, of `points` points.
    pub fn resample(&self, dimension: usize, sweep: &Sweep<T>, points: usize) -> Self {
        let mut table = Self::new(self.width);
        for rows in (0..self.starts.len() - 1).map(|group| self.group(group)) {
            let given = rows.count();
            if given == 1 {
                table.push(1, |_, entry| rows.row(0)[entry]);
                continue;
            }
            let by_entry: Vec<Pack<T>> = (0..self.width * given).map(|at| rows.row(at % given)[at / given]).collect();
            let mut result = vec![Pack::zero(); self.width * points];
            let mut scratch = vec![Pack::zero(); 2 * self.width * points.max(given)];
            sweep.everywhere(dimension, &by_entry, &mut result, &mut scratch, Store::Set);
            table.push(points, |point, entry| result[entry * points + point]);
        }
        table
    }

    pub fn cast<U: Real>(&self) -> Table<U> {
        Table {
            width: self.width,
            packs: self.packs.iter().map(|pack| pack.cast()).collect(),
            starts: self.starts.clone(),
        }
    }
}

impl<'a, T: Real> Rows<'a, T> {
    /// The number of rows that are stored.
    pub fn count(&self) -> usize {
        self.packs.len() / self.width
    }

    #[inline(always)]
    pub fn row(&self, point: usize) -> &'a [Pack<T>] {
        &self.packs[point * self.stride..][..self.width]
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

    /// Multiplies the vector at each point by the matrix that its row holds by rows.
    #[inline(always)]
    pub fn multiply(&self, vectors: &mut [Pack<T>]) {
        match self.width {
            4 => self.transform(vectors, [[0, 1], [2, 3]]),
            _ => self.transform(vectors, [[0, 1, 2], [3, 4, 5], [6, 7, 8]]),
        }
    }

    /// As [`Self::multiply`], by the transpose.
    #[inline(always)]
    pub fn multiply_transposed(&self, vectors: &mut [Pack<T>]) {
        match self.width {
            4 => self.transform(vectors, [[0, 2], [1, 3]]),
            _ => self.transform(vectors, [[0, 3, 6], [1, 4, 7], [2, 5, 8]]),
        }
    }

    /// As [`Self::multiply`], where a row holds a symmetric matrix in the order of [`symmetric_entries`].
    #[inline(always)]
    pub fn multiply_symmetric(&self, vectors: &mut [Pack<T>]) {
        match self.width {
            3 => self.transform(vectors, [[0, 2], [2, 1]]),
            _ => self.transform(vectors, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]),
        }
    }

    #[inline(always)]
    fn transform<const D: usize>(&self, vectors: &mut [Pack<T>], entries: [[usize; D]; D]) {
        let points = vectors.len() / D;
        for point in 0..points {
            let row = self.row(point);
            let mut vector = [Pack::zero(); D];
            for i in 0..D {
                vector[i] = vectors[i * points + point];
            }
            for i in 0..D {
                let mut sum = row[entries[i][0]] * vector[0];
                for j in 1..D {
                    sum += row[entries[i][j]] * vector[j];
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
