//! The inner loop of sum factorisation: a small matrix applied to every line of a tensor, compiled for each size.

use crate::register::{Dispatch, RegisterWork, Registers};
use crate::sipg::cartesian::{self, CartesianKernel};
use crate::sipg::curved::{self, CurvedKernel};
use crate::{Isa, Pack, Real};

/// The symmetry of a matrix under reversal of its rows and columns, which the even-odd decomposition exploits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symmetry {
    None,
    /// Centrosymmetric, as interpolation between symmetric points is.
    Even,
    /// Skew-centrosymmetric, as differentiation is.
    Odd,
    /// The upper rows are even functions and the lower rows odd, as in a transform from nodes to modes.
    ToModes,
    /// The transpose of [`Self::ToModes`].
    FromModes,
}

/// Distances in packs: entry `j` of line `i` of block `b` is at `b * block + j * entry + i`.
#[derive(Clone, Copy, Debug)]
pub struct Strides {
    pub entry: usize,
    pub block: usize,
}

/// One application of a matrix to `outer` blocks of `inner` adjacent lines.
pub struct SweepJob<'a, T: Real> {
    pub columns: usize,
    /// By rows. If even or odd, the first half of the rows only, each as its even part and then its odd part.
    pub coefficients: &'a [T],
    pub inner: usize,
    pub outer: usize,
    pub input: &'a [Pack<T>],
    pub from: Strides,
    pub output: &'a mut [Pack<T>],
    pub to: Strides,
}

/// A kernel that is compiled for one size and symmetry of matrix.
pub type SweepKernel<T> = fn(Isa, &mut SweepJob<'_, T>);

/// The kernels of one precision. Looking them up here compiles them once, and not in each crate that uses them.
pub trait KernelTable: Sized {
    /// The kernels that overwrite and that add to the output, if any are compiled for such a matrix.
    fn kernels(rows: usize, columns: usize, symmetry: Symmetry) -> Option<[SweepKernel<Self>; 2]>
    where
        Self: Real;

    /// The kernel of [`crate::CartesianSipg`] for lines of this many nodes.
    fn cartesian_kernel(points: usize) -> Option<CartesianKernel<Self>>
    where
        Self: Real;

    /// The kernel of [`crate::CurvedSipg`] for this many nodes along an edge.
    fn curved_kernel(points: usize) -> Option<CurvedKernel<Self>>
    where
        Self: Real;
}

pub const EVEN: u8 = Symmetry::Even as u8;
pub const ODD: u8 = Symmetry::Odd as u8;
const TO_MODES: u8 = Symmetry::ToModes as u8;
const FROM_MODES: u8 = Symmetry::FromModes as u8;

macro_rules! select {
    ($real:ty, $wanted:expr, $($symmetry:ident: $(($rows:literal, $columns:literal))*;)*) => {
        match $wanted {
            $($(($rows, $columns, $symmetry) => Some([
                kernel::<$real, $rows, $columns, $symmetry, false> as SweepKernel<$real>,
                kernel::<$real, $rows, $columns, $symmetry, true>,
            ]),)*)*
            _ => None,
        }
    };
}

impl KernelTable for f64 {
    fn curved_kernel(points: usize) -> Option<CurvedKernel<f64>> {
        curved::kernel_for(points)
    }

    fn cartesian_kernel(points: usize) -> Option<CartesianKernel<f64>> {
        cartesian::kernel_for(points)
    }

    fn kernels(rows: usize, columns: usize, symmetry: Symmetry) -> Option<[SweepKernel<f64>; 2]> {
        // For degrees 1 to 7: cell operators, traces, lifts, and over-integration.
        select!(f64, (rows, columns, symmetry as u8),
            TO_MODES: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8);
            FROM_MODES: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8);
            EVEN: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8)
                (2, 3) (2, 4) (2, 5) (2, 6) (2, 7) (2, 8) (3, 2) (4, 2) (5, 2) (6, 2) (7, 2) (8, 2)
                (4, 3) (5, 4) (7, 5) (8, 6) (10, 7) (11, 8) (3, 4) (4, 5) (5, 7) (6, 8) (7, 10) (8, 11);
            ODD: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8) (10, 10) (11, 11);
        )
    }
}

