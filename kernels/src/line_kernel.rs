//! The inner loop of sum factorisation: a small matrix applied to every line of a tensor, compiled for each size.

use crate::register::{Dispatch, OnRegisters, Registers};
use crate::{Isa, Pack, Real, coupled, curved};

/// How a matrix behaves when both its rows and its columns are reversed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symmetry {
    None,
    /// It stays the same, as interpolation between symmetric points does.
    Even,
    /// It changes sign, as differentiation does.
    Odd,
    /// Instead, the upper rows are even and the others odd, as those of a transform to modes are.
    ToModes,
    /// The transpose of that.
    FromModes,
}

/// Entry `j` of line `(i, o)` is pack `o * jump + j * step + i`.
#[derive(Clone, Copy, Debug)]
pub struct Strides {
    pub step: usize,
    pub jump: usize,
}

/// One application of a matrix to `inner * outer` lines.
pub struct Job<'a, T: Real> {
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

/// A compiled loop.
pub type Kernel<T> = fn(Isa, &mut Job<'_, T>);

/// A precision for which the loops are compiled, here rather than in the crates that use them.
pub trait Compiled: Sized {
    /// The loops that overwrite and that add to the output, if this size has its own.
    fn kernels(rows: usize, columns: usize, symmetry: Symmetry) -> Option<[Kernel<Self>; 2]>
    where
        Self: Real;

    /// The loop of [`crate::CoupledLines`] for lines of this many points.
    fn coupled_kernel(points: usize) -> Option<coupled::Kernel<Self>>
    where
        Self: Real;

    /// The same for [`crate::CurvedLines`].
    fn curved_kernel(points: usize) -> Option<curved::Kernel<Self>>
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
                kernel::<$real, $rows, $columns, $symmetry, false> as Kernel<$real>,
                kernel::<$real, $rows, $columns, $symmetry, true>,
            ]),)*)*
            _ => None,
        }
    };
}

impl Compiled for f64 {
    fn curved_kernel(points: usize) -> Option<curved::Kernel<f64>> {
        curved::kernel_for(points)
    }

    fn coupled_kernel(points: usize) -> Option<coupled::Kernel<f64>> {
        coupled::kernel_for(points)
    }

    fn kernels(rows: usize, columns: usize, symmetry: Symmetry) -> Option<[Kernel<f64>; 2]> {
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

impl Compiled for f32 {
    fn curved_kernel(points: usize) -> Option<curved::Kernel<f32>> {
        curved::kernel_for(points)
    }

    fn coupled_kernel(points: usize) -> Option<coupled::Kernel<f32>> {
        coupled::kernel_for(points)
    }

    fn kernels(rows: usize, columns: usize, symmetry: Symmetry) -> Option<[Kernel<f32>; 2]> {
        // For degrees 1 to 7: cell operators, and transfers to half the degree.
        select!(f32, (rows, columns, symmetry as u8),
            TO_MODES: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8);
            FROM_MODES: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8);
            EVEN: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8)
                (2, 3) (2, 4) (3, 2) (4, 2) (5, 3) (6, 3) (7, 4) (8, 4) (3, 5) (3, 6) (4, 7) (4, 8);
            ODD: (2, 2) (3, 3) (4, 4) (5, 5) (6, 6) (7, 7) (8, 8);
        )
    }
}

fn kernel<T: Real + Dispatch, const ROWS: usize, const COLUMNS: usize, const SYMMETRY: u8, const ADD: bool>(
    isa: Isa,
    job: &mut Job<'_, T>,
) {
    T::dispatch(isa, Fixed::<T, ROWS, COLUMNS, SYMMETRY, ADD>(job));
}

struct Fixed<'a, 'b, T: Real, const ROWS: usize, const COLUMNS: usize, const SYMMETRY: u8, const ADD: bool>(
    &'a mut Job<'b, T>,
);

