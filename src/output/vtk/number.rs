//! VTK's types of numbers, and the compression of their arrays.

use miniz_oxide::deflate::compress_to_vec_zlib;
use rayon::prelude::*;

/// The bytes that are compressed together. meshio's time to read an array grows with the square of its blocks.
const BLOCK: usize = 1 << 20;
/// zlib's fastest level. The digits of a field are noise, so the slower ones gain little.
const LEVEL: u8 = 1;

/// A number that VTK can store.
pub trait VtkNumber: Copy + Default + Sync {
    /// VTK's name for the type.
    const TYPE: &str;
    /// The type in a file of single precision.
    type Single: VtkNumber;
    fn single(self) -> Self::Single;
    /// The little-endian bytes.
    fn bytes(self) -> impl AsRef<[u8]>;
}

macro_rules! scalars {
    ($($rust:ty, $single:ty => $vtk:literal;)*) => {$(
        impl VtkNumber for $rust {
            const TYPE: &str = $vtk;
            type Single = $single;
            fn single(self) -> $single {
                self as $single
            }
            fn bytes(self) -> impl AsRef<[u8]> {
                self.to_le_bytes()
            }
        }
    )*};
}
scalars!(u8, u8 => "UInt8"; i64, i64 => "Int64"; f32, f32 => "Float32"; f64, f32 => "Float64";);

/// The bytes of one block of an array that has `count` values.
pub fn block<T: VtkNumber>(index: usize, count: usize, value: impl Fn(usize) -> T) -> Vec<u8> {
    let values = index * BLOCK / size_of::<T>()..count.min((index + 1) * BLOCK / size_of::<T>());
    let mut bytes = Vec::with_capacity(values.len() * size_of::<T>());
    values.for_each(|at| bytes.extend_from_slice(value(at).bytes().as_ref()));
    bytes
}

pub fn block_count<T: VtkNumber>(count: usize) -> usize {
    (count * size_of::<T>()).div_ceil(BLOCK)
}

/// An array as `vtkZLibDataCompressor` has it. The header holds the number of blocks, the size of a full one, that of a
/// partial last one or else zero, and the compressed size of each. The blocks follow it.
pub fn compress<T: VtkNumber>(count: usize, value: impl Fn(usize) -> T + Sync) -> Vec<Box<[u8]>> {
    let compressed = |index: usize| compress_to_vec_zlib(&block(index, count, &value), LEVEL).into_boxed_slice();
    let mut parts: Vec<_> = (0..block_count::<T>(count)).into_par_iter().map(compressed).collect();
    let sizes = [parts.len(), BLOCK, count * size_of::<T>() % BLOCK];
    let sizes = sizes.into_iter().chain(parts.iter().map(|part| part.len()));
    parts.insert(0, sizes.flat_map(|size| (size as u64).to_le_bytes()).collect());
    parts
}
