//! The order of the cells. Each `LANES` consecutive cells become a batch, and each rank gets consecutive batches.

use eddyline_kernels::LANES;

use crate::mesh::Point;

/// The largest value minus the smallest.
pub fn extent(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().fold(f64::NEG_INFINITY, f64::max) - values.fold(f64::INFINITY, f64::min)
}

/// Recursive coordinate bisection, which brings neighbours together in the list. It cuts only between groups of `run`
/// items. Unlike a space-filling curve on a fixed grid, it follows any grading of the cells.
pub fn sort_by_bisection<T>(items: &mut [(T, Point)], run: usize) {
    if items.len() < 2 {
        return;
    }
    let extents = [0, 1, 2].map(|axis| extent(items.iter().map(|item| item.1[axis])));
    let axis = (1..3).fold(0, |widest, axis| if extents[axis] > extents[widest] { axis } else { widest });
    let half = if items.len() > run { items.len().div_ceil(run) / 2 * run } else { items.len() / 2 };
    let key = |centre: Point| [0, 1, 2].map(|next| centre[(axis + next) % 3]);
    items.select_nth_unstable_by(half, |a, b| key(a.1).partial_cmp(&key(b.1)).expect("coordinates are finite"));
    let (lower, upper) = items.split_at_mut(half);
    sort_by_bisection(lower, run);
    sort_by_bisection(upper, run);
}

/// The column and the layer of each cell of an extrusion whose columns stand at `centres`.
///
/// The lanes of a batch are evenly spaced layers as far as the layers divide, and then neighbouring columns. Batches run
/// along z first, so that they share their geometry. Columns that are left over come last.
pub fn distribute_to_lanes(centres: impl Iterator<Item = Point>, layers: usize) -> Vec<(usize, usize)> {
    let slabs = LANES.min(1 << layers.trailing_zeros());
    let (columns_per_batch, depth) = (LANES / slabs, layers / slabs);
    let mut columns: Vec<_> = centres.enumerate().collect();
    sort_by_bisection(&mut columns, columns_per_batch);
    let mut places = Vec::new();
    for group in columns.chunks(columns_per_batch) {
        for layer in 0..depth {
            places.extend(group.iter().flat_map(|column| (0..slabs).map(move |slab| (column.0, slab * depth + layer))));
        }
    }
    places
}