impl<T: Real, const ROWS: usize, const COLUMNS: usize, const SYMMETRY: u8, const ADD: bool> OnRegisters<T>
    for Fixed<'_, '_, T, ROWS, COLUMNS, SYMMETRY, ADD>
{
    #[inline(always)]
    fn run<R: Registers<T>>(self, registers: R) {
        let Job { coefficients, inner, outer, input, from, to, .. } = *self.0;
        let output = &mut *self.0.output;
        if inner == 0 || outer == 0 {
            return;
        }
        let reach = |strides: Strides, entries: usize| {
            let last =
                (outer - 1).saturating_mul(strides.jump).saturating_add(strides.step.saturating_mul(entries - 1));
            last.saturating_add(inner)
        };
        assert!(reach(from, COLUMNS) <= input.len() && reach(to, ROWS) <= output.len());

        let matrix =
            local_copy::<T, ROWS, COLUMNS>(coefficients, if SYMMETRY >= TO_MODES { ROWS } else { ROWS.div_ceil(2) });
        let parts = size_of::<Pack<T>>() / size_of::<R::Value>();
        let (input, output) = (R::view(input).as_ptr(), R::view_mut(output).as_mut_ptr());
        for block in 0..outer {
            for i in 0..inner * parts {
                let mut line = [registers.splat(T::zero()); COLUMNS];
                for (j, value) in line.iter_mut().enumerate() {
                    // SAFETY: within `reach`.
                    *value = unsafe { input.add((block * from.jump + j * from.step) * parts + i).read() };
                }
                let result = multiply::<T, R, ROWS, COLUMNS, SYMMETRY>(registers, &matrix, line);
                for (j, value) in result.into_iter().enumerate() {
                    // SAFETY: as above.
                    unsafe {
                        let target = output.add((block * to.jump + j * to.step) * parts + i);
                        target.write(if ADD { registers.add(target.read(), value) } else { value });
                    }
                }
            }
        }
    }
}

/// A copy of the stored rows, which the compiler knows that no store changes.
#[inline(always)]
fn local_copy<T: Real, const ROWS: usize, const COLUMNS: usize>(
    coefficients: &[T],
    rows: usize,
) -> [[T; COLUMNS]; ROWS] {
    let mut matrix = [[T::zero(); COLUMNS]; ROWS];
    matrix.as_flattened_mut()[..rows * COLUMNS].copy_from_slice(&coefficients[..rows * COLUMNS]);
    matrix
}

/// [`local_copy`] of a matrix with a symmetry.
#[inline(always)]
pub fn halves<T: Real, const ROWS: usize, const COLUMNS: usize>(coefficients: &[T]) -> [[T; COLUMNS]; ROWS] {
    local_copy(coefficients, ROWS.div_ceil(2))
}

/// The product with one line. Even-odd splitting halves its multiplications.
#[inline(always)]
pub fn multiply<T: Real, R: Registers<T>, const ROWS: usize, const COLUMNS: usize, const SYMMETRY: u8>(
    registers: R,
    matrix: &[[T; COLUMNS]; ROWS],
    line: [R::Value; COLUMNS],
) -> [R::Value; ROWS] {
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
        let (kept, flipped) = if SYMMETRY == EVEN { (even, odd) } else { (odd, even) };
        if 2 * i + 1 == ROWS {
            result[i] = kept;
        } else {
            result[i] = registers.add(kept, flipped);
            result[ROWS - 1 - i] = registers.sub(kept, flipped);
        }
    }
    result
}

#[inline(always)]
fn dot<T: Real, R: Registers<T>>(registers: R, row: &[T], line: &[R::Value]) -> R::Value {
    let mut sum = registers.mul(registers.splat(row[0]), line[0]);
    for j in 1..row.len() {
        sum = registers.mul_add(registers.splat(row[j]), line[j], sum);
    }
    sum
}

/// The same loop for a matrix of any size and no symmetry. Only set-up and output need it.
pub fn any_size<T: Real, const ADD: bool>(_: Isa, job: &mut Job<'_, T>) {
    for block in 0..job.outer {
        for (row, coefficients) in job.coefficients.chunks_exact(job.columns).enumerate() {
            let output = &mut job.output[block * job.to.jump + row * job.to.step..][..job.inner];
            if !ADD {
                output.fill(Pack::zero());
            }
            for (column, &coefficient) in coefficients.iter().enumerate() {
                let input = &job.input[block * job.from.jump + column * job.from.step..][..job.inner];
                output.iter_mut().zip(input).for_each(|(sum, &value)| *sum += value * coefficient);
            }
        }
    }
}