impl KernelTable for f32 {
    fn curved_kernel(points: usize) -> Option<CurvedKernel<f32>> {
        curved::kernel_for(points)
    }

    fn cartesian_kernel(points: usize) -> Option<CartesianKernel<f32>> {
        cartesian::kernel_for(points)
    }

    fn kernels(rows: usize, columns: usize, symmetry: Symmetry) -> Option<[SweepKernel<f32>; 2]> {
        // For degrees 1 to 7: cell operators, transfers to half the degree, traces, lifts, and over-integration.
        select!(f32, (rows, columns, symmetry as u8),
            TO_MODES: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8);
            FROM_MODES: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8);
            EVEN: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8)
                (2, 3) (2, 4) (3, 2) (4, 2) (5, 3) (6, 3) (7, 4) (8, 4) (3, 5) (3, 6) (4, 7) (4, 8)
                (2, 5) (2, 6) (2, 7) (2, 8) (5, 2) (6, 2) (7, 2) (8, 2)
                (4, 3) (5, 4) (7, 5) (8, 6) (10, 7) (11, 8) (3, 4) (4, 5) (5, 7) (6, 8) (7, 10) (8, 11);
            ODD: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8) (10, 10) (11, 11);
        )
    }
}

fn kernel<T: Real + Dispatch, const ROWS: usize, const COLUMNS: usize, const SYMMETRY: u8, const ADD: bool>(
    isa: Isa,
    job: &mut SweepJob<'_, T>,
) {
    T::dispatch(isa, SizedSweep::<T, ROWS, COLUMNS, SYMMETRY, ADD>(job));
}

/// A job whose matrix has a size and symmetry that are known at compile time.
struct SizedSweep<'a, 'b, T: Real, const ROWS: usize, const COLUMNS: usize, const SYMMETRY: u8, const ADD: bool>(
    &'a mut SweepJob<'b, T>,
);

impl<T: Real, const ROWS: usize, const COLUMNS: usize, const SYMMETRY: u8, const ADD: bool> RegisterWork<T>
    for SizedSweep<'_, '_, T, ROWS, COLUMNS, SYMMETRY, ADD>
{
    #[inline(always)]
    fn run<R: Registers<T>>(self, registers: R) {
        let SweepJob { coefficients, inner, outer, input, from, to, .. } = *self.0;
        let output = &mut *self.0.output;
        if inner == 0 || outer == 0 {
            return;
        }
        let extent = |strides: Strides, entries: usize| {
            let last =
                (outer - 1).saturating_mul(strides.block).saturating_add(strides.entry.saturating_mul(entries - 1));
            last.saturating_add(inner)
        };
        assert!(extent(from, COLUMNS) <= input.len() && extent(to, ROWS) <= output.len());

        let matrix =
            local_copy::<T, ROWS, COLUMNS>(coefficients, if SYMMETRY >= TO_MODES { ROWS } else { ROWS.div_ceil(2) });
        let per_pack = size_of::<Pack<T>>() / size_of::<R::Register>();
        let (input, output) = (R::view(input).as_ptr(), R::view_mut(output).as_mut_ptr());
        for block in 0..outer {
            for i in 0..inner * per_pack {
                let mut line = [registers.splat(T::zero()); COLUMNS];
                for (j, value) in line.iter_mut().enumerate() {
                    // SAFETY: the index is below `extent(from, COLUMNS)` packs, which the input is asserted to hold.
                    *value = unsafe { input.add((block * from.block + j * from.entry) * per_pack + i).read() };
                }
                let result = multiply::<T, R, ROWS, COLUMNS, SYMMETRY>(registers, &matrix, line);
                for (j, value) in result.into_iter().enumerate() {
                    // SAFETY: the index is below `extent(to, ROWS)` packs, which the output is asserted to hold.
                    unsafe {
                        let target = output.add((block * to.block + j * to.entry) * per_pack + i);
                        target.write(if ADD { registers.add(target.read(), value) } else { value });
                    }
                }
            }
        }
    }
}

