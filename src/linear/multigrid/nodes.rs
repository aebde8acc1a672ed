//! The nodes of continuous elements, which are the Lobatto points that cells share.

use eddyline_kernels::{Isa, LANES, Pack};

use crate::dg::{Field, Rule, Space};
use crate::mesh::{Link, Mesh};
use crate::parallel::Batches;

/// Loops over nodes take this many packs at a time.
pub const CHUNK: usize = 32;

/// The packs in a vector of `count` unknowns. At least one more entry follows them, and stays zero.
pub fn padded_packs(count: usize) -> usize {
    (count + 1).div_ceil(CHUNK * LANES) * CHUNK
}

/// The loop over the chunks of a vector of `count` unknowns.
pub fn chunks(count: usize, isa: Isa) -> Batches {
    Batches::new(padded_packs(count) / CHUNK, 4 * CHUNK, CHUNK, isa)
}

pub struct Nodes {
    pub degree: usize,
    /// Nodes of a cell.
    pub points: usize,
    /// The number of unknowns. Nodes on a Dirichlet boundary, and those of empty lanes, all have this number.
    pub count: usize,
    /// For each node of each batch, its number in each lane.
    pub numbers: Vec<[u32; LANES]>,
    /// For each unknown, where its entries of `places` start.
    starts: Vec<u32>,
    /// Where the copies of each unknown are among the values of a field.
    places: Vec<u32>,
    pub chunks: Batches,
}

impl Nodes {
    pub fn new(space: &Space, degree: usize, rules: &[Rule]) -> Self {
        let points = (degree + 1).pow(space.dimension() as u32);
        let (roots, fixed) = join_across_faces(&space.mesh, degree + 1, rules);
        let mut number_of_root = vec![u32::MAX; roots.len()];
        let mut copies: Vec<(u32, u32)> = Vec::with_capacity(roots.len());
        let mut count = 0;
        for batch in 0..space.layout.batches() {
            for (point, (lane, cell)) in
                (0..points).flat_map(|point| space.layout.lanes(batch).map(move |lane| (point, lane)))
            {
                let root = roots[cell * points + point];
                if !fixed[root] {
                    if number_of_root[root] == u32::MAX {
                        number_of_root[root] = count;
                        count += 1;
                    }
                    copies.push((number_of_root[root], ((batch * points + point) * LANES + lane) as u32));
                }
            }
        }
        let mut numbers = vec![[count; LANES]; space.layout.batches() * points];
        copies.iter().for_each(|&(number, place)| numbers.as_flattened_mut()[place as usize] = number);
        copies.sort_unstable();
        let entries = (padded_packs(count as usize) * LANES) as u32;
        let starts = (0..=entries).map(|number| copies.partition_point(|copy| copy.0 < number) as u32).collect();
        let (places, count) = (copies.into_iter().map(|copy| copy.1).collect(), count as usize);
        Self { degree, points, count, numbers, starts, places, chunks: chunks(count, space.batches.isa) }
    }

    /// Copies the unknowns to the nodes of a batch.
    #[inline(always)]
    pub fn gather(&self, batch: usize, vector: &[Pack<f32>], cell: &mut [Pack<f32>]) {
        let values = Pack::flatten(vector);
        for (pack, numbers) in cell.iter_mut().zip(&self.numbers[batch * self.points..][..self.points]) {
            *pack = Pack::from_fn(
                #[inline(always)]
                |lane| values[numbers[lane] as usize],
            );
        }
    }

    /// Sums the cells' copies of each unknown in one chunk.
    #[inline(always)]
    pub fn sum_chunk(&self, chunk: usize, cells: &Field<f32>, sums: &mut [Pack<f32>]) {
        let (values, starts) = (Pack::flatten(cells), &self.starts[chunk * CHUNK * LANES..]);
        for (sum, range) in Pack::flatten_mut(sums).iter_mut().zip(starts.windows(2)) {
            *sum = self.places[range[0] as usize..range[1] as usize].iter().map(|&place| values[place as usize]).sum();
        }
    }

    /// Sums the cells' copies of every unknown.
    pub fn sum(&self, cells: &Field<f32>, vector: &mut [Pack<f32>]) {
        self.chunks.each(vector, |chunk, sums, _| self.sum_chunk(chunk, cells, sums));
    }

    /// The reciprocals of [`Self::sum`], and zero past the unknowns.
    pub fn inverse_sums(&self, cells: &Field<f32>) -> Vec<Pack<f32>> {
        let mut sums = vec![Pack::zero(); padded_packs(self.count)];
        self.sum(cells, &mut sums);
        sums.into_iter().map(|sum| sum.map(|sum| if sum > 0.0 { sum.recip() } else { 0.0 })).collect()
    }
}

/// For each node of each cell, the first that coincides with it; and for those, whether a boundary fixes them.
fn join_across_faces(mesh: &Mesh, n: usize, rules: &[Rule]) -> (Vec<usize>, Vec<bool>) {
    let points = n.pow(mesh.dimension as u32);
    let node = |cell: usize, face: usize, point: usize| {
        let below = n.pow((face / 2) as u32);
        cell * points + point % below + below * (face % 2 * (n - 1) + n * (point / below))
    };
    let mut parents: Vec<usize> = (0..mesh.cell_count() * points).collect();
    let root = |parents: &[usize], mut node: usize| {
        while parents[node] != node {
            node = parents[node];
        }
        node
    };
    let mut given = Vec::new();
    for (index, link) in mesh.links.iter().enumerate() {
        for point in 0..points / n {
            let mine = node(index / mesh.faces_per_cell(), index % mesh.faces_per_cell(), point);
            match *link {
                Link::Cell { cell, face, orientation } => {
                    let (a, b) = (root(&parents, mine), root(&parents, node(cell, face, orientation.apply(point, n))));
                    parents[a.max(b)] = a.min(b);
                }
                Link::Boundary(boundary) if rules[boundary] == Rule::Dirichlet => given.push(mine),
                Link::Boundary(_) => {}
            }
        }
    }
    let roots: Vec<usize> = (0..parents.len()).map(|node| root(&parents, node)).collect();
    let mut fixed = vec![false; roots.len()];
    given.into_iter().for_each(|node| fixed[roots[node]] = true);
    (roots, fixed)
}
