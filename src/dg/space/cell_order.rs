//! The order in which cells fill the lanes of the batches.

use eddyline_kernels::LANES;

use crate::mesh::{Mesh, StructuredBlock};

/// The cells in the order of batch and lane. An unstructured mesh keeps the order that its generator or reader chose.
pub fn cell_order(mesh: &Mesh) -> Vec<usize> {
    mesh.structured.as_ref().map_or_else(|| (0..mesh.cell_count()).collect(), interleave_blocks)
}

/// Cuts a structured mesh into eight equal blocks, one for each lane, so that most cells have their neighbours in the
/// same lane of another batch.
///
/// Returns the cells in the order of batch and lane. Batches run along z first, so that those of an extruded mesh share
/// their geometry. Cells that the blocks leave over come last.
fn interleave_blocks(structured: &StructuredBlock) -> Vec<usize> {
    let counts = structured.counts;
    let block_of = |cuts: [usize; 3]| [0, 1, 2].map(|axis| counts[axis] / cuts[axis]);
    // The cost counts faces whose neighbours are in other lanes: both ends of a block along each axis that is cut,
    // and the six faces of each left-over cell from both sides.
    let cost = |cuts: &[usize; 3]| {
        let block = block_of(*cuts);
        let batches: usize = block.iter().product();
        let cut_faces: usize = (0..3).filter(|&axis| cuts[axis] > 1).map(|axis| 2 * batches / block[axis].max(1)).sum();
        cut_faces * LANES + 12 * (counts.iter().product::<usize>() - batches * LANES)
    };
    let choices = (0..4).flat_map(|x| (0..4 - x).map(move |y| [1 << x, 1 << y, 1 << (3 - x - y)]));
    let cuts = choices.min_by_key(cost).unwrap_or([LANES, 1, 1]);
    let block = block_of(cuts);

    let split =
        |index: usize, sizes: [usize; 3]| [index % sizes[0], index / sizes[0] % sizes[1], index / sizes[0] / sizes[1]];
    let mut columns = Vec::new();
    bisect([0, 0], [block[0], block[1]], &mut columns);
    let in_blocks = (0..block.iter().product::<usize>() * LANES).map(|slot| {
        let ([x, y], corner) = (columns[slot / LANES / block[2]], split(slot % LANES, cuts));
        let local = [x, y, slot / LANES % block[2]];
        let [i, j, k] = [0, 1, 2].map(|axis| corner[axis] * block[axis] + local[axis]);
        i + counts[0] * (j + counts[1] * k)
    });
    let is_left_over = |cell: &usize| (0..3).any(|axis| split(*cell, counts)[axis] >= block[axis] * cuts[axis]);
    in_blocks.chain((0..counts.iter().product()).filter(is_left_over)).collect()
}

/// Lists a rectangle of columns by recursive bisection, so that any consecutive range of them is compact.
fn bisect(first: [usize; 2], size: [usize; 2], columns: &mut Vec<[usize; 2]>) {
    if size[0] * size[1] <= 1 {
        return columns.extend((size == [1, 1]).then_some(first));
    }
    let axis = usize::from(size[1] >= size[0]);
    let (mut middle, mut lower, mut upper) = (first, size, size);
    lower[axis] /= 2;
    (middle[axis], upper[axis]) = (first[axis] + lower[axis], size[axis] - lower[axis]);
    bisect(first, lower, columns);
    bisect(middle, upper, columns);
}