/// A copy of the first `rows` rows on the stack. The compiler then knows that no store to the output changes them.
#[inline(always)]
fn local_copy<T: Real, const ROWS: usize, const COLUMNS: usize>(
    coefficients: &[T],
    rows: usize,
) -> [[T; COLUMNS]; ROWS] {
    let mut matrix = [[T::zero(); COLUMNS]; ROWS];
    matrix.as_flattened_mut()[..rows * COLUMNS].copy_from_slice(&coefficients[..rows * COLUMNS]);
    matrix
}

/// [`local_copy`] of an even or odd matrix, of which only the upper half of the rows is stored.
#[inline(always)]
pub fn stored_rows<T: Real, const ROWS: usize, const COLUMNS: usize>(coefficients: &[T]) -> [[T; COLUMNS]; ROWS] {
    local_copy(coefficients, ROWS.div_ceil(2))
}

/// The product of a matrix with one line. The even-odd decomposition halves the multiplications.
#[inline(always)]
pub fn multiply<T: Real, R: Registers<T>, const ROWS: usize, const COLUMNS: usize, const SYMMETRY: u8>(
    registers: R,
    matrix: &[[T; COLUMNS]; ROWS],
    line: [R::Register; COLUMNS],
) -> [R::Register; ROWS] {
    let mut result = [line[0]; ROWS];
    let (half, mut split) = (COLUMNS.div_ceil(2), line);
    if SYMMETRY == FROM_MODES {
        for i in 0..ROWS.div_ceil(2) {
            result[i] = dot(registers, &matrix[i][..half], &line[..half]);
            if 2 * i + 1 < ROWS {
                let (even, odd) = (result[i], dot(registers, &matrix[i][half..], &line[half..]));
                (result[i], result[ROWS - 1 - i]) = (registers.add(even, odd), registers.sub(even, odd));
            }
        }
        return result;
    }
    for j in 0..COLUMNS / 2 {
        split[j] = registers.add(line[j], line[COLUMNS - 1 - j]);
        split[half + j] = registers.sub(line[j], line[COLUMNS - 1 - j]);
    }
    if SYMMETRY == TO_MODES {
        for i in 0..ROWS {
            let part = if i < half { &split[..half] } else { &split[half..] };
            result[i] = dot(registers, &matrix[i][..part.len()], part);
        }
        return result;
    }
    for i in 0..ROWS.div_ceil(2) {
        let even = dot(registers, &matrix[i][..half], &split[..half]);
        let odd = dot(registers, &matrix[i][half..], &split[half..]);
        let (symmetric, antisymmetric) = if SYMMETRY == EVEN { (even, odd) } else { (odd, even) };
        if 2 * i + 1 == ROWS {
            result[i] = symmetric;
        } else {
            result[i] = registers.add(symmetric, antisymmetric);
            result[ROWS - 1 - i] = registers.sub(symmetric, antisymmetric);
        }
    }
    result
}

#[inline(always)]
fn dot<T: Real, R: Registers<T>>(registers: R, row: &[T], line: &[R::Register]) -> R::Register {
    let mut sum = registers.mul(registers.splat(row[0]), line[0]);
    for j in 1..row.len() {
        sum = registers.mul_add(registers.splat(row[j]), line[j], sum);
    }
    sum
}

/// The fallback kernel, for a matrix of any size and no symmetry. Only set-up and output need it.
pub fn any_size<T: Real, const ADD: bool>(_: Isa, job: &mut SweepJob<'_, T>) {
    for block in 0..job.outer {
        for (row, coefficients) in job.coefficients.chunks_exact(job.columns).enumerate() {
            let output = &mut job.output[block * job.to.block + row * job.to.entry..][..job.inner];
            if !ADD {
                output.fill(Pack::zero());
            }
            for (column, &coefficient) in coefficients.iter().enumerate() {
                let input = &job.input[block * job.from.block + column * job.from.entry..][..job.inner];
                output.iter_mut().zip(input).for_each(|(sum, &value)| *sum += value * coefficient);
            }
        }
    }
}
