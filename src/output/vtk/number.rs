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

/// An array as `vtkZLibDataCompressor` has it: the number of blocks, the size of a full one, that of a partial last one
/// or else zero, the compressed size of each, and then the blocks.
pub fn compress(bytes: &[u8]) -> Vec<u8> {
    let blocks: Vec<_> = bytes.par_chunks(BLOCK).map(|block| compress_to_vec_zlib(block, LEVEL)).collect();
    let sizes = [blocks.len(), BLOCK, bytes.len() % BLOCK].into_iter().chain(blocks.iter().map(Vec::len));
    let mut array: Vec<u8> = sizes.flat_map(|size| (size as u64).to_le_bytes()).collect();
    blocks.iter().for_each(|block| array.extend_from_slice(block));
    array
}
